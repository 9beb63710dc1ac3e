import re

import cv2
import numpy as np
import pytest

from csiloc_ros.evaluation.errors import evaluate
from csiloc_ros.evaluation.picture import write_picture
from csiloc_ros.evaluation.report import write_report
from csiloc_ros.evaluation.scene import View
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Estimate
from csiloc_ros.simulation.office import office

TRUTH = Trajectory(np.array([0.0, 20.0]), np.array([[1.0, 5.0], [21.0, 5.0]]))


def off_by(metres):
    return evaluate([Estimate(t, 1 + t, 5 + metres, np.eye(2)) for t in np.arange(0, 20, 0.125)], TRUTH)


def test_the_page_ranks_results_and_loads_nothing(tmp_path):
    write_report(tmp_path / "r.html", {"worse": off_by(2), "better": off_by(0.5)}, TRUTH, Site(grid=office().grid))
    page = (tmp_path / "r.html").read_text()
    assert re.findall(r"(\w+)</td><td>([\d.]+) m</td><td>[\d.]+ m</td><td>[\d.]+ m", page) == [
        ("better", "0.50"),
        ("worse", "2.00"),
    ]
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:href|src)="([^"]*)', page))


def test_users_text_stays_text(tmp_path):
    text = "<marquee>R&D"
    write_report(tmp_path / "r.html", {text: off_by(1)}, TRUTH, title=text, note=text, skipped={text: text})
    page = (tmp_path / "r.html").read_text()
    assert "<marquee>" not in page
    assert "&lt;marquee&gt;R&amp;D" in page


@pytest.mark.filterwarnings("error")
def test_one_perfect_fix_far_from_the_origin_can_be_drawn(tmp_path):
    truth = Trajectory(np.array([1.7e9]), np.array([[-7e3, 4.8e6]]))
    errors = evaluate([Estimate(1.7e9, -7e3, 4.8e6, np.zeros((2, 2)))], truth)
    write_report(tmp_path / "r.html", {"exact": errors}, truth)
    write_picture(tmp_path / "r.png", Site(), errors, truth)
    assert "nan," not in (tmp_path / "r.html").read_text()
    assert cv2.imread(str(tmp_path / "r.png")).min() < 100


def test_a_turned_plan_is_drawn_where_its_cells_are():
    grid = OccupancyGrid(np.array([[0, 100, 0], [0, 0, 100]], np.int8), 2.0, (5e6, 3.0, 1.0))
    view = View.around(grid.bounds, 300, 300)
    x, y = view.pixels(grid.to_metres(*np.indices((2, 3)))).astype(int).transpose(2, 0, 1)
    assert ((view.backdrop(grid)[y, x] < 128) == grid.occupied).all()
