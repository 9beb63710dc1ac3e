"""Real nodes as separate processes, on loopback, each test in a namespace of its own."""

import itertools
import math
import signal
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

from csiloc_ros.nodes.running.processes import has_ros, node_command, running

PATIENCE = 60  # s; only a failing test waits this long
_numbers = itertools.count()


class Drive:
    def __init__(self, measurements, truth):
        self.measurements, self.truth, self.start = measurements, truth, measurements[0].t

    def between(self, first, last, kind=object):
        """In seconds from the start."""
        return [each for each in self.measurements if first <= each.t - self.start < last and isinstance(each, kind)]

    def error(self, pose):
        from csiloc_ros.nodes.support.geometry import to_estimate

        estimate = to_estimate(pose)
        return math.dist(estimate.xy, self.truth.at(np.array(estimate.t)))


class Child:
    def __init__(self, process, output):
        self.process, self._output = process, output

    @property
    def output(self):
        return self._output.read_text()

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE)


class Network:
    """Starts processes, and has a node of its own to talk to them."""

    def __init__(self, stack, folder):
        import rclpy

        from csiloc_ros.nodes.support.base import executing

        self.namespace = f"/test{next(_numbers)}"
        self.node = rclpy.create_node("probe", namespace=self.namespace)
        self.children = []
        self._publishers = {}
        self._stack, self._folder, self._executor = stack, folder, stack.enter_context(executing(self.node))

    def start(self, name, *, site_topic="csiloc/site", namespace="", **parameters):
        values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
        remappings = ["-r", f"__ns:={self.namespace}{namespace}", "-r", f"csiloc/site:={site_topic}"]
        return self.spawn(node_command(name, values, remappings))

    def start_tracker(self, site_topic, *inputs, **parameters):
        """One that has its site, and is ready for scans, odometry and whatever is published on `inputs`."""
        from csiloc_ros.nodes.support import topics

        tracker = self.start("tracker", site_topic=site_topic, reliable=True, **parameters)
        self.connect("tracker", topics.RSSI, topics.ODOM, *inputs)
        self.until(lambda: "using the site" in tracker.output)
        return tracker

    def connect(self, name, *topics):
        """Return once the node hears these topics, and knows of every subscription so far."""
        from csiloc_ros.nodes.support.handshake import Handshake

        for topic in topics:
            self.publisher(topic)
        handshake = Handshake(self.node)
        self.until(lambda: handshake.all_answered([f"{self.namespace}/{name}"]))

    def send(self, measurements, prefix=""):
        from csiloc_ros.nodes.support.streams import STREAMS

        for measurement in measurements:
            topic, encode, _ = STREAMS[type(measurement)]
            for message in encode([measurement], "base_link"):
                self.publisher(topic._replace(name=prefix + topic.name)).publish(message)

    def tick(self, t):
        from csiloc_ros.nodes.support import topics
        from csiloc_ros.nodes.support.geometry import to_stamp

        self.publisher(topics.CLOCK).publish(topics.CLOCK.type(clock=to_stamp(t)))

    def until_stamp(self, messages, t):
        """The newest message, once it is no older than the tracker's `publish_period` before `t`."""
        from csiloc_ros.nodes.support.geometry import from_stamp

        self.until(lambda: messages and -0.06 <= from_stamp(messages[-1].header.stamp) - t < 1)
        return messages[-1]

    def diagnostics(self, name):
        """A function for the node's newest level, message and values."""
        from csiloc_ros.nodes.support import topics

        arrays, wanted = self.listen(topics.DIAGNOSTICS), f"csiloc: {self.namespace}/{name}"

        def own():
            return [status for array in arrays for status in array.status if status.name == wanted]

        def newest():
            status = own()[-1]
            return {"level": ord(status.level), "message": status.message} | {v.key: v.value for v in status.values}

        self.until(own)
        return newest

    def csiloc(self, *arguments):
        return self.spawn([sys.executable, "-m", "csiloc_ros", *map(str, arguments), "--namespace", self.namespace])

    def spawn(self, command):
        output = self._folder / f"output{len(self.children)}.txt"
        with output.open("w") as stream:
            self.children.append(
                Child(self._stack.enter_context(running(command, stdout=stream, stderr=stream)), output)
            )
        return self.children[-1]

    def listen(self, topic):
        from rclpy.qos import QoSProfile

        messages = []
        qos = QoSProfile(depth=2000, durability=topic.qos.durability)
        self.node.create_subscription(topic.type, topic.name, messages.append, qos)
        return messages

    def publisher(self, topic, subscribers=1):
        if topic.name not in self._publishers:
            self._publishers[topic.name] = self.node.create_publisher(topic.type, topic.name, topic.qos)
        publisher = self._publishers[topic.name]
        self.until(lambda: publisher.get_subscription_count() >= subscribers)
        return publisher

    def call(self, service, name, **fields):
        """The request is repeated, for a server cannot answer before it has discovered the client."""
        client = self.node.create_client(service, name)
        futures = []
        self.until(client.service_is_ready)
        self.until(
            lambda: any(future.done() for future in futures),
            repeating=lambda: futures.append(client.call_async(service.Request(**fields))),
            period=5.0,
        )
        return next(future.result() for future in futures if future.done())

    def until(self, condition, repeating=lambda: None, period=0.2):
        start, repeated = time.monotonic(), -period
        while not condition():
            waited = time.monotonic() - start
            crashed = any(each.process.poll() == 1 and "Traceback" in each.output for each in self.children)
            if crashed or waited > PATIENCE:
                pytest.fail("it never happened; the output was:\n" + "".join(each.output for each in self.children))
            if waited - repeated >= period:
                repeated = waited
                repeating()
            self._executor.spin_once(timeout_sec=0.02)


