import math

import numpy as np
import pytest

from csiloc_ros import Datum


def test_a_thousandth_of_a_degree_is_what_the_tables_say():
    """On WGS 84 at 45°, a degree is 111,132 m of latitude and 78,847 m of longitude."""
    fix = Datum(45, 7).to_map(0, 45.001, 7.001, np.eye(2))
    assert (fix.x, fix.y) == pytest.approx((78.847, 111.132), abs=0.005)


def test_position_and_covariance_turn_with_the_map():
    fix = Datum(45, 7, yaw=math.pi / 2).to_map(0, 45.001, 7, np.diag([1.0, 9.0]))
    assert (fix.x, fix.y) == pytest.approx((111.132, 0), abs=0.005)
    assert fix.covariance == pytest.approx(np.diag([9.0, 1.0]))


def test_the_date_line_is_no_obstacle():
    assert Datum(0, 179.9995).to_map(0, 0, -179.9995, np.eye(2)).x == pytest.approx(111.32, abs=0.01)
