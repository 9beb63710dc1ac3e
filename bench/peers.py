"""What one would write in an afternoon with scikit-learn and filterpy, to measure speed against."""

from __future__ import annotations

import sys

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter
from sklearn.model_selection import cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

import csiloc_ros as csiloc
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.signals.windowing import Windower

UNHEARD = -105.0


def _dense(survey: csiloc.Survey) -> tuple[Fingerprints, np.ndarray]:
    fingerprints = Fingerprints.from_readings(survey.rssi, csiloc.Settings.rssi_window)
    levels = fingerprints.levels.toarray()
    return fingerprints, np.where(levels == 0, UNHEARD, levels)


class Knn:
    def __init__(self, site: csiloc.Site) -> None:
        fingerprints, levels = _dense(site.survey)
        self._column = {name: column for column, name in enumerate(fingerprints.ids.tolist())}
        self._model = KNeighborsRegressor(5, algorithm="brute").fit(levels, fingerprints.xy)

    def locate(self, scan: csiloc.Scan) -> np.ndarray:
        levels = np.full(len(self._column) + 1, UNHEARD)
        levels[[self._column.get(name, -1) for name in scan.ids]] = scan.rssi
        return self._model.predict(levels[None, :-1])[0]


class _RandomWalk:
    def __init__(self, kalman: KalmanFilter | ExtendedKalmanFilter, start: np.ndarray) -> None:
        self._kalman = kalman
        kalman.x, kalman.P = start, 100 * np.eye(2)

    def estimate(self, t: float) -> csiloc.Estimate:
        return csiloc.Estimate(t, *self._kalman.x, self._kalman.P)


class KnnKalman(_RandomWalk):
    def __init__(self, site: csiloc.Site) -> None:
        super().__init__(KalmanFilter(2, 2), site.survey.rssi.xy.mean(axis=0))
        self._knn, self._windower = Knn(site), Windower(csiloc.Settings())

    def update(self, measurement: object) -> None:
        for scan in self._windower.push(measurement):
            self._kalman.predict()
            self._kalman.update(self._knn.locate(scan), R=9.0, H=np.eye(2))


class RangeEkf(_RandomWalk):
    def __init__(self, site: csiloc.Site) -> None:
        super().__init__(ExtendedKalmanFilter(2, 1), site.anchors.xyz[:, :2].mean(axis=0))
        self._anchors = dict(zip(site.anchors.ids.tolist(), site.anchors.xyz[:, :2], strict=True))

    def update(self, measurement: object) -> None:
        if not isinstance(measurement, csiloc.Range):
            return
        away = self._kalman.x - self._anchors[measurement.id]
        distance = np.linalg.norm(away, keepdims=True)
        self._kalman.predict()
        self._kalman.update(np.array([measurement.range]), lambda _: away[None] / distance, lambda _: distance, R=4.0)


if __name__ == "__main__":  # the counterpart of `csiloc build`
    scans, table = _dense(csiloc.read_survey(sys.argv[1:]))
    cross_val_predict(KNeighborsRegressor(5, algorithm="brute"), table, scans.xy, cv=5)
