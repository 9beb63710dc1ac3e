"""Worn sensors and floors, in the simulated office."""

import math
from dataclasses import replace
from heapq import merge

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.maps.survey import joined
from csiloc_ros.simulation.office import WALK


def track(site, *logs):
    return list(csiloc.track_all(csiloc.make_tracker(site, csiloc.Settings()), merge(*logs, key=lambda each: each.t)))


def every_quarter_second(run):
    return np.arange(run.truth.t[0], run.truth.t[-1], 0.25)


def test_someone_who_sits_does_not_drift(world, fitted_office):
    run = world.walk([(8, 11), (8.3, 11)], speed=0.005)
    sitting = [csiloc.BodyState(t, "sitting", (), math.nan, math.nan) for t in every_quarter_second(run)]

    def wandered(*logs):
        return np.hypot(*np.diff([each.xy for each in track(fitted_office, *logs)[200:]], axis=0).T).sum()

    assert wandered(run.measurements("rssi"), sitting) < wandered(run.measurements("rssi")) / 2


def test_a_foots_path_is_odometry_in_any_frame(world, fitted_office):
    run = world.walk(WALK)
    t = every_quarter_second(run)
    foot = [csiloc.BodyState(at, "walking", (), 50 - y, x) for at, (x, y) in zip(t, run.truth.at(t), strict=True)]

    def error(*logs):
        return csiloc.evaluate(track(fitted_office, *logs), run.truth).figures()["mean_m"]

    assert error(run.measurements("rssi"), foot) < 0.8 * error(run.measurements("rssi"))


@pytest.fixture(scope="module")
def twin_floors(world):
    """No radio tells them apart."""
    ground = world.survey(spacing=2).rssi
    return csiloc.fit_site(csiloc.Survey(joined([ground, replace(ground, floor=ground.floor + 1)]), has_floors=True))


@pytest.mark.parametrize("sensor", ["barometer", "worn"])
@pytest.mark.parametrize(("way", "floor"), [(1, 1), (-1, 0)])
def test_a_climb_changes_the_floor(world, twin_floors, sensor, way, floor):
    run = world.walk(WALK)
    t = every_quarter_second(run)
    done = ((t - t[0] - 15) / 15).clip(0, 1)
    gaits = np.where(done % 1 > 0, "stairs_up" if way > 0 else "stairs_down", "walking").tolist()
    pressures = list(map(csiloc.Pressure, t, 100_000 - 45 * way * done))
    states = [csiloc.BodyState(at, gait, (), math.nan, math.nan) for at, gait in zip(t, gaits, strict=True)]
    start = csiloc.Estimate(t[0], *WALK[0], np.eye(2), floor=1 - floor)
    poses = track(twin_floors, [start], run.measurements("rssi"), pressures if sensor == "barometer" else states)
    after = next(each for each in poses if each.t > t[0] + 32)  # later on, only chance keeps twins apart
    assert (poses[50].floor, after.floor) == (1 - floor, floor)
