"""Posture and gait with each person left out in turn, and a foot's path: as recorded, and as by other sensors.

CSILOC_DATA=FOLDER python -m bench.body [--fit]

--fit also rewrites the weights that the package ships. Activities are judged from 2.5 s after each change or gap.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation
from sklearn.linear_model import LogisticRegression

import csiloc_ros as csiloc
from bench.sites import folder_of, on_all_cores
from bench.tables import print_table
from csiloc_ros.body import wearer
from csiloc_ros.body.foot import Foot
from csiloc_ros.body.segment import STILL
from csiloc_ros.body.wearer import GAITS, Belief, Wearer, activity_of, follow_body, instants

POSTURES = ("lying", "sitting", "standing")
_SETTLING = 2.5  # s


class Change(NamedTuple):
    """To a recording."""

    pace: float = 1.0
    hertz: float = 0.0  # at which it is sampled anew
    is_filtered: bool = False  # before that, as most sensors do
    most_g: float = np.inf
    most_degrees: float = np.inf  # a second
    bias: float = 0.0  # rad/s
    is_turned: bool = False
    slip: float = 0.0  # rad by which the sensor turns once the wearer has stood


AS_RECORDED = Change()
WORN = {
    "as recorded": AS_RECORDED,
    "turned": Change(is_turned=True),
    "slipped by 10°": Change(slip=np.radians(10)),
    "at 30 Hz": Change(hertz=30),
    "clipped at 2 g": Change(most_g=2),
    "25% slower": Change(pace=0.75),
    "25% faster": Change(pace=1.25),
}
ON_A_FOOT = {
    "as recorded": AS_RECORDED,
    "turned": Change(is_turned=True),
    "at 100 Hz": Change(hertz=100),
    "at 50 Hz": Change(hertz=50),
    "at 50 Hz, filtered": Change(hertz=50, is_filtered=True),
    "at 25 Hz, filtered": Change(hertz=25, is_filtered=True),
    "clipped at 2 g": Change(most_g=2),
    "clipped at 4 g and 500°/s": Change(most_g=4, most_degrees=500),
    "clipped at 250°/s": Change(most_degrees=250),
    "biased by 3°/s": Change(bias=0.05),
    "30% slower": Change(pace=0.7),
    "twice as fast": Change(pace=2),
}


def logs_of(person: Path, change: Change = AS_RECORDED) -> dict[str, list]:
    logs = {file.name.split(".")[0]: csiloc.read_logs([file]) for file in sorted(person.glob("*.csv.gz"))}
    return {part: changed(log, change, part == "foot") for part, log in logs.items()}


def changed(log: list[csiloc.Imu], change: Change, is_foot: bool) -> list[csiloc.Imu]:
    """At another pace, a foot's acceleration goes by its square; that of another part, by the pace itself."""
    t, values = (
        np.array([each.t for each in log]),
        np.array([each.acceleration + each.angular_velocity for each in log]),
    )
    hertz = 1 / np.median(np.diff(t))
    if change.pace != 1:
        gravity = _gravity_on_foot(log) if is_foot else uniform_filter1d(values[:, :3], round(2 * hertz), axis=0)
        force = gravity + (values[:, :3] - gravity) * change.pace ** (1 + is_foot)
        t, values = t / change.pace, np.c_[force, values[:, 3:] * change.pace]
    if change.hertz:
        values = uniform_filter1d(values, round(hertz / change.hertz) if change.is_filtered else 1, axis=0)
        anew = np.arange(t[0], t[-1], 1 / change.hertz)
        anew = anew[t[np.searchsorted(t, anew)] - anew < 0.1]
        t, values = anew, np.transpose([np.interp(anew, t, each) for each in values.T])
    if change.is_turned:
        values = Rotation.random(random_state=len(log)).apply(values.reshape(-1, 3)).reshape(-1, 6)
    axis = np.cross(values[0, :3], np.random.default_rng(len(log)).normal(size=3))
    slip, later = Rotation.from_rotvec(change.slip * axis / np.linalg.norm(axis)).as_matrix(), t > t[0] + STILL
    values[later] = (values[later].reshape(-1, 3) @ slip).reshape(-1, 6)
    most = np.repeat([change.most_g * 9.81, np.radians(change.most_degrees)], 3)
    rows = np.c_[t, (values + np.repeat([0, change.bias], 3)).clip(-most, most)].tolist()
    return [csiloc.Imu(row[0], tuple(row[1:4]), tuple(row[4:]), None) for row in rows]


def _gravity_on_foot(log: list[csiloc.Imu]) -> np.ndarray:
    foot = Foot()
    return 9.81 * np.array([foot.push(each) or foot.attitude[2] for each in log])


