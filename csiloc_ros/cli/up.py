"""`csiloc up`: the nodes for a robot, or those for many targets, each in a process of its own."""

from __future__ import annotations

import argparse
import sys
import time
from contextlib import ExitStack

from csiloc_ros.cli.inputs import add_tags_option
from csiloc_ros.cli.options import add_parameters, parameters_from
from csiloc_ros.crowd.parameters import CrowdParameters, RosterParameters
from csiloc_ros.errors import CsilocError
from csiloc_ros.nodes.running.processes import (
    RADIOS,
    RECORD_LIMIT,
    everyday_recording,
    ingest_sources,
    node_command,
    remappings,
    require_ros,
    running,
)
from csiloc_ros.nodes.support.parameters import (
    LocalizerParameters,
    ReplayParameters,
    TargetTrackerParameters,
    TrackerParameters,
)
from csiloc_ros.nodes.support.stopping import stop_on_signals
from csiloc_ros.parameters import ParameterSet
from csiloc_ros.radios.network.parameters import HttpParameters, MqttParameters
from csiloc_ros.settings import Settings

_OF_TARGETS = (RosterParameters, MqttParameters, HttpParameters, CrowdParameters)
_Nodes = dict[str, tuple[str, dict[str, object]]]  # by name: the executable, and its parameters


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", nargs="?", metavar="SITE.csiloc", help="made by `csiloc build`")
    parser.add_argument("--site-topic", metavar="TOPIC", help="of a map node to share, such as /csiloc/site")
    parser.add_argument("--map", metavar="MAP.yaml", help="a floor plan to use in place of the site's own")
    for radio in RADIOS:
        parser.add_argument(f"--{radio}-source", default="", metavar="SOURCE", help=f"start {radio}_ingest with it")
    parser.add_argument("--log", default="", help="to play: for --targets, for the source `log`, or else as RSSI")
    parser.add_argument("--record", metavar="DIR", help="keep the runs as drives, for csiloc build")
    parser.add_argument("--record-limit", type=float, default=RECORD_LIMIT, metavar="MB", help="(default: %(default)g)")
    parser.add_argument("--own-tf", action="store_true", help="the robot has tf and tf_static within its namespace")
    parser.add_argument("--odom-topic", metavar="TOPIC", help="in place of odom")
    parser.add_argument("--imu-topic", metavar="TOPIC", help="in place of imu and imu/data")
    parser.add_argument("--sim-time", action="store_true", help="follow /clock")
    parser.add_argument("--params-file", metavar="FILE.yaml", help="ROS parameters; the options here win over them")
    add_namespace_option(parser)
    for parameters in (*_OF_TARGETS, Settings, LocalizerParameters, TrackerParameters, ReplayParameters):
        add_parameters(parser, parameters, omit=("tags",))
    add_tags_option(parser)


def add_namespace_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", help="of every topic but /tf and /clock")


def namespace_arguments(options: argparse.Namespace) -> list[str]:
    return ["-r", f"__ns:=/{options.namespace.strip('/')}"]


def run(options: argparse.Namespace) -> int:
    has_targets = bool(_given(options, *_OF_TARGETS))
    only_records = has_targets and options.record
    if not options.site and (options.map or not (options.site_topic or only_records)):
        raise CsilocError("give a site file, or --site-topic without --map to share another map node's")
    wanted = _map_node(options) | (_target_nodes if has_targets else _robot_nodes)(options)
    require_ros()
    arguments = namespace_arguments(options) + (["--params-file", options.params_file] if options.params_file else [])
    for old, new in remappings(options.own_tf, options.site_topic, options.odom_topic, options.imu_topic):
        arguments += ["-r", f"{old}:={new}"]
    common = {"use_sim_time": True} if options.sim_time else {}
    commands = {
        name: node_command(node, common | values, arguments + ["-r", f"__node:={name}"] * (name != node))
        for name, (node, values) in wanted.items()
    }
    with stop_on_signals() as stop, ExitStack() as stack:
        nodes = {name: stack.enter_context(running(command)) for name, command in commands.items()}
        while not stop.requested:
            for name, node in nodes.items():
                if node.poll() is not None and not stop.requested:
                    print(f"csiloc: {name} ended with status {node.returncode}; stopping the rest", file=sys.stderr)
                    return node.returncode if node.returncode >= 0 else 1
            time.sleep(0.1)
    return 0


def _given(options: argparse.Namespace, *sets: type[ParameterSet]) -> dict[str, object]:
    return {
        name: value for each in sets for name, value in vars(parameters_from(options, each)).items() if name in options
    }


def _map_node(options: argparse.Namespace) -> _Nodes:
    site = {"site": options.site} | ({"map_yaml": options.map} if options.map else {})
    if "global_frame_id" in options:
        site["global_frame_id"] = options.global_frame_id
    return {"fingerprint_map": ("fingerprint_map", site)} if options.site else {}


def _robot_nodes(options: argparse.Namespace) -> _Nodes:
    localizer = _given(options, Settings, LocalizerParameters)
    # --method names the tracker, so the static node runs the locator that feeds it.
    static = {name: value for name, value in localizer.items() if name not in ("method", "locator")}
    if localizer.get("locator"):
        static["method"] = localizer["locator"]
    nodes = {"static_positioning": static, "tracker": localizer | _given(options, TrackerParameters)}
    if options.record:
        recording = everyday_recording(options.record, options.record_limit)
        shared = ("reliable", "global_frame_id", "base_frame_id")
        nodes["survey_recorder"] = recording | {k: v for k, v in nodes["tracker"].items() if k in shared}
    sources = {radio: getattr(options, f"{radio}_source") for radio in RADIOS}
    for name, source in ingest_sources(sources, options.log).items():
        nodes[name] = {"source": source} | _playing(options)
    return {name: (name, values) for name, values in nodes.items()}


def _target_nodes(options: argparse.Namespace) -> _Nodes:
    """With --share, that one tracker; otherwise one for each of --shares."""
    if any(getattr(options, f"{radio}_source") for radio in RADIOS):
        raise CsilocError("a robot's radios and many targets each need a `csiloc up` of their own")
    nodes: _Nodes = {}
    if ingest := _given(options, RosterParameters, MqttParameters, HttpParameters) | _playing(options):
        if not (options.log or options.params_file or "mqtt" in options or "http" in options):
            raise CsilocError("say where the targets are heard, with --mqtt HOST:PORT, --http PORT or --log LOG")
        if not (options.log or options.params_file or "targets" in options):
            raise CsilocError("say whom to follow, with --targets A,B, or --targets all for everyone who is heard")
        recording = {"record": options.record, "record_limit": options.record_limit} if options.record else {}
        nodes["target_ingest"] = "target_ingest", ingest | recording
    elif options.record:
        raise CsilocError("--record keeps what arrives, so it needs --mqtt or --http")
    if options.site or options.site_topic:
        shares = parameters_from(options, CrowdParameters).shares
        own = [options.share] if "share" in options else range(shares)
        for share in own:
            values = _given(options, Settings, CrowdParameters, TargetTrackerParameters)
            name = f"target_tracker_{share}" if shares > 1 else "target_tracker"
            nodes[name] = "target_tracker", values | ({"share": share} if shares > 1 else {})
        if options.log:
            nodes["target_ingest"][1].setdefault("subscribers", len(own))
    return nodes


def _playing(options: argparse.Namespace) -> dict[str, object]:
    return {"log": options.log} | _given(options, ReplayParameters) if options.log else {}
