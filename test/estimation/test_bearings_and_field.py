"""Angles of arrival and the magnetic field, in the simulated office."""

import math
from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.evaluation.errors import track_errors
from csiloc_ros.evaluation.expectation import expectation_lines
from csiloc_ros.evaluation.site_report import write_site_report
from csiloc_ros.maps.drive import Mark
from csiloc_ros.measurements import BearingSet
from csiloc_ros.simulation.motion import every, follow, headings
from csiloc_ros.simulation.office import DRIVE, ROUND
from csiloc_ros.simulation.senses import Steel

CORNERS, FACINGS = np.array([0, 8, 8 + 6j, 6j]), np.array([0.7, 2.4, -2.3, -0.8])
LAPS = [(1, 1), (7, 1), (7, 3), (1, 3), (1, 5), (7, 5)]


def locators(count=4, askew=0.0):
    xyz = np.c_[CORNERS.real, CORNERS.imag, np.full(4, np.nan)]
    return csiloc.Anchors(np.array(list("abcd")), xyz, yaw=FACINGS + askew).take(np.arange(count))


def measured_by_locators(path):
    rng, angles = np.random.default_rng(0), np.angle((path.xy @ (1, 1j))[:, None] - CORNERS) - FACINGS
    angles = np.angle(np.exp(1j * (angles + rng.normal(0, np.where(rng.random(angles.shape) < 0.1, 2, 0.05)))))
    return [
        csiloc.Bearing(t, *each)
        for t, row in zip(path.t, angles, strict=True)
        for each in zip("abcd", row, strict=True)
    ]


def tracked(site, log, truth):
    return track_errors(list(csiloc.track_all(csiloc.make_tracker(site), log)), truth, log[0].t + 5)


def test_locators_track_a_tag_through_reflections():
    path = every(0.25, follow(LAPS, 0.5))
    result = tracked(csiloc.fit_site(anchors=locators()), measured_by_locators(path), path)
    assert result.distance.mean() < 0.6
    assert result.inside_95.mean() > 0.85


def test_a_drive_shows_how_locators_hang_and_places_an_unlisted_one(tmp_path):
    path = every(0.25, follow(LAPS, 0.5))
    marks = [Mark(t, *xy) for t, xy in zip(path.t, path.xy, strict=True)]
    drive = csiloc.Drive("laps", measured_by_locators(path), marks)
    csiloc.write_site(tmp_path / "s.csiloc", csiloc.build_site([drive], csiloc.fit_site(anchors=locators(3, 0.3)))[0])
    found = csiloc.read_site(tmp_path / "s.csiloc").known_anchors
    assert found.yaw == pytest.approx(FACINGS, abs=0.06)
    assert found.xyz[3, :2] == pytest.approx((0, 6), abs=0.3)


def test_an_array_on_the_robot_tells_its_heading_at_a_standstill():
    site = csiloc.fit_site(anchors=replace(locators(), yaw=None))
    azimuths = np.angle((CORNERS - (3 + 2j)) * np.exp(-2j))
    heard = tuple(csiloc.Bearing(0, *each) for each in zip("abcd", azimuths, strict=True))
    fix = csiloc.make_locator(site).locate(BearingSet(0, heard))
    assert (fix.x, fix.y) == pytest.approx((3, 2), abs=0.4)
    assert (fix.yaw, fix.yaw_variance < 0.1) == (pytest.approx(2, abs=0.1), True)
    places = np.mgrid[-3:12, -3:9].reshape(2, -1).T.astype(float)
    drawn = csiloc.make_locator(site).log_likelihood(BearingSet(0, heard), places, np.zeros(len(places), int))
    assert places[drawn.argmax()].tolist() == [3, 2]


def test_an_array_and_wheels_follow_a_drive(world):
    run = world.sense(world.drive(DRIVE), "bearings")
    result = tracked(csiloc.fit_site(anchors=world.access_points), run.measurements("odom", "bearings"), run.truth)
    assert result.distance.mean() < 0.5
    assert result.inside_95.mean() > 0.85


def test_degrees_in_a_column_of_radians_are_noticed(tmp_path):
    (log := tmp_path / "b.csv").write_text("t,id,azimuth\n" + "".join(f"{n},a,{n * 10 - 60}\n" for n in range(12)))
    with pytest.warns(csiloc.InputWarning, match="deg"):
        assert csiloc.read_logs([log])[0].azimuth == pytest.approx(-math.pi / 3)


def site_from_laps(world, repeats):
    drives = []
    for lap, speed in enumerate((0.5, 0.6)):
        run = world.sense(world.drive(ROUND, speed), "magnetic")
        if not repeats:
            steel, rng = Steel(np.random.default_rng(lap)), np.random.default_rng(0)
            points = run.truth.at(t := np.array([each.t for each in run.logs["magnetic"]])) @ (1, 1j)
            run.logs["magnetic"] = [
                steel.read(at, point + 40 * (at // 30), 0, rng) for at, point in zip(t, points, strict=True)
            ]
        poses = np.c_[run.truth.t, run.truth.xy, headings(run.truth)][::400].tolist()
        drives.append(csiloc.Drive(str(lap), run.measurements("rssi", "odom", "magnetic"), [Mark(*e) for e in poses]))
    return csiloc.build_site(drives)[0]


def test_the_field_holds_a_track_that_has_no_more_radio_whatever_the_offset(world, tmp_path):
    csiloc.write_site(tmp_path / "s.csiloc", site_from_laps(world, repeats=True))
    site, run = csiloc.read_site(tmp_path / "s.csiloc"), world.sense(world.drive(DRIVE), "magnetic")
    log = [
        e for e in run.measurements("rssi", "odom", "magnetic") if type(e) is not csiloc.Scan or e.t < run.truth.t[150]
    ]
    offset = [replace(e, mz=e.mz + 2) if isinstance(e, csiloc.MagneticField) else e for e in log]
    with_it, without = tracked(site, offset, run.truth), tracked(replace(site, magnetic=None), log, run.truth)
    assert with_it.distance[-20:].mean() < min(1.0, without.distance[-20:].mean() / 2)
    write_site_report(tmp_path / "site.html", site)
    assert "Strength of the magnetic field" in (tmp_path / "site.html").read_text()


def test_a_field_that_does_not_repeat_is_found_out(world):
    assert "not used" in " ".join(expectation_lines(site_from_laps(world, repeats=False)))