def examples(person: Path, change: Change = AS_RECORDED) -> list[tuple[float, str, dict]]:
    """Four times a second: the true activity, which is empty while it is not judged, and the motion of each part."""
    logs, worn = logs_of(person, change), Wearer({})
    truth = np.genfromtxt(person / "truth.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    stamps, changes = np.array([each.t for each in logs["thigh"]]), truth["t"] / change.pace
    starts = np.sort(np.r_[changes, stamps[1:][np.diff(stamps) > 0.5]])
    found = []
    for t in instants(worn, logs):
        is_settled = bool(t - starts[np.searchsorted(starts, t, "right") - 1] >= _SETTLING)
        found.append(
            (t, str(truth["activity"][np.searchsorted(changes, t, "right") - 1]) * is_settled, worn.motions(t))
        )
    return found


def fit(people: dict[Path, list]) -> dict[str, np.ndarray]:
    """Each set of people and each gait counts the same."""
    weights = {}
    for part in ("thigh", "trunk"):
        rows = [
            (GAITS.index(a), m[part].gait, p.parent.name)
            for p, own in people.items()
            for _, a, m in own[::4]
            if a in GAITS and part in m
        ]
        if not rows:
            continue
        gait, features, group = map(np.array, zip(*rows, strict=True))
        _, cell, count = np.unique(np.char.add(group, gait.astype(str)), return_inverse=True, return_counts=True)
        mean, spread = features.mean(axis=0), features.std(axis=0)
        model = LogisticRegression(C=20, max_iter=1000).fit((features - mean) / spread, gait, 1 / count[cell])
        weights[part] = np.c_[model.coef_ / spread, model.intercept_ - model.coef_ @ (mean / spread)].round(3)
    return weights


def answers(own: list, weights: dict[str, np.ndarray], parts: tuple[str, ...]) -> list[tuple[str, str]]:
    """The true activity and the answer, where it is judged."""
    belief = Belief()
    pairs = [
        (true, activity_of({part: motions[part] for part in parts}, weights, None, belief.at(t))[0])
        for t, true, motions in own
        if motions.keys() >= set(parts)
    ]
    return [pair for pair in pairs if pair[0] not in ("", "other")]


def recalls(pairs: list[tuple[str, str]], has_trunk: bool) -> list[float]:
    true, said = np.array([[each if has_trunk or each != "lying" else "sitting" for each in pair] for pair in pairs]).T
    recall = {name: np.mean(said[true == name] == name) for name in (*POSTURES, *GAITS) if name in true}
    means = [np.mean([recall[name] for name in kind if name in recall]) for kind in (POSTURES, GAITS)]
    return [*means, *(recall[name] for name in GAITS)]


def path_error(person: Path, change: Change = AS_RECORDED) -> float:
    """In per cent of the distance walked, with the path laid on the truth by its start and one turn."""
    states, truth = follow_body(logs_of(person, change)), csiloc.read_truth(person / "truth.csv")
    ours = np.interp(truth.t / change.pace, [each.t for each in states], [complex(each.x, each.y) for each in states])
    ours, true = ours - ours[0], (truth.xy - truth.xy[0]) @ [1, 1j]
    return 100 * abs(ours * np.exp(1j * np.angle(np.vdot(ours, true))) - true).mean() / abs(np.diff(true[::5])).sum()


def main() -> None:
    folders = sorted(folder_of("body").glob("*thigh/*"))
    jobs = [(person, change) for person in folders for change in WORN.values()]
    found = dict(zip(jobs, on_all_cores(examples, jobs), strict=True))
    people = {person: [row for change in WORN.values() for row in found[person, change]] for person in folders}
    if "--fit" in sys.argv:
        rows = {part: weights.tolist() for part, weights in fit(people).items()}
        Path(wearer.__file__).with_name("gaits.json").write_text(json.dumps(rows).replace("], ", "],\n ") + "\n")
    without = {person: fit({other: own for other, own in people.items() if other != person}) for person in people}
    table = []
    for name, parts in ("trunk-thigh", ("trunk", "thigh")), ("trunk-thigh", ("thigh",)), ("thigh", ("thigh",)):
        ours = [person for person in people if person.parent.name == name]
        foreign = dict.fromkeys(ours, fit({person: own for person, own in people.items() if person not in ours}))
        trials = [(label, change, without) for label, change in WORN.items()]
        trials += [("weights from the other set", AS_RECORDED, foreign)] * (len(parts) == 1)
        for label, change, weights in trials:
            pairs = [pair for person in ours for pair in answers(found[person, change], weights[person], parts)]
            table.append([name, " and ".join(parts), label, *recalls(pairs, "trunk" in parts)])
    print_table(["People", "Sensors", "Recording", "Posture", "Movement", *GAITS], table)
    feet = sorted(folder_of("body").glob("foot/*"))
    errors = on_all_cores(path_error, [(each, change) for change in ON_A_FOOT.values() for each in feet])
    rows = zip(ON_A_FOOT, np.reshape(errors, (-1, len(feet))), strict=True)
    print_table(
        ["A foot", "Median, % of the way", "Worst"], [[name, np.median(each), each.max()] for name, each in rows]
    )


if __name__ == "__main__":
    main()
