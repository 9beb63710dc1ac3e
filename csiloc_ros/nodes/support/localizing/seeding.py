"""Beside AMCL, the radio only says where to start."""

from __future__ import annotations

import math
import time

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped

from csiloc_ros.measurements import Estimate
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.geometry import from_estimate, to_estimate

_SETTLING_TIME = 3.0  # s for which the tracker must have been sure
_RETRY = 5.0  # s
_AGREEMENT = 9.21  # χ² of two degrees of freedom at 99%


class Seeder:
    """Sends the pose on `initialpose` until AMCL answers with one of its own. After that AMCL knows better."""

    def __init__(self, node: CsilocNode, frame: str, sigma: float) -> None:
        self._node, self._frame, self._sigma = node, frame, sigma
        self._seeds = node.advertise(topics.INITIAL_POSE)
        self._amcl: Estimate | None = None
        self.restart()
        node.subscribe(topics.AMCL_POSE, self._on_amcl_pose)

    def restart(self) -> None:
        self.done = False
        self._sure_since, self._sent = math.inf, -math.inf

    def offer(self, estimate: Estimate, trusted: bool) -> None:
        if self.done:
            return
        sure = trusted and np.linalg.eigvalsh(estimate.covariance)[-1] <= self._sigma**2
        self._sure_since = min(self._sure_since, estimate.t) if sure else math.inf
        if estimate.t - self._sure_since < _SETTLING_TIME or time.monotonic() - self._sent < _RETRY:
            return
        if self._amcl and self._agrees(self._amcl, estimate):
            self._finish("AMCL already agrees with the radio")
        elif self._seeds.get_subscription_count():
            self._seeds.publish(from_estimate(estimate, self._frame))
            self._sent = time.monotonic()
            self._node.get_logger().info(f"seeding AMCL at ({estimate.x:.1f}, {estimate.y:.1f})")

    def _agrees(self, amcl: Estimate, radio: Estimate) -> bool:
        """An AMCL that is spread over the building agrees with everything, and still needs a seed."""
        offset, amcl_is_sure = amcl.xy - radio.xy, np.linalg.eigvalsh(amcl.covariance)[-1] <= self._sigma**2
        return bool(amcl_is_sure and offset @ np.linalg.solve(amcl.covariance + radio.covariance, offset) <= _AGREEMENT)

    def _on_amcl_pose(self, message: PoseWithCovarianceStamped) -> None:
        self._amcl = to_estimate(message)
        if math.isfinite(self._sent) and not self.done:
            self._finish("AMCL has taken over")

    def _finish(self, why: str) -> None:
        self.done = True
        self._node.get_logger().info(why)
