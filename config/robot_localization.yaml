# A map-frame EKF that fuses the radio's x and y with the wheels, and publishes map->odom.
# Start the tracker with tf_broadcast:=false; something else must publish odom->base_link.
#   ros2 run robot_localization ekf_node --ros-args -r __node:=ekf_map --params-file robot_localization.yaml

/**/ekf_map:
  ros__parameters:
    frequency: 20.0
    two_d_mode: true
    publish_tf: true
    transform_time_offset: 1.0  # post-dated like AMCL's, or a lookup at the newest odometry would have to extrapolate
    reset_on_time_jump: true  # for a bag that loops
    map_frame: map
    odom_frame: odom
    base_link_frame: base_link
    world_frame: map

    # It starts at the origin, by default sure of it. This diagonal makes x, y and yaw unknown until they are measured.
    initial_estimate_covariance: [1.0e+4, 1.0e+4, 1.0e-9,
                                  1.0e-9, 1.0e-9, 10.0,
                                  1.0,    1.0,    1.0e-9,
                                  1.0e-9, 1.0e-9, 1.0,
                                  1.0e-9, 1.0e-9, 1.0e-9]

    # The rows of each list: x y z, roll pitch yaw, their two rows of velocities, and accelerations.
    odom0: odom
    odom0_config: [false, false, false,
                   false, false, false,
                   true,  true,  false,
                   false, false, true,
                   false, false, false]

    # Single fixes, because csiloc/pose already holds the odometry, which would then count twice.
    # No rejection threshold, which would refuse every fix once the robot has been carried off.
    pose0: csiloc/fix
    pose0_config: [true,  true,  false,
                   false, false, false,
                   false, false, false,
                   false, false, false,
                   false, false, false]
    pose0_differential: false
    pose0_queue_size: 10

    # A fix has no yaw, so that is the tracker's.
    pose1: csiloc/pose
    pose1_config: [false, false, false,
                   false, false, true,
                   false, false, false,
                   false, false, false,
                   false, false, false]
    pose1_queue_size: 10

    # A fix is stamped when it was measured, which is before the newest odometry.
    smooth_lagged_data: true
    history_length: 5.0
