import csv

import numpy as np
import pytest
from scipy.optimize import least_squares

from csiloc_ros.cli.main import main
from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.formats.logs import write_log
from csiloc_ros.formats.tables.anchors import write_anchors
from csiloc_ros.locators import make_locator
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import RssiReadings, Survey
from csiloc_ros.measurements import Estimate, Odometry, Range, RangeSet, Scan
from csiloc_ros.published.trackers.kalman import Belief
from csiloc_ros.settings import Settings
from csiloc_ros.trackers import make_tracker

ORIGIN = np.array([5e6, 4e5])
CORNERS = np.array([(0, 0, 3.0), (30, 0, 2.0), (30, 20, 4.0), (0, 20, 1.2)])
IN_A_LINE = np.array([(0, 0, 2.0), (10, 0, 2.0), (20, 0, 2.0), (30, 0, 2.0)])
FILTERS = ("ekf", "ekf-amf", "imm", "toa-kalman")
PATH = np.linspace((5, 5), (25, 12), 21)
START = Estimate(0.0, *(ORIGIN + PATH[0]), np.eye(2))


def site_of(anchors=CORNERS, survey=None):
    ids = np.array(list("abcd"))[: len(anchors)]
    return Site(survey or Survey(), anchors=Anchors(ids, anchors + np.r_[ORIGIN, 0]))


def distances(xy, anchors=CORNERS):
    return np.linalg.norm(anchors - np.r_[xy, 1.2], axis=1)


def ranges(t, values):
    return tuple(Range(float(t), name, value) for name, value in zip("abcd", values, strict=False))


def differences(t, values):
    return tuple(Range(float(t), name, value - values[0], "a") for name, value in zip("bcd", values[1:], strict=False))


def noisy(sigma=0.3):
    return np.array([distances(xy) for xy in PATH]) + np.random.default_rng(0).normal(0, sigma, (len(PATH), 4))


def feed(tracker, t, measurements):
    for measurement in (*measurements, Odometry(t + 0.9, 0, 0, 0)):  # the later stamp closes the window
        tracker.update(measurement)
    return tracker.estimate(t)


def is_inside(estimate, xy):
    error = estimate.xy - ORIGIN - xy
    return error @ np.linalg.solve(estimate.covariance, error) < 5.991


def jacobian(state):
    slope = (state[:2] - CORNERS[:, :2]) / distances(state[:2])[:, None]
    return np.c_[slope, np.zeros((4, len(state) - 2))]


def test_ils_and_tdoa_agree_with_scipy():
    measured = noisy(1.0)[3]
    for method, make, subtracted in (("ils", ranges, 0), ("tdoa", differences, 1)):

        def residual(xy, subtracted=subtracted):
            error = distances(xy) - measured
            return error - subtracted * error[0]

        fix = make_locator(site_of(), Settings(method=method)).locate(RangeSet(0.0, make(0, measured)))
        assert fix.xy - ORIGIN == pytest.approx(least_squares(residual, (15, 10)).x, abs=1e-3)


@pytest.mark.parametrize(("method", "make"), [("ils", ranges), ("tdoa", differences)])
def test_the_ellipse_of_a_fix_holds_about_95_in_100(method, make):
    locator, rng = make_locator(site_of(), Settings(method=method, range_sigma=0.2)), np.random.default_rng(0)
    sets = [RangeSet(0.0, make(0, distances(PATH[4]) + rng.normal(0, 0.2, 4))) for _ in range(300)]
    assert 0.92 < np.mean([is_inside(locator.locate(each), PATH[4]) for each in sets]) < 0.995


def test_each_kind_of_range_goes_only_to_its_own_method_and_strangers_to_none():
    ils, tdoa = (make_locator(site_of(), Settings(method=method)) for method in ("ils", "tdoa"))
    useless = Range(0.0, "z", 3.0), Range(0.0, "a", 3.0, "z"), Range(0.0, "a", 0.0, "a"), Range(0.0, "a", np.nan)
    assert ils.locate(RangeSet(0.0, differences(0, noisy()[0]) + useless)) is None
    assert tdoa.locate(RangeSet(0.0, ranges(0, noisy()[0]) + useless)) is None


