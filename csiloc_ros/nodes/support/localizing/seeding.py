"""Beside AMCL, the radio says where to start, and watches that AMCL stays right."""

from __future__ import annotations

import math
import time

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped

from csiloc_ros.estimation.status import TRACKING, Status
from csiloc_ros.formats.tf.poses import History, Pose
from csiloc_ros.measurements import Estimate, Odometry
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.geometry import from_estimate, to_estimate
from csiloc_ros.nodes.support.health import Report

_SETTLING_TIME = 3.0  # s for which the tracker must have been sure
_RETRY = 5.0  # s
_AGREEMENT = 9.21  # χ² of two degrees of freedom at 99%
_SLACK = 0.5  # m of further doubt at most, once AMCL has taken over: a needless seed costs it its centimetres


class Seeder:
    """Sends the pose on `initialpose` until AMCL answers with one of its own, and again if that goes astray."""

    def __init__(self, node: CsilocNode, frame: str, sigma: float) -> None:
        self._node, self._frame, self._sigma = node, frame, sigma
        self._seeds = node.advertise(topics.INITIAL_POSE)
        self._amcl: Estimate | None = None
        self.restart()
        node.subscribe(topics.AMCL_POSE, self._on_amcl_pose)

    def restart(self) -> None:
        self.done, self._astray, self._status = False, 0.0, Status(self._sigma)
        self._due_since, self._sent = math.inf, -math.inf
        self._odometry, self._at_amcl_pose = History(), Pose()

    def offer(self, estimate: Estimate, odometry: Odometry | None, trusted: bool) -> None:
        base = Pose.of(odometry.x, odometry.y, odometry.yaw) if odometry else Pose()
        self._odometry.add(estimate.t, base)
        self._status.update(estimate)
        miss = self._miss(estimate, base)
        is_due = trusted and self._is_sure(estimate) and (miss or not self.done)
        self._due_since = min(self._due_since, estimate.t) if is_due else math.inf
        if estimate.t - self._due_since < _SETTLING_TIME or time.monotonic() - self._sent < _RETRY:
            return
        if self.done:
            self.done, self._astray = False, miss
            self._node.get_logger().warning(f"AMCL is {miss:.1f} m from where the radios are")
        if not miss:
            self._finish("AMCL already agrees with the radio")
        elif self._status.state == TRACKING and self._seeds.get_subscription_count():
            self._seeds.publish(from_estimate(estimate, self._frame))
            self._sent = time.monotonic()
            self._node.get_logger().info(f"seeding AMCL at ({estimate.x:.1f}, {estimate.y:.1f})")

    def diagnose(self, report: Report) -> None:
        report.values["AMCL seeded"] = self.done
        report.warnings += [f"AMCL is {self._astray:.1f} m from where the radios are"] * bool(self._astray)

    def _is_sure(self, pose: Estimate) -> bool:
        return bool(np.linalg.eigvalsh(pose.covariance)[-1] <= self._sigma**2)

    def _miss(self, radio: Estimate, base: Pose) -> float:
        """0 if they agree. An AMCL that is spread over the building agrees with everything, and still needs a seed."""
        if not (amcl := self._amcl):
            return math.inf
        self._at_amcl_pose = self._odometry.at(amcl.t, math.inf if not self.done else 1.0) or self._at_amcl_pose
        since = self._at_amcl_pose.inverse().then(base)  # AMCL speaks only now and then
        offset = np.array(Pose.of(amcl.x, amcl.y, amcl.yaw).then(since)[:2]) - radio.xy
        doubt = min(_SLACK**2, 2 * radio.covariance.trace())  # a seed by laser costs it little
        slack = self.done * (doubt + amcl.yaw_variance * abs(since.position) ** 2) * np.eye(2)
        agrees = offset @ np.linalg.solve(amcl.covariance + radio.covariance + slack, offset) <= _AGREEMENT
        return 0.0 if agrees and (self.done or self._is_sure(amcl)) else math.hypot(*offset, 1e-9)

    def _on_amcl_pose(self, message: PoseWithCovarianceStamped) -> None:
        self._amcl = to_estimate(message)
        if math.isfinite(self._sent) and not self.done:
            self._finish("AMCL has taken over")

    def _finish(self, why: str) -> None:
        self.done, self._astray, self._due_since, self._sent = True, 0.0, math.inf, -math.inf
        self._node.get_logger().info(why)
