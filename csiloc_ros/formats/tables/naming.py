"""What the user says that columns mean, and the account of what each was taken for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tables.vocabulary import PART

TRANSMITTER, IGNORED = "transmitter", "ignore"
_IN_DEGREES = {"longitude": "x", "latitude": "y"}


@dataclass
class Naming:
    rules: list[tuple[str, str, str]] = field(default_factory=list)  # our name, a pattern for theirs, and the unit
    header: list[str] = field(default_factory=list)  # for a table that has none
    target: str = ""  # the one to take, of tables that have several
    unheard: list[float] = field(default_factory=list)
    taken: dict[str, tuple[list[str], dict[int, str]]] = field(default_factory=dict)  # each table's columns, and uses
    targets: set[str] = field(default_factory=set)  # all that were met
    matched: set[str] = field(default_factory=set)

    def meaning(self, written: str) -> tuple[str, str] | None:
        for name, pattern, unit in self.rules:
            if written.lower() == pattern.lower() or fnmatchcase(written.lower(), pattern.lower()):
                self.matched.add(pattern)
                return name, unit
        return None

    def account(self) -> Iterator[tuple[str, str, str]]:
        """For tables that are alike: the first one's name, what was taken for what, and what was ignored."""
        told = set()
        for path, (columns, uses) in self.taken.items():
            transmitters = [columns[index] for index, use in sorted(uses.items()) if use == TRANSMITTER]
            taken = [
                f"{use} from {columns[index]}"
                for index, use in sorted(uses.items())
                if use not in (TRANSMITTER, columns[index], "")
            ]
            count = "a transmitter" if len(transmitters) == 1 else f"{len(transmitters)} transmitters"
            taken += [f"{count} from {listed(transmitters, 3)}"] * bool(transmitters)
            ignored = [each for index, each in enumerate(columns) if each and index not in uses]
            if uses and (words := ("; ".join(taken), listed(ignored, 30))) not in told:
                told.add(words)
                yield path, *words


_NAMING: ContextVar[Naming | None] = ContextVar("naming", default=None)


def current() -> Naming:
    return _NAMING.get() or Naming()


@contextmanager
def columns(given: str = "", target: str = "") -> Iterator[Naming]:
    """Within it, tables are read as `given` says, such as "t=Clock:ms,ignore=Noise", and for only this `target`."""
    token = _NAMING.set(naming := replace(_parsed(given), target=target))
    try:
        yield naming
    finally:
        _NAMING.reset(token)


def listed(names: list[str], most: int) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def _parsed(given: str) -> Naming:
    naming = Naming()
    for entry in filter(None, map(str.strip, given.split(","))):
        if not (match := re.fullmatch(r"(\w+)\s*=\s*(.+?)(?::([a-zµ°][\w/^²]*))?", entry, re.IGNORECASE)):
            raise CsilocError(f"--columns takes OURS=THEIRS or OURS=THEIRS:UNIT between commas, not {entry!r}")
        name, theirs, unit = match[1].lower(), match[2], (match[3] or "").lower()
        if name == "header":
            naming.header = theirs.split()
        elif name == "unheard" and re.fullmatch(r"-?\d+(\.\d+)?", theirs):
            naming.unheard.append(float(theirs))
        elif name in (TRANSMITTER, IGNORED):  # an address ends like a unit
            naming.rules.append((name, entry.partition("=")[2].strip(), ""))
        elif name == "id" and "+" in theirs:
            naming.rules += [(name, part.strip(), PART) for part in theirs.split("+")]
        else:
            naming.rules.append((_IN_DEGREES.get(name, name), theirs, "deg" if name in _IN_DEGREES else unit))
    return naming
