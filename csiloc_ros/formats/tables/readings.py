"""The radio readings in a table, whether it has a row for each or a column for each transmitter."""

from __future__ import annotations

import re
import warnings
from typing import NamedTuple

import numpy as np

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.limits import LONGEST_RANGE
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.wide import WEAKEST, is_wide, level_grid, not_heard, range_columns

_NO_RANGE = 100_000  # in a wide table
_INDOORS = 500.0  # m; a longer usual range is in another unit
_CSI_PART = re.compile(r"(re|im)[_ .](\d)[_ .](\d)[_ .](-?\d{1,4})", re.ASCII)


class Entries(NamedTuple):
    """The usable readings, each with the row that it stands in."""

    rows: np.ndarray
    id: np.ndarray
    value: np.ndarray


def read_levels(table: Table) -> Entries:
    if wide := is_wide(table):
        names, grid = level_grid(table)
        rows, column = np.nonzero(~np.isnan(grid))
        ids, levels = names[column], grid[rows, column]
        warn_skipped(table.path, {"that heard nothing": len(table) - len(np.unique(rows))}, "scan")
    else:
        table.require("id", "rssi")
        rows, ids, levels = np.arange(len(table)), table.ids(), table.numbers("rssi", np.nan)
    silent = np.zeros(len(rows), bool) if wide else not_heard(levels)
    impossible = ~silent & ((levels > 0) | (levels < WEAKEST))
    if impossible.sum() > (~silent).sum() / 2:
        problem = f"most levels are not dBm, such as {levels[impossible][0]:g}; they must be from {WEAKEST:g} to 0"
        raise FileError(table.path, problem, table.lines[rows[impossible][0]])
    faults = {"marked as not heard": silent, "with an impossible level": impossible, "without an id": ids == ""}
    return _without(table, Entries(rows, ids, levels), faults)


def read_ranges(table: Table) -> Entries:
    if columns := range_columns(table):
        grid = np.stack([table.numbers(index, np.nan) for index in columns], axis=1)
        rows, column = np.nonzero(~np.isnan(grid) & (grid != _NO_RANGE))
        names, units = map(np.array, zip(*columns.values(), strict=True))
        ids, ranges = names[column], grid[rows, column] / units[column]
        for index, (name, _) in columns.items():
            table.note(index, f"the range to {name}")
    else:
        table.require("id", "range")
        rows, ids, ranges = np.arange(len(table)), table.ids(), table.numbers("range", np.nan)
    if (usual := np.median(known) if len(known := ranges[~np.isnan(ranges)]) > 1 else 0) > _INDOORS:
        cure = "if they are millimetres, say so with --columns range=NAME:mm"
        warnings.warn(f"{table.path}: its ranges are about {usual:g} m; {cure}", InputWarning, stacklevel=2)
    faults = {
        "without a range": np.isnan(ranges),
        "with an impossible range": abs(ranges) > LONGEST_RANGE,
        "without an id": ids == "",
        "whose reference is the anchor itself": ids == table.ids("reference")[rows],
    }
    return _without(table, Entries(rows, ids, ranges), faults)


def has_levels_too(table: Table) -> bool:
    """Of a table of ranges. A column of levels that are not dBm is left to be named as ignored."""
    if not table.has("rssi"):
        return is_wide(table)
    try:
        return bool(np.mean(table.numbers("rssi", np.nan) < 0) > 0.5)
    except FileError:
        return False


def scan_stamps(table: Table) -> np.ndarray:
    """Without `t`, a wide table's rows are numbered; and a transmitter's nth reading at a spot is of its nth scan."""
    if table.has("t") or not (table.has("x", "y") or table.has("room") or not table.has("id")):
        return table.stamps()
    if not table.has("id"):
        return table.row_numbers()
    table.row_numbers()
    where = [table.numbers(name, 0.0) for name in ("x", "y", "floor")]
    labels = [table.text("device"), table.text("device" if table.has("x") else "room"), table.ids()]
    *spots, transmitter = where + [np.unique(each, return_inverse=True)[1] for each in labels]
    _, first, spot = np.unique(np.transpose(spots), axis=0, return_index=True, return_inverse=True)
    spot = first[spot.ravel()]  # numbered in the order of the file
    order = np.lexsort((transmitter, spot))
    begins = np.r_[True, (np.diff(spot[order]) != 0) | (np.diff(transmitter[order]) != 0)]
    repeat = np.empty(len(table), int)
    repeat[order] = np.arange(len(table)) - np.flatnonzero(begins)[np.cumsum(begins) - 1]
    return np.unique(spot * len(table) + repeat, return_inverse=True)[1].astype(float)


def _without(table: Table, entries: Entries, faults: dict[str, np.ndarray]) -> Entries:
    keep, counts = np.ones(len(entries.rows), bool), {}
    for reason, faulty in faults.items():
        counts[reason] = np.sum(keep & faulty)
        keep &= ~faulty
    warn_skipped(table.path, counts, "reading")
    return entries if keep.all() else Entries(*(column[keep] for column in entries))


def has_csi(table: Table) -> bool:
    return any(_CSI_PART.fullmatch(each.written.lower()) for each in table.header.headings)


def read_csi_columns(table: Table) -> dict[str, np.ndarray]:
    """The inverse of `csi_columns`."""
    table.require("t", "id")
    matches = {index: _CSI_PART.fullmatch(each.written.lower()) for index, each in enumerate(table.header.headings)}
    parts = {index: (*map(int, m.groups()[1:]), int(m[1] == "im")) for index, m in matches.items() if m}
    tx, rx, tones, _ = np.array(list(parts.values())).T
    subcarriers = np.unique(tones)
    shape = (tx.max() + 1, rx.max() + 1, len(subcarriers), 2)
    if not len(parts) == len(set(parts.values())) == np.prod(shape):
        raise table.lacking("needs re_TX_RX_TONE and im_TX_RX_TONE once for every antenna and tone")
    for index in parts:
        table.note(index, "")
    csi = np.empty((len(table), *shape), np.float32)
    for index, (stream, antenna, tone, part) in parts.items():
        csi[:, stream, antenna, np.searchsorted(subcarriers, tone), part] = table.numbers(index, np.nan)
    columns = {"t": table.stamps(), "id": table.ids(), "rssi": table.numbers("rssi", np.nan)}
    return {**columns, "csi": csi.view(np.complex64)[..., 0], "subcarriers": subcarriers}


def csi_columns(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """One row for each packet, with the parts of its CSI in columns named re_TX_RX_TONE and im_TX_RX_TONE."""
    columns = {name: column for name, column in arrays.items() if name not in ("csi", "subcarriers")}
    for tx, rx, tone in np.ndindex(arrays["csi"].shape[1:]):
        values, suffix = arrays["csi"][:, tx, rx, tone], f"{tx}_{rx}_{arrays['subcarriers'][tone]}"
        columns |= {f"re_{suffix}": values.real, f"im_{suffix}": np.where(np.isnan(values), np.nan, values.imag)}
    return columns
