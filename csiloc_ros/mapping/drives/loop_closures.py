"""Where drives pass the same place again: it sounds alike there, or its CSI has the same shape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from csiloc_ros.estimation.graph.chain import Chain
from csiloc_ros.estimation.graph.factors import LoopClosures, Spots
from csiloc_ros.mapping.drives.readings import placed_at
from csiloc_ros.mapping.fitting import power_of
from csiloc_ros.mapping.radio.kinds import by_kind
from csiloc_ros.mapping.shapes import fit_shape_map
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.survey import CsiReadings, RssiReadings, Survey, joined
from csiloc_ros.settings import Settings

_STRETCH = 1.0  # m of way over which scans are averaged
_NEAR = 8.0  # m: places that are less alike than neighbours this far apart are not tied
_ANOTHER_PASS = 15.0  # m of way between two spots of one drive, from which they may be tied
_CANDIDATES, _TIES = 60, 3  # for each stretch
TAIL = 4.0  # deviations of a single tie
_BESIDE = np.arange(-5, 6)  # stretches
_AXES = 24  # of the space in which candidates are found
_SILENT = -100.0  # dBm
_SHAPE_PROOF = 7.0  # deviations above chance
_SHAPE_EVERY, _SHAPE_WITHIN, _SHAPE_PASS = 0.1, 0.03, 1.0  # m
_APART = 1e5  # m between two drives, where they are laid end to end


class _Stretches(NamedTuple):
    drive: np.ndarray
    t: np.ndarray
    way: np.ndarray  # m, with the drives laid end to end
    levels: sparse.csr_matrix  # squared dB above silence, so that the loud count more


def ties_between(chains: Sequence[Chain], heard: Sequence[Survey]) -> list[LoopClosures]:
    def in_line(part: str) -> list:
        """On a straight line, at the metres travelled."""
        parts = [(number, getattr(survey, part)) for number, survey in enumerate(heard) if getattr(survey, part)]
        return [placed_at(each, chains[n].trace.length_at(each.t) + n * _APART, n) for n, each in parts]

    rssi, csi = joined(in_line("rssi")), joined(in_line("csi"))
    kinds = ([] if rssi is None else by_kind(rssi)) + ([] if csi is None else [power_of(csi)])
    ties = [_by_levels(chains, _stretches(kind)) for kind in kinds]
    return [each for each in (*ties, csi and _by_shape(chains, csi)) if each and len(each.sigma)]


def _spots(chains: Sequence[Chain], drive: np.ndarray, t: np.ndarray) -> Spots:
    spots = Spots.joined([chains[number].at(t[drive == number]) for number in np.unique(drive)])
    return spots.take(np.argsort(np.argsort(drive, kind="stable")))


def _stretches(readings: RssiReadings) -> _Stretches:
    scans = Fingerprints.from_readings(
        replace(readings, device=readings.floor.astype(str)), Settings.rssi_window
    ).fresh()
    _, first, stretch = np.unique(scans.xy[:, 0] // _STRETCH + 1j * scans.floor, return_index=True, return_inverse=True)
    count = np.bincount(stretch)
    mean = sparse.csr_matrix((1 / count[stretch], (stretch, np.arange(len(scans)))))
    loud = scans.levels.copy()
    loud.data = np.maximum(loud.data - _SILENT, 1) ** 2
    return _Stretches(scans.floor[first], mean @ scans.t, mean @ scans.xy[:, 0], mean @ loud)


def _dissimilarity(levels: sparse.csr_matrix, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Sørensen's distance, for pairs of rows."""
    total = np.asarray(levels.sum(axis=1)).ravel()
    parts = np.array_split(np.c_[a, b], len(a) // 20_000 + 1)
    apart = [np.asarray(abs(levels[part[:, 0]] - levels[part[:, 1]]).sum(axis=1)).ravel() for part in parts]
    return np.concatenate(apart) / (total[a] + total[b])


def _by_levels(chains: Sequence[Chain], stretches: _Stretches) -> LoopClosures | None:
    """The odometry is good over a few metres, so a drive's own neighbours show how similarity falls with distance."""
    drive, t, way, levels = stretches
    a, b = cKDTree(way[:, None]).query_pairs(2 * _NEAR, output_type="ndarray").T
    if len(a) < 20:
        return None
    apart, unlike = abs(way[a] - way[b]), _dissimilarity(levels, a, b)
    known = np.sort(unlike), np.sort(apart)
    limit = np.interp(_NEAR, known[1], known[0])

    directions = _directions(levels)
    b = cKDTree(directions).query(directions, np.arange(1, min(_CANDIDATES, len(way)) + 1))[1]
    a = np.broadcast_to(np.arange(len(way))[:, None], b.shape)
    unlike, possible = np.full(b.shape, np.inf), abs(way[a] - way[b]) > _ANOTHER_PASS
    unlike[possible] = _dissimilarity(levels, a[possible], b[possible])
    chosen = []
    for _ in range(_TIES):  # the best of each other pass
        best = unlike.argmin(axis=1)[:, None]
        chosen.append(np.c_[a[:, 0], partner := np.take_along_axis(b, best, 1), np.take_along_axis(unlike, best, 1)])
        unlike[abs(way[b] - way[partner]) < _ANOTHER_PASS / 2] = np.inf
    ours, theirs, unlike = (rows := np.concatenate(chosen))[rows[:, 2] < limit].T
    ours, theirs = ours.astype(int), theirs.astype(int)
    # Where one pass ends or turns off, all that follows on the other is most like that spot, and would be drawn to it.
    beside = (ours[:, None] + _BESIDE).clip(0, len(way) - 1)
    around = _dissimilarity(levels, beside.ravel(), theirs.repeat(beside.shape[1])).reshape(beside.shape)
    around[drive[beside] != drive[ours, None]] = np.inf
    mutual = beside[np.arange(len(ours)), around.argmin(axis=1)] == ours
    ours, theirs, unlike = ours[mutual], theirs[mutual], unlike[mutual]
    ends = np.sort(way[np.r_[ours, theirs]])  # ties that end near one another repeat one another's error
    repeats = np.sqrt(np.searchsorted(ends, way[ours] + _NEAR) - np.searchsorted(ends, way[ours] - _NEAR))
    sigma, tail = repeats * np.hypot(np.interp(unlike, *known), _STRETCH), TAIL / np.median(np.r_[repeats, 1])
    return LoopClosures(
        _spots(chains, drive[ours], t[ours]),
        _spots(chains, drive[theirs], t[theirs]),
        sigma,
        float(tail),
        float(TAIL / tail),
    )


def _directions(levels: sparse.csr_matrix) -> np.ndarray:
    """A few numbers for each row that keep the angles between rows, by subspace iteration."""
    rows = sparse.diags(np.asarray(levels.sum(axis=1)).ravel() ** -0.5) @ levels.sqrt()
    axes = np.random.default_rng(0).standard_normal((levels.shape[1], min(_AXES, levels.shape[1])))
    for _ in range(4):
        axes = np.linalg.qr(rows.T @ (rows @ axes))[0]
    return rows @ axes


def _by_shape(chains: Sequence[Chain], csi: CsiReadings) -> LoopClosures:
    shapes, pairs = fit_shape_map(csi), []
    way = shapes.xy[:, 0]
    for place in np.unique(way // _SHAPE_EVERY, return_index=True)[1]:
        similarity = shapes.pooled({book: code for book in shapes.books for code in book.codes[book.place == place]})
        similarity[abs(way - way[place]) < _SHAPE_PASS] = 0
        pairs += [(place, similarity.argmax())] * bool(similarity.max() > _SHAPE_PROOF)
    order = np.argsort(csi.xy[:, 0], kind="stable")
    t = np.interp(way, csi.xy[order, 0], csi.t[order])
    ours, theirs = (_spots(chains, shapes.floor[each], t[each]) for each in np.array(pairs, int).reshape(-1, 2).T)
    return LoopClosures(ours, theirs, np.full(len(pairs), _SHAPE_WITHIN))
