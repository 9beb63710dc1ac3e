"""TF without ROS, for bags and for nodes alike."""
