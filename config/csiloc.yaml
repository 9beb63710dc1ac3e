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
    tf_broadcast: true  # false beside AMCL, which publishes map->odom itself
    transform_tolerance: 1.0

/**/rssi_ingest:
  ros__parameters:
    source: log
    frame_id: base_link

/**/csi_ingest:
  ros__parameters:
    source: log
    frame_id: base_link
