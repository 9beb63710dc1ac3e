"""Every failure of a sensor, at the sites that have it.

CSILOC_DATA=FOLDER python -m bench.health [SITE...]
"""

from __future__ import annotations

import sys

from bench.failures import FAILURES, LEFT_OUT
from bench.scoring import score
from bench.sites import on_all_cores, runs_of
from bench.tables import print_table

_SITES = ("robot-corridor", "robot-loop", "uwb-lawn", "uwb-labyrinth", "tdoa-robot", "ftm-office", "laser-lab")
_FEW_RUNS = 3


def row(name: str) -> list[str]:
    every, cells = -(-len(runs_of(name)) // _FEW_RUNS), [name]
    for case in ("", *FAILURES):
        if case and not any(isinstance(each, FAILURES[case].records) for each in runs_of(name)[0].log):
            cells.append("")
            continue
        ours = score(name, FAILURES[case], every=every) if case else score(name, every=every)
        without = f" / {score(name, LEFT_OUT[case], every=every).mean:.2g}" if case in LEFT_OUT else ""
        misleads = ours.inside < 0.85 or ours.misled > 0.02
        cells.append(f"{ours.mean:.2g}{without}" + f" ({ours.inside:.0%}, {ours.misled:.0%})" * misleads)
    return cells


if __name__ == "__main__":
    print_table(["Site", "clean", *FAILURES], on_all_cores(row, [(name,) for name in sys.argv[1:] or _SITES]))
