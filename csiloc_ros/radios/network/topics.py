"""The MQTT messages of ESPresense, OpenMQTTGateway, Theengs Gateway, PANS, LEAPS and Sensor Logger."""

from __future__ import annotations

from typing import Any

import numpy as np

from csiloc_ros.formats.limits import LARGEST_COORDINATE
from csiloc_ros.formats.tables.cells import calendar_seconds
from csiloc_ros.measurements import PositionFix
from csiloc_ros.radios.network.pushes import sensor_logger
from csiloc_ros.radios.network.reports import (
    Malformed,
    ReceiverOffline,
    ReceiverReport,
    Report,
    TargetReport,
    identifier,
    json_object,
    level,
    mapping,
    number,
)

USUAL_TOPICS = (
    *("espresense/devices/+/+", "espresense/rooms/+/status", "espresense/rooms/+/telemetry"),
    *("home/+/BTtoMQTT/+", "home/+/LWT"),
    *("+/node/+/uplink/location", "+/node/uplink/location/+", "+/+/node/uplink/location/+"),
    "sensor-logger/#",
)
_ESPRESENSE_AVERAGES = 15.0  # s, from version 4 on; it has no setting for that
_UWB_SIGMA = 0.3  # m; `quality` has no unit, so this is what such systems do in a furnished room


def parse(topic: str, payload: bytes) -> Report | None:
    """A format is known by the end of its topic, since users choose the beginning. None if it says nothing."""
    match topic.split("/"):
        case [*_, "devices", target, receiver]:
            return _espresense(target, receiver, json_object(payload))
        case [*_, "rooms", receiver, "status" | "telemetry"] | [*_, receiver, "LWT"]:
            return (ReceiverOffline if payload == b"offline" else ReceiverReport)(identifier(receiver, "the receiver"))
        case [*_, receiver, "BTtoMQTT", _]:
            return _gateway(receiver, json_object(payload))
        case [*_, "node", target, "uplink", "location"]:
            return _position(target, json_object(payload), "position")
        case [*_, "node", "uplink", "location", target]:
            return _position(target, json_object(payload), "location")
    if payload.lstrip().startswith(b"{") and "deviceId" in (message := json_object(payload)):
        return sensor_logger(message)
    return None


def _espresense(target: str, receiver: str, message: dict[str, Any]) -> ReceiverReport:
    averaged = _ESPRESENSE_AVERAGES * ("rxAdj" in message or "rssiVar" in message)  # older versions send neither
    return ReceiverReport(identifier(receiver, "the room"), _levels(target, message), averaged=averaged)


def _gateway(receiver: str, message: dict[str, Any]) -> ReceiverReport:
    """Its stamps are optional, and in whole seconds."""
    stamp = number(message["unixtime"], "unixtime") if "unixtime" in message else None
    if stamp is None and "UTCtime" in message:
        try:
            stamp = calendar_seconds(str(message["UTCtime"]))
        except ValueError as error:
            raise Malformed(f"UTCtime {error}") from error
    return ReceiverReport(identifier(receiver, "the gateway"), _levels(message.get("id"), message), stamp, tick=1.0)


def _levels(target: object, message: dict[str, Any]) -> list[tuple[str, float]]:
    rssi = level(message.get("rssi"))
    return [] if rssi is None else [(identifier(target, "the device's id"), rssi)]


def _position(target: str, message: dict[str, Any], key: str) -> TargetReport | None:
    place = mapping(message.get(key), key)
    if str(place.get("x")).lower() == "nan" or not number(place.get("quality", 100), "quality"):
        return None  # the tag has no fix
    x, y = (number(place.get(axis), axis, LARGEST_COORDINATE) for axis in "xy")
    t = number(message.get("timestamp", 0), "timestamp") / 1e6
    return TargetReport(identifier(target, "the node"), [PositionFix(t, x, y, _UWB_SIGMA**2 * np.eye(2))], bool(t))
