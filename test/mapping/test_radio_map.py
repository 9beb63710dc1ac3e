from dataclasses import replace

import numpy as np
import pytest

from csiloc_ros.mapping.radio import interpolation
from csiloc_ros.mapping.radio.aliases import find_radios
from csiloc_ros.mapping.radio.devices import equalised
from csiloc_ros.mapping.radio.model import fit_radio_model
from csiloc_ros.mapping.radio.spots import Heard
from csiloc_ros.mapping.radio.trust import as_far_as_proven
from csiloc_ros.maps.radio.calibration import SAME_RECEIVER
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.radio.folds import folds_of, visits
from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.maps.survey import RssiReadings
from csiloc_ros.progress import silently


def readings(rows, device=""):
    """From rows of t, x, id, rssi, age."""
    t, x, ids, rssi, age = map(np.array, zip(*rows, strict=True))
    devices = np.broadcast_to(device, len(t))
    return RssiReadings(t * 1.0, np.c_[x, 0.0 * x], np.zeros(len(t), int), devices, ids, rssi * 1.0, age * 1.0)


def heard(places, levels):
    return Heard(places, levels, np.ones(len(levels)), np.arange(len(levels)) % 5)


def test_a_lattice_interpolates_a_plane_exactly_far_from_the_origin():
    spot = np.array([[5e6, -7e5]])
    lattice = Lattice.around(spot, np.array([-2]), spacing=0.5, reach=3)
    xy = spot + np.random.default_rng(0).uniform(-1.5, 1.5, (50, 2))
    plane = (lattice.xy - spot) @ [2, -3]
    assert lattice.interpolate(plane, xy, np.full(50, -2), 99) == pytest.approx((xy - spot) @ [2, -3], abs=1e-6)
    assert lattice.interpolate(plane, spot + np.array([[0, 0], [9, 0]]), np.array([0, -2]), 99).tolist() == [99, 99]


def test_two_buildings_far_apart_cost_no_more_than_two():
    one, two = (Lattice.around(np.array([[0.0, 0], [9e4, 9e4]])[:n], np.zeros(n, int), 1, 5) for n in (1, 2))
    assert len(two) == 2 * len(one)


def test_the_gaussian_process_agrees_with_scikit_learn():
    gp = pytest.importorskip("sklearn.gaussian_process")
    rng = np.random.default_rng(0)
    known, wanted, levels = rng.uniform(0, 20, (40, 3)), rng.uniform(0, 30, (25, 3)), rng.normal(0, 5, 40)
    peer = gp.GaussianProcessRegressor(gp.kernels.Matern(6.0, nu=1.5), alpha=0.2, optimizer=None).fit(known, levels)
    mean, deviation = peer.predict(wanted, return_std=True)
    ours = interpolation.predict_levels(heard(known, levels), wanted, length=6.0, nugget=0.1)[:, 0]
    assert ours[0] == pytest.approx(mean, abs=1e-3)
    assert ours[1] == pytest.approx(deviation**2 + 0.2, abs=1e-3)


def test_leaving_a_fold_out_is_the_same_as_fitting_without_it():
    rng = np.random.default_rng(0)
    known, wanted = heard(rng.uniform(0, 20, (40, 3)), rng.normal(0, 5, 40)), rng.uniform(0, 30, (25, 3))
    refitted = interpolation.predict_levels(known.at(known.fold != 2), wanted, 6.0, 0.1)
    assert interpolation.predict_levels(known, wanted, 6.0, 0.1, [2]) == pytest.approx(refitted, abs=1e-3)


def test_a_wide_coverage_in_tiles_is_the_same_field(monkeypatch):
    rng = np.random.default_rng(0)
    known, wanted = rng.uniform(0, 1, (2, 900, 3)) * (90, 30, 0)
    arguments = heard(known, 10 * np.sin(known[:, 0] / 7)), wanted, 5.0, 0.1
    tiled = interpolation.predict_levels(*arguments)[0]
    monkeypatch.setattr(interpolation, "LARGEST_PROCESS", 900)
    assert np.abs(tiled - interpolation.predict_levels(*arguments)[0]).mean() < 0.1


