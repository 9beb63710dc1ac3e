"""Shape for centimetres on a densely surveyed route, and power elsewhere; simulated."""

from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.evaluation.errors import fix_errors, track_errors
from csiloc_ros.evaluation.expectation import expectation_lines
from csiloc_ros.formats.csi_arrays import arrays_from
from csiloc_ros.maps.survey import CsiReadings
from csiloc_ros.simulation.motion import every, follow, odometry

ROUTES = [[(x, y), (x + 1.2, y), (x + 1.2, y + 0.5)] for x, y in ((2, 4.6), (6, 4.6), (13, 4.6), (18, 8), (9, 10.6))]


def record(world, route, start, seed):
    path, rng = every(0.04, follow(route, 0.15, start)), np.random.default_rng(seed)
    packets = [packet for source in world.csi_sources for packet in world.channel.packets(source, path, rng)]
    return sorted(packets, key=lambda packet: packet.t), path


@pytest.fixture(scope="module")
def site(world):
    passes = [record(world, route, 100 * number, seed=0) for number, route in enumerate(ROUTES)]
    arrays = arrays_from([packet for packets, _ in passes for packet in packets])
    xy = np.concatenate([path.at(np.array([packet.t for packet in packets])) for packets, path in passes])
    readings = CsiReadings(**arrays, xy=xy, floor=np.zeros(len(xy), int), device=np.full(len(xy), ""))
    return csiloc.fit_site(csiloc.Survey(csi=readings))


def tracked(site, packets, path):
    log = sorted([*packets, *odometry(path, np.random.default_rng(0))], key=lambda each: each.t)
    return track_errors(list(csiloc.track_all(csiloc.make_tracker(site), log)), path)


def test_build_says_how_far_shape_carries(site, fitted_office):
    assert 0.005 < site.csi_shape.reach < 0.06
    assert "centimetres along the surveyed route" in " ".join(expectation_lines(site))
    assert "only power tells the place" in " ".join(expectation_lines(fitted_office))


def test_a_repeated_route_is_located_and_tracked_to_centimetres(world, site):
    packets, path = record(world, ROUTES[2], 1000, seed=1)
    fixes = list(csiloc.locate_all(csiloc.make_locator(site), packets, csiloc.Settings()))
    assert np.median(fix_errors(fixes, path).distance) < 0.02
    result = tracked(site, packets, path)
    assert result.distance.mean() < 0.02
    assert result.inside_95.all()


@pytest.mark.parametrize("trouble", ["beside the route", "aged"])
def test_where_shape_fails_the_coarse_answer_comes_with_a_coarse_covariance(world, site, trouble):
    if trouble == "aged":
        packets, path = record(world, ROUTES[2], 1000, seed=1)
        others = record(replace(world, seed=7), ROUTES[2], 1000, seed=1)[0]
        packets = [replace(packet, csi=other.csi) for packet, other in zip(packets, others, strict=False)]
    else:
        packets, path = record(world, np.add(ROUTES[2], (-0.3, 0.3)), 1000, seed=1)
    result = tracked(site, packets, path)
    assert result.inside_95.all()
    assert result.radius_95.min() > 0.5
