# Consecutive bearings of one device, oldest first.

std_msgs/Header header  # the stamp of the last bearing; the frame of the device's antenna

Bearing[] bearings
