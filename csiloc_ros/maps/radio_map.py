"""For every transmitter and place: the chance of hearing it, the level to expect, and how sure that is."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.maps.baseline import Baseline, faint_level
from csiloc_ros.maps.calibration import Calibration
from csiloc_ros.maps.interpolation import Scales, hearing_chance, nearest_spots, predict_levels
from csiloc_ros.maps.lattice import Lattice
from csiloc_ros.maps.radios import Radios
from csiloc_ros.maps.spots import Spots, stack_floors
from csiloc_ros.measurements import Scan

AUDIBLE = 0.02  # a smaller chance of being heard is stored as none
_FEW_CELLS = 3000  # a small site can afford finer cells than its field needs
_HALF_COVERED = 0.4  # of the usual density of spots
_ROOM = 4.0  # m beyond the survey that the map reaches at the least, unless the whole site is smaller


@dataclass(frozen=True, eq=False)
class RadioMap:
    """Sparse: transmitter k has the entries `starts[k]:starts[k + 1]`, one for each cell where it can be heard."""

    radios: Radios
    lattice: Lattice
    scales: Scales
    faint: np.ndarray  # per transmitter, dBm: its level at the edge of its coverage
    starts: np.ndarray
    cell: np.ndarray
    chance: np.ndarray
    level: np.ndarray  # dBm
    spread: np.ndarray  # dB: standard deviation of one reading, larger away from the survey

    @classmethod
    def fit(cls, radios: Radios, spots: Spots, baseline: Baseline, scales: Scales, lattice: Lattice) -> RadioMap:
        known, wanted = spots.places, stack_floors(lattice.xy, lattice.floor)
        distance, neighbour = nearest_spots(spots, wanted)
        chance = hearing_chance(spots, distance, neighbour, scales.hearing_length).tocsc().astype(np.float32)
        chance.data = np.maximum(chance.data - AUDIBLE, 0)
        chance.eliminate_zeros()
        level, variance = np.empty((2, chance.nnz), np.float32)
        faint = np.zeros(len(radios), np.float32)
        for radio in np.flatnonzero(np.diff(chance.indptr)).tolist():
            spot, levels, count = spots.of(radio)
            span = slice(*chance.indptr[radio : radio + 2])
            heard, audible = known[spot], wanted[chance.indices[span]]
            usual = baseline.through(radio, heard, levels)
            rest = levels - usual(heard)
            mean, variance[span] = predict_levels(heard, rest, count, audible, scales.level_length, scales.nugget)
            level[span], faint[radio] = usual(audible) + mean, faint_level(levels)
        spread = scales.amplitude * np.sqrt(variance)
        return cls(radios, lattice, scales, faint, chance.indptr, chance.indices, chance.data, level, spread)

    def within(self, kept: np.ndarray) -> RadioMap:
        """On those cells alone for which `kept` is set."""
        entry = np.flatnonzero(kept[self.cell])
        return replace(
            self,
            lattice=replace(self.lattice, keys=self.lattice.keys[kept]),
            starts=np.searchsorted(entry, self.starts),
            cell=(np.cumsum(kept) - 1)[self.cell[entry]],
            **{name: getattr(self, name)[entry] for name in ("chance", "level", "spread")},
        )

    def heard_in(self, scan: Scan) -> tuple[np.ndarray, np.ndarray]:
        """The radios of a scan that are on this map, and the mean level of each."""
        number = self.radios.numbers(scan.ids)
        known = (number >= 0) & (self.starts[number + 1] > self.starts[number])
        count = np.bincount(number := number[known])
        (radio,) = count.nonzero()
        return radio, np.bincount(number, scan.rssi[known])[radio] / count[radio]

    def levels_of(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The cells where one transmitter can be heard, and its level in them."""
        (radio,) = self.radios.numbers([name])
        span = slice(*self.starts[radio : radio + 2]) if radio >= 0 else slice(0)
        return self.cell[span], self.level[span]


@dataclass(frozen=True, eq=False)
class RadioModel:
    """A radio map, and how far to believe it."""

    map: RadioMap
    log_prior: np.ndarray  # per cell: the log of its `coverage`
    calibration: Calibration


def lattice_for(spots: Spots, scales: Scales, hole: float) -> Lattice:
    """As coarse as the field allows, and reaching as far beyond the survey as the field can be guessed."""
    extent = float(np.ptp(spots.xy, axis=0).max())
    reach = max(1.5 * scales.gap, hole, min(_ROOM, extent / 4))
    needed = float(np.clip(min(0.7 * scales.hearing_length, scales.gap), reach / 8, reach / 2.5))
    area = len(Lattice.around(spots.xy, spots.floor, needed, reach)) * needed**2
    spacing = float(np.clip(np.sqrt(area / _FEW_CELLS), reach / 8, needed))
    return Lattice.around(spots.xy, spots.floor, spacing, reach)


def coverage(spots: Spots, scales: Scales, lattice: Lattice) -> np.ndarray:
    """A density of survey spots that saturates: people go where the surveyor went, but not in proportion."""
    distance, neighbour = nearest_spots(spots, stack_floors(lattice.xy, lattice.floor))
    distance /= max(scales.gap, lattice.spacing)
    density = (spots.weight[neighbour] * (1 + distance**2 / 2) ** -4).sum(axis=1)
    usual = np.median(density[lattice.nearest(spots.xy, spots.floor)])
    return (density / (density + _HALF_COVERED * usual)) ** 1.5 + 1e-5
