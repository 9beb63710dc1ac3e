"""Several results side by side, as text for a terminal or a page."""

from __future__ import annotations

import math
from collections.abc import Mapping

from csiloc_ros.evaluation.errors import Errors
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.tables.table import write_table

_COLUMNS = {
    "mean_m": ("Mean", "{:.{digits}f} m"),
    "median_m": ("Median", "{:.{digits}f} m"),
    "rmse_m": ("RMS", "{:.{digits}f} m"),
    "p95_m": ("95th percentile", "{:.{digits}f} m"),
    "inside_95": ("In 95% ellipse", "{:.0%}"),
    "nll": ("NLL", "{:.2f}"),
    "floor_hit": ("Right floor", "{:.1%}"),
    "count": ("Instants", "{:,}"),
}


def ranked(results: Mapping[str, Errors]) -> dict[str, Errors]:
    """The least mean error first."""
    return dict(sorted(results.items(), key=lambda item: item[1].distance.mean()))


def table_cells(results: Mapping[str, Errors]) -> list[list[str]]:
    """A header, then one row per result."""
    figures = {name: errors.figures() for name, errors in results.items()}
    digits = 3 if any(each["mean_m"] < 0.2 for each in figures.values()) else 2
    columns = {key: how for key, how in _COLUMNS.items() if any(key in each for each in figures.values())}
    return [["Result", *(heading for heading, _ in columns.values())]] + [
        [name, *(form.format(each[key], digits=digits) if key in each else "" for key, (_, form) in columns.items())]
        for name, each in figures.items()
    ]


def table_text(results: Mapping[str, Errors]) -> str:
    rows = table_cells(results)
    first, *rest = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, rest)]) for name, *cells in rows)


def write_ranking(path: PathLike, results: Mapping[str, Errors]) -> None:
    """Every figure in full, as CSV."""
    figures = [errors.figures() for errors in results.values()]
    columns = {key: [each.get(key, math.nan) for each in figures] for own in figures for key in own}
    write_table(path, {"name": list(results), "kind": [each.kind for each in results.values()], **columns})
