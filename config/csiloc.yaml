# The parameters most often changed, at their defaults. docs/ros.md lists them all.
# `/**/` makes a section apply in any namespace.

/**/fingerprint_map:
  ros__parameters:
    global_frame_id: map

/**/static_positioning:
  ros__parameters:
    method: default
    global_frame_id: map

/**/tracker:
  ros__parameters:
    method: default
    global_frame_id: map
    odom_frame_id: odom
    base_frame_id: base_link
    tf_broadcast: true  # false where something else publishes map->odom
    steer: false  # true to hold it back until it is safe to steer by
    laser: true
    transform_tolerance: 1.0
    seed_amcl: false
    datum_latitude: 0.0  # with a datum, gps/fix is one more measurement
    datum_longitude: 0.0
    datum_yaw: 0.0

/**/survey_recorder:
  ros__parameters:
    poses: tf
    global_frame_id: map
    base_frame_id: base_link

/**/rssi_ingest:
  ros__parameters:
    frame_id: base_link

/**/csi_ingest:
  ros__parameters:
    frame_id: base_link

/**/range_ingest:
  ros__parameters:
    frame_id: base_link
