"""`simulator`: a robot in the simulated office, which obeys `cmd_vel`."""

from __future__ import annotations

import math
from typing import cast

from geometry_msgs.msg import PoseWithCovarianceStamped, Twist

from csiloc_ros.measurements import LaserScan, Odometry, Scan
from csiloc_ros.messages import BASE_FRAME, from_pose, require_finite
from csiloc_ros.nodes.support import geometry, topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.parameters import SimulatorParameters
from csiloc_ros.nodes.support.streams import STREAMS, MeasurementPublisher
from csiloc_ros.simulation.office import DRIVE, office
from csiloc_ros.simulation.robot import TICK, Robot

_COMMAND_LASTS = 0.5  # s


class Simulator(CsilocNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        world = office(self.declare(SimulatorParameters).seed)
        self._robot, self._command = Robot(world, complex(*DRIVE[0]), math.pi / 2), (0.0, 0.0, -math.inf)
        self._output = MeasurementPublisher(self, [Scan, LaserScan], BASE_FRAME)
        self._odometry = self.advertise(topics.ODOM)
        self._truth = self.advertise(topics.TRUTH)
        self.subscribe(topics.VELOCITY, self._on_command)
        self.subscribe(topics.CARRY, self._on_carry)
        self.every(TICK, self._tick)

    def diagnose(self, report: Report) -> None:
        report.values["collisions"] = self._robot.collisions

    def _tick(self) -> None:
        robot, (speed, turning, given) = self._robot, self._command
        robot.t = self.now() - TICK
        odometry, *sensed = robot.step(*((speed, turning) if robot.t - given < _COMMAND_LASTS else (0.0, 0.0)))
        self._publish_odometry(cast(Odometry, odometry))
        self._output.publish(sensed)
        truth = geometry.to_pose(robot.point.real, robot.point.imag, robot.yaw)
        self._truth.publish(topics.TRUTH.type(header=geometry.to_header(robot.t, "map"), pose=truth))

    def _publish_odometry(self, odometry: Odometry) -> None:
        """With velocities, from which controllers accelerate."""
        (message,) = STREAMS[Odometry].encode([odometry], BASE_FRAME)
        message.twist.twist.linear.x, message.twist.twist.angular.z = self._robot.velocity
        self._odometry.publish(message)
        self._output.place([odometry], BASE_FRAME)

    def _on_command(self, message: Twist) -> None:
        require_finite("the command", message.linear.x, message.angular.z)
        self._command = message.linear.x, message.angular.z, self.now()

    def _on_carry(self, message: PoseWithCovarianceStamped) -> None:
        x, y, self._robot.yaw = from_pose(message.pose.pose)
        self._robot.point = complex(x, y)
