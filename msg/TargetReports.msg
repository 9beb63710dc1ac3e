# What has arrived from a building's network since the last such message. It is sent ten times a second, even if empty.

std_msgs/Header header  # now, which is the only clock of whoever follows the targets

# A fixed receiver has heard a target. These five arrays have one entry for each time.
string[] targets
string[] receivers  # ids, as in the survey or the anchors
float64[] rssi      # dBm
float64[] delay     # seconds before the stamp that it was reported
float64[] age       # for a mean, the seconds from its middle to that report; otherwise 0

TargetMeasurement[] measurements  # by a target itself, such as a phone, or of its position

string[] awake    # other receivers that have shown a sign of life
string[] offline  # all receivers that are known to be
