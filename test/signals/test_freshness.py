import numpy as np

from csiloc_ros import Scan
from csiloc_ros.signals.freshness import Cache, is_recent


def scan(t, levels, ages):
    return Scan(t, tuple(map(str, range(len(levels)))), np.array(levels, float), np.array(ages, float))


def test_entries_from_before_the_latest_sweep_are_not_recent():
    assert is_recent(scan(0, [-50] * 5, [0.5, 1, 2.5, 9, 29])).tolist() == [True, True, True, False, False]


def test_a_scan_that_is_old_as_a_whole_is_still_used():
    assert is_recent(scan(0, [-50] * 5, [0, 8, 8, 9, 9])).all()


def test_a_cached_entry_counts_once_but_an_equal_new_reading_counts_again():
    cache = Cache()
    assert cache.is_new(scan(0, [-50, -60, -70], [0.5, 0.5, 0.5])).all()
    assert cache.is_new(scan(2, [-50, -60, -71], [2.5, 0.5, 0.5])).tolist() == [False, True, True]


def test_without_ages_only_a_long_exact_repeat_is_a_copy():
    for count, new in ((3, True), (12, False)):
        cache = Cache()
        cache.is_new(scan(0, range(-70, -70 + count), [0] * count))
        assert cache.is_new(scan(5, range(-70, -70 + count), [0] * count)).tolist() == [new] * count
