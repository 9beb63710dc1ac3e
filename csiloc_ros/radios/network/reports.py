"""What one message says, whatever its protocol, and the checks on JSON that anyone may have written."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from csiloc_ros.crowd.roster import LONGEST_ID, is_id
from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import Measurement

LARGEST_MESSAGE = 2**20  # bytes


class Malformed(CsilocError):
    pass


class ReceiverReport(NamedTuple):
    """With no levels, it is a sign of life."""

    receiver: str
    levels: Sequence[tuple[str, float]] = ()  # by target
    stamp: float | None = None  # by its own clock
    tick: float = 0.0  # s by which that may have been rounded down
    averaged: float = 0.0  # s over which each level is a mean


class ReceiverOffline(NamedTuple):
    receiver: str


class TargetReport(NamedTuple):
    target: str
    measurements: Sequence[Measurement]  # in time order, by the sender's clock
    is_stamped: bool = True  # otherwise they are of now


Report = ReceiverReport | ReceiverOffline | TargetReport


def json_object(data: bytes) -> dict[str, Any]:
    if len(data) > LARGEST_MESSAGE:
        raise Malformed(f"it is longer than {LARGEST_MESSAGE} bytes")
    try:
        return mapping(json.loads(data), "it")
    except (ValueError, RecursionError) as error:
        raise Malformed("it is not JSON") from error


def mapping(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Malformed(f"{what} must be a JSON object")
    return value


def identifier(value: Any, what: str) -> str:
    if not is_id(value):
        raise Malformed(f"{what} must be text of 1 to {LONGEST_ID} characters, with no control character")
    return str(value)


def number(value: Any, what: str, largest: float = 1e20) -> float:
    """It may be quoted."""
    try:
        parsed = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        parsed = math.nan
    if not abs(parsed) <= largest:
        raise Malformed(f"{what} must be a number from {-largest:g} to {largest:g}")
    return parsed


def level(value: Any) -> float | None:
    """Radios write null, 0, 127 or -127 where they have none."""
    return rssi if value is not None and -127 < (rssi := number(value, "a level")) < 0 else None
