"""On the simulated office. The figures on real recordings are in test_real_sites.py."""

import cmath
import json
from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.cli.main import main
from csiloc_ros.evaluation.errors import track_errors
from csiloc_ros.formats.bags.writing import write_bag
from csiloc_ros.mapping.drives.rigid import rigid_fit
from csiloc_ros.simulation.motion import every, headings
from csiloc_ros.simulation.office import DRIVE, ROUND, write_site_folder

LAP = [(2.5, 5), (19.5, 5), (19.5, 11), (2.5, 11)]
pytestmark = pytest.mark.filterwarnings("error::csiloc_ros.errors.InputWarning")


def bent(log, drift=0.0, turn=0.0, shift=0j):
    """With odometry in another frame, that misses a bend of `drift` rad/m."""
    last, point = None, shift
    for each in log:
        if isinstance(each, csiloc.Odometry):
            step, last = complex(each.x - (last or each).x, each.y - (last or each).y), each
            turn -= drift * abs(step)
            point += step * cmath.rect(1, turn)
            each = csiloc.Odometry(each.t, point.real, point.imag, each.yaw + turn)
        yield each


def drive_of(run, name="d", sensors=("rssi", "odom"), marks=(), **faults):
    at = [csiloc.Mark(run.truth.t[row], *run.truth.xy[row]) for row in marks]
    return csiloc.Drive(name, list(bent(run.measurements(*sensors), **faults)), at)


def misplacement(readings, *runs, aligned=True):
    """The mean distance of the readings, which are those of these runs in turn, from where they were taken."""
    start = runs[0].truth.t[0]
    parts = np.split((readings.t - start) % 86_400 + start, np.flatnonzero(abs(np.diff(readings.t)) > 1000) + 1)
    true = np.concatenate([run.truth.at(t) for run, t in zip(runs, parts, strict=True)]) @ [1, 1j]
    turn, shift = rigid_fit(readings.xy @ [1, 1j], true) if aligned else (0, 0)
    return abs(readings.xy @ [1, 1j] * np.exp(1j * turn) + shift - true).mean()


def error_on(site, run):
    return track_errors(list(csiloc.track_all(csiloc.make_tracker(site), run.measurements("rssi", "odom"))), run.truth)


@pytest.fixture(scope="module")
def laps(world):
    return world.drive([*LAP, *LAP, *LAP[:2]], speed=0.5)


@pytest.mark.parametrize("drift", [-0.03, 0.0, 0.04])
def test_loops_straighten_bent_odometry_and_the_build_knows_how_well(laps, drift):
    site, found = csiloc.build_site([drive_of(laps, drift=drift)])
    assert misplacement(site.survey.rssi, laps) < min(0.5, 2 * found.map_error)
    assert found.map_error < 1


def test_two_marks_put_the_site_in_the_users_frame_and_the_ellipse_holds_the_maps_error(world, laps):
    site, _ = csiloc.build_site([drive_of(laps, marks=(0, 2300), drift=0.02, turn=2.0, shift=40j)])
    assert misplacement(site.survey.rssi, laps, aligned=False) < 0.5
    with_it, without = (error_on(each, world.drive(LAP[::-1])) for each in (site, replace(site, origin=None)))
    assert with_it.distance.mean() < 0.9
    assert with_it.inside_95.mean() >= max(without.inside_95.mean(), 0.85)


def test_drives_join_whatever_their_frames_and_a_stranger_is_named(world, laps):
    second = world.drive([(19.5, 11), (19.5, 5), (2.5, 5), (2.5, 11), (11, 11), (11, 14), (15, 14)], speed=0.5)
    abroad = [
        replace(s, ids=tuple(f"x{n}" for n in s.ids)) if isinstance(s, csiloc.Scan) else s for s in drive_of(second).log
    ]
    drives = [drive_of(laps), drive_of(second, turn=-2.5, shift=100), csiloc.Drive("abroad", abroad)]
    with pytest.warns(csiloc.InputWarning, match="abroad shares no place"):
        site, found = csiloc.build_site(drives)
    assert found.placed == 2
    assert misplacement(site.survey.rssi, laps, second) < 0.7


