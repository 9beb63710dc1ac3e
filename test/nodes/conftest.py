"""Real nodes as separate processes, on loopback, each test in a namespace of its own."""

import itertools
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from csiloc_ros.nodes.processes import has_ros, node_command, running

PATIENCE = 60  # s; only a failing test waits this long
_numbers = itertools.count()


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

        from csiloc_ros.nodes.base import executing

        self.namespace = f"/test{next(_numbers)}"
        self.node = rclpy.create_node("probe", namespace=self.namespace)
        self.children = []
        self._stack, self._folder, self._executor = stack, folder, stack.enter_context(executing(self.node))

    def start(self, name, **parameters):
        values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
        return self.spawn(node_command(name, values, ["-r", f"__ns:={self.namespace}"]))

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
        publisher = self.node.create_publisher(topic.type, topic.name, topic.qos)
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
            assert waited < PATIENCE, "timed out; the output was:\n" + "".join(each.output for each in self.children)
            if waited - repeated >= period:
                repeated = waited
                repeating()
            self._executor.spin_once(timeout_sec=0.02)


@pytest.fixture
def network(tmp_path):
    if not has_ros():
        pytest.skip("needs ROS 2: use ./run pytest")
    from csiloc_ros.nodes.base import ros_session
    from csiloc_ros.nodes.isolation import private_network

    with private_network(), ros_session(), ExitStack() as stack:
        network = Network(stack, tmp_path)
        yield network
    for child in network.children:
        assert "Traceback" not in child.output, child.output


@pytest.fixture(scope="session")
def office(tmp_path_factory):
    """A simulated site folder, with its RSSI survey and floor plan fitted as site.csiloc."""
    from csiloc_ros.formats.map_yaml import read_map
    from csiloc_ros.formats.site_file import write_site
    from csiloc_ros.formats.surveys import read_survey
    from csiloc_ros.positioning.fitting import fit_site
    from csiloc_ros.simulation.office import write_site_folder

    folder = tmp_path_factory.mktemp("office")
    write_site_folder(folder, seed=0)
    site = fit_site(read_survey([folder / "survey.csv.gz"]), read_map(folder / "map.yaml"))
    write_site(folder / "site.csiloc", site)
    return folder
