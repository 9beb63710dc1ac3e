# Consecutive packets from one receiver, oldest first. They may differ in shape and transmitter.

std_msgs/Header header  # the stamp of the last packet; the frame of the antennas

# How many packets the receiver had before this batch, so that a subscriber can count what was dropped.
# A publisher that does not count leaves it 0.
uint64 sequence

CsiPacket[] packets
