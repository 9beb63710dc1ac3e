"""Options and output that several subcommands share."""

from __future__ import annotations

import argparse
import json
from collections.abc import Mapping
from typing import Any, TypeVar

from csiloc_ros.parameters import ParameterSet

_Set = TypeVar("_Set", bound=ParameterSet)


def add_parameters(
    parser: argparse.ArgumentParser, parameters: type[ParameterSet], *, omit: tuple[str, ...] = ()
) -> None:
    """One option per declared parameter."""
    group = parser.add_argument_group("settings")
    for declared in parameters.declared():
        if declared.name in omit:
            continue
        default = "" if declared.default == "" else f" (default: {declared.default} {declared.unit}".rstrip() + ")"
        how: dict[str, Any] = {"type": type(declared.default), "choices": declared.choices or None}
        if isinstance(declared.default, bool):
            how = {"action": argparse.BooleanOptionalAction}
        flag = "--" + declared.name.replace("_", "-")
        group.add_argument(flag, default=argparse.SUPPRESS, help=(declared.meaning + default).replace("%", "%%"), **how)


def parameters_from(options: argparse.Namespace, parameters: type[_Set]) -> _Set:
    given = vars(options)
    return parameters(**{each.name: given[each.name] for each in parameters.declared() if each.name in given})


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON object")


def report(options: argparse.Namespace, figures: Mapping[str, Any], text: str) -> None:
    """Print the outcome for a script or for a person."""
    print(json.dumps(figures, allow_nan=False) if options.json else text)
