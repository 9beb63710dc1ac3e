import os
from contextlib import suppress
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from csiloc_ros.nodes.running.isolation import private_network


def test_two_trials_get_different_domains_and_the_environment_back():
    before = dict(os.environ)
    with private_network():
        outer = os.environ["ROS_DOMAIN_ID"]
        with private_network():
            assert os.environ["ROS_DOMAIN_ID"] not in (outer, "0")
    assert os.environ == before


def test_a_node_in_a_trial_is_bound_to_loopback_alone(network):
    if "FASTDDS_DEFAULT_PROFILES_FILE" not in os.environ:
        pytest.skip("this middleware is confined by ROS's own setting")
    node = network.start("fingerprint_map")
    network.until(lambda: "serving" in node.output)
    open_files = set()
    for link in Path(f"/proc/{node.process.pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            open_files.add(str(link.readlink()))
    sockets = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()[1:]]
    assert {row[1][:8] for row in sockets if f"socket:[{row[9]}]" in open_files} == {"0100007F"}  # 127.0.0.1
