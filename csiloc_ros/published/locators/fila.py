"""`fila`: fingerprints of summed CSI power, as Sensors 2020, 20, 2854 describes this rival."""

from __future__ import annotations

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation
from csiloc_ros.published.locators.links import Link, Links
from csiloc_ros.published.locators.places import Places
from csiloc_ros.settings import Settings

_LEAST_VARIANCE = 1.0  # dB²
_UNSURVEYED = 5.0  # standard deviations that it counts to hear a link where the survey did not
_FEWEST_LINKS, _LEAST_CORRELATION = 3, 0.01


class SummedPower:
    """The mean of the reference points, weighted by a Gaussian in each link's power and by Pearson's correlation."""

    def __init__(self, site: Site, settings: Settings) -> None:
        self._links = Links(site, settings, _power)
        self._places = self._links.places
        self._variance = {key: _variance(link, self._places) for key, link in self._links.surveyed.items()}

    def locate(self, observation: Observation) -> Estimate | None:
        score = self._score(observation)
        return None if score is None else self._places.mean(observation.t, score)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        score = self._score(observation)
        return None if score is None else self._places.log_likelihood_at(score, xy, floor)

    def _score(self, observation: Observation) -> np.ndarray | None:
        if not (measured := self._links.measure(observation)):
            return None
        power, stored = np.concatenate(list(measured.values())), np.full((len(self._places), len(measured)), np.nan)
        for column, key in enumerate(measured):
            stored[self._links.surveyed[key].places, column] = self._links.surveyed[key].mean[:, 0]
        misfit = (power - stored) ** 2 / [self._variance[key] for key in measured]
        score = -0.5 * np.nan_to_num(misfit, nan=_UNSURVEYED**2).sum(axis=1)
        if len(power) >= _FEWEST_LINKS:
            stored = np.where(np.isnan(stored), power, stored)
            a, b = stored - stored.mean(axis=1, keepdims=True), power - power.mean()
            correlation = a @ b / (np.linalg.norm(a, axis=1) * np.linalg.norm(b) + 1e-12)
            score += np.log(np.maximum(correlation, _LEAST_CORRELATION))
        return score


def _power(csi: np.ndarray, _: np.ndarray, rssi: np.ndarray) -> np.ndarray:
    """Σ |c|² in dB. Gain control hides distance, so the packet is scaled to its RSSI where it has one."""
    power = (abs(csi).astype(float) ** 2).sum(axis=-1)
    gain = rssi - 10 * np.log10(np.nansum(power, axis=(1, 2)))
    return (10 * np.log10(power) + np.nan_to_num(gain)[:, None, None])[..., None]


def _variance(link: Link, places: Places) -> float:
    """Of a packet about the nearest reference point: its noise, and half the squared step between neighbours."""
    own = Places(places.xy[link.places], places.floor[link.places], places.has_floors)
    steps = link.mean - link.mean[own.neighbours]
    return max(float(link.covariance[0, 0] + np.mean(steps**2) / 2), _LEAST_VARIANCE)
