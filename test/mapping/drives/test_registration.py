"""A path's place on a plan of two corridors, one with a right angle and one with a gentle bend."""

import cv2
import numpy as np
import pytest

from csiloc_ros.mapping.drives.registration import into_free_space
from csiloc_ros.maps.plans.occupancy import FREE, OCCUPIED, OccupancyGrid
from csiloc_ros.models.motion.kinematics import as_xy

SQUARE, GENTLE = np.array([0, 10, 10 + 5j]), np.array([0, 10, 14 + 3j])


@pytest.fixture(scope="module")
def plan():
    cells = np.full((200, 200), OCCUPIED, np.uint8)
    corridors = [(10 * as_xy(each)).astype(np.int32) for each in (SQUARE + 2 + 2j, GENTLE + 2 + 12j)]
    return OccupancyGrid(cv2.polylines(cells, corridors, False, FREE, 8).astype(np.int8), 0.1)


def test_a_path_of_known_shape_goes_where_it_has_room(plan):
    fit = into_free_space([SQUARE * 1j], [[SQUARE], [SQUARE], [GENTLE]], plan)
    assert fit.of(SQUARE * 1j) == pytest.approx(SQUARE + 2 + 2j, abs=0.4)


def test_a_fit_that_rests_on_an_unsure_bend_is_no_fit(plan):
    assert into_free_space([SQUARE], [[SQUARE], [GENTLE], [GENTLE]], plan) is None
