import numpy as np

from csiloc_ros import Scan
from csiloc_ros.signals.freshness import Cache, Sweeps


def scan(t, levels, ages):
    return Scan(t, tuple(map(str, range(len(levels)))), np.array(levels, float), np.array(ages, float))


def test_entries_from_before_the_latest_sweep_are_not_recent():
    assert Sweeps().is_recent(scan(0, [-50] * 5, [0.5, 1, 2.5, 9, 29])).tolist() == [True, True, True, False, False]


def test_a_scan_that_is_old_as_a_whole_is_still_used():
    assert Sweeps().is_recent(scan(0, [-50] * 5, [0, 8, 8, 9, 9])).all()


def test_a_cached_entry_counts_once_but_an_equal_new_reading_counts_again():
    cache = Cache()
    assert cache.is_new(scan(0, [-50, -60, -70], [0.5, 0.5, 0.5])).all()
    assert cache.is_new(scan(2, [-50, -60, -71], [2.5, 0.5, 0.5])).tolist() == [False, True, True]


def test_without_ages_an_exact_repeat_is_a_copy_however_short():
    for count in (1, 5, 12):
        cache, levels = Cache(), np.arange(-70, -70 + count)
        cache.is_new(scan(0, levels, [0] * count))
        assert not cache.is_new(scan(5, levels, [0] * count)).any()
        assert cache.is_new(scan(9, levels + np.eye(count)[0], [0] * count)).all()


def test_all_of_a_slow_sweep_is_new_but_not_what_is_left_of_the_one_before():
    cache, ages = Cache(), np.linspace(0, 7.9, 26)
    assert cache.is_new(scan(8, [-50] * 26, ages)).all()
    assert cache.is_new(scan(16, [-51] * 26 + [-70], [*ages, 11])).tolist() == [True] * 26 + [False]
