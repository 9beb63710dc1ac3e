import numpy as np
import pytest

from csiloc_ros.errors import CsilocError
from csiloc_ros.signals.path_loss import PathLoss


def test_levels_and_ranges_of_the_slides_model():
    model = PathLoss(-30.0, 3.0)
    assert model.level([1, 10, 100]) == pytest.approx([-30, -60, -90])
    assert model.distance([-30, -60, -75]) == pytest.approx([1, 10, 31.623], abs=1e-3)
    assert np.isfinite(model.level(0.0))


def test_the_fit_is_the_regression_line():
    rng = np.random.default_rng(0)
    distance = rng.uniform(1, 40, 2000)
    rssi = -35 - 27 * np.log10(distance) + rng.normal(0, 4, 2000)
    slope, intercept = np.polyfit(np.log10(distance), rssi, 1)
    model = PathLoss.fit(np.r_[distance, 5], np.r_[rssi, np.nan])
    assert (model.level_at_1m, model.exponent) == pytest.approx((intercept, -slope / 10))
    assert model.sigma == pytest.approx(4, rel=0.05)


def test_the_relative_error_is_the_scatter_of_the_ranges():
    model = PathLoss(-30.0, 3.0, sigma=0.5)
    ranges = model.distance(np.random.default_rng(0).normal(-60, 0.5, 10_000))
    assert ranges.std() / 10 == pytest.approx(model.relative_error, rel=0.03)


@pytest.mark.parametrize(
    ("distance", "rssi", "message"),
    [([], [], "two or more"), ([3, 3, 3], [-50, -52, -51], "two or more"), ([1, 10], [-60, -50], "hardly fall")],
)
def test_a_fit_that_would_mean_nothing_is_refused(distance, rssi, message):
    with pytest.raises(CsilocError, match=message):
        PathLoss.fit(distance, rssi)
