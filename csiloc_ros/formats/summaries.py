"""What a file holds, in a few figures that are fit for JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.bags import BagOptions
from csiloc_ros.formats.bags.storage import open_bag
from csiloc_ros.formats.captures import read_capture
from csiloc_ros.formats.csi_arrays import packets_from, read_csi_arrays
from csiloc_ros.formats.drives import antenna_in, is_drive
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.logs import read_logs, read_targets
from csiloc_ros.formats.phones.logs import read_phone_drive
from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.formats.recognition import FileKind, content_of, is_survey, kind_of
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.formats.tables.anchors import read_anchors
from csiloc_ros.formats.tables.table import read_table
from csiloc_ros.kinds import by_name, kind_for
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.survey import CsiReadings, Survey

_Summary = dict[str, Any]


def summarise(path: PathLike, chip: str = "") -> _Summary:
    kind = kind_of(path)
    if kind is FileKind.CAPTURE:
        capture = read_capture(path, chip)
        source = {"format": capture.format} | ({"chip": capture.chip} if capture.chip else {})
        return {"kind": "capture", **source, **_log(capture.packets())}
    if kind is FileKind.ARRAYS:
        arrays = read_csi_arrays(path)
        return _survey(read_survey([path])) if "x" in arrays else {"kind": "csi log", **_log(packets_from(arrays))}
    if kind is FileKind.SITE:
        site = read_site(path)
        plan = {} if site.grid is None else {"map": _grid(site.grid)}
        plan |= {f"map of floor {each.floor}": _grid(each.grid) for each in site.plans}
        anchors = {} if site.anchors is None else _anchors(site.anchors)
        if (origin := site.origin) and len(origin.found):
            anchors["anchor_sigma_m"] = dict(
                zip(origin.found.tolist(), origin.found_sigma.round(3).tolist(), strict=True)
            )
        if origin and len(origin.places):
            anchors["map_error_m"] = round(float(np.sqrt(2 * origin.variances.mean())), 3)
        return _survey(site.survey) | {"kind": "site"} | plan | anchors
    if kind is FileKind.MAP:
        return {"kind": "map", **_grid(read_map(path))}
    if kind is FileKind.BAG:
        with open_bag(path) as bag:
            topics = {topic: {"type": bag.types[topic], "messages": bag.counts[topic]} for topic in sorted(bag.types)}
            return {"kind": "bag", "messages": sum(bag.counts.values()), **_span(bag.span), "topics": topics}
    if kind is FileKind.BEACONS:
        return {"kind": "beacons", **_log(read_logs([path]))}
    if kind in (FileKind.IW_SCAN, FileKind.IW_FTM):
        return {"kind": "iw output", **_log(read_logs([path]))}
    if kind is FileKind.DWM1001:
        return {"kind": "DWM1001 output", **_log(read_logs([path])), **_anchors(read_anchors(path))}
    if kind is FileKind.PHONE:
        return _logs(read_logs([path])) | {"marks": len(read_phone_drive(path).marks)}
    if kind in (FileKind.RECORDS, FileKind.LASER):
        return _logs(read_logs([path]))
    return _folder(path, chip) if kind is FileKind.FOLDER else _table(path, chip)


def _folder(path: PathLike, chip: str) -> _Summary:
    summary = _targets(read_targets([path], chip=chip))
    with suppress(FileError):  # logs that make no survey together are still logs
        if not is_drive(path, BagOptions()):
            summary |= {"spots": len(spots := read_survey([path], chip=chip).spots()), **_extent(spots)}
    return summary


def _table(path: PathLike, chip: str) -> _Summary:
    content = content_of(table := read_table(path, most_rows=1000))
    if is_survey(table):
        return _survey(read_survey([path], chip=chip))
    if content == "anchors":
        return {"kind": content, **_anchors(read_anchors(path))}
    if content == "antenna":
        return {"kind": content, "place_m": list(antenna_in(table))}
    if content in ("estimates", "truth"):
        table = read_table(path)
        for index in range(len(table.header.headings) * (content == "estimates")):
            table.note(index, "")
        return {"kind": content, "poses": len(table), **_span(table.stamps()), **_extent(table.places())}
    if not (log := list(chain(*(targets := read_targets([path])).values()))):
        raise FileError(path, "holds no usable measurement")
    return {"kind": f"{content} log"} | _log(log) | _named(targets) if len(by_name(log)) == 1 else _targets(targets)


def _targets(targets: Mapping[str, Sequence[Any]]) -> _Summary:
    return _logs(list(chain(*targets.values()))) | _named(targets)


def _named(targets: Mapping[str, Sequence[Any]]) -> _Summary:
    return {} if "" in targets else {"targets": {name: len(log) for name, log in targets.items()}}


def _logs(measurements: Sequence[Any]) -> _Summary:
    return {"kind": "logs"} | {name: _log(log) for name, log in by_name(measurements).items()}


def _log(log: Sequence[Any]) -> _Summary:
    name = kind_for(type(log[0])).name
    unit = {"rssi": "scans", "csi": "packets", "ranges": "ranges", "bearings": "bearings", "laser": "scans"}.get(
        name, "samples"
    )
    summary = {unit: len(log), **_span([each.t for each in log])}
    if name == "rssi":
        ids = (one for scan in log for one in scan.ids)
        return summary | _levels(np.concatenate([scan.rssi for scan in log] or [[]])) | _transmitters(ids)
    if name == "csi":
        summary["shapes"] = dict(Counter(" x ".join(map(str, packet.csi.shape)) for packet in log))
        summary |= _levels(np.array([packet.rssi for packet in log]))
    if name == "odom":
        return summary | _extent(np.array([(each.x, each.y) for each in log]))
    return summary | _transmitters(each.id for each in log) if name in ("csi", "ranges", "bearings") else summary


def _survey(survey: Survey) -> _Summary:
    summary: _Summary = {"kind": "survey", "spots": len(spots := survey.spots()), **_extent(spots)}
    if labelled := survey.labelled_places or survey.labelled_scans:
        summary["rooms"] = np.unique(labelled.room).tolist()
    if survey.datum:
        summary["datum"] = [survey.datum.latitude, survey.datum.longitude]
    if survey.has_floors and survey.parts:
        summary["floors"] = np.unique(np.concatenate([part.floor for part in survey.parts])).tolist()
    for name in ("rssi", "csi", "ranges", "bearings"):
        if (part := getattr(survey, name)) is not None:
            shape = {"shape": " x ".join(map(str, part.csi.shape[1:]))} if isinstance(part, CsiReadings) else {}
            levels = _levels(part.rssi) if name in ("rssi", "csi") else {}
            summary[name] = {"readings": len(part), **shape, **levels, **_transmitters(part.id.tolist())}
    return summary


def _grid(grid: OccupancyGrid) -> _Summary:
    size = {"columns": grid.cells.shape[1], "rows": grid.cells.shape[0], "resolution_m": grid.resolution}
    return size | _extent(grid.bounds) | {"free_m2": round(float(grid.free.sum() * grid.resolution**2), 1)}


def _anchors(anchors: Anchors) -> _Summary:
    return {"anchors": dict(zip(anchors.ids.tolist(), anchors.xyz[:, :2].tolist(), strict=True))}


def _span(t: Any) -> _Summary:
    return {"start_s": float(np.min(t)), "duration_s": round(float(np.ptp(t)), 6)} if len(t) else {}


def _extent(xy: np.ndarray) -> _Summary:
    return {f"{name}_m": _ends(axis) for name, axis in zip("xy", xy.T, strict=True) if len(axis)}


def _levels(rssi: np.ndarray) -> _Summary:
    return {} if np.isnan(rssi).all() else {"rssi_dbm": _ends(rssi)}


def _ends(values: np.ndarray) -> list[float]:
    return [round(float(np.nanmin(values)), 3), round(float(np.nanmax(values)), 3)]


def _transmitters(ids: Iterable[str]) -> _Summary:
    return {"transmitters": dict(Counter(ids).most_common())}
