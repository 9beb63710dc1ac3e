"""On the simulated office. The figures on real recordings are in test_real_sites.py."""

import math
from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.evaluation.errors import track_errors
from csiloc_ros.maps.survey import RssiReadings
from csiloc_ros.simulation.motion import every, follow, headings
from csiloc_ros.simulation.office import DRIVE, WALK


@pytest.fixture(scope="module")
def drive(world):
    return world.drive(DRIVE)


def track(site, log, **settings):
    tracker = csiloc.make_tracker(site, csiloc.Settings(**{"particles": 1000, **settings}))
    return list(csiloc.track_all(tracker, sorted(log, key=lambda each: each.t)))


def errors(site, log, truth, settling=5):
    return track_errors(track(site, log), truth, truth.t[0] + settling)


def test_there_is_no_estimate_before_the_first_radio_measurement(fitted_office, drive):
    assert track(fitted_office, drive.logs["odom"][:50]) == []


def test_odometry_halves_the_error_and_gives_the_heading(fitted_office, drive):
    estimates = track(fitted_office, drive.measurements("rssi", "odom"))
    with_wheels = track_errors(estimates, drive.truth)
    assert with_wheels.distance.mean() < errors(fitted_office, drive.logs["rssi"], drive.truth).distance.mean() / 2
    assert with_wheels.inside_95.mean() > 0.85
    assert estimates[0].yaw_variance > 3
    assert estimates[-1].yaw_variance < 0.05
    assert math.remainder(estimates[-1].yaw - headings(drive.truth)[-1], math.tau) == pytest.approx(0, abs=0.2)


def test_steps_help_a_walker(world, fitted_office):
    walk = world.walk(WALK)
    alone, stepped = (errors(fitted_office, walk.measurements("rssi", *imu), walk.truth) for imu in ((), ("imu",)))
    assert stepped.distance.mean() < 0.8 * alone.distance.mean()


def test_later_input_never_changes_an_earlier_estimate_and_asking_changes_nothing(fitted_office, drive):
    log = drive.measurements()[:900]
    whole, part = track(fitted_office, log), track(fitted_office, log[:500])[:-1]
    assert [(each.t, each.x, each.y) for each in part] == [(each.t, each.x, each.y) for each in whole[: len(part)]]
    unasked = csiloc.make_tracker(fitted_office, csiloc.Settings(particles=1000))
    for measurement in log:
        unasked.update(measurement)
    assert unasked.estimate(whole[-1].t).x == whole[-1].x != track(fitted_office, log, seed=1)[-1].x


@pytest.mark.parametrize("before_odometry", [True, False])
def test_an_initial_pose_is_carried_on_by_odometry_alone(fitted_office, before_odometry):
    pose = csiloc.Estimate(-0.1 if before_odometry else 0.01, 2, 5, 1e-4 * np.eye(2), yaw=0.0, yaw_variance=1e-3)
    odometry = [csiloc.Odometry(t, 7, -3 + t, math.pi / 2) for t in np.arange(0, 3.01, 0.1)]
    last = track(fitted_office, [pose, *odometry])[-1]
    assert (last.x, last.y, last.yaw) == pytest.approx((5, 5, 0), abs=0.1)


def test_a_wrong_initial_pose_is_given_up(fitted_office, drive):
    wrong = csiloc.Estimate(drive.truth.t[0] + 0.1, 21, 14, 0.01 * np.eye(2), 0.0, 0.01)
    assert errors(fitted_office, [wrong, *drive.measurements("rssi", "odom")], drive.truth, 15).distance.max() < 2


@pytest.mark.parametrize("fault", ["resets", "stops"])
def test_odometry_that_fails_on_the_way_is_survived(fitted_office, drive, fault):
    early, late = drive.logs["odom"][:500], drive.logs["odom"][500:]
    late = [replace(each, x=each.x + 100) for each in late] if fault == "resets" else []
    assert errors(fitted_office, drive.logs["rssi"] + early + late, drive.truth).distance.mean() < 1.5


def test_a_day_of_silence_gives_a_minute_of_estimates_and_then_tracking_resumes(fitted_office, drive):
    scans = drive.logs["rssi"]
    estimates = track(fitted_office, [replace(each, t=each.t - 86400) for each in scans] + scans)
    assert len(estimates) < 2000
    assert track_errors(estimates, drive.truth, scans[0].t + 10).distance.mean() < 2


