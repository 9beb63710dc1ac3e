"""Measurements as a bag on the nodes' own topics, with the message definitions embedded."""

from __future__ import annotations

import itertools
import re
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from csiloc_ros.errors import CsilocError, FileError
from csiloc_ros.formats.bags.reading import absolute
from csiloc_ros.formats.bags.typestore import make, rosbags, typestore
from csiloc_ros.formats.files import PathLike, require_no_input
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tf.mounts import frame_of
from csiloc_ros.kinds import codecs, kind_for
from csiloc_ros.measurements import CsiPacket, LaserScan, Measurement
from csiloc_ros.messages import BASE_FRAME, LATEST_ROS_STAMP, NANO, TF_TYPE, laser_links

STORAGES = {"sqlite3": ".db3", "mcap": ".mcap"}
_VERSION = 8  # of the metadata; Humble cannot read the next
_BATCH_TIME = 0.01  # s, as the ingest nodes gather packets


def write_bag(
    path: PathLike,
    measurements: Sequence[Measurement],
    *,
    storage: str = "sqlite3",
    compress: bool = False,
    namespace: str = "",
) -> None:
    """A bare file if the name ends in .mcap or .db3, and otherwise a new folder. `measurements` are in time order."""
    target, namespace = Path(path), absolute(namespace)
    bare = next((name for name, suffix in STORAGES.items() if target.suffix.lower() == suffix), "")
    storage = bare or storage
    if not re.fullmatch(r"(/[A-Za-z_]\w*)*", namespace, re.ASCII):
        raise CsilocError(f"namespace must be a ROS name such as /robot1, not {namespace!r}")
    measurements = with_messages(path, measurements)
    if not measurements or measurements[0].t < 0 or measurements[-1].t > LATEST_ROS_STAMP:
        raise FileError(path, f"a bag needs measurements with stamps from 0 to {LATEST_ROS_STAMP} s; shift t")
    if compress and bare == "sqlite3":
        raise FileError(path, "a bare .db3 cannot be compressed; write a folder or an .mcap")
    require_no_input(path)
    try:
        if not bare and target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise FileError(path, "exists already; remove it or choose another name")
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(".part", ".", target.parent) as scratch:
            draft = Path(scratch, target.resolve().name)
            with _writer(draft, storage, compress) as writer:
                _write(writer, measurements, namespace)
            (next(draft.glob(f"*{STORAGES[bare]}")) if bare else draft).replace(target)
    except (OSError, sqlite3.Error) as error:
        raise FileError(path, f"cannot be written: {getattr(error, 'strerror', None) or error}") from error


def with_messages(path: PathLike, measurements: Sequence[Measurement]) -> list[Measurement]:
    """Those that ROS can carry. The user is told of the rest."""
    carried = codecs()
    kept = [each for each in measurements if type(each) in carried]
    rest = Counter(kind_for(type(each)).name for each in measurements if type(each) not in carried)
    if rest and not kept:
        raise FileError(path, f"there is no ROS message for {', '.join(rest)}")
    warn_skipped(path, {f"of {name}, for which there is no ROS message": n for name, n in rest.items()}, "measurement")
    return kept


def _writer(folder: Path, storage: str, compress: bool) -> Any:
    rosbag2 = rosbags("rosbag2")
    writer = rosbag2.Writer(folder, version=_VERSION, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
    if compress:
        mode = rosbag2.CompressionMode["STORAGE" if storage == "mcap" else "FILE"]
        writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    return writer


def _write(writer: Any, measurements: Sequence[Measurement], namespace: str) -> None:
    store, kinds, carried = typestore(), set(map(type, measurements)), codecs()
    connections = {
        kind: writer.add_connection(f"{namespace}/{codec.topic}", codec.type_name, typestore=store)
        for kind, codec in carried.items()
        if kind in kinds
    }
    packets, tf = 0, writer.add_connection("/tf", TF_TYPE, typestore=store) if LaserScan in kinds else None
    for (kind, _), group in itertools.groupby(measurements, lambda each: (type(each), each.t // _BATCH_TIME)):
        frame = frame_of((batch := list(group))[0], BASE_FRAME)
        for links in laser_links(make, batch, frame) if tf else ():
            writer.write(tf, _stamp(links.transforms[0]), store.serialize_cdr(links, TF_TYPE))
        for message in carried[kind].encode(make, batch, frame):
            if kind is CsiPacket:
                message.sequence, packets = packets, packets + len(message.packets)
            writer.write(connections[kind], _stamp(message), store.serialize_cdr(message, carried[kind].type_name))


def _stamp(message: Any) -> int:
    return message.header.stamp.sec * NANO + message.header.stamp.nanosec
