"""Measurements taken at known places, kept as columns exactly as they were recorded."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from csiloc_ros.maps.rooms import LabelledPlaces, LabelledScans
from csiloc_ros.signals.geodesy import Datum

_Columns = TypeVar("_Columns", bound="Readings | LabelledPlaces | LabelledScans")
_Readings = TypeVar("_Readings", bound="Readings")


@dataclass(frozen=True, eq=False)
class Readings:
    """The columns that every kind of survey has, one row per reading."""

    t: np.ndarray
    xy: np.ndarray  # (n, 2)
    floor: np.ndarray  # int; 0 where the survey names none
    device: np.ndarray  # text; empty where the survey names none
    id: np.ndarray  # text

    def __len__(self) -> int:
        return len(self.t)

    def take(self: _Readings, rows: np.ndarray | slice) -> _Readings:
        return replace(self, **{name: column[rows] for name, column in vars(self).items() if name != "subcarriers"})


def joined(parts: Iterable[_Columns | None]) -> _Columns | None:
    """CSI must have one layout."""
    if not (given := [part for part in parts if part]):
        return None
    names = [name for name in vars(given[0]) if name != "subcarriers"]
    columns = {name: np.concatenate([getattr(part, name) for part in given]) for name in names}
    return replace(given[0], **columns)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class RssiReadings(Readings):
    rssi: np.ndarray
    age: np.ndarray


@dataclass(frozen=True, eq=False)
class CsiReadings(Readings):
    rssi: np.ndarray
    csi: np.ndarray  # complex (n, tx, rx, tone); NaN for what a packet lacks
    subcarriers: np.ndarray  # (tone,)


@dataclass(frozen=True, eq=False)
class RangeReadings(Readings):
    range: np.ndarray


@dataclass(frozen=True, eq=False)
class BearingReadings(Readings):
    azimuth: np.ndarray
    elevation: np.ndarray
    yaw: np.ndarray  # of the device; NaN where it is not known


@dataclass(frozen=True, eq=False)
class MagneticReadings(Readings):
    """Their `id` is empty, and each walk is a `device` of its own."""

    field: np.ndarray  # (n, 2) µT: the horizontal strength, and the upward component


@dataclass(frozen=True, eq=False)
class Survey:
    """All that was recorded at a site. Any part may be missing."""

    rssi: RssiReadings | None = None
    csi: CsiReadings | None = None
    ranges: RangeReadings | None = None
    has_floors: bool = False
    datum: Datum | None = None  # where its places were given in degrees
    labelled_places: LabelledPlaces | None = None
    labelled_scans: LabelledScans | None = None
    bearings: BearingReadings | None = None
    magnetic: MagneticReadings | None = None

    @property
    def parts(self) -> list[Readings]:
        """Those of the radios."""
        return [part for part in (self.rssi, self.csi, self.ranges, self.bearings) if part is not None]

    def spots(self) -> np.ndarray:
        """The distinct surveyed positions, (n, 2)."""
        return np.unique(np.concatenate([np.empty((0, 2)), *(part.xy for part in self.parts)]), axis=0)
