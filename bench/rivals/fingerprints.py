"""scikit-learn's k-NN on levels or CSI amplitudes, and a constant-velocity Kalman filter on its fixes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np
from sklearn.neighbors import NearestNeighbors

import csiloc_ros as csiloc
from bench.sites import Run
from csiloc_ros.estimation.windowing import observations
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.signals.csi_features import conformed, power
from csiloc_ros.signals.freshness import select

UNHEARD = -105.0
STALE = 3.0  # s
NEIGHBOURS = (1, 3, 5, 10, 20, 40)
POWER = (0.0, 0.3, 30.0)  # weight of a dB, beside amplitudes of about 1
AGILITY = (0.001, 0.01, 0.1, 1.0, 10.0, 1e4)  # the variance of acceleration over that of a fix


def tracks(site: csiloc.Site, runs: list[Run]) -> Iterator[list[np.ndarray]]:
    """For each setting, the rows t, x, y of each run."""
    logs = [list(observations(run.radio, csiloc.Settings())) for run in runs]
    survey = site.survey
    tables = [_levels(survey, logs)] if survey.rssi else [_amplitudes(survey, logs, each) for each in POWER]
    for (places, known, heard), (metric, shaped) in product(tables, [("euclidean", abs), ("manhattan", _powed)]):
        search = NearestNeighbors(n_neighbors=max(NEIGHBOURS), metric=metric, algorithm="brute").fit(shaped(known))
        nearest = [places[search.kneighbors(shaped(each), return_distance=False)] for each in heard]
        for count, agility in product(NEIGHBOURS, [None] if runs[0].is_static else AGILITY):
            fixes = [
                np.c_[[each.t for each in log], xy[:, :count].mean(axis=1)]
                for log, xy in zip(logs, nearest, strict=True)
            ]
            yield [_filtered(each, agility) for each in fixes] if agility else fixes


def _powed(features: np.ndarray) -> np.ndarray:
    """Squared and summing to one, which makes the Manhattan distance Sørensen's."""
    return features**2 / (np.sum(features**2, axis=1, keepdims=True) + 1e-9)


def _levels(survey: csiloc.Survey, logs: list[list]) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    scans = Fingerprints.from_readings(survey.rssi, csiloc.Settings.rssi_window).fresh()
    column = {name: number for number, name in enumerate(scans.ids.tolist())}

    def row(scan: csiloc.Scan) -> np.ndarray:
        levels = np.zeros(len(column) + 1, np.float32)
        levels[[column.get(name, -1) for name in scan.ids]] = np.maximum(scan.rssi - UNHEARD, 0)
        return levels[:-1]

    known = np.array([row(scans.scan(number)) for number in range(len(scans))])
    recent = [[select(scan, scan.age <= scan.age.min() + STALE) for scan in log] for log in logs]
    return scans.xy, known, [np.array([row(scan) for scan in log]) for log in recent]


def _amplitudes(
    survey: csiloc.Survey, logs: list[list], weight: float
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The mean amplitude and power of each transmitter's packets in a window."""
    csi, ids = survey.csi, np.unique(survey.csi.id)

    def row(names: np.ndarray, packets: np.ndarray, rssi: np.ndarray) -> np.ndarray:
        amplitude = np.nan_to_num(abs(packets)).reshape(len(packets), -1)
        amplitude = np.c_[amplitude / amplitude.mean(axis=1, keepdims=True), weight * (power(rssi, packets) - UNHEARD)]
        return np.concatenate([amplitude[names == name].sum(axis=0) / max(sum(names == name), 1) for name in ids])

    def heard(window: csiloc.CsiWindow) -> np.ndarray:
        packets = conformed(window.packets, csi.csi.shape[1:3], csi.subcarriers)
        return row(np.array([each.id for each in window.packets]), packets, np.array([e.rssi for e in window.packets]))

    apart = (np.diff(csi.t // csiloc.Settings.csi_window) != 0) | (np.hypot(*np.diff(csi.xy, axis=0).T) > 0.1)
    windows = np.split(np.arange(len(csi)), np.flatnonzero(apart) + 1)
    known = np.array([row(csi.id[each], csi.csi[each], csi.rssi[each]) for each in windows])
    return csi.xy[[each[-1] for each in windows]], known, [np.array([heard(each) for each in log]) for log in logs]


def _filtered(fixes: np.ndarray, agility: float) -> np.ndarray:
    """Both axes have the same gains, so the state is two complex numbers."""
    t, points = fixes[:, 0].tolist(), (fixes[:, 1] + 1j * fixes[:, 2]).tolist()
    position, velocity, pp, pv, vv = points[0], 0j, 1.0, 0.0, 0.1
    for step in range(1, len(t)):
        dt = t[step] - t[step - 1]
        pp, pv = pp + 2 * dt * pv + dt**2 * vv + agility * dt**3 / 3, pv + dt * vv + agility * dt**2 / 2
        surprise = (points[step] - position - velocity * dt) / (pp + 1)
        position, velocity = position + velocity * dt + pp * surprise, velocity + pv * surprise
        pp, pv, vv = pp / (pp + 1), pv / (pp + 1), vv + agility * dt - pv**2 / (pp + 1)
        points[step] = position
    return np.c_[t, np.real(points), np.imag(points)]
