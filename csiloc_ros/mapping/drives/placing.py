"""The graph of all drives that measure their motion, and the search for its right minimum.

Each drive is first given its shape by its own loops. It is then laid onto its marks, the site or the other drives.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.estimation.graph.chain import CalibrationPrior, Chain, Trace
from csiloc_ros.estimation.graph.factors import FreeSpace, LoopClosures, Places, Priors, Spots
from csiloc_ros.estimation.graph.solver import Factors, Unknowns, misfits, solve
from csiloc_ros.estimation.smoother import tied_to_site
from csiloc_ros.mapping.drives.anchoring import Anchoring
from csiloc_ros.mapping.drives.loop_closures import ties_between
from csiloc_ros.mapping.drives.rigid import consensus, rigid_fit
from csiloc_ros.mapping.drives.shaping import LENIENCY, Shaping
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.drive import Drive
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.survey import Survey
from csiloc_ros.measurements import Estimate
from csiloc_ros.models.motion.odometry import WHEELS
from csiloc_ros.progress import Progress

_MARK_WITHIN = {True: 0.1, False: 0.7}  # m, on wheels and on foot
_HEADING_WITHIN = 0.03  # rad
_TRUE_METRES = 0.004  # the share by which wheels may be overruled while nothing else knows the scale
_OFF_PLAN = 0.7  # m
_SUPPORT = 4.0  # agreeing ties that join a drive to the others
_KEPT = 4.0  # deviations

Track = tuple[Sequence[Estimate], np.ndarray]  # on an existing site, with the chance of being off its survey


@dataclass
class Standing:
    """How one drive has fared."""

    is_placed: bool = False
    is_checked: bool = False  # by a loop, marks, ranges or the site
    fits_two_ways: bool = False


class Placing:
    def __init__(
        self,
        drives: Sequence[Drive],
        traces: Sequence[Trace],
        heard: Sequence[Survey],
        tracks: Sequence[Track | None],
        anchors: Anchors | None,
        grid: OccupancyGrid | None,
    ) -> None:
        self._drives, self._unknowns = drives, Unknowns()
        knows_scale = any(tracks) or any(len(drive.marks) > 1 for drive in drives)
        self._calibration = CalibrationPrior(self._unknowns, WHEELS.scale_sigma if knows_scale else _TRUE_METRES)
        self.chains = [Chain(trace, self._unknowns, self._calibration) for trace in traces]
        self.anchoring = Anchoring(self.chains, drives, anchors, self._unknowns)
        self.values, self.standings = self._unknowns.values, [Standing() for _ in drives]
        self._owner = np.full(len(self.values), -1)
        self._known: list[list[Factors]] = []  # for each drive, its marks and what the site says
        for number, (chain, track) in enumerate(zip(self.chains, tracks, strict=True)):
            self._owner[chain.nodes] = number
            self._known.append(self._marks(number) + ([tied_to_site(chain, self.values, *track)] if track else []))
            self.standings[number] = Standing(is_placed=bool(track), is_checked=bool(track))
        self.ties = ties_between(self.chains, heard)
        self.has_frame = any(self._known)
        self._grid = grid if self.has_frame else None
        self.graph: list[Factors] = []

    def solve(self, progress: Progress) -> None:
        for number in progress([n for n, each in enumerate(self.standings) if not each.is_placed], "closing loops"):
            alone = np.arange(len(self.chains)) == number
            shaping = Shaping(self.chains[number], self._ties_among(alone), self.anchoring, number, self._calibration)
            self.standings[number].fits_two_ways = not shaping.settle(self.values)
            self._lay_on_marks(number)
        if not self.has_frame:
            self.standings[0].is_placed = True
        while self._join_one():
            pass
        placed = np.array([each.is_placed for each in self.standings])
        ranged = placed[self.anchoring.drive]
        found = self.anchoring.trilaterate(self.values, ranged)[0]
        given = self.anchoring.given[:, :2] @ [1, 1j]
        self.anchoring.put(self.values, np.where(abs(found - given) < 5 * self.anchoring.ranges.sigma, given, found))
        self.ties = self._ties_among(placed)
        rest = [*self._graph(placed), self.anchoring.take(ranged), *self._gauge(placed)]
        for stage in progress(range(3), "solving"):
            self.ties = list(map(self._reweighed, self.ties)) if stage == 2 else self.ties
            self.graph = [*rest, *self.ties, *(self._free_space() if stage else ())]
            self.values = solve(self.graph, self.values, 1.0 if stage else LENIENCY)
        for ties in self.kept_ties:
            for number in np.unique(
                np.r_[self._owner[ties.ours.columns[:, 0]], self._owner[ties.theirs.columns[:, 0]]]
            ):
                self.standings[number].is_checked = True
        for number, standing in enumerate(self.standings):
            standing.is_checked |= len(self._drives[number].marks) > 1 or number in self.anchoring.drive

    @property
    def kept_ties(self) -> list[LoopClosures]:
        return [ties.take(misfits(ties, self.values) * ties.repeats < _KEPT) for ties in self.ties]

    def where(self, spots: Spots, values: np.ndarray | None = None) -> np.ndarray:
        return spots.where((self.values if values is None else values)[spots.columns.T])

    def is_mirrored(self, anchor: int) -> bool:
        """Whether it was heard only along a line, so that it could as well be on the other side."""
        spots = self.where(self.anchoring.ranges.spots.take(self.anchoring.anchor == anchor))
        return bool(np.linalg.eigvalsh(np.cov(spots.real, spots.imag))[0] < self.anchoring.ranges.sigma**2)

    def _reweighed(self, ties: LoopClosures) -> LoopClosures:
        """By how well they turn out to agree, where they are many and the paths stiff enough to tell."""
        if len(ties.sigma) < 20 or not all(chain.trace.rolls for chain in self.chains):
            return ties
        return replace(ties, sigma=ties.sigma * np.clip(np.median(misfits(ties, self.values)) * ties.repeats, 0.2, 1))

    def _free_space(self) -> list[Factors]:
        """For walkers, whose steps leave metres open. It helps only once they are about right."""
        walks = [
            c.nodes[:, :2]
            for c, each in zip(self.chains, self.standings, strict=True)
            if each.is_placed and not c.trace.rolls
        ]
        return [FreeSpace(np.concatenate(walks), self._grid.depth, _OFF_PLAN)] if self._grid and walks else []

    def _marks(self, number: int) -> list[Factors]:
        chain, marks = self.chains[number], self._drives[number].marks
        if not marks:
            return []
        t, x, y, yaw = np.array([mark[:4] for mark in marks], float).T
        spots, faces = chain.at(t), np.isfinite(yaw)
        turn = yaw - np.interp(t, chain.trace.t, chain.trace.heading)
        places = Places(spots, x + 1j * y, np.full(len(t), _MARK_WITHIN[chain.trace.rolls]), tail=10.0)
        return [places, Priors(spots.columns[faces, 2:], turn[faces], _HEADING_WITHIN, is_angle=True)]

    def _graph(self, drives: np.ndarray) -> list[Factors]:
        own = [[*self.chains[n].factors, *self._known[n]] for n in np.flatnonzero(drives)]
        return [self._calibration.priors, *self.anchoring.priors, *(factors for each in own for factors in each)]

    def _gauge(self, placed: np.ndarray) -> list[Factors]:
        """With nothing to fix the frame, it is that of the first drive's start."""
        start = self.chains[int(placed.argmax())].nodes[0]
        sigma = np.array([1e3, 1e3, 1.0]) if self.has_frame else 1e-3
        return [Priors(start[:, None], self.values[start], sigma)]

    def _ties_among(self, drives: np.ndarray) -> list[LoopClosures]:
        return [ties.take(drives[self._owner[ties.columns[:, ::3]]].all(axis=1)) for ties in self.ties]

    def _lay_on_marks(self, number: int) -> None:
        """One mark is enough with a heading or a compass, and for the first drive, which then keeps its own."""
        chain, standing = self.chains[number], self.standings[number]
        if not self._known[number]:
            return
        places, headings = self._known[number][:2]
        assert isinstance(places, Places)
        assert isinstance(headings, Priors)
        ours, turn = self.where(places.spots), 0.0
        if len(headings.columns):
            turn = float(np.angle(np.exp(1j * (headings.mean - self.values[headings.columns[:, 0]])).sum()))
        elif abs(places.points - places.points[0]).max() > 10 * places.sigma[0]:
            turn = rigid_fit(ours, places.points)[0]
        elif not chain.trace.motion.compass and any(each.is_placed for each in self.standings):
            return
        chain.carry(self.values, turn, complex((places.points - ours * np.exp(1j * turn)).mean()))
        standing.is_placed = True

    def _join_one(self) -> bool:
        """Lay the drive that shares most with those that are placed onto them."""
        placed = np.array([each.is_placed for each in self.standings])
        shared = {number: self._shared(number, placed) for number in np.flatnonzero(~placed).tolist()}
        for number in sorted(shared, key=lambda each: -len(shared[each][0])):
            if len(shared[number][0]) >= _SUPPORT:
                turn, shift, support, is_ambiguous = consensus(*shared[number])
                if support >= _SUPPORT:
                    self.chains[number].carry(self.values, turn, shift)
                    self.standings[number].is_placed = True
                    self.standings[number].fits_two_ways |= is_ambiguous
                    return True
        return False

    def _shared(self, number: int, placed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points in the drive's own frame, the same points where they belong, and how sure that is."""
        parts: list[tuple[np.ndarray, ...]] = []
        for ties in (*self.ties, *(replace(each, ours=each.theirs, theirs=each.ours) for each in self.ties)):
            ours, theirs = self._owner[ties.columns[:, ::3]].T
            ties = ties.take((ours == number) & placed[theirs])
            parts.append((self.where(ties.ours), self.where(ties.theirs), ties.sigma / ties.repeats + 0.5))
        ours, theirs = (
            self.anchoring.trilaterate(self.values, each)[0]
            for each in (self.anchoring.drive == number, placed[self.anchoring.drive])
        )
        both = np.flatnonzero(np.isfinite(ours + theirs)).repeat(2)  # an anchor is worth two ties
        parts.append((ours[both], theirs[both], np.full(len(both), 1.0 + 5 * self.anchoring.ranges.sigma)))
        for places in (each for each in self._known[number] if isinstance(each, Places)):
            parts.append(tuple(each.repeat(3) for each in (self.where(places.spots), places.points, places.sigma + 1)))
        return tuple(map(np.concatenate, zip(*parts, strict=True)))  # type: ignore[return-value]
