"""Loops that the magnetic field closes, on simulated fields."""

from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.mapping.drives.profiles import alike_profiles
from csiloc_ros.mapping.drives.rigid import rigid_fit
from csiloc_ros.maps.survey import MagneticReadings
from csiloc_ros.simulation.office import ROUND
from csiloc_ros.simulation.senses import Steel

CORRIDOR = np.arange(0, 120, 0.3)  # m


def walked(*passes):
    """Each is the places along a corridor, its field there, and the metres that the walker's steps count for one."""
    way = np.concatenate([abs(x - x[0]) * scale + 1e5 * n for n, (x, _, scale) in enumerate(passes)])
    places, field = (np.concatenate(each) for each in list(zip(*passes, strict=True))[:2])
    nameless = np.full(len(way), "")
    return places, MagneticReadings(way, np.c_[way, 0 * way], (way // 1e5).astype(int), nameless, nameless, field)


def field_at(places, seed=0):
    steel, rng = Steel(np.random.default_rng(seed)), np.random.default_rng(len(places))
    readings = [steel.read(0, complex(x), 0, rng) for x in places]
    return np.array([(np.hypot(each.mx, each.my), each.mz) for each in readings])


@pytest.mark.parametrize("direction", [1, -1])
def test_two_passes_meet_whatever_the_direction_the_offset_and_the_stride(direction):
    again = CORRIDOR[3:][::direction]
    places, readings = walked((CORRIDOR, field_at(CORRIDOR), 1.0), (again, field_at(again) + np.array([9, -20]), 1.06))
    pairs = alike_profiles(readings)
    assert len(pairs) > 80
    assert np.mean(abs(np.diff(places[pairs])) < 0.5) > 0.95


@pytest.mark.parametrize(
    "fields",
    [
        lambda: (field_at(CORRIDOR), field_at(CORRIDOR, seed=1)),
        lambda: [np.full((len(CORRIDOR), 2), 30.0)] * 2,
        lambda: [np.c_[np.sin(CORRIDOR), np.cos(CORRIDOR)] + field_at(CORRIDOR, seed) / 30 for seed in (0, 1)],
    ],
    ids=["another corridor", "a stuck sensor", "pillars in a row"],
)
def test_what_is_alike_by_chance_or_everywhere_closes_no_loop(fields):
    assert not len(alike_profiles(walked(*((CORRIDOR, field, 1.0) for field in fields()))[1]))


def test_walks_that_are_shorter_than_a_profile_close_none():
    assert not len(alike_profiles(walked(*[(CORRIDOR[:20], field_at(CORRIDOR[:20]), 1.0)] * 2)[1]))


@pytest.mark.filterwarnings("ignore::csiloc_ros.InputWarning")
def test_the_field_straightens_a_drive_that_the_radio_leaves_bent(world):
    run = world.sense(world.drive([*ROUND, *ROUND[1:]]), "magnetic")
    run.logs["magnetic"] = [replace(each, mx=each.mx + 3) for each in run.logs["magnetic"]]

    def error(*kinds):
        scans = csiloc.build_site([csiloc.Drive("laps", run.measurements("rssi", "odom", *kinds))])[0].survey.rssi
        found, true = scans.xy @ (1, 1j), run.truth.at(scans.t) @ (1, 1j)
        turn, shift = rigid_fit(found, true)
        return abs(found * np.exp(1j * turn) + shift - true).mean()

    assert error("magnetic") < 0.7 * error()
