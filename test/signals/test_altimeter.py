import numpy as np
import pytest

from csiloc_ros import Pressure
from csiloc_ros.signals.altimeter import Altimeter

T = np.arange(0, 120, 0.2)


@pytest.mark.parametrize(
    ("pascals", "climbed"),
    [
        (-48 * ((T - 30) / 15).clip(0, 1), 4),
        (144 * ((T - 30) / 8).clip(0, 1), -12),
        (-0.1 * T, 0),
        (30 * (T > 40), 0),
        (-40 * (abs(T - 40) < 0.4), 0),
    ],
    ids=["stairs", "lift", "storm", "door into a pressurised hall", "slammed door"],
)
def test_only_stairs_and_lifts_are_climbs(pascals, climbed):
    altimeter, noise = Altimeter(), np.random.default_rng(0).normal(0, 0.5, len(T))
    rises = map(altimeter.push, map(Pressure, T, 100_800 + pascals + noise))
    assert sum(rises) == pytest.approx(climbed, abs=0.7)