@pytest.fixture(scope="module")
def ros():
    if not has_ros():
        pytest.skip("needs ROS 2: use ./run pytest")
    from csiloc_ros.nodes.running.isolation import private_network
    from csiloc_ros.nodes.support.base import ros_session

    with private_network(), ros_session():
        yield


@contextmanager
def _network(folder):
    with ExitStack() as stack:
        network = Network(stack, folder)
        yield network
        for child in network.children:  # all at once, rather than one after the other
            child.process.terminate()
    for child in network.children:
        assert "Traceback" not in child.output, child.output


@pytest.fixture
def network(ros, tmp_path):
    with _network(tmp_path) as network:
        yield network


@pytest.fixture(scope="module")
def shared_network(ros, tmp_path_factory):
    """For nodes that serve all the tests of a module."""
    with _network(tmp_path_factory.mktemp("shared")) as network:
        yield network


@pytest.fixture(scope="module")
def shared_site(shared_network, office):
    """The topic of one map node that serves the office."""
    shared_network.start("fingerprint_map", site=office / "site.csiloc")
    return f"{shared_network.namespace}/csiloc/site"


@pytest.fixture(scope="session")
def drive(office):
    """The scans and odometry of the drive through the office, and its truth."""
    from csiloc_ros.formats.logs import read_logs
    from csiloc_ros.formats.tables.estimates import read_truth

    logs = [office / "runs/drive/rssi.csv", office / "runs/drive/odom.csv"]
    return Drive(read_logs(logs), read_truth(office / "truth/drive.csv"))


@pytest.fixture(scope="session")
def office(tmp_path_factory):
    """A simulated site folder, with its RSSI survey, floor plan and anchors fitted as site.csiloc."""
    from csiloc_ros.formats.plans.map_yaml import read_map
    from csiloc_ros.formats.site_file import write_site
    from csiloc_ros.formats.surveys import read_survey
    from csiloc_ros.formats.tables.anchors import read_anchors
    from csiloc_ros.mapping.fitting import fit_site
    from csiloc_ros.simulation.office import write_site_folder

    folder = tmp_path_factory.mktemp("office")
    write_site_folder(folder, seed=0)
    site = fit_site(
        read_survey([folder / "survey.csv.gz"]), read_map(folder / "map.yaml"), read_anchors(folder / "anchors.csv")
    )
    write_site(folder / "site.csiloc", site)
    return folder
