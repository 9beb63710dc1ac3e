from dataclasses import replace

import numpy as np

from csiloc_ros.evaluation.expectation import ErrorMap


def test_more_surveying_is_advised_where_fixes_are_worst_and_never_outside_or_in_a_wall(fitted_office):
    model, grid = fitted_office.rssi, fitted_office.grid
    trials = model.calibration.trials
    trials = replace(trials, error=np.where(np.hypot(*trials.xy.T) < 2, 10.0, 1.0))
    errors = ErrorMap.of(replace(model, calibration=replace(model.calibration, trials=trials)), 0, grid)
    assert grid.is_free(errors.xy).all()
    (worst,) = errors.worst(usual=1.0)
    assert np.hypot(*errors.xy[worst]) < 2
