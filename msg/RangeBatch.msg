# Consecutive ranges from one receiver, oldest first.

std_msgs/Header header  # the stamp of the last range; the frame of the antenna

Range[] ranges
