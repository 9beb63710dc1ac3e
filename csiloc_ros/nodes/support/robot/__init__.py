"""The robot as TF shows it: odometry and mounts in, and the map's transform out."""
