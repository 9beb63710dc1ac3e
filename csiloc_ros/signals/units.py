"""Units, as physics tells them: gravity has one size, and turns as the gyroscope says."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from csiloc_ros.measurements import Imu

GRAVITY = 9.80665  # m/s²
_FORCES = {"m/s²": 1.0, "g": GRAVITY, "mg": GRAVITY / 1000}
_NEAR = (0.7, 3.0)  # times gravity: the mean force over a second, on anything from a shelf to a running foot
_COUNTS = 1600.0  # more than so many are an accelerometer's raw counts, and no mg
_FASTEST, _LONGEST_SPIN = 40.0, 10.0  # rad/s: beyond any gyroscope's range, and beyond anyone's for a whole second
_BRISK = 3.0  # in the gyroscope's unit; what never turns faster is left alone
_ASTRAY = 0.3  # rad by which gravity strays in a second, if the rates are wrong
_EARTH = 60.0  # µT, with a little iron
_FEWEST = 5  # samples
_SECONDS = 60  # that are looked at, the liveliest


class ImuUnits(NamedTuple):
    force: str | None = None  # None while unknown
    rate: str | None = None
    gravity: float = GRAVITY  # as the accelerometer gives it

    def to_si(self, sample: Imu) -> Imu:
        force, rate = _FORCES[self.force or "m/s²"], np.pi / 180 if self.rate == "deg/s" else 1.0
        if force == rate == 1:
            return sample
        (ax, ay, az), (gx, gy, gz) = sample.acceleration, sample.angular_velocity
        return Imu(
            sample.t, (ax * force, ay * force, az * force), (gx * rate, gy * rate, gz * rate), sample.orientation
        )

    @property
    def lacks_gravity(self) -> bool:
        return self.force is None and self.gravity < _NEAR[0] * GRAVITY

    @property
    def remarks(self) -> list[str]:
        """What the user should be told."""
        remarks = []
        if self.force in ("g", "mg"):
            remarks.append(f"its acceleration is taken to be in {self.force}, since gravity is {self.gravity:.3g}")
        elif self.force is None and self.gravity != GRAVITY:
            cause = "it has been taken out" if self.lacks_gravity else "these are raw counts"
            remarks.append(f"gravity is {self.gravity:.3g} in its acceleration, as if {cause}; give m/s² with gravity")
        if self.rate == "deg/s":
            remarks.append("its rates of turn are taken to be in deg/s, since they cannot be rad/s")
        return remarks


def to_microtesla(strength: float) -> float:
    """The factor, given a usual strength. The Earth's is from 25 to 65 µT, and units are hundreds apart, or more."""
    factors = np.array([1, 1e6, 100, 1e-3, 1e-6])  # µT, T, G, nT, and µT in a message of tesla
    return float(factors[abs(np.log(strength * factors / _EARTH + 1e-30)).argmin()]) if strength else 1.0


def imu_units(samples: Sequence[Imu]) -> ImuUnits:
    rows = np.reshape([(each.t, *each.acceleration, *each.angular_velocity) for each in samples], (-1, 7))
    if len(rows := rows[np.isfinite(rows).all(axis=1)]) < _FEWEST:
        return ImuUnits()
    rows = rows[np.argsort(rows[:, 0], kind="stable")].clip(-1e12, 1e12)
    period = max(np.ptp(rows[:, 0]) / len(rows) / 100, np.median(np.diff(rows[:, 0])), 1e-3)
    count = int(np.clip(1 / period, 1, len(rows)))
    seconds = rows[: len(rows) // count * count].reshape(-1, count, 7)
    gravity = float(np.median(np.linalg.norm(seconds[..., 1:4].mean(axis=1), axis=1)))
    force = next((unit for unit, size in _FORCES.items() if _NEAR[0] < gravity * size / GRAVITY < _NEAR[1]), None)
    force = force if gravity < _COUNTS else None
    return ImuUnits(force, _rate_unit(rows[:, 4:], seconds, period, force is not None), gravity)


def _rate_unit(rates: np.ndarray, seconds: np.ndarray, period: float, has_gravity: bool) -> str | None:
    fastest = np.sort(abs(rates).max(axis=1))[-max(len(rates) // 50, 4)]  # beyond what a few glitches could do
    spin = np.linalg.norm(np.median(seconds[..., 4:], axis=1), axis=1)
    if fastest > _FASTEST or (seconds.shape[1] * period > 0.5 > 2 * period and np.percentile(spin, 95) > _LONGEST_SPIN):
        return "deg/s"
    if not has_gravity or fastest < _BRISK or len(seconds) < 2 or period > 0.2:
        return None
    pairs = np.concatenate([seconds[:-1], seconds[1:]], axis=1)
    pairs = pairs[np.ptp(pairs[..., 0], axis=1) < 3]
    if not len(pairs := pairs[np.argsort(-pairs[..., 4:].std(axis=1).sum(axis=1))[:_SECONDS]]):
        return None
    as_radians, as_degrees = (_straying(pairs, scale * period) for scale in (1, np.pi / 180))
    if as_radians > max(_ASTRAY, 3 * as_degrees):
        return "deg/s"
    return "rad/s" if 2 * as_radians < as_degrees else None


def _straying(pairs: np.ndarray, scale: float) -> float:
    """Turned back by the rates, the force must point the same way in one second as in the next, and add up."""
    turned, forces = Rotation.identity(len(pairs)), []
    for rows in pairs.swapaxes(0, 1):
        half = Rotation.from_rotvec(rows[:, 4:] * scale / 2)
        forces.append((turned * half).apply(rows[:, 1:4].copy()))
        turned = turned * half * half
    first, second = np.reshape(forces, (2, -1, len(pairs), 3)).mean(axis=1)
    return float(
        np.median(np.linalg.norm(first - second, axis=1) / (np.linalg.norm(first + second, axis=1) / 2 + 1e-9))
    )


class LiveUnits:
    """Converts a stream. It looks at each few seconds until it is sure, and passes samples on meanwhile."""

    def __init__(self) -> None:
        self.units, self._held, self._wait = ImuUnits(), list[Imu](), 0.25

    def to_si(self, sample: Imu) -> Imu:
        if not (self.units.force and self.units.rate):
            self._held.append(sample)
            if len(self._held) >= _FEWEST and (abs(sample.t - self._held[0].t) > self._wait or len(self._held) > 5000):
                found = imu_units(self._held)
                self.units = (self.units if self.units.force else found)._replace(rate=self.units.rate or found.rate)
                self._held, self._wait = [], 3.2
            elif len(self._held) >= _FEWEST and all(_is_too_fast(each) for each in self._held[-_FEWEST:]):
                self.units = self.units._replace(rate="deg/s")
        return self.units.to_si(sample)


def _is_too_fast(sample: Imu) -> bool:
    return max(map(abs, sample.angular_velocity)) > _FASTEST


def is_in_degrees(yaw: np.ndarray, xy: np.ndarray) -> bool:
    """Whether a robot moves along its heading, forward or back, only if that is read as degrees."""
    steps = np.diff(xy @ [1, 1j])
    if len(yaw) < _FEWEST or abs(yaw).max() <= 2 * np.pi or not (way := abs(steps).sum()):
        return False
    as_radians, as_degrees = (
        abs(abs(steps) @ np.exp(2j * (np.angle(steps) - each[1:]))) / way for each in (yaw, np.radians(yaw))
    )
    return bool(as_degrees > 0.8 and as_radians < 0.5)
