"""Many trackers, nodes that die, and nodes with nothing in common but a cable."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.formats.tables.estimates import read_truth
from csiloc_ros.measurements import Scan
from csiloc_ros.nodes.running.processes import node_command
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import to_estimate
from csiloc_ros.trackers import make_tracker

CSILOC = [sys.executable, "-m", "csiloc_ros"]
PRINT_POSES = """
import rclpy
from csiloc_ros.nodes.support.geometry import to_estimate
from csiloc_ros.nodes.support.topics import POSE

rclpy.init()
node = rclpy.create_node("printer")
say = lambda pose: print("pose", pose.t, pose.x, pose.y, flush=True)
node.create_subscription(POSE.type, POSE.name, lambda message: say(to_estimate(message)), 1000)
rclpy.spin(node)
"""


def test_ten_trackers_share_one_map_node(network, shared_site, office, drive):
    robots = {f"robot{n}": drive.between(4 * n, 4 * n + 20, Scan) for n in range(10)}  # at once, in different places
    poses = {name: network.listen(topics.POSE._replace(name=f"{name}/{topics.POSE.name}")) for name in robots}
    nodes = [network.start("tracker", namespace=f"/{name}", site_topic=shared_site, reliable=True) for name in robots]
    for node in nodes:
        network.until(lambda node=node: "using the site" in node.output)
    for turn in zip(*robots.values(), strict=True):
        for name, scan in zip(robots, turn, strict=True):
            network.send([scan], f"{name}/")

    site, errors = read_site(office / "site.csiloc"), []
    for name, scans in robots.items():
        alone = make_tracker(site)
        for scan in scans:
            alone.update(scan)
        pose = network.until_stamp(poses[name], scans[-1].t)
        np.testing.assert_allclose(to_estimate(pose).xy, alone.estimate(scans[-1].t).xy, atol=1e-6)
        errors.append(drive.error(pose))
    assert np.mean(errors) < 3.0


def test_each_node_is_killed_and_restarted_while_the_rest_carry_on(network, office, drive):
    parameters = {
        "fingerprint_map": {"site": office / "site.csiloc"},
        "static_positioning": {},
        "tracker": {},
        "rssi_ingest": {"source": "log", "log": office / "runs/drive/rssi.csv", "rate": 20, "loop": True},
    }
    outputs = {"tracker": network.listen(topics.POSE), "static_positioning": network.listen(topics.FIX)}
    nodes = {name: network.start(name, **values) for name, values in parameters.items()}

    def goes_on(*names):
        for name in names:
            outputs[name].clear()
        network.until(lambda: all(len(outputs[name]) >= 20 for name in names))
        assert all(np.median([drive.error(pose) for pose in outputs[name]]) < 4.0 for name in names)

    goes_on(*outputs)
    for name, values in parameters.items():
        nodes[name].process.kill()
        nodes[name].process.wait()
        if name != "rssi_ingest":
            goes_on(*outputs.keys() - {name})
        nodes[name] = node = network.start(name, **values)
        network.until(lambda node=node, name=name: name == "rssi_ingest" or "site" in node.output)
        goes_on(*outputs)
    assert nodes["tracker"].output.count("using the site") == 1
    assert [node.interrupt() for node in nodes.values()] == [0] * 4


class Machine:
    """Network and mount namespaces that last as long as one process. DDS has its defaults in them."""

    def __init__(self, network):
        self._network = network
        holder = network.spawn(["unshare", "--net", "--mount", "--ipc", "sh", "-c", "echo up; exec sleep infinity"])
        network.until(lambda: "up" in holder.output)
        self.pid = holder.process.pid
        self.shell("ip link set lo up; mount -t tmpfs none /dev/shm")

    def _inside(self, command):
        settings = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE", "ROS_LOCALHOST_ONLY")
        env = ["env", *(f"--unset={name}" for name in settings), "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET"]
        return ["nsenter", f"--target={self.pid}", "--net", "--mount", "--ipc", *env, *map(str, command)]

    def shell(self, script, *arguments):
        subprocess.run(self._inside(["sh", "-ec", script, "sh", *arguments]), check=True)

    def spawn(self, *command):
        return self._network.spawn(self._inside(command))


@pytest.fixture
def two_machines(network):
    if os.geteuid() or not all(map(shutil.which, ("ip", "unshare", "nsenter"))):
        pytest.skip("making network namespaces needs root, iproute2 and util-linux")
    trial = ["unshare", "--net", "--mount", "--ipc", "ip", "link", "add", "type", "veth"]
    if (refusal := subprocess.run(trial, capture_output=True, text=True)).returncode:
        pytest.skip(f"cannot make network namespaces here: {refusal.stderr.strip()}")
    machines = Machine(network), Machine(network)
    machines[0].shell("ip link add cable type veth peer name cable netns $1", machines[1].pid)
    for number, machine in enumerate(machines, 1):
        machine.shell(
            f"ip addr add 192.0.2.{number}/24 dev cable; ip link set cable up; ip route add default dev cable"
        )
    return machines


def test_the_mall_crosses_a_cable_to_a_tracker_that_cannot_see_its_file(real_data, two_machines, network, tmp_path):
    mall, site = real_data.resolve() / "mall", tmp_path / "server/mall.csiloc"
    subprocess.run([*CSILOC, "build", mall / "survey.csv.gz", "--map", mall / "map.yaml", "-o", site], check=True)
    server, robot = two_machines
    robot.shell('mount -t tmpfs none "$1"; test ! -e "$2"', site.parent, site)
    server.spawn(*node_command("fingerprint_map", {"site": str(site)}))
    tracker = robot.spawn(*node_command("tracker", {"reliable": True}))
    printer = server.spawn(sys.executable, "-c", PRINT_POSES)
    network.until(lambda: "using the site" in tracker.output)

    walk = Path(mall, "runs/walk02")
    measurements, alone = read_logs([walk]), make_tracker(read_site(site))
    robot.spawn(*CSILOC, "play", walk, "--rate", 10)

    def track():
        lines = [line.split()[1:] for line in printer.output.split("\n")[:-1] if line.startswith("pose")]
        return np.array(lines, float).reshape(-1, 3)

    for measurement in measurements:
        alone.update(measurement)
    network.until(lambda: (track()[:, 0] >= measurements[-1].t - 0.06).any())
    printer.process.kill()
    t, xy = track()[:, 0], track()[:, 1:]
    assert np.linalg.norm(xy[-1] - alone.estimate(t[-1]).xy) < 2.0
    assert np.linalg.norm(xy - read_truth(mall / "truth/walk02.csv").at(t), axis=1).mean() < 10.0
