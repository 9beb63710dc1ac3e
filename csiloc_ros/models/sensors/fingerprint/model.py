"""The likelihood of a scan is a learned blend of cues on the radio map. The receiver's offset is learned as it goes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary, proxy

import numpy as np

from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Scan
from csiloc_ros.models.posterior import log_sum
from csiloc_ros.models.sensors.fingerprint.cues import CueMeter
from csiloc_ros.models.sensors.fingerprint.fix import Search
from csiloc_ros.models.sensors.fingerprint.focus import Focus
from csiloc_ros.models.sensors.fingerprint.off_map import OffMapModel
from csiloc_ros.models.sensors.sensor import Candidates, Likelihood, Poses, Posterior, Prior, Sensor
from csiloc_ros.signals.freshness import Cache, without
from csiloc_ros.signals.scans import WHOLE_SCAN


@dataclass(frozen=True)
class FingerprintParameters:
    gain: float = 1.35  # on the learned weights, which were fitted on thinner maps and with a stranger's receiver
    decorrelation_time: float = 30.0  # s at a standstill that change a scan's error as moving by its usual error does
    resolution: float = 0.4  # share of a single fix's usual error that tracking cannot remove
    survey_error: float = 0.27  # m, in the positions that a survey is labelled with
    memory: float = 25.0  # scans, for the receiver's offset and for the mismatch
    firmness: float = 4.0  # readings' worth of belief in that offset, once it has been learned
    habit: float = 4.0  # scans' worth of belief that this receiver's are as familiar as the survey's own
    familiar: float = 0.02  # share of the survey's own scans that fit the map worse than one that still matches it
    misfit: float = 2.2  # mean square of the levels' residuals, above which a scan does not match; 1 is usual
    contradicts: float = 3.0  # deviations beyond which a level counts no more against it
    off_lattice: float = -2.0  # log-likelihood beyond the radio map, relative to the mean over it
    untrodden: float = -3.0  # the most that leaving the surveyed ways costs: without a plan they show the corridors


class FingerprintSensor(Sensor):
    """For one kind of radio. The transmitters of the others are `foreign`."""

    parameters = FingerprintParameters()

    def __init__(self, model: RadioModel, site: Site, foreign: frozenset[str] = frozenset()) -> None:
        self._model, self._foreign, self._cache, given = model, foreign, Cache(), self.parameters
        self._tables = _SHARED.setdefault(model, _Tables(proxy(model)))
        has_plan = any(map(site.plan_of, site.floors.tolist()))
        self._trodden = np.maximum(model.log_trodden, 0 if has_plan else given.untrodden)
        self._log_prior = model.log_trodden - log_sum(model.log_trodden)
        self._offset = self._scans = self._usually_heard = 0.0
        self._strangeness = 1.0  # the mean of -log(familiarity), which is more for another receiver or an aged map
        self.decorrelation = model.usual_error, given.decorrelation_time
        self.resolution = math.hypot(given.resolution * model.usual_error, given.survey_error)

    def locate(self, observation: Scan) -> Estimate | None:
        scan = self._own(observation, counts_once=False)
        return self._tables.search.fix(observation.t, *self._model.map.heard_in(scan)) if scan else None

    def likelihood(self, observation: Scan, prior: Prior) -> Likelihood | None:
        if prior.is_outdoors or not (scan := self._own(observation, prior.is_tracking)):
            return None
        given, lattice, calibration = self.parameters, self._model.map.lattice, self._model.calibration
        radio, rssi = self._model.map.heard_in(scan)
        if not len(radio):
            self.mismatch += (1 - self.mismatch) / given.memory * (len(scan.ids) >= WHOLE_SCAN)
            return None
        cells, stand_in = self._tables.focus.on(prior.centre, prior.spread)
        firmness = prior.steadiness * (calibration.firmness + given.firmness * self._scans / given.memory)
        agreement = self._tables.meter.measure(radio, rssi - self._offset, firmness, cells, self._usually_heard)
        everywhere = ((given.gain if prior.is_tracking else 1) * calibration.weights @ agreement.cues).take(stand_in)
        log_posterior = everywhere + self._log_prior
        best = int(cells[log_posterior.take(cells).argmax()])
        familiarity = calibration.trials.familiarity(agreement.similarity[stand_in[best]])
        outside = log_sum(log_posterior) + given.off_lattice + self._trodden.min()

        def at(poses: Poses) -> np.ndarray:
            return lattice.interpolate(everywhere + prior.is_tracking * self._trodden, poses.xy, poses.floor, outside)

        def off_map(poses: Poses) -> np.ndarray:
            return self._tables.off_map.log_likelihood(
                everywhere, familiarity ** (1 / max(self._strangeness, 1)), poses
            )

        def learn(posterior: Posterior) -> None:
            poses, weights, _, tempering = posterior
            squares = np.minimum(agreement.residuals(stand_in[best]) ** 2, given.contradicts**2)
            misfits = familiarity < given.familiar or squares.sum() > given.misfit * len(squares)
            self.mismatch += (bool(misfits) - self.mismatch) / given.memory
            (cell,) = lattice.nearest(poses.xy[likeliest := [weights.argmax()]], poses.floor[likeliest])
            if cell >= 0:
                self._usually_heard = float(self._tables.meter.usually_heard[cell])
                self._scans = min(self._scans + tempering, given.memory)
                self._strangeness -= (
                    (math.log(familiarity) + self._strangeness) * tempering / (self._scans + given.habit)
                )
                unshrunk = agreement.offset[stand_in[cell]] * (1 + firmness / len(radio))
                self._offset += unshrunk * tempering / max(self._scans, 1)

        t = scan.t - float(scan.age.mean()) + calibration.lead
        candidates = Candidates(lattice.xy, lattice.floor, self._log_prior, everywhere, lattice.spacing)
        return Likelihood(t, at, lambda: candidates, learn, off_map, indoors=familiarity > given.familiar or None)

    def _own(self, scan: Scan, counts_once: bool) -> Scan | None:
        """None for a scan of another kind of radio: one of Wi-Fi says nothing about BLE."""
        own = without(scan, self._foreign)
        return self._cache.fresh(own, counts_once) if own.ids or not scan.ids else None


@dataclass
class _Tables:
    """Worked out once for all who use a map. A locator needs only the first, and a tracker only the others."""

    model: RadioModel
    search = cached_property(lambda self: Search(self.model))
    meter = cached_property(lambda self: CueMeter(self.model.map))
    focus = cached_property(lambda self: Focus(self.model.map.lattice))
    off_map = cached_property(lambda self: OffMapModel(self.model))


_SHARED: WeakKeyDictionary[RadioModel, _Tables] = WeakKeyDictionary()
