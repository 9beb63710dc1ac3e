"""`tracker`: the pose from every kind of measurement, and the transform that goes with it."""

from __future__ import annotations

import math
from dataclasses import replace

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from rclpy.duration import Duration
from std_srvs.srv import Empty

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Measurement, Odometry, Scan
from csiloc_ros.nodes import topics
from csiloc_ros.nodes.geometry import from_estimate, odometry_origin, require_frame, to_estimate
from csiloc_ros.nodes.layers import TrackLayers
from csiloc_ros.nodes.localizer import Localizer
from csiloc_ros.nodes.parameters import TrackerParameters
from csiloc_ros.nodes.streams import STREAMS
from csiloc_ros.signals.windowing import WHOLE_SCAN
from csiloc_ros.tracking.methods import make_tracker
from csiloc_ros.tracking.tracker import Tracker

_TRANSFORM_PERIOD = 0.05  # s
_AT_ORIGIN = Odometry(0.0, 0.0, 0.0, 0.0)


class TrackerNode(Localizer):
    _tracker: Tracker

    def __init__(self, name: str) -> None:
        super().__init__(name, STREAMS)
        self._options = self.declare(TrackerParameters)
        self._poses = self.advertise(topics.POSE)
        self._layers = TrackLayers(self)
        self._initial_pose: Estimate | None = None
        self.restart()

        self.subscribe(topics.INITIAL_POSE, self._on_initial_pose)
        self.create_service(Empty, "reinitialize_global_localization", self._on_reinitialize)
        if self._options.tf_broadcast:
            self._transforms = self.advertise(topics.TF)
            self.create_timer(_TRANSFORM_PERIOD, self._broadcast)

    def restart(self) -> None:
        self._now = -math.inf  # the newest stamp
        self._odometry: Odometry | None = None
        self._published: Estimate | None = None
        self._odometry_then: Odometry | None = None
        self._layers.clear()
        if self.site is not None:
            self._tracker = make_tracker(self.site, self.settings)

    def use_site(self, site: Site) -> None:
        tracker = make_tracker(site, self.settings)
        if self._published:  # go on from where the old site had brought us
            if self._odometry:
                tracker.update(self._odometry)
            tracker.update(self._tracker.estimate(self._now) or self._published)
        self._tracker = tracker

    def use_measurement(self, measurement: Measurement) -> None:
        self._now = max(self._now, measurement.t)
        self._apply_initial_pose()
        self._tracker.update(measurement)
        if isinstance(measurement, Odometry):
            self._odometry = measurement
        whole_scan = isinstance(measurement, Scan) and len(measurement.ids) >= WHOLE_SCAN
        if whole_scan or not self._published or self._now - self._published.t >= self._options.publish_period:
            self._publish()

    def _publish(self) -> None:
        if estimate := self._tracker.estimate(self._now):
            try:
                message = from_estimate(estimate, self.frame)
            except CsilocError:  # a filter never recovers from NaN
                self.restart()
                raise
            self._poses.publish(message)
            self._published, self._odometry_then = estimate, self._odometry
            self._layers.show(message, getattr(self._tracker, "particles", None))

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        require_frame(message.header, self.frame)
        self._initial_pose = to_estimate(message)
        if math.isfinite(self._now):
            self._apply_initial_pose()
            self._publish()

    def _apply_initial_pose(self) -> None:
        """It means "now", whatever its stamp: RViz seldom shares the clock of a recording."""
        pose, self._initial_pose = self._initial_pose, None
        if pose:
            self._tracker.update(replace(pose, t=self._now, floor=self._published.floor if self._published else None))

    def _on_reinitialize(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        self._initial_pose = None
        self.restart()
        return response

    def _broadcast(self) -> None:
        """Repeated and post-dated, or Nav2 would have to extrapolate between scans."""
        if not self._published:
            return
        if self._odometry_then:
            child = self._options.odom_frame_id
        elif self._odometry or self.count_publishers(self.resolve_topic_name(topics.ODOM.name)):
            return  # the base is about to get odom as its parent, and cannot have two
        else:
            child = self._options.base_frame_id
        transform = odometry_origin(self._published, self._odometry_then or _AT_ORIGIN)
        message = TransformStamped(child_frame_id=child, transform=transform)
        message.header.frame_id = self.frame
        message.header.stamp = (self.get_clock().now() + Duration(seconds=self._options.transform_tolerance)).to_msg()
        self._transforms.publish(topics.TF.type(transforms=[message]))
