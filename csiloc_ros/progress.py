"""Long loops say how far they are through a function that the caller supplies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

Progress = Callable[[Sequence[Any], str], Iterable[Any]]
"""Takes the steps and a label, and gives the steps back, as tqdm does."""


def silently(steps: Sequence[Any], label: str) -> Iterable[Any]:
    return steps
