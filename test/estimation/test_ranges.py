"""Precise radios, simulated: what a user of UWB expects with no setting."""

import cmath
from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.evaluation.errors import fix_errors, track_errors

HALL = np.array([(0, 0, 0.3), (10, 0, 2.8), (10, 8, 0.3), (0, 8, 2.8), (5, 0, 2.0), (5, 8, 1.0)])
BUNCH = np.array([(-3, 3, 1.2), (-3, 5, 1.2), (-4.5, 3, 1.2), (-4.5, 5, 1.2)])
T = np.arange(0, 40, 0.1)


def site_of(xyz):
    return csiloc.fit_site(anchors=csiloc.Anchors(np.arange(len(xyz)).astype(str), np.array(xyz, float)))


def circle(speed=0.5, z=1.2):
    return np.c_[5 + 3 * np.cos(speed * T / 3), 4 + 3 * np.sin(speed * T / 3), z + 0 * T]


def ranges(path, anchors, noise=0.05, scale=1.0, offsets=0.0, tag="", reach=np.inf):
    true = np.linalg.norm(path[:, None] - anchors, axis=2)
    measured = scale * true + offsets + np.random.default_rng(len(tag)).normal(0, noise, true.shape)
    return [csiloc.Range(T[i], str(j), measured[i, j], tag=tag) for i, j in np.argwhere(true < reach)]


def tracked(anchors, log, **settings):
    tracker = csiloc.make_tracker(site_of(anchors), csiloc.Settings(**settings))
    return list(csiloc.track_all(tracker, sorted(log, key=lambda each: each.t)))


def errors(anchors, log, path, start=5, **settings):
    return track_errors(tracked(anchors, log, **settings), csiloc.Trajectory(T, path[:, :2]), start)


@pytest.mark.parametrize("noise", [0.02, 0.2, 2.0])
def test_the_error_follows_the_radios_noise(noise):
    result = errors(HALL, ranges(circle(), HALL, noise), circle())
    assert result.distance.mean() < 0.03 + 0.5 * noise
    assert result.inside_95.mean() > 0.88


def test_a_common_scale_and_offset_and_one_anchors_delay_are_learned():
    log = ranges(circle(), HALL, scale=1.07, offsets=np.array([0.5, 0.5, 0.8, 0.5, 0.5, 0.5]))
    assert errors(HALL, log, circle(), start=25).distance.mean() < 0.08


def test_a_path_that_is_blocked_for_a_while_does_not_pull():
    log = [replace(r, range=r.range + 1.5 * (r.id == "2" and 10 < r.t < 30)) for r in ranges(circle(), HALL)]
    assert errors(HALL, log, circle()).distance.max() < 0.2


def test_a_drone_is_followed_as_it_climbs_and_turns():
    path = circle(speed=2.5, z=1.8 + 1.3 * np.sin(T / 2))
    result = errors(HALL, ranges(path, HALL), path)
    assert result.distance.mean() < 0.1
    assert result.inside_95.mean() > 0.85


def test_anchors_bunched_at_one_side_do_not_draw_the_track_to_themselves():
    result = errors(BUNCH, ranges(circle(), BUNCH), circle())
    assert result.distance.mean() < 0.3, "from 2 m of baseline, at up to 12 m"
    assert result.inside_95.mean() > 0.85


@pytest.mark.parametrize("anchors", [HALL, np.c_[HALL[:, :2], np.full(6, 3.0)]])
def test_a_wrong_height_is_corrected_unless_it_is_to_be_kept(anchors):
    log = ranges(circle(z=2.9), anchors)
    corrected, kept = (errors(anchors, log, circle(), **each).distance.mean() for each in ({}, {"height_sigma": 0.0}))
    assert corrected < 0.07 < kept


def test_a_tag_that_is_carried_off_is_found_again():
    path = np.where(T[:, None] < 20, circle(), circle()[::-1] * (0.3, 0.3, 1))
    assert errors(HALL, ranges(path, HALL), path, start=25).distance.max() < 0.3


