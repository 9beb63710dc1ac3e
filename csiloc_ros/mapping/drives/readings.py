"""A drive's measurements as the columns of a survey."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from csiloc_ros.maps.drive import Mark
from csiloc_ros.maps.survey import BearingReadings, CsiReadings, MagneticReadings, Readings, RssiReadings, Survey
from csiloc_ros.measurements import Bearing, CsiPacket, Estimate, Imu, MagneticField, Measurement, Scan
from csiloc_ros.signals.csi_features import conformed
from csiloc_ros.signals.magnetic import WINDOW, Leveller, averaged

KINDS_HEARD = "rssi", "csi", "bearings", "magnetic"  # the parts of a survey that a drive gives
_Readings = TypeVar("_Readings", bound=Readings)


def unplaced(log: Sequence[Measurement], layout: CsiReadings | None) -> Survey:
    """All at the origin. CSI takes the antennas and tones of `layout`, or else of its first packet."""
    rssi = csi = bearings = None
    if scans := [each for each in log if isinstance(each, Scan) and each.ids]:
        t = np.repeat([scan.t for scan in scans], [len(scan.ids) for scan in scans])
        columns = (np.concatenate([getattr(scan, name) for scan in scans]) for name in ("ids", "rssi", "age"))
        rssi = RssiReadings(*_nowhere(t), *columns)
    if packets := [each for each in log if isinstance(each, CsiPacket)]:
        tones = (layout or packets[0]).subcarriers
        block = conformed(packets, (layout or packets[0]).csi.shape[-3:-1], tones)
        t, ids, levels = (np.array([getattr(each, name) for each in packets]) for name in ("t", "id", "rssi"))
        csi = CsiReadings(*_nowhere(t), ids, levels, block, tones)
    if angles := [(each.t, each.id, each.azimuth, each.elevation) for each in log if isinstance(each, Bearing)]:
        t, ids, azimuth, elevation = map(np.array, zip(*angles, strict=True))
        bearings = BearingReadings(*_nowhere(t), ids, azimuth, elevation, np.nan * t)
    return Survey(rssi, csi, bearings=bearings, magnetic=_levelled(log))


def _levelled(log: Sequence[Measurement]) -> MagneticReadings | None:
    leveller, held, rows = Leveller(), list[MagneticField](), []
    for each in log if any(isinstance(each, MagneticField) for each in log) else ():
        if isinstance(each, Imu):
            leveller.push(each)
        elif isinstance(each, MagneticField):
            if held and each.t - held[0].t >= WINDOW:
                field, held = averaged(held), []
                rows.append((field.t, *leveller.level(field)))
            held.append(each)
    if not rows:
        return None
    t, xy, floor, nameless = _nowhere((table := np.array(rows))[:, 0])
    return MagneticReadings(t, xy, floor, np.full(len(t), f"{t[0]:.3f}"), nameless, table[:, 1:])


def _nowhere(t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    return t, np.zeros((len(t), 2)), np.zeros(len(t), int), np.full(len(t), "")


def placed(heard: Survey, where: Callable[[np.ndarray], np.ndarray], known: Sequence[Mark | Estimate]) -> Survey:
    """`where` gives the antenna's points at any stamps. The floors are taken from `known`."""
    parts = {name: part for name in KINDS_HEARD if (part := getattr(heard, name))}
    parts = {name: placed_at(part, where(part.t), floors_at(part.t, known)) for name, part in parts.items()}
    return Survey(**parts, has_floors=any(each.floor is not None for each in known))


def placed_at(readings: _Readings, points: np.ndarray, floor: np.ndarray) -> _Readings:
    """Those whose point is NaN are left out."""
    return replace(readings, xy=np.c_[points.real, points.imag], floor=floor).take(np.isfinite(points))


def floors_at(t: np.ndarray, known: Sequence[Mark | Estimate]) -> np.ndarray:
    """Each is that of the nearest mark or estimate that names one."""
    since, floor = np.array(sorted((each.t, each.floor) for each in known if each.floor is not None) or [(0, 0)]).T
    return floor[np.interp(t, since, np.arange(len(since))).round().astype(int)].astype(int)
