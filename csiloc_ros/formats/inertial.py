"""An IMU's logs, with their units checked, and with a gyroscope's joined to its accelerometer's."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csiloc_ros.errors import InputWarning
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.measurements import Imu, Measurement
from csiloc_ros.signals.units import ImuUnits, imu_units

_APART = 0.5  # s, beyond which a rate is not that of an acceleration
_SLOWEST = 1.0  # s between an IMU's samples


class Rate(NamedTuple):
    """Of a gyroscope that has a table to itself."""

    t: float
    angular_velocity: tuple[float, float, float]


def rates_in(table: Table) -> list[Rate]:
    rates = map(tuple, table.points("gx", "gy", "gz").tolist())
    return list(map(Rate, table.steady_stamps(table.stamps()).tolist(), rates))


def joined(logs: Mapping[PathLike, Sequence]) -> dict[PathLike, list[Measurement]]:
    """Of the logs of one device. An accelerometer that lacks gravity yields to one that has it."""
    samples = {path: own for path, log in logs.items() if (own := [each for each in log if type(each) is Imu])}
    rates = {path: log for path, log in logs.items() if log and type(log[0]) is Rate}
    units = {path: imu_units(own) for path, own in samples.items()}
    if any(each.force for each in units.values()):
        for path in [path for path in samples if units[path].lacks_gravity]:
            warn_skipped(path, {"without gravity": len(samples.pop(path))}, "sample")
    bare = [path for path, own in samples.items() if not any(any(each.angular_velocity) for each in own)]
    for path, log in rates.items():
        if not (bare and (turning := _with_rates(samples[bare[0]], sorted(log)))):
            warn_skipped(path, {"of a gyroscope, without an accelerometer's at that time": len(log)}, "sample")
            continue
        samples[bare[0]], units[bare[0]] = turning, imu_units(turning)
        del bare[0]
    return {
        path: [each for each in log if type(each) not in (Imu, Rate)]
        + (_in_si(path, samples[path], units[path]) if path in samples else [])
        for path, log in logs.items()
    }


def _with_rates(samples: list[Imu], rates: list[Rate]) -> list[Imu] | None:
    t, (stamps, values) = np.array([each.t for each in samples]), map(np.array, zip(*rates, strict=True))
    if not (known := (stamps[0] - _APART <= t) & (t <= stamps[-1] + _APART)).any():
        return None
    turning = np.transpose([np.interp(t, stamps, axis) * known for axis in values.T]).tolist()
    return [replace(each, angular_velocity=tuple(rate)) for each, rate in zip(samples, turning, strict=True)]


def _in_si(path: PathLike, samples: list[Imu], units: ImuUnits) -> list[Imu]:
    remarks = units.remarks
    if len(samples) > 10 and (period := np.median(np.diff([each.t for each in samples]))) > _SLOWEST:
        remarks.append(f"its samples are {period:g} s apart; if t is in ms, say so with --columns t=NAME:ms")
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", InputWarning, stacklevel=2)
    return list(map(units.to_si, samples))
