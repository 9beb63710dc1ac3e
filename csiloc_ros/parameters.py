"""Declare a setting once; its command-line option, ROS parameter and reference entry follow from that."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from csiloc_ros.errors import CsilocError

_Value = TypeVar("_Value", bool, int, float, str)


@dataclass(frozen=True)
class Parameter:
    """One setting: its name, default, meaning, unit and the values it may take."""

    name: str
    default: Any
    meaning: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    def check(self, value: object) -> None:
        kind = type(self.default)
        allowed = (int, float) if kind is float else kind
        if not isinstance(value, allowed) or isinstance(value, bool) != (kind is bool):
            raise CsilocError(f"{self.name} must be of type {kind.__name__}, not {value!r}")
        if isinstance(value, (int, float)):
            low, high = self.limits or (-math.inf, math.inf)
            if not low <= value <= high:
                raise CsilocError(
                    f"{self.name} must be from {low:g} to {high:g} {self.unit}".strip() + f", not {value}"
                )
        if self.choices and value not in self.choices:
            raise CsilocError(f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}")


def parameter(
    default: _Value,
    meaning: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> _Value:
    """A field of a `ParameterSet`."""
    return field(default=default, metadata={"meaning": meaning, "unit": unit, "limits": limits, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class ParameterSet:
    """Base of frozen dataclasses whose fields are made by `parameter`; refuses a bad value by name."""

    def __post_init__(self) -> None:
        for declared in self.declared():
            declared.check(getattr(self, declared.name))

    @classmethod
    def declared(cls) -> list[Parameter]:
        return [Parameter(each.name, each.default, **each.metadata) for each in fields(cls)]
