import math
from array import array
from dataclasses import astuple

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from rclpy.serialization import deserialize_message, serialize_message

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import (
    BodyState,
    CsiPacket,
    Estimate,
    Imu,
    Odometry,
    PositionFix,
    Pressure,
    Range,
    SatelliteFix,
    Scan,
)
from csiloc_ros.nodes.support import geometry
from csiloc_ros.nodes.support.streams import STREAMS

T = 1_700_000_000.123456


def packet(t, *shape):
    csi = (np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]).astype(np.complex64)
    csi[0, -1] = np.nan
    return CsiPacket(t, "ap", math.nan, np.asfortranarray(csi), np.arange(shape[-1]) - 28)


EXAMPLES = {
    Scan: [Scan(T, ("000101", "café"), np.array([-50.1, -71.0]), np.array([0.0, 2.5]))],
    CsiPacket: [packet(T + n / 1000, *((3, 3, 56) if n % 2 else (1, 2, 30))) for n in range(30)],
    Range: [Range(T, "a", -0.25), Range(T + 0.1, "a", 3.5, "b")],
    Odometry: [Odometry(0.1, 4_000_000.001, -2.0, 0.0)],
    Imu: [Imu(T, (0.0, 0.1, 9.8), (0.3, 0.2, 0.1), None), Imu(T, (0.0, 0.0, 9.8), (0.0, 0.0, 0.0), (0, 0, 0.6, 0.8))],
    Pressure: [Pressure(T, 101_325.5)],
    BodyState: [BodyState(T, "sitting", ("lying",), math.nan, math.nan), BodyState(T, "walking", (), 1.5, -2.0)],
    SatelliteFix: [SatelliteFix(T, 47.123456789, -8.5, 3.0)],
    PositionFix: [PositionFix(T, 1.0, 2.0, np.array([[2.0, 0.5], [0.5, 1.0]]))],
}


@pytest.mark.parametrize("kind", STREAMS)
def test_measurements_cross_the_wire_unchanged(kind):
    topic, encode, decode = STREAMS[kind]
    wire = [serialize_message(message) for message in encode(EXAMPLES[kind], "base_link")]
    received = [each for data in wire for each in decode(deserialize_message(data, topic.type))]
    np.testing.assert_equal(list(map(astuple, received)), list(map(astuple, EXAMPLES[kind])))


@pytest.mark.parametrize(
    ("kind", "damage"),
    [
        (Scan, lambda message: message.rssi.pop()),
        (Scan, lambda message: message.age.pop()),
        (Scan, lambda message: setattr(message, "rssi", array("d", [math.nan, -50]))),
        (CsiPacket, lambda message: message.packets[0].csi.pop()),
        (CsiPacket, lambda message: message.packets[0].subcarriers.reverse()),
        (CsiPacket, lambda message: setattr(message.packets[0], "tx_count", 0)),
        (Range, lambda message: setattr(message.ranges[0], "range", math.inf)),
        (Odometry, lambda message: setattr(message.pose.pose.orientation, "w", math.nan)),
        (Imu, lambda message: setattr(message.angular_velocity, "z", math.nan)),
        (SatelliteFix, lambda message: setattr(message, "latitude", 91.0)),
        (PositionFix, lambda message: setattr(message.pose, "covariance", -np.eye(6).ravel())),
    ],
)
def test_a_malformed_message_is_refused(kind, damage):
    message = next(iter(STREAMS[kind].encode(EXAMPLES[kind], "antenna")))
    damage(message)
    with pytest.raises(CsilocError):
        STREAMS[kind].decode(message)


def test_a_pose_has_a_flat_ellipse_and_an_unknown_yaw():
    planar = np.array([[2.0, 0.5], [0.5, 1.0]])
    message = geometry.from_estimate(Estimate(T, 1.0, 2.0, planar, yaw=-2.5), "map")
    expected = np.zeros((6, 6))
    expected[:2, :2], expected[5, 5] = planar, math.pi**2 / 3
    np.testing.assert_array_equal(message.pose.covariance, expected.ravel())
    assert geometry.from_pose(message.pose.pose) == pytest.approx((1.0, 2.0, -2.5))


def test_nan_is_never_published():
    with pytest.raises(CsilocError):
        geometry.from_estimate(Estimate(T, 1.0, 2.0, np.full((2, 2), np.nan)), "map")


def test_map_to_odom_puts_the_odometry_on_the_estimate():
    transform = geometry.odometry_origin(Estimate(0, 5.0, 7.0, np.eye(2), math.pi), Pose.of(2.0, 0.0, math.pi / 2))
    assert (transform.translation.x, transform.translation.y) == pytest.approx((5.0, 5.0))
    assert (transform.rotation.z, transform.rotation.w) == pytest.approx((math.sqrt(0.5), math.sqrt(0.5)))
