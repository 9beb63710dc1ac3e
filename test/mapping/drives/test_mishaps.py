"""Drives that fail, and drives that must find their own place on a plan. All simulated."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from bench.failures import CLOCK, FAILURES
from csiloc_ros.maps.drive import Mark
from csiloc_ros.models.motion.mishaps import mended
from csiloc_ros.simulation.office import ROUND


@pytest.fixture(scope="module")
def run(world):
    return world.drive(ROUND, speed=0.5)


@pytest.fixture(scope="module")
def drive(run):
    marks = [Mark(*row) for row in np.c_[run.truth.t, run.truth.xy][::2500].tolist()]
    return csiloc.Drive("round", run.measurements("rssi", "odom"), marks)


def build(drives, run, given=None):
    """The site, what was found, and the root mean square of the survey's true error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", csiloc.InputWarning)
        site, found = csiloc.build_site(drives, given)
    scans = site.survey.rssi
    return site, found, np.sqrt(((scans.xy - run.truth.at(scans.t)) ** 2).sum(axis=1).mean())


@pytest.mark.parametrize(("failure", "word"), [("bump", "jumps"), ("slip", "slip"), ("frozen", "freezes")])
def test_a_mishap_is_named_and_the_promise_stays_true(drive, run, failure, word):
    _, found, error = build([replace(drive, log=FAILURES[failure].of(drive.log, np.random.default_rng(0)))], run)
    assert any(word in each and "round" in each and " s in" in each for each in found.problems)
    assert error < min(1.5, 2 * found.map_error)


def test_a_clock_that_steps_back_is_named_and_a_sound_drive_is_not(drive):
    assert "clock" in mended(CLOCK.of(drive.log, np.random.default_rng(0)))[1][0].what
    assert mended(drive.log)[1] == []


def test_a_robot_that_always_turns_between_two_messages_has_no_mishap():
    yaw = np.arange(200) // 40 * np.pi / 2
    points = np.cumsum(0.25 * np.exp(1j * yaw))
    assert mended(list(map(csiloc.Odometry, np.arange(200) / 2, points.real, points.imag, yaw)))[1] == []


def test_a_wrong_mark_is_left_out(drive, run):
    marks = [mark._replace(x=mark.x + 9 * (n == 2)) for n, mark in enumerate(drive.marks)]
    _, found, error = build([replace(drive, marks=marks)], run)
    assert error < 0.4
    assert any("contradicts the others" in each for each in found.problems)


def test_a_drive_that_is_given_twice_counts_once(drive, run):
    (site, once, _), (_, twice, _) = build([drive], run), build([drive, drive], run)
    assert twice.map_error == once.map_error
    again, found, _ = build([drive], run, site)
    assert (len(again.survey.rssi), "counts once" in found.problems[0]) == (len(site.survey.rssi), True)


def test_without_marks_the_laser_puts_a_drive_on_the_plan(world, run):
    log = world.sense(run, "laser").measurements("rssi", "odom", "laser")
    assert build([csiloc.Drive("round", log)], run, csiloc.Site(grid=world.grid))[2] < 0.15


def test_without_a_laser_its_path_does(world, drive, run):
    _, found, error = build([replace(drive, marks=())], run, csiloc.Site(grid=world.grid))
    assert error < min(0.7, 2 * found.map_error)


def test_a_path_that_fits_anywhere_is_refused(world):
    drive = csiloc.Drive("short", world.drive([(3, 5), (12, 5)], 0.4).measurements("rssi", "odom"))
    with pytest.raises(csiloc.CsilocError, match=r"short has no marks.*marks\.csv"):
        csiloc.build_site([drive], csiloc.Site(grid=world.grid))
