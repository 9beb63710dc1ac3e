"""Indoor localization from Wi-Fi CSI, signal strength and radio ranges.

The names here are the Python API. Each is imported on first use, so that the command line starts quickly.
"""

import importlib.util
import pkgutil
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Where the sources are imported from a checkout, the generated `msg` and `srv` lie in another folder of this name.
__path__ = pkgutil.extend_path(__path__, __name__)

if TYPE_CHECKING:
    from csiloc_ros.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "__all__" or not (name.startswith("_") or importlib.util.find_spec(f"{__name__}.{name}")):
            api = importlib.import_module("csiloc_ros.api")
            if name == "__all__" or name in api.__all__:
                return globals().setdefault(name, getattr(api, name))  # the search is too slow to repeat
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
