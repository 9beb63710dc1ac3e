import importlib
import inspect

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from csiloc_ros.nodes.running.main import NODES
from csiloc_ros.nodes.support.base import CsilocNode, executing


def test_a_builtin_serves_as_a_timers_callback_where_rclpy_inspects_its_signature(ros):
    node, cache = CsilocNode("timed"), {"old": 1}
    with executing(node) as executor:
        node.every(0.01, cache.clear)
        assert [len(inspect.signature(timer.callback).parameters) for timer in node.timers] == [0, 0]
        while cache:
            executor.spin_once()


@pytest.mark.parametrize("name", NODES)
def test_a_node_that_was_only_half_made_can_be_destroyed(ros, name):
    kind = getattr(importlib.import_module(f"csiloc_ros.nodes.{name}"), NODES[name])
    CsilocNode.__init__(node := kind.__new__(kind), name)
    node.destroy_node()
    assert not list(node.timers)
