"""The file in which a robot keeps what it has learned about its wheels: a few numbers, as JSON."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, fields
from pathlib import Path

from csiloc_ros.errors import CsilocError, FileError
from csiloc_ros.estimation.tracker import DefaultTracker
from csiloc_ros.estimation.tracking import Tracker
from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.formats.text import read_text
from csiloc_ros.models.motion.wheels import Wheels

_WAY_OUT = "name another file, or delete this one to learn the wheels anew"


def recall_wheels(path: PathLike, tracker: Tracker) -> None:
    """Before its first measurement. A file that does not exist yet is a robot's first run."""
    if not isinstance(tracker, DefaultTracker):
        raise CsilocError(
            "only the default method learns about wheels; leave out either the method or the wheels' file"
        )
    if Path(path).exists():
        tracker.wheels = _read(path)


def keep_wheels(path: PathLike, tracker: Tracker) -> None:
    """A run that has learned nothing leaves the file as it is."""
    if isinstance(tracker, DefaultTracker) and (wheels := tracker.wheels):
        with replacing(path) as stream:
            stream.write(json.dumps(asdict(wheels), indent=1).encode() + b"\n")


def _read(path: PathLike) -> Wheels:
    try:
        given = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"is no file of wheels ({error}); {_WAY_OUT}") from error
    numbers = {each.name: given.get(each.name) if isinstance(given, dict) else None for each in fields(Wheels)}
    for name, number in numbers.items():
        least = 0.01 if name == "scale" else 0 if name.endswith("sigma") else -math.inf
        if not isinstance(number, int | float) or not (number >= least and abs(number) < 100):
            raise FileError(path, f"has no usable {name}; {_WAY_OUT}")
    return Wheels(**numbers)  # type: ignore[arg-type]
