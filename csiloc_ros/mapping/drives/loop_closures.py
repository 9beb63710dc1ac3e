"""Where drives pass the same place again: it sounds alike there, its CSI has one shape, or the field one profile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds
from scipy.spatial import cKDTree

from csiloc_ros.estimation.graph.chain import Chain
from csiloc_ros.estimation.graph.factors import LoopClosures, PathPoints
from csiloc_ros.estimation.graph.solver import mahalanobis
from csiloc_ros.mapping.drives import profiles
from csiloc_ros.mapping.drives.readings import placed_at
from csiloc_ros.mapping.fitting import power_of
from csiloc_ros.mapping.radio.kinds import by_kind
from csiloc_ros.mapping.shapes import fit_shape_map
from csiloc_ros.maps.drive import Drive
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.survey import CsiReadings, MagneticReadings, RssiReadings, Survey, joined
from csiloc_ros.settings import Settings

_SEGMENT = 1.0  # m of way over which scans are averaged
_NEAR = 8.0  # m: places that are less alike than neighbours this far apart close no loop
_VAGUE = 5.0  # m: from there, places are as often alike by chance, and further apart than they seem
_ANOTHER_PASS = 2 * _NEAR  # m of way between two places of one drive, from which they may close one
_CANDIDATES, _PASSES = 60, 3  # for each segment: those that are compared, and the closures that are kept
_BESIDE = 5  # segments to either side, none of which may match better
_FEWEST = 20  # pairs, from which their statistics are trusted
_MOST_GAIN = 5.0  # factor by which closures may prove surer than they seemed
_AXES = 24  # of the space in which candidates are found
_BATCH = 20_000  # pairs that are compared at once, for memory
_SILENT = -100.0  # dBm
_SHAPE_PROOF = 7.0  # standard deviations above chance
_SHAPE_EVERY, _SHAPE_WITHIN, _SHAPE_PASS = 0.1, 0.03, 1.0  # m: between closures, their error, and as _ANOTHER_PASS
_PROFILE_WITHIN = 0.5  # m
_APART = 1e5  # m between two drives, where they are laid end to end


class _Meetings(NamedTuple):
    drive: np.ndarray  # (n, 2)
    t: np.ndarray
    sigma: np.ndarray
    inflation: float = 1.0


class _Segments(NamedTuple):
    drive: np.ndarray
    t: np.ndarray
    way: np.ndarray  # m, with the drives laid end to end
    levels: sparse.csr_matrix  # squared dB above silence, so that the loud count more


def find_closures(
    chains: Sequence[Chain], drives: Sequence[Drive], heard: Sequence[Survey], settings: Settings
) -> list[LoopClosures]:
    def in_line(part: str) -> list:
        """On a straight line at the metres travelled, with the drive's number for a floor."""
        parts = [(number, getattr(survey, part)) for number, survey in enumerate(heard) if getattr(survey, part)]
        return [placed_at(e, chains[n].trace.length_at(e.t) + n * _APART, np.full(len(e), n)) for n, e in parts]

    rssi, csi, field = (joined(in_line(part)) for part in ("rssi", "csi", "magnetic"))
    kinds = ([] if rssi is None else by_kind(rssi)) + ([] if csi is None else [power_of(csi)])
    found = [_by_levels(_segments(kind, settings.rssi_window)) for kind in kinds]
    found += [csi and _by_shape(csi), field and _by_profile(field)]
    return [_closing(each, chains, drives) for each in found if each and len(each.sigma)]


def rescaled(closures: LoopClosures, values: np.ndarray) -> LoopClosures:
    """By how well they turn out to agree."""
    if len(closures.sigma) < _FEWEST:
        return closures
    scale = np.median(mahalanobis(closures, values)) * closures.inflation
    return replace(closures, sigma=closures.sigma * np.clip(scale, 1 / _MOST_GAIN, 1))


def _closing(meetings: _Meetings, chains: Sequence[Chain], drives: Sequence[Drive]) -> LoopClosures:
    drive, t = meetings.drive.ravel(), meetings.t.ravel()
    antennas = PathPoints.joined([chains[n].at(t[drive == n], complex(*drives[n].antenna)) for n in np.unique(drive)])
    ours, theirs = map(antennas.take, np.argsort(np.argsort(drive, kind="stable")).reshape(-1, 2).T)
    scales = np.array([chain.calibration[0] for chain in chains])[meetings.drive]
    return LoopClosures(ours, theirs, scales, meetings.sigma, meetings.inflation)


