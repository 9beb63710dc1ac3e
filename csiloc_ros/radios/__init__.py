"""Live measurements from Wi-Fi cards, Bluetooth adapters and CSI hardware. Nothing here knows ROS."""
