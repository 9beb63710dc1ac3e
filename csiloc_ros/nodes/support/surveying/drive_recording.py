"""All measurements as they come, and clicks as marks."""

from __future__ import annotations

from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.drive import Mark
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.geometry import from_pose, require_finite, require_frame
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.parameters import SurveyParameters
from csiloc_ros.nodes.support.robot.frames import Frames
from csiloc_ros.nodes.support.robot.sensors import Sensors
from csiloc_ros.nodes.support.streams import STREAMS, subscribe_to_measurements
from csiloc_ros.nodes.support.surveying.drive_folder import DriveFolder

_SAVING_PERIOD = 1.0  # s


class DriveRecording:
    def __init__(self, node: CsilocNode, options: SurveyParameters) -> None:
        self._node, self._options = node, options
        self._folder = DriveFolder(options.output, options.disk_limit * 1e6)
        self._sensors = Sensors(node, Frames(options.global_frame_id, "odom", options.base_frame_id), self._folder.add)
        subscribe_to_measurements(node, STREAMS, options.reliable, self._folder.add, self._sensors.prepared)
        if options.marks:
            node.subscribe(topics.CLICKED_POINT, self._on_point)
            node.subscribe(topics.INITIAL_POSE, self._on_pose)
        node.every(_SAVING_PERIOD, self._save)
        node.get_logger().info(f"recording a drive into {self._folder.path}")

    def diagnose(self, report: Report) -> None:
        self._sensors.diagnose(report)
        saved = self._folder.saved
        report.values |= {f"saved {kind}": count for kind, count in saved.items()}
        if saved and self._node.health.has_waited and not (saved["odom"] or saved["imu"]):
            report.warnings.append("neither odometry nor an IMU is recorded, so this can only refresh an existing site")

    def close(self) -> None:
        self._folder.save()

    def _save(self) -> None:
        with self._node.surviving("savings"):
            self._folder.save()

    def _on_point(self, message: PointStamped) -> None:
        require_frame(message.header, self._options.global_frame_id)
        require_finite("the point", message.point.x, message.point.y)
        self._mark(message.point.x, message.point.y)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        require_frame(message.header, self._options.global_frame_id)
        self._mark(*from_pose(message.pose.pose))

    def _mark(self, x: float, y: float, yaw: float | None = None) -> None:
        """It means "now" by the measurements' clock, whatever its stamp: RViz may be on another."""
        if (t := self._folder.newest) is None:
            raise CsilocError("nothing has been measured yet; click again once it has")
        self._folder.mark(Mark(t, x, y, yaw, self._options.floor or None))
        self._node.get_logger().info(f"marked ({x:.2f}, {y:.2f})")
