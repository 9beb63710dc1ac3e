import numpy as np
import pytest

from csiloc_ros import Odometry, Range, Scan, Settings
from csiloc_ros.estimation.windowing import Windower, observations


def scan(t, **levels):
    return Scan(t, tuple(levels), np.array(list(levels.values()), float), np.zeros(len(levels)))


def test_a_whole_scan_passes_at_once():
    whole = scan(0, a=-50, b=-60, c=-70)
    assert Windower(Settings()).push(whole) == [whole]


def test_single_packets_are_averaged_and_stamped_like_the_last():
    packets = [scan(0.0, a=-50), scan(0.1, b=-70), scan(0.4, a=-60), scan(0.6, a=-40)]
    first, second = observations(packets, Settings(rssi_window=0.5))
    assert (first.t, first.ids, first.rssi.tolist()) == (0.4, ("a", "b"), [-55, -70])
    assert first.age == pytest.approx([0.2, 0.3])
    assert (second.t, second.rssi.tolist()) == (0.6, [-40])


def test_a_scan_of_one_entry_keeps_its_own_stamp_among_whole_ones():
    log = [scan(0, a=-50), scan(10, a=-50, b=-60, c=-70), scan(20, b=-60)]
    assert [each.t for each in observations(log, Settings())] == [0, 10, 20]


def test_an_address_listed_twice_in_a_scan_counts_once():
    (merged,) = observations([Scan(0, ("a", "b", "a"), np.array([-50.0, -60, -54]), np.zeros(3))], Settings())
    assert (merged.ids, merged.rssi.tolist()) == (("a", "b"), [-52, -60])


def test_any_later_measurement_closes_a_window():
    windower = Windower(Settings(range_window=0.25))
    assert windower.push(Range(0, "a", 3)) == windower.push(Odometry(0.2, 0, 0, 0)) == []
    (ranges,) = windower.push(Odometry(0.3, 0, 0, 0))
    assert ranges.ranges == (Range(0, "a", 3),)
