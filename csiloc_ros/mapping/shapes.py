"""Code the CSI of a survey, and measure how far its shape repeats."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from csiloc_ros.maps.floors import FLOOR_HEIGHT, stack_floors
from csiloc_ros.maps.radio.shape_map import GRAIN, Codebook, ShapeMap, encode, group_means
from csiloc_ros.maps.survey import CsiReadings
from csiloc_ros.signals.csi_features import shape

_CODE = 32  # numbers in a code
_NOISE = 0.0015  # share of the variance below which a component is not whitened
_UNRELATED = 0.15  # m beyond which two places resemble each other only by chance
_SAMPLE = 600  # places from which statistics are taken


def fit_shape_map(readings: CsiReadings) -> ShapeMap:
    squares = np.c_[readings.xy // GRAIN, readings.floor]
    _, first, place = np.unique(squares, axis=0, return_index=True, return_inverse=True)
    place = place.ravel()
    xy, floor, books = group_means(readings.xy, place), readings.floor[first], []
    for name in np.unique(readings.id).tolist():
        rows = np.flatnonzero(readings.id == name)
        heard, where = np.unique(place[rows], return_inverse=True)
        if len(heard) >= 6:
            chunks = np.array_split(rows, len(rows) // 2000 + 1)
            features = np.concatenate([shape(readings.csi[chunk], readings.subcarriers) for chunk in chunks])
            books.append(_codebook(name, group_means(features, where), heard, stack_floors(xy, floor)[heard]))
    return _measured(ShapeMap(xy, floor, readings.csi.shape[1:3], readings.subcarriers, tuple(books)))


def _codebook(name: str, features: np.ndarray, place: np.ndarray, xyz: np.ndarray) -> Codebook:
    """`features` has one row for each `place`, and those are at `xyz`."""
    sample = _evenly(len(place))
    mean = group_means(features[sample], np.zeros(len(sample), int))[0]
    _, deviation, axes = np.linalg.svd(np.nan_to_num(features[sample] - mean), full_matrices=False)
    kept = min(_CODE, len(sample) // 3)  # with more, the few places would all seem alike in their difference
    projection = axes[:kept].T / np.sqrt(deviation[:kept] ** 2 + _NOISE * np.sum(deviation**2) + 1e-12)
    book = Codebook(name, mean, projection, place, encode(features, mean, projection))
    unrelated = np.linalg.norm(xyz[sample, None] - xyz[sample], axis=2) > _UNRELATED
    similarity = book.similarity(book.codes[sample])[:, sample][unrelated]
    return (
        replace(book, chance=(float(similarity.mean()), max(float(similarity.std()), 0.1))) if unrelated.any() else book
    )


def _measured(shapes: ShapeMap) -> ShapeMap:
    """With alarm, reach and spacing, found by comparing places of the survey with all the others."""
    places, best, near = shapes.tree.data, [0.0], [np.empty((0, 2))]
    for index in _evenly(len(places)):
        similarity = shapes.similarity_of(index)
        distance = np.linalg.norm(places - places[index], axis=1)
        best.append(similarity.max(initial=0, where=distance > _UNRELATED))
        near.append(np.c_[distance, similarity][(distance > 0) & (distance < _UNRELATED)])
    alarm = max(float(np.quantile(best, 0.9)), 4.0)
    distance, similarity = np.concatenate(near).T
    ring = (distance / GRAIN).round().astype(int)
    repeats = np.bincount(ring, similarity, 1) / np.maximum(np.bincount(ring, minlength=1), 1) > alarm / 2
    spacing = np.median(np.minimum(shapes.tree.query(places, [2])[0], FLOOR_HEIGHT))
    return replace(shapes, alarm=alarm, reach=GRAIN * np.flatnonzero(repeats).max(initial=0), spacing=spacing)


def _evenly(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, _SAMPLE).astype(int))
