"""Telling the user what was left out."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence

from csiloc_ros.errors import InputWarning, RowError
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


def skip_rows(path: PathLike, errors: Sequence[RowError], rows: int) -> None:
    """Many bad rows are no accident, and the first is refused."""
    require_few(errors, rows)
    if errors:
        count, first = sum(len(each.lines) for each in errors), min(errors, key=lambda each: each.lines[0])
        example = f"line {first.lines[0]}: {first.problem.partition('; ')[0]}"
        told = f"{path}: skipped {describe_skipped({'unreadable': count}, 'row')} of {rows}, as at {example}"
        warnings.warn(SkippedInput(told, {"unreadable": count}), stacklevel=3)


def require_few(errors: Sequence[RowError], rows: int) -> None:
    if sum(len(each.lines) for each in errors) > max(rows // 20, rows >= 5):
        raise max(errors, key=lambda each: len(each.lines))
