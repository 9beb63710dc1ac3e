"""Receivers disagree by several dB; a survey made with many would blur the map by as much."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from csiloc_ros.maps.radio.fingerprints import Fingerprints

_SWEEPS = 30
_DOUBT = 20.0  # readings that speak for no offset at all


def equalised(fingerprints: Fingerprints, size: float) -> Fingerprints:
    """As if one average device had made every scan, judged where devices met within squares of `size` metres."""
    if not np.ptp(fingerprints.device):
        return fingerprints
    entries = fingerprints.levels.tocoo()
    square = np.unique(np.c_[fingerprints.xy // size, fingerprints.floor], axis=0, return_inverse=True)[1].ravel()
    meeting = np.unique(square[entries.row] * len(fingerprints.ids) + entries.col, return_inverse=True)[1]
    device = fingerprints.device[entries.row]
    met, readings = np.bincount(meeting), np.bincount(device)
    offset = np.zeros(len(readings))
    for _ in range(_SWEEPS):  # alternating least squares of level = place and transmitter + device
        usual = np.bincount(meeting, entries.data - offset[device]) / met
        offset = np.bincount(device, entries.data - usual[meeting]) / (readings + _DOUBT)
    levels = fingerprints.levels.copy()
    levels.data = levels.data - (offset[device] - offset[device].mean())
    return replace(fingerprints, levels=levels)
