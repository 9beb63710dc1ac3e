# Every target of one node that has appeared and is not gone.

std_msgs/Header header  # the instant and the frame of all the poses

uint32 share  # where several nodes share the targets out, whose these are
Target[] targets
