"""Lists in cells, as pandas saves them: a row's ids in one, and their levels or ranges in another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from csiloc_ros.formats.tables.columns import Table

_LISTED = ("id", "rssi", "range", "age", "reference")


def unfolded(table: Table) -> Table:
    """With a row for each item. Any other table comes back as it is."""
    headings, words = table.header.headings, table.words
    columns = [n for n, each in enumerate(headings) if each.key in _LISTED and _is_list(words[table.cells[0, n]])]
    listed = [headings[n].key for n in columns]
    if "id" not in listed or len(listed) < 2:
        return table
    lists = [[_items(words[code]) for code in table.cells[:, n].tolist()] for n in columns]
    counts = np.array([list(map(len, column)) for column in lists])
    for n, own in zip(columns, counts, strict=True):
        table.refuse(n, own != counts[0], f"must have as many items as {headings[columns[0]].written}")
    rows = np.repeat(np.arange(len(table)), counts[0])
    items, codes = np.unique([item for column in lists for cell in column for item in cell], return_inverse=True)
    cells = table.cells[rows]
    cells[:, columns] = len(words) + codes.reshape(len(columns), len(rows)).T
    return replace(table, words=words + items.tolist(), cells=cells, lines=table.lines[rows])


def _is_list(cell: str) -> bool:
    return cell.strip().startswith("[") and cell.strip().endswith("]")


def _items(cell: str) -> list[str]:
    """Python puts commas between them, and numpy only spaces."""
    inside = cell.strip().removeprefix("[").removesuffix("]")
    items = inside.split(",") if "," in inside else inside.split("' ") if "'" in inside else inside.split()
    return [item.strip().strip("'\"") for item in items]
