"""csiloc layout"""

from __future__ import annotations

import argparse
import warnings
from dataclasses import replace

from csiloc_ros.cli.options import add_json_option, report
from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.tables.anchors import read_anchors, write_anchors
from csiloc_ros.formats.tables.table import read_table
from csiloc_ros.mapping.layout import lay_out


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Without --known, the first anchor is at the origin and the second on the x axis, "
        "and the layout may be the mirror image of the room."
    )
    parser.add_argument("ranges", metavar="RANGES.csv", help="from,to,range; a pair may repeat or be missing")
    parser.add_argument("-o", "--output", required=True, metavar="A.csv", help="the anchors to write")
    parser.add_argument("--heights", metavar="H.csv", help="id,z of every anchor, unless they are all level")
    parser.add_argument("--known", metavar="K.csv", help="id,x,y of three or more anchors, which set the frame")
    parser.add_argument("--sigma", type=float, default=0.1, help="least error of an unblocked range (default: 0.1 m)")
    add_json_option(parser)


def run(options: argparse.Namespace) -> None:
    heights = _read_heights(options.heights) if options.heights else None
    known = read_anchors(options.known) if options.known else None
    layout = lay_out(_read_ranges(options.ranges), heights, known, options.sigma)
    write_anchors(
        options.output, replace(layout.anchors, xyz=layout.anchors.xyz.round(3) + 0.0), sigma=layout.sigma.round(3)
    )  # no -0.0
    figures = {
        "anchors": len(layout.sigma),
        "residual_m": layout.residual,
        "sigma_m": dict(zip(layout.anchors.ids.tolist(), layout.sigma.tolist(), strict=True)),
        "too_long": [{"from": a, "to": b, "excess_m": excess} for (a, b), excess in layout.too_long.items()],
        "doubtful": list(layout.doubtful),
        "unplaced": layout.unplaced,
    }
    lines = [
        f"Wrote {len(layout.sigma)} anchors to {options.output}",
        f"The ranges fit to {layout.residual:.2f} m; the least certain anchor is good to {layout.sigma.max():.2f} m",
        *(f"Set aside {a} to {b}, which is {excess:.2f} m too long" for (a, b), excess in layout.too_long.items()),
    ]
    for name, reason in layout.unplaced.items():
        warnings.warn(f"{name} is left out: {reason}; measure more pairs", InputWarning, stacklevel=2)
    if layout.doubtful:
        lines.append(f"Too few ranges check {', '.join(layout.doubtful)}: one blocked path could have misplaced them")
    report(options, figures, "\n".join(lines))


def _read_ranges(path: str) -> list[tuple[str, str, float]]:
    table = read_table(path)
    table.require("from", "to", "range")
    ranges = list(zip(table.ids("from").tolist(), table.ids("to").tolist(), table.numbers("range"), strict=True))
    for (one, other, _), line in zip(ranges, table.lines, strict=True):
        if one == other or not (one and other):
            raise FileError(path, "from and to must name two different anchors", line)
    return ranges


def _read_heights(path: str) -> dict[str, float]:
    table = read_table(path)
    table.require("id", "z")
    return dict(zip(table.ids("id").tolist(), table.numbers("z").tolist(), strict=True))
