"""What CSI hardware writes, decoded from files and from live streams by the same code."""

from csiloc_ros.formats.captures.broadcom import CHIPS
from csiloc_ros.formats.captures.decoder import FORMATS, CaptureDecoder, detect_format
from csiloc_ros.formats.captures.files import Capture, read_capture

__all__ = ["CHIPS", "FORMATS", "Capture", "CaptureDecoder", "detect_format", "read_capture"]
