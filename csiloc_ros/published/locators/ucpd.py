"""`ucpd`: maximum likelihood on interpolated CSI phase differences (Sensors 2020, 20, 2854, section 4.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation
from csiloc_ros.published.locators.kernels import Kernels
from csiloc_ros.published.locators.links import Link, Links
from csiloc_ros.settings import Settings
from csiloc_ros.signals.phase import phase_differences

_SHRINKAGE = 0.05  # of R's mean variance, added to every direction: R has nearly as many rows as it has samples
_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False)
class _Model:
    """One link, in units in which R is the identity."""

    centre: np.ndarray
    whitening: np.ndarray
    alpha: np.ndarray  # (places, d); zero where the link was not measured
    on_lattice: np.ndarray  # ĥ, (cells, d)
    squared: np.ndarray  # ‖ĥ‖², (cells,)
    covered: np.ndarray  # whether the link was measured at each cell's nearest place


class PhaseLikelihood:
    def __init__(self, site: Site, settings: Settings) -> None:
        self._links = Links(site, settings, lambda csi, tones, _: phase_differences(csi, tones)[..., :-1])
        self._places = places = self._links.places
        self._kernels = Kernels(places)
        self._lattice = lattice = Lattice.around(places.xy, places.floor, places.spacing / 3, places.spacing)
        self._least_information = 1 / (places.xy.var(axis=0).max() + places.spacing**2)
        kernels, nearest = self._kernels.at(lattice.xy, lattice.floor), places.nearest(lattice.xy, lattice.floor)[1]
        self._models = {key: self._fit(link, kernels, nearest) for key, link in self._links.surveyed.items()}

    def locate(self, observation: Observation) -> Estimate | None:
        """The best cell of a lattice, then Newton's method (eq. 13). The covariance is Č⁻¹ of eq. 18."""
        if not (measured := self._measure(observation)):
            return None
        covered = sum(model.covered.astype(int) for model, _ in measured)
        score = sum(model.on_lattice @ y - model.squared / 2 for model, y in measured)
        cell = np.where(covered == np.max(covered), score, -np.inf).argmax()
        start, floor, reach = self._lattice.xy[cell], int(self._lattice.floor[cell]), self._places.spacing

        alpha, y = _stacked(measured)
        xy, stride = start, 1.0
        value, gradient, hessian = self._derivatives(alpha, y, xy, floor)
        for _ in range(_NEWTON_STEPS):
            tried = np.clip(xy + stride * self._covariance(hessian) @ gradient, start - reach, start + reach)
            if abs(tried - xy).max() < 1e-4 * reach:
                break
            there = self._derivatives(alpha, y, tried, floor)
            if there[0] > value:
                xy, (value, gradient, hessian) = tried, there
            else:
                stride /= 4
        return self._places.fix(observation.t, xy, self._covariance(hessian), floor)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        if not (measured := self._measure(observation)):
            return None
        alpha, y = _stacked(measured)
        return -0.5 * ((y - self._kernels.at(xy, floor) @ alpha) ** 2).sum(axis=1)  # eqs. 14 and 15

    def _fit(self, link: Link, kernels: np.ndarray, nearest: np.ndarray) -> _Model:
        centre = link.mean.mean(axis=0)
        coefficients, left_out = self._kernels.fit(link.places, link.mean - centre)  # eqs. 9 and 10
        noise = link.covariance + left_out.T @ left_out / len(left_out)  # eq. 11, and the error of interpolating
        variances, axes = np.linalg.eigh(noise)
        whitening = axes / np.sqrt(variances + _SHRINKAGE * variances.mean() + 1e-9)
        alpha = np.zeros((len(self._places), len(centre)))
        alpha[link.places] = coefficients @ whitening
        on_lattice = kernels @ alpha
        return _Model(centre, whitening, alpha, on_lattice, (on_lattice**2).sum(axis=1), np.isin(nearest, link.places))

    def _measure(self, observation: Observation) -> list[tuple[_Model, np.ndarray]]:
        pairs = ((self._models[key], y) for key, y in self._links.measure(observation).items())
        return [(model, (y - model.centre) @ model.whitening) for model, y in pairs]

    def _derivatives(
        self, alpha: np.ndarray, y: np.ndarray, xy: np.ndarray, floor: int
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """L, ∇L and ∇²L."""
        value, gradient, hessian = self._kernels.derivatives(xy, floor)
        residual, slope = y - value @ alpha, gradient @ alpha
        return -0.5 * float(residual @ residual), slope @ residual, hessian @ (alpha @ residual) - slope @ slope.T

    def _covariance(self, hessian: np.ndarray) -> np.ndarray:
        """Where L does not curve down, all that is known is the extent of the survey."""
        information, axes = np.linalg.eigh(-hessian)
        return (axes / np.maximum(information, self._least_information)) @ axes.T


def _stacked(measured: list[tuple[_Model, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    return np.hstack([model.alpha for model, _ in measured]), np.concatenate([y for _, y in measured])
