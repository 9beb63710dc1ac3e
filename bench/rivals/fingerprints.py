"""k-NN on levels or CSI amplitudes, and a Kalman filter on its fixes, at constant velocity or driven by odometry."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.metrics import pairwise_distances

import csiloc_ros as csiloc
from bench.rivals.common import Trial, combinations, instants, stamps, wheels_of
from bench.sites import Run
from csiloc_ros.estimation.windowing import observations
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.signals.csi_features import conformed, power
from csiloc_ros.signals.freshness import select

UNHEARD = -105.0
STALE = 3.0  # s
WINDOW = (1, 2)  # times the default's; only the first where single fixes are judged
POWER = (0.0, 0.3, 1.0, 30.0)  # weight of a dB, beside amplitudes of about 1
CELL = (0.0, 1.0)  # m over which the survey's rows are averaged
METRIC = ("euclidean", "sorensen", "shares")
NEIGHBOURS = (1, 2, 3, 5, 10, 20, 40, 80)
FALLOFF = (0, 2)  # a neighbour's weight is its distance to the minus this
AGILITY = (1e-5, 1e-4, 0.001, 0.01, 0.1, 1.0, 10.0, 1e4)  # the variance of acceleration, or slip, over that of a fix


class Table(NamedTuple):
    """Features, none of them negative."""

    setting: dict[str, Any]
    xy: np.ndarray
    known: np.ndarray  # a row for each of xy
    heard: np.ndarray  # a row for each observation of all runs


def trials(site: csiloc.Site, runs: list[Run]) -> Iterator[Trial]:
    is_static, default = runs[0].is_static, csiloc.Settings()
    for times in WINDOW[:1] if is_static else WINDOW:
        windows = csiloc.Settings(rssi_window=times * default.rssi_window, csi_window=times * default.csi_window)
        logs = [list(observations((e for e in run.radio if type(e) is not csiloc.Bearing), windows)) for run in runs]
        heard, ends = [each for log in logs for each in log], np.cumsum([len(log) for log in logs])
        tables = _levels(site.survey, heard) if site.survey.rssi else _amplitudes(site.survey, heard, windows)
        settings, fixes = zip(*(each for table in tables for each in _fixes(table)), strict=True)
        settings, fixes = [{"window": times, **each} for each in settings], np.split(np.transpose(fixes), ends[:-1])
        if is_static:
            yield Trial(settings, fixes)
            continue
        for motion in combinations(odometry=(False, True) if all(map(wheels_of, runs)) else (False,), agility=AGILITY):
            places = [filtered(*each, **motion) for each in zip(runs, map(stamps, logs), fixes, strict=True)]
            yield Trial([each | motion for each in settings], places)


def _levels(survey: csiloc.Survey, heard: list[csiloc.Scan]) -> Iterator[Table]:
    scans = Fingerprints.from_readings(survey.rssi, csiloc.Settings.rssi_window).fresh()
    column = {name: number for number, name in enumerate(scans.ids.tolist())}

    def row(scan: csiloc.Scan) -> np.ndarray:
        levels = np.zeros(len(column) + 1, np.float32)
        levels[[column.get(name, -1) for name in scan.ids]] = np.maximum(scan.rssi - UNHEARD, 0)
        return levels[:-1]

    known = np.array([row(scans.scan(number)) for number in range(len(scans))])
    recent = np.array([row(select(scan, scan.age <= scan.age.min() + STALE)) for scan in heard])
    for cell in CELL:
        group = np.unique((scans.xy / cell).round() @ (1, 1j), return_inverse=True)[1] if cell else range(len(known))
        mean = sparse.csr_matrix((1 / np.bincount(group)[group], (group, range(len(known)))))
        yield Table({"cell": cell}, mean @ scans.xy, (mean @ known).astype(np.float32), recent)


def _amplitudes(survey: csiloc.Survey, heard: list[csiloc.CsiWindow], windows: csiloc.Settings) -> Iterator[Table]:
    """The mean amplitude, or its logarithm, and the power of each transmitter's packets in a window."""
    csi, ids = survey.csi, np.unique(survey.csi.id)

    def row(names: np.ndarray, packets: np.ndarray, rssi: np.ndarray) -> np.ndarray:
        """(plain or logarithmic, transmitters, features), with the power last."""
        amplitude = np.nan_to_num(abs(packets)).reshape(len(packets), -1)
        amplitude, level = amplitude / amplitude.mean(axis=1, keepdims=True), power(rssi, packets) - UNHEARD
        mean = (share := names == ids[:, None]) / np.maximum(share.sum(axis=1, keepdims=True), 1)
        return mean @ np.array([np.c_[amplitude, level], np.c_[np.log1p(20 * amplitude), level]])

    def gathered(packets: tuple[csiloc.CsiPacket, ...]) -> np.ndarray:
        block = conformed(packets, csi.csi.shape[1:3], csi.subcarriers)
        return row(np.array([each.id for each in packets]), block, np.array([each.rssi for each in packets]))

    apart = (np.diff(csi.t // windows.csi_window) != 0) | (np.hypot(*np.diff(csi.xy, axis=0).T) > 0.1)
    spans = np.split(np.arange(len(csi)), np.flatnonzero(apart) + 1)
    known = np.array([row(csi.id[each], csi.csi[each], csi.rssi[each]) for each in spans], np.float32)
    recent = np.array([gathered(each.packets) for each in heard], np.float32)
    for (form, name), weight in product(enumerate(("plain", "log")), POWER):
        weights = np.r_[np.ones(known.shape[-1] - 1), weight]
        features = [(each[:, form] * weights).reshape(len(each), -1) for each in (known, recent)]
        yield Table({"amplitude": name, "power": weight}, csi.xy[[each[-1] for each in spans]], *features)


def _fixes(table: Table) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Each setting of k-NN, with its place for each observation."""
    for metric in METRIC:
        distances = _distances(table.heard, table.known, metric)
        nearest = distances.argsort(axis=1)[:, : max(NEIGHBOURS)]
        places, distances = (table.xy @ (1, 1j))[nearest], np.take_along_axis(distances, nearest, axis=1)
        for count, falloff in product(NEIGHBOURS, FALLOFF):
            fixes = np.average(places[:, :count], axis=1, weights=(distances[:, :count] + 1e-9) ** -falloff)
            yield table.setting | {"metric": metric, "neighbours": count, "falloff": falloff}, fixes


def _distances(heard: np.ndarray, known: np.ndarray, metric: str) -> np.ndarray:
    """Sørensen's is taken between squares, which favours strong signals; `shares` first makes each row sum to one."""
    if metric == "euclidean":
        return pairwise_distances(heard, known)
    heard, known = heard**2, known**2
    if metric == "shares":
        heard, known = (each / (each.sum(axis=1, keepdims=True) + 1e-9) for each in (heard, known))
    packed = sparse.csr_matrix if np.mean(known > 0) < 0.2 else np.asarray  # for speed, where most go unheard
    total = heard.sum(axis=1)[:, None] + known.sum(axis=1) + 1e-9
    return pairwise_distances(packed(heard), packed(known), metric="manhattan") / total


def filtered(run: Run, t: np.ndarray, fixes: np.ndarray, odometry: bool, agility: float) -> np.ndarray:
    """(instants, settings). The place moves by a rate times the change of a clock, and the filter learns that rate.

    Where the clock is time, the rate is the velocity. Where it is odometry's place, the rate is the turn and scale
    from that frame to the map's. Both axes, and all settings of k-NN, have the same gains.
    """
    ticks, clock = t, t
    if odometry:
        wheels = wheels_of(run)
        ticks, clock = stamps(wheels), np.array([complex(each.x, each.y) for each in wheels])
    at_fix, places, rates = clock[_newest(ticks, t)], fixes.copy(), np.zeros_like(fixes)
    pp, pr, rr = 1.0, 0.0, 1.0 if odometry else 0.1  # the covariance of place and rate, over that of a fix
    for now, step in enumerate(np.diff(at_fix).tolist(), 1):
        way = abs(step)
        pp += 2 * (step.conjugate() * pr).real + way**2 * rr + agility * way**3 / 3
        pr, rr = pr + step * (rr + agility * way / 2), rr + agility * way
        predicted = places[now - 1] + rates[now - 1] * step
        innovation = (fixes[now] - predicted) / (pp + 1)
        places[now], rates[now] = predicted + pp * innovation, rates[now - 1] + pr.conjugate() * innovation
        pp, pr, rr = pp / (pp + 1), pr / (pp + 1), rr - abs(pr) ** 2 / (pp + 1)
    judged = instants(run)
    last = _newest(t, judged)
    return places[last] + rates[last] * (clock[_newest(ticks, judged)] - at_fix[last])[:, None]


def _newest(t: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The index of the last of `t` that is not after each of `at`, or else of the first."""
    return np.maximum(np.searchsorted(t, at, side="right") - 1, 0)
