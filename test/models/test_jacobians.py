"""Every Jacobian against central differences. Those of the pose graph's factors are in estimation/graph/."""

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.models.motion.kinematics import SIZE
from csiloc_ros.models.motion.odometry import FOOT, STEPS, WHEELS
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.motion.random_walk import RANDOM_WALK
from csiloc_ros.models.sensors.choice import of_ranges
from csiloc_ros.models.sensors.laser.field import LikelihoodField
from csiloc_ros.models.sensors.ranges import geometry
from csiloc_ros.models.sensors.sensor import Prior

ANCHORS = csiloc.Anchors(np.array(list("abcd")), np.array([(9, 0, 2.5), (9, 8, 0.3), (-6, 8, np.nan), (-7, -5, 3)]))
SETTINGS = csiloc.Settings(tags="left:0.1,0.3 right:0,-0.2,0.4")
LINKS = [("a", "", "left"), ("b", "", "right"), ("c", "", "left"), ("b", "d", "left"), ("d", "c", "right")]


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def differences(function, at):
    return np.transpose([(function(at + step) - function(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))])


@pytest.mark.parametrize("motion", [WHEELS, STEPS, FOOT, RANDOM_WALK])
def test_of_motion(motion, rng):
    state, move = rng.normal(size=SIZE), Move(0.7, complex(*rng.normal(size=2)), 0.2 - 0.3j, 1.3, 0.4)
    numerical = differences(lambda each: motion.linearise(each, move)[0], state)
    assert motion.linearise(state, move)[1] == pytest.approx(numerical, abs=1e-6)


def test_of_ranges_and_their_differences(rng):
    links = geometry.Links.of(LINKS, csiloc.fit_site(anchors=ANCHORS).ranging, SETTINGS)
    state = rng.normal(0, 0.5, geometry.SIZE)
    assert links.expected(state)[1] == pytest.approx(differences(lambda at: links.expected(at)[0], state), abs=1e-6)


def test_of_ranges_with_their_lasting_errors(rng):
    (sensor,) = of_ranges(csiloc.fit_site(anchors=ANCHORS), SETTINGS)
    heard = csiloc.RangeSet(0, tuple(csiloc.Range(0, anchor, 5.0, *rest) for anchor, *rest in LINKS))
    smooth = sensor.likelihood(heard, Prior()).smooth
    state = rng.normal(0, 0.5, 4 + len(smooth.nuisances))
    readings = differences(lambda at: -smooth.linearise(at[:4], at[4:])[0], state)
    assert smooth.linearise(state[:4], state[4:])[1] == pytest.approx(readings, abs=1e-5)


def test_of_the_likelihood_field(world, rng):
    field, xy = LikelihoodField(world.grid), rng.uniform(1, 15, 2)

    def distance(at):
        return field._sample(np.array([complex(*at)]))[0]

    slope = field._sample(np.array([complex(*xy)]))[1][0]
    np.testing.assert_allclose(differences(distance, xy)[0], [slope.real, slope.imag], atol=1e-4)
