import numpy as np
import pytest

from csiloc_ros.estimation.moments import Moments, covariance_of
from csiloc_ros.models.motion.odometry import WHEELS
from csiloc_ros.models.motion.particles import Particles, as_xy, noise
from csiloc_ros.models.motion.path import Move


@pytest.mark.parametrize("move", [Move(0, 0j, 0j, 0, 0), Move(1, 3 - 2j, 0.5j, 4, 1)], ids=["at rest", "moved"])
def test_the_moments_are_those_of_the_moved_particles(move):
    rng = np.random.default_rng(0)
    particles = Particles.at(5e6 + (2 + 1j) * rng.normal(size=200) + noise(200, rng), np.zeros(200, int), 0.0)
    WHEELS.guess(particles, np.arange(200), rng)
    particles.reweigh(rng.normal(size=200))
    moved = as_xy(particles.after(move))
    centre, *moments = Moments.of(particles).after(move)
    assert (centre.real, centre.imag) == pytest.approx(particles.weights @ moved, abs=1e-6)
    assert covariance_of(*moments) == pytest.approx(np.cov(moved.T, aweights=particles.weights, ddof=0), abs=1e-6)
