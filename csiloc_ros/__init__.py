"""Indoor localization from Wi-Fi CSI, signal strength and radio ranges."""

import pkgutil

__version__ = "0.1.0"

# Where the sources are imported from a checkout, the generated `msg` and `srv` lie in another folder of this name.
__path__ = pkgutil.extend_path(__path__, __name__)
