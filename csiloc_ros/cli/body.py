"""csiloc body"""

from __future__ import annotations

import argparse
from collections import Counter
from pathlib import Path

from csiloc_ros.body.wearer import PARTS, follow_body
from csiloc_ros.cli.options import add_json_option, report
from csiloc_ros.errors import CsilocError, FileError, StrayFileError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.folders import files_in, read_each
from csiloc_ros.formats.logs import read_logs, write_log
from csiloc_ros.measurements import Imu


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The wearer stands still for the first 2 s. The output is a log that `csiloc track` takes."
    parser.add_argument("logs", nargs="+", metavar="LOG", help=f"of IMUs, each named for its place: {', '.join(PARTS)}")
    parser.add_argument("-o", "--output", required=True, metavar="OUT.csv", help="t,activity,x,y,alternatives")
    add_json_option(parser)


def run(options: argparse.Namespace) -> None:
    logs: dict[str, list[Imu]] = {}
    files = [file for given in options.logs for file in _recordings(given)]
    for path, (part, samples) in read_each(files, options.logs, _read_worn).items():
        if part in logs:
            raise FileError(path, f"is a second log of the {part}; give those of one leg")
        logs[part] = samples
    if not (states := follow_body(logs)):
        raise CsilocError("the logs are too short or too sparse; an IMU must give 25 samples a second")
    write_log(options.output, states)
    counts = Counter(" or ".join([each.activity, *each.alternatives]) for each in states)
    shares = {name: round(count / len(states), 3) for name, count in counts.most_common()}
    lines = [f"  {share:4.0%} {name}" for name, share in shares.items()]
    report(options, {"answers": len(states), "shares": shares}, "\n".join([f"Wrote {options.output}", *lines]))


def _parts(path: PathLike) -> list[str]:
    return [part for part in PARTS if part in Path(path).name.lower()]


def _recordings(given: str) -> list[PathLike]:
    """A folder is one, such as a phone's export, if only its own name says where it was worn."""
    inside = files_in([given])
    return inside if any(map(_parts, inside)) or not _parts(given) else [given]


def _read_worn(path: PathLike) -> tuple[str, list[Imu]]:
    if len(parts := _parts(path)) != 1:
        raise StrayFileError(path, f"its name must say where it was worn, by one of {', '.join(PARTS)}")
    if not (samples := [each for each in read_logs([path]) if isinstance(each, Imu)]):
        raise StrayFileError(path, "is no IMU log; it needs t,ax,ay,az")
    return parts[0], samples
