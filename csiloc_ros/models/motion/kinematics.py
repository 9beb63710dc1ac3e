"""How the dead-reckoned path is laid onto the map. Particles, Kalman filters and the pose graph all move by this.

Points of the plane are complex numbers x + iy, so that turning and scaling a move is one product. The `course` is
such a factor: its angle is the heading bias, from the path's frame to the map's, and its length the odometry's scale.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from csiloc_ros.models.motion.path import Move

# The state as a vector: three points, then the drift of the heading bias in rad/m.
POSITION, COURSE, LEVER, DRIFT, SIZE = slice(0, 2), slice(2, 4), slice(4, 6), 6, 7


def follow(position: Any, course: Any, lever: Any, turn: Any, move: Move) -> tuple[Any, Any]:
    """The antenna's position and the course after a move over which the heading bias grows by `turn`.

    The `lever` leads from the point that the robot turns about to the antenna. Any argument may hold arrays.
    """
    half = np.exp(0.5j * turn)
    return position + course * half * (move.shift + lever * move.swing), course * half * half


def linearised(state: np.ndarray, move: Move) -> tuple[np.ndarray, np.ndarray]:
    """The state after a move, and its Jacobian."""
    position, course, lever = state[:DRIFT].view(complex).tolist()
    turn = float(state[DRIFT]) * move.length
    step, rotation = follow(0, 1, lever, turn, move)
    after, jacobian = state.copy(), np.eye(SIZE)
    after[:DRIFT].view(complex)[:2] = position + course * step, course * rotation
    jacobian[POSITION, COURSE], jacobian[COURSE, COURSE] = as_matrix(step), as_matrix(rotation)
    jacobian[POSITION, LEVER] = as_matrix(course * np.exp(0.5j * turn) * move.swing)
    jacobian[: LEVER.start, DRIFT] = (1j * course * move.length * np.array([step / 2, rotation])).view(float)
    return after, jacobian


def as_matrix(factor: complex) -> tuple[tuple[float, float], tuple[float, float]]:
    """The product with it, for points as (x, y)."""
    return (factor.real, -factor.imag), (factor.imag, factor.real)
