# Everything known about a building, so that nodes need no shared disk.

std_msgs/Header header  # when it was published; the frame of the site's coordinates

string name   # where it came from, for messages to the user
uint8[] data  # the bytes of a .csiloc file, which carries its own format version
