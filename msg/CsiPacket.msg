# The channel of one received packet.

builtin_interfaces/Time stamp  # when it was received
string id                      # the transmitter, as in the survey
float64 rssi                   # dBm; NaN where the hardware reports none

uint8 tx_count
uint8 rx_count
int16[] subcarriers  # signed tone indices, ascending, without null carriers

# Real and imaginary parts in turn, of a row-major array (tx_count, rx_count, subcarriers).
# NaN for an antenna that the packet lacks.
float32[] csi
