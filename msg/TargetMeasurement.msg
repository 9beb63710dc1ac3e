# A message that would be on one of the tracker's topics, if the target had a tracker of its own.

string target
string topic  # such as csiloc/rssi or imu, which gives the type
uint8[] data  # the message, serialized
