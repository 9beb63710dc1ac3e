import numpy as np
import pytest

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.plans.occupancy import OccupancyGrid

TURNED = OccupancyGrid(np.array([[0, 100, -1], [50, 0, 0]], np.int8), 0.5, (10.0, 20.0, np.pi / 2))


def test_cells_turn_about_the_origin():
    assert TURNED.to_metres(0, 1) == pytest.approx([9.75, 20.75])
    assert TURNED.to_cells(np.array([9.75, 20.75])) == (0, 1)
    assert TURNED.bounds == pytest.approx(np.array([[9, 20], [10, 21.5]]))


def test_unknown_and_undecided_cells_are_neither_free_nor_occupied():
    centres = TURNED.to_metres(*np.indices((2, 3)))
    assert TURNED.is_free(centres).tolist() == [[True, False, False], [False, True, True]]
    assert TURNED.is_occupied(centres).tolist() == [[False, True, False], [False, False, False]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("xy", [(10.01, 20.25), (9.75, 19.99), (1e300, 0), (np.nan, 20.25), (np.inf, -np.inf)])
def test_outside_is_neither_free_nor_occupied(xy):
    assert not TURNED.is_free(xy)
    assert not TURNED.is_occupied(xy)
    assert not TURNED.crosses_wall(xy, xy)


def test_clearance_counts_the_border():
    assert OccupancyGrid(np.zeros((5, 9), np.int8), 0.1).clearance[:, 4] == pytest.approx([0.1, 0.2, 0.3, 0.2, 0.1])


def test_a_thin_diagonal_wall_has_no_gap_at_its_corners():
    grid = OccupancyGrid(100 * np.eye(8, dtype=np.int8), 1.0)
    assert grid.crosses_wall([(3.5, 4.5), (4.5, 3.5)], [(4.5, 3.5), (3.5, 4.5)]).all()


@pytest.mark.parametrize("seed", range(6))
def test_crossing_agrees_with_clipping_each_segment_to_each_wall_cell(seed):
    rng = np.random.default_rng(seed)
    grid = OccupancyGrid(100 * (rng.random((30, 40)) < 0.03).astype(np.int8), 0.1, (5e6, -3.0, seed))
    start = rng.uniform(-10, 50, (2000, 2))
    end = start + rng.normal(size=start.shape) * rng.choice([0.3, 3, 50], (len(start), 1))
    faces = np.argwhere(grid.occupied)[:, None] + np.array([0, 1]).reshape(2, 1, 1, 1)
    shares = np.sort((faces - start) / (end - start), axis=0)
    expected = (shares[0].max(axis=-1).clip(min=0) <= shares[1].min(axis=-1).clip(max=1)).any(axis=0)
    assert (grid.crosses_wall(grid.to_metres(*(start - 0.5).T), grid.to_metres(*(end - 0.5).T)) == expected).all()


@pytest.mark.parametrize(
    ("shape", "resolution", "origin", "named"),
    [((0, 0), 0.1, (0, 0, 0), "rows"), ((2, 2), 0.0, (0, 0, 0), "resolution"), ((2, 2), 1, (0, np.nan, 0), "origin")],
)
def test_a_malformed_grid_is_refused(shape, resolution, origin, named):
    with pytest.raises(CsilocError, match=named):
        OccupancyGrid(np.zeros(shape, np.int8), resolution, origin)
