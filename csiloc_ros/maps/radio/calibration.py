"""What cross-validation found out about a site's fixes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Firmness, for levels measured with:
SAME_RECEIVER = 20.0
ANY_RECEIVER = 0.6


@dataclass(frozen=True, eq=False)
class Trials:
    """Single fixes at surveyed places, each made without the pass or spot that it was taken from."""

    xy: np.ndarray  # where they were taken
    floor: np.ndarray
    error: np.ndarray  # m
    floor_hit: np.ndarray
    similarity: np.ndarray  # of each scan to the place that it fitted best

    @classmethod
    def none(cls) -> Trials:
        return cls(np.empty((0, 2)), np.empty(0, int), np.empty(0), np.empty(0, bool), np.empty(0))

    def __len__(self) -> int:
        return len(self.error)

    def familiarity(self, similarity: float) -> float:
        """The share of trials that fitted the map no better than this: on surveyed ground, anything from 0 to 1."""
        return (np.count_nonzero(self.similarity <= similarity) + 0.5) / (len(self) + 1)


@dataclass(frozen=True, eq=False)
class Calibration:
    weights: np.ndarray  # of the cues that make up the log-likelihood
    firmness: float  # readings' worth of belief that a receiver has no offset
    inflation: float  # factor on a fix's covariance, so that its 95% ellipse holds that share of the truths
    lead: float  # s by which a moving surveyor's scans look ahead, because their body shadows what is behind
    trials: Trials
