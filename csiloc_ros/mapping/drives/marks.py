"""Marks as factors, once those that contradict the others are left out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from csiloc_ros.estimation.graph.chain import Chain
from csiloc_ros.estimation.graph.factors import Positions, Priors
from csiloc_ros.estimation.graph.losses import TRUSTING
from csiloc_ros.maps.drive import Drive, Mark

_MARK_WITHIN = {True: 0.1, False: 0.7}  # m, on wheels and on foot
_HEADING_WITHIN = 0.03  # rad, of a mark
_WITNESSES = (-2, -1, 1, 2)  # the marks that one is held against
_STRETCH = 0.03  # share by which the scale of the path may be off
_WRONG = 4.0  # standard deviations


def factors_of(chain: Chain, drive: Drive) -> tuple[Positions, Priors]:
    """Their places, and the headings of those that have one."""
    t, points, yaw = drive.marked
    ours, faces, bias = chain.at(t), np.isfinite(yaw), yaw - np.interp(t, chain.trace.t, chain.trace.heading)
    places = Positions(ours, points, np.full(len(t), _MARK_WITHIN[chain.trace.rolls]), TRUSTING)
    return places, Priors(ours.columns[faces, 2:], bias[faces], _HEADING_WITHIN, is_angle=True)


def sifted(chain: Chain, drive: Drive, values: np.ndarray, draws: np.ndarray) -> tuple[Drive, list[Mark], float]:
    """Marks must lie as far apart as the path says, whose error `draws` samples.

    Gives the drive with those that do, the others, and the m by which the last two disagree, if they do.
    """
    (t, known, _), kept = drive.marked, list(range(len(drive.marks)))
    ours, wrong, discord = chain.at(t), list[Mark](), 0.0
    points, errors = ours.at(values), draws[ours.columns[:, 0]] + 1j * draws[ours.columns[:, 1]]
    while len(kept) > 1:
        other = np.arange(len(kept))[:, None] + _WITNESSES
        a, b = np.array(kept)[:, None], np.take(kept, other, mode="clip")
        chord = points[a] - points[b]
        along = ((errors[a] - errors[b]) * np.exp(-1j * np.angle(chord))[..., None]).real
        variance = np.mean(along**2, axis=-1) + (_STRETCH * abs(chord)) ** 2 + 2 * _MARK_WITHIN[chain.trace.rolls] ** 2
        miss = abs(abs(known[a] - known[b]) - abs(chord))
        deviations = np.where((other >= 0) & (other < len(kept)), miss / np.sqrt(variance), np.nan)
        if np.nanmax(deviations) < _WRONG:
            break
        if len(kept) == 2:
            discord = float(miss.max())
            break
        wrong.append(drive.marks[kept.pop(int(np.nanmean(np.log1p(deviations**2), axis=1).argmax()))])
    return replace(drive, marks=[drive.marks[each] for each in kept]), wrong, discord