@pytest.mark.parametrize("method", ["ils", *FILTERS, "tdoa"])
@pytest.mark.parametrize("anchors", [IN_A_LINE, CORNERS[:2], CORNERS[:1]], ids=["line", "two", "one"])
@pytest.mark.parametrize("side", [1, -1])
def test_too_few_or_collinear_anchors_never_give_a_confident_wrong_answer(method, anchors, side):
    tracker, xy = make_tracker(site_of(anchors), Settings(method=method, range_sigma=0.1)), (12, 6 * side)
    make = differences if method == "tdoa" else ranges
    estimates = [feed(tracker, t, make(t, distances(xy, anchors))) for t in range(12)]
    if method == "tdoa" and len(anchors) == 1:
        assert estimates == [None] * 12
    else:
        assert all(is_inside(estimate, xy) for estimate in estimates)


@pytest.mark.parametrize("method", ["ekf", "ekf-amf"])
def test_ekf_agrees_with_filterpy(method):
    kalman, common = pytest.importorskip("filterpy.kalman"), pytest.importorskip("filterpy.common")
    theirs = kalman.ExtendedKalmanFilter(4, 4)
    theirs.x, theirs.F = np.r_[PATH[0], 0, 0], np.eye(4) + np.eye(4, k=2)
    theirs.Q = common.Q_continuous_white_noise(2, 1.0, 0.1, block_size=2, order_by_dim=False)
    tracker = make_tracker(site_of(), Settings(method=method))
    tracker.update(START)
    for t, measured in list(enumerate(noisy()))[1:]:
        theirs.predict()
        attenuation = abs(measured - distances(theirs.x[:2])) * (method == "ekf-amf")
        theirs.update(measured - attenuation, jacobian, lambda state: distances(state[:2]))
        estimate = feed(tracker, t, ranges(t, measured))
        assert estimate.xy - ORIGIN == pytest.approx(theirs.x[:2], abs=1e-6)
        assert estimate.covariance == pytest.approx(theirs.P[:2, :2], abs=1e-6)


def test_imm_agrees_with_filterpy():
    """Its IMM needs states of one size, so the steady model gets an acceleration that has no effect."""
    kalman, common = pytest.importorskip("filterpy.kalman"), pytest.importorskip("filterpy.common")

    class Mitigating(kalman.KalmanFilter):
        def update(self, z):
            self.H, residual = jacobian(self.x), z - distances(self.x[:2])
            super().update(self.H @ self.x + residual - abs(residual))

    steady, turning = Mitigating(6, 4), Mitigating(6, 4)
    turning.F = np.eye(6) + np.eye(6, k=2) + np.eye(6, k=4) / 2
    turning.Q = common.Q_continuous_white_noise(3, 1.0, 0.1, block_size=2, order_by_dim=False)
    steady.F[:2, 2:4] = np.eye(2)
    steady.Q[:4, :4] = common.Q_continuous_white_noise(2, 1.0, 0.1, block_size=2, order_by_dim=False)
    steady.x, turning.x = np.r_[PATH[0], np.zeros(4)], np.r_[PATH[0], np.zeros(4)]
    theirs = kalman.IMMEstimator([steady, turning], [0.5, 0.5], np.array([[0.95, 0.05], [0.05, 0.95]]))
    tracker = make_tracker(site_of(), Settings(method="imm"))
    tracker.update(START)
    for t, measured in list(enumerate(noisy()))[1:]:
        theirs.predict()
        theirs.update(measured)
        steady.x[4:], steady.P[4:], steady.P[:, 4:] = turning.x[4:], 0, 0  # the slides leave the acceleration unmixed
        steady.P[4:, 4:] = turning.P[4:, 4:]
        estimate = feed(tracker, t, ranges(t, measured))
        assert estimate.xy - ORIGIN == pytest.approx(theirs.x[:2], abs=1e-6)
        assert estimate.covariance == pytest.approx(theirs.P[:2, :2], abs=1e-6)


def test_the_mode_likelihood_is_the_usual_gaussian():
    value = Belief(np.zeros(4), 3 * np.eye(4)).log_likelihood(np.array([2.0]), np.array([[1.0, 0.0]]), np.eye(1))
    assert value == pytest.approx(np.log(np.exp(-0.5) / np.sqrt(2 * np.pi * 4)))


