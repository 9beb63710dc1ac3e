"""Tables with a column for each transmitter: which columns those are, and what marks a cell as not heard."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection

import numpy as np

from csiloc_ros.errors import InputWarning
from csiloc_ros.formats.tables import naming
from csiloc_ros.formats.tables.cells import plain_number, plain_text
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.vocabulary import UNITS
from csiloc_ros.signals.ids import canonical_id

WEAKEST = -127.0  # dBm
_STRONGEST_USUAL = -20.0  # dBm; a column whose median is above this holds something else
_NOT_HEARD = (0, 100, 127, -127, -128, -200)
_FLOORS = (-100, -105, -110, -120)  # these may be real levels too
_RANGE = re.compile(r"(.+?)[ _](?:rtt|range|distance|dist)[ _]?[(\[]?(m|cm|mm|)[)\]]?", re.IGNORECASE)
_LEVEL = re.compile(r"[ _]rssi?[ _]?[(\[]?(dbm)?[)\]]?$", re.IGNORECASE)
_RADIO = re.compile(r"(?:[0-9a-f]{2}[:-]){5}|rss|beacon|wifi|ble|^w?ap|^mac", re.IGNORECASE)
_POWER = re.compile(r"power|pwr|level|^(fpp?|rxp?|cir|rssi?)(?![a-z])")
_OTHER = re.compile(
    r"(?<![a-z])(mag\w*|gyro?|acc(el)?|temp\w*|noise|snr|lon\w*|lat|latitude|alt|altitude|pitch|roll|yaw|heading|azimuth|angle"
    r"|bearing|pos\w*|coord\w*|tx|dbfs|euler|offset|error|[abgm]?[xyz])(?![a-z])",
    re.IGNORECASE,
)


def is_wide(table: Table, besides: Collection[str] = ()) -> bool:
    """One lone column of levels beside a pose is more likely something else."""
    if table.has("id") or table.has("rssi"):
        return False
    names = [table.header.headings[each].key for each in _transmitter_columns(table)]
    if table.has("range") and naming.TRANSMITTER not in names:  # one link's powers may stand beside its range
        names = [each for each in names if not _POWER.search(each)]
    return sum(each not in besides for each in names) > table.has("yaw")


def names_radios(table: Table) -> bool:
    """Whether it is wide beyond doubt."""
    names = [table.header.headings[each].key for each in _transmitter_columns(table)] if is_wide(table) else []
    return naming.TRANSMITTER in names or sum(bool(_RADIO.search(each)) for each in names) > 1


def level_grid(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """The ids, and the levels (rows, ids) with NaN for not heard."""
    columns = _transmitter_columns(table)
    names = [plain_text(table.header.headings[each].written) for each in columns]
    if range_columns(table):  # the same radios
        names = [_LEVEL.sub("", each) for each in names]
    elif len(names) == 1 and re.search(r"dbm|power|strength", names[0], re.IGNORECASE):
        problem = f"names no transmitter, so its levels are those of {names[0]!r} in every such file"
        warnings.warn(f"{table.path}: {problem}; give it a column id", InputWarning, stacklevel=2)
    for index in columns:
        table.note(index, naming.TRANSMITTER)
    grid = np.stack([table.numbers(column, np.nan) for column in columns], axis=1)
    grid[not_heard(grid)] = np.nan
    if (fill := _fill_value(grid)) is not None:
        problem = f"{fill:g} fills {np.sum(grid == fill)} cells, and is taken for not heard"
        warnings.warn(f"{table.path}: {problem}", InputWarning, stacklevel=2)
        grid[grid == fill] = np.nan
    return np.array(list(map(canonical_id, names))), grid


def range_columns(table: Table) -> dict[int, tuple[str, float]]:
    """Those such as `AP1 RTT(mm)`: each one's anchor, and how many of its unit make a metre."""
    matches = {
        index: _RANGE.fullmatch(each.written) for index, each in enumerate(table.header.headings) if not each.name
    }
    found = {index: (canonical_id(m[1]), UNITS["range"].get(m[2].lower(), 1)) for index, m in matches.items() if m}
    return found if len(found) > 2 and not table.has("id") else {}


def not_heard(levels: np.ndarray) -> np.ndarray:
    """A floor is a code where it outnumbers the levels around it, which real readings at the limit never do."""
    silent = np.isnan(levels) | np.isin(levels, [*_NOT_HEARD, *naming.current().unheard])
    weak = levels[~silent & (levels <= -95)]
    for floor in _FLOORS:
        count = np.sum(weak == floor)
        if count > np.sum(abs(weak - floor) <= 5) - count and (floor < -100 or count > max(levels.size / 10, 2)):
            silent |= levels == floor
    return silent


def _fill_value(grid: np.ndarray) -> float | None:
    """In a table without a gap, a weakest level that several transmitters share far more often than those near it."""
    if not grid.size or np.isnan(grid).any() or (weakest := grid.min()) > -80:
        return None
    fills = grid == weakest
    is_code = fills.sum() > max(grid.size / 5, 3, 3 * np.sum(~fills & (grid <= weakest + 3)))
    return float(weakest) if is_code and fills.any(axis=0).sum() > 1 else None


def _transmitter_columns(table: Table) -> list[int]:
    """Those that the user names; else those whose numbers are mostly like levels, unless their names say otherwise."""
    headings = table.header.headings
    if given := [index for index, each in enumerate(headings) if each.name == naming.TRANSMITTER]:
        return given
    unnamed = [index for index, each in enumerate(headings) if each.written and not each.name]
    unnamed = [index for index in unnamed if _RADIO.search(name := headings[index].written) or not _OTHER.search(name)]
    values, used = np.full(len(table.words), np.nan), np.zeros(len(table.words), bool)
    used[columns := table.cells[:, unnamed]] = True
    for code in np.flatnonzero(used):
        try:
            values[code] = float(plain_number(table.words[code].replace(",", "."), ".", ["dbm"]))
        except ValueError:
            continue
    counts = ~np.isnan(values) & ~np.isin(values, _NOT_HEARD)
    like = counts & (values >= WEAKEST) & (values <= _STRONGEST_USUAL)
    likely = (2 * like[columns].sum(axis=0) >= np.maximum(counts[columns].sum(axis=0), 1)).tolist()
    family = {_family(headings[index].written) for index, yes in zip(unnamed, likely, strict=True) if yes}
    return [index for index in unnamed if _family(headings[index].written) in family]


def _family(name: str) -> str:
    """What WAP001 shares with WAP002, and one address with another."""
    return re.sub(r"\d+", "0", re.sub(r"\b[0-9a-f]{2}\b", "0", canonical_id(name)))
