"""CSI as evidence: its power like any scan, and its shape for centimetres along the surveyed route."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from csiloc_ros.maps.radio.shape_map import GRAIN, ShapeMap
from csiloc_ros.measurements import CsiWindow
from csiloc_ros.models.sensors.csi_fix import ShapeMatch
from csiloc_ros.models.sensors.fingerprint.model import RssiSensor
from csiloc_ros.models.sensors.sensor import Evidence, Journey, Places, Tempering, Verdict
from csiloc_ros.signals.csi_features import as_scan

_RECOGNISED = 2.0  # log-odds


class PowerSensor(RssiSensor):
    def evidence(self, observation: CsiWindow, journey: Journey) -> Iterator[Evidence]:  # type: ignore[override]
        return super().evidence(as_scan(observation), journey)


class ShapeSensor:
    def __init__(self, shapes: ShapeMap) -> None:
        self._shapes = shapes
        radius, count = max(shapes.reach, GRAIN), len(shapes.xy)
        self._places = Places(shapes.xy, shapes.floor, np.full(count, -math.log(count)), radius)
        self._tempering = Tempering(distance=radius, time=1.0)

    def evidence(self, observation: CsiWindow, journey: Journey) -> Iterator[Evidence]:
        if (match := ShapeMatch.of(observation, self._shapes)) is None:
            return
        t = sum(packet.t - observation.t for packet in observation.packets) / len(observation.packets) + observation.t

        def settle(verdict: Verdict) -> float | None:
            return match.radius if verdict.weights @ (verdict.log_likelihood > _RECOGNISED) > 0.9 else None

        tempering = self._tempering.since_last(t, journey.travelled)
        yield Evidence(t, match.at, self._places, match.log_odds, tempering, settle)
