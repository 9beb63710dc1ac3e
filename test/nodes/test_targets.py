"""Many targets on real nodes, from a real Mosquitto, a phone's pushes and a recording."""

import json
import math
import subprocess
import sys
import time
import urllib.request

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

import csiloc_ros as csiloc
from csiloc_ros.cli.main import main
from csiloc_ros.crowd.batch import Batch, Sighting
from csiloc_ros.formats.logs import read_targets
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.following.recorder import Recorder, recorded_in
from csiloc_ros.nodes.support.following.reports import from_batch, to_batch

PLACES = {"007": (3.0, 2.0), "02:BB:00:00:00:07": (21.0, 14.0), "anna's phone/1": (15.0, 5.0), "passer-by": (8.0, 11.0)}
DEAD = "02:00:00:00:00:0a"


def levels_at(world, name, rng):
    (scan,) = world.radio.scans(csiloc.Trajectory(np.zeros(1), np.array([PLACES[name]])), rng)
    return {receiver: rssi for receiver, rssi in zip(scan.ids, scan.rssi.tolist(), strict=True) if receiver != DEAD}


def test_from_the_broker_and_a_phone_to_shared_trackers_and_a_recording(network, world, office, tmp_path):
    brokers = pytest.importorskip("bench.broker", reason="needs the repository's bench/")
    if brokers.lacking():
        pytest.skip(brokers.lacking())
    rng, port, (*followed, _) = np.random.default_rng(0), brokers.free_port(), PLACES
    lists, events, transforms = map(network.listen, (topics.TARGETS, topics.TARGET_EVENTS, topics.TF))
    markers, opener = (
        network.listen(topics.TARGET_MARKERS),
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
    )

    def advertise():
        for name in ("007", "02:BB:00:00:00:07", "passer-by"):
            for receiver, rssi in levels_at(world, name, rng).items():
                stamp = {"unixtime": int(time.time()) + 30} if receiver.endswith("01") else {}
                broker.publish(
                    [(f"home/{receiver}/BTtoMQTT/X", json.dumps({"id": name.lower(), "rssi": rssi, **stamp}))]
                )

    def push():
        scan = {"f": "lab", "d": "anna's phone/1", "s": {"wifi": levels_at(world, "anna's phone/1", rng)}}
        opener.open(f"http://127.0.0.1:{port}/data", json.dumps(scan).encode()).close()

    def present():
        return {each.id: each for message in {each.share: each for each in lists}.values() for each in message.targets}

    def all_placed():
        places = {name: each.pose.pose.position for name, each in present().items()}
        return places.keys() == set(followed) and all(math.dist((p.x, p.y), PLACES[k]) < 3 for k, p in places.items())

    def happened(event):
        return [each.id for each in events if each.event == event]

    with brokers.Broker(tmp_path) as broker:
        broker.publish([(f"home/{DEAD}/LWT", "offline")], retain=True)
        inputs = (
            "--mqtt",
            broker.address,
            "--http",
            port,
            "--targets",
            ",".join(followed),
            "--record",
            tmp_path / "kept",
        )
        up = network.csiloc("up", office / "site.csiloc", *inputs, "--shares", 2, "--gone-after", 3, "--particles", 500)
        network.until(lambda: "listening to the broker" in up.output and {each.share for each in lists} == {0, 1})
        for name in ("target_tracker_0", "target_tracker_1"):
            network.connect(name)
        network.until(lambda: all_placed() and markers and markers[-1].markers, lambda: (advertise(), push()), 0.4)
        network.until(lambda: f"offline: {DEAD}" in up.output and "clock of 02:00:00:00:00:01" in up.output, advertise)
        frames = {each.child_frame_id: each for message in transforms for each in message.transforms}
        assert frames.keys() == {f"person_{name}" for name in followed}
        assert (frames["person_007"].header.frame_id, frames["person_007"].transform.translation.x < 8) == ("map", True)
        assert {each.text for message in markers for each in message.markers} <= {"", *followed}
        assert len({(message.share, each.id) for message in lists for each in message.targets}) == len(followed)
        assert {message.share for message in lists if message.targets} == {0, 1}

        broker.kill()
        network.until(lambda: not present() and len(happened("gone")) == len(happened("appeared")) >= len(followed))
        broker.start()
        network.until(lambda: up.output.count("listening to the broker") == 2)
        transforms.clear()
        network.until(lambda: len(present()) == 2 and len(transforms) > 2, advertise)
        assert "person_anna's phone/1" not in {each.child_frame_id for each in transforms[-1].transforms}
        assert up.interrupt() == 0
    assert "passer-by" not in up.output
    assert read_targets(recorded_in(str(tmp_path / "kept"))).keys() == set(followed)


