"""What a bag's player does to the clock and the stamps: pause, seek and loop. And a tracker that was held up."""

import signal

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from csiloc_ros.formats.site_file import read_site
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import to_estimate
from csiloc_ros.trackers import make_tracker


def offline(office, measurements):
    tracker = make_tracker(read_site(office / "site.csiloc"))
    for measurement in measurements:
        tracker.update(measurement)
    return tracker.estimate(measurements[-1].t)


def test_a_pause_keeps_the_track_and_a_seek_or_loop_starts_it_again(network, shared_site, drive):
    poses, reports = network.listen(topics.POSE), network.listen(topics.DIAGNOSTICS)
    tracker = network.start_tracker(shared_site, topics.CLOCK, use_sim_time=True, stale_after=1.0)
    status = network.diagnostics("tracker")

    def set_clock(second):
        t = drive.start + second
        network.until(lambda: any(r.header.stamp.sec == t for r in reports[-2:]), repeating=lambda: network.tick(t))

    def play(first, last):
        set_clock(first)
        network.send(drive.between(first, last))
        error = drive.error(network.until_stamp(poses, drive.start + last - 0.05))
        set_clock(last)
        return error

    assert play(0, 15) < 2.5
    network.until(lambda: "stale" in status()["message"])
    assert play(15, 20) < 2.5
    assert "starting again" not in tracker.output

    assert play(40, 58) < 3.0
    assert tracker.output.count("time leapt ahead") == 1
    assert play(20, 38) < 3.0
    assert play(0, 15) < 2.5
    assert tracker.output.count("time went back") == 2


def test_a_backlog_is_worked_off_in_the_order_of_the_stamps(network, shared_site, office, drive):
    poses = network.listen(topics.POSE)
    tracker = network.start_tracker(shared_site, publish_period=0.0)
    tracker.process.send_signal(signal.SIGSTOP)
    try:
        network.send(drive.measurements)
    finally:
        tracker.process.send_signal(signal.SIGCONT)
    expected = offline(office, drive.measurements)
    network.until(lambda: poses and to_estimate(poses[-1]).t == expected.t)
    np.testing.assert_allclose(to_estimate(poses[-1]).xy, expected.xy, atol=1e-3)
