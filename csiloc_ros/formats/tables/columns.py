"""A table's columns as numbers, stamps, places and ids. What cannot be read without guessing is refused by its line."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from csiloc_ros.errors import FileError, InputWarning, RowError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.limits import LATEST_STAMP, LONGEST_LOG, find_stray_place, stray_stamps
from csiloc_ros.formats.skipping import require_few, skip_rows
from csiloc_ros.formats.tables import cells, naming
from csiloc_ros.formats.tables.headers import Header
from csiloc_ros.formats.tables.vocabulary import PART, UNITS
from csiloc_ros.signals.geodesy import Datum
from csiloc_ros.signals.ids import canonical_id

LONGEST_TEXT = 256  # characters in an id, a device or a file's name
_DEGREES = ("deg", "degrees", "°")
_TIMELY = re.compile(r"time|date|stamp|clock|epoch|seen|sec(?!t)|millis", re.IGNORECASE)
_UNIX_SINCE_2000 = 946_684_800
_SLOWEST_TICKS = 5000  # between samples
_Content = TypeVar("_Content")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are asked for by our names, whatever the header calls them, or by their index."""

    path: PathLike
    header: Header
    words: list[str]  # the distinct cells
    cells: np.ndarray  # (row, column) indices into `words`
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, keep: np.ndarray) -> Table:
        return self if keep.all() else replace(self, cells=self.cells[keep], lines=self.lines[keep])

    def sound_rows(self, read: Callable[[Table], _Content]) -> _Content:
        """What `read` makes of the table without the few rows that it refuses."""
        table, errors, rows = self, [], int(np.count_nonzero(np.diff(self.lines))) + 1
        while True:
            try:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    content = read(table)
                break
            except RowError as error:
                errors.append(error)
                require_few(errors, rows if len(errors) < 50 else 0)
                table = table.where(~np.isin(table.lines, error.lines))
        skip_rows(self.path, errors, rows)
        for each in caught:
            warnings.warn(each.message, stacklevel=2)
        return content

    def has(self, *names: str) -> bool:
        return {each.key for each in self.header.headings}.issuperset(names)

    def calling(self, names: Mapping[int, str]) -> Table:
        """With our names for these columns."""
        headings = [each._replace(name=names.get(n, each.name)) for n, each in enumerate(self.header.headings)]
        return replace(self, header=self.header._replace(headings=headings))

    def require(self, *names: str) -> None:
        if missing := [name for name in names if not self.has(name)]:
            raise self.lacking(f"has no column {', '.join(missing)}; it needs {','.join(names)}")

    def lacking(self, problem: str, error: type[FileError] = FileError) -> FileError:
        """Of columns that are named alike, one is listed."""
        kinds = {re.sub(r"\d+", "0", each.written): each.written[:24] for each in reversed(self.header.headings)}
        found = [each.written[:24] for each in self.header.headings]
        found = found if len(found) <= 12 else [each for each in found if each in kinds.values()]
        has = ",".join(found[:20]) + ",..." * (len(found) > 20 or len(found) < len(self.header.headings))
        cure = "say which is which with --columns, such as --columns t=Clock:ms,id=Name"
        return error(self.path, f"{problem}, but has {has}; {cure}", self.header.line)

    def note(self, index: int, use: str | None = None) -> None:
        """For the account of what each column was taken for."""
        headings = self.header.headings
        uses = naming.current().taken.setdefault(str(self.path), ([each.written for each in headings], {}))[1]
        uses[index] = uses.get(index, headings[index].key) if use is None else use

    def row_numbers(self) -> np.ndarray:
        """In place of stamps."""
        if timely := [each.written for each in self.header.headings if not each.name and _TIMELY.search(each.written)]:
            problem = f"its rows are numbered, though {timely[0]} looks like time; use it with --columns t={timely[0]}"
            warnings.warn(f"{self.path}: {problem}", InputWarning, stacklevel=2)
        return np.arange(len(self), dtype=float)

    def refuse(self, column: str | int, rows: np.ndarray, problem: str) -> None:
        """Name the first cell of these rows, if there is one."""
        index = self._index(column)
        for row in np.flatnonzero(rows)[:1]:
            cell, name = self.words[self.cells[row, index]], self.header.headings[index].written
            raise RowError(self.path, f"{name} {cell[:40]!r} {problem}", np.unique(self.lines[rows]).tolist())

    def text(self, name: str) -> np.ndarray:
        """Empty for a missing column."""
        return self._convert(name, _text, str) if self.has(name) else np.full(len(self), "")

    def ids(self, name: str = "id") -> np.ndarray:
        headings = list(enumerate(self.header.headings))
        parts = [n for n, each in headings if (each.name, each.unit) == (name, PART)]
        if parts and headings[self._index(name)][1].unit == PART:
            columns = [self._convert(n, lambda cell: canonical_id(_text(cell)), str).tolist() for n in parts]
            return np.array([":".join(each) if any(each) else "" for each in zip(*columns, strict=True)])
        is_whole = self.has(name) and self.header.headings[self._index(name)].unit == "integer"

        def convert(cell: str) -> str:
            cells.refuse_rounded(cell)
            return canonical_id(re.sub(r"\.0*$", "", _text(cell)) if is_whole else _text(cell))

        return self._convert(name, convert, str) if self.has(name) else np.full(len(self), "")

    def numbers(self, column: str | int, default: float | None = None) -> np.ndarray:
        """In our units; `default` stands for an empty cell or a missing column."""
        if default is not None and isinstance(column, str) and not self.has(column):
            return np.full(len(self), default)
        per_unit, units = self._units(column)
        values = self._convert(column, lambda cell: float(cells.plain_number(cell, self._mark, units)), float)
        if default is None:
            self.refuse(column, np.isnan(values), "must be a number; fill the cell or delete the row")
            return values / per_unit
        return np.where(np.isnan(values), default, values / per_unit)

    def points(self, *names: str) -> np.ndarray:
        return np.stack([self.numbers(name) for name in names], axis=-1)

    def datum(self, given: Datum | None = None) -> Datum | None:
        """The one to project about, if its places are in degrees."""
        if not self.has("x", "y"):
            return None
        if not ((y := self.header.headings[self._index("y")]).unit in _DEGREES or y.written.lower().startswith("lat")):
            return None
        xy = self.points("x", "y")
        return (given or Datum.near(*xy[0, ::-1])) if (abs(xy) <= (180, 90)).all() else None

    def places(self, datum: Datum | None = None) -> np.ndarray:
        """x and y, (n, 2), all within one site. Degrees are projected about `datum`."""
        xy = self.points("x", "y")
        if self.datum():
            if datum is None:
                raise FileError(self.path, "gives places in degrees, which here need a site that was surveyed in them")
            xy = datum.project(xy[:, 1], xy[:, 0])
        if stray := find_stray_place(xy):
            self.refuse("xy"[stray.axis], np.arange(len(self)) == stray.row, stray.problem)
        return xy

    def floors(self) -> np.ndarray:
        floors = self.numbers("floor")
        self.refuse("floor", (floors % 1 != 0) | (abs(floors) > 10**6), "must be a whole number of at most 6 digits")
        return floors.astype(int)

    def stamps(self) -> np.ndarray:
        """t in seconds. Unless the header names a unit, Unix time in ms, µs or ns is known by its size."""
        per_unit, units = self._units("t")

        order = self.header.headings[self._index("t")].unit

        def convert(cell: str) -> float:
            if order in ("mdy", "dmy") and (date := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(.*)", cell.strip())):
                month, day = (date[1], date[2]) if order == "mdy" else (date[2], date[1])
                cell = f"{date[3]}-{month:0>2}-{day:0>2}{date[4] or ' 00:00:00'}"
            if (":" in cell or "T" in cell) and (seconds := cells.calendar_seconds(cell)) is not None:
                return seconds
            if re.search(r"\d[:/]\d", cell):
                raise ValueError(
                    "is ambiguous as a time; give its order with --columns t=NAME:mdy or :dmy, or write seconds"
                )
            cells.refuse_rounded(cell)
            number = cells.plain_number(cell, self._mark, units)
            return float(number) if per_unit == 1 else float(Decimal(number) / int(per_unit))  # rounded only once

        t = self._convert("t", convert, float)
        self.refuse("t", np.isnan(t), "must be a time; fill the cell or delete the row")
        if order == "ticks" and len(t) > 1:  # they wrap; and they are of 1 µs in the small sensors, not of 0.1 ms
            ticks = np.unwrap((t * per_unit).round(), period=2**32)
            return ticks / (1e6 if np.median(np.diff(ticks)) > _SLOWEST_TICKS else per_unit)
        middle = np.median(t)
        larger = [each for each in (1e3, 1e6, 1e9) if _UNIX_SINCE_2000 <= middle / each <= LATEST_STAMP]
        if larger and not self.header.headings[self._index("t")].unit:
            per_unit = larger[0]
            t = self._convert("t", convert, float)
        self.refuse(
            "t",
            abs(t) > LATEST_STAMP,
            "is too large for seconds; mend it, or say its unit with --columns t=NAME:ms, :us or :ns",
        )
        return t

    def steady_stamps(self, t: np.ndarray) -> np.ndarray:
        """The same, unless some are astray."""
        problem = "makes the log longer than the limit of a year" if np.ptp(t) > LONGEST_LOG else "leaps out of the log"
        self.refuse("t", stray_stamps(t), f"{problem}; mend or delete it, and check the units")
        return t

    def _convert(self, column: str | int, convert: Callable[[str], Any], kind: type) -> np.ndarray:
        self.note(self._index(column))
        codes = self.cells[:, self._index(column)]
        distinct, index = np.unique(codes, return_inverse=True)
        values, problems = [], {}
        for code in distinct.tolist():
            try:
                values.append(convert(self.words[code]))
            except ValueError as error:
                problems[code] = str(error)
        if problems:
            faulty = np.isin(codes, list(problems))
            self.refuse(column, faulty, problems[codes[faulty.argmax()]])
        return np.array(values, kind)[index]

    def _index(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        self.require(column)
        headings = self.header.headings
        found = [index for index, each in enumerate(headings) if each.key == column]
        found = [index for index in found if headings[index].is_given] or found
        if headings[found[0]].unit == PART:
            return found[0]
        exact = [index for index in found if headings[index].is_exact] or found
        names = " and ".join(headings[index].written for index in found)
        if any((self.cells[:, index] != self.cells[:, exact[0]]).any() for index in exact[1:]):
            raise FileError(
                self.path, f"{names} could each be {column}; choose with --columns {column}=NAME", self.header.line
            )
        if column == "id" and len(exact) < len(found):  # often a row number beside an address
            warnings.warn(f"{self.path}: of {names}, id is taken to name the transmitter", InputWarning, stacklevel=2)
        return exact[0]

    def _units(self, column: str | int) -> tuple[float, list[str]]:
        """How many of the column's unit make one of ours, and the spellings of that unit."""
        written, name, unit, *_ = self.header.headings[self._index(column)]
        known = UNITS.get(name or "rssi", {unit: 1})
        if unit and unit not in known:
            raise FileError(self.path, f"the unit of {written} must be one of {', '.join(known)}", self.header.line)
        per_unit = known.get(unit, 1)
        return per_unit, sorted((each for each in known if each and known[each] == per_unit), key=len, reverse=True)

    @cached_property
    def _mark(self) -> str:
        return cells.decimal_mark(self.words, self.header.delimiter)


def _text(cell: str) -> str:
    if len(cell) > LONGEST_TEXT or "\n" in cell:
        raise ValueError(f"must be one line of at most {LONGEST_TEXT} characters; is a quote left open?")
    return cells.plain_text(cell)
