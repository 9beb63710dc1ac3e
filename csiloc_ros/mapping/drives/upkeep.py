"""A site that is added to again and again stays current, in its frame, and of bounded size."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from csiloc_ros.maps.radio.shape_map import GRAIN
from csiloc_ros.maps.survey import CsiReadings, Readings, RssiReadings, joined

_Readings = TypeVar("_Readings", bound=Readings)
_CELLS = {RssiReadings: 2.0, CsiReadings: GRAIN}  # m: how finely each tells places apart
_NEWEST = {RssiReadings: 24, CsiReadings: 4}  # readings of each transmitter that a cell keeps, beside the founding ones
_MOST = 300_000  # readings of any other kind
_VISIT = 3.0  # m: the side of a square that counts as the same place
_MISSED = 15.0  # times that a transmitter should have been heard, and never was
_MOVED = 10.0  # dB by which a transmitter's levels must have changed, beside the others', at many places
_WITNESSES = 6  # places that must have been visited both times to tell


def renewed(old: _Readings | None, founding: int, new: _Readings | None) -> tuple[_Readings | None, int]:
    """All readings that are kept, and how many of them are founding ones."""
    if not old or not new:
        return old or new, founding if old else len(new or ())
    stays = ~np.isin(old.id, _gone(old, new) + moved(old, new))
    founding, both = int(stays[:founding].sum()), joined([old.take(stays), new])
    assert both is not None
    return both.take(np.r_[np.ones(founding, bool), _is_recent(both.take(slice(founding, None)))]), founding


def newest(readings: _Readings | None) -> _Readings | None:
    """Of a kind that holds no map in its frame."""
    return readings and readings.take(slice(-_MOST, None))


def _cells(readings: Readings, size: float) -> np.ndarray:
    return np.unique(np.c_[readings.xy // size, readings.floor], axis=0, return_inverse=True)[1].ravel()


def _is_recent(readings: Readings) -> np.ndarray:
    """Whole scans are kept or dropped, the last given first."""
    cell, kind = _cells(readings, _CELLS[type(readings)]), type(readings)
    begins = np.r_[True, (np.diff(readings.t) != 0) | (np.diff(cell) != 0)]
    scan, cell = np.cumsum(begins) - 1, cell[begins]
    transmitters = np.unique(cell[scan] + 1j * np.unique(readings.id, return_inverse=True)[1]).real.astype(int)
    order = np.lexsort((-np.arange(len(cell)), cell))
    before = np.cumsum(np.bincount(scan)[order]) - np.bincount(scan)[order]
    before -= before[np.searchsorted(cell[order], cell[order])]
    return (before < _NEWEST[kind] * np.bincount(transmitters)[cell[order]])[np.argsort(order)][scan]


def moved(old: Readings | None, new: Readings | None) -> list[str]:
    """Those that are now much louder in some places that were visited before, and much fainter in others."""
    if not isinstance(both := old and new and joined([old, new]), RssiReadings) or old is None:
        return []
    cell, (ids, column) = _cells(both, _VISIT), np.unique(both.id, return_inverse=True)
    is_new, shape = np.arange(len(both)) >= len(old), (2, cell.max() + 1, len(ids))
    index = np.ravel_multi_index((is_new, cell, column), shape)
    count, total = (np.bincount(index, each, np.prod(shape)).reshape(shape) for each in (None, both.rssi))
    faint = np.quantile(both.rssi, 0.05)
    levels = np.where(count, total / np.maximum(count, 1), faint)  # silence is faint
    counts = np.outer(count.any(axis=2).all(axis=0), count.any(axis=1).all(axis=0)) & count.any(axis=0)
    if not (twice := count.all(axis=0)).any():
        return []
    change = levels[1] - levels[0] - np.median((levels[1] - levels[0])[twice])
    louder, fainter = (((sign * change > _MOVED) & counts).sum(axis=0) for sign in (1, -1))
    places = counts.sum(axis=0)
    return ids[
        (places >= _WITNESSES) & (np.minimum(louder, fainter) > places / 10) & (louder + fainter > places / 3)
    ].tolist()


def _gone(old: Readings, new: Readings) -> list[str]:
    """Those that the new readings lack, although they have others that used to come no more often there."""
    both = joined([old, new])
    assert both is not None
    cell, (ids, column) = _cells(both, _VISIT), np.unique(both.id, return_inverse=True)
    is_old = np.arange(len(both)) < len(old)
    then, now = np.bincount(column[is_old], minlength=len(ids)), np.bincount(column[~is_old], minlength=len(ids))
    stays = ((then > 0) & (now > 0))[column]
    before, after = (np.bincount(cell, stays & each) for each in (is_old, ~is_old))
    expected = np.bincount(column, is_old * (after / np.maximum(before, 1) * (before > 0))[cell])
    revisited = np.bincount(column, is_old * (after > 0)[cell]) / np.maximum(then, 1)
    return ids[(now == 0) & (expected > _MISSED) & (revisited > 0.5)].tolist()
