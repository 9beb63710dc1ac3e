"""The .csiloc file: a zip of .npy arrays and one JSON manifest. Nothing in it is ever unpickled."""

from __future__ import annotations

import io
import json
import math
import types
import typing
import zipfile
import zlib
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike, reading, replacing
from csiloc_ros.mapping.fitting import MODEL_VERSION, fit_site
from csiloc_ros.maps.site import REMEMBERED, Site

FORMAT_VERSION = 3
LARGEST_UNPACKED = 4 * 2**30  # bytes
_ALWAYS_UNPACKED = 2**27  # room for the largest floor plan, which packs to almost nothing
_PACKING = 100  # real sites unpack to about five times their size
_MANIFEST = "csiloc.json"
_GIVEN = ("survey", "grid", "anchors", "origin", "plans", *REMEMBERED)  # the rest of a site is learned from these
_RENAMED = {"likeness": "similarity"}  # fields, as older files name them


def read_site(path: PathLike) -> Site:
    with reading(path) as stream:
        return _read(stream, path)


def write_site(path: PathLike, site: Site) -> None:
    with replacing(path) as stream:
        stream.write(site_to_bytes(site))


def site_from_bytes(data: bytes, name: PathLike) -> Site:
    """`name` stands for the data in error messages."""
    return _read(io.BytesIO(data), name)


def site_to_bytes(site: Site) -> bytes:
    arrays: dict[str, np.ndarray] = {}
    manifest = {"format": FORMAT_VERSION, "model": MODEL_VERSION, "site": _encode(site, "site", arrays)}
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        members = {_MANIFEST: json.dumps(manifest, indent=1).encode()} | {k: _npy(v) for k, v in arrays.items()}
        for name, data in members.items():  # a ZipInfo has a fixed date, so equal sites give equal bytes
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=3)
    return output.getvalue()


def _read(stream: typing.BinaryIO, path: PathLike) -> Site:
    try:
        with zipfile.ZipFile(stream) as archive:
            manifest = _manifest(archive, path)
            is_current = manifest["model"] == MODEL_VERSION
            stored = {name: each for name, each in dict(manifest["site"]).items() if is_current or name in _GIVEN}
            site = _decode(stored, Site, archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, RuntimeError) as error:
        raise FileError(path, f"is not a site file, or is damaged ({error}); make one with csiloc build") from error
    if is_current:
        return site
    refitted = fit_site(
        site.survey, site.grid, site.anchors, plans=site.plans, settings=site.settings
    )  # another release fitted it
    return replace(refitted, origin=site.origin, plans=site.plans)


def _manifest(archive: zipfile.ZipFile, path: PathLike) -> dict[str, Any]:
    size = sum(member.file_size for member in archive.infolist())
    packed = sum(member.compress_size for member in archive.infolist())
    if size > (limit := min(_ALWAYS_UNPACKED + _PACKING * packed, LARGEST_UNPACKED)):
        raise FileError(path, f"unpacks to {size / 2**20:,.0f} MiB; the limit for its size is {limit / 2**20:,.0f} MiB")
    manifest = json.loads(archive.read(_MANIFEST))
    if manifest["format"] > FORMAT_VERSION:
        raise FileError(path, f"has format {manifest['format']}, newer than {FORMAT_VERSION}; update csiloc_ros")
    return manifest


def _encode(value: Any, name: str, arrays: dict[str, np.ndarray]) -> Any:
    """Dataclasses become JSON objects; each array is set aside and replaced by its member's name."""
    if is_dataclass(value):
        return {each.name: _encode(getattr(value, each.name), f"{name}/{each.name}", arrays) for each in fields(value)}
    if isinstance(value, tuple):
        return [_encode(each, f"{name}/{i}", arrays) for i, each in enumerate(value)]
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":  # few distinct texts, repeated many times
        texts, index = np.unique(value, return_inverse=True)
        return {"texts": texts.tolist(), "index": _encode(index.astype(np.int32), name, arrays)}
    if isinstance(value, np.ndarray):
        arrays[f"{name}.npy"] = value
        return f"{name}.npy"
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, kind: Any, archive: zipfile.ZipFile) -> Any:
    """The inverse of `_encode`, led by the type hints of `kind` and never by the file."""
    if typing.get_origin(kind) in (types.UnionType, typing.Union):  # X | None
        return None if value is None else _decode(value, typing.get_args(kind)[0], archive)
    if typing.get_origin(kind) is tuple:
        return tuple(_decode(each, typing.get_args(kind)[0], archive) for each in value)
    if isinstance(kind, type) and is_dataclass(kind):
        hints, stored = (
            typing.get_type_hints(kind),
            {_RENAMED.get(name, name): each for name, each in dict(value).items()},
        )
        return kind(**{name: _decode(each, hints[name], archive) for name, each in stored.items()})
    if kind is np.ndarray and isinstance(value, dict):
        return np.array(value["texts"], dtype=str)[_array(archive, value["index"])]
    return _array(archive, value) if kind is np.ndarray else kind(value)


def _npy(array: np.ndarray) -> bytes:
    output = io.BytesIO()
    np.lib.format.write_array(output, np.ascontiguousarray(array), version=(1, 0), allow_pickle=False)
    return output.getvalue()


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if math.prod(shape) * dtype.itemsize > archive.getinfo(name).file_size:
            raise ValueError(f"{name} claims more values than it holds")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)
