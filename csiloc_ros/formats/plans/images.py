"""Images of floor plans. Their size is checked before they are unpacked."""

from __future__ import annotations

import re
import struct

import cv2
import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike, reading, replacing
from csiloc_ros.maps.plans.occupancy import MAX_CELLS

MAX_IMAGE_BYTES = 500_000_000
_NETPBM = re.compile(rb"P([2356])" + rb"(?:\s|#[^\n]*\n)+(\d{1,12})" * 3 + rb"\s")


def read_image(path: PathLike) -> tuple[np.ndarray, np.ndarray]:
    """Grey levels from 0 to 255 (the mean of the colours) at any bit depth, and which pixels are opaque."""
    with reading(path) as stream:
        data = stream.read(MAX_IMAGE_BYTES + 1)
    if len(data) > MAX_IMAGE_BYTES:
        raise FileError(path, f"is larger than {MAX_IMAGE_BYTES // 10**6} MB; save it as a PNG")
    width, height = _declared_size(data, path)
    if width * height > MAX_CELLS:
        raise FileError(path, f"has {width:,} x {height:,} pixels; crop or scale it to at most {MAX_CELLS:,}")
    try:
        pixels, white = _decode(data)
    except (cv2.error, ValueError) as error:
        raise FileError(path, "is damaged or cut short; save the map again") from error
    has_alpha = pixels.shape[2] in (2, 4)
    grey = (pixels[..., :-1] if has_alpha else pixels).mean(axis=2, dtype=np.float32) / np.float32(white / 255)
    return grey, pixels[..., -1] == white if has_alpha else np.ones(grey.shape, dtype=bool)


def encode_png(pixels: np.ndarray) -> bytes:
    """From grey (rows, columns) or blue-green-red (rows, columns, 3) bytes."""
    return cv2.imencode(".png", pixels, [cv2.IMWRITE_PNG_COMPRESSION, 6])[1].tobytes()


def write_png(path: PathLike, pixels: np.ndarray) -> None:
    with replacing(path) as stream:
        stream.write(encode_png(pixels))


def _declared_size(data: bytes, path: PathLike) -> tuple[int, int]:
    head = data[:26].ljust(26, b"\0")
    if header := _NETPBM.match(data):
        return int(header[2]), int(header[3])
    if head.startswith(b"\x89PNG"):
        return struct.unpack_from(">II", head, 16)
    if head.startswith(b"BM"):
        width, height = struct.unpack_from("<ii", head, 18)
        return abs(width), abs(height)
    if head.startswith(b"\xff\xd8"):
        at = 2
        while at + 9 <= len(data):  # JPEG: skip segments up to the frame's header
            marker, length, height, width = struct.unpack_from(">xBHxHH", data, at)
            if marker in (0xC0, 0xC1, 0xC2):
                return width, height
            at += 2 + length
    raise FileError(path, "is not a PNG, PGM, PPM, BMP or JPEG image; save the map as one of these")


def _decode(data: bytes) -> tuple[np.ndarray, int]:
    """Pixels (rows, columns, channels), and the value of white."""
    if header := _NETPBM.match(data):  # OpenCV ignores the white level of a binary PGM
        kind, width, height, white = map(int, header.groups())
        shape, body = (height, width, 1 if kind in (2, 5) else 3), data[header.end() :]
        if kind in (2, 3):
            values = np.array(re.sub(rb"#.*", b"", body).split()).astype(np.float32)
        else:
            values = np.frombuffer(body, ">u2" if white > 255 else "u1", count=height * width * shape[2])
        if not white or not 0 <= values.min() <= values.max() <= white:
            raise ValueError("levels out of range")
        return values.reshape(shape), white
    pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        raise ValueError("not decoded")
    return np.atleast_3d(pixels), 65535 if pixels.dtype == np.uint16 else 255
