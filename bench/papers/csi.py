"""Simulated: the tables of Sensors 2020, 20, 2854, on a smooth field and with multipath.

    python -m bench.papers.csi

Both scenes are the paper's empty room: 18 x 7 m, an access point in a corner, 70 surveyed points, and a slow straight
path between them with a packet a second. The smooth field is what the paper assumes: amplitude and phase that change
over metres, plus white noise. The other is the package's multipath simulator, with walls and scatterers.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bench.papers.common import errors_of, settings_for
from bench.papers.rivals import RIVALS
from bench.tables import print_table
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import CsiReadings, Survey
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import CsiPacket, CsiWindow
from csiloc_ros.simulation.building import Building
from csiloc_ros.simulation.channel import SUBCARRIERS
from csiloc_ros.simulation.world import World

REPORTED = {"centre": "-", "fila": 2.38, "deepfi": 2.03, "phasefi": 1.47, "ucpd": 1.10, "mlkf": 0.46}
REPORTED |= {"particle+ucpd": 1.65}
SEEDS, PACKETS = range(5), 20
SPOTS = np.stack(np.meshgrid(np.linspace(1, 17, 14), np.linspace(1, 6, 5)), axis=-1).reshape(-1, 2)
PATH = Trajectory(np.arange(60.0), np.linspace((2, 1.5), (16, 5.5), 60))
FIELD_SCALE, FIELD_NOISE = 3.0, 0.3  # m over which the field changes; of the signal's amplitude
Channel = Callable[[Trajectory], list[CsiPacket]]
Scene = tuple[Site, list[list[CsiPacket]], Trajectory]


def smooth_field(seed: int) -> Channel:
    """Three antennas. Across the tones, log-amplitude and phase are four slow ripples whose sizes vary with place."""
    rng = np.random.default_rng(seed)
    waves, shifts = rng.normal(0, 1 / FIELD_SCALE, (2, 3, 2, 4, 8)), rng.uniform(0, 2 * np.pi, (3, 2, 4, 8))
    ripples = np.cos(np.outer(np.arange(1, 5), SUBCARRIERS + 28) * np.pi / 56)

    def packets(path: Trajectory) -> list[CsiPacket]:
        sizes = np.cos(np.tensordot(path.xy, waves, 1) + shifts).sum(axis=-1) / 2 @ ripples
        csi = np.exp(0.1 * sizes[:, :, 0] + 0.2j * sizes[:, :, 1])
        csi += rng.normal(0, FIELD_NOISE / np.sqrt(2), (*csi.shape, 2)) @ [1, 1j]
        timing, oscillator = rng.normal(0, 0.1, (len(path), 1, 1)), rng.uniform(0, 2 * np.pi, (len(path), 1, 1))
        csi *= np.exp(1j * (timing * SUBCARRIERS + oscillator))
        rssi = (-40 - 20 * np.log10(np.linalg.norm(path.xy, axis=1)) + rng.normal(0, 0.5, len(path))).round()
        return [
            CsiPacket(t, "ap", level, each[None], SUBCARRIERS) for t, level, each in zip(path.t, rssi, csi, strict=True)
        ]

    return packets


def multipath(seed: int) -> Channel:
    corners = np.array([(0, 0), (18, 0), (18, 7), (0, 7)], dtype=float)
    room = Building(np.stack([corners, np.roll(corners, 1, axis=0)], axis=1), np.full(4, 9.0))
    world, rng = (
        World(room, Anchors(np.array(["ap"]), np.array([(0.3, 0.3, 1.5)])), seed=seed),
        np.random.default_rng(seed),
    )
    return lambda path: world.channel.packets(0, path, rng)


def scene(channel: Channel) -> Scene:
    spots = SPOTS.repeat(PACKETS, axis=0)
    packets = channel(Trajectory(np.arange(len(spots), dtype=float), spots))
    t, ids, rssi, csi = (np.array([getattr(each, name) for each in packets]) for name in ("t", "id", "rssi", "csi"))
    survey = CsiReadings(
        t, spots[t.astype(int)], np.zeros(len(t), int), np.full(len(t), ""), ids, rssi, csi, SUBCARRIERS
    )
    run = channel(PATH)
    heard = np.array([int(packet.t) for packet in run])
    return Site(Survey(csi=survey)), [[packet] for packet in run], Trajectory(PATH.t[heard], PATH.xy[heard])


def errors(method: str, site: Site, epochs: list[list[CsiPacket]], truth: Trajectory) -> np.ndarray:
    if method not in RIVALS:
        return errors_of(method, site, epochs, truth)
    locator = RIVALS[method](site, settings_for(method))
    fixes = [locator.locate(CsiWindow(packets[-1].t, tuple(packets))).xy for packets in epochs]
    return np.linalg.norm(fixes - truth.xy, axis=1)


def main() -> None:
    kinds = [[scene(channel(seed)) for seed in SEEDS] for channel in (smooth_field, multipath)]
    rows = (
        [f"`{method}`", reported, *(np.concatenate([errors(method, *each) for each in kind]).mean() for kind in kinds)]
        for method, reported in REPORTED.items()
    )
    print_table(["Mean error, m", "Reported", "Smooth field", "Multipath"], rows)


if __name__ == "__main__":
    main()
