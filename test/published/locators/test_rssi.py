import math

import numpy as np
import pytest
from scipy.stats import norm

from csiloc_ros.errors import CsilocError
from csiloc_ros.locators import make_locator
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import RssiReadings, Survey
from csiloc_ros.measurements import RangeSet, Scan
from csiloc_ros.published.locators.database import Database
from csiloc_ros.settings import Settings

METHODS = ("cell-id", "knn", "gaussian", "offset", "gibbs", "bsl")
TOY = {  # x: the levels there. Each place is scanned five times, from 4 dB under these to 4 dB over.
    0.0: {"a": -40, "b": -70},
    4.0: {"a": -50, "b": -60, "c": -80},
    8.0: {"a": -60, "b": -50, "c": -70},
    12.0: {"b": -45, "c": -60},
}
TOY_XY, GROUND = np.c_[list(TOY), np.zeros(4)], np.zeros(4, int)
HEARD = {"a": -52.0, "b": -57.0}


def site_of(scans, has_floors=False):
    """From (x, y, floor, {id: level})."""
    rows = [(60.0 * t, *place, *entry) for t, (*place, levels) in enumerate(scans) for entry in levels.items()]
    t, x, y, floor, ids, rssi = map(np.array, zip(*rows, strict=True))
    readings = RssiReadings(t, np.c_[x, y], floor, np.full(len(t), ""), ids, rssi.astype(float), np.zeros(len(t)))
    return Site(Survey(readings, has_floors=has_floors))


def scan(levels):
    return Scan(7.0, tuple(levels), np.array(list(levels.values()), dtype=float), np.zeros(len(levels)))


@pytest.fixture(scope="module")
def toy():
    steps = (-4, -2, 0, 2, 4)
    return site_of([(x, 0.0, 0, {k: v + step for k, v in at.items()}) for x, at in TOY.items() for step in steps])


def assert_likelihood(locator, expected):
    found = locator.log_likelihood(scan(HEARD), TOY_XY, GROUND)
    assert found - found[0] == pytest.approx(np.subtract(expected, expected[0]))


def with_offset(levels, sigma):
    differences = np.array([HEARD[name] - levels[name] for name in HEARD if name in levels])
    count = len(differences)
    return norm.logpdf(differences, differences.mean(), sigma * math.sqrt((1 + count) / count)).sum()


def test_gaussian_is_equation_10(toy):
    sigma = Database(toy, Settings()).sigma
    expected = [sum(norm.logpdf(HEARD[k], at[k], sigma) for k in HEARD if k in at) for at in TOY.values()]
    assert_likelihood(make_locator(toy, Settings(method="gaussian")), expected)


def test_offset_is_equations_13_to_17(toy):
    sigma = Database(toy, Settings()).sigma
    assert_likelihood(make_locator(toy, Settings(method="offset")), [with_offset(at, sigma) for at in TOY.values()])


def test_gibbs_adds_equations_18_and_19(toy):
    locator, sigma = make_locator(toy, Settings(method="gibbs")), Database(toy, Settings()).sigma
    alpha, beta = 1.05, 60.0
    locator.pick_up = type(locator.pick_up)(Database(toy, Settings()), alpha, beta)

    def pick_up(name, at):
        tau = int(name in HEARD)
        cost = [alpha ** at[name], 0] if name in at else [0, alpha ** HEARD.get(name, 0)]
        return math.exp(-beta * cost[tau]) / (math.exp(-beta * cost[0]) + math.exp(-beta * tau * cost[1]))

    expected = [with_offset(at, sigma) + sum(math.log(pick_up(name, at)) for name in "abc") for at in TOY.values()]
    assert_likelihood(locator, expected)


def test_bsl_is_equations_2_to_4(toy):
    heard = {"a": -55.0, "b": -55.5}
    each = [[norm.pdf(heard[k], at[k], math.sqrt(10)) if k in at else 1e-11 for k in heard] for at in TOY.values()]
    weights = np.prod(each, axis=1) / np.prod(each, axis=1).sum()
    mean = weights @ list(TOY)
    fix = make_locator(toy, Settings(method="bsl")).locate(scan(heard))
    assert fix.xy == pytest.approx([mean, 0])
    assert fix.covariance == pytest.approx(np.diag([weights @ (list(TOY) - mean) ** 2, 0]) + np.eye(2) * 4**2 / 12)