def test_a_drive_that_closes_no_loop_is_named_with_what_to_do(world):
    with pytest.warns(csiloc.InputWarning, match="straight closes no loop.*drive it again"):
        csiloc.build_site([drive_of(world.drive([(1, 5), (15, 5)]), "straight")])


def test_csi_shape_ties_two_laps_to_centimetres(world):
    run = world.drive([(2, 5), (4, 5), (4, 4.5), (2, 4.5), (2, 5), (4, 5), (4, 4.5)], speed=0.1)
    site, _ = csiloc.build_site([drive_of(run, sensors=("csi", "odom"), drift=0.03)])
    assert misplacement(site.survey.csi, run) < 0.04


def ranged(run, anchors):
    path, rng = every(0.2, run.truth), np.random.default_rng(0)
    metres = 1.02 * np.linalg.norm(path.xy[:, None] - list(anchors.values()), axis=2)
    rows = zip(path.t, metres + rng.normal(0.1, 0.05, metres.shape), strict=True)
    log = [csiloc.Range(t, name, each) for t, row in rows for name, each in zip(anchors, row, strict=True)]
    return csiloc.Drive("uwb", sorted([*log, *bent(run.logs["odom"], 0.02)], key=lambda each: each.t))


ANCHORS = {"a": (1, 1), "b": (23, 2), "c": (22, 15), "d": (2, 14), "e": (12, 8)}


def test_anchors_that_nobody_measured_are_found_and_inspect_gives_their_uncertainty(laps, tmp_path, capsys):
    marks = [csiloc.Mark(laps.truth.t[row], *laps.truth.xy[row]) for row in (0, 2300)]
    site, _ = csiloc.build_site([replace(ranged(laps, ANCHORS), marks=marks)])
    csiloc.write_site(tmp_path / "s.csiloc", site)
    assert main(["inspect", str(tmp_path / "s.csiloc"), "--json"]) == 0
    told = json.loads(capsys.readouterr().out)
    for name, place in ANCHORS.items():
        assert np.linalg.norm(np.subtract(told["anchors"][name], place)) < min(0.4, 3 * told["anchor_sigma_m"][name])


def test_a_given_anchor_that_is_wrong_is_named_and_moved(laps):
    given = csiloc.Anchors(
        np.array(list(ANCHORS)), np.array([(*xy, 1.2) for xy in (ANCHORS | {"c": (20, 13)}).values()])
    )
    with pytest.warns(csiloc.InputWarning, match="anchor c is 2.[6-9] m from") as caught:
        site, _ = csiloc.build_site([ranged(laps, ANCHORS)], csiloc.fit_site(anchors=given))
    assert len(caught) == 1
    assert site.anchors.xyz[:, :2] == pytest.approx(np.array(list(ANCHORS.values())), abs=0.2)


def test_a_drive_maps_the_path_of_its_antenna(laps):
    drive = drive_of(laps, marks=(0, 2300))
    on_base, ahead = (csiloc.build_site([replace(drive, antenna=each)])[0].survey.rssi for each in ((0, 0), (0.6, 0)))
    heading = np.interp(on_base.t, laps.truth.t, headings(laps.truth))
    assert np.mean((ahead.xy - on_base.xy) @ [1, 1j] * np.exp(-1j * heading)) == pytest.approx(0.6, abs=0.1)


def test_anchors_are_found_from_tags_that_sit_off_the_base(laps):
    path = every(0.2, laps.truth)
    tag = path.xy @ [1, 1j] + (0.5 + 0.7j) * np.exp(1j * headings(path))
    log = [
        csiloc.Range(t, name, abs(point - complex(*place)), tag="mast")
        for t, point in zip(path.t, tag, strict=True)
        for name, place in ANCHORS.items()
    ]
    drive = replace(drive_of(laps, marks=(0, 2300)), log=sorted([*log, *laps.logs["odom"]], key=lambda each: each.t))
    site, found = csiloc.build_site([drive], settings=csiloc.Settings(tags="mast:0.5,0.7"))
    assert site.anchors.xyz[:, :2] == pytest.approx(np.array(list(ANCHORS.values())), abs=0.15)
    assert abs(found.paths[0][0] - complex(*laps.truth.xy[0])) < 0.15


