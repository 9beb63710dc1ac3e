# What worn IMUs tell of their wearer.

std_msgs/Header header

# lying, sitting, standing, walking, running, stairs_up, stairs_down, walking_backward or walking_sideways
string activity
string[] alternatives  # that the sensors which are worn cannot tell from it

# Metres: the path of a foot, in a frame of its own. NaN without a gyroscope on a foot.
float64 x
float64 y
