"""Are the tracker's constants fitted to the test? Choose them without one source of data, and score on that source.

CSILOC_DATA=FOLDER python -m bench.constants [--seeds N]

Each constant is tried at half, once and twice its value, with the others as they are. It is changed if that gains
more than the scatter between seeds on the remaining sources. All the changes are then made together.
"""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from statistics import fmean, geometric_mean
from unittest import mock

from bench.scoring import score
from bench.sites import fitted, on_all_cores
from bench.tables import print_table
from csiloc_ros.estimation import particle_filter as cloud
from csiloc_ros.estimation import tracker
from csiloc_ros.models.motion import odometry as motion
from csiloc_ros.models.sensors.fingerprint import model as rssi
from csiloc_ros.models.sensors.fingerprint import off_map as straying

SOURCES = {
    "robot": ("robot-corridor", "robot-holes", "robot-loop"),
    "mall": ("mall", "mall-floors"),
    "museum": ("museum",),
    "hall": ("ble-hall",),
}
_RECKONED = motion.WHEELS, motion.STEPS, motion.STEPS_BY_COMPASS
CONSTANTS = {  # what holds each
    "patience": (*_RECKONED, motion.RANDOM_WALK),
    "leaves": _RECKONED,
    "slip": _RECKONED,
    "veer": _RECKONED,
    "_SLACK": (tracker,),
    "_RETURNS": (cloud,),
    "_GAIN": (rssi,),
    "_KEEPS_TO_SURVEY": (rssi,),
    "_SECOND_OPINION": (rssi,),
    "_ROUGHLY": (straying,),
    "_WORSE": (straying,),
}
_SCATTER = 0.02  # of the mean error

Factors = tuple[tuple[str, float], ...]


def error(site: str, factors: Factors, seeds: int) -> float:
    with ExitStack() as stack:
        for name, factor in factors:
            for holder in CONSTANTS[name]:
                stack.enter_context(mock.patch.dict(vars(holder), {name: factor * getattr(holder, name)}))
        return fmean(score.__wrapped__(site, seed=seed).mean for seed in range(seeds))


def chosen(errors: dict[tuple[str, Factors], float], sources: list[str]) -> Factors:
    def ratio(change: tuple[str, float]) -> float:
        by_source = ([errors[site, (change,)] / errors[site, ()] for site in SOURCES[each]] for each in sources)
        return geometric_mean(map(geometric_mean, by_source))

    best = (min((name, 0.5), (name, 2.0), key=ratio) for name in CONSTANTS)
    return tuple(change for change in best if ratio(change) < 1 - _SCATTER / len(sources))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=2)
    seeds = parser.parse_args().seeds
    sites = [site for each in SOURCES.values() for site in each if fitted(site)]
    tries = [(), *(((name, factor),) for name in CONSTANTS for factor in (0.5, 2.0))]
    jobs = [(site, factors) for site in sites for factors in tries]
    errors = dict(zip(jobs, on_all_cores(error, [(*job, seeds) for job in jobs]), strict=True))
    print_table(["Change", *sites], ([_described(each), *(errors[site, each] for site in sites)] for each in tries))

    without = {source: chosen(errors, [each for each in SOURCES if each != source]) for source in SOURCES}
    jobs = [(site, without[source]) for source in SOURCES for site in SOURCES[source]]
    results = zip(jobs, on_all_cores(error, [(*job, seeds) for job in jobs]), strict=True)
    header = ["Site", "As shipped (m)", "Chosen without its source (m)", "What the others chose"]
    print_table(header, ([site, errors[site, ()], mean, _described(factors)] for (site, factors), mean in results))


def _described(factors: Factors) -> str:
    return ", ".join(f"{name.strip('_').lower()} x {factor:g}" for name, factor in factors) or "none"


if __name__ == "__main__":
    main()
