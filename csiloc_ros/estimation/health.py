"""Which sensors have been distrusted, when, and why."""

from __future__ import annotations


class Health:
    def __init__(self) -> None:
        self._faults: dict[str, tuple[float, str]] = {}

    def note(self, t: float, faults: dict[str, str]) -> None:
        for name, reason in faults.items():
            self._faults[name] = t, reason

    def since(self, t: float) -> dict[str, str]:
        return {name: reason for name, (when, reason) in self._faults.items() if when >= t}
