"""Real walks with a beacon, as a building's receivers would report them. The networks are simulated."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

import csiloc_ros as csiloc
from bench.scoring import Score, judge, pooled
from bench.sites import Run, fitted, runs_of
from csiloc_ros.crowd.batch import PERIOD, Batch
from csiloc_ros.crowd.crowd import Crowd, History, follow_all
from csiloc_ros.crowd.parameters import CrowdParameters, RosterParameters
from csiloc_ros.crowd.roster import Roster
from csiloc_ros.evaluation.errors import SETTLING_TIME, track_errors
from csiloc_ros.radios.network.reception import Reception
from csiloc_ros.radios.network.topics import parse
from csiloc_ros.radios.radio import Host

SITE = "ble-hall"
START = 1_800_000_000.0


class Message(NamedTuple):
    arrives: float
    topic: str
    payload: str


class Link(NamedTuple):
    """All that one receiver heard of one target."""

    target: str
    receiver: str
    phase: float  # 0 to 1: the receiver's own, evenly spread among them
    t: np.ndarray
    rssi: np.ndarray


Network = Callable[[Link, np.random.Generator], list[Message]]


def gateway(link: Link, arrivals: np.ndarray, clock: float | None = None) -> list[Message]:
    """As OpenMQTTGateway. With a `clock`, which is that far ahead, its messages are stamped."""
    topic, messages = f"home/{link.receiver}/BTtoMQTT/{link.target}", []
    for arrives, t, rssi in np.c_[arrivals, link.t, link.rssi][np.isfinite(arrivals)].tolist():
        stamp = {} if clock is None else {"unixtime": math.floor(t + clock)}
        messages.append(Message(arrives, topic, json.dumps({"id": link.target, "rssi": rssi, **stamp})))
    return messages


def prompt(link: Link, _: np.random.Generator) -> list[Message]:
    return gateway(link, link.t)


def late(link: Link, _: np.random.Generator, clock: float | None = 0.0) -> list[Message]:
    return gateway(link, link.t + 3 * link.phase, clock)


def jittery(link: Link, rng: np.random.Generator) -> list[Message]:
    return gateway(link, link.t + rng.uniform(0, 3, len(link.t)), 0.0)


def bursts(link: Link, _: np.random.Generator, clock: float | None = 0.0) -> list[Message]:
    return gateway(link, 2 * (np.ceil(link.t / 2 - link.phase) + link.phase), clock)


def wrong_clocks(link: Link, _: np.random.Generator) -> list[Message]:
    return gateway(link, link.t, 30.0 if link.phase < 0.15 else -30.0 if link.phase > 0.85 else 0.0)


def dying(link: Link, _: np.random.Generator, says_so: bool = True) -> list[Message]:
    if link.phase > 1 / 3:
        return gateway(link, link.t)
    return [Message(START, f"home/{link.receiver}/LWT", "offline")] * says_so


def pausing(link: Link, _: np.random.Generator) -> list[Message]:
    return gateway(link, np.where((link.t / 10 + link.phase) % 1 < 0.5, link.t, np.inf))


def espresense(link: Link, _: np.random.Generator, period: float = 5.0, averages: bool = True) -> list[Message]:
    topic, messages = f"espresense/devices/{link.target}/{link.receiver}", []
    for t in np.arange(START + period * link.phase, link.t[-1], period).tolist():
        if len(heard := link.rssi[(link.t <= t) & (link.t > t - 15)]):
            fields = {"rssi": heard.mean().round(2), "rxAdj": 0} if averages else {"rssi": heard[-1]}
            messages.append(Message(t, topic, json.dumps(fields)))
    return messages


NETWORKS: dict[str, Network] = {
    "Prompt": prompt,
    "Each receiver up to 3 s late": late,
    "The same, without stamps": partial(late, clock=None),
    "Each message up to 3 s late": jittery,
    "Uploads every 2 s": bursts,
    "Uploads every 2 s, without stamps": partial(bursts, clock=None),
    "Four clocks 30 s off": wrong_clocks,
    "Four receivers offline": dying,
    "Four receivers silent": partial(dying, says_so=False),
    "Scans of 5 s and pauses of 5 s": pausing,
    "ESPresense 3, every 5 s": partial(espresense, averages=False),
    "ESPresense 3, every second": partial(espresense, period=1.0, averages=False),
    "ESPresense 4, every 5 s": espresense,
    "ESPresense 4, every second": partial(espresense, period=1.0),
}


def walks(start: float = START, pace: int = 1) -> list[Run]:
    """All beginning at once, and `pace` times as fast with the same rate of advertisements."""
    shifted = []
    for run in runs_of(SITE):
        first, kept = run.log[0].t, advertisements(run) % pace == 0
        log = [replace(each, t=start + (each.t - first) / pace) for each in itertools.compress(run.log, kept)]
        shifted.append(Run(run.name, log, csiloc.Trajectory(start + (run.truth.t - first) / pace, run.truth.xy)))
    return shifted


def advertisements(run: Run) -> np.ndarray:
    """The number of the one that each scan is of."""
    return np.cumsum(np.diff([each.t for each in run.log], prepend=run.log[0].t) > 0.2)


def messages(runs: list[Run], network: Network, seed: int = 0) -> list[Message]:
    rng, sent = np.random.default_rng(seed), []
    receivers = rng.permutation(sorted({name for run in runs for scan in run.log for name in scan.ids})).tolist()
    for run in runs:
        rows = [(name, scan.t, rssi) for scan in run.log for name, rssi in zip(scan.ids, scan.rssi, strict=True)]
        for rank, receiver in enumerate(receivers):
            t, rssi = np.transpose([row[1:] for row in rows if row[0] == receiver])
            sent += network(Link(run.name, receiver, (rank + 0.5) / len(receivers), t, rssi), rng)
    return sorted(sent)


def received(sent: list[Message]) -> Iterator[Batch]:
    """As `target_ingest` would publish them."""
    now, due = START, START + PERIOD
    reception = Reception(Roster(RosterParameters(targets="all")), Host(lambda: now, print, print))
    for message in sent:
        while due < message.arrives:
            now, due = due, due + PERIOD
            yield reception.batch()
        now = message.arrives
        if report := parse(message.topic, message.payload.encode()):
            reception.take(report)


def judged(history: History, runs: list[Run]) -> Score:
    return pooled([track_errors(history.tracks[run.name], run.truth, run.log[0].t + SETTLING_TIME) for run in runs])


def score(network: Network | None, seed: int = 0, pace: int = 1) -> Score:
    """Without a network, as `csiloc track` does on the logs."""
    runs = walks(pace=pace)
    if network is None:
        return pooled([judge(fitted(SITE), run, seed) for run in runs])
    crowd = Crowd(fitted(SITE), csiloc.Settings(seed=seed), CrowdParameters())
    return judged(follow_all(crowd, received(messages(runs, network, seed))), runs)
