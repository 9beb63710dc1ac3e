from dataclasses import replace

import numpy as np
import pytest

from csiloc_ros.errors import CsilocError
from csiloc_ros.estimation.tracking import track_all
from csiloc_ros.locators import LOCATORS
from csiloc_ros.mapping.fitting import fit_site
from csiloc_ros.maps.plans.occupancy import OCCUPIED, OccupancyGrid
from csiloc_ros.maps.plans.voronoi import Edge, Graph
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Scan
from csiloc_ros.published.trackers.rails import Rails
from csiloc_ros.settings import Settings
from csiloc_ros.simulation.office import DRIVE, office
from csiloc_ros.trackers import TRACKING_METHODS, make_tracker

ORIGIN = np.array([5e6, 4e5])
ON_FIXES = ("pkf", "ckf", "mlkf", "particle", "voronoi")
SPREAD = np.array([[2.0, 0.5], [0.5, 1.0]])


class Told:
    """A locator whose scans carry the fix: x, y and floor."""

    def __init__(self, site, settings):
        pass

    def locate(self, scan):
        return Estimate(scan.t, *(ORIGIN + scan.rssi[:2]), SPREAD, floor=int(scan.rssi[2]))


@pytest.fixture
def told(monkeypatch):
    monkeypatch.setitem(LOCATORS, "told", Told)
    return lambda method, site=None, **more: make_tracker(
        site or Site(), Settings(method=method, locator="told", **more)
    )


def tell(tracker, t, xy, floor=0):
    tracker.update(Scan(float(t), ("x", "y", "floor"), np.r_[xy, floor].astype(float), np.zeros(3)))
    return tracker.estimate(t)


def fixes():
    return np.linspace((0, 0), (60, 20), 12) + np.random.default_rng(0).normal(0, 2, (12, 2))


def two_corridors():
    """Each 40 x 2 m, along y = 2 and y = 5, with no door between them."""
    cells = np.full((70, 420), OCCUPIED, np.int8)
    cells[10:30, 10:-10] = cells[40:60, 10:-10] = 0
    return Site(grid=OccupancyGrid(cells, 0.1, (*ORIGIN, 0.0)))


@pytest.mark.parametrize("method", ["pkf", "ckf"])
def test_pkf_and_ckf_agree_with_filterpy(told, method):
    kalman, common = pytest.importorskip("filterpy.kalman"), pytest.importorskip("filterpy.common")
    tracker, theirs, dt = told(method), kalman.KalmanFilter(4, 2), 9.0
    theirs.x, theirs.P, theirs.H = np.r_[fixes()[0], 0, 0], np.diag([9.0, 9, 1, 1]), np.eye(2, 4)
    if method == "pkf":
        theirs.Q, theirs.R = np.eye(4) * (2 * dt) ** 2, 9 * np.eye(2)
    else:
        theirs.F, theirs.R = np.eye(4) + dt * np.eye(4, k=2), 9 * np.eye(2) + SPREAD
        theirs.Q = common.Q_discrete_white_noise(2, dt, 1 / dt**2, block_size=2, order_by_dim=False)
    tell(tracker, 0, fixes()[0])
    for k, xy in enumerate(fixes()[1:], 1):
        theirs.predict()
        theirs.update(xy)
        estimate = tell(tracker, k * dt, xy)
        assert estimate.xy - ORIGIN == pytest.approx(theirs.x[:2], abs=1e-6)
        assert estimate.covariance == pytest.approx(theirs.P[:2, :2])


def test_mlkf_is_equations_17_18_and_21(told):
    tracker, inverse, select = told("mlkf"), np.linalg.inv, np.eye(2, 4)
    transition, noise = np.eye(4) + np.eye(4, k=2), np.diag([1e-4, 1e-4, 2.5e-4, 2.5e-4])
    mean, covariance = np.r_[fixes()[0], 0, 0], np.diag([0.0, 0, 1, 1]) + select.T @ SPREAD @ select
    information = select.T @ inverse(SPREAD) @ select
    tell(tracker, 0, fixes()[0])
    for t, xy in enumerate(fixes()[1:], 1):
        mean, prior = transition @ mean, transition @ covariance @ transition.T + noise
        covariance = inverse(inverse(prior) + information)
        mean = covariance @ (inverse(prior) @ mean + information @ select.T @ xy)
        estimate = tell(tracker, t, xy)
        assert estimate.xy - ORIGIN == pytest.approx(mean[:2], abs=1e-6)
        assert estimate.covariance == pytest.approx(covariance[:2, :2])
    assert estimate.yaw == pytest.approx(np.arctan2(mean[3], mean[2]))


def test_free_particles_approach_the_exact_kalman_filter(told):
    kalman, common = pytest.importorskip("filterpy.kalman"), pytest.importorskip("filterpy.common")
    tracker, theirs, path = told("particle", particles=100_000), kalman.KalmanFilter(4, 2), fixes() / 5
    theirs.x, theirs.P, theirs.H = np.r_[path[0], 0, 0], np.diag([25.0, 25, 1, 1]), np.eye(2, 4)
    theirs.F, theirs.R = np.eye(4) + np.eye(4, k=2), 25 * np.eye(2)
    theirs.Q = common.Q_discrete_white_noise(2, 1.0, 0.1, block_size=2, order_by_dim=False)
    tell(tracker, 0, path[0])
    for t, xy in enumerate(path[1:], 1):
        theirs.predict()
        theirs.update(xy)
        estimate = tell(tracker, t, xy)
    assert estimate.xy - ORIGIN == pytest.approx(theirs.x[:2], abs=0.15)
    assert estimate.covariance == pytest.approx(theirs.P[:2, :2], abs=0.6)


