"""Message types for rosbags."""

from __future__ import annotations

from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from csiloc_ros.errors import import_optional

# The fields of msg/, which pip does not install. A test keeps the two equal.
DEFINITIONS = {
    "RssiScan": "std_msgs/Header header; string[] ids; float64[] rssi; float64[] age",
    "CsiPacket": "builtin_interfaces/Time stamp; string id; float64 rssi; uint8 tx_count; uint8 rx_count; "
    "int16[] subcarriers; float32[] csi",
    "CsiBatch": "std_msgs/Header header; uint64 sequence; CsiPacket[] packets",
    "Range": "builtin_interfaces/Time stamp; string id; float64 range; string reference",
    "RangeBatch": "std_msgs/Header header; Range[] ranges",
    "BodyState": "std_msgs/Header header; string activity; string[] alternatives; float64 x; float64 y",
}


def rosbags(module: str) -> ModuleType:
    return import_optional(f"rosbags.{module}", "reading or writing a bag")


@cache
def typestore() -> Any:
    """The standard types that we use have not changed since Humble."""
    typesys = rosbags("typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for name, fields in DEFINITIONS.items():
        store.register(typesys.get_types_from_msg(fields.replace("; ", "\n"), f"csiloc_ros/msg/{name}"))
    return store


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
