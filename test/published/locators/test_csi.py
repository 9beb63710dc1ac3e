from dataclasses import replace

import numpy as np
import pytest

from csiloc_ros.errors import InputWarning
from csiloc_ros.locators import make_locator
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import CsiReadings, Survey
from csiloc_ros.measurements import CsiPacket, CsiWindow
from csiloc_ros.published.locators.kernels import Kernels
from csiloc_ros.published.locators.links import Links
from csiloc_ros.published.locators.places import Places
from csiloc_ros.settings import Settings

TONES = np.r_[-28:0:2, -1:28:2, 28]
ORIGIN = np.array([5e6, 4e5])
GRID = np.mgrid[0:8, 0:6].reshape(2, -1).T.astype(float)
SOURCES = {"left": (-2.0, 0.0), "right": (9.0, 0.0), "top": (3.0, 8.0)}
BETWEEN = np.array([(2.4, 1.5), (5.5, 3.3), (3.7, 2.6)])


def packets(xy, name, rng):
    """CSI (n, 1, 2, tones) whose phase changes smoothly with place, behind a receiver's offsets; and RSSI."""
    x, y = (xy - SOURCES[name]).T[:, :, None, None, None]
    ripples = np.sin(x / 3 + [[0], [1]]) * np.cos(TONES / 9) + np.cos(y / 3 + [[0], [2]]) * np.sin(TONES / 5)
    timing, shift = rng.uniform(-0.5, 0.5, (2, len(xy), 1, 1, 1))
    phase = 0.5 * ripples + timing * TONES + 6 * shift + rng.normal(0, 0.03, ripples.shape)
    return rng.uniform(10, 50, timing.shape) * np.exp(1j * phase), -30 - 30 * np.log10(np.hypot(x, y).ravel())


def site_at(spots, floor=None):
    rng = np.random.default_rng(0)
    csi, rssi = map(np.concatenate, zip(*(packets(spots, name, rng) for name in SOURCES), strict=True))
    csi[::7, 0, 1] = np.nan
    xy, ids, count = np.tile(spots, (3, 1)) + ORIGIN, np.repeat(list(SOURCES), len(spots)), len(csi)
    floors = np.full(count, floor or 0)
    readings = CsiReadings(np.arange(count) / 10, xy, floors, np.full(count, ""), ids, rssi, csi, TONES)
    return Site(Survey(csi=readings, has_floors=floor is not None))


def window(xy):
    made = {name: packets(xy[None], name, np.random.default_rng(1)) for name in SOURCES}
    return CsiWindow(1.0, tuple(CsiPacket(1.0, name, rssi[0], csi[0], TONES) for name, (csi, rssi) in made.items()))


@pytest.fixture(scope="module")
def site():
    return site_at(GRID.repeat(6, axis=0), floor=3)


@pytest.fixture(scope="module")
def ucpd(site):
    return make_locator(site, Settings(method="ucpd"))


def test_the_expansion_agrees_with_scikit_learn_and_so_do_its_left_out_errors():
    ridge_regression = pytest.importorskip("sklearn.kernel_ridge").KernelRidge
    values = np.sin(GRID / 2) + np.random.default_rng(0).normal(0, 0.1, GRID.shape)
    kernels = Kernels(Places(GRID, np.zeros(48, int), False))
    alpha, left_out = kernels.fit(np.arange(48), values)
    ridge = float(np.median((values - kernels.at(GRID, np.zeros(48)) @ alpha) / alpha))  # (K + λI) α = ḡ
    theirs = ridge_regression(alpha=ridge, kernel="rbf", gamma=1 / (2 * 48 ** (1 / 3)))
    assert kernels.at(BETWEEN, np.zeros(3)) @ alpha == pytest.approx(theirs.fit(GRID, values).predict(BETWEEN))
    assert left_out[0] == pytest.approx(values[0] - theirs.fit(GRID[1:], values[1:]).predict(GRID[:1])[0])


