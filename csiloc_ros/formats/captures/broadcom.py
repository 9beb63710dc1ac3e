"""The numbers that Broadcom chips report for one antenna: their encoding, and which of them are tones of the frame."""

from __future__ import annotations

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.captures.blocks import band

CHIPS = ("4339", "43455c0", "4358", "4366c0")
_CODES = {1: "4339", 101: "43455c0", 3: "4358", 106: "4366c0"}  # early firmware leaves the field unset
_FLOATS = {"4358": (9, 5), "4366c0": (12, 6)}  # bits of each part with its sign, and of their common exponent

_LEGACY = band(1, 26)  # all that every 20 MHz frame has
_OCCUPIED = {64: _LEGACY, 128: band(2, 58), 256: band(2, 122)}
_EMPTY = 1 / 30  # of the power nearby; fading over a whole band is shallower than this


def infer_chip(code: int, words: np.ndarray) -> str:
    """From the header if it tells, else from the bits that each encoding leaves unused in `words` (n, bins)."""
    if code in _CODES:
        return _CODES[code]
    words = words.take(_OCCUPIED[words.shape[1]], axis=1)
    parts = words.view("<i2")
    fits_14_bits = np.mean((parts >= -(2**13)) & (parts < 2**13))
    if np.mean(words < 2**23) > 0.98:
        if np.mean(words >= 2**16) > 0.5:
            return "4358"
    elif (np.mean(words < 2**30) > 0.98) != (fits_14_bits > 0.98):
        return "43455c0" if fits_14_bits > 0.98 else "4366c0"
    raise CsilocError(f"these Nexmon packets do not tell their chip; name it: one of {', '.join(CHIPS)}")


def values(words: np.ndarray, chip: str) -> np.ndarray:
    """Complex numbers from contiguous 32-bit words."""
    if chip not in _FLOATS:
        return words.view("<i2").astype(np.float32).view(np.complex64)
    bits, exponent_bits = _FLOATS[chip]
    scale = words.view(np.int32) << (32 - exponent_bits)
    scale >>= 32 - exponent_bits
    scale += 127
    scale <<= 23  # now the bits of the float 2 ** exponent
    result, factor, magnitude = np.empty(words.shape, np.complex64), np.empty_like(words), np.empty_like(words)
    for part, shift in ((result.real, exponent_bits + bits), (result.imag, exponent_bits)):
        np.left_shift(words, 32 - bits - shift, out=factor)
        factor &= np.uint32(2**31)  # the sign
        factor |= scale.view(np.uint32)
        np.right_shift(words, shift, out=magnitude)
        magnitude &= 2 ** (bits - 1) - 1
        np.multiply(magnitude.view(np.int32), factor.view(np.float32), out=part, dtype=np.float32)
    return result


def rescale(csi: np.ndarray, chip: str) -> None:
    """Bring each packet of floats to 11 bits as Nexmon's own reader does, but by one factor for all its antennas."""
    if chip in _FLOATS:
        parts = csi.reshape(len(csi), -1).view(np.float32)
        largest = np.maximum(np.fmax.reduce(parts, axis=1), -np.fmin.reduce(parts, axis=1))[:, None]
        parts *= np.ldexp(np.float32(1), 11 - np.frexp(largest)[1])


def occupancy(words: np.ndarray, chip: str, firsts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The part of the channel that each frame filled; the rest is noise. Frames begin at the rows `firsts`.

    Returns the first 20 MHz band, the number of bands, and whether they are copies of a legacy frame.
    """
    bands, frames = words.shape[1] // 64, np.arange(len(firsts))
    if bands == 1:
        return frames * 0, frames * 0 + 1, frames * 0

    def power(width: int, offsets: np.ndarray) -> np.ndarray:
        centres = np.arange(width // 2, 64 * bands, width) - 32 * bands
        parts = values(words.take(centres[:, None] + offsets, axis=1), chip).view(np.float32)
        return np.add.reduceat(np.einsum("nbt,nbt->nb", parts, parts), firsts)

    narrow = power(64, band(4, 22, 6))
    wide = narrow[:, ::2] + narrow[:, 1::2]
    strongest = narrow.argmax(axis=1)
    pair = strongest // 2
    count = np.where(narrow[frames, strongest ^ 1] > _EMPTY * narrow[frames, strongest], 2, 1)
    if bands == 4:
        count[wide[frames, pair ^ 1] > _EMPTY * wide[frames, pair]] = 4
    seam, beside = (power(128, band(first, first + 1))[frames, pair] for first in (3, 7))
    return strongest // count * count, count, (count > 1) & (seam < _EMPTY * beside)


def tones(bins: int, first: int, count: int, copies: bool) -> np.ndarray:
    """For one answer of `occupancy`, counted from the middle of the whole channel."""
    centres = 64 * np.arange(first, first + count) + 32 - bins // 2
    return (centres[:, None] + _LEGACY).ravel() if copies else _OCCUPIED[64 * count] + int(centres.mean())
