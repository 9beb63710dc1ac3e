"""Posture and gait with each person left out in turn, and a foot's path.

CSILOC_DATA=FOLDER python -m bench.body [--fit]

--fit also rewrites the weights that the package ships. Activities are judged from 2.5 s after each change or gap.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

import csiloc_ros as csiloc
from bench.sites import folder_of, on_all_cores
from bench.tables import print_table
from csiloc_ros.body import wearer
from csiloc_ros.body.wearer import GAITS, Wearer, activity_of, follow_body, instants

POSTURES = ("lying", "sitting", "standing")
_SETTLING = 2.5  # s


def logs_of(person: Path) -> dict[str, list]:
    return {file.name.split(".")[0]: csiloc.read_logs([file]) for file in sorted(person.glob("*.csv.gz"))}


def examples(person: Path) -> list[tuple[str, dict]]:
    """The true activity, and the motion of each part, twice a second."""
    logs, worn = logs_of(person), Wearer({})
    truth = np.genfromtxt(person / "truth.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    stamps = np.array([each.t for each in logs["thigh"]])
    starts = np.sort(np.r_[truth["t"], stamps[1:][np.diff(stamps) > 0.5]])
    return [
        (str(truth["activity"][np.searchsorted(truth["t"], t, "right") - 1]), worn.motions(t))
        for number, t in enumerate(instants(worn, logs))
        if number % 2 and t - starts[np.searchsorted(starts, t, "right") - 1] >= _SETTLING
    ]


def fit(people: dict[Path, list]) -> dict[str, np.ndarray]:
    """Each set of people and each gait counts the same."""
    weights = {}
    for part in ("thigh", "trunk"):
        rows = [
            (GAITS.index(a), m[part].gait, p.parent.name)
            for p, own in people.items()
            for a, m in own
            if a in GAITS and part in m
        ]
        gait, features, group = map(np.array, zip(*rows, strict=True))
        _, cell, count = np.unique(np.char.add(group, gait.astype(str)), return_inverse=True, return_counts=True)
        mean, spread = features.mean(axis=0), features.std(axis=0)
        model = LogisticRegression(C=20, max_iter=1000).fit((features - mean) / spread, gait, 1 / count[cell])
        weights[part] = np.c_[model.coef_ / spread, model.intercept_ - model.coef_ @ (mean / spread)].round(3)
    return weights


def recalls(pairs: list[tuple[str, str]], has_trunk: bool) -> list[float]:
    true, said = np.array([[each if has_trunk or each != "lying" else "sitting" for each in pair] for pair in pairs]).T
    recall = {name: np.mean(said[true == name] == name) for name in (*POSTURES, *GAITS) if name in true}
    means = [np.mean([recall[name] for name in kind if name in recall]) for kind in (POSTURES, GAITS)]
    return [*means, *(recall[name] for name in GAITS)]


def path_error(person: Path) -> float:
    """In per cent of the distance walked, with the path laid on the truth by its start and one turn."""
    states, truth = follow_body(logs_of(person)), csiloc.read_truth(person / "truth.csv")
    ours = np.interp(truth.t, [each.t for each in states], [complex(each.x, each.y) for each in states])
    ours, true = ours - ours[0], (truth.xy - truth.xy[0]) @ [1, 1j]
    return 100 * abs(ours * np.exp(1j * np.angle(np.vdot(ours, true))) - true).mean() / abs(np.diff(true[::5])).sum()


def main() -> None:
    folders = sorted(folder_of("body").glob("*thigh/*"))
    people = dict(zip(folders, on_all_cores(examples, [(each,) for each in folders]), strict=True))
    if "--fit" in sys.argv:
        rows = {part: weights.tolist() for part, weights in fit(people).items()}
        Path(wearer.__file__).with_name("gaits.json").write_text(json.dumps(rows).replace("], ", "],\n ") + "\n")
    without = {person: fit({other: own for other, own in people.items() if other != person}) for person in people}
    table = []
    for name, parts in ("trunk-thigh", ("trunk", "thigh")), ("trunk-thigh", ("thigh",)), ("thigh", ("thigh",)):
        ours = [person for person in people if person.parent.name == name]
        pairs = [
            (a, activity_of({k: m[k] for k in parts}, without[p])[0])
            for p in ours
            for a, m in people[p]
            if a != "other"
        ]
        table.append([name, " and ".join(parts), *recalls(pairs, "trunk" in parts)])
    print_table(["People", "Sensors", "Posture", "Movement", *GAITS], table)
    errors = on_all_cores(path_error, [(each,) for each in sorted(folder_of("body").glob("foot/*"))])
    print(f"\nA foot's path: median {np.median(errors):.2f}%, worst {max(errors):.2f}% of the distance walked")


if __name__ == "__main__":
    main()
