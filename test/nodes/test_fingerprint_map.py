import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from csiloc_ros.formats.site_file import site_from_bytes
from csiloc_ros.nodes.support import topics
from csiloc_ros.srv import LoadSite


def corridor():
    """10 m long, with its middle line at y = 101."""
    grid = topics.MAP.type(data=np.pad(np.zeros((18, 98), int), 1, constant_values=100).ravel().tolist())
    grid.info.width, grid.info.height, grid.info.resolution, grid.info.origin.position.y = 100, 20, 0.1, 100.0
    return grid


def median_y(graph):
    return np.median([point.y for marker in graph.markers for point in marker.points])


def test_a_new_grid_gives_a_new_graph_and_bad_input_changes_nothing(network, office, tmp_path):
    node = network.start("fingerprint_map", site=office / "site.csiloc")
    network.until(lambda: "serving" in node.output)
    graphs, sites = network.listen(topics.GRAPH), network.listen(topics.SITE)  # they join late
    network.until(lambda: graphs and sites)
    assert 0 < median_y(graphs[0]) < 16

    maps, torn = network.publisher(topics.MAP), corridor()
    torn.data.pop()
    maps.publish(torn)
    network.until(lambda: "1999 cells" in node.output)
    (tmp_path / "bad.csiloc").write_text("no site")
    refusal = network.call(LoadSite, "csiloc/load_site", path=str(tmp_path / "bad.csiloc"))
    assert not refusal.success
    assert "bad.csiloc" in refusal.message

    maps.publish(corridor())
    network.until(lambda: len(graphs) == len(sites) == 2)
    assert median_y(graphs[1]) == pytest.approx(101, abs=0.1)

    assert network.call(LoadSite, "csiloc/load_site").success
    network.until(lambda: len(sites) >= 3)
    site = site_from_bytes(sites[-1].data.tobytes(), "reloaded")
    assert site.grid.cells.shape == (20, 100)
    assert len(site.survey.rssi)
    assert node.interrupt() == 0


def test_a_map_file_alone_gives_a_graph(network, office):
    graphs = network.listen(topics.GRAPH)
    network.start("fingerprint_map", map_yaml=office / "map.yaml", global_frame_id="world")
    network.until(lambda: graphs)
    assert [(each.ns, each.header.frame_id) for each in graphs[0].markers] == [("nodes", "world"), ("edges", "world")]
    assert 0 < median_y(graphs[0]) < 16