@pytest.mark.parametrize("method", ["particle", "voronoi"])
def test_particles_keep_to_their_side_of_a_wall(told, method):
    tracker = told(method, two_corridors())
    assert tracker.particles is None
    tracker.update(Estimate(0.0, *np.add(ORIGIN, (5, 2)), 0.01 * np.eye(2)))
    for t in np.arange(0.3, 25, 0.3):
        estimate = tell(tracker, t, (5 + t, 5))  # the fixes are all in the other corridor
    assert abs(tracker.particles.xy[:, 1] - ORIGIN[1] - 2).max() <= (1.0 if method == "particle" else 0.15)
    assert estimate.x - ORIGIN[0] == pytest.approx(30, abs=2.0)
    assert estimate.yaw == pytest.approx(0, abs=0.3)
    assert tracker.particles.weights.sum() == pytest.approx(1)
    assert tracker.particles.yaw.shape == tracker.particles.weights.shape


@pytest.mark.parametrize("method", ["particle", "voronoi"])
def test_particles_that_have_lost_the_fixes_start_afresh(told, method):
    tracker = told(method, two_corridors(), fix_sigma=1.0)
    for t in range(14):
        estimate = tell(tracker, t, (3 if t < 10 else 38, 2))
    assert estimate.x - ORIGIN[0] == pytest.approx(38, abs=1.5)


def test_at_a_junction_straight_on_is_twice_as_likely_as_a_right_angle_and_a_dead_end_turns_back():
    nodes = np.array([(0.0, 0), (5, 0), (10, 0), (5, 5)])
    rails = Rails(Graph(nodes, tuple(Edge(a, b, nodes[[a, b]]) for a, b in ((0, 1), (1, 2), (3, 1)))))
    rng, first = np.random.default_rng(0), np.zeros(6000, int)
    places, counts = np.unique(rails.xy(*rails.carry_over(first, first + 7.0, rng)), axis=0, return_counts=True)
    assert places.tolist() == [[5, 2], [7, 0]]
    assert counts / 6000 == pytest.approx([1 / 3, 2 / 3], abs=0.02)
    assert np.unique(rails.xy(*rails.carry_over(first, first + 11.0, rng)), axis=0).tolist() == [[5, 4], [9, 0]]


def test_voronoi_says_what_the_site_lacks(told):
    with pytest.raises(CsilocError, match="--map"):
        told("voronoi")
    with pytest.raises(CsilocError, match="free space"):
        told("voronoi", Site(grid=OccupancyGrid(np.full((9, 9), OCCUPIED, np.int8), 0.1)))


@pytest.mark.parametrize("method", ON_FIXES)
def test_the_floor_follows_the_fixes(told, method):
    site = two_corridors()
    tracker = told(method, replace(site, survey=replace(site.survey, has_floors=True)))
    assert [tell(tracker, t, (5, 2), floor).floor for t, floor in enumerate((2, 2, -1))] == [2, 2, -1]
    assert tell(told(method, site), 0, (5, 2)).floor is None


@pytest.fixture(scope="module")
def drive():
    world = office()
    run = world.drive(DRIVE[:3])
    return fit_site(world.survey(1.5), world.grid, world.access_points), run


@pytest.mark.parametrize("method", [name for name in TRACKING_METHODS if name not in ("default", "tdoa")])
def test_every_name_tracks_and_keeps_the_protocol(drive, method):
    site, run = drive
    log, settings = run.measurements(), Settings(method=method)
    asked, quiet = make_tracker(site, settings), make_tracker(site, settings)
    assert asked.estimate(log[0].t) is None
    track = list(track_all(asked, log))
    assert len(track) > 150
    assert all(np.isfinite(each.xy).all() and np.linalg.eigvalsh(each.covariance).min() > 0 for each in track)

    for measurement in log:
        quiet.update(measurement)
    assert quiet.estimate(track[-1].t).xy.tolist() == track[-1].xy.tolist()  # asking changed nothing

    end = log[-1].t
    for late in log[-30:]:
        quiet.update(late)
    quiet.update(replace(log[-1], t=end + 1))
    assert np.linalg.eigvalsh(quiet.estimate(end - 0.5).covariance).min() > 0
    quiet.update(Estimate(end + 2, 3.0, 5.0, np.zeros((2, 2))))
    assert quiet.estimate(end + 2).xy == pytest.approx((3, 5), abs=1.0)
    assert np.linalg.eigvalsh(quiet.estimate(end + 2).covariance).min() > 0


@pytest.mark.parametrize("method", ON_FIXES)
@pytest.mark.parametrize("locator", ["default", "knn", "gibbs", "bsl"])
def test_any_locator_feeds_any_tracker_that_takes_one(drive, method, locator):
    site, run = drive
    tracker = make_tracker(site, Settings(method=method, locator=locator, process_noise=1e3 if method == "mlkf" else 1))
    track = list(track_all(tracker, run.measurements("rssi")))
    truth = run.truth.at(np.array([each.t for each in track]))
    assert np.linalg.norm([each.xy for each in track] - truth, axis=1).mean() < 3.0
