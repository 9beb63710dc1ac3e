"""The errors of ranges that last, kept in the state: each anchor's and tag's delay, and each path's multipath."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.estimation.kalman.imm import ImmFilter
from csiloc_ros.estimation.kalman.movement import MOVING
from csiloc_ros.models.sensors.ranges.radio import Heard, Radio

_DELAY = (0.08, 0.2)  # m, and times the noise
_MULTIPATH_LASTS = (1.0, 10.0)  # m and s
_MULTIPATH = (0.4, 1.5, 9.0)  # its least, first and greatest variance, in units of the noise's
_MEMORY = 300  # ranges
_MOST = 64  # beyond this many, those of links that have fallen silent are dropped
_SILENT = 10.0  # s

_Key = tuple[str, str, bool]  # an anchor, a tag or both, and whether it is multipath


class Biases:
    def __init__(self, imm: ImmFilter, radio: Radio) -> None:
        self._imm, self._radio = imm, radio
        self._keys: list[_Key] = []
        self._jacobian = np.empty((0, MOVING))  # a row for each link; zero for those not in `_links`
        self._links: set[int] = set()
        self._multipath, self._ratio, self._count = np.empty(0, int), _MULTIPATH[1], 0

    def jacobian(self, heard: Heard) -> np.ndarray:
        """Of each range by the whole state, which grows if need be; the receiver's columns are left empty."""
        if not self._links.issuperset(numbers := heard.numbers.tolist()):
            is_full = len(self._keys) > _MOST
            self._links = {*numbers, *(self._radio.heard_since(heard.t[-1] - _SILENT) if is_full else self._links)}
            self._arrange()
        self._count += len(numbers)
        return self._jacobian[heard.numbers]

    def fade(self, metres: float, seconds: float, state: np.ndarray, jacobian: np.ndarray, noises: np.ndarray) -> None:
        index, lasts = self._multipath, math.exp(-metres / _MULTIPATH_LASTS[0] - seconds / _MULTIPATH_LASTS[1])
        state[index] *= lasts
        jacobian[index, index], noises[:, index, index] = lasts, (1 - lasts**2) * self._ratio * self._radio.noise**2

    def learn(self) -> None:
        """How strong multipath is here, by a step of EM for the ranges since the last."""
        count, self._count = self._count, 0
        if not count:
            return
        imm, index = self._imm, self._multipath
        squares = imm.weights @ (imm.means[:, index] ** 2 + imm.covariances[:, index, index])
        change = (float(squares.sum()) / len(index) / self._radio.noise**2 - self._ratio) * min(count / _MEMORY, 1)
        self._ratio = min(max(self._ratio + change, _MULTIPATH[0]), _MULTIPATH[2])

    def _arrange(self) -> None:
        terms = {number: self._terms(*self._radio.names[number]) for number in sorted(self._links)}
        wanted = dict.fromkeys(key for each in terms.values() for key in each)
        kept = [index for index, key in enumerate(self._keys) if key in wanted]
        new = [key for key in wanted if key not in self._keys]
        if new or len(kept) < len(self._keys):
            self._imm.keep(np.r_[:MOVING, MOVING + np.array(kept, int)])
            multipath = self._ratio * self._radio.noise**2
            delay = _DELAY[0] ** 2 + (_DELAY[1] * self._radio.noise) ** 2
            self._imm.grow(np.array([multipath if is_multipath else delay for *_, is_multipath in new]))
        self._keys = [self._keys[index] for index in kept] + new
        column = {key: MOVING + index for index, key in enumerate(self._keys)}
        self._multipath = np.array([index for (*_, is_multipath), index in column.items() if is_multipath])
        self._jacobian = np.zeros((len(self._radio.names), MOVING + len(column)))
        for number, each in terms.items():
            self._jacobian[number, [column[key] for key in each]] = list(each.values())

    @staticmethod
    def _terms(anchor: str, reference: str, tag: str) -> dict[_Key, int]:
        terms = {(anchor, "", False): 1, (anchor, tag, True): 1}
        if reference:
            return terms | {(reference, "", False): -1, (reference, tag, True): -1}
        return terms | ({("", tag, False): 1} if tag else {})