def _segments(readings: RssiReadings, window: float) -> _Segments:
    scans = Fingerprints.from_readings(replace(readings, device=readings.floor.astype(str)), window).fresh()
    _, first, segment = np.unique(scans.xy[:, 0] // _SEGMENT + 1j * scans.floor, return_index=True, return_inverse=True)
    count = np.bincount(segment)
    mean = sparse.csr_matrix((1 / count[segment], (segment, np.arange(len(scans)))))
    loud = scans.levels.copy()
    loud.data = np.maximum(loud.data - _SILENT, 1) ** 2
    return _Segments(scans.floor[first], mean @ scans.t, mean @ scans.xy[:, 0], mean @ loud)


def _dissimilarity(levels: sparse.csr_matrix, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Sørensen's distance, for pairs of rows."""
    total = np.asarray(levels.sum(axis=1)).ravel()
    parts = np.array_split(np.c_[a, b], len(a) // _BATCH + 1)
    apart = [np.asarray(abs(levels[part[:, 0]] - levels[part[:, 1]]).sum(axis=1)).ravel() for part in parts]
    return np.concatenate(apart) / (total[a] + total[b])


def _by_levels(segments: _Segments) -> _Meetings | None:
    """The odometry is good over a few metres, so a drive's own neighbours show how similarity falls with distance."""
    drive, t, way, levels = segments
    a, b = cKDTree(way[:, None]).query_pairs(_ANOTHER_PASS, output_type="ndarray").T
    if len(a) < _FEWEST:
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
    for _ in range(_PASSES):  # the best of each other pass
        best = unlike.argmin(axis=1)[:, None]
        chosen.append(np.c_[a[:, 0], partner := np.take_along_axis(b, best, 1), np.take_along_axis(unlike, best, 1)])
        unlike[abs(way[b] - way[partner]) < _NEAR] = np.inf
    ours, theirs, unlike = (rows := np.concatenate(chosen))[rows[:, 2] < limit].T
    ours, theirs = ours.astype(int), theirs.astype(int)
    # Where one pass ends or turns off, all that follows on the other is most like that spot, and would be drawn to it.
    beside = (ours[:, None] + np.arange(-_BESIDE, _BESIDE + 1)).clip(0, len(way) - 1)
    around = _dissimilarity(levels, beside.ravel(), theirs.repeat(beside.shape[1])).reshape(beside.shape)
    around[drive[beside] != drive[ours, None]] = np.inf
    mutual = beside[np.arange(len(ours)), around.argmin(axis=1)] == ours
    ours, theirs, unlike = ours[mutual], theirs[mutual], unlike[mutual]
    ends = np.sort(way[np.r_[ours, theirs]])  # closures that end near one another repeat one another's error
    inflation = np.sqrt(np.searchsorted(ends, way[ours] + _NEAR) - np.searchsorted(ends, way[ours] - _NEAR))
    apart = np.interp(unlike, *known)
    sigma, pairs = inflation * np.hypot(apart * (1 + (apart / _VAGUE) ** 2), _SEGMENT), np.c_[ours, theirs]
    return _Meetings(drive[pairs], t[pairs], sigma, float(np.median(np.r_[inflation, 1])))


def _directions(levels: sparse.csr_matrix) -> np.ndarray:
    """A few numbers for each row that keep the angles between rows."""
    rows = sparse.diags(np.asarray(levels.sum(axis=1)).ravel() ** -0.5) @ levels.sqrt()
    return rows.toarray() if min(rows.shape) <= _AXES else rows @ svds(rows, _AXES, v0=np.ones(min(rows.shape)))[2].T


def _by_shape(csi: CsiReadings) -> _Meetings:
    shapes, pairs = fit_shape_map(csi), []
    way = shapes.xy[:, 0]
    for place in np.unique(way // _SHAPE_EVERY, return_index=True)[1]:
        similarity = shapes.similarity_of(place)
        similarity[abs(way - way[place]) < _SHAPE_PASS] = 0
        pairs += [(place, similarity.argmax())] * bool(similarity.max() > _SHAPE_PROOF)
    order = np.argsort(csi.xy[:, 0], kind="stable")
    t, ends = np.interp(way, csi.xy[order, 0], csi.t[order]), np.array(pairs, int).reshape(-1, 2)
    return _Meetings(shapes.floor[ends], t[ends], np.full(len(ends), _SHAPE_WITHIN))


def _by_profile(field: MagneticReadings) -> _Meetings:
    pairs, overlap = profiles.alike_profiles(field), (profiles.LENGTH / profiles.EVERY) ** 0.5
    return _Meetings(field.floor[pairs], field.t[pairs], np.full(len(pairs), overlap * _PROFILE_WITHIN), overlap)
