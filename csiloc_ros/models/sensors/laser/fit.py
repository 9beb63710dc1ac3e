"""How well the scans fit the floor plan, where the robot is thought to be and elsewhere."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class FitParameters:
    """A fit is the share of a scan that lies on walls."""

    least: float = 0.4  # to follow a scan
    found: float = 0.55  # to start from one
    sure: float = 0.75  # to give up for it a pose that can still be followed
    margin: float = 0.12  # by which a fit is poorer than usual, or than a rival's
    settles: float = 20.0  # s over which the usual fit is averaged
    holds: float = 6.0  # s without a scan that is followed, after which the pose is no longer pinned down
    lasts: float = 1.0  # s for which a misfit must last, to count


_GIVEN = FitParameters()


class Fit:
    """Among furniture a wrong pose fits fairly well too. So a fit that is poorer than usual must stand up to rivals."""

    def __init__(self) -> None:
        self._held = self._latest = math.nan  # at the pose; and there or wherever was last tried
        self._usual, self._followed = 1.0 - _GIVEN.margin, -math.inf
        # Since when no scan has been followed, none has fitted anywhere, and a rival has fitted better.
        self._missed = self._misfit = self._outdone = math.nan
        self._apart = 0.0

    @property
    def holds_until(self) -> float:
        return self._followed + _GIVEN.holds

    @property
    def is_poor(self) -> bool:
        return self._held < max(self._usual - _GIVEN.margin, _GIVEN.least)

    @property
    def to_rival(self) -> float:
        """The metres to one that fits better, if any does."""
        return 0.0 if math.isnan(self._outdone) else self._apart

    def fault(self, t: float) -> str:
        return f"only {self._latest:.0%} of a scan fits the floor plan" if t - self._misfit > _GIVEN.lasts else ""

    def contradicts(self, t: float) -> bool:
        return t - self._missed > _GIVEN.lasts / 2 and t < self.holds_until

    def follows(self, t: float, fit: float) -> bool:
        """Note the fit at the pose."""
        self._held = fit
        self._outdone = self._outdone if self.is_poor else math.nan
        if follows := self._reaches(t, fit, _GIVEN.least) and math.isnan(self._outdone):
            self._usual += (fit - self._usual) * min(abs(t - self._followed), _GIVEN.holds) / _GIVEN.settles
        self._followed, self._missed = (t, math.nan) if follows else (self._followed, min(t, self._missed))
        return follows

    def finds(self, t: float, fit: float) -> bool:
        """Note the best fit of a search."""
        return fit >= _GIVEN.found if t == self._followed else self._reaches(t, fit, _GIVEN.found)

    def yields(self, t: float, rival: float, metres: float) -> bool:
        """Whether the pose is given up, now that the best rival has this fit, so far away."""
        self._apart = metres
        enough = _GIVEN.found if self._held < _GIVEN.least else max(self._usual - _GIVEN.margin, _GIVEN.sure)
        self._outdone = min(t, self._outdone) if rival > max(enough, self._held + _GIVEN.margin) else math.nan
        if yields := t - self._outdone >= _GIVEN.lasts:
            self._outdone = math.nan
        return yields

    def _reaches(self, t: float, fit: float, least: float) -> bool:
        self._latest, self._misfit = fit, math.nan if fit >= least else min(t, self._misfit)
        return fit >= least