def test_toa_kalman_predicts_along_two_estimates_at_the_speed_of_five():
    tracker = make_tracker(site_of(), Settings(method="toa-kalman"))
    past = [feed(tracker, t, ranges(t, measured)).xy for t, measured in enumerate(noisy())]
    direction, speed = past[-1] - past[-2], np.linalg.norm(past[-1] - past[-5]) / 4
    expected = 2 * speed * direction / np.linalg.norm(direction)
    assert tracker.estimate(22.0).xy - past[-1] == pytest.approx(expected, abs=1e-6)
    assert past[-1] - ORIGIN == pytest.approx(PATH[-1], abs=0.6)


def test_tdoa_tracks_to_a_decimetre():
    tracker = make_tracker(site_of(), Settings(method="tdoa", range_sigma=0.05))
    track = [feed(tracker, t, differences(t, measured)).xy for t, measured in enumerate(noisy(0.05))]
    assert np.linalg.norm(track - ORIGIN - PATH, axis=1).mean() < 0.1


@pytest.mark.parametrize("method", FILTERS)
def test_a_filter_that_is_far_beyond_every_range_starts_afresh(method):
    tracker = make_tracker(site_of(), Settings(method=method))
    tracker.update(Estimate(0.0, *(ORIGIN + 500), np.eye(2) * 1e-4))
    assert feed(tracker, 0.1, ranges(0.1, distances(PATH[0]))).xy - ORIGIN == pytest.approx(PATH[0], abs=0.01)


def levels(t, xy, loss=0):
    return Scan(float(t), tuple("abcd"), -35 - 25 * np.log10(distances(xy)) - loss, np.zeros(4))


def test_the_path_loss_comes_from_the_survey_or_from_its_two_numbers_or_is_asked_for():
    rssi = np.concatenate([levels(0, xy).rssi for xy in PATH])
    columns = np.zeros(84), PATH.repeat(4, axis=0) + ORIGIN, np.full(84, 2), np.full(84, ""), np.tile(list("abcd"), 21)
    surveyed = site_of(survey=Survey(RssiReadings(*columns, rssi, np.zeros(84)), has_floors=True))
    fitted = make_locator(surveyed, Settings(method="ils")).locate(levels(0, (20, 4)))
    told = make_locator(site_of(), Settings(method="ils", rssi_at_1m=-35, path_loss_exponent=2.5))
    assert (*(fitted.xy - ORIGIN), fitted.floor) == pytest.approx((20, 4, 2), abs=1e-3)
    assert told.locate(levels(0, (20, 4))).xy - ORIGIN == pytest.approx((20, 4), abs=1e-3)
    with pytest.warns(InputWarning, match="path_loss_exponent"):
        assert make_locator(site_of(), Settings(method="ils")).locate(levels(0, (20, 4))) is None


@pytest.mark.parametrize("method", ["ekf-amf", "imm"])
def test_track_writes_the_attenuation_of_each_anchor(method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_anchors("anchors.csv", site_of().anchors)
    write_log("log.csv", [levels(t, (15, 10), loss=np.array([0, 0, 6.0, 0]) * (t > 0)) for t in range(20)])
    assert main(["build", "--anchors", "anchors.csv", "-o", "site.csiloc"]) == 0
    command = ["track", "site.csiloc", "log.csv", "-o", "out.csv", "--attenuation", "walls.csv"]
    assert main([*command, "--method", method, "--rssi-at-1m", "-35", "--path-loss-exponent", "2.5"]) == 0
    rows = list(csv.DictReader((tmp_path / "walls.csv").read_text().splitlines()))
    assert len(rows) == 19 * 4
    assert {row["id"]: float(row["loss"]) for row in rows} == pytest.approx({"a": 0, "b": 0, "c": 6, "d": 0}, abs=0.1)
    assert main([*command, "--method", "ekf"]) == 2


def test_a_range_filter_refuses_a_locator():
    with pytest.raises(CsilocError, match="takes no locator"):
        make_tracker(site_of(), Settings(method="ekf", locator="knn"))
