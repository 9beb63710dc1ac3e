from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.evaluation.errors import fix_errors
from csiloc_ros.maps.survey import RangeReadings, RssiReadings
from csiloc_ros.simulation.motion import every, follow
from csiloc_ros.simulation.office import DRIVE


def located(site, log, truth):
    return fix_errors(list(csiloc.locate_all(csiloc.make_locator(site), log, csiloc.Settings())), truth)


def ranges_from(anchors, xy, extra=0.0):
    ranges = np.linalg.norm(anchors.xyz[:, :2] - xy, axis=1) + extra
    return csiloc.RangeSet(0, tuple(csiloc.Range(0, *each) for each in zip(anchors.ids, ranges, strict=True)))


def anchors_at(*points):
    return csiloc.Anchors(np.array(list("abcdefgh"[: len(points)])), np.c_[points, np.full(len(points), np.nan)])


def test_build_predicts_the_error_that_a_run_then_has(world, fitted_office):
    run = world.drive(DRIVE)
    errors = located(fitted_office, run.logs["rssi"], run.truth)
    assert errors.distance.mean() == pytest.approx(fitted_office.rssi.calibration.trials.error.mean(), rel=0.35)
    assert errors.distance.mean() < 2
    assert errors.inside_95.mean() > 0.85


def test_another_receivers_offset_and_new_transmitters_change_little(world, fitted_office):
    run = world.drive(DRIVE)
    other = [csiloc.Scan(s.t, (*s.ids, "new"), np.r_[s.rssi - 8, -40], np.r_[s.age, 0]) for s in run.logs["rssi"]]
    clean, shifted = (located(fitted_office, log, run.truth).distance.mean() for log in (run.logs["rssi"], other))
    assert shifted < 1.3 * clean


def test_a_scan_of_strangers_gets_the_whole_site_as_its_uncertainty(fitted_office):
    fix = csiloc.make_locator(fitted_office).locate(csiloc.Scan(3, ("?",), np.array([-50.0]), np.zeros(1)))
    assert fix.xy == pytest.approx((12, 8), abs=1.5)
    assert np.sqrt(np.diag(fix.covariance)) == pytest.approx(np.array([24, 16]) / 12**0.5, rel=0.3)


@pytest.mark.parametrize("spots", [1, 2, 3, 7])
@pytest.mark.parametrize("transmitters", [1, 4])
def test_the_smallest_surveys_give_a_usable_site(spots, transmitters):
    x, radio = np.indices((spots, transmitters)).reshape(2, -1)
    levels = -50.0 - 6 * np.abs(x - radio)
    columns = 10.0 * x, np.c_[3.0 * x, 0 * x], 0 * x, np.full(len(x), ""), radio.astype(str), levels, 0.0 * x
    site = csiloc.fit_site(csiloc.Survey(RssiReadings(*columns)))
    scan = csiloc.Scan(0, tuple(radio[x == 0].astype(str)), levels[x == 0], np.zeros(transmitters))
    fix, tracker = csiloc.make_locator(site).locate(scan), csiloc.make_tracker(site)
    for estimate in (fix, *csiloc.track_all(tracker, [scan, replace(scan, t=1)])):
        assert estimate.xy @ np.linalg.solve(estimate.covariance, estimate.xy) < 6
        assert np.linalg.eigvalsh(estimate.covariance).min() > 0


def test_a_site_needs_something_to_be_made_of():
    with pytest.raises(csiloc.CsilocError, match="a survey"):
        csiloc.fit_site()


def test_one_blocked_path_does_not_pull_a_range_fix():
    anchors = anchors_at((0, 0), (20, 0), (20, 20), (0, 20), (10, 0))
    fix = csiloc.make_locator(csiloc.fit_site(anchors=anchors)).locate(ranges_from(anchors, (6, 7), [0, 0, 12, 0, 0]))
    assert fix.xy == pytest.approx((6, 7), abs=0.6)


@pytest.mark.parametrize("points", [[(0, 0)], [(0, 0), (20, 0)], [(0, 0), (10, 0), (20, 0)]])
def test_too_few_or_collinear_anchors_give_an_ellipse_that_holds_both_mirror_images(points):
    anchors = anchors_at(*points)
    fix = csiloc.make_locator(csiloc.fit_site(anchors=anchors)).locate(ranges_from(anchors, (6, 7)))
    assert anchors.are_collinear
    for image in ((6, 7), (6, -7)):
        assert (fix.xy - image) @ np.linalg.solve(fix.covariance, fix.xy - image) < 6


def test_a_survey_of_ranges_places_an_unlisted_anchor_and_measures_offsets():
    anchors = anchors_at((0, 0), (20, 0), (12, 15))
    xy = np.random.default_rng(0).uniform(0, 20, (60, 2)).repeat(3, axis=0)
    ranges = np.linalg.norm(xy - np.tile(anchors.xyz[:, :2], (60, 1)), axis=1) + np.tile([0, -4, 7], 60)
    survey = RangeReadings(np.arange(180.0), xy, np.zeros(180, int), np.full(180, ""), np.tile(anchors.ids, 60), ranges)
    site = csiloc.fit_site(csiloc.Survey(ranges=survey), anchors=anchors_at((0, 0), (20, 0)))
    assert site.ranging.anchors.xyz[2, :2] == pytest.approx((12, 15), abs=0.01)
    assert site.ranging.offsets == pytest.approx([0, -4, 7], abs=0.01)
    fix = csiloc.make_locator(site).locate(ranges_from(anchors, (9, 5), [0, -4, 7]))
    assert fix.xy == pytest.approx((9, 5), abs=0.5)


def test_searching_a_third_of_the_cells_costs_no_accuracy(world, fitted_office, monkeypatch):
    run = world.drive(DRIVE)
    whole = located(fitted_office, run.logs["rssi"], run.truth)
    monkeypatch.setattr("csiloc_ros.models.sensors.fingerprint.fix._MANY_CELLS", 0)
    third = located(replace(fitted_office, rssi=replace(fitted_office.rssi)), run.logs["rssi"], run.truth)
    assert third.distance.mean() != whole.distance.mean()
    assert third.distance.mean() == pytest.approx(whole.distance.mean(), rel=0.03)


def test_many_laps_of_one_route_do_not_mistake_fading_for_the_map(world):
    laps = [every(0.2, follow([(2, 5), (22, 5)], 0.5, start=100 * lap), delay=0.013 * lap) for lap in range(12)]
    route = csiloc.Trajectory(np.concatenate([lap.t for lap in laps]), np.concatenate([lap.xy for lap in laps]))
    scans = world.radio.scans(route, np.random.default_rng(0))
    t = np.array([scan.t for scan in scans for _ in scan.ids])
    ids, levels = np.concatenate([scan.ids for scan in scans]), np.concatenate([scan.rssi for scan in scans])
    readings = RssiReadings(t, route.at(t), np.zeros(len(t), int), np.full(len(t), ""), ids, levels, 0 * t)
    site = csiloc.fit_site(csiloc.Survey(readings))
    assert site.rssi.map.scales.level_length > 0.5

    beside = every(0.2, follow([(3, 5.5), (21, 5.5)], 0.5))
    errors = located(site, world.radio.scans(beside, np.random.default_rng(1)), beside)
    assert errors.distance.mean() < 1
    assert errors.inside_95.mean() > 0.85, "half a metre off the route, a fix must be unsure"
