"""The separate ways in which a scan can agree with each cell of a radio map.

None is right alone, and their worth differs by building, so the default likelihood is their weighted sum, with
weights that `build` learns. Each grows with the number of transmitters heard, but less than in proportion:
transmitters share radios, walls and bodies in the way.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.radio_map import RadioMap

CUES = ("level", "level of the strong", "heard", "strong heard", "missed", "strong missed", "Sørensen")
USUAL_WEIGHTS = np.array([1.8, 1.0, 1.0, 0.6, 0.8, 1.0, 0.6])  # for a survey too small to tell

_GROWTH = 0.3  # exponent on the number of transmitters
_TAIL = 8  # degrees of freedom of the residuals
_STRAY = 0.01  # chance of hearing a transmitter where the survey never did
_SILENCE = -104.0  # dBm


@dataclass(frozen=True, eq=False)
class Agreement:
    cues: np.ndarray  # (len(CUES), cells)
    offset: np.ndarray  # per cell, dB: how much louder than the map the scan is
    similarity: float  # Sørensen's, 0 to 1, in the cell where it is greatest


class CueMeter:
    """Compares scans with one radio map, touching only the entries of the transmitters heard."""

    def __init__(self, radio_map: RadioMap) -> None:
        self._map = radio_map
        chance, cells = radio_map.chance, len(radio_map.lattice)
        expected = chance * _strength(radio_map.level)
        self._spread = float(np.median(radio_map.spread[:: len(chance) // 10_000 + 1]))
        self._cell = radio_map.cell.astype(np.intp)
        self._entries = np.stack(
            [
                radio_map.level,
                chance,
                1 / radio_map.spread,
                np.log(radio_map.spread / self._spread),
                np.log1p(chance / _STRAY),
                expected,
            ]
        )
        self._total_chance = np.bincount(self._cell, chance, cells)
        self._total_strength = np.bincount(self._cell, expected, cells)
        self._absent = np.zeros(len(radio_map.radios), bool)

    def excuse(self, absent: np.ndarray) -> None:
        """From now on, these radios and no others are not missed when they go unheard."""
        for radio in np.flatnonzero(absent != self._absent):
            span, sign = slice(*self._map.starts[radio : radio + 2]), -1 if absent[radio] else 1
            self._total_chance[self._cell[span]] += sign * self._map.chance[span]
            self._total_strength[self._cell[span]] += sign * self._entries[-1, span]
        self._absent = absent

    def measure(self, columns: np.ndarray, rssi: np.ndarray, firmness: float) -> Agreement:
        """`firmness` is how many readings' worth of belief there is that the receiver has no offset."""
        starts, ends = self._map.starts[columns].tolist(), self._map.starts[columns + 1].tolist()
        spans, sizes = list(map(slice, starts, ends)), np.subtract(ends, starts)
        cell = np.concatenate([self._cell[span] for span in spans])
        level, chance, sharpness, vagueness, heard, expected = np.hstack([self._entries[:, span] for span in spans])

        def per_entry(values: np.ndarray) -> np.ndarray:
            return np.repeat(values.astype(np.float32), sizes)

        def per_cell(values: np.ndarray) -> np.ndarray:
            return np.bincount(cell, values, len(self._total_chance))

        strength, reading = _strength(rssi), per_entry(rssi)
        emphasis = per_entry(strength / strength.mean())
        offset = per_cell(chance * (reading - level)) / (per_cell(chance) + firmness)
        reading -= offset.astype(np.float32)[cell]
        if_stray = per_entry(_misfit(np.maximum(rssi - self._map.faint[columns], 0) / self._spread))
        fit = (if_stray - _misfit((reading - level) * sharpness) - vagueness) * chance / (chance + 0.05)
        offset_cost = firmness * (offset / self._spread) ** 2 / 2
        shared = per_cell(np.minimum(per_entry(strength), expected)) / (strength.sum() + self._total_strength)
        count = len(columns)
        cues = [
            (per_cell(fit) - offset_cost) / count,
            (per_cell(fit * emphasis) - offset_cost) / count,
            per_cell(heard) / count,
            per_cell(heard * emphasis) / count,
            -np.log1p(self._total_chance),
            (per_cell(expected) - self._total_strength) / (self._total_strength + 0.3),
            -np.log(1.001 - 2 * shared),
        ]
        return Agreement(np.array(cues) * count**_GROWTH, offset, 2 * shared.max())


def _strength(level: np.ndarray) -> np.ndarray:
    """The "powed" level of Torres-Sospedra et al. (2015), which stresses the near transmitters."""
    return (np.maximum(level - _SILENCE, 1) / 50) ** 2


def _misfit(residual: np.ndarray) -> np.ndarray:
    """Negative log-density of Student's t: one moved transmitter cannot outvote the rest."""
    return (_TAIL + 1) / 2 * np.log1p(residual**2 / _TAIL)
