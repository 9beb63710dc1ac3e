import math
from array import array
from dataclasses import astuple

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from rclpy.serialization import deserialize_message, serialize_message

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import (
    Bearing,
    BodyState,
    CsiPacket,
    Estimate,
    Imu,
    LaserScan,
    MagneticField,
    Odometry,
    PositionFix,
    Pressure,
    Range,
    SatelliteFix,
    Scan,
)
from csiloc_ros.nodes.support import geometry
from csiloc_ros.nodes.support.streams import STREAMS
from csiloc_ros.signals.geodesy import Datum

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
    Bearing: [Bearing(T, "a", -1.5, 0.25), Bearing(T + 0.1, "b", 3.0)],
    LaserScan: [LaserScan(T, np.array([1.5, np.nan, 4.0], np.float32), -0.5, 0.25, 12.0)],
    MagneticField: [MagneticField(T, 0.0, 0.0, -32.0)],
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


def test_a_level_of_127_is_no_level():
    scans = [Scan(T, ("a", "b"), np.array(levels), np.zeros(2)) for levels in ([127.0, -50.0], [127.0, -127.0])]
    some, none = map(STREAMS[Scan].decode, STREAMS[Scan].encode(scans, "antenna"))
    assert (some[0].ids, some[0].rssi.tolist(), none) == (("b",), [-50], [])


def test_a_disowned_rate_of_turn_is_not_used():
    (message,) = STREAMS[Imu].encode(EXAMPLES[Imu][:1], "imu")
    message.angular_velocity_covariance[0], message.angular_velocity.x = -1, math.nan
    assert STREAMS[Imu].decode(message)[0].angular_velocity == (0, 0, 0)


def test_navsat_transform_is_given_a_finite_altitude():
    assert geometry.to_navsat(Estimate(T, 1.0, 2.0, np.eye(2)), Datum(47.0, 8.0), "base_link").altitude == 0
