"""Never confidently wrong, whatever fails. Simulated; the same failures meet real recordings in test_real_sites.py."""

from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from bench.failures import FAILURES, LEFT_OUT
from bench.scoring import pooled
from csiloc_ros.evaluation.errors import track_errors

CORNERS = np.array([0, 20, 20 + 14j, 14j, 10 - 2j])
T = np.arange(0, 60, 0.2)
ANGLE = 0.15 * T
PATH = 10 + 7j + 5 * np.exp(1j * ANGLE)


def site_of(points):
    xyz = np.c_[points.real, points.imag, np.full(len(points), 1.2)]
    return csiloc.fit_site(anchors=csiloc.Anchors(np.arange(len(points)).astype(str), xyz))


def ranges(path=PATH, anchors=CORNERS, offsets=0.0):
    measured = abs(path[:, None] - anchors) + offsets + np.random.default_rng(0).normal(0, 0.05, (len(T), len(anchors)))
    return [csiloc.Range(T[i], str(j), metres) for (i, j), metres in np.ndenumerate(measured)]


def drive():
    told = zip(T, 5 * np.sin(ANGLE), 5 - 5 * np.cos(ANGLE), ANGLE, strict=True)
    return sorted([csiloc.Odometry(*each) for each in told] + ranges(), key=lambda each: each.t)


def tracked(log, anchors=CORNERS):
    tracker = csiloc.make_tracker(site_of(anchors))
    return list(csiloc.track_all(tracker, log)), tracker


def score(estimates, path=PATH, start=5):
    return pooled([track_errors(estimates, csiloc.Trajectory(T, np.c_[path.real, path.imag]), start)])


@pytest.mark.parametrize(
    ("failure", "named"),
    [
        ("frozen", {"odom"}),
        ("slip", {"odom"}),
        ("bump", {"odom"}),
        ("restart", {"odom"}),
        ("stuck", {"anchor 0"}),
        ("wild", set()),
    ],
)
def test_a_sensor_that_fails_is_named_and_does_little_harm(failure, named):
    (estimates, tracker), (without, _) = (
        tracked(each[failure].of(drive(), np.random.default_rng(0))) for each in (FAILURES, LEFT_OUT)
    )
    assert set(tracker.distrusted) == named
    assert score(estimates).mean < max(1.2 * score(without).mean, 0.1 * ("odom" in named)), "a third of the run"
    assert score(estimates).inside > 0.9
    assert score(estimates).misled < 0.04, "the instants at which it begins and ends"


def test_sound_sensors_are_not_named():
    assert tracked(drive())[1].distrusted == {}


def test_a_gap_in_the_odometry_keeps_the_heading():
    estimates, tracker = tracked([each for each in drive() if not (30 < each.t < 34 and type(each) is csiloc.Odometry)])
    after = next(each for each in estimates if each.t > 34.3)
    assert np.exp(1j * after.yaw) == pytest.approx(1j * np.exp(0.15j * after.t), abs=0.15)
    assert tracker.distrusted == {"odom": "it has gaps"}


def test_through_an_outage_the_pose_and_heading_are_kept_and_the_ellipse_grows():
    estimates, tracker = tracked([each for each in drive() if each.t < 30 or type(each) is csiloc.Odometry])
    before, last = next(each for each in estimates if each.t > 29), estimates[-1]
    assert score(estimates).worst < 0.6, "after 22 m without a radio"
    assert score(estimates).inside > 0.95
    assert np.trace(last.covariance) > 10 * np.trace(before.covariance)
    assert tracker.wheels.scale == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("seconds", "said"), [(3600, "3,600 s in the future"), (-30, "30 s in the past")])
def test_a_sensor_whose_clock_is_off_is_set_aside_and_named(seconds, said):
    tracker, estimates = csiloc.make_tracker(site_of(CORNERS)), []
    for each in drive():
        tracker.update(replace(each, t=each.t + seconds) if type(each) is csiloc.Odometry and each.t > 20 else each)
        estimates += filter(None, [tracker.estimate(each.t)] if getattr(each, "id", "") == "4" else [])
    assert tracker.distrusted["odom"] == f"it is stamped {said}"
    assert score(estimates).mean < 0.15
    assert score(estimates).misled < 0.02


def test_ranges_that_come_seconds_late_are_used_where_they_belong():
    tracker, estimates = csiloc.make_tracker(site_of(CORNERS)), []
    for each in sorted(drive(), key=lambda each: each.t + 3 * (type(each) is csiloc.Range)):
        tracker.update(each)
        estimates += filter(None, [tracker.estimate(each.t)] if type(each) is csiloc.Odometry else [])
    assert score(estimates, start=20).mean < 0.15, "the robot goes 2.25 m meanwhile"


def test_a_tag_far_outside_a_cluster_of_anchors_is_followed_as_by_a_tuned_kalman_filter():
    rack, path = np.array([0, 1.4, 1.4 + 1.3j, 1.3j]), 30 + 0.2 * T + 8j * np.sin(T / 6)
    log, peer = ranges(path, rack), csiloc.make_tracker(site_of(rack), csiloc.Settings(method="ekf", range_sigma=0.1))
    ours, theirs = score(tracked(log, rack)[0], path), score(list(csiloc.track_all(peer, log)), path)
    assert ours.mean < 1.1 * theirs.mean
    assert ours.inside >= 0.9


def test_ranges_that_are_all_short_by_different_amounts_leave_the_ellipse_true():
    assert score(tracked(ranges(offsets=np.array([-0.3, -0.7, -0.1, -0.8, -0.4])))[0]).inside >= 0.9


def test_asking_ahead_changes_nothing():
    tracker = csiloc.make_tracker(site_of(CORNERS))
    for each in (log := drive()[:600]):
        tracker.update(each)
        tracker.estimate(each.t + 0.1)
    assert tracker.estimate(20).xy.tolist() == tracked(log)[1].estimate(20).xy.tolist()


def test_saying_where_the_antenna_is_in_mid_run_keeps_the_heading():
    tracker = tracked(drive()[:900])[1]
    before = tracker.estimate(30)
    tracker.mount(0.02 + 0j)
    tracker.update(drive()[900])
    assert tracker.estimate(30).yaw == pytest.approx(before.yaw, abs=0.1)
    assert tracker.estimate(30).yaw_variance < 0.05


@pytest.mark.parametrize("floor", [None, 0])
def test_the_plan_chooses_between_mirror_images_whether_or_not_it_names_its_floor(floor):
    cells = np.zeros((100, 100), np.int8)
    cells[50:] = 100
    grid, wall = csiloc.OccupancyGrid(cells, 0.2, (-5.0, -10.0, 0.0)), site_of(np.array([0j, 3, 9])).anchors
    plans = {"grid": grid} if floor is None else {"plans": (csiloc.FloorPlan(floor, grid),)}
    heard = tuple(csiloc.Range(0, name, abs(5 - 2j - x)) for name, x in zip(wall.ids, wall.xyz[:, 0], strict=True))
    fix = csiloc.make_locator(csiloc.fit_site(anchors=wall, **plans)).locate(csiloc.RangeSet(0, heard))
    assert fix.xy == pytest.approx((5, -2), abs=0.15)
