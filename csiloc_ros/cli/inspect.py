"""csiloc inspect"""

from __future__ import annotations

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from csiloc_ros.cli.inputs import add_chip_option
from csiloc_ros.cli.options import add_json_option, report
from csiloc_ros.formats.skipping import SkippedInput
from csiloc_ros.formats.summaries import summarise

_LISTED = 10  # transmitters or anchors, unless it is JSON


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a capture, log, survey, bag, map, site or other table")
    add_chip_option(parser)
    add_json_option(parser)


def run(options: argparse.Namespace) -> None:
    with warnings.catch_warnings(record=True) as caught:
        summary = summarise(options.file, options.chip)
    skipped: Counter[str] = Counter()
    for warning in {str(each.message): each.message for each in caught}.values():
        if isinstance(warning, SkippedInput):
            skipped.update(warning.counts)
        warnings.warn(warning, stacklevel=1)
    summary["skipped"] = dict(skipped)
    report(options, summary, "\n".join(_lines(summary)))


def _lines(summary: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    for name, value in summary.items():
        label = indent + (name if name.isprintable() else repr(name))
        if not isinstance(value, dict):
            yield f"{label}: {value}"
        elif name in ("transmitters", "anchors", "targets"):
            yield f"{label}: {len(value)}" + f", of which the first {_LISTED}" * (len(value) > _LISTED)
            yield from _lines(dict(list(value.items())[:_LISTED]), indent + "  ")
        else:
            yield f"{label}:" + " nothing" * (not value)
            yield from _lines(value, indent + "  ")
