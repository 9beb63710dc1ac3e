"""Telling the user what was left out."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

from csiloc_ros.errors import InputWarning
from csiloc_ros.formats.files import PathLike


class SkippedInput(InputWarning):
    """Carries its counts, by reason, for a caller that reports them in its own way."""

    def __init__(self, message: str, counts: Mapping[str, int]) -> None:
        super().__init__(message)
        self.counts = dict(counts)


def describe_skipped(counts: Mapping[str, int], thing: str) -> str:
    """Such as "2 damaged records, 1 record without CSI"."""
    phrases = []
    for reason, count in counts.items():
        things = thing if count == 1 else f"{thing}s"
        phrases.append(f"{count} {things} {reason}" if " " in reason else f"{count} {reason} {things}")
    return ", ".join(phrases)


def warn_skipped(path: PathLike, counts: Mapping[str, int], thing: str) -> None:
    if counts := {reason: int(count) for reason, count in counts.items() if count}:
        warnings.warn(SkippedInput(f"{path}: skipped {describe_skipped(counts, thing)}", counts), stacklevel=3)
