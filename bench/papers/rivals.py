"""Simple stand-ins for the CSI paper's rivals DeepFi and PhaseFi, and the answer that any method must beat.

Like the originals, each reference point has an autoencoder of its packets (amplitudes, or calibrated phases), and the
fix is the mean of the points weighted by a radial function of the reconstruction error. Unlike them, the autoencoder
is linear, which makes it principal component analysis: the originals train deep networks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import CsiWindow, Estimate, Observation
from csiloc_ros.published.locators.places import Places
from csiloc_ros.settings import Settings
from csiloc_ros.signals.phase import calibrated_phase

CODE_SIZE = 3
SHARPNESS = 10.0  # a point whose error is a tenth above the least has 1/e of its weight


def amplitude(csi: np.ndarray, _: np.ndarray) -> np.ndarray:
    return abs(csi) / np.sqrt(np.nanmean(abs(csi) ** 2, axis=(1, 2, 3), keepdims=True))


class Autoencoders:
    def __init__(self, site: Site, _: Settings, feature: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> None:
        if (survey := site.survey.csi) is None:
            raise CsilocError("it needs a CSI survey")
        self.feature, self.tones = feature, survey.subcarriers
        self.places, place = Places.pool(survey.xy, survey.floor, False, most=600)
        values, self.models = self.vectors(survey.csi), {}
        for name in np.unique(survey.id):
            means = np.full((len(self.places), values.shape[1]), np.nan)
            codes = np.zeros((len(self.places), CODE_SIZE, values.shape[1]))
            for row in np.unique(place[survey.id == name]):
                packets = values[(survey.id == name) & (place == row)]
                means[row], size = packets.mean(axis=0), min(CODE_SIZE, len(packets) - 1)
                codes[row, :size] = np.linalg.svd(packets - means[row], full_matrices=False)[2][:size]
            self.models[name] = means, codes

    def vectors(self, csi: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.feature(csi, self.tones)).reshape(len(csi), -1)

    def locate(self, observation: Observation) -> Estimate | None:
        packets = defaultdict(list)
        for packet in observation.packets if isinstance(observation, CsiWindow) else ():
            packets[packet.id].append(packet.csi)
        errors = []
        for name in sorted(packets.keys() & self.models.keys()):
            means, codes = self.models[name]
            offset = self.vectors(np.array(packets[name]))[:, None] - means
            lost = (offset**2).sum(axis=-1) - (np.einsum("npd,pcd->npc", offset, codes) ** 2).sum(axis=-1)
            error = np.sqrt(lost.clip(min=1e-12)).mean(axis=0)
            errors.append(np.nan_to_num(error, nan=10 * np.nanmax(error)))
        if not errors:
            return None
        total = np.sum(errors, axis=0)
        return self.places.mean(observation.t, -SHARPNESS * total / total.min())


class Centre:
    """Always the middle of the survey."""

    def __init__(self, site: Site, _: Settings) -> None:
        self.spots = site.survey.spots()

    def locate(self, observation: Observation) -> Estimate:
        return Estimate(observation.t, *self.spots.mean(axis=0), np.cov(self.spots.T))


RIVALS = {
    "deepfi": partial(Autoencoders, feature=amplitude),
    "phasefi": partial(Autoencoders, feature=calibrated_phase),
    "centre": Centre,
}
