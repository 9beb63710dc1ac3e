"""What goes wrong between a survey and a run, done to real recordings."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.spatial import cKDTree

import csiloc_ros as csiloc
from bench.sites import Run
from csiloc_ros.signals.freshness import select

Fault = Callable[[csiloc.Site, list[Run], np.random.Generator], tuple[csiloc.Site, list[Run]]]


def none(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    return site, runs


def no_motion(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    return site, _without(runs, csiloc.Odometry | csiloc.Imu)


def no_barometer(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    return site, _without(runs, csiloc.Pressure)


def without(kind: type) -> Fault:
    return lambda site, runs, _: (site, _without(runs, kind))


no_laser, no_field, no_bearings = map(without, (csiloc.LaserScan, csiloc.MagneticField, csiloc.Bearing))


def no_radio(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """The site knows none. The log loses its first 10 s of them, so that judging begins that much later."""
    later = [
        replace(run, log=[e for e in run.log if type(e) is not csiloc.Scan or e.t > run.log[0].t + 10]) for run in runs
    ]
    return csiloc.fit_site(grid=site.grid), later


def only_kind(number: int) -> Fault:
    """Of the kinds of radio that a site has maps of, with the others out of both survey and runs."""

    def fault(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
        model = site.rssi_models[number]
        runs = _changed(runs, csiloc.Scan, lambda scan: select(scan, model.map.radios.numbers(scan.ids) >= 0))
        runs = [replace(run, log=[each for each in run.log if getattr(each, "ids", True)]) for run in runs]
        return replace(site, rssi=model, more_rssi=()), runs

    return fault


first_kind, second_kind = only_kind(0), only_kind(1)


def no_plan(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    return replace(site, grid=None, plans=()), runs


def no_survey(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    return csiloc.fit_site(grid=site.grid, anchors=site.anchors), runs


def bearings_alone(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    return no_survey(site, _without(runs, csiloc.Scan), rng)


def deafer(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """By 8 dB, and so missing what falls below the weakest levels of the survey."""
    weakest = np.quantile(site.survey.rssi.rssi, 0.01)
    return site, _changed(runs, csiloc.Scan, lambda s: select(replace(s, rssi=s.rssi - 8), s.rssi - 8 >= weakest))


def brief(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """Listening so briefly that a scan catches one radio in four."""
    radios = site.rssi.map.radios
    return site, _changed(
        runs, csiloc.Scan, lambda s: select(s, (rng.random(len(radios)) < 0.25)[radios.numbers(s.ids)])
    )


def third_gone(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """A radio goes with all of its addresses."""
    radios = site.rssi.map.radios
    stays = rng.permutation(len(radios)) >= len(radios) / 3
    return site, _changed(runs, csiloc.Scan, lambda scan: select(scan, stays[radios.numbers(scan.ids)]))


def fifth_moved(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """Each takes the place of another."""
    radios = site.rssi.map.radios
    moved = rng.permutation(len(radios))[: len(radios) // 5]
    names = {
        number: radios.ids[radios.number == other][0] for number, other in zip(moved, np.roll(moved, 1), strict=True)
    }

    def renamed(scan: csiloc.Scan) -> csiloc.Scan:
        return replace(scan, ids=tuple(map(names.get, radios.numbers(scan.ids), scan.ids)))

    return site, _changed(runs, csiloc.Scan, renamed)


def anchor_off(anchor: str) -> Fault:
    def lengthened(each: csiloc.Range) -> csiloc.Range:
        return replace(each, range=each.range + 5 * (each.id == anchor))

    return lambda site, runs, _: (site, _changed(runs, csiloc.Range, lengthened))


def receiver_off(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    return site, _changed(runs, csiloc.Range, lambda each: replace(each, range=each.range + 5))


def wrong_height(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """The receiver is said to be 1.5 m lower than it is."""
    return csiloc.fit_site(
        grid=site.grid, anchors=replace(site.anchors, xyz=site.anchors.xyz + np.array([0, 0, 1.5]))
    ), runs


def one_side(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """Only the four anchors nearest to one corner."""
    kept = site.anchors.ids[np.argsort(site.anchors.xyz[:, :2] @ [1, 0.5])[:4]]
    return site, [replace(run, log=[each for each in run.log if each.id in kept]) for run in runs]


def differences(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """Derived: 30 differences of random pairs from each set of ranges, one in twenty of them wrong by metres."""

    def derived(run: Run) -> Iterator[csiloc.Range]:
        for t, together in groupby(run.radio, lambda each: each.t):
            ranges = list(together)
            errors = rng.normal(0, 3, 30) * (rng.random(30) < 0.05)
            first = rng.integers(len(ranges), size=30)
            second = (first + rng.integers(1, len(ranges), 30)) % len(ranges)
            for turn, (a, b, error) in enumerate(zip(first, second, errors.tolist(), strict=True)):
                metres = ranges[a].range - ranges[b].range + error
                yield csiloc.Range(t + turn * 1e-4, ranges[a].id, metres, ranges[b].id)

    return site, [replace(run, log=list(derived(run))) for run in runs]


def off_route(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """Every other run, with the CSI survey cut out along them."""
    runs, csi = runs[rng.integers(2) :: 2], site.survey.csi
    kept = cKDTree(np.concatenate([run.truth.xy for run in runs])).query(csi.xy)[0] > 0.1
    csi = replace(csi, **{name: column[kept] for name, column in vars(csi).items() if name != "subcarriers"})
    return csiloc.fit_site(csiloc.Survey(csi=csi)), runs


def carried_off(run: Run, t: float, metres: float) -> Run:
    """At `t` the run skips, forward or back, to when it is first that far away, and the odometry notices nothing."""
    far = np.linalg.norm(run.truth.xy - run.truth.at(np.array([t])), axis=1) >= metres
    skip = run.truth.t[far][0] - t
    before = [each for each in run.log if each.t < t]
    after = [replace(each, t=each.t - skip) for each in run.log if each.t >= t + skip]
    last, first = (next(each for each in log if isinstance(each, csiloc.Odometry)) for log in (before[::-1], after))

    def joined(each: csiloc.Odometry) -> csiloc.Odometry:
        turn = last.yaw - first.yaw
        point = complex(last.x, last.y) + complex(each.x - first.x, each.y - first.y) * cmath.rect(1, turn)
        return csiloc.Odometry(each.t, point.real, point.imag, each.yaw + turn)

    early, late = run.truth.t < t, run.truth.t >= t + skip
    stamps = np.r_[run.truth.t[early], run.truth.t[late] - skip]
    truth = csiloc.Trajectory(stamps, np.r_[run.truth.xy[early], run.truth.xy[late]])
    return Run(
        run.name, before + [joined(each) if isinstance(each, csiloc.Odometry) else each for each in after], truth
    )


def _without(runs: list[Run], kinds: object) -> list[Run]:
    return [replace(run, log=[each for each in run.log if not isinstance(each, kinds)]) for run in runs]


def _changed(runs: list[Run], kind: type, change: Callable) -> list[Run]:
    return [replace(run, log=[change(each) if isinstance(each, kind) else each for each in run.log]) for run in runs]


def north_elsewhere(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
    """The map is turned by 120° against the phone's compass."""

    def turned(sample: csiloc.Imu) -> csiloc.Imu:
        x, y, z, w = sample.orientation or (0.0,) * 4
        tilt, twist = (each * cmath.rect(1, np.pi / 3) for each in (complex(x, y), complex(w, z)))
        return replace(sample, orientation=sample.orientation and (tilt.real, tilt.imag, twist.imag, twist.real))

    return site, _changed(runs, csiloc.Imu, turned)


def few_and_long(first: int) -> Fault:
    """Every other anchor, each of which reads a tenth too far and up to 2 m more, as cheap Wi-Fi radios do."""

    def fault(site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
        ids = site.anchors.ids[first::2].tolist()
        more = dict(zip(ids, np.linspace(0, 2, len(ids)).tolist(), strict=True))
        runs = [replace(run, log=[each for each in run.log if each.id in more]) for run in runs]
        return site, _changed(runs, csiloc.Range, lambda each: replace(each, range=1.1 * each.range + more[each.id]))

    return fault
