# Signal strengths reported at one instant: a whole Wi-Fi scan, or a single packet.
# The three arrays have one entry per transmitter. A failed scan is not published.

std_msgs/Header header  # when the scan was reported; the frame of the antenna

string[] ids    # as in the survey; a MAC address in lower case with colons
float64[] rssi  # dBm
float64[] age   # seconds before the stamp that each entry was heard; may be empty if all are 0
