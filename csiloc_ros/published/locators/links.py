"""A CSI survey as one feature vector per link (transmitter, its antenna, our antenna) and reference point."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import CsiWindow, Observation
from csiloc_ros.published.locators.places import Places
from csiloc_ros.settings import Settings

Key = tuple[str, int, int]
Feature = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""From csi (n, tx, rx, tone), the tones' indices and rssi (n,) to (n, tx, rx, d)."""

_MOST_PLACES = 600  # interpolating between them takes their number cubed
_FEWEST_TONES = 3
_CHUNK = 2000  # packets whose features are computed together


@dataclass(frozen=True, eq=False)
class Link:
    places: np.ndarray  # the rows of those where it was measured
    mean: np.ndarray  # (places, d): ḡ of eq. 7
    covariance: np.ndarray  # (d, d), of one packet about its place's mean: R̂ of eq. 11


class Links:
    def __init__(self, site: Site, settings: Settings, feature: Feature) -> None:
        if (survey := site.survey.csi) is None:
            raise CsilocError(f"{settings.method} needs a CSI survey; build the site from one")
        self.places, place = Places.pool(survey.xy, survey.floor, site.survey.has_floors, _MOST_PLACES)
        presence = np.isfinite(survey.csi).sum(axis=(0, 1, 2))
        common = presence >= 0.9 * presence.max()  # a survey may mix bandwidths
        if common.sum() < _FEWEST_TONES:
            raise CsilocError(f"{settings.method} needs {_FEWEST_TONES} or more tones that most surveyed packets have")
        self._feature, self._tones, self._warned = feature, survey.subcarriers[common], False

        self.surveyed: dict[Key, Link] = {}
        for name in np.unique(survey.id).tolist():
            rows = np.flatnonzero(survey.id == name)
            chunks = np.array_split(rows, len(rows) // _CHUNK + 1)
            values = np.concatenate([self._of(survey.csi[each][..., common], survey.rssi[each]) for each in chunks])
            for tx, rx in np.ndindex(values.shape[1:3]):
                if (usable := np.isfinite(values[:, tx, rx]).all(axis=1)).any():
                    self.surveyed[name, tx, rx] = _summarise(values[usable, tx, rx], place[rows[usable]])
        if not self.surveyed:
            raise CsilocError(f"{settings.method} finds no usable packet in the CSI survey")

    def measure(self, window: Observation) -> dict[Key, np.ndarray]:
        """The mean feature of each surveyed link that the window has."""
        alike, found = defaultdict(list), defaultdict(list)
        for packet in window.packets if isinstance(window, CsiWindow) else ():
            alike[packet.id, packet.csi.shape, packet.subcarriers.tobytes()].append(packet)
        for (name, _, _), packets in alike.items():
            tones = np.isin(packets[0].subcarriers, self._tones)
            if tones.sum() < len(self._tones):
                if not self._warned:
                    warnings.warn("CSI packets that lack tones of the survey are not used", InputWarning, stacklevel=2)
                self._warned = True
                continue
            csi, rssi = np.array([each.csi[..., tones] for each in packets]), np.array([each.rssi for each in packets])
            values = self._of(csi, rssi)
            for row, tx, rx in np.argwhere(np.isfinite(values).all(axis=-1)).tolist():
                found[name, tx, rx].append(values[row, tx, rx])
        return {key: np.mean(values, axis=0) for key, values in found.items() if key in self.surveyed}

    def _of(self, csi: np.ndarray, rssi: np.ndarray) -> np.ndarray:
        alive = csi.any(axis=-1, keepdims=True) & np.isfinite(csi).all(axis=-1, keepdims=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            return self._feature(np.where(alive, csi, np.nan), self._tones, rssi)


def _summarise(values: np.ndarray, place: np.ndarray) -> Link:
    places, row, count = np.unique(place, return_inverse=True, return_counts=True)
    mean = np.column_stack([np.bincount(row, column) for column in values.T]) / count[:, None]
    scatter = values - mean[row]
    weight = 1 / np.maximum(count - 1, 1)[row] / max((count > 1).sum(), 1)
    return Link(places, mean, (scatter.T * weight) @ scatter)
