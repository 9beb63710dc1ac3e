import cv2
import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.plans.voronoi import voronoi_graph
from csiloc_ros.simulation.office import office


def grid_of(free, resolution=0.05, origin=(0.0, 0.0, 0.0)):
    return OccupancyGrid(np.where(free, 0, 100).astype(np.int8), resolution, origin)


def parts_and_loops(graph):
    start, end = np.array([(edge.start, edge.end) for edge in graph.edges]).T
    parts, _ = connected_components(coo_matrix((np.ones(len(start)), (start, end)), (len(graph.nodes),) * 2), False)
    return parts, len(graph.edges) - len(graph.nodes) + parts


def assert_sound(graph, grid):
    strict = grid_of(grid.free, grid.resolution, grid.origin)  # unknown counts as wall
    starts, ends = (np.concatenate([edge.points[part] for edge in graph.edges]) for part in (np.s_[:-1], np.s_[1:]))
    assert grid.is_free(starts).all()
    assert not strict.crosses_wall(starts, ends).any()
    assert (np.linalg.norm(ends - starts, axis=1) > 0).all()
    for edge in graph.edges:
        assert (edge.points[[0, -1]] == graph.nodes[[edge.start, edge.end]]).all()
    assert {node for edge in graph.edges for node in (edge.start, edge.end)} == set(range(len(graph.nodes)))


def test_a_corridor_is_one_line_down_its_middle():
    (edge,) = voronoi_graph(grid_of(np.ones((41, 400), bool))).edges
    assert edge.points[:, 1] == pytest.approx(1.025, abs=0.06)
    assert edge.length == pytest.approx(18, abs=0.5)


@pytest.mark.parametrize("degrees", [10, 30, 45, 77])
def test_a_slanted_corridor_is_no_staircase(degrees):
    row, column = np.indices((400, 400)) - 200
    turned = (column + 1j * row) * np.exp(-1j * np.radians(degrees))
    (edge,) = voronoi_graph(grid_of((abs(turned.real) < 180) & (abs(turned.imag) < 15))).edges
    assert edge.length < 1.03 * np.linalg.norm(edge.points[-1] - edge.points[0])


def test_a_hall_has_a_branch_to_each_corner():
    graph = voronoi_graph(grid_of(np.ones((200, 300), bool)))
    assert len(graph.edges) == 5
    for corner in [(0, 0), (15, 0), (0, 10), (15, 10)]:
        assert np.linalg.norm(graph.nodes - corner, axis=1).min() < 0.6


def test_a_ring_without_junctions_is_one_closed_edge():
    radius = np.hypot(*(np.indices((200, 200)) - 100))
    (edge,) = voronoi_graph(grid_of((radius > 60) & (radius < 90))).edges
    assert edge.start == edge.end
    assert edge.length == pytest.approx(2 * np.pi * 75 * 0.05, rel=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_rough_walls_and_specks_add_no_spur_and_no_loop(seed):
    rng = np.random.default_rng(seed)
    free = rng.random((44, 400)) > 0.005
    free[[0, 1, -2, -1]] = rng.random((4, 400)) < 0.5
    graph = voronoi_graph(grid := grid_of(free))
    assert_sound(graph, grid)
    assert len(graph.edges) == 1


@pytest.mark.parametrize(("gap", "parts"), [(2, 2), (8, 1)])
def test_a_doorway_joins_two_rooms_but_a_crack_does_not(gap, parts):
    free = np.ones((80, 163), bool)
    free[:, 80:83] = False
    free[20 : 20 + gap] = True
    assert parts_and_loops(voronoi_graph(grid_of(free))) == (parts, 0)


@pytest.mark.parametrize("resolution", [0.04, 0.1, 0.25])
def test_the_office_is_one_piece_with_all_its_loops(resolution):
    grid = office().building.floor_plan(resolution)
    graph = voronoi_graph(grid)
    assert_sound(graph, grid)
    islands = ndimage.label(~grid.free, np.ones((3, 3)))[1] - 1
    assert parts_and_loops(graph) == (1, islands)


@pytest.mark.parametrize("seed", range(40))
def test_edges_stay_on_free_cells_in_any_cave(seed):
    rng = np.random.default_rng(seed)
    field = cv2.GaussianBlur(rng.normal(size=(90, 120)), (0, 0), rng.uniform(0.7, 5))
    free = (field < rng.uniform(0, 1.5) * field.std()) & (rng.random(field.shape) > rng.choice([0, 0.01, 0.1]))
    grid = grid_of(free, rng.choice([0.05, 0.1, 0.2, 1.0]), (4e6, -5e5, rng.uniform(-3, 3)))
    assert_sound(voronoi_graph(grid), grid)


@pytest.mark.parametrize("seed", range(20))
def test_regions_and_loops_are_those_of_free_space(seed):
    free = np.pad(np.random.default_rng(seed).random((12, 16)) < 0.7, 1).repeat(5, axis=0).repeat(5, axis=1)
    regions, islands = ndimage.label(free)[1], ndimage.label(~free, np.ones((3, 3)))[1] - 1
    assert parts_and_loops(voronoi_graph(grid_of(free, 0.25))) == (regions, islands)


@pytest.mark.parametrize("cells", [np.full((30, 30), 100), np.full((30, 30), -1), np.zeros((1, 1)), np.zeros((1, 50))])
def test_a_plan_without_room_gives_an_empty_graph(cells):
    graph = voronoi_graph(OccupancyGrid(cells.astype(np.int8), 0.05))
    assert (graph.nodes.shape, graph.edges) == ((0, 2), ())


@pytest.mark.filterwarnings("ignore:.*grey 205")
def test_no_edge_touches_a_wall_on_real_maps(real_data):
    paths = sorted(real_data.glob("*/*.yaml"))
    assert paths
    for grid in map(read_map, paths):
        assert_sound(voronoi_graph(grid), grid)
