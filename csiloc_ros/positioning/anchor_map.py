"""Where nobody has surveyed, the radio map is what path loss predicts around the anchors."""

from __future__ import annotations

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.calibration import ANY_RECEIVER, UNKNOWN_POWER, Calibration, Trials
from csiloc_ros.maps.interpolation import Scales
from csiloc_ros.maps.lattice import Lattice
from csiloc_ros.maps.radio_map import RadioMap, RadioModel
from csiloc_ros.maps.radios import Radios
from csiloc_ros.maps.site import Site
from csiloc_ros.positioning.cues import CUES
from csiloc_ros.settings import Settings
from csiloc_ros.signals.path_loss import PathLoss

_INDOORS = 2.0  # path-loss exponent, unless the user knows better
_EARSHOT = 5  # anchor spacings beyond which an anchor says nothing about the place


def rssi_model(site: Site, settings: Settings) -> RadioModel | None:
    """The survey's, or else the anchors'."""
    if site.rssi is not None or site.anchors is None:
        return site.rssi
    loss = PathLoss(settings.rssi_at_1m, settings.path_loss_exponent or _INDOORS, settings.rssi_sigma)
    firmness = ANY_RECEIVER if settings.path_loss_exponent else UNKNOWN_POWER
    return _predicted(site.anchors, loss, firmness, settings.receiver_height, int(site.floors[0]))


def _predicted(anchors: Anchors, loss: PathLoss, firmness: float, height: float, floor: int) -> RadioModel:
    xy, count = anchors.xyz[:, :2], len(anchors.ids)
    apart = np.sort(np.linalg.norm(xy[:, None] - xy, axis=2), axis=1)
    gap = max(float(np.median(apart[:, min(2, count - 1)])), 2.0) if count > 1 else 15.0
    lattice = Lattice.around(xy, np.full(count, floor), spacing=gap / 10, reach=1.5 * gap)
    distance = anchors.distances(lattice.xy, height, np.arange(count)).T
    radio, cell = np.nonzero(distance < _EARSHOT * gap)
    level = loss.level(np.maximum(distance[radio, cell], 1.0)).astype(np.float32)
    radio_map = RadioMap(
        Radios(anchors.ids, np.arange(count)),
        lattice,
        Scales(hearing_length=gap, level_length=gap, nugget=1.0, amplitude=loss.sigma, gap=gap / 2),
        faint=np.full(count, loss.level(_EARSHOT * gap), np.float32),
        starts=np.searchsorted(radio, np.arange(count + 1)),
        cell=cell,
        chance=np.ones_like(level),
        level=level,
        spread=np.full_like(level, loss.sigma),
    )
    weights = np.array([{"level": 1.5, "level of the strong": 1.5}.get(cue, 0.0) for cue in CUES])
    among_anchors = -((distance.min(axis=0) / gap) ** 2) * 2
    return RadioModel(radio_map, among_anchors, Calibration(weights, firmness, 1.5, 0.0, Trials.none()))
