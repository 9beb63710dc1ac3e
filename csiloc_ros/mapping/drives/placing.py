"""The graph of all drives that measure their motion, and the search for its right minimum.

Each drive is first given its shape by its own loops. It is then laid onto its marks, the site or the other drives.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.estimation.graph.chain import EXACT, CalibrationPrior, Chain
from csiloc_ros.estimation.graph.factors import FreeSpace, LoopClosures, Priors
from csiloc_ros.estimation.graph.losses import TRUSTING
from csiloc_ros.estimation.graph.solver import Factors, Unknowns, log_evidence, mahalanobis, sample_errors, solve
from csiloc_ros.estimation.graph.trace import Trace
from csiloc_ros.estimation.smoother import along_track
from csiloc_ros.mapping.drives.anchoring import Anchoring
from csiloc_ros.mapping.drives.findings import OFF_PLAN
from csiloc_ros.mapping.drives.loop_closures import find_closures, rescaled
from csiloc_ros.mapping.drives.marks import factors_of, sifted
from csiloc_ros.mapping.drives.registration import into_free_space
from csiloc_ros.mapping.drives.rigid import ransac, rigid_fit
from csiloc_ros.mapping.drives.shaping import WIDENING, shape
from csiloc_ros.maps.drive import Drive, Mark
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import Survey
from csiloc_ros.measurements import Estimate
from csiloc_ros.models.motion.odometry import WHEELS
from csiloc_ros.models.posterior import normalised
from csiloc_ros.progress import Progress
from csiloc_ros.settings import Settings

_TRUE_METRES = 0.004  # share by which odometry may be overruled where nothing else knows a metre
_OFF_PLAN = 0.7  # m by which a walker may seem to be in a wall
_RIVAL = 1.5  # m by which other shapes of a drive must differ, to be told of
_BENT = 0.5  # m by which a drive's own shape may be wrong, as it is laid onto others
_SHAPES = 9  # that are drawn from a path's error, to test its place on a plan
_SUPPORT = 4  # agreeing loop closures that join a drive to the others; an anchor is worth two, and a mark three


class Track(NamedTuple):
    """Of a drive on an existing site."""

    estimates: Sequence[Estimate]
    off_map: np.ndarray  # the chance of that, for each
    mount: complex  # of what was tracked, on the base


class Recording(NamedTuple):
    drive: Drive
    heard: Survey
    trace: Trace
    track: Track | None


class Placing:
    def __init__(self, recordings: Sequence[Recording], given: Site, settings: Settings) -> None:
        drives, heard, traces, tracks = zip(*recordings, strict=True)
        self.drives: list[Drive] = list(drives)
        unknowns, knows_scale = Unknowns(), any(tracks) or any(len(drive.marks) > 1 for drive in self.drives)
        self._shared = CalibrationPrior(unknowns, WHEELS.scale_sigma if knows_scale else _TRUE_METRES)
        self.chains = [Chain(trace, unknowns, self._shared) for trace in traces]
        self.anchoring = Anchoring(self.chains, self.drives, given.anchors, settings, unknowns)
        self.closures = find_closures(self.chains, self.drives, heard, settings)
        self.values, self._owner = unknowns.values, np.full(len(unknowns.values), -1)
        self._marks = list(map(factors_of, self.chains, self.drives))
        self._tracks = [t and along_track(c, self.values, *t) for c, t in zip(self.chains, tracks, strict=True)]
        for number, chain in enumerate(self.chains):
            self._owner[chain.nodes] = number
        self.is_placed, self.fits_two_ways = np.array(list(map(bool, tracks))), np.zeros(len(tracks), bool)
        self.has_frame = any(tracks) or any(drive.marks for drive in self.drives)
        self._grid = given.sole_plan
        self.wrong_marks: dict[int, list[Mark]] = {}
        self.discord = np.zeros(len(tracks))  # m by which a drive's only two marks contradict its path
        self.rivalry = np.zeros(len(self.values))  # m² by which other solutions differ, at each node's first column
        self.draws = np.empty((len(self.values), 0))  # of the solution's error

    def solve(self, progress: Progress) -> None:
        for number in np.flatnonzero(self.is_placed).tolist():
            self._sift_marks(number, [*filter(None, [self._tracks[number]])])
        for number in progress(np.flatnonzero(~self.is_placed).tolist(), "closing loops"):
            own = self._closures_among(np.arange(len(self.chains)) == number)
            chain, ranged = self.chains[number], self.anchoring.drive == number
            squares = shape(self.values, chain, self._shared, own, self.anchoring, ranged)
            self.rivalry[chain.nodes[:, 0]], self.fits_two_ways[number] = squares, squares.mean() > _RIVAL**2
            self._sift_marks(number, own if chain.trace.rolls else [])  # loops have not yet shaped a walk
            self._lay_on_marks(number)
        self.is_placed[0] |= not self.has_frame
        while self._join_one():
            pass
        if self._grid and not self.has_frame:
            self._lay_on_plan(self._grid)
        self.closures, rest = self._closures_among(self.is_placed), self._all_but_paths()
        for stage in progress(range(2), "solving"):
            rest += self._free_space() if stage else []  # it helps only once the walks are about right
            self.values = solve([*rest, *self._paths(), *self.closures], self.values, 1.0 if stage else WIDENING)
        if all(chain.trace.rolls for chain in self.chains):  # steps are not stiff enough to judge closures by
            self.closures = [rescaled(each, self.values) for each in self.closures]
            self._weigh_roughness(rest)
        else:
            self.draws = sample_errors([*rest, *self._paths(), *self.closures], self.values)

    def _weigh_roughness(self, rest: list[Factors]) -> None:
        """How good these wheels are is found out as far as the rest can tell. What stays open adds to the error."""
        trials = []
        for roughness, chance in zip(WHEELS.roughness[1:], WHEELS.usually[1:], strict=True):
            for chain in self.chains:
                chain.roughen(roughness)
            values = solve(graph := [*rest, *self._paths(), *self.closures], self.values)
            moves = [self.chains[number].moves for number in np.flatnonzero(self.is_placed)]
            volume = sum(np.log(each.position_sigma**2 * each.heading_sigma).sum() for each in moves)
            trials.append((np.log(chance) + log_evidence(graph, values) - volume, values, sample_errors(graph, values)))
        evidence, solutions, draws = zip(*trials, strict=True)
        weights, self.values = normalised(np.array(evidence)), solutions[int(np.argmax(evidence))]
        parts = zip(np.sqrt(len(weights) * weights), solutions, draws, strict=True)
        self.draws = np.hstack([root * (own + (values - self.values)[:, None]) for root, values, own in parts])

    @property
    def kept_closures(self) -> list[LoopClosures]:
        return [each.take(mahalanobis(each, self.values) < each.loss.scale) for each in self.closures]

    @property
    def is_checked(self) -> np.ndarray:
        """For each drive: whether a loop, marks, ranges or the site had a say in its shape."""
        joined = np.concatenate([self.anchoring.drive, *(self._ends(each).ravel() for each in self.kept_closures)])
        known = [bool(track) or len(drive.marks) > 1 for track, drive in zip(self._tracks, self.drives, strict=True)]
        return np.isin(range(len(known)), joined) | known

    def _paths(self) -> list[Factors]:
        return [each for number in np.flatnonzero(self.is_placed) for each in self.chains[number].factors]

    def _all_but_paths(self) -> list[Factors]:
        anchoring, placed = self.anchoring, np.flatnonzero(self.is_placed)
        graph = [self._shared.priors, *anchoring.priors, anchoring.as_given]
        graph.append(anchoring.place(self.values, self.is_placed[anchoring.drive]))
        for number in placed:
            graph += [*self._marks[number], *filter(None, [self._tracks[number]])]
        # With nothing to fix the frame, it is that of the first drive's start. One mark leaves its heading open.
        start = self.chains[placed[0]].nodes[0, 2 if self.has_frame else 0 :]
        return [*graph, Priors(start[:, None], self.values[start], 1.0 if self.has_frame else EXACT)]

    def _free_space(self) -> list[Factors]:
        """For walkers, whose steps leave metres open."""
        walks = [self.chains[n].nodes[:, :2] for n in np.flatnonzero(self.is_placed) if not self.chains[n].trace.rolls]
        return [FreeSpace(np.concatenate(walks), self._grid.depth, _OFF_PLAN)] if self._grid and walks else []

    def _ends(self, closures: LoopClosures) -> np.ndarray:
        """(n, 2): the drives that each one joins."""
        return self._owner[np.c_[closures.ours.columns[:, 0], closures.theirs.columns[:, 0]]]

    def _closures_among(self, drives: np.ndarray) -> list[LoopClosures]:
        return [each.take(drives[self._ends(each)].all(axis=1)) for each in self.closures]

    def _sift_marks(self, number: int, evidence: Sequence[Factors]) -> None:
        chain, drive = self.chains[number], self.drives[number]
        if len(drive.marks) > 1:
            held = Priors(chain.nodes[:1].T, self.values[chain.nodes[0]], EXACT)
            draws = sample_errors([self._shared.priors, held, *chain.factors, *evidence], self.values)
            drive, self.wrong_marks[number], self.discord[number] = sifted(chain, drive, self.values, draws)
            (places, headings), self.drives[number] = factors_of(chain, drive), drive
            self._marks[number] = replace(places, sigma=places.sigma + self.discord[number]), headings

    def _lay_on_marks(self, number: int) -> None:
        """One mark is enough with a heading or a compass, and for the first drive, which then keeps its own."""
        chain, (marks, headings) = self.chains[number], self._marks[number]
        if not len(marks.known):
            return
        ours, turn = marks.ours.at(self.values), 0.0
        if len(headings.columns):
            turn = float(np.angle(np.exp(1j * (headings.mean - self.values[headings.columns[:, 0]])).sum()))
        elif abs(marks.known - marks.known[0]).max() > TRUSTING.scale * (marks.sigma[0] - self.discord[number]):
            turn = rigid_fit(ours, marks.known)[0]
        elif not chain.trace.motion.compass and self.is_placed.any():
            return
        chain.carry(self.values, turn, complex((marks.known - ours * np.exp(1j * turn)).mean()))
        self.is_placed[number] = True

    def _lay_on_plan(self, grid: OccupancyGrid) -> None:
        chains = [self.chains[number] for number in np.flatnonzero(self.is_placed)]
        graph = [*self._all_but_paths(), *self._paths(), *self._closures_among(self.is_placed)]
        errors = [0, *sample_errors(graph, self.values, _SHAPES).T]
        paths, *shapes = ([chain.points(self.values + error) for chain in chains] for error in errors)
        if not (fit := into_free_space(paths, shapes, grid)):
            raise CsilocError(f"{self.drives[0].name} {OFF_PLAN}")
        for chain in chains:
            chain.carry(self.values, fit.turn, fit.shift)
            self.rivalry[chain.nodes[:, 0]] += fit.variance

    def _join_one(self) -> bool:
        """Lay the drive that shares most with those that are placed onto them."""
        shared = {number: self._correspondences(number) for number in np.flatnonzero(~self.is_placed).tolist()}
        for number in sorted(shared, key=lambda each: -len(shared[each])):
            if len(shared[number]) >= _SUPPORT:
                ours, theirs, sigma = shared[number].T
                turn, shift, support, is_ambiguous = ransac(ours, theirs, sigma.real + _BENT)
                if support >= _SUPPORT:
                    self.chains[number].carry(self.values, turn, shift)
                    self.is_placed[number] = True
                    self.fits_two_ways[number] |= is_ambiguous
                    return True
        return False

    def _correspondences(self, number: int) -> np.ndarray:
        """Rows of a point in the drive's own frame, the same point where it belongs, and how sure that is."""
        values, anchoring, marks = self.values, self.anchoring, self._marks[number][0]
        ours, theirs = (
            anchoring.locate(values, e)[0] for e in (anchoring.drive == number, self.is_placed[anchoring.drive])
        )
        anchors = np.c_[ours, theirs, np.full(len(ours), 3 * anchoring.ranges.sigma + _BENT)][
            np.isfinite(ours + theirs)
        ]
        rows = [
            anchors.repeat(2, axis=0),
            np.c_[marks.ours.at(values), marks.known, marks.sigma + _BENT].repeat(3, axis=0),
        ]
        for each in (*self.closures, *(replace(each, ours=each.theirs, theirs=each.ours) for each in self.closures)):
            ours, theirs = self._ends(each).T
            each = each.take((ours == number) & self.is_placed[theirs])
            rows.append(np.c_[each.ours.at(values), each.theirs.at(values), each.sigma / each.inflation])
        return np.concatenate(rows)
