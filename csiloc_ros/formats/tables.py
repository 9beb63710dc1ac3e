"""The one reader and writer of tables."""

from __future__ import annotations

import csv
import gzip
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.formats.text import read_text


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text by name, converted on request so that an error can name its line."""

    path: PathLike
    columns: dict[str, Sequence[str]]
    lines: Sequence[int]

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, *names: str) -> bool:
        return all(name in self.columns for name in names)

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self.columns]:
            raise FileError(self.path, f"has no column {', '.join(missing)}; it needs {','.join(names)}")

    def text(self, name: str, default: str = "") -> np.ndarray:
        return np.array([cell.strip() for cell in self.columns[name]] if self.has(name) else [default] * len(self), str)

    def numbers(self, name: str, default: float | None = None) -> np.ndarray:
        """Finite numbers; `default` stands for an empty cell or a missing column."""
        if default is not None and not self.has(name):
            return np.full(len(self), default)
        cells = self.columns[name]
        values = np.array([_number(cell) for cell in cells])
        for row in np.flatnonzero(~np.isfinite(values)):
            if default is None or cells[row].strip():
                raise FileError(self.path, f"{name} must be a number, not {cells[row]!r}", self.lines[row])
            values[row] = default
        return values

    def points(self, *names: str) -> np.ndarray:
        return np.stack([self.numbers(name) for name in names], axis=-1)


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def read_table(path: PathLike) -> Table:
    reader = csv.reader(io.StringIO(read_text(path), newline=""))
    rows, lines = [], []
    try:
        for row in reader:
            if any(row):
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise FileError(path, f"is not a table ({error})", reader.line_num) from error
    if len(rows) < 2:
        raise FileError(path, "has no rows; it needs a header and at least one row")
    header = [name.strip().lower() for name in rows[0]]
    for row, line in zip(rows, lines, strict=True):
        if len(row) != len(header):
            raise FileError(path, f"has {len(row)} cells where the header has {len(header)}", line)
    return Table(path, {name: [row[i] for row in rows[1:]] for i, name in enumerate(header)}, lines[1:])


def write_table(path: PathLike, columns: Mapping[str, Any]) -> None:
    """CSV with every number in full; gzipped if the name ends in .gz."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True))
    data = text.getvalue().encode()
    with replacing(path) as stream:
        stream.write(gzip.compress(data, compresslevel=4, mtime=0) if str(path).endswith(".gz") else data)
