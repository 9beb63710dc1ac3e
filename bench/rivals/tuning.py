"""The rival's error on each real site, at the setting that suits the site's own runs best.

CSILOC_DATA=FOLDER python -m bench.rivals.tuning [SITE...]
"""

from __future__ import annotations

import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

import csiloc_ros as csiloc
from bench.rivals import bearings, fingerprints, ranges
from bench.rivals.common import instants
from bench.sites import Run, folder_of, runs_of, site_names, unfitted
from bench.tables import print_table

_KEPT = Path(__file__).parents[2] / ".run/rivals"


def rival_error(name: str, every: int = 1) -> float:
    """The mean error on `every` so many of the site's runs."""
    return tuned(name, every)[0]


def tuned(name: str, every: int = 1) -> tuple[float, dict[str, Any]]:
    """The least mean error and its setting. Kept in .run/rivals until the site's files or the rivals' code change."""
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parent.glob("*.py")) + sorted(filter(Path.is_file, folder_of(name).rglob("*"))):
        digest.update(file.read_bytes())
    if not (kept := _KEPT / f"{name}.{every}.{digest.hexdigest()[:16]}.json").exists():
        best = _search(name, runs_of(name)[::every])
        _KEPT.mkdir(parents=True, exist_ok=True)
        for old in _KEPT.glob(f"{name}.{every}.*.json"):
            old.unlink(missing_ok=True)
        kept.write_text(json.dumps(best))
    return tuple(json.loads(kept.read_text()))


def _search(name: str, runs: list[Run]) -> tuple[float, dict[str, Any]]:
    site, truths = unfitted(name), [run.truth.at(instants(run)) @ (1, 1j) for run in runs]
    # Moving runs are pooled, and each standing capture counts the same.
    weights = np.concatenate([np.full(len(each), 1 / len(each) if runs[0].is_static else 1) for each in truths])
    truth, results = np.concatenate(truths)[:, None], []
    has_bearings = any(isinstance(each, csiloc.Bearing) for each in runs[0].radio)
    for trial in (bearings if has_bearings else fingerprints if site.survey.parts else ranges).trials(site, runs):
        errors = np.average(abs(np.concatenate(trial.places) - truth), axis=0, weights=weights)
        best = np.nanargmin(errors)  # a filter may diverge at a setting that does not suit it
        results.append((float(errors[best]), trial.settings[best]))
    return min(results, key=lambda each: each[0])


def _cells(name: str) -> list[str]:
    error, setting = tuned(name)
    return [name, f"{error:#.3g}", ", ".join(f"{key} {value}" for key, value in setting.items())]


if __name__ == "__main__":
    print_table(["Site", "Rival (m)", "Setting"], map(_cells, sys.argv[1:] or site_names()))
