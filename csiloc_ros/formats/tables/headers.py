"""Finding a table's header, and what its names mean."""

from __future__ import annotations

import csv
import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import fields
from typing import Any, NamedTuple

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tables import naming
from csiloc_ros.formats.tables.vocabulary import SYNONYMS, UNITS, Heading, usual_heading
from csiloc_ros.kinds import KINDS

_FLAT = (float, "float", str, "str")
_DELIMITERS = ",;\t| "
TUM = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")
_TITLE_LINES = 100
_WORD = re.compile(r"[^\W\d]|:|^$")  # without a familiar name, a line with a number is data


class Header(NamedTuple):
    line: int
    delimiter: str
    headings: list[Heading]


def heading(cell: str) -> Heading:
    usual = usual_heading(cell)
    if not (given := naming.current().meaning(usual.written)):
        return usual
    flat = (key_of(field.name) for kind in KINDS for field in fields(kind.record) if field.type in _FLAT)
    ours = dict.fromkeys([*SYNONYMS, *flat])
    if given[0] not in (*ours, naming.TRANSMITTER, naming.IGNORED, "from", "to"):
        raise CsilocError(f"--columns knows no {given[0]!r}; ours are {', '.join(ours)}, transmitter and ignore")
    bracketed = re.search(r"[(\[]([^)\]]*)[)\]]$", usual.written.lower())
    stated = bracketed[1] if bracketed and bracketed[1] in UNITS.get(given[0], ()) else usual.unit
    stated = stated if usual.name == given[0] or not usual.is_guess else ""
    return Heading(usual.written, given[0], given[1] or stated, is_given=True)


def key_of(name: str) -> str:
    """What a column of this name is asked for by."""
    return usual_heading(name).key


def split(lines: Iterable[str], delimiter: str) -> Any:
    """A csv reader. Any run of spaces is one delimiter."""
    return csv.reader(map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True)


def find_header(lines: Iterable[str]) -> Header | None:
    """The line and delimiter that give the most familiar names and as many cells as a line below has."""
    top = list(itertools.islice(lines, _TITLE_LINES))
    if given := naming.current().header:
        fitting = (each for each in _DELIMITERS if len(next(split(top[:1], each), [])) == len(given))
        if (delimiter := next(fitting, None)) and not _WORD.search(top[0].strip().split(delimiter)[0] or "0"):
            return Header(0, delimiter, list(map(heading, given)))
    if tum := _tum_header(top):
        return tum
    best, most = None, (0.0, 0)
    for delimiter in _DELIMITERS:
        try:
            rows: list[list[str]] = [next(split([line], delimiter), []) for line in top]
        except csv.Error:
            continue
        for number, cells in enumerate(rows, start=1):
            if delimiter == " " and cells[:1] in (["#"], ["%"]):
                cells = cells[1:]
            headings = settled([heading(cell) for cell in cells])
            names = len({each.name for each in headings} - {""})
            fits = any(len(row) == len(cells) for row in rows[number:]) or _is_ragged(cells, rows[number:])
            score = (names * (1 if fits else 0.4) + 0.1 * fits * (len(cells) > 2 and delimiter != " "), -number)
            wordy = names > (delimiter == " ") or (delimiter != " " and all(map(_WORD.search, cells)))
            if len(cells) > 1 and wordy and score > most:
                best, most = _with_units(Header(number, delimiter, headings), rows[number : number + 1]), score
    return best


def _tum_header(top: list[str]) -> Header | None:
    """A trajectory in the form of the TUM benchmark has none: its rows are t, a place and a unit quaternion."""
    first = next((line for line in top if line.strip() and not line.startswith("#")), "")
    try:
        numbers = list(map(float, first.split()))
    except ValueError:
        return None
    if len(numbers) != 8 or not abs(math.hypot(*numbers[4:]) - 1) < 0.01:
        return None
    return Header(0, "\t" if "\t" in first else " ", list(map(usual_heading, TUM)))


def _is_ragged(cells: list[str], rows: list[list[str]]) -> bool:
    """Whether only the header ends with a delimiter."""
    return len(cells) > 2 and not cells[-1] and any(len(row) == len(cells) - 1 for row in rows)


def settled(headings: list[Heading]) -> list[Heading]:
    """Without the guesses that the other columns speak against."""
    if not any(each.is_guess for each in headings):
        return headings
    taken = {each.name for each in headings if not each.is_guess}
    if any(each.name == "x" and not each.written.lower().startswith("lon") for each in headings):
        taken |= {"ax", "ay", "az"}  # a survey, a truth or odometry, whatever else was noted
    if not {"x", "y"} <= {each.name for each in headings if each.written.lower().startswith(("lat", "lon"))}:
        taken.add("sigma")
    if not any(each.name in ("rssi", "range") or each.written.lower() == "major" for each in headings):
        taken.add("id")  # such as a recording's own UUID
    kept = []
    for each in headings:
        kept.append(Heading(each.written, "", "") if each.is_guess and each.name in taken else each)
        taken |= {"t"} & {each.name}  # of several clocks, the first
    return kept


def _with_units(header: Header, below: list[list[str]]) -> Header:
    """From a row of them under the names."""
    units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell.strip().lower()) for row in below for cell in row]
    known = [unit in UNITS.get(each.name, ()) for each, unit in zip(header.headings, units, strict=False)]
    if not any(known) or any(re.fullmatch(r"[-+.,:e\d]*\d", unit) for unit in units):
        return header
    headings = list(header.headings)
    for index in itertools.compress(itertools.count(), known):
        headings[index] = headings[index]._replace(unit=headings[index].unit or units[index])
    return Header(header.line + 1, header.delimiter, headings)
