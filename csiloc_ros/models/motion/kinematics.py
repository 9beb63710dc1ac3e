"""How the dead-reckoned path is laid onto the map. Particles, Kalman filters and the pose graph all move by this.

Points of the plane are complex numbers x + iy, so that turning and scaling a move is one product. The `course` is
such a factor: its angle is the heading bias, from the path's frame to the map's, and its length the odometry's scale.
"""

from __future__ import annotations

import cmath
from typing import Any

import numpy as np

from csiloc_ros.models.motion.path import Move

# The state as a vector. FACING turns the path's heading into the body's; DRIFT is that of the heading bias, in rad/m.
POSITION, FACING, COURSE, LEVER = (slice(2 * point, 2 * point + 2) for point in range(4))
POSE, DRIFT, SIZE = slice(FACING.stop), LEVER.stop, LEVER.stop + 1
_IDENTITY = np.eye(SIZE)
IN_POSITION = np.diag(1.0 * (np.arange(SIZE) < POSITION.stop))


def follow(position: Any, course: Any, lever: Any, turn: Any, move: Move) -> tuple[Any, Any]:
    """The antenna's position and the course after a move over which the heading bias grows by `turn`.

    The `lever` leads from the point that the robot turns about to the antenna. Any argument may hold arrays.
    """
    half = np.exp(0.5j * turn)
    return position + course * half * (move.shift + lever * move.swing), course * half * half


def linearised(state: np.ndarray, move: Move) -> tuple[np.ndarray, np.ndarray]:
    """The state after a move, and its Jacobian."""
    position, facing, course, lever = points_of(state)
    turn = float(state[DRIFT]) * move.length
    step, rotation = map(complex, follow(0, 1, lever, turn, move))
    swung, bend = course * cmath.rect(1, turn / 2) * move.swing, 1j * course * move.length
    aside, turned = bend * step / 2, bend * rotation
    jacobian = _IDENTITY.copy()
    jacobian[POSITION, COURSE.start :] = [
        (step.real, -step.imag, swung.real, -swung.imag, aside.real),
        (step.imag, step.real, swung.imag, swung.real, aside.imag),
    ]
    jacobian[COURSE, COURSE], jacobian[COURSE, DRIFT] = as_matrix(rotation), (turned.real, turned.imag)
    return as_state(position + course * step, facing, course * rotation, lever, state[DRIFT]), jacobian


def points_of(state: np.ndarray) -> list[complex]:
    """Position, facing, course and lever."""
    return state[:DRIFT].view(complex).tolist()


def as_state(position: complex, facing: complex, course: complex, lever: complex, drift: float) -> np.ndarray:
    return np.array([position, facing, course, lever, drift], complex).view(float)[:SIZE]


def as_matrix(factor: complex) -> tuple[tuple[float, float], tuple[float, float]]:
    """The product with it, for points as (x, y)."""
    return (factor.real, -factor.imag), (factor.imag, factor.real)


def as_xy(points: np.ndarray) -> np.ndarray:
    return points.view(float).reshape(-1, 2)


def as_points(xy: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(xy, float).view(complex)[:, 0]
