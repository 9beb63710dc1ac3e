"""What one would write in an afternoon with scikit-learn and filterpy, to measure speed against."""

from __future__ import annotations

import sys

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter
from sklearn.model_selection import cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

import csiloc_ros as csiloc
from csiloc_ros.estimation.windowing import Windower
from csiloc_ros.maps.radio.fingerprints import Fingerprints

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


class KnnKalman:
    def __init__(self, site: csiloc.Site) -> None:
        self._kalman = KalmanFilter(2, 2)
        self._kalman.x, self._kalman.P = site.survey.rssi.xy.mean(axis=0), 100 * np.eye(2)
        self._knn, self._windower = Knn(site), Windower(csiloc.Settings())

    def update(self, measurement: object) -> None:
        for scan in self._windower.push(measurement) if isinstance(measurement, csiloc.Scan) else ():
            self._kalman.predict()
            self._kalman.update(self._knn.locate(scan), R=9.0, H=np.eye(2))

    def estimate(self, t: float) -> csiloc.Estimate:
        return csiloc.Estimate(t, *self._kalman.x, self._kalman.P)


class RangeEkf:
    """Gated, with velocity, a common offset and a common scale in its state."""

    def __init__(self, site: csiloc.Site) -> None:
        self._anchors = dict(zip(site.anchors.ids.tolist(), site.anchors.xyz[:, :2], strict=True))
        self._kalman, self._t = ExtendedKalmanFilter(6, 1), None
        self._kalman.x = np.r_[site.anchors.xyz[:, :2].mean(axis=0), np.zeros(4)]
        self._kalman.P, self._kalman.R = np.diag([100, 100, 1, 1, 1, 0.001]), np.eye(1) * 0.1

    def update(self, measurement: object) -> None:
        if not isinstance(measurement, csiloc.Range):
            return
        kalman, dt, self._t = self._kalman, measurement.t - (self._t or measurement.t), measurement.t
        if dt:
            kalman.F[0, 2] = kalman.F[1, 3] = kalman.Q[2, 2] = kalman.Q[3, 3] = dt
            kalman.Q[0, 0] = kalman.Q[1, 1] = kalman.Q[4, 4] = kalman.Q[5, 5] = 0
            kalman.predict()
        slope = np.zeros((1, 6))
        for sign, name in (1, measurement.id), (-1, measurement.reference):
            if name:
                away = kalman.x[:2] - self._anchors[name]
                distance = np.linalg.norm(away) + 1e-9
                slope += sign * np.array([*(away / distance), 0, 0, 1, distance])
        expected = slope[:, 5] * (1 + kalman.x[5]) + slope[:, 4] * kalman.x[4]
        if (measurement.range - expected) ** 2 < 9 * (slope @ kalman.P @ slope.T + kalman.R):
            kalman.update(np.array([measurement.range]), lambda _: slope, lambda _: expected)

    def estimate(self, t: float) -> csiloc.Estimate:
        return csiloc.Estimate(t, *self._kalman.x[:2], self._kalman.P[:2, :2])


if __name__ == "__main__":  # the counterpart of `csiloc build`
    scans, table = _dense(csiloc.read_survey(sys.argv[1:]))
    cross_val_predict(KNeighborsRegressor(5, algorithm="brute"), table, scans.xy, cv=5)
