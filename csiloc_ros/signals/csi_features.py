"""CSI holds two things: power, which is coarse and carries over metres, and shape, which is sharp and local."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from csiloc_ros.measurements import CsiPacket, CsiWindow, Scan
from csiloc_ros.signals.scans import merge_scans

_WITHOUT_RSSI = -120.0  # dB: puts raw CSI power, whose unit is arbitrary, among usual levels


def power(rssi: np.ndarray, csi: np.ndarray) -> np.ndarray:
    """Of each packet, in dB: its RSSI, since gain control hides distance from the CSI itself, where it has one."""
    levels = np.array(rssi, dtype=float)
    lacking = np.flatnonzero(~np.isfinite(levels))
    energy = np.abs(csi[lacking]) ** 2
    mean = np.nansum(energy, axis=(1, 2, 3)) / np.maximum(np.isfinite(energy).sum(axis=(1, 2, 3)), 1)
    levels[lacking] = 10 * np.log10(mean + 1e-12) + _WITHOUT_RSSI
    return levels


def as_scan(window: CsiWindow) -> Scan:
    """The power of each transmitter in a window."""
    packets = window.packets
    levels = [each.rssi if np.isfinite(each.rssi) else power([np.nan], each.csi[None])[0] for each in packets]  # type: ignore[arg-type]
    ages = [window.t - each.t for each in packets]
    return merge_scans([Scan(window.t, tuple(each.id for each in packets), np.array(levels), np.array(ages))])


def amplitudes(rssi: np.ndarray, csi: np.ndarray) -> np.ndarray:
    """(packets, features): those of each link and tone, relative to their mean, and last the power."""
    each = np.abs(csi).reshape(len(csi), -1)
    mean = np.nansum(each, axis=1, keepdims=True) / np.maximum(np.isfinite(each).sum(axis=1, keepdims=True), 1)
    return np.c_[each / (mean + 1e-30), power(rssi, csi)]


def shape(csi: np.ndarray, subcarriers: np.ndarray) -> np.ndarray:
    """(packets, features): each link's response across the tones, freed of gain, timing and phase offset.

    Phase between antennas is left out: it is as sharp, but it changes when the card restarts. NaN stays NaN.
    """
    known = np.isfinite(csi)
    csi = np.where(known, csi, 0)
    energy = np.sum(np.abs(csi) ** 2, axis=(1, 2, 3), keepdims=True) / np.maximum(
        known.sum((1, 2, 3), keepdims=True), 1
    )
    csi = csi / np.sqrt(energy + 1e-30)
    gaps = np.diff(subcarriers)
    gap = np.median(gaps).round() if len(gaps) else 1
    rotation = (csi[..., 1:] * csi[..., :-1].conj())[..., gaps == gap].sum(axis=(2, 3), keepdims=True)
    csi = csi * np.exp(-1j * np.angle(rotation) / gap * subcarriers)  # each transmit antenna has its own delay
    csi *= np.exp(-1j * np.angle(csi.sum(axis=3, keepdims=True)))
    features = np.where(known[:, None], np.stack([np.abs(csi), csi.real, csi.imag], axis=1), np.nan)
    return features.reshape(len(csi), -1).astype(np.float32)


def conformed(packets: Sequence[CsiPacket], antennas: tuple[int, ...], subcarriers: np.ndarray) -> np.ndarray:
    """(packets, tx, rx, tone) on the given antennas and tones, with NaN for what a packet lacks."""
    block = np.full((len(packets), *antennas, len(subcarriers)), np.nan, np.complex64)
    for row, packet in zip(block, packets, strict=True):
        csi = packet.csi[: antennas[0], : antennas[1]]
        if np.array_equal(packet.subcarriers, subcarriers):
            row[: csi.shape[0], : csi.shape[1]] = csi
        else:
            _, ours, theirs = np.intersect1d(subcarriers, packet.subcarriers, return_indices=True)
            row[: csi.shape[0], : csi.shape[1], ours] = csi[..., theirs]
    return block
