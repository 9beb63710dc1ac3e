"""csiloc body"""

from __future__ import annotations

import argparse
from collections import Counter
from pathlib import Path

from csiloc_ros.body.wearer import PARTS, follow_body
from csiloc_ros.cli.options import add_json_option, report
from csiloc_ros.errors import CsilocError, FileError
from csiloc_ros.formats.folders import files_in
from csiloc_ros.formats.logs import read_logs, write_log
from csiloc_ros.measurements import Imu


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The wearer stands still for the first 2 s. The output is a log that `csiloc track` takes."
    parser.add_argument("logs", nargs="+", metavar="LOG", help=f"of IMUs, each named for its place: {', '.join(PARTS)}")
    parser.add_argument("-o", "--output", required=True, metavar="OUT.csv", help="t,activity,x,y,alternatives")
    add_json_option(parser)


def run(options: argparse.Namespace) -> None:
    logs: dict[str, list[Imu]] = {}
    for path in files_in(options.logs):
        if len(parts := [part for part in PARTS if part in Path(path).name.lower()]) != 1:
            raise FileError(path, f"its name must say where it was worn, by one of {', '.join(PARTS)}")
        if parts[0] in logs:
            raise FileError(path, f"is a second log of the {parts[0]}; give those of one leg")
        logs[parts[0]] = [each for each in read_logs([path]) if isinstance(each, Imu)]
        if not logs[parts[0]]:
            raise FileError(path, "is no IMU log; it needs t,ax,ay,az")
    if not (states := follow_body(logs)):
        raise CsilocError("the logs are too short or too sparse; an IMU must give 25 samples a second")
    write_log(options.output, states)
    counts = Counter(" or ".join([each.activity, *each.alternatives]) for each in states)
    shares = {name: round(count / len(states), 3) for name, count in counts.most_common()}
    lines = [f"  {share:4.0%} {name}" for name, share in shares.items()]
    report(options, {"answers": len(states), "shares": shares}, "\n".join([f"Wrote {options.output}", *lines]))