def test_the_noise_is_equation_11(site):
    link = Links(site, Settings(), lambda csi, *_: abs(csi[..., :2])).surveyed["left", 0, 0]
    samples = abs(site.survey.csi.csi[: 48 * 6, 0, 0, :2]).reshape(48, 6, 2)
    assert link.mean == pytest.approx(samples.mean(axis=1))
    assert link.covariance == pytest.approx(np.mean([np.cov(each.T) for each in samples], axis=0))


@pytest.mark.parametrize("xy", BETWEEN)
def test_ucpd_finds_places_between_the_surveyed_ones(ucpd, xy):
    fix = ucpd.locate(window(xy))
    assert fix.xy - ORIGIN == pytest.approx(xy, abs=0.08)
    assert fix.floor == 3


def test_the_fix_is_a_maximum_and_its_information_is_the_numerical_hessian(ucpd):
    observation, h = window(BETWEEN[0]), 0.01
    fix = ucpd.locate(observation)
    around = fix.xy + h * np.mgrid[-1:2, -1:2].reshape(2, -1).T
    value = ucpd.log_likelihood(observation, around, np.full(9, 3)).reshape(3, 3)
    cross = (value[2, 2] - value[2, 0] - value[0, 2] + value[0, 0]) / 4
    hessian = np.array([[value[:, 1] @ [1, -2, 1], cross], [cross, value[1] @ [1, -2, 1]]]) / h**2
    assert value.argmax() == 4
    assert np.linalg.inv(fix.covariance) == pytest.approx(-hessian, abs=1e-3 * abs(hessian).max())


def test_the_kernels_derivatives_are_the_numerical_ones():
    kernels, h = Kernels(Places(GRID, np.zeros(48, int), False)), 1e-5
    _, gradient, hessian = kernels.derivatives(BETWEEN[0], 0)
    for axis, step in enumerate(h * np.eye(2)):
        ahead, behind = kernels.derivatives(BETWEEN[0] + step, 0), kernels.derivatives(BETWEEN[0] - step, 0)
        assert gradient[axis] == pytest.approx((ahead[0] - behind[0]) / (2 * h), abs=1e-8)
        assert hessian[axis] == pytest.approx((ahead[1] - behind[1]) / (2 * h), abs=1e-8)


def test_fila_goes_by_power_whatever_the_gain(site):
    locator, heard = make_locator(site, Settings(method="fila")), window(BETWEEN[0])
    louder = CsiWindow(1.0, tuple(replace(packet, csi=9 * packet.csi) for packet in heard.packets))
    assert locator.locate(heard).xy - ORIGIN == pytest.approx(BETWEEN[0], abs=0.4)
    assert locator.locate(louder).xy == pytest.approx(locator.locate(heard).xy, abs=1e-6)


@pytest.mark.parametrize("method", ["ucpd", "fila"])
def test_odd_packets_are_used_as_far_as_they_go(site, method):
    locator, (left, right, top) = make_locator(site, Settings(method=method)), window(BETWEEN[0]).packets
    stranger = replace(left, id="stranger")
    odd = replace(left, csi=left.csi * [[1], [np.nan]]), replace(right, csi=right.csi[:, :1]), top, stranger
    assert locator.locate(CsiWindow(1.0, odd)).xy - ORIGIN == pytest.approx(BETWEEN[0], abs=1.0)
    assert locator.locate(CsiWindow(1.0, (stranger, replace(top, csi=0 * top.csi)))) is None
    with pytest.warns(InputWarning, match="lack tones"):
        assert locator.locate(CsiWindow(1.0, (replace(top, csi=top.csi[..., 5:], subcarriers=TONES[5:]),))) is None


@pytest.mark.parametrize("method", ["ucpd", "fila"])
def test_a_dense_survey_is_pooled_and_one_of_a_single_packet_works(method):
    dense = site_at(np.random.default_rng(0).uniform(0, (7, 5), (15_000, 2)))
    fix = make_locator(dense, Settings(method=method)).locate(window(BETWEEN[1]))
    assert fix.xy - ORIGIN == pytest.approx(BETWEEN[1], abs=0.4)
    fix = make_locator(site_at(GRID[:1]), Settings(method=method)).locate(window(BETWEEN[1]))
    assert np.linalg.norm(fix.xy - ORIGIN) < 3 * np.sqrt(np.linalg.eigvalsh(fix.covariance).min())
