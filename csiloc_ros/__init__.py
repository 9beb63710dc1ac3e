"""Indoor localization from Wi-Fi CSI, signal strength and radio ranges."""

__version__ = "0.1.0"
