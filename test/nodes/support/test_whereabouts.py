import math

import pytest

from csiloc_ros.nodes.support.surveying.whereabouts import (
    MEMORY,
    History,
    Pose,
    Spots,
    TopicPoses,
    Waypoints,
)


def test_poses_are_interpolated_the_short_way_round_and_not_across_an_outage():
    history = History()
    for t, x, yaw in ((0, 0, 3.0), (1, 2, -3.0), (20, 9, 0), (40, 9.2, 0)):
        history.add(t, Pose.of(x, 0, yaw))
    assert history.at(0.5) == pytest.approx(Pose.of(1, 0, math.pi))
    assert history.at(10) is None
    assert history.at(30).position == pytest.approx(9.1), "standing still"
    assert history.at(41) is None


def test_a_history_stays_short_and_forgets_a_lap_that_ended():
    history = History()
    for t in range(1000):
        history.add(t, Pose(t))
    assert len(history.stamps) <= MEMORY + 2
    history.add(0, Pose(7))
    assert (history.at(0), history.at(999)) == (Pose(7), None)


def test_the_last_pose_of_a_topic_holds_while_its_publisher_lives():
    poses = TopicPoses()
    poses.add(0, Pose(3))
    assert poses.at(600) == Pose(3)
    poses.expire()
    assert poses.at(600) is None


def test_odometry_carries_a_pose_on_but_not_far():
    poses = TopicPoses()
    poses.add(0, Pose.of(5, 5, math.pi / 2))
    for t in range(5):
        poses.odometry.add(t, Pose.of(100 + t, 0))
    assert poses.at(1.5).position == pytest.approx(5 + 6.5j)
    assert poses.at(3) is None


def test_a_spot_lasts_for_its_dwell_or_until_the_next_click():
    spots = Spots(dwell=10)
    spots.add(0, Pose(1))
    spots.add(4, Pose(2))
    assert [spots.at(t) for t in (-1, 3, 5, 15)] == [None, Pose(1), Pose(2), None]


def test_a_leg_waits_for_its_end_but_not_for_ever():
    walk = Waypoints()
    walk.add(0, Pose(0))
    assert walk.is_open(5, now=6)
    assert not walk.is_open(5, now=MEMORY + 1)
    assert not walk.is_open(1e9, now=6), "a stamp from another clock would hold up all the rest"
    walk.add(20, Pose(20))
    assert (walk.is_open(5, now=20), walk.at(5).position) == (False, 5)
