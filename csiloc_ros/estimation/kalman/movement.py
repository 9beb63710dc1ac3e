"""How a Gaussian state follows the dead-reckoned path. It is the particles' model, made linear."""

from __future__ import annotations

import cmath
import math

import numpy as np

from csiloc_ros.models.motion.odometry import Motion, OdometryModel
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.sensors.ranges.geometry import COS, RISE, RISE_SQUARED, SIN, SIZE, X, Y

# After the receiver's state. The course is the particles' turn and stretch as one point: unmeasured, the velocity.
COURSE, LEVER, DRIFT, MOVING = SIZE, SIZE + 2, SIZE + 4, SIZE + 5
POSITION, FACING, COURSES, LEVERS = (slice(first, first + 2) for first in (X, COS, COURSE, LEVER))

AGILITY = np.array([1e-4, 3e-3, 0.1, 3.0])  # m²/s³ for each filter: from standing to a drone
_SLOPPINESS = np.array([0.3, 1.0, 3.0, 10.0]) ** 2  # on the variances of wheels or steps
_SWERVES = 0.1 * np.sqrt(AGILITY)  # rad²/s³
_BEND_LASTS = 3.0  # s
_SWIVELS = 0.05  # rad²/s, of a body whose turns only its tags can tell
_SPEED = 1.5  # m/s, before any is known


def guess(motion: Motion) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variances of course, lever and drift, with nothing known of the heading."""
    if not isinstance(motion, OdometryModel):
        return np.zeros(5), np.array([_SPEED**2, _SPEED**2, 0, 0, 0.01])
    _, drift, lever = motion.usual
    variances = [0.5, 0.5, motion.lever_sigma**2, motion.lever_sigma**2, motion.drift_sigma**2]
    return np.array([0, 0, lever.real, lever.imag, drift]), np.array(variances)


def follow(
    state: np.ndarray, move: Move, motion: Motion, facing: complex, jacobian: np.ndarray, noises: np.ndarray
) -> float:
    """Moves `state`, and fills in the move's jacobian and each filter's noise. Gives the metres travelled."""
    position, _, _, _, course, lever = state[:DRIFT].view(complex).tolist()
    dt, length, drift = min(move.busy, 60.0), move.length, float(state[DRIFT])
    half = cmath.rect(1, drift * length / 2)
    step, turn = (move.shift + lever * move.swing) * half, half * half
    position, turned = position + course * step, course * turn
    state[POSITION], state[COURSES] = _pair(position), _pair(turned)
    jacobian[POSITION, COURSES], jacobian[COURSES, COURSES] = _times(step), _times(turn)
    jacobian[POSITION, DRIFT], jacobian[COURSES, DRIFT] = (
        _pair(0.5j * length * course * step),
        _pair(1j * length * turned),
    )

    if isinstance(motion, OdometryModel):
        jacobian[POSITION, LEVERS] = _times(course * move.swing * half)
        across, along = np.array([_pair(1j * turned), _pair(turned)])
        veer = motion.veer**2 * length + motion.oversteer**2 * move.turning
        wander = veer * across * across[:, None] + motion.scale_walk**2 * length * along * along[:, None]
        noises[:, X, X] = noises[:, Y, Y] = _SLOPPINESS * (motion.slip**2 * length + motion.creep**2 * dt)
        noises[:, COURSES, COURSES] = _SLOPPINESS[:, None, None] * wander
        noises[:, DRIFT, DRIFT] = _SLOPPINESS * (motion.drift_walk**2 * length)
        state[FACING], jacobian[FACING] = (
            _pair(turned * facing),
            _times(facing) @ jacobian[COURSES],
        )  # the body is on it
    else:
        noises[:, :MOVING, :MOVING] = (np.array([dt, dt * dt / 2, dt**3 / 3]) @ _FREE).reshape(-1, MOVING, MOVING)
        jacobian[DRIFT, DRIFT] = lasts = math.exp(-dt / _BEND_LASTS)
        state[DRIFT] = drift * lasts
    return abs(course) * length


def climb(state: np.ndarray, variance: float, noises: np.ndarray) -> None:
    """The height has changed by an unknown amount."""
    rise = float(state[RISE])
    walk = (variance, 2 * rise * variance), (2 * rise * variance, (4 * rise * rise + 0.5) * variance)
    noises[:, RISE : RISE_SQUARED + 1, RISE : RISE_SQUARED + 1] = walk


def _free_noises() -> np.ndarray:
    """Of unmeasured motion: what goes with dt, dt²/2 and dt³/3."""
    terms = np.zeros((3, len(AGILITY), MOVING, MOVING))
    for axis in (X, Y):
        terms[0, :, COURSE + axis, COURSE + axis] = terms[2, :, axis, axis] = AGILITY
        terms[1, :, axis, COURSE + axis] = terms[1, :, COURSE + axis, axis] = AGILITY
    terms[0, :, DRIFT, DRIFT], terms[0, :, COS, COS], terms[0, :, SIN, SIN] = _SWERVES, _SWIVELS, _SWIVELS
    return terms.reshape(3, -1)


_FREE = _free_noises()


def _pair(point: complex) -> tuple[float, float]:
    return point.real, point.imag


def _times(factor: complex) -> tuple[tuple[float, float], tuple[float, float]]:
    return (factor.real, -factor.imag), (factor.imag, factor.real)