@pytest.mark.parametrize(("metric", "theirs", "power"), [("euclidean",) * 2 + (1,), ("sorensen", "braycurtis", math.e)])
def test_knn_agrees_with_scikit_learn(metric, theirs, power):
    neighbors = pytest.importorskip("sklearn.neighbors")
    rng = np.random.default_rng(0)
    xy, levels = rng.uniform(0, 30, (60, 2)), rng.uniform(-90, -30, (70, 8))
    heard = rng.random(levels.shape) < 0.75
    scans = [{str(k): row[k] for k in np.flatnonzero(mask)} for row, mask in zip(levels, heard, strict=True)]
    site = site_of([(*place, 0, each) for place, each in zip(xy, scans, strict=False)])
    features = np.where(heard, (levels - site.survey.rssi.rssi.min() + 1).clip(min=0), 0) ** power
    expected = neighbors.KNeighborsRegressor(3, metric=theirs).fit(features[:60], xy).predict(features[60:])
    locator = make_locator(site, Settings(method="knn", neighbours=3, metric=metric))
    assert np.array([locator.locate(scan(each)).xy for each in scans[60:]]) == pytest.approx(expected)


def test_cell_id_answers_with_the_strongest_anchor_or_where_it_was_loudest(toy):
    anchors = Anchors(np.array(["a", "b"]), np.array([(1.0, 2.0, 3.0), (9.0, 8.0, 3.0)]))
    heard = scan({"a": -60, "b": -50, "stranger": -30})
    assert make_locator(Site(anchors=anchors), Settings(method="cell-id")).locate(heard).xy.tolist() == [9, 8]
    assert make_locator(toy, Settings(method="cell-id")).locate(heard).xy.tolist() == [12, 0]


def test_gaussian_hides_where_few_transmitters_are_heard_and_gibbs_does_not():
    rng, sources = np.random.default_rng(0), np.arange(15.0, 46.0, 5.0)

    def levels(x):
        rssi = -40 - 3 * abs(sources - x) + rng.normal(0, 3, len(sources))
        return {str(k): level for k, level in enumerate(rssi) if level > -90}

    site = site_of([(x, 0.0, 0, levels(x)) for x in np.arange(2.0, 59.0, 2.0) for _ in range(5)])
    scans = [scan({name: level - 5 for name, level in levels(22.0).items()}) for _ in range(30)]
    locators = {method: make_locator(site, Settings(method=method)) for method in ("gaussian", "gibbs")}
    error = {method: np.mean([abs(each.locate(s).x - 22) for s in scans]) for method, each in locators.items()}
    assert error["gibbs"] < 2 < 8 < error["gaussian"]


@pytest.mark.parametrize("method", METHODS)
def test_floors_far_from_the_origin_are_told_apart(method):
    def levels(x, floor):
        return {f"{floor}/{k}": -40 - 2 * abs(x - 10 * k) for k in range(3)}

    places = [(5e6 + x, 4e5, floor, levels(x, floor)) for floor in (-1, 2) for x in range(21)]
    locator = make_locator(site_of(places, has_floors=True), Settings(method=method))
    for floor in (-1, 2):
        fix = locator.locate(scan({**levels(10, floor), "stranger": -20}))
        assert (fix.t, fix.floor) == (7.0, floor)
        assert fix.xy == pytest.approx([5e6 + 10, 4e5], abs=0.6)
        assert np.linalg.eigvalsh(fix.covariance).min() > 0


@pytest.mark.parametrize("method", METHODS)
def test_a_survey_of_one_scan_gives_that_place_and_strangers_give_none(method):
    locator = make_locator(site_of([(3.0, 4.0, 0, {"a": -50})]), Settings(method=method))
    fix = locator.locate(scan({"a": -70}))
    assert (fix.x, fix.y, fix.floor) == (3, 4, None)
    assert 0 < fix.covariance[0, 0] < np.inf
    assert [locator.locate(each) for each in (scan({"z": -50}), scan({}), RangeSet(0.0, ()))] == [None] * 3


@pytest.mark.parametrize(
    ("method", "message"),
    [("knn", "RSSI survey"), ("cell-id", "anchors"), ("ucpd", "CSI survey"), ("ils", "--anchors"), ("ckf", "track")],
)
def test_what_is_lacking_is_named(method, message):
    with pytest.raises(CsilocError, match=message):
        make_locator(Site(), Settings(method=method))
