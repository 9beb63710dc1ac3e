"""A new sense takes one file and one line in the table of kinds. This is such a file: a camera that sees a marker."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.cli.main import main
from csiloc_ros.kinds import KINDS, Kind
from csiloc_ros.models.sensors.sensor import Candidates, Likelihood, Sensor

MARKERS = {"door": 0j, "desk": 8 + 1j, "lamp": 3 + 7j}


@dataclass(frozen=True)
class Sighting:
    t: float
    marker: str
    ahead: float
    left: float


class Camera(Sensor):
    resolution = 0.2

    def likelihood(self, seen, prior):
        marker, offset = MARKERS[seen.marker], complex(seen.ahead, seen.left)

        def at(poses):
            return -((abs(poses.xy @ [1, 1j] + offset * np.exp(1j * poses.yaw) - marker) / 0.5) ** 2) / 2

        def candidates():
            ring, even = marker + offset * np.exp(1j * np.linspace(0, math.tau, 100)), np.zeros(100)
            return Candidates(np.c_[ring.real, ring.imag], even.astype(int), even, even, 0.3)

        return Likelihood(seen.t, at, candidates)


@pytest.fixture
def _listed():
    KINDS.append(kind := Kind(Sighting, "sightings", lambda site, settings: [Camera()]))
    yield
    KINDS.remove(kind)


@pytest.mark.usefixtures("_listed")
@pytest.mark.parametrize("options", [[], ["--smooth"]])
def test_it_is_tracked_from_a_table_and_gives_the_yaw(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    csiloc.write_site("s.csiloc", csiloc.fit_site(anchors=csiloc.Anchors(np.array(["unheard"]), np.zeros((1, 3)))))
    sightings, odometry, yaw = ["t,marker,ahead,left"], ["t,x,y,yaw"], 0.6
    for t, name in zip(np.arange(0, 30, 0.25), list(MARKERS) * 40, strict=True):
        offset = (MARKERS[name] - (1 + 2j)) * np.exp(-1j * yaw) - 0.2 * t
        sightings.append(f"{t},{name},{offset.real},{offset.imag}")
        odometry.append(f"{t},{0.2 * t},0,0")
    (tmp_path / "camera.csv").write_text("\n".join(sightings))
    (tmp_path / "odom.csv").write_text("\n".join(odometry))

    assert main(["track", "s.csiloc", "camera.csv", "odom.csv", "-o", "track.csv", *options]) == 0
    last, end = csiloc.read_estimates("track.csv")[-1], 1 + 2j + 6 * np.exp(1j * yaw)
    assert (last.x, last.y, last.yaw) == pytest.approx((end.real, end.imag, yaw), abs=0.3)
