"""The separate ways in which a scan can agree with each cell of a radio map.

None is right alone, and their worth differs by building, so the default likelihood is their weighted sum, with
weights that `build` learns. Each grows with the number of transmitters heard, but less than in proportion:
transmitters share radios, walls and bodies in the way.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.radio.radio_map import RadioMap
from csiloc_ros.models.posterior import student_t

CUES = ("level", "level of the strong", "heard", "strong heard", "missed", "strong missed", "Sørensen")
USUAL_WEIGHTS = np.array([1.8, 1.0, 1.0, 0.6, 0.8, 1.0, 0.6])  # for a survey too small to tell


@dataclass(frozen=True)
class CueParameters:
    growth: float = 0.3  # exponent on the number of transmitters
    tail: float = 8.0  # degrees of freedom of the residuals: one moved transmitter cannot outvote the rest
    stray: float = 0.01  # chance of hearing a transmitter where the survey never did
    faintly: float = 0.05  # chance of being heard below which the map's level is not to be relied on
    shortlisted: float = 0.55  # of the best cell's "heard"
    attentive: float = 0.7  # share of the radios that are usual nearby, with which a scan has listened long enough
    silence: float = -104.0  # dBm
    loud: float = 50.0  # dB above silence, at which a transmitter has a strength of 1
    quiet: float = 0.3  # strength of a cell in which so little can be heard that missing it says nothing


_GIVEN = CueParameters()


@dataclass(frozen=True, eq=False)
class Agreement:
    cues: np.ndarray  # (len(CUES), cells)
    offset: np.ndarray  # per cell, dB: how much louder than the map the scan is
    similarity: np.ndarray  # per cell, 0 to 1: Sørensen's
    residuals: Callable[[int], np.ndarray]  # of the levels in one cell, in deviations


class CueMeter:
    """Compares scans with one radio map, touching only the entries of the radios heard."""

    def __init__(self, radio_map: RadioMap) -> None:
        self._map, self._cells = radio_map, len(radio_map.lattice)
        self._cell = radio_map.cell.astype(np.intp)
        self._spread = float(np.median(radio_map.spread))
        level, chance = radio_map.level, radio_map.chance
        self._table = np.stack(
            [level, chance, radio_map.spread, np.log1p(chance / _GIVEN.stray), chance * _strength(level)]
        )
        self._heard, expected = self._table[-2:]
        self.usually_heard = np.bincount(self._cell, radio_map.chance, self._cells)
        self._total_strength = np.bincount(self._cell, expected, self._cells)

    def shortlist(self, radio: np.ndarray) -> np.ndarray:
        """The cells in which about as many of these radios can be heard as anywhere; on a large site, very few."""
        spans = self._spans(radio)
        heard = np.bincount(_joined(self._cell, spans), _joined(self._heard, spans), self._cells)
        return (heard >= _GIVEN.shortlisted * heard.max()).nonzero()[0]

    def measure(
        self, radio: np.ndarray, rssi: np.ndarray, firmness: float, among: np.ndarray | None = None, usually: float = 0
    ) -> Agreement:
        """In every cell, or `among` some. `firmness` is the belief, in readings, that the receiver has no offset.

        Silence counts only as far as the receiver listened: in full if it heard about as many radios as `usually`.
        """
        entries = self._entries(radio, among)
        level, chance, spread, heard, expected = entries.table
        total_chance, total_strength = self.usually_heard[entries.cells], self._total_strength[entries.cells]
        per_entry, per_cell, count = entries.per_entry, entries.per_cell, len(radio)

        strength, residual = _strength(rssi), per_entry(rssi) - level
        emphasis = per_entry(strength / strength.sum())
        offset = per_cell(chance * residual) / (per_cell(chance) + firmness)
        offset_cost = firmness * (offset / self._spread) ** 2 / 2
        residual -= offset.astype(np.float32).take(entries.slot)
        if_stray = per_entry(_misfit(np.maximum(rssi - self._map.faint[radio], 0) / self._spread))
        residual /= spread
        fit = (if_stray - _misfit(residual) - np.log(spread / self._spread)) * chance / (chance + _GIVEN.faintly)
        listened = min(count / (_GIVEN.attentive * usually + 1e-9), 1.0)
        missed = listened * (total_strength - (found := per_cell(expected)))
        similarity = 2 * per_cell(np.minimum(per_entry(strength), expected)) / (strength.sum() + found + missed)
        cues = [
            (per_cell(fit) - offset_cost) / count,
            per_cell(fit * emphasis) - offset_cost / count,
            per_cell(heard) / count,
            per_cell(heard * emphasis),
            -np.log1p(listened * total_chance),
            -missed / (total_strength + _GIVEN.quiet),
            -np.log1p(1e-3 - similarity),
        ]
        return Agreement(
            np.array(cues) * count**_GIVEN.growth, offset, similarity, lambda at: residual[entries.slot == at]
        )

    def _spans(self, radio: np.ndarray) -> list[slice]:
        return list(map(slice, self._map.starts[radio].tolist(), self._map.starts[radio + 1].tolist()))

    def _entries(self, radio: np.ndarray, among: np.ndarray | None) -> _Entries:
        spans, starts, ends = self._spans(radio), self._map.starts[radio], self._map.starts[radio + 1]
        cell, counts = np.concatenate([self._cell[span] for span in spans]), ends - starts
        if among is None or len(among) == self._cells:
            return _Entries(_joined(self._table, spans), counts, np.arange(self._cells), cell)
        slots = np.full(self._cells, -1)
        slots[among] = np.arange(len(among))
        (kept,) = (slots >= 0).take(cell).nonzero()
        joined_ends = counts.cumsum()
        counts = kept.searchsorted(joined_ends) - kept.searchsorted(joined_ends - counts)
        entry = kept + (ends - joined_ends).repeat(counts)
        return _Entries(self._table.take(entry, axis=1), counts, among, slots.take(cell.take(kept)))


@dataclass(frozen=True, eq=False)
class _Entries:
    """The part of a radio map that one scan is compared with, in the order of the scan's radios."""

    table: np.ndarray
    counts: np.ndarray  # per radio
    cells: np.ndarray
    slot: np.ndarray  # of each entry's cell among `cells`

    def per_entry(self, per_radio: np.ndarray) -> np.ndarray:
        return per_radio.astype(np.float32).repeat(self.counts)

    def per_cell(self, per_entry: np.ndarray) -> np.ndarray:
        return np.bincount(self.slot, per_entry, len(self.cells))


def _joined(values: np.ndarray, spans: list[slice]) -> np.ndarray:
    return np.concatenate([values[..., span] for span in spans], axis=-1)


def _strength(level: np.ndarray) -> np.ndarray:
    """The "powed" level of Torres-Sospedra et al. (2015), which stresses the near transmitters."""
    return (np.maximum(level - _GIVEN.silence, 1) / _GIVEN.loud) ** 2


def _misfit(residual: np.ndarray) -> np.ndarray:
    return -student_t(residual**2, _GIVEN.tail)
