"""Message types for rosbags."""

from __future__ import annotations

import os
import re
import sys
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from csiloc_ros.errors import CsilocError, import_optional
from csiloc_ros.formats.text import read_text

# The fields of msg/, which pip does not install. A test keeps the two equal.
DEFINITIONS = {
    "RssiScan": "std_msgs/Header header; string[] ids; float64[] rssi; float64[] age",
    "CsiPacket": "builtin_interfaces/Time stamp; string id; float64 rssi; uint8 tx_count; uint8 rx_count; "
    "int16[] subcarriers; float32[] csi",
    "CsiBatch": "std_msgs/Header header; uint64 sequence; CsiPacket[] packets",
    "Range": "builtin_interfaces/Time stamp; string id; float64 range; string reference",
    "RangeBatch": "std_msgs/Header header; Range[] ranges",
    "Bearing": "builtin_interfaces/Time stamp; string id; float64 azimuth; float64 elevation",
    "BearingBatch": "std_msgs/Header header; Bearing[] bearings",
    "BodyState": "std_msgs/Header header; string activity; string[] alternatives; float64 x; float64 y",
}


def rosbags(module: str) -> ModuleType:
    return import_optional(f"rosbags.{module}", "reading or writing a bag")


def zstd() -> ModuleType:
    return import_optional("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "a bag", "rosbags")


@cache
def typestore() -> Any:
    """Ours, and the standard ones as of Humble."""
    typesys = rosbags("typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for name, fields in DEFINITIONS.items():
        store.register(typesys.get_types_from_msg(fields.replace("; ", "\n"), f"csiloc_ros/msg/{name}"))
    return store


@cache
def stores_for(type_name: str, definition: str, folders: str = "") -> list[Any]:
    """Those that may know a type's layout: ours, a later release's, the bag's own, or that of .msg files."""
    typesys = rosbags("typesys")
    if type_name in typestore().types:
        later = type_name == "sensor_msgs/msg/Range"  # of the types that we use, only it has gained a field
        return [typestore(), *([typesys.get_typestore(typesys.Stores.ROS2_JAZZY)] if later else [])]
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    shares = [Path(each, "share") for each in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if each]
    wanted = [type_name]
    try:
        for name in wanted:
            if name not in store.types:
                text = definition if name == type_name and definition else _definition(name, folders, shares)
                types = typesys.get_types_from_msg(text, name)
                store.register({each: layout for each, layout in types.items() if each not in store.types})
                wanted += re.findall(r"'(\w+/msg/\w+)'", repr(list(types.values())))
    except typesys.TypesysError as error:
        raise CsilocError(f"the definition of {type_name} cannot be read ({str(error).splitlines()[0]})") from error
    return [store]


def _definition(type_name: str, folders: str, shares: list[Path]) -> str:
    name = f"{type_name.rpartition('/')[2]}.msg"
    given = [file for folder in filter(None, folders.split(",")) for file in sorted(Path(folder).glob("**/*.msg"))]
    for file in [*given, *(share / f"{type_name}.msg" for share in shares)]:
        if file.name == name and file.is_file():
            return read_text(file)
    raise CsilocError(f"{type_name} is not defined in the bag; name the folder that has {name} with --definitions")


def make(type_name: str, /, **fields: Any) -> Any:
    return typestore().types[type_name](**(_defaults(type_name) | fields))


@cache
def _defaults(type_name: str) -> dict[str, Any]:
    return {name: _default(kind.name, detail) for name, (kind, detail) in typestore().fielddefs[type_name][1]}


def _default(kind: str, detail: Any) -> Any:
    if kind == "NAME":
        return make(detail)
    if kind == "BASE":
        return "" if detail[0] == "string" else 0
    return np.zeros(detail[1]) if kind == "ARRAY" else []  # every array of fixed size here is a covariance
