"""Who is followed. A building hears every passer-by, so that must be asked for."""

from __future__ import annotations

import csv
import re
import unicodedata

from csiloc_ros.crowd.parameters import RosterParameters
from csiloc_ros.errors import CsilocError
from csiloc_ros.signals.ids import canonical_id

LONGEST_ID = 128  # characters
_ADDRESS = re.compile(r"[0-9a-f]{2}(?::[0-9a-f]{2}){5}")
_KEEPS_PLACE = 60.0  # s for which a silent target counts towards the limit


class NotFollowed(CsilocError):
    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class Roster:
    def __init__(self, parameters: RosterParameters) -> None:
        self._most, self._heard = parameters.max_targets, dict[str, float]()
        self.takes_all = parameters.targets.strip() == "all"
        names = [] if self.takes_all else _split(parameters.targets)
        if not names and not self.takes_all:
            raise CsilocError("targets must list the ids to follow, as in A,B, or be `all` for everyone who is heard")
        self._listed = {_key(name): name for name in names}

    @property
    def never_heard(self) -> list[str]:
        return [name for name in self._listed.values() if name not in self._heard]

    def admit(self, given: str, now: float) -> str:
        """Its id: as it was listed, or in one spelling whichever receiver heard it."""
        if not self.takes_all:
            if (name := self._listed.get(_key(given))) is None:
                raise NotFollowed("not listed", f"{given} is not among the targets")
        elif (name := _key(given)) not in self._heard and not self._has_room(now):
            raise NotFollowed("too many targets", f"{self._most} targets are followed already; raise max_targets")
        self._heard.pop(name, None)  # which keeps them in the order of silence
        self._heard[name] = now
        return name

    def _has_room(self, now: float) -> bool:
        if len(self._heard) >= self._most and abs(now - self._heard[oldest := next(iter(self._heard))]) > _KEEPS_PLACE:
            del self._heard[oldest]
        return len(self._heard) < self._most


def is_id(text: object) -> bool:
    """Any text that a ROS message and a line of a log can carry."""
    if not isinstance(text, str) or not text.strip() or len(text) > LONGEST_ID:
        return False
    return text.isprintable() or not any(unicodedata.category(each) in ("Cc", "Cs") for each in text)


def _split(listed: str) -> list[str]:
    """As a row of CSV, so that a quoted id may hold a comma."""
    names = [name.strip() for row in csv.reader(listed.splitlines(), skipinitialspace=True) for name in row]
    if bad := [name for name in names if name and not is_id(name)]:
        raise CsilocError(f"targets: {bad[0]!r} has a control character, or is longer than {LONGEST_ID}")
    return list(filter(None, names))


def _key(name: str) -> str:
    """Some receivers write an address with colons, and some without."""
    name = canonical_id(name)
    return name.replace(":", "") if _ADDRESS.fullmatch(name) else name