def test_a_plant_of_sixty_anchors_is_crossed():
    anchors = np.array([(x, y, 3.0) for x in range(0, 120, 4) for y in (0, 8)])
    path = np.c_[2.8 * T, 4 + 2 * np.sin(T / 3), 1.2 + 0 * T]
    assert errors(anchors, ranges(path, anchors, reach=12), path).distance.mean() < 0.08


def test_when_ranges_end_signal_strengths_carry_on(world, fitted_office):
    drive = world.walk([(3, 5), (22, 5), (3, 5)], speed=0.5)
    half = drive.truth.t.mean()
    log = [
        each for each in drive.measurements("rssi", "ranges", "imu") if each.t < half or type(each) is not csiloc.Range
    ]
    result = track_errors(list(csiloc.track_all(csiloc.make_tracker(fitted_office), log)), drive.truth, half)
    assert result.distance.mean() < 1.5
    assert result.inside_95.mean() > 0.8


def test_tags_give_the_heading_of_a_robot_that_stands():
    offsets, log = {"l": 0.2j, "rr": -0.2j, "fff": 0.3 + 0j}, []
    for name, offset in offsets.items():
        place = 3 + 2j + offset * cmath.rect(1, 2.0)
        log += ranges(np.tile((place.real, place.imag, 1.2), (len(T), 1)), HALL, 0.02, tag=name)
    settings = csiloc.Settings(tags="l:0,0.2 rr:0,-0.2 fff:0.3,0,0")
    fix = csiloc.make_locator(site_of(HALL), settings).locate(csiloc.RangeSet(0, tuple(r for r in log if r.t < 0.5)))
    for pose in (fix, tracked(HALL, log, tags=settings.tags)[-1]):
        assert (pose.x, pose.y, pose.yaw) == pytest.approx((3, 2, 2.0), abs=0.15)
        assert pose.yaw_variance < 0.1
    with pytest.raises(csiloc.CsilocError, match="names the tag 'fff', but the tags are l, rr"):
        tracked(HALL, log, tags="l:0,0.2 rr:0,-0.2")


@pytest.mark.parametrize("tags", ["l", "l:1", "l:1,x", ":1,2", "l:1,2 l:3,4", "l:1,nan", "l:1,2,3,4"])
def test_tags_that_cannot_be_read_are_refused(tags):
    with pytest.raises(csiloc.CsilocError, match="NAME:X,Y"):
        csiloc.Settings(tags=tags)


@pytest.mark.parametrize(("method", "metres"), [("default", 0.05), ("tdoa", 0.15)])
def test_differences_of_ever_changing_pairs_with_outliers(method, metres):
    rng, log, path = np.random.default_rng(0), [], circle()
    true = np.linalg.norm(path[:, None] - HALL, axis=2)
    for t, row in zip(T, true, strict=True):
        for turn in range(15):
            a, b = rng.choice(len(HALL), 2, replace=False)
            error = rng.normal(0, 3 if rng.random() < 0.05 else 0.1)
            log.append(csiloc.Range(t + turn * 1e-4, str(a), row[a] - row[b] + error, str(b)))
    assert errors(HALL, log, path, method=method).distance.mean() < metres


@pytest.mark.parametrize("place", [(5, 4), (9.5, 7.5), (14, 11)])
def test_a_single_fix_from_clean_ranges_is_as_precise_inside_the_anchors_as_outside(place):
    path = np.tile((*place, 1.2), (len(T), 1))
    log = [each for each in ranges(path, HALL, 0.03) if each.t < 3]
    fixes = list(csiloc.locate_all(csiloc.make_locator(site_of(HALL)), log, csiloc.Settings(range_window=0.0)))
    result = fix_errors(fixes, csiloc.Trajectory(T, path[:, :2]))
    assert result.distance.mean() < 0.12
    assert result.inside_95.mean() > 0.9
