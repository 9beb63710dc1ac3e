"""csiloc convert"""

from __future__ import annotations

import argparse
import warnings
from itertools import chain
from pathlib import Path

import numpy as np

from csiloc_ros.cli.inputs import add_input_options
from csiloc_ros.cli.options import add_json_option, parameters_from, report
from csiloc_ros.errors import CsilocError, FileError, InputWarning, StrayFileError
from csiloc_ros.formats.bags import BagOptions, write_bag
from csiloc_ros.formats.bags.poses import read_planar_poses
from csiloc_ros.formats.bags.reading import read_antenna
from csiloc_ros.formats.bags.storage import is_bag
from csiloc_ros.formats.bags.writing import STORAGES, with_messages
from csiloc_ros.formats.csi_arrays import read_csi_arrays
from csiloc_ros.formats.drives import is_antenna, write_antenna
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.folders import files_in
from csiloc_ros.formats.logs import in_time_order, is_marks, read_targets, suffix_for, write_log
from csiloc_ros.formats.recognition import FileKind, content_of, is_survey, kind_of
from csiloc_ros.formats.surveys import read_survey, write_survey
from csiloc_ros.formats.tables.estimates import planar_poses, write_tum
from csiloc_ros.formats.tables.table import read_table
from csiloc_ros.formats.tables.targets import by_target, only_target
from csiloc_ros.kinds import KINDS, by_name

_FORMS = {".csv": "file", ".csv.gz": "file", ".npz": "file", ".tum": "tum", ".mcap": "bag", ".db3": "bag"}
_FOLDER_SUFFIXES = ("", ".bag")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "OUT's name gives its form: .csv, .csv.gz or .npz for one kind of measurement, .tum for poses, .mcap or .db3 "
        "for a bag in one file. A name without a suffix is a folder: of logs if IN is a bag, and otherwise a bag."
    )
    parser.add_argument("inputs", nargs="+", metavar="IN", help="captures, logs, surveys, bags or estimates")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="the file or folder to write")
    parser.add_argument("--only", choices=[kind.name for kind in KINDS], help="keep one kind of measurement")
    parser.add_argument(
        "--storage", choices=list(STORAGES), help="make the folder a bag of this kind (default: sqlite3)"
    )
    parser.add_argument("--compress", action="store_true", help="compress a bag with zstd")
    add_json_option(parser)
    add_input_options(parser, poses=True)


def run(options: argparse.Namespace) -> None:
    files, bag = files_in(options.inputs), parameters_from(options, BagOptions)
    if Path(options.output).resolve() in [Path(each).resolve() for each in (*files, *options.inputs)]:
        raise FileError(options.output, "is also an input; choose another name")
    form = _form(options, files)
    if form == "tum":
        poses = np.concatenate([_poses(path, bag) for path in files])
        write_tum(options.output, poses[np.unique(poses[:, 0], return_index=True)[1]])
        counts = {"poses": len(np.unique(poses[:, 0]))}
    elif form == "file" and (bag.poses or any(map(_is_survey, files))):
        survey = read_survey(options.inputs, bag, options.chip)
        if survey.labelled_scans and survey.parts:
            raise CsilocError(f"{options.output} cannot hold readings with places and without; convert them apart")
        parts = {
            "rssi": survey.rssi or survey.labelled_scans,
            "csi": survey.csi,
            "ranges": survey.ranges,
            "bearings": survey.bearings,
        }
        ((name, part),) = _chosen(options, form, parts).items()
        write_survey(options.output, part, survey)
        counts = {name: len(part.t)}
    else:
        counts = _convert_logs(options, form, bag)
    summary = ", ".join(f"{count} {name}" for name, count in counts.items())
    report(options, counts, f"Wrote {options.output}: {summary}")


def _form(options: argparse.Namespace, files: list[PathLike]) -> str:
    output = Path(options.output)
    for suffix, form in _FORMS.items():
        if output.name.lower().endswith(suffix):
            return form
    if output.suffix not in _FOLDER_SUFFIXES and not options.output.endswith("/"):
        raise FileError(output, f"must end in {', '.join(_FORMS)}, or in / for a folder")
    wants_bag = options.storage or options.compress or output.suffix == ".bag"
    return "bag" if wants_bag or not all(map(is_bag, files)) else "logs"


def _convert_logs(options: argparse.Namespace, form: str, bag: BagOptions) -> dict[str, int]:
    """The counts are of what was written."""
    targets = read_targets(options.inputs, bag, options.chip)
    whose = {id(each): target for target, log in targets.items() for each in log}
    logs = _chosen(options, form, by_name(in_time_order(chain(*targets.values()))))
    if form == "bag":
        only_target(", ".join(options.inputs), targets)
        kept = with_messages(options.output, in_time_order(chain(*logs.values())))
        storage = options.storage or "sqlite3"
        write_bag(options.output, kept, storage=storage, compress=options.compress, namespace=bag.namespace)
        logs = by_name(kept)
    else:
        for name, log in logs.items():
            path = options.output if form == "file" else Path(options.output, name + suffix_for(type(log[0])))
            write_log(path, log, None if "" in targets else [whose[id(each)] for each in log])
    if form == "logs" and (antenna := read_antenna(files_in(options.inputs)[0], bag)):  # all inputs are bags
        write_antenna(options.output, antenna)
    if notes := [Path(each).name for each in files_in(options.inputs) if _is_note(each, options.inputs)]:
        warnings.warn(f"{options.output}: holds only measurements, and not {', '.join(notes)}", InputWarning, 2)
    return {name: len(log) for name, log in logs.items()}


def _is_note(path: PathLike, inputs: list[str]) -> bool:
    return is_antenna(path) or (is_marks(path) and path not in inputs)


def _chosen(options: argparse.Namespace, form: str, parts: dict) -> dict:
    as_arrays = options.output.lower().endswith(".npz")
    only = options.only or (("laser" if parts.get("laser") and not parts.get("csi") else "csi") if as_arrays else None)
    if as_arrays and only not in ("csi", "laser"):
        raise FileError(options.output, f"an .npz holds CSI or laser scans; write {only} to a .csv")
    chosen = {name: part for name, part in parts.items() if part and only in (None, name)}
    if not chosen:
        raise FileError(", ".join(options.inputs), f"holds no {only or 'measurements'}")
    if form == "file" and len(chosen) > 1:
        raise CsilocError(f"{options.output} can hold one of {', '.join(chosen)}; pick it with --only")
    return chosen


def _is_survey(path: PathLike) -> bool:
    try:
        if (kind := kind_of(path)) is not FileKind.TABLE:
            return kind is FileKind.ARRAYS and "x" in read_csi_arrays(path)
        table = read_table(path, most_rows=1000)
    except StrayFileError:
        return False
    return is_survey(table) or (table.has("room") and content_of(table) == "rssi" and not table.has("target"))


def _poses(path: PathLike, bag: BagOptions) -> np.ndarray:
    if (kind := kind_of(path)) is FileKind.BAG:
        return read_planar_poses(path, bag)
    if kind is not FileKind.TABLE:
        raise FileError(path, f"is {kind.value}; the TUM form is for estimates, truth, odometry or the poses in a bag")
    table = only_target(path, by_target(read_table(path)))
    return table.sound_rows(planar_poses)
