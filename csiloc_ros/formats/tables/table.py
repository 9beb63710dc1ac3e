"""The one reader and writer of tables."""

from __future__ import annotations

import csv
import gzip
import io
import itertools
import re
import warnings
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError, RowError, StrayFileError
from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.formats.foreign import refuse_foreign
from csiloc_ros.formats.skipping import SkippedInput, skip_rows, warn_skipped
from csiloc_ros.formats.tables.cells import guarded_text
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.headers import Header, find_header, heading, split
from csiloc_ros.formats.tables.lines import as_table
from csiloc_ros.formats.tables.lists import unfolded
from csiloc_ros.formats.text import read_utf8

MOST_LINES = 20_000_000
MOST_CELLS = 200_000_000
_HEAD = 2**22  # bytes within which the header lies
_ROWS_AT_ONCE = 10_000
_COMMENT = re.compile(r"#(?!([A-Z0/]+[!?]?|#+)$)|```")  # but not a spreadsheet's #DIV/0! or ####


def read_table(path: PathLike, most_rows: int | None = None, *, strict: bool = False) -> Table:
    """A few rows that do not fit the header are skipped, unless every row counts."""
    data = read_utf8(path)
    if not most_rows:
        return parse_table(path, data, strict=strict)
    with warnings.catch_warnings():  # a glance; whoever reads it all is told
        warnings.simplefilter("ignore", SkippedInput)
        *lines, rest = data.split(b"\n", most_rows + 1)
        return parse_table(path, data[: len(data) - len(rest) * (len(lines) > most_rows)])


def parse_table(path: PathLike, data: bytes, *, strict: bool = False) -> Table:
    if not data or data.isspace():
        raise StrayFileError(path, "is empty; it needs a header and at least one row")
    if max(data.count(b"\n"), data.count(b"\r")) > MOST_LINES:
        raise FileError(path, f"has more than the limit of {MOST_LINES:,} lines; split it")
    refuse_foreign(path, data[: 2**16])
    data = as_table(path, data)
    if (header := find_header(_lines(data[:_HEAD]))) is None:
        raise _headless(path, data)
    if data.count(header.delimiter.encode()) > MOST_CELLS:
        raise FileError(path, f"has more than the limit of {MOST_CELLS:,} cells; split it")
    table = _without_filler(read_rows(path, data, header, strict))
    if not len(table) or not len(table := unfolded(table)):
        raise StrayFileError(path, "has no rows; it needs a header and at least one row")
    return table


def _headless(path: PathLike, data: bytes) -> FileError:
    first, second = ([*filter(None, map(str.split, itertools.islice(_lines(data[:_HEAD]), 5))), [], []])[:2]
    if len(first) > 2 and len(second) > len(first) and all(word[0].isalpha() for word in first):
        return StrayFileError(path, f"has {len(second)} cells where the header has {len(first)}", 2)
    cure = "a name that is a number needs --columns transmitter=NAME, and a table without names --columns 'header=A B'"
    return StrayFileError(path, f"is no table with a header that names its columns, such as t,id,rssi; {cure}")


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")


def read_rows(path: PathLike, data: bytes, header: Header, strict: bool = False) -> Table:
    """Logs repeat themselves, so each distinct cell is stored, and later converted, only once."""
    words: dict[str, int] = defaultdict(itertools.count().__next__)
    cells, lines, code = array("i"), array("i"), words.__getitem__
    width, named = (
        len(header.headings),
        max((i + 1 for i, each in enumerate(header.headings) if each.written), default=0),
    )
    reader = split(itertools.islice(_lines(data), header.line, None), header.delimiter)
    misfits, done = [], 0
    try:
        for row in reader:
            first, done = done + 1, reader.line_num
            if len(row) != width:
                if not "".join(row).strip() or _COMMENT.match(row[0]):
                    continue
                if (
                    len(row) < named
                    and not data.endswith((b"\n", b"\r"))
                    and _is_last(data, header.line + reader.line_num)
                ):
                    warn_skipped(path, {"cut off at the end": 1}, "row")
                    break
                if len(row) < named or "".join(row[width:]).strip():
                    misfits.append(_misfit(path, row, header, range(header.line + first, header.line + done + 1)))
                    if strict or first < done or len(misfits) > MOST_LINES // 200:  # an open quote swallows lines
                        raise misfits[-1]
                    continue
                row = [*row, *[""] * width][:width]
            cells.extend(map(code, row))
            lines.append(reader.line_num)
    except csv.Error as error:
        raise FileError(
            path, f"is not a table ({error}); is a quote left open?", header.line + reader.line_num
        ) from error
    skip_rows(path, misfits, len(lines) + len(misfits))
    codes = np.frombuffer(cells, np.intc).reshape(-1, width)
    return Table(path, header, list(words), codes, np.frombuffer(lines, np.intc) + header.line)


def _is_last(data: bytes, line: int) -> bool:
    return line > max(data.count(b"\n"), data.count(b"\r"))


def _misfit(path: PathLike, row: list[str], header: Header, lines: range) -> RowError:
    width = len(header.headings)
    cure = "complete or delete the line"
    if len(row) > width:
        cure = f"quote cells that hold a {header.delimiter!r}, and write decimals with a point"
    cure = "is a quote left open?" if len(lines) > 1 else cure
    return RowError(path, f"has {len(row)} cells where the header has {width}; {cure}", lines)


def _without_filler(table: Table) -> Table:
    """Rows of empty cells, comments, the header again where files were joined, and totals at the foot."""
    first, words = table.header.headings[0], table.words
    filler = np.array([not word.strip() for word in words], bool)[table.cells].all(axis=1)
    for code in np.unique(table.cells[:, 0]).tolist():
        if _COMMENT.match(words[code]) and first.name not in ("id", "device", "file", "target"):
            filler |= table.cells[:, 0] == code
        elif first.written and words[code].lstrip("\ufeff ") == first.written:
            for row in np.flatnonzero(table.cells[:, 0] == code):
                filler[row] |= [heading(words[each]) for each in table.cells[row]] == table.header.headings
    if len(table) and words[table.cells[-1, 0]].strip().lower() in ("total", "sum", "mean", "average"):
        filler[-1] = True
        warn_skipped(table.path, {"of totals": 1}, "row")
    return table.where(~filler)


def write_table(path: PathLike, columns: Mapping[str, Any]) -> None:
    """CSV with every number in full and NaN as an empty cell; gzipped if the name ends in .gz."""
    arrays = [np.asarray(column) for column in columns.values()]
    with replacing(path) as file:
        packed = gzip.GzipFile("", "wb", 4, file, mtime=0) if str(path).lower().endswith(".gz") else None
        text = io.TextIOWrapper(packed or file, "utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(guarded_text, columns))
        for start in range(0, max(map(len, arrays)), _ROWS_AT_ONCE):
            writer.writerows(zip(*(_cells(each[start : start + _ROWS_AT_ONCE]) for each in arrays), strict=True))
        text.detach()
        if packed:
            packed.close()


def _cells(column: np.ndarray) -> list[Any]:
    if column.dtype.kind == "f":
        return np.where(np.isnan(column), "", column.astype(object)).tolist()
    return [guarded_text(each) if isinstance(each, str) else each for each in column.tolist()]