def test_everyone_is_gone_when_the_reports_stop_or_start_again(network, shared_site):
    events = network.listen(topics.TARGET_EVENTS)
    tracker = network.start("target_tracker", site_topic=shared_site, gone_after=1.0, particles=300)
    network.connect("target_tracker", topics.TARGET_REPORTS)
    reports = network.publisher(topics.TARGET_REPORTS)
    reports.publish(topics.TARGET_REPORTS.type(targets=["a"]))
    for t, name in ((100.0, "a"), (50.0, "b")):
        reports.publish(from_batch(Batch(t, [Sighting(t, name, "02:00:00:00:00:04", -50.0)])))
    network.until(lambda: len(events) == 4)
    assert [(each.id, each.event) for each in events] == [(a, b) for a in "ab" for b in ("appeared", "gone")]
    assert "differ in length" in tracker.output


def test_a_batch_comes_back_from_its_message():
    sample, scan = csiloc.Imu(9.25, (0.0, 0.5, 9.8), (0.0, 0.0, 0.1), None), Sighting(7.5, "ü", "den", -61.5, 7.5)
    batch = Batch(10.0, [scan], [("b", sample), ("b", csiloc.Pressure(9.5, 1e5)), ("c", sample)], {"hall"}, {"attic"})
    assert to_batch(from_batch(batch)) == batch
    assert to_batch(from_batch(Batch(1.0))) == Batch(1.0)


def test_a_recording_keeps_any_id_inside_its_folder_and_each_visit_is_a_drive(tmp_path):
    recorder, names = Recorder(str(tmp_path / "kept"), 0.0), ["..", "../x", "a/b", "a_b", "=1+1", "007", "7", "#1"]
    for t in (0.0, 1.0, 70.0, 71.0, 72.0, 100.0):
        recorder.add(Batch(t, [Sighting(t, name, "den", -60.0, 7.5) for name in names if not 1 < t < 100]))
    recorder.close()
    logs = read_targets(drives := recorded_in(str(tmp_path / "kept")))
    assert (sorted(logs), [each.name for each in tmp_path.iterdir()]) == (sorted(names), ["kept"])
    assert [(each.t, each.ids, *each.age) for each in logs["../x"]] == [(t, ("den",), 7.5) for t in (0, 1, 100)]
    assert len(recorded_in(str(tmp_path / "kept/007"))) == 2 == len(drives) / len(names)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("s --mqtt 127.0.0.1:1", "say whom to follow"),
        ("s --targets a", "say where the targets are heard"),
        ("s --mqtt ann:hidden@127.0.0.1:1 --targets a", "must not hold a user or password"),
        ("s --mqtt 127.0.0.1:1 --targets a --rssi-source log", "each need a `csiloc up`"),
        ("s --shares 2 --share 2", "less than shares"),
        ("--mqtt 127.0.0.1:1 --targets a", "give a site file"),
    ],
)
def test_up_names_what_is_missing(arguments, cause, capsys, monkeypatch):
    monkeypatch.setattr("csiloc_ros.cli.up.running", lambda _: pytest.fail("it would have started"))
    assert main(["up", *arguments.split()]) == 2
    assert cause in (said := capsys.readouterr().err)
    assert "hidden" not in said


def test_the_demo_follows_a_crowd_through_the_nodes(tmp_path):
    command = [sys.executable, "-m", "csiloc_ros", "demo", "--people", "-o", tmp_path, "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    figures = json.loads(done.stdout)
    assert (figures["simulated"], figures["ros"], figures["targets"]) == (True, True, 8)
    assert (figures["mean_m"] < 1.2, figures["inside_95"] > 0.9, figures["events"] > 30) == (True, True, True)
    assert "Simulated data" in (tmp_path / "crowd.html").read_text("utf-8")