def test_walkers_who_tap_only_where_they_start(world):
    ways = [LAP[n:] + LAP[:n] for n in range(4)] + [(LAP[n:] + LAP[:n])[::-1] for n in range(4)]
    walks = [world.walk(way) for way in ways]
    site, _ = csiloc.build_site([drive_of(walk, str(n), ("rssi", "imu"), marks=[0]) for n, walk in enumerate(walks)])
    assert misplacement(site.survey.rssi, *walks, aligned=False) < 1.5


def test_a_site_grows_into_new_ground(world, laps):
    whole = world.survey().rssi
    west = csiloc.fit_site(csiloc.Survey(whole.take(whole.xy[:, 0] < 12)))
    grown, _ = csiloc.build_site([drive_of(laps, drift=0.02, turn=1.0)], west)
    assert misplacement(grown.survey.rssi.take(slice(len(west.survey.rssi), None)), laps, aligned=False) < 0.8


def test_upkeep_adopts_and_retires_and_neither_drifts_nor_grows_without_end(world, laps):
    old, new = world.access_points.ids[2], "new"
    site, sizes, changes = csiloc.build_site([drive_of(laps, marks=(0, 2300))])[0], [], []
    for day in range(9):
        run = world.drive([*LAP, *LAP[:2]], speed=0.3 + day / 1000)
        scans = [
            replace(s, t=s.t + 1e5 * (day + 1), ids=tuple(new if n == old else n for n in s.ids))
            for s in run.logs["rssi"]
        ]
        site, found = csiloc.build_site([csiloc.Drive("scans", scans)], site)
        sizes.append(len(site.survey.rssi))
        changes.append((found.adopted, found.retired))
    assert changes == [([new], [old]), *[([], [])] * 8]
    assert sizes[-1] - sizes[-2] < (sizes[1] - sizes[0]) / 3
    assert error_on(site, world.drive(LAP)).distance.mean() < 0.9


def test_smoothing_beats_the_causal_track_at_its_own_instants(world, fitted_office):
    run = world.drive(DRIVE)
    causal = list(csiloc.track_all(csiloc.make_tracker(fitted_office), log := run.measurements("rssi", "odom")))
    smoothed = csiloc.smooth(fitted_office, log)
    assert [each.t for each in smoothed] == [each.t for each in causal]
    ours, theirs = (track_errors(each, run.truth).distance.mean() for each in (smoothed, causal))
    assert ours < 0.85 * theirs


def test_the_command_builds_from_a_folder_extends_by_a_bag_and_leaves_the_old_file_whole(world, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_site_folder(".")
    assert main(["build", "drives/round", "--map", "map.yaml", "-o", "a.csiloc", "--report", "a.html"]) == 0
    assert all(word in (tmp_path / "a.html").read_text() for word in ("Odometry", "Solved path", "Loops"))
    first, before = csiloc.read_site("a.csiloc"), (tmp_path / "a.csiloc").read_bytes()
    assert misplacement(first.survey.rssi, world.drive(ROUND, speed=0.5), aligned=False) < 0.8

    write_bag("day.mcap", world.drive(DRIVE).measurements("odom", "rssi"))
    assert main(["build", "a.csiloc", "day.mcap", "-o", "b.csiloc"]) == 0
    second = csiloc.read_site("b.csiloc")
    assert len(second.survey.rssi) > len(first.survey.rssi)
    assert second.grid is not None
    assert main(["build", "a.csiloc", "-o", "c.csiloc"]) == 0
    assert (tmp_path / "a.csiloc").read_bytes() == (tmp_path / "c.csiloc").read_bytes() == before
    assert main(["track", "b.csiloc", "drives/round", "--smooth", "-o", "e.csv"]) == 0


def test_scans_without_motion_or_a_site_are_refused(laps):
    with pytest.raises(csiloc.CsilocError, match="neither odometry nor steps"):
        csiloc.build_site([csiloc.Drive("scans", laps.logs["rssi"])])
