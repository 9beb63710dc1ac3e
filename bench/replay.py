"""Does a recording give the same answer through the nodes as offline?

    CSILOC_DATA=FOLDER ./run python -m bench.replay robot-corridor ble-hall csi-route

Each run of a site goes through `csiloc track`, and through `csiloc play` into `csiloc up`. Both tracks are judged at
the instants of bench.accuracy, and the mean errors over all runs are printed as one line of JSON per site.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from csiloc_ros.evaluation.errors import SETTLING_TIME, track_errors
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.tables.estimates import read_estimates, read_truth
from csiloc_ros.nodes.running.replay import replay
from csiloc_ros.nodes.support.streams import RADIO


def csiloc(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "csiloc_ros", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def build_site(folder: Path, scratch: Path) -> Path:
    given = {"--map": folder / "map.yaml", "--anchors": folder / "anchors.csv"}
    options = [word for flag, path in given.items() if path.exists() for word in (flag, path)]
    surveyed = sorted(folder.glob("survey.*")) or sorted(folder.glob("drives/*"))
    csiloc("build", *surveyed, *options, "-o", site := scratch / "site.csiloc")
    return site


def compare(folder: Path, rate: float, scratch: Path) -> dict[str, object]:
    site, output = build_site(folder, scratch), scratch / "track.csv"
    offline, on_nodes = [], []
    for run in sorted((folder / "runs").iterdir()):
        logs, truth = sorted(run.iterdir()), read_truth(folder / "truth" / f"{run.name}.csv")
        csiloc("track", site, *logs, "-o", output)
        track, (poses, _) = read_estimates(output), replay(site, logs, rate)
        start = next(each.t for each in read_logs(logs) if isinstance(each, RADIO)) + SETTLING_TIME
        offline.extend(track_errors(track, truth, start).distance)
        on_nodes.extend(track_errors(poses, truth, start).distance)
    means = {"track_mean_m": np.mean(offline), "nodes_mean_m": np.mean(on_nodes)}
    means["ratio"] = means["nodes_mean_m"] / means["track_mean_m"]
    return {"site": folder.name, "rate": rate, **{name: round(float(value), 4) for name, value in means.items()}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sites", nargs="+", help="site folders, or their names in $CSILOC_DATA")
    parser.add_argument("--rate", type=float, default=10.0, help="times real time (default: 10)")
    options = parser.parse_args()
    for name in options.sites:
        folder = Path(name) if Path(name).is_dir() else Path(os.environ.get("CSILOC_DATA", ""), name)
        if not (folder / "runs").is_dir():
            parser.error(f"{folder} has no runs/; set CSILOC_DATA to the folder of the sites")
        with tempfile.TemporaryDirectory() as scratch:
            print(json.dumps(compare(folder, options.rate, Path(scratch))), flush=True)


if __name__ == "__main__":
    main()
