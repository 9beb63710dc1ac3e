"""Everything that a user's program may rely on, one fact on each line.

At a release, add the new lines to surface.txt, and never take one out:  ./run python test/released/surface.py
"""

import argparse
import ast
import dataclasses
import functools
import importlib
import inspect
import re
from pathlib import Path

import csiloc_ros
from csiloc_ros.cli.main import COMMANDS
from csiloc_ros.locators import LOCATORS
from csiloc_ros.nodes.running.reference import SECTIONS
from csiloc_ros.trackers import TRACKING_METHODS

ROOT = Path(__file__).parents[2]
SHOWN = {  # beside the API: what the manual, the launch files or the executables of a release import
    "cli.main": ["main"],
    "formats.captures": ["CaptureDecoder"],
    "nodes.main": ["main"],
    "nodes.reference": [],
    "signals.rtt": ["RoundTrip", "samples_needed"],
    "simulation.building": ["Building"],
    "simulation.office": ["DRIVE", "office"],
    "simulation.world": ["World"],
}
LAUNCH_HELPERS = ("arguments", "common_arguments", "ingest_nodes", "is_true", "node", "rviz", "value")


def python():
    for module, names in {"": csiloc_ros.__all__, **SHOWN}.items():
        imported = importlib.import_module(f"csiloc_ros.{module}".rstrip("."))
        yield imported.__name__
        for name in names:
            yield from _described(f"{imported.__name__}.{name}", getattr(imported, name))
    # Read, not imported: it needs `launch`, which the wheels lack.
    for node in ast.parse(Path(importlib.util.find_spec("csiloc_ros.nodes.launching").origin).read_text()).body:
        if isinstance(node, ast.FunctionDef) and node.name in LAUNCH_HELPERS:
            yield f"csiloc_ros.nodes.launching.{node.name}"
            yield from (f"launching.{node.name} takes {each.arg} at {i}" for i, each in enumerate(node.args.args))


def _described(name, thing):
    if not inspect.isclass(thing):
        yield from _signature(name, thing) if callable(thing) else [name]
        return
    yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:] if issubclass(base, Exception))
    if inspect.isfunction(thing.__init__) and not getattr(thing, "_is_protocol", False):
        yield from _signature(name, thing)
    if dataclasses.is_dataclass(thing):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
    for member, value in vars(thing).items():
        if isinstance(value, property | functools.cached_property) and not member.startswith("_"):
            yield f"{name}.{member}"
        elif inspect.isroutine(value) and not member.startswith("_"):
            yield from _signature(f"{name}.{member}", getattr(thing, member))


def _signature(name, function):
    """What is required stands on one line, so that a new requirement shows as a change."""
    parameters = inspect.signature(function).parameters.values()
    yield f"{name}({', '.join(each.name for each in parameters if each.default is each.empty)})"
    for place, each in enumerate(parameters):
        if each.default is not each.empty:
            yield f"{name} takes {each.name}" + ("" if each.kind is each.KEYWORD_ONLY else f" at {place}")


def commands():
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"csiloc_ros.cli.{command}").configure(parser)
        places = [each.nargs or "1" for each in parser._actions if not each.option_strings]
        required = [each.option_strings[-1] for each in parser._actions if each.option_strings and each.required]
        yield f"csiloc {command} requires {[*places, *required]}"
        for each in parser._actions:
            for flag in each.option_strings:
                yield f"csiloc {command} {flag}" + ("" if each.nargs == 0 else " VALUE")
                yield from (f"csiloc {command} {flag} {choice}" for choice in each.choices or ())
    yield from (f"locator {name}" for name in LOCATORS)
    yield from (f"tracker {name}" for name in TRACKING_METHODS)


def parameters():
    for nodes, sets in SECTIONS.items():
        for node, each in ((node, each) for node in nodes for part in sets for each in part.declared()):
            yield f"{node} has {each.name} = {each.default!r}"
            yield from (f"{node} has {each.name} as {choice}" for choice in each.choices)


def interfaces():
    """A message is one line, since even a new field breaks it."""
    for path in [*ROOT.glob("msg/*"), *ROOT.glob("srv/*")]:
        fields = [" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines()]
        yield f"{path.name}: {'; '.join(filter(None, fields))}"
    for path in ROOT.glob("csiloc_ros/nodes/*.py"):
        for kind, name in re.findall(r'create_service\(\s*(\w+), f?"(?:{\w+})?(.*?)"', path.read_text()):
            yield f"{path.stem} serves {name} as {kind}"
    yield from (f"installs {path.relative_to(ROOT)}" for path in [*ROOT.glob("scripts/*"), *ROOT.glob("config/*")])


def launch_arguments():
    for path in [*ROOT.glob("launch/*.py"), *ROOT.glob("csiloc_ros/nodes/**/launching.py")]:
        yield path.name
        for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
            if (called := getattr(call.func, "id", "")) == "arguments":
                yield from (f"{path.name} takes {each.arg or ast.unparse(each.value.key)}" for each in call.keywords)
            elif called == "DeclareLaunchArgument" and isinstance(call.args[0], ast.Constant):
                yield f"{path.name} takes {call.args[0].value}"
            elif called in ("common_arguments", "ingest_nodes", "rviz"):
                yield f"{path.name} takes {called}"


def topics():
    from csiloc_ros.nodes.support import topics

    for each in vars(topics).values():
        if isinstance(each, topics.Topic):
            kind = f"{each.type.__module__.partition('.')[0]}/{each.type.__name__}"
            yield f"{each.name} is {kind}, {each.qos.reliability.name}, {each.qos.durability.name}"


PARTS = {part.__name__: part for part in (python, commands, parameters, interfaces, launch_arguments, topics)}

if __name__ == "__main__":
    for heading, part in PARTS.items():
        print(f"# {heading}", *sorted(set(part())), sep="\n")