def test_scans_that_fit_nowhere_are_reported(fitted_office, drive):
    def mismatch(scans):
        tracker = csiloc.make_tracker(fitted_office, csiloc.Settings(particles=200))
        for scan in scans:
            tracker.update(scan)
        return tracker.mismatch

    rng = np.random.default_rng(0)
    assert mismatch(drive.logs["rssi"]) < 0.2
    assert mismatch(replace(each, rssi=rng.permutation(each.rssi)) for each in drive.logs["rssi"]) > 0.5


def test_the_floor_follows_the_radios(world, drive):
    ground = world.survey(spacing=2, repeats=2).rssi
    upstairs = replace(ground, t=ground.t + 1e4, floor=ground.floor + 3, id=np.char.add(ground.id, "'"))
    both = RssiReadings(*map(np.concatenate, zip(vars(ground).values(), vars(upstairs).values(), strict=True)))
    site, scans = csiloc.fit_site(csiloc.Survey(both, has_floors=True)), drive.logs["rssi"]
    estimates = track(site, scans[:25] + [replace(s, ids=tuple(f"{name}'" for name in s.ids)) for s in scans[25:]])
    assert {each.floor for each in estimates if each.t < scans[25].t} == {0}
    assert {each.floor for each in estimates if each.t > scans[28].t} == {3}


def test_anchors_alone_are_enough_for_rssi_at_any_transmit_power(world, drive):
    site = csiloc.fit_site(grid=world.grid, anchors=world.access_points)
    from_centre = np.linalg.norm(drive.truth.xy - (12, 8), axis=1).mean()
    for shift in (0, -20):
        scans = [replace(each, rssi=each.rssi + shift) for each in drive.logs["rssi"]]
        assert errors(site, scans, drive.truth).distance.mean() < 0.6 * from_centre


@pytest.mark.parametrize(("anchor", "receiver"), [(0, 0), (5, 0), (-5, 0), (0, 4), (0, -7), (0, 20)])
def test_ranges_survive_offsets(world, anchor, receiver):
    walk, first = world.walk(WALK, speed=0.7), world.access_points.ids[2]
    ranges = [replace(r, range=r.range + receiver + anchor * (r.id == first)) for r in walk.logs["ranges"]]
    settling = 30 if 0 < receiver < 10 else 5  # from one place, a few metres too many may just be blocked paths
    result = errors(csiloc.fit_site(anchors=world.access_points), ranges, walk.truth, settling)
    assert result.distance.mean() < (1.8 if anchor < 0 else 1.2)  # beside a short range, the others seem blocked
    assert result.inside_95.mean() > 0.8


@pytest.mark.parametrize("differences", [False, True])
def test_precise_hardware_gives_a_precise_track(differences):
    corners = np.array([(0, 0), (10, 0), (10, 8), (0, 8), (5, 0)])
    site = csiloc.fit_site(anchors=csiloc.Anchors(np.array(list("abcde")), np.c_[corners, np.full(5, 1.2)]))
    path, log = every(0.1, follow([(2, 2), (8, 2), (8, 6), (2, 6)], 0.5)), []
    ranges = np.linalg.norm(path.xy[:, None] - corners, axis=2) + np.random.default_rng(0).normal(
        0, 0.05, (len(path), 5)
    )
    for t, row in zip(path.t, ranges, strict=True):
        log += [
            csiloc.Range(t, name, r - row[0] * differences, "a" * differences)
            for name, r in zip("bcde", row[1:], strict=True)
        ]
    result = errors(site, log, path)
    assert result.distance.mean() < 0.25
    assert result.inside_95.mean() > 0.85


def test_a_walk_out_of_the_building_and_back_is_one_track(world, fitted_office):
    walk = world.walk([(12, 5), (23, 5), (60, 5), (60, 11), (23, 11), (12, 11)])
    path, rng = every(1.0, walk.truth, delay=0.5), np.random.default_rng(0)
    noisy = zip(path.t, path.xy + rng.normal(0, 2, path.xy.shape), path.xy[:, 0] > 26, strict=True)
    satellites = [csiloc.PositionFix(t, *xy, 4 * np.eye(2)) for t, xy, outdoors in noisy if outdoors]
    log, results = sorted([*walk.measurements("rssi", "imu"), *satellites], key=lambda each: each.t), []
    for seed in range(3):
        tracker = csiloc.make_tracker(fitted_office, csiloc.Settings(seed=seed))
        results.append(track_errors(list(csiloc.track_all(tracker, log)), walk.truth, walk.truth.t[0] + 5))
    assert np.median([each.distance.mean() for each in results]) < 2
    assert np.median([each.distance.max() for each in results]) < 6