def test_the_map_follows_the_true_field_and_is_less_sure_outside_the_survey(world, fitted_office):
    radio_map = fitted_office.rssi.map
    cells, levels = radio_map.levels_of(world.access_points.ids[0])
    xy = radio_map.lattice.xy[cells]
    indoors = ((xy > 0) & (xy < (24, 16))).all(axis=1)
    truth = world.radio.mean_rssi(xy[indoors])[:, 0]
    assert np.abs(levels[indoors] - truth).mean() < truth.std() / 3
    spread = radio_map.spread[: len(cells)]
    assert spread[~indoors].mean() > 1.1 * spread[indoors].mean()


def test_cached_entries_are_dropped_and_a_scan_goes_back_to_where_it_was_heard():
    rows = [(t, t, "fresh", -50 - t, 1.0) for t in (0, 2, 4)] + [(t, t, "cached", -70, t + 1.0) for t in (0, 2, 4)]
    fresh = Fingerprints.from_readings(readings(rows), 0.5).fresh()
    assert [fresh.scan(row).ids for row in range(3)] == [("cached", "fresh"), ("fresh",), ("fresh",)]
    assert fresh.xy[:, 0].tolist() == [0, 1, 3]


def test_addresses_of_one_radio_are_found_from_their_levels():
    rng = np.random.default_rng(0)
    fields = {"a": lambda x: -40 - x, "twin of a": lambda x: -40.5 - x, "b": lambda x: -80 + x}
    rows = [(x, x, name, field(x) + rng.normal(), 0) for x in range(40) for name, field in fields.items()]
    a, twin, b, stranger = find_radios(Fingerprints.from_readings(readings(rows), 0.5)).numbers([*fields, "?"])
    assert a == twin != b
    assert stranger == -1


def test_devices_that_disagree_are_levelled():
    rows = [(x, x // 2, name, -50 - x // 2 - 8 * (x % 2), 0) for x in range(200) for name in "abc"]
    scans = Fingerprints.from_readings(readings(rows, np.array(["loud", "deaf"]).repeat(3).tolist() * 100), 0.5)
    levels = equalised(scans, size=1.0).levels.toarray()[:, 0]
    assert levels == pytest.approx(-54 - scans.xy[:, 0], abs=0.6)
    assert equalised(alone := replace(scans, device=scans.device * 0), 1.0) is alone


def test_a_spot_or_a_stretch_of_a_pass_is_never_split_between_folds():
    t = np.arange(600.0)
    spots = np.c_[t // 10 % 30 * 5, 0 * t]  # each visited twice
    fold = folds_of(visits(t, spots, np.zeros(600, int)))
    assert all(np.ptp(fold[spots[:, 0] == x]) == 0 for x in np.unique(spots[:, 0]))
    fold = folds_of(visits(t, np.c_[t, 0 * t], np.zeros(600, int)))
    assert (np.ptp(fold.reshape(-1, 20), axis=1) == 0).all()
    assert np.bincount(fold).tolist() == [120] * 5


@pytest.mark.parametrize(("slope", "is_muted"), [(0.0, True), (3.0, False)])
def test_one_transmitters_power_counts_only_if_it_beats_the_middle_of_the_survey(slope, is_muted):
    rng, x = np.random.default_rng(0), np.repeat(np.arange(12.0), 10)
    levels = -50 - slope * x + np.repeat(rng.normal(0, 2, 12), 10) + rng.normal(0, 0.2, 120)
    one = np.full(120, "a")
    readings = RssiReadings(100 * x + np.arange(120.0), np.c_[x, 0 * x], np.zeros(120, int), one, one, levels, 0 * x)
    scans = Fingerprints.from_readings(readings, 0.1)
    model = as_far_as_proven(fitted := fit_radio_model(scans, None, 1.2, SAME_RECEIVER, silently), scans)
    assert (model.calibration.weights.sum() < fitted.calibration.weights.sum() / 2) == is_muted
