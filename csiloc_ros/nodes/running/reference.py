"""The parameter tables of docs/ros.md. `python -m csiloc_ros.nodes.running.reference docs/ros.md` updates them."""

from __future__ import annotations

import json
import sys
from pathlib import Path

from csiloc_ros.crowd.parameters import CrowdParameters, RosterParameters
from csiloc_ros.nodes.running.main import NODES
from csiloc_ros.nodes.support import parameters
from csiloc_ros.parameters import Parameter, ParameterSet
from csiloc_ros.radios.ble import BleParameters
from csiloc_ros.radios.csi import CsiParameters
from csiloc_ros.radios.dwm1001 import Dwm1001Parameters
from csiloc_ros.radios.ftm import FtmParameters
from csiloc_ros.radios.monitor import MonitorParameters
from csiloc_ros.radios.network.parameters import HttpParameters, MqttParameters
from csiloc_ros.radios.scanners import WifiParameters
from csiloc_ros.radios.ublox import UbloxParameters
from csiloc_ros.settings import Settings

MARK = "<!-- The rest is written by: ./run python -m csiloc_ros.nodes.running.reference docs/ros.md -->\n"
SECTIONS: dict[tuple[str, ...], tuple[type[ParameterSet], ...]] = {
    ("rssi_ingest", "csi_ingest", "range_ingest", "bearing_ingest"): (parameters.IngestParameters,),
    ("rssi_ingest", "csi_ingest", "range_ingest", "bearing_ingest", "target_ingest"): (parameters.ReplayParameters,),
    ("rssi_ingest",): (WifiParameters, BleParameters, MonitorParameters),
    ("csi_ingest",): (CsiParameters,),
    ("range_ingest",): (FtmParameters, Dwm1001Parameters, parameters.RangeTopicParameters),
    ("bearing_ingest",): (UbloxParameters,),
    ("target_ingest",): (RosterParameters, MqttParameters, HttpParameters, parameters.TargetIngestParameters),
    ("fingerprint_map",): (parameters.MapParameters, parameters.ViewParameters),
    ("static_positioning", "tracker", "target_tracker"): (Settings,),
    ("static_positioning", "tracker"): (parameters.LocalizerParameters,),
    ("tracker",): (parameters.TrackerParameters,),
    ("target_tracker",): (CrowdParameters, parameters.TargetTrackerParameters),
    ("fingerprint_map", "tracker"): (parameters.LifecycleParameters,),
    ("survey_recorder",): (parameters.SurveyParameters,),
    ("simulator",): (parameters.SimulatorParameters,),
    tuple(NODES): (parameters.HealthParameters,),
}


def with_current_tables(page: str) -> str:
    lines = []
    for nodes, sets in SECTIONS.items():
        heading = "Every node" if nodes == tuple(NODES) else ", ".join(f"`{name}`" for name in nodes)
        lines += ["", f"### {heading}", "", "| Name | Default | Meaning |", "|---|---|---|"]
        lines += [_row(declared) for each in sets for declared in each.declared()]
    return page.partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


def _row(declared: Parameter) -> str:
    limits = "{:.10g}…{:.10g}".format(*declared.limits) if declared.limits else ""
    values = ", ".join(f"`{choice}`" for choice in declared.choices) or f"{limits} {declared.unit}".strip()
    meaning = f"{declared.meaning} ({values})" if values else declared.meaning
    return f"| `{declared.name}` | `{json.dumps(declared.default)}` | {meaning} |"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_current_tables(path.read_text("utf-8")), "utf-8")
