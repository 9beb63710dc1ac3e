"""The radio readings in a table, whether it has a row for each or a column for each transmitter."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.limits import LONGEST_RANGE
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables.cells import plain_number, plain_text
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.signals.ids import canonical_id

_NOT_HEARD = (0, 100, 127, -127, -128, -200)
_FLOORS = (-100, -105, -110, -120)  # these may be real levels too
_WEAKEST = -127.0  # dBm
_STRONGEST_USUAL = -20.0  # dBm; a column whose median is above this holds something else
_CSI_PART = re.compile(r"(re|im)[_ .](\d)[_ .](\d)[_ .](-?\d{1,4})", re.ASCII)


class Entries(NamedTuple):
    """The usable readings, each with the row that it stands in."""

    rows: np.ndarray
    id: np.ndarray
    value: np.ndarray


def is_wide(table: Table) -> bool:
    """One lone column of levels beside a pose is more likely something else."""
    return not table.has("id") and not table.has("rssi") and len(_transmitter_columns(table)) > table.has("yaw")


def read_levels(table: Table) -> Entries:
    if wide := is_wide(table):
        columns = _transmitter_columns(table)
        names = np.array([canonical_id(plain_text(table.header.headings[each].written)) for each in columns])
        grid = np.stack([table.numbers(column, np.nan) for column in columns], axis=1)
        rows, column = np.nonzero(~_not_heard(grid))
        ids, levels = names[column], grid[rows, column]
        warn_skipped(table.path, {"that heard nothing": len(table) - len(np.unique(rows))}, "scan")
    else:
        table.require("id", "rssi")
        rows, ids, levels = np.arange(len(table)), table.ids(), table.numbers("rssi", np.nan)
    silent = np.zeros(len(rows), bool) if wide else _not_heard(levels)
    impossible = ~silent & ((levels > 0) | (levels < _WEAKEST))
    if impossible.sum() > (~silent).sum() / 2:
        problem = f"most levels are not dBm, such as {levels[impossible][0]:g}; they must be from {_WEAKEST:g} to 0"
        raise FileError(table.path, problem, table.lines[rows[impossible][0]])
    faults = {"marked as not heard": silent, "with an impossible level": impossible, "without an id": ids == ""}
    return _without(table, Entries(rows, ids, levels), faults)


def _not_heard(levels: np.ndarray) -> np.ndarray:
    """A floor is a code where it outnumbers the levels around it, which real readings at the limit never do."""
    silent = np.isnan(levels) | np.isin(levels, _NOT_HEARD)
    weak = levels[~silent & (levels <= -95)]
    for floor in _FLOORS:
        count = np.sum(weak == floor)
        if count > np.sum(abs(weak - floor) <= 5) - count and (floor < -100 or count > max(levels.size / 10, 2)):
            silent |= levels == floor
    return silent


def _transmitter_columns(table: Table) -> list[int]:
    """Those without a name of ours whose numbers, codes aside, are mostly like levels."""
    unnamed = [index for index, each in enumerate(table.header.headings) if each.written and not each.name]
    values = np.full(len(table.words), np.nan)
    used = np.zeros(len(table.words), bool)
    used[table.cells[:, unnamed]] = True
    for code in np.flatnonzero(used):
        try:
            values[code] = float(plain_number(table.words[code].replace(",", "."), ".", ["dbm"]))
        except ValueError:
            continue
    counts = ~np.isnan(values) & ~np.isin(values, _NOT_HEARD)
    like = counts & (values >= _WEAKEST) & (values <= _STRONGEST_USUAL)
    columns = table.cells[:, unnamed]
    likely = (2 * like[columns].sum(axis=0) >= np.maximum(counts[columns].sum(axis=0), 1)).tolist()
    family = {_family(table.header.headings[index].written) for index, yes in zip(unnamed, likely, strict=True) if yes}
    return [index for index in unnamed if _family(table.header.headings[index].written) in family]


def _family(name: str) -> str:
    """What WAP001 shares with WAP002, and one address with another."""
    return re.sub(r"\d+", "0", re.sub(r"\b[0-9a-f]{2}\b", "0", canonical_id(name)))


def read_ranges(table: Table) -> Entries:
    table.require("id", "range")
    ids, ranges = table.ids(), table.numbers("range", np.nan)
    faults = {
        "without a range": np.isnan(ranges),
        "with an impossible range": abs(ranges) > LONGEST_RANGE,
        "without an id": ids == "",
        "whose reference is the anchor itself": ids == table.ids("reference"),
    }
    return _without(table, Entries(np.arange(len(table)), ids, ranges), faults)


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
