"""`survey_recorder`: measurements saved for `csiloc build`, as a survey with places or as a drive without."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped

from csiloc_ros.measurements import RADIO, Measurement, Odometry
from csiloc_ros.messages import from_pose, require_finite
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.geometry import require_frame, to_estimate
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.parameters import SurveyParameters
from csiloc_ros.nodes.support.robot.frames import Frames
from csiloc_ros.nodes.support.robot.sensors import Sensors
from csiloc_ros.nodes.support.streams import STREAMS, subscribe_to_measurements
from csiloc_ros.nodes.support.surveying.drive_folder import DriveFolder
from csiloc_ros.nodes.support.surveying.folder import Folder
from csiloc_ros.nodes.support.surveying.surveyor import Surveyor

_SURVEY_PERIOD, _DRIVE_PERIOD = 0.25, 1.0  # s between savings; a drive has far more to write


class SurveyRecorder(CsilocNode):
    """A drive's measurements go straight into the folder, and a survey's by way of the surveyor."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._options = options = self.declare(SurveyParameters)
        frames = Frames(options.global_frame_id, "odom", options.base_frame_id)
        self._sensors = Sensors(self, frames, self._receive)
        self._surveyor: Surveyor | None = None
        if is_drive := options.poses == "odometry":
            drives = DriveFolder(options.output, options.disk_limit * 1e6, lambda: self._sensors.driven_antenna)
            self._folder: Folder = drives
            news = f"recording a drive into {drives.root}"
        else:
            self._folder = Folder(options.output, options.floor, options.device)
            self._surveyor = Surveyor(self, options, frames, self._folder)
            news = f"recording into {self._folder.path}, which covers {self._surveyor.coverage.area:g} m² so far"
        subscribe_to_measurements(self, STREAMS if is_drive else RADIO, options.reliable, self._on_message)
        if options.poses == "topic":
            subscribe_to_measurements(self, [Odometry], False, self._on_message)
        if options.poses in ("spots", "walk") or (is_drive and options.marks):
            self.subscribe(topics.CLICKED_POINT, self._on_point)
        if is_drive:
            poses = topics.AMCL_POSE._replace(name=options.pose_topic)
            self.subscribe(poses, partial(self._on_localized, drives), topics.ANY_PUBLISHER)
        if is_drive and options.marks:
            self.subscribe(topics.INITIAL_POSE, self._on_pose)
        self.every(_DRIVE_PERIOD if is_drive else _SURVEY_PERIOD, self._keep_saving)
        self.get_logger().info(news)

    def diagnose(self, report: Report) -> None:
        self._sensors.diagnose(report)
        saved = self._folder.saved
        report.values |= {f"saved {kind}": count for kind, count in saved.items()}
        if self._surveyor:
            report.values["covered (m²)"] = self._surveyor.coverage.area
        elif saved and self.health.has_waited and not (saved["odom"] or saved["imu"]):
            report.warnings.append("neither odometry nor an IMU is recorded, so this can only refresh an existing site")

    def close(self) -> None:
        self._save(is_last=True)
        if self._surveyor:
            self._surveyor.tell_progress()

    def _on_message(self, batch: Sequence[Measurement], message: Any) -> None:
        self._receive(self._sensors.prepared(batch, message), message.header.frame_id)

    def _receive(self, batch: Sequence[Measurement], frame: str = "") -> None:
        if self._surveyor:
            self._surveyor.receive(batch, frame)
        else:
            for each in batch:
                self._folder.add(each)

    def _keep_saving(self) -> None:
        with self.surviving("savings"):
            self._save(is_last=False)

    def _save(self, is_last: bool) -> None:
        if self._surveyor:
            self._surveyor.place(is_last)
        if self._folder.save() and self._surveyor:
            self._surveyor.show()

    def _on_point(self, message: PointStamped) -> None:
        require_finite("the point", message.point.x, message.point.y)
        self._click(message, message.point.x, message.point.y)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        self._click(message, *from_pose(message.pose.pose))

    def _on_localized(self, drives: DriveFolder, message: PoseWithCovarianceStamped) -> None:
        require_frame(message.header, self._options.global_frame_id)
        drives.mark_pose(replace(to_estimate(message), floor=self._options.floor or None))

    def _click(self, message: Any, x: float, y: float, yaw: float | None = None) -> None:
        """It means "now", whatever its stamp: RViz may be on another machine's clock."""
        require_frame(message.header, self._options.global_frame_id)
        if isinstance(self._folder, DriveFolder):
            self._folder.mark(x, y, yaw, self._options.floor or None)
            self.get_logger().info(f"marked ({x:.2f}, {y:.2f})")
        elif self._surveyor:
            self._surveyor.click(x, y)
