"""`tracker`: the pose from every kind of measurement, and the transform that goes with it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from std_srvs.srv import Empty

from csiloc_ros.errors import CsilocError
from csiloc_ros.estimation.status import LOST, TRACKING, Status
from csiloc_ros.estimation.tracker import DefaultTracker
from csiloc_ros.estimation.tracking import Tracker
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Measurement, Odometry, PositionFix, SatelliteFix, Scan
from csiloc_ros.messages import east_north_covariance
from csiloc_ros.nodes.support import geometry, topics
from csiloc_ros.nodes.support.drawing import particle_poses
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.layers import Layers
from csiloc_ros.nodes.support.lifecycle import Lifecycle
from csiloc_ros.nodes.support.localizing.localizer import Localizer
from csiloc_ros.nodes.support.localizing.memory import Memory
from csiloc_ros.nodes.support.localizing.rooms import Rooms
from csiloc_ros.nodes.support.localizing.seeding import Seeder
from csiloc_ros.nodes.support.parameters import TrackerParameters
from csiloc_ros.nodes.support.robot.broadcaster import Broadcaster
from csiloc_ros.nodes.support.robot.frames import Frames, moved
from csiloc_ros.nodes.support.robot.sensors import Sensors
from csiloc_ros.nodes.support.streams import STREAMS
from csiloc_ros.signals.geodesy import Datum
from csiloc_ros.signals.scans import WHOLE_SCAN
from csiloc_ros.trackers import make_tracker

_MOUNTS_PERIOD = 1.0  # s
_TRAIL_PERIOD, _TRAIL_LENGTH = 0.5, 600  # s between the poses of the path, and their number
_MISMATCHED = _OFF_SURVEY = 0.5
_LATELY = 5.0  # s for which a sensor's fault is reported
_WHEELS_PERIOD, _POSE_PERIOD = 60.0, 2.0  # s between savings: robots are often just switched off


class TrackerNode(Localizer):
    _tracker: Tracker

    def __init__(self, name: str) -> None:
        super().__init__(name, STREAMS)
        self._options = options = self.declare(TrackerParameters)
        self._poses, self._floors = self.advertise(topics.POSE), self.advertise(topics.FLOOR)
        self._layers = Layers(self, topics.PATH, topics.PARTICLES)
        self._rooms, self._states = Rooms(self), self.advertise(topics.STATE)
        self._memory, self._has_had_pose = Memory(options.wheels, options.last_pose), False
        self._initial_pose: Estimate | None = None
        self._seeder = Seeder(self, self.frame, options.seed_sigma) if options.seed_amcl else None
        frames = Frames(self.frame, options.odom_frame_id, options.base_frame_id)
        self._sensors, self._has_own_tags = Sensors(self, frames, self.receive), bool(self.settings.tags)
        self._broadcaster = Broadcaster(self, frames, options) if options.tf_broadcast and not self._seeder else None
        self._lifecycle = Lifecycle(self, self._on_lifecycle)
        self.restart()
        self.every(_MOUNTS_PERIOD, self._follow_mounts)

        # Beside AMCL, the transform, `initialpose` and the plain name of the service are AMCL's.
        prefix = "csiloc/" if self._seeder else ""
        self.create_service(Empty, f"{prefix}reinitialize_global_localization", self._on_reinitialize)
        if not self._seeder:
            self.subscribe(topics.INITIAL_POSE, self._on_initial_pose)
        if options.wheels:
            self.every(_WHEELS_PERIOD, self._keep_wheels)
        if options.last_pose:
            self.every(_POSE_PERIOD, self._keep_pose)
        self._navsat = self.advertise(topics.NAVSAT)

    def restart(self) -> None:
        self._now = -math.inf  # the newest stamp
        self._odometry: Odometry | None = None
        self._published: Estimate | None = None
        self._trail: deque[PoseStamped] = deque(maxlen=_TRAIL_LENGTH)
        self._trail_due = -math.inf
        self._status = Status(self._options.tracking_sigma)
        self._tell_state()
        if self.site is not None:
            self._tracker = self._new_tracker(self.site)
        if self._seeder:
            self._seeder.restart()
        if self._broadcaster:
            self._broadcaster.stop()

    def use_site(self, site: Site) -> None:
        tracker = self._new_tracker(site)
        if self._published:  # go on from where the old site had brought us
            if self._odometry:
                tracker.update(self._odometry)
            pose = self._tracker.estimate(self._now) or self._published
            tracker.update(pose if pose.floor in site.floors.tolist() else replace(pose, floor=None))
        self._tracker = tracker
        self._rooms.use_site(site)

    def prepared(self, batch: Sequence[Measurement], message: Any) -> Sequence[Measurement]:
        if isinstance(fix := batch[0], SatelliteFix):  # the datum may be this node's own, which no tracker knows
            datum, covariance = self._datum, east_north_covariance(message)
            return [datum.to_map(fix.t, fix.latitude, fix.longitude, covariance)] if datum else []
        if isinstance(fix, PositionFix):
            geometry.require_frame(message.header, self.frame)
        return self._sensors.prepared(batch, message)

    def use_measurement(self, measurement: Measurement) -> None:
        self._now = max(self._now, measurement.t)
        self._apply_initial_pose()
        self._tracker.update(measurement)
        if self._lifecycle.is_active:
            self._rooms.hear(measurement)
        if isinstance(measurement, Odometry):
            self._odometry = measurement
        whole_scan = isinstance(measurement, Scan) and len(measurement.ids) >= WHOLE_SCAN
        if whole_scan or not self._published or self._now - self._published.t >= self._options.publish_period:
            self._publish()

    def diagnose(self, report: Report) -> None:
        super().diagnose(report)
        self._sensors.diagnose(report)
        self._lifecycle.diagnose(report)
        if self._broadcaster:
            self._broadcaster.diagnose(report)
        if self._seeder:
            self._seeder.diagnose(report)
        report.values["state"] = self._status.state
        if self._status.missing and (self._options.steer or (self._status.state == LOST and self._odometry)):
            report.warnings.append(f"{self._status.state}: {self._status.missing}")
        if self._published:
            report.values["sigma (m)"] = round(math.sqrt(np.linalg.eigvalsh(self._published.covariance)[-1]), 2)
        report.values["localized"] = self._published is not None
        if self.site is not None:
            report.values["mismatch"] = round(self._mismatch, 2)
            if self._mismatch > _MISMATCHED:
                report.warnings.append("this building no longer matches its survey")
            report.values["off the survey"] = round(off_survey := float(getattr(self._tracker, "off_survey", 0.0)), 2)
            if off_survey > _OFF_SURVEY:
                report.warnings.append("off the survey: the pose rests on odometry or steps")
            if isinstance(self._tracker, DefaultTracker):
                faults = self._tracker.distrusted_since(self._now - _LATELY)
                report.warnings += [f"{name} is distrusted: {reason}" for name, reason in faults.items()]

    def close(self) -> None:
        self._keep_wheels()
        self._keep_pose()

    def _new_tracker(self, site: Site) -> Tracker:
        self._keep_wheels()
        tracker, self._mounted = make_tracker(site, self.settings), 0j
        self._memory.recall(tracker, with_pose=not self._has_had_pose)
        return tracker

    def _keep_wheels(self) -> None:
        if self.site is not None:
            with self.surviving("savings of the wheels' file"):
                self._memory.keep_wheels(self._tracker)

    def _keep_pose(self) -> None:
        if self._published and self._status.state == TRACKING:
            with self.surviving("savings of the last pose"):
                self._memory.keep_pose(moved(self._published, self._antenna))

    def _tell_state(self) -> None:
        status = self._status
        self._states.publish(topics.STATE.type(data=status.state))
        if self._options.steer:
            self.get_logger().info(
                f"{status.state}; the transform waits: {status.missing}" if status.missing else TRACKING
            )

    @property
    def _datum(self) -> Datum | None:
        options = self._options
        if options.datum_latitude or options.datum_longitude:
            return Datum(options.datum_latitude, options.datum_longitude, options.datum_yaw)
        return None if self.site is None else self.site.survey.datum

    @property
    def _antenna(self) -> complex:
        """The point of the base that is tracked. With `tags`, that is the base itself."""
        return 0j if self.settings.tags else self._sensors.antenna

    @property
    def _mismatch(self) -> float:
        return float(getattr(self._tracker, "mismatch", 0.0))  # the published methods cannot tell

    def _publish(self) -> None:
        if not self._lifecycle.is_active or not (estimate := self._tracker.estimate(self._now)):
            return
        estimate = moved(estimate, -self._antenna)
        try:
            message = geometry.from_estimate(estimate, self.frame)
        except CsilocError:  # a filter never recovers from NaN
            self.restart()
            raise
        if estimate.floor is not None and not (self._published and self._published.floor == estimate.floor):
            self._floors.publish(topics.FLOOR.type(data=int(estimate.floor)))
        self._poses.publish(message)
        self.health.count_message(topics.POSE.name)
        if datum := self._datum:
            self._navsat.publish(geometry.to_navsat(estimate, datum, self._options.base_frame_id))
        self._published, self._has_had_pose, before = estimate, True, replace(self._status)
        self._status.update(estimate, getattr(self._tracker, "is_contradicted", False))
        if self._status != before:
            self._tell_state()
        if self._broadcaster and self._options.steer and self._status.state != TRACKING:
            self._broadcaster.stop()
        elif self._broadcaster:
            self._broadcaster.follow(estimate, self._odometry)
        if self._seeder:
            self._seeder.offer(estimate, self._odometry, trusted=self._mismatch <= _MISMATCHED)
        self._rooms.see(estimate)
        self._show(message)

    def _show(self, message: PoseWithCovarianceStamped) -> None:
        header = message.header
        if self._now >= self._trail_due:
            self._trail_due = self._now + _TRAIL_PERIOD
            self._trail.append(PoseStamped(header=header, pose=message.pose.pose))
            self._layers.show(topics.PATH, lambda: Path(header=header, poses=list(self._trail)))
        self._layers.show(topics.PARTICLES, lambda: particle_poses(getattr(self._tracker, "particles", None), header))

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        geometry.require_frame(message.header, self.frame)
        self._initial_pose = geometry.to_estimate(message)
        if math.isfinite(self._now):
            self._apply_initial_pose()
            self._publish()

    def _apply_initial_pose(self) -> None:
        """It means "now", whatever its stamp: RViz seldom shares the clock of a recording."""
        pose, self._initial_pose = self._initial_pose, None
        if pose:
            pose = moved(pose, self._antenna)
            self._tracker.update(replace(pose, t=self._now, floor=self._published.floor if self._published else None))

    def _on_reinitialize(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        self._initial_pose = None
        self.restart()
        return response

    def _on_lifecycle(self) -> None:
        if self._lifecycle.state == "unconfigured":
            self._keep_wheels()
            self.restart()
        elif self._broadcaster and not self._lifecycle.is_active:
            self._broadcaster.stop()

    def _follow_mounts(self) -> None:
        """What the user has set wins."""
        if self.site is None:
            return
        if not self._has_own_tags and (tags := self._sensors.tags) != self.settings.tags:
            self.settings = replace(self.settings, tags=tags)
            self.use_site(self.site)
        if self._antenna != self._mounted and isinstance(self._tracker, DefaultTracker):
            self._mounted = self._antenna
            self._tracker.mount(self._mounted)
