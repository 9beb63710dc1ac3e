"""Robust triangulation on a grid, and a Kalman filter on its fixes. It knows the anchors, and nothing of a survey."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import csiloc_ros as csiloc
from bench.rivals.common import Trial, combinations, stamps
from bench.rivals.fingerprints import AGILITY, filtered
from bench.sites import Run
from csiloc_ros.estimation.windowing import observations

NOISE = (0.05, 0.15, 0.4)  # rad, at which an azimuth's error counts half
_CELLS, _HEADINGS, _MARGIN = 50, 72, 1.5  # along a side; tried where the device measures; m around the anchors


def trials(site: csiloc.Site, runs: list[Run]) -> Iterator[Trial]:
    heard = ([each for each in run.radio if isinstance(each, csiloc.Bearing)] for run in runs)
    logs = [list(observations(log, csiloc.Settings())) for log in heard]
    fixes, settings = [_triangulated(site.anchors, log) for log in logs], combinations(noise=NOISE)
    if runs[0].is_static:
        yield Trial(settings, fixes)
    for agility in () if runs[0].is_static else AGILITY:
        places = [filtered(*each, False, agility) for each in zip(runs, map(stamps, logs), fixes, strict=True)]
        yield Trial([each | {"agility": agility} for each in settings], places)


def _triangulated(anchors: csiloc.Anchors, log: list) -> np.ndarray:
    """(sets, settings): the place with the least Cauchy loss."""
    xy = anchors.xyz[:, :2]
    x, y = np.linspace(xy.min(axis=0) - _MARGIN, xy.max(axis=0) + _MARGIN, _CELLS).T
    places = (x + 1j * y[:, None]).ravel()
    away = np.angle(places - (xy @ (1, 1j))[:, None])[:, None]
    headings = np.linspace(0, 2 * np.pi, _HEADINGS, endpoint=False)[:, None]
    expected = np.float32(away + np.pi - headings if anchors.yaw is None else away - anchors.yaw[:, None, None])
    fixes = []
    for each in log:
        rows, azimuths = anchors.rows(e.id for e in each.bearings), np.array([e.azimuth for e in each.bearings])
        means = [np.angle(np.exp(1j * azimuths[rows == row]).sum()) for row in np.unique(rows)]
        chords = 2 - 2 * np.cos(expected[np.unique(rows)] - np.float32(means)[:, None, None])
        fixes.append([places[np.log1p(chords / noise**2).sum(axis=0).min(axis=0).argmin()] for noise in NOISE])
    return np.array(fixes)
