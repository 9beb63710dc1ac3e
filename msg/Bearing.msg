# An angle of arrival. If the site gives the anchor a yaw, the anchor measured the device from that direction.
# If not, the device measured the anchor, from its own heading.

builtin_interfaces/Time stamp  # when it was measured
string id                      # the anchor
float64 azimuth                # radians, anticlockwise
float64 elevation              # radians, upward; NaN if it was not measured
