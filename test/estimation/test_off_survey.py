"""What was not surveyed, or was heard before, must not mislead. On the simulated office."""

import cmath
import json
from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.evaluation.errors import track_errors
from csiloc_ros.formats.wheels import keep_wheels, recall_wheels
from csiloc_ros.maps.survey import RssiReadings
from csiloc_ros.simulation.motion import headings
from csiloc_ros.simulation.office import DRIVE


@pytest.fixture(scope="module")
def drive(world):
    return world.drive(DRIVE)


@pytest.fixture(scope="module")
def readings(world):
    return world.survey().rssi


def rows(readings, which):
    return RssiReadings(**{name: column[which] for name, column in vars(readings).items()})


def drifting(log, drift, scale):
    """With odometry that misses a bend of `drift` rad/m, and reports 1 m for `scale`."""
    last, point, turn = None, 0j, 0.0
    for each in log:
        if isinstance(each, csiloc.Odometry):
            shift, last = complex(each.x - (last or each).x, each.y - (last or each).y) / scale, each
            turn -= drift * abs(shift)
            point += shift * cmath.rect(1, turn)
            each = csiloc.Odometry(each.t, point.real, point.imag, each.yaw + turn)
        yield each


def test_beyond_the_survey_a_robot_coasts_says_so_and_rejoins_without_a_jump(readings, drive):
    site = csiloc.fit_site(csiloc.Survey(rows(readings, readings.xy[:, 0] < 14)))
    tracker, estimates, astray = csiloc.make_tracker(site), [], []
    for estimate in csiloc.track_all(tracker, drive.measurements("rssi", "odom")):
        if estimate.t > drive.truth.t[0] + 15:
            estimates.append(estimate)
            astray.append(tracker.off_survey)
    x, errors = drive.truth.at(np.array([each.t for each in estimates]))[:, 0], track_errors(estimates, drive.truth)
    assert errors.distance.max() < 3.5, "the survey is up to 6 m away"
    assert errors.inside_95.mean() > 0.85
    assert np.linalg.norm(np.diff([each.xy for each in estimates], axis=0), axis=1).max() < 1.5
    assert np.mean(astray, where=x < 12) < 0.2 < 0.8 < np.mean(astray, where=x > 19)


def test_repeats_of_a_cached_scan_do_not_shrink_the_ellipse(fitted_office, drive):
    first = drive.logs["rssi"][0]
    scan = csiloc.Scan(0, first.ids[:5], first.rssi[:5], np.zeros(5))
    estimates = list(csiloc.track_all(csiloc.make_tracker(fitted_office), [replace(scan, t=t) for t in range(30)]))
    assert np.trace(estimates[-1].covariance) >= np.trace(estimates[0].covariance)


def test_beacons_beside_wifi_get_a_map_of_their_own(readings):
    beacons = rows(readings, np.isin(readings.id, np.unique(readings.id)[:2]))
    beacons = replace(beacons, t=beacons.t + 0.1 + np.linspace(0, 0.1, len(beacons)), id=np.char.add("b", beacons.id))
    both = RssiReadings(**{name: np.r_[column, vars(beacons)[name]] for name, column in vars(readings).items()})
    site = csiloc.fit_site(csiloc.Survey(rows(both, np.argsort(both.t, kind="stable"))))
    assert [set(model.map.radios.ids) for model in site.rssi_models] == [set(readings.id), set(beacons.id)]

    near = beacons.rssi.argmax()
    fix = csiloc.make_locator(site).locate(csiloc.Scan(0, (beacons.id[near],), beacons.rssi[[near]], np.zeros(1)))
    assert np.linalg.norm(fix.xy - beacons.xy[near]) < 4


def test_wheels_that_are_kept_give_the_next_run_a_better_start(fitted_office, drive, tmp_path):
    log, file, runs = list(drifting(drive.measurements("rssi", "odom"), 0.025, 1.04)), tmp_path / "wheels.json", []
    start = csiloc.Estimate(
        log[0].t, *drive.truth.xy[0], 1e-4 * np.eye(2), yaw=headings(drive.truth)[0], yaw_variance=1e-4
    )
    blind = [start, *(each for each in log[: len(log) // 4] if isinstance(each, csiloc.Odometry))]
    for measurements in (blind, log, blind):
        recall_wheels(file, tracker := csiloc.make_tracker(replace(fitted_office, grid=None)))  # walls would guide it
        last = list(csiloc.track_all(tracker, measurements))[-1]
        runs.append(np.linalg.norm(last.xy - drive.truth.at(np.array([last.t]))))
        keep_wheels(file, tracker)
        assert file.exists() == (len(runs) > 1)
    assert json.loads(file.read_text())["drift"] == pytest.approx(0.025, abs=0.008)
    assert runs[2] < runs[0] / 2


@pytest.mark.parametrize("text", ["{", "[]", '{"scale": 1}', '{"scale": NaN}', '{"scale": -1}'])
def test_a_file_that_holds_no_wheels_is_refused_and_left_alone(fitted_office, tmp_path, text):
    (file := tmp_path / "wheels.json").write_text(text)
    with pytest.raises(csiloc.FileError, match="delete this one"):
        recall_wheels(file, csiloc.make_tracker(fitted_office))
    assert file.read_text() == text
