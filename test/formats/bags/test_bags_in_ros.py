"""`ros2 bag play` publishes a bag's bytes as they are, so they must be what ROS itself reads and writes."""

import math
from array import array
from dataclasses import astuple

import numpy as np
import pytest

from csiloc_ros.formats.bags import typestore
from csiloc_ros.kinds import codecs
from csiloc_ros.measurements import CsiPacket, Imu, Odometry, PositionFix, Range, SatelliteFix, Scan

serialization = pytest.importorskip("rclpy.serialization")
pytest.importorskip("rosbags")


def ros_type(name):
    package, _, message = name.split("/")
    return getattr(pytest.importorskip(f"{package}.msg"), message)


def make(type_name, /, **fields):
    for name, value in fields.items():
        if isinstance(value, np.ndarray) and not name.endswith("covariance"):
            fields[name] = array(value.dtype.char, value.tobytes())
    return ros_type(type_name)(**fields)


@pytest.mark.parametrize(
    "measurement",
    [
        Scan(1.5, ("a", "bcd"), np.array([-50.5, -60.0]), np.array([0.0, 2.5])),
        CsiPacket(1.5, "a", math.nan, np.full((1, 2, 3), 1 - 2j, np.complex64), np.array([-2, 1, 2])),
        Range(1.5, "a", 2.5, "b"),
        Odometry(1.5, 1.0, 2.0, 0.0),
        Imu(1.5, (0.0, 0.1, 9.8), (0.0, 0.0, 0.5), None),
        SatelliteFix(1.5, 47.25, -8.5, 3.0),
        PositionFix(1.5, 1.0, 2.0, np.array([[2.0, 0.5], [0.5, 1.0]])),
    ],
    ids=lambda each: type(each).__name__,
)
def test_rclpy_and_rosbags_read_each_other(measurement):
    codec, store = codecs()[type(measurement)], typestore.typestore()
    [ours], [theirs] = (codec.encode(each, [measurement], "base_link") for each in (typestore.make, make))
    played = serialization.deserialize_message(bytes(store.serialize_cdr(ours, codec.type_name)), type(theirs))
    recorded = store.deserialize_cdr(serialization.serialize_message(theirs), codec.type_name)
    for message in (played, recorded):
        np.testing.assert_equal(astuple(codec.decode(message)[0]), astuple(measurement))
