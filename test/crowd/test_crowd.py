"""Many targets in the simulated office, without nodes."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.crowd.batch import Batch, Sighting
from csiloc_ros.crowd.crowd import Crowd, follow_all
from csiloc_ros.crowd.doors import Doors
from csiloc_ros.crowd.logs import as_batches
from csiloc_ros.crowd.parameters import CrowdParameters
from csiloc_ros.crowd.receivers import Receivers
from csiloc_ros.crowd.rounds import Rounds
from csiloc_ros.maps.rooms import LabelledScans
from csiloc_ros.simulation.crowd import room_at, surveyed_with_rooms, visit

SETTINGS = csiloc.Settings(particles=500)
ALONG_THE_CORRIDOR = [(3, 5), (19, 5)]


@pytest.fixture(scope="module")
def site(world, fitted_office):
    places = surveyed_with_rooms(world).labelled_places
    return replace(fitted_office, survey=replace(fitted_office.survey, labelled_places=places))


def packets(run):
    entries = [(scan.t + n / 1000, scan, n) for scan in run.logs["rssi"] for n in range(len(scan.ids))]
    return [csiloc.Scan(t, scan.ids[n : n + 1], scan.rssi[n : n + 1], np.zeros(1)) for t, scan, n in entries]


def crowd_at(site, **parameters):
    return Crowd(site, SETTINGS, CrowdParameters(**parameters))


def figures(track, run):
    return csiloc.evaluate(track, run.truth).figures()


def test_each_target_has_its_own_track_and_events_and_leaves_when_silent(world, site):
    runs = {"007": visit(world, 0, 0, 60), "a/b ü": visit(world, 1, 0, 30)}
    crowd = Crowd(site, csiloc.Settings(), CrowdParameters(gone_after=10))
    history = follow_all(crowd, as_batches({k: run.logs["rssi"] for k, run in runs.items()}))
    for name, run in runs.items():
        assert figures(history.tracks[name], run)["mean_m"] < 1.5
        rooms = [room_at(*xy) for xy in run.truth.xy.tolist()]
        true_way = [room for room, before in zip(rooms, ["", *rooms], strict=False) if room != before]
        way = [each.room for each in history.events if (each.id, each.event) == (name, "entered")]
        assert len(way) > 1
        assert way in (true_way, true_way[1:], true_way[:-1], true_way[1:-1])
    *_, entered, left, gone = (each for each in history.events if each.id == "a/b ü")
    assert (left.event, left.room, gone.event) == ("left", entered.room, "gone")
    assert gone.t == pytest.approx(runs["a/b ü"].logs["rssi"][-1].t + 10, abs=0.5)
    assert history.tracks["a/b ü"][-1].t < gone.t
    assert history.tracks["a/b ü"][-1].covariance.trace() > 10 * history.tracks["a/b ü"][100].covariance.trace()


@pytest.mark.parametrize("carries", ["a beacon", "a phone", "a UWB tag"])
def test_the_velocity_is_that_of_the_walk(world, site, carries):
    run, velocities, ends = world.walk(ALONG_THE_CORRIDOR[::-1], speed=1.0), [], []
    t = run.truth.t[::10]
    fixes = [csiloc.PositionFix(at, x, y, 0.09 * np.eye(2)) for at, (x, y) in zip(t, run.truth.at(t), strict=True)]
    log = {"a beacon": packets(run), "a phone": run.measurements("rssi", "imu"), "a UWB tag": fixes}[carries]
    for seed in range(4):
        crowd, own = Crowd(site, replace(SETTINGS, seed=seed), CrowdParameters()), []
        for batch in as_batches({"a": log}):
            crowd.hear(batch)
            crowd.advance(batch.t)
            own += [state.velocity for state in crowd.look(batch.t)[0]]
        velocities += own[len(own) // 3 :]
        ends.append(crowd.look(batch.t)[0][0].pose.xy)
    assert np.mean(velocities) == pytest.approx(-1, abs=0.35)
    assert np.mean(ends, axis=0) == pytest.approx(run.truth.at(np.array(batch.t)), abs=2)


def test_three_receivers_at_known_places_are_a_site(world):
    anchors = csiloc.Anchors(world.access_points.ids[:3], world.access_points.xyz[:3])
    run = world.walk(ALONG_THE_CORRIDOR, speed=0.5)
    crowd = crowd_at(csiloc.fit_site(anchors=anchors))
    track = follow_all(crowd, as_batches({"a": packets(run)})).tracks["a"]
    assert np.mean([pose.x for pose in track[-30:]]) - np.mean([pose.x for pose in track[:30]]) > 7
    assert crowd.receivers.strangers == set(world.access_points.ids[3:])


def test_a_single_receiver_places_a_target_at_once(site):
    batch = Batch(5.0, [Sighting(5.0, "a", "02:00:00:00:00:04", -45.0), Sighting(5.0, "b", "elsewhere", -45.0)])
    (pose,) = (tracks := follow_all(crowd_at(site), [batch]).tracks)["a"]
    assert (list(tracks), pose.x < 8, pose.y < 8) == (["a"], True, True)


def test_a_site_of_rooms_alone_gives_rooms_and_no_pose():
    columns = [np.repeat([0.0, 1, 2, 3], 2), np.repeat(["den", "hall"], 4), np.tile(["r1", "r2"], 4)]
    scans = LabelledScans(*columns, np.array([-50.0, -80, -52, -82, -80, -50, -82, -52]))
    levels = [(-50 - t % 3, -80) if t < 10 else (-80, -50 - t % 3) for t in range(20)]
    batches = [Batch(t, [Sighting(t, "a", "r1", r1), Sighting(t, "a", "r2", r2)]) for t, (r1, r2) in enumerate(levels)]
    history = follow_all(crowd_at(csiloc.Site(csiloc.Survey(labelled_scans=scans))), batches)
    assert [each[2:] for each in history.events] == [
        ("appeared", ""),
        ("entered", "den"),
        ("left", "den"),
        ("entered", "hall"),
    ]
    assert history.tracks["a"] == []


def test_on_a_new_site_a_target_goes_on_from_its_pose_and_leaves_the_old_rooms(world, site, fitted_office):
    crowd, batches = crowd_at(site), as_batches({"a": packets(world.walk(ALONG_THE_CORRIDOR))})
    before = follow_all(crowd, batches[:80]).tracks["a"][-1]
    crowd.use_site(fitted_office)
    vague = Batch(batches[80].t, measured=[("a", csiloc.Pressure(batches[80].t, 1e5))])
    after = follow_all(crowd, [vague, Batch(vague.t + 0.2)])
    assert after.tracks["a"][-1].xy == pytest.approx(before.xy, abs=1.5)
    assert [each[2:] for each in after.events] == [("left", "corridor")]


def test_a_room_does_not_flicker_at_a_door():
    doors, rng, said = Doors(), np.random.default_rng(0), []
    for n, chance in enumerate(np.r_[np.full(10, 0.9), rng.uniform(0.15, 0.85, 200), np.full(10, 0.1)]):
        doors.update(n / 2, {"den": chance, "hall": 1 - chance})
        said.append(doors.room)
    assert (set(said[5:210]), said[-5:], doors.probability) == ({"den"}, ["hall"] * 5, pytest.approx(0.9))


def test_shares_follow_each_target_once(site):
    batch = Batch(0.0, [Sighting(0.0, f"tag{n}", "02:00:00:00:00:04", -45.0) for n in range(12)])
    shares = [list(follow_all(crowd_at(site, shares=3, share=n), [batch]).tracks) for n in range(3)]
    assert all(shares)
    assert sorted(name for share in shares for name in share) == sorted(each.target for each in batch.sightings)
    with pytest.raises(csiloc.CsilocError, match="less than shares"):
        CrowdParameters(share=1)


def test_with_too_little_time_the_targets_take_turns(site):
    crowd, placed = crowd_at(site), []
    crowd.hear(Batch(0.0, [Sighting(0.0, name, "02:00:00:00:00:04", -45.0) for name in "abcde"]))
    for _ in range(3):
        assert not crowd.advance(0.0, iter([True, True, False]).__next__)
        placed.append(len(crowd.look(0.0)[0]))
    assert placed == [2, 4, 5]


def test_one_filter_that_fails_costs_no_other_and_starts_again(world, site):
    run = world.walk(ALONG_THE_CORRIDOR)
    batches = as_batches({"a": packets(run), "b": packets(run)})
    batches[30].measured.append(("a", csiloc.Scan(batches[30].t, ("a", "b", "c"), np.zeros(1), np.zeros(7))))
    history = follow_all(Crowd(site, SETTINGS, CrowdParameters(), lambda: suppress(Exception)), batches)
    assert len(history.tracks["b"]) - 10 < len(history.tracks["a"]) < len(history.tracks["b"])
    assert [each.event for each in history.events].count("appeared") == 2


def test_a_scan_waits_for_more_receivers_but_not_for_those_that_have_lost_the_target():
    rounds, sizes = Rounds(0.5), {}
    for tick in range(400):
        if tick % 5 == 0 and (tick < 200 or tick % 40 == 0):  # eight take turns, and then only one
            rounds.add(Sighting(tick / 10, "a", f"r{tick % 40}", -60.0, age=1.0), tick / 10)
        if scan := rounds.scan(tick / 10):
            sizes[tick], lag = len(scan.ids), tick / 10 - scan.t
    assert {size for tick, size in sizes.items() if 50 < tick < 200} == {3}
    assert (list(sizes)[-2:], lag) == ([320, 360], 1.0)


def test_a_receiver_is_dead_if_it_says_so_or_is_silent_while_others_talk(site):
    receivers, (silent, offline, *others) = Receivers(site), sorted(site.ids)
    for t in (*range(10), 1000):  # the broker was away meanwhile
        receivers.update(Batch(t, awake=set(others), offline={offline}))
    assert receivers.dead == {offline}
    for t in range(1001, 1010):
        receivers.update(Batch(t, awake=set(others)))
    assert receivers.dead == {silent, offline}
    heard = [len(receivers.site.rssi.map.levels_of(name)[0]) > 0 for name in (silent, offline, *others)]
    assert heard == [False, False] + [True] * len(others)
    np.testing.assert_array_equal(receivers.site.rssi.map.levels_of(others[3]), site.rssi.map.levels_of(others[3]))
    receivers.update(Batch(1010, awake={silent, offline}))
    assert (receivers.dead, receivers.site) == (set(), site)


def test_the_silence_of_a_dead_receiver_is_no_evidence(world, site):
    """Whatever the map says that it should have heard."""
    dead, radio_map = "02:00:00:00:00:04", site.rssi.map
    louder = radio_map.level + 20 * (np.arange(len(radio_map.radios)) == radio_map.radios.numbers([dead])).repeat(
        np.diff(radio_map.starts)
    ).astype(np.float32)
    other = replace(site, rssi=replace(site.rssi, map=replace(radio_map, level=louder)))
    batches = as_batches({"a": [each for each in packets(world.walk([(3, 2), (3, 5)])) if each.ids != (dead,)]})

    def end(site, offline):
        return follow_all(crowd_at(site), [replace(each, offline=offline) for each in batches]).tracks["a"][-1].x

    assert end(site, {dead}) == end(other, {dead})
    assert end(site, set()) != end(other, set())
