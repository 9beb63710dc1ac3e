"""Entry point of `csiloc`. A subcommand's module is imported only when it runs, which keeps `--help` quick."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path

from csiloc_ros import __version__
from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.threads import use_one_blas_thread

# Each name is a module here with `configure(parser)` and `run(options)`.
COMMANDS = {
    "demo": "localize in a simulated building and write a report",
    "build": "make or extend a site from drives, a survey or anchors",
    "locate": "one independent fix per scan or window of a log",
    "track": "follow a log, causally unless it is to be smoothed",
    "body": "posture, gait and a foot's path, from worn IMUs",
    "evaluate": "error figures and a report for one result",
    "compare": "rank every method that applies to a log",
    "inspect": "what a capture, log, survey, bag, map or site holds",
    "convert": "captures to .npz or .csv, logs to a bag and back, poses to TUM",
    "graph": "the Voronoi graph of an occupancy grid",
    "layout": "place anchors from the ranges between them",
    "simulate": "write a simulated site with survey, runs and truth",
    "up": "start the nodes without ros2 launch",
    "play": "publish a recording, with /clock",
}
_WITHOUT_TABLES = ("demo", "graph", "simulate", "up")
_OWN_FILES = ("demo", "simulate", "up")  # they read back what they wrote
_OUTPUTS = ("output", "report", "attenuation", "wheels")
_COLUMNS = "what the tables' columns mean, such as t=Clock:ms,range=Distance:mm,transmitter=AP*,ignore=Noise"


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    use_one_blas_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id may be in any script, whatever the locale
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        tell = cache(lambda text: print(f"csiloc: warning: {text}", file=sys.stderr))  # a file may be read twice
        warnings.showwarning = lambda message, *_, **__: tell(str(message))
        try:
            options = _parser(arguments[0] if arguments else "").parse_args(arguments)
            status = _run(options)
            sys.stdout.flush()
            return status
        except CsilocError as error:
            print(f"csiloc: {error}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            return 130
        except BrokenPipeError:  # as in `csiloc ... | head`
            _drop_output()
            return 141
        except (OSError, MemoryError) as error:  # such as a full disk behind the standard output
            print(f"csiloc: {str(error) or 'there is not enough memory'}", file=sys.stderr)
            try:
                sys.stdout.flush()
            except OSError:
                _drop_output()
            return 2


def _drop_output() -> None:
    """Or else Python would try again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _guard(options: argparse.Namespace) -> AbstractContextManager:
    """Only two files are there to be renewed: that of the wheels, and a site that `build` extends in its place."""
    from csiloc_ros.formats.files import keeping_inputs

    if options.command in _OWN_FILES:
        return nullcontext()
    given = [getattr(options, name, None) for name in _OUTPUTS]
    outputs = [path for each in given for path in (each if isinstance(each, list) else [each]) if path]
    if len({Path(each).resolve() for each in outputs}) < len(outputs):
        raise CsilocError(f"two outputs are one file: {', '.join(map(str, outputs))}")
    renewed = [path] if (path := getattr(options, "wheels", None)) else []
    if options.command == "build" and Path(options.output).is_file() and zipfile.is_zipfile(options.output):
        from csiloc_ros.formats.recognition import FileKind, kind_of

        renewed += [options.output] * (kind_of(options.output) is FileKind.SITE)
    return keeping_inputs(outputs, renewed)


def _run(options: argparse.Namespace) -> int:
    from csiloc_ros.formats.tables.naming import columns

    with _guard(options), columns(getattr(options, "columns", ""), getattr(options, "target", "")) as naming:
        status = options.run(options) or 0
    for path, taken, ignored in naming.account():
        if taken:
            print(f"csiloc: {path}: took {taken}", file=sys.stderr)
        if ignored:
            warnings.warn(f"{path}: ignored the columns {ignored}; --columns can name them", InputWarning, stacklevel=1)
    for pattern in {pattern for _, pattern, _ in naming.rules} - naming.matched:
        warnings.warn(f"--columns names {pattern!r}, which no table has", InputWarning, stacklevel=1)
    if naming.target and not naming.targets:
        warnings.warn("--target picks nothing, since no table has a column target", InputWarning, stacklevel=1)
    return int(status)


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="csiloc", description="Indoor localization from CSI, RSSI and ranges.")
    parser.add_argument("--version", action="version", version=f"csiloc {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            module = importlib.import_module(f"csiloc_ros.cli.{name}")
            module.configure(command)
            if name not in _WITHOUT_TABLES:
                command.add_argument("--columns", default="", metavar="OURS=THEIRS[:UNIT],...", help=_COLUMNS)
                command.add_argument("--target", default="", metavar="ID", help="take only this one, of several")
            command.set_defaults(run=module.run, command=name)
    return parser
