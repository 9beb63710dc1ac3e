# The likeliest of the rooms that the survey names.

std_msgs/Header header

string name
float64 probability
