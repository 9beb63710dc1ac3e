import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from csiloc_ros.formats.tf.buffer import Buffer, Transform, one_antenna
from csiloc_ros.formats.tf.poses import Pose


def matrix(shift, turn):
    return np.block([[turn.as_matrix(), np.reshape(shift, (3, 1))], [0, 0, 0, 1]])


@pytest.mark.parametrize("seed", range(5))
def test_a_lookup_across_the_tree_agrees_with_scipy(seed):
    rng, buffer, between = np.random.default_rng(seed), Buffer(), {}
    for parent, child in ("ab", "bc", "ad", "de"):
        shifts, turns = rng.normal(size=(2, 3)), Rotation.from_quat(rng.normal(size=(2, 4)))
        for t in (0, 1):
            buffer.add(Transform(parent, child, t, Pose(*shifts[t], *turns[t].as_quat())), hold=0.5)
        between[child] = matrix([0.7, 0.3] @ shifts, Slerp([0, 1], turns)(0.3))
    pose = buffer.lookup("c", "e", 0.3)
    expected = np.linalg.inv(between["b"] @ between["c"]) @ between["d"] @ between["e"]
    np.testing.assert_allclose(matrix(pose[:3], Rotation.from_quat(pose.rotation)), expected, atol=1e-9)
    assert buffer.lookup("c", "e", 1.4) == buffer.lookup("c", "e")
    assert buffer.lookup("c", "e", 1.6) is buffer.lookup("c", "elsewhere") is None


@pytest.mark.parametrize(
    ("base", "frame", "body", "place"),
    [
        ("base_link", "mast", "", 0.5),
        ("base_link", "bumper", "", 1.9),
        ("base_link", "mast", "base_footprint", 0.6),
        ("mast", "base_link", "", 0),
        ("mast", "base_link", "base_link", 0.5),
        ("base_link", "wall", "", 0),
        ("base_link", "unknown", "unknown too", 0),
    ],
)
def test_an_antenna_is_where_its_frame_is_fixed_to_the_robot(base, frame, body, place):
    buffer = Buffer()
    buffer.add(Transform("odom", "base_footprint", 0, Pose(7)), hold=1)
    fixed = {"base_link": ("base_footprint", 0.1), "bumper": ("base_footprint", 2), "mast": ("base_link", 0.5)}
    for child, (parent, x) in (fixed | {"wall": ("odom", 30)}).items():
        buffer.add(Transform(parent, child, 0, Pose(x), is_static=True), hold=1)
    assert buffer.antenna(base, frame, body) == pytest.approx(place)


def test_of_several_radios_the_middle_of_the_tags_counts():
    places = {"wifi": 5, "left": 1 + 1j, "right": 1 - 1j}
    assert one_antenna({"wifi": False, "left": True, "right": True}, places.get) == 1
    assert one_antenna({"wifi": False, "left": False}, places.get) == 5
