"""`csiloc up`: the map node, the static locator, the tracker and any ingest nodes, each in a process of its own."""

from __future__ import annotations

import argparse
import sys
import time
from contextlib import ExitStack

from csiloc_ros.cli.options import add_parameters, parameters_from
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
from csiloc_ros.nodes.support.parameters import LocalizerParameters, TrackerParameters
from csiloc_ros.nodes.support.stopping import stop_on_signals
from csiloc_ros.parameters import ParameterSet
from csiloc_ros.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", nargs="?", metavar="SITE.csiloc", help="made by `csiloc build`")
    parser.add_argument("--site-topic", metavar="TOPIC", help="of a map node to share, such as /csiloc/site")
    parser.add_argument("--map", metavar="MAP.yaml", help="a floor plan to use in place of the site's own")
    for radio in RADIOS:
        parser.add_argument(f"--{radio}-source", default="", metavar="SOURCE", help=f"start {radio}_ingest with it")
    parser.add_argument("--log", default="", help="what the source `log` plays; by itself, it means --rssi-source log")
    parser.add_argument("--record", metavar="DIR", help="keep the runs as drives, for csiloc build")
    parser.add_argument("--record-limit", type=float, default=RECORD_LIMIT, metavar="MB", help="(default: %(default)g)")
    parser.add_argument("--own-tf", action="store_true", help="the robot has tf and tf_static within its namespace")
    parser.add_argument("--odom-topic", metavar="TOPIC", help="in place of odom")
    parser.add_argument("--imu-topic", metavar="TOPIC", help="in place of imu and imu/data")
    parser.add_argument("--sim-time", action="store_true", help="follow /clock")
    parser.add_argument("--params-file", metavar="FILE.yaml", help="ROS parameters; the options here win over them")
    add_namespace_option(parser)
    for parameters in (Settings, LocalizerParameters, TrackerParameters):
        add_parameters(parser, parameters)


def add_namespace_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", help="of every topic but /tf and /clock")


def namespace_arguments(options: argparse.Namespace) -> list[str]:
    return ["-r", f"__ns:=/{options.namespace.strip('/')}"]


def run(options: argparse.Namespace) -> int:
    if not options.site and (options.map or not options.site_topic):
        raise CsilocError("give a site file, or --site-topic without --map to share another map node's")
    require_ros()
    arguments = namespace_arguments(options) + (["--params-file", options.params_file] if options.params_file else [])
    for old, new in remappings(options.own_tf, options.site_topic, options.odom_topic, options.imu_topic):
        arguments += ["-r", f"{old}:={new}"]
    commands = {name: node_command(name, values, arguments) for name, values in _node_parameters(options).items()}
    with stop_on_signals() as stop, ExitStack() as stack:
        nodes = {name: stack.enter_context(running(command)) for name, command in commands.items()}
        while not stop.requested:
            for name, node in nodes.items():
                if node.poll() is not None and not stop.requested:
                    print(f"csiloc: {name} ended with status {node.returncode}; stopping the rest", file=sys.stderr)
                    return node.returncode if node.returncode >= 0 else 1
            time.sleep(0.1)
    return 0


def _node_parameters(options: argparse.Namespace) -> dict[str, dict[str, object]]:
    def given(parameters: type[ParameterSet]) -> dict[str, object]:
        return {name: value for name, value in vars(parameters_from(options, parameters)).items() if name in options}

    common: dict[str, object] = {"use_sim_time": True} if options.sim_time else {}
    localizer = common | given(Settings) | given(LocalizerParameters)
    site = common | {"site": options.site} | ({"map_yaml": options.map} if options.map else {})
    if "global_frame_id" in options:
        site["global_frame_id"] = options.global_frame_id
    # --method names the tracker, so the static node runs the locator that feeds it.
    static = {name: value for name, value in localizer.items() if name not in ("method", "locator")}
    if localizer.get("locator"):
        static["method"] = localizer["locator"]
    nodes = {"static_positioning": static, "tracker": localizer | given(TrackerParameters)}
    if options.site:
        nodes["fingerprint_map"] = site
    if options.record:
        recording = everyday_recording(options.record, options.record_limit)
        shared = ("reliable", "global_frame_id", "base_frame_id")
        nodes["survey_recorder"] = common | recording | {k: v for k, v in nodes["tracker"].items() if k in shared}
    sources = {radio: getattr(options, f"{radio}_source") for radio in RADIOS}
    for name, source in ingest_sources(sources, options.log).items():
        nodes[name] = common | {"source": source} | ({"log": options.log} if options.log else {})
    return nodes
