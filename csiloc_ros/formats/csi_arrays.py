"""CSI packets as the arrays of an .npz file."""

from __future__ import annotations

import math
import tokenize
import zipfile
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from csiloc_ros.errors import CsilocError, FileError
from csiloc_ros.formats.files import PathLike, reading, replacing
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.measurements import CsiPacket
from csiloc_ros.signals.ids import canonical_id

LARGEST_ARRAYS = 4 * 2**30  # bytes, unpacked
_NEEDED = ("t", "id", "rssi", "csi", "subcarriers")
_NUMBERS = ("t", "rssi", "x", "y", "floor")
_PER_PACKET = (*_NUMBERS, "id", "device")
_Arrays = dict[str, np.ndarray]


def read_csi_arrays(path: PathLike) -> _Arrays:
    arrays = load_arrays(path, (*_NEEDED, *_PER_PACKET))
    if missing := [name for name in _NEEDED if name not in arrays]:
        raise FileError(path, f"has no array {', '.join(missing)}; CSI needs {', '.join(_NEEDED)}")
    csi, tones = arrays["csi"], arrays["subcarriers"]
    if csi.ndim != 4 or tones.shape != csi.shape[3:] or csi.dtype.kind != "c" or not csi.size:
        raise FileError(path, f"csi must be complex (n, tx, rx, subcarriers), not {csi.dtype} {csi.shape}")
    for name in arrays.keys() & _PER_PACKET:
        if arrays[name].shape != csi.shape[:1]:
            raise FileError(path, f"{name} must have one entry for each of the {len(csi)} packets")
    for name in arrays.keys() & {*_NUMBERS, "subcarriers"}:
        if arrays[name].dtype.kind not in "iuf":
            raise FileError(path, f"{name} must hold real numbers, not {arrays[name].dtype}")
    if not (abs(tones) < 2**15).all() or (tones % 1).any() or len(np.unique(tones)) < len(tones):
        raise FileError(path, "subcarriers must be distinct whole numbers")
    if (np.diff(tones.astype(int)) < 0).any():
        arrays |= {"csi": csi[..., np.argsort(tones)], "subcarriers": np.sort(tones)}
    ids, index = np.unique(arrays["id"], return_inverse=True)
    texts = [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in ids.tolist()]
    arrays |= {"id": np.array([canonical_id(text) for text in texts])[index], "t": arrays["t"].astype(float)}
    return _usable(path, {**arrays, "subcarriers": arrays["subcarriers"].astype(int)})


def load_arrays(path: PathLike, names: tuple[str, ...]) -> _Arrays:
    try:
        with reading(path) as stream, zipfile.ZipFile(stream) as archive:
            members = [each for each in archive.infolist() if each.filename[:-4] in names]
            if sum(member.file_size for member in members) > LARGEST_ARRAYS:
                raise FileError(path, f"unpacks to more than the limit of {LARGEST_ARRAYS // 2**30} GiB; split it")
            return {member.filename[:-4]: _array(archive, member) for member in members}
    except (
        ValueError,
        EOFError,
        RuntimeError,
        SyntaxError,
        tokenize.TokenError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise FileError(path, f"is not a readable .npz file ({error})") from error


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    with archive.open(member) as stream:
        first = np.lib.format.read_magic(stream) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(
            stream
        )
        if dtype.hasobject:
            raise ValueError(f"{member.filename} holds Python objects; save text with .astype(str)")
        if math.prod(shape) * max(dtype.itemsize, 1) > member.file_size:
            raise ValueError(f"{member.filename} claims more values than it holds")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def _usable(path: PathLike, arrays: _Arrays) -> _Arrays:
    csi = arrays["csi"].reshape(len(arrays["t"]), -1)
    placed = np.all([np.isfinite(arrays[name]) for name in arrays.keys() & {"t", "x", "y", "floor"}], axis=0)
    measured = np.isfinite(csi).any(axis=1) & ~np.isinf(csi).any(axis=1) & ~np.isinf(arrays["rssi"])
    if (usable := placed & measured).all():
        return arrays
    if not usable.any():
        raise FileError(path, "has no packet with a finite time, place and CSI")
    warn_skipped(path, {"with a time, place or value that is not finite": np.sum(~usable)}, "packet")
    return {name: column if name == "subcarriers" else column[usable] for name, column in arrays.items()}


def write_csi_arrays(path: PathLike, arrays: Mapping[str, np.ndarray]) -> None:
    with replacing(path) as stream:
        np.savez_compressed(stream, **arrays)  # type: ignore[arg-type]


def packets_from(arrays: Mapping[str, np.ndarray]) -> list[CsiPacket]:
    rows = zip(arrays["t"].tolist(), arrays["id"].tolist(), arrays["rssi"].tolist(), arrays["csi"], strict=True)
    return [CsiPacket(*row, arrays["subcarriers"]) for row in rows]


def arrays_from(packets: Sequence[CsiPacket]) -> _Arrays:
    """Packets of any shapes in one block, with NaN for the antennas and tones that each lacks."""
    shapes: dict[tuple, list[int]] = {}
    for row, packet in enumerate(packets):
        shapes.setdefault((packet.csi.shape, packet.subcarriers.tobytes()), []).append(row)
    parts = [
        {name: np.array([getattr(packets[row], name) for row in rows]) for name in ("t", "id", "rssi", "csi")}
        | {"subcarriers": packets[rows[0]].subcarriers}
        for rows in shapes.values()
    ]
    return merge(parts, [np.array(rows) for rows in shapes.values()])


def merge(parts: Sequence[Mapping[str, np.ndarray]], rows: Sequence[np.ndarray] | None = None) -> _Arrays:
    """Arrays of any shapes as one set, likewise. Each part takes the given rows, or follows the one before."""
    counts = [len(part["t"]) for part in parts]
    rows = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1]) if rows is None else rows
    subcarriers = np.unique(np.concatenate([part["subcarriers"] for part in parts]))
    shape = (sum(counts), *np.max([part["csi"].shape[1:3] for part in parts], axis=0).tolist(), len(subcarriers))
    if 8 * math.prod(shape) > LARGEST_ARRAYS:
        raise CsilocError(f"CSI of shape {shape} is past the limit of {LARGEST_ARRAYS // 2**30} GiB; use fewer packets")
    csi = np.empty(shape, np.complex64)
    for part, where in zip(parts, rows, strict=True):
        block = part["csi"]
        if block.shape[1:] != shape[1:]:
            block = np.full((len(where), *shape[1:]), np.nan, np.complex64)
            _, tx, rx, _ = part["csi"].shape
            block[:, :tx, :rx, np.searchsorted(subcarriers, part["subcarriers"])] = part["csi"]
        csi[where] = block
    order = np.argsort(np.concatenate(rows), kind="stable")
    columns = {name: np.concatenate([part[name] for part in parts])[order] for name in ("t", "id", "rssi")}
    return {**columns, "csi": csi, "subcarriers": subcarriers}
