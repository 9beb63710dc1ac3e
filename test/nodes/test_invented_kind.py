"""A kind that the package does not know goes from a table to a bag, is played, and is recorded.

Run as a program, this file is `csiloc` or the recorder with that one line more in the table.
"""

import sys
from dataclasses import dataclass

import pytest

import csiloc_ros as csiloc
from csiloc_ros.cli.main import main
from csiloc_ros.kinds import KINDS, Kind
from csiloc_ros.messages import Codec, from_stamp, make_header
from csiloc_ros.nodes.running.main import main as run_node
from csiloc_ros.nodes.running.processes import node_command


@dataclass(frozen=True)
class Depth:
    t: float
    water_pressure: float


def _fields(make, depths, frame):
    return ({"header": make_header(make, each.t, frame), "fluid_pressure": each.water_pressure} for each in depths)


def _decode(message):
    return [Depth(from_stamp(message.header.stamp), message.fluid_pressure)]


# The barometer has the same type of message, and must not take these.
DEPTH = Kind(Depth, "depth", codec=Codec("depth", "sensor_msgs/msg/FluidPressure", _fields, _decode))


@pytest.fixture
def invented():
    KINDS.append(DEPTH)
    yield
    KINDS.remove(DEPTH)


def test_an_invented_kind_is_converted_played_and_recorded(network, invented, tmp_path):
    depths = [Depth(100.0, 110_000.5), Depth(100.25, 111_000.0)]
    fix, bag = csiloc.SatelliteFix(100.25, 47.0, 8.0, 3.0), tmp_path / "run.mcap"
    csiloc.write_log(tmp_path / "run/depth.csv", depths)
    csiloc.write_log(tmp_path / "run/satellites.csv", [fix])
    assert main(["convert", str(tmp_path / "run"), "-o", str(bag)]) == 0
    assert csiloc.read_logs([bag]) == (log := [depths[0], fix, depths[1]])

    parameters = {"poses": "odometry", "output": str(tmp_path / "drives"), "reliable": True}
    command = node_command("survey_recorder", parameters, ["-r", f"__ns:={network.namespace}"])
    recorder = network.spawn([sys.executable, __file__, *command[command.index("survey_recorder") :]])
    status = network.diagnostics("survey_recorder")
    network.spawn([sys.executable, __file__, "play", bag, "--namespace", network.namespace])
    network.until(lambda: (status().get("saved depth"), status().get("saved satellites")) == ("2", "1"))
    assert recorder.interrupt() == 0
    assert csiloc.read_drive(*(tmp_path / "drives").iterdir()).log == log


if __name__ == "__main__":
    KINDS.append(DEPTH)
    sys.exit(main(sys.argv[1:]) if sys.argv[1] == "play" else run_node(sys.argv.pop(1)))
