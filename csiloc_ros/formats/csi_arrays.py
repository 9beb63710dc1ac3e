"""CSI packets as the arrays of an .npz file."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike, reading, replacing
from csiloc_ros.measurements import CsiPacket

_ARRAYS = ("t", "id", "rssi", "csi", "subcarriers")


def is_npz(path: PathLike) -> bool:
    with reading(path) as stream:
        return stream.read(2) == b"PK"


def read_csi_arrays(path: PathLike) -> dict[str, np.ndarray]:
    try:
        with reading(path) as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = dict(archive)
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise FileError(path, f"is not a readable .npz file ({error})") from error
    if missing := [name for name in _ARRAYS if name not in arrays]:
        raise FileError(path, f"has no array {', '.join(missing)}; CSI needs {', '.join(_ARRAYS)}")
    csi = arrays["csi"]
    if csi.ndim != 4 or arrays["subcarriers"].shape != csi.shape[3:]:
        raise FileError(path, f"csi must have the shape (n, tx, rx, tone) with one subcarrier per tone, not {csi.shape}")
    for name in ("t", "id", "rssi", "x", "y", "floor", "device"):
        if name in arrays and arrays[name].shape != csi.shape[:1]:
            raise FileError(path, f"{name} must have one entry for each of the {len(csi)} packets")
    return {**arrays, "id": arrays["id"].astype(str)}


def write_csi_arrays(path: PathLike, arrays: Mapping[str, np.ndarray]) -> None:
    with replacing(path) as stream:
        np.savez_compressed(stream, **arrays)  # type: ignore[arg-type]


def packets_from(arrays: Mapping[str, np.ndarray]) -> list[CsiPacket]:
    rows = zip(arrays["t"].tolist(), arrays["id"].tolist(), arrays["rssi"].tolist(), arrays["csi"], strict=True)
    return [CsiPacket(*row, arrays["subcarriers"]) for row in rows]


def arrays_from(packets: Sequence[CsiPacket]) -> dict[str, np.ndarray]:
    """Packets of any shapes in one block, with NaN for the antennas and tones that each lacks."""
    subcarriers = np.unique(np.concatenate([packet.subcarriers for packet in packets]))
    tx, rx, _ = np.max([packet.csi.shape for packet in packets], axis=0)
    csi = np.full((len(packets), tx, rx, len(subcarriers)), np.nan, np.complex64)
    for block, packet in zip(csi, packets, strict=True):
        block[: len(packet.csi), : packet.csi.shape[1], np.searchsorted(subcarriers, packet.subcarriers)] = packet.csi
    columns = {name: np.array([getattr(packet, name) for packet in packets]) for name in ("t", "id", "rssi")}
    return {**columns, "csi": csi, "subcarriers": subcarriers}
