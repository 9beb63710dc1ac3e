"""Tables whose rows are of several people or things. Such rows are never taken for those of one."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables import naming
from csiloc_ros.formats.tables.columns import Table

_WHO = re.compile(r"((tag|device|phone|user|person|asset|client|node|badge|from)[ _]?)?(id|name|mac|addr(ess)?)?", re.I)
_Part = TypeVar("_Part")


def by_target(table: Table) -> dict[str, Table]:
    """Under "" if it names none. Where the user has chosen one, only that."""
    if not table.has("target"):
        return {"": table}
    names, chosen = table.text("target"), naming.current().target
    if not (found := [each for each in np.unique(names).tolist() if each]):
        return {"": table}
    warn_skipped(table.path, {"without a target": np.sum(names == "")}, "row")
    naming.current().targets.update(found)
    return {name: table.where(names == name) for name in found if chosen in ("", name)}


def only_target(path: PathLike, parts: Mapping[str, _Part]) -> _Part:
    if len(require_target(path, parts)) > 1:
        raise FileError(path, f"holds the targets {naming.listed(list(parts), 10)}; pick one with --target")
    return next(iter(parts.values()))


def require_target(path: PathLike, parts: Mapping[str, _Part]) -> Mapping[str, _Part]:
    if not parts:
        others = naming.listed(sorted(naming.current().targets), 10)
        raise FileError(path, f"has no target {naming.current().target}, but {others}")
    return parts


def with_target(table: Table) -> Table:
    """A radio log may call its column of targets otherwise. Beside ranges, `tag` is one of a robot's radios."""
    if table.has("target") or not table.has("t"):
        return table
    for index, each in enumerate(table.header.headings):
        if each.name == "tag" and not table.has("range"):
            return table.calling({index: "target"})
        is_free = each.name == "" or (each.name == "device" and not table.has("x"))  # that of a survey is a model
        if is_free and each.written and _WHO.fullmatch(each.written) and _take_turns(table, index):
            return table.calling({index: "target"})
    return table


def _take_turns(table: Table, index: int) -> bool:
    """Whether its values go on side by side, each with the same transmitters; a transmitter's own name does not."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # whoever reads the log is told
        who, t, ids = table.sound_rows(lambda sound: (sound.cells[:, index], sound.stamps(), sound.ids()))
    heard = np.unique(ids, return_inverse=True)[1]
    if 2 * np.sum(np.bincount(np.unique(np.c_[heard, who], axis=0)[:, 0]) > 1) <= heard.max():
        return False
    order = np.lexsort((t, who))
    spans = [each[-1] - each[0] for each in np.split(t[order], np.flatnonzero(np.diff(who[order])) + 1)]
    changes = np.count_nonzero(np.diff(who[np.argsort(t, kind="stable")]))
    return bool(sum(spans) > 1.1 * np.ptp(t) and changes > max(len(spans), len(np.unique(t)) / 10))
