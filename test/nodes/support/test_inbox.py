import numpy as np
import pytest

from csiloc_ros.measurements import Odometry, Scan
from csiloc_ros.nodes.support.localizing.inbox import CAPACITY, Inbox, SeekDetector


def scan(t):
    return Scan(t, ("a",), np.array([-50.0]), np.zeros(1))


def odometry(t):
    return Odometry(t, 0.0, 0.0, 0.0)


class Reader:
    def __init__(self):
        self.laps, self.dropped, self.wall = [], 0, 0.0
        self.inbox = Inbox(1.0, lambda rest: self.laps.append([m.t for m in rest]), self._count, lambda: self.wall)

    def _count(self, _, count):
        self.dropped += count

    def put(self, *measurements):
        for measurement in measurements:
            self.inbox.put([measurement])

    def stamps(self, *backlog):
        return [each.t for each in self.inbox.take(backlog)]


@pytest.fixture
def reader():
    return Reader()


def test_topics_are_merged_by_stamp_with_motion_first(reader):
    reader.put(scan(2), odometry(1), odometry(2), odometry(3))
    assert [(each.t, type(each)) for each in reader.inbox.take()] == [
        (1, Odometry),
        (2, Odometry),
        (2, Scan),
        (3, Odometry),
    ]


def test_a_topic_that_lags_is_no_loop(reader):
    reader.put(odometry(100), scan(90), scan(91), scan(90.5))
    assert (reader.stamps(), reader.laps) == ([90, 90.5, 91, 100], [])


def test_one_stray_stamp_is_dropped_and_counted(reader):
    reader.put(scan(100), scan(0), scan(101))
    assert (reader.stamps(), reader.laps, reader.dropped) == ([100, 101], [], 1)


@pytest.mark.parametrize("second", [scan, odometry])
def test_a_loop_loses_nothing_of_either_lap(reader, second):
    reader.put(scan(99), odometry(100), scan(0), second(0.1), scan(1))
    assert (reader.laps, reader.stamps(), reader.dropped) == ([[99, 100]], [0, 0.1, 1], 0)


def test_a_stamp_from_the_future_does_not_block_its_topic(reader):
    reader.put(scan(1), scan(1e9), scan(2), scan(3))
    assert reader.stamps() == [2, 3]


def test_overload_drops_the_oldest(reader):
    reader.put(*map(odometry, range(CAPACITY + 10)))
    assert (reader.stamps()[0], reader.dropped) == (10, 10)


def test_nothing_overtakes_a_topic_with_a_backlog(reader):
    reader.put(scan(1), scan(1.5), odometry(1), odometry(2), odometry(3))
    assert reader.stamps(Scan, Odometry) == [1, 1, 1.5]
    reader.put(scan(2.5))
    assert reader.stamps() == [2, 2.5, 3]


def test_scans_wait_for_odometry_that_is_held_up(reader):
    reader.put(odometry(1), odometry(1.1), scan(1.2), scan(5))
    assert reader.stamps() == [1, 1.1, 1.2]
    reader.put(odometry(4.9), odometry(5.1))
    assert reader.stamps() == [4.9, 5, 5.1]


@pytest.mark.parametrize("later", [[], [odometry(1.2)]], ids=["ended", "on another clock"])
def test_scans_do_not_wait_for_ever(reader, later):
    reader.put(odometry(1), odometry(1.1), scan(500))
    assert reader.stamps() == [1, 1.1]
    reader.wall += 1.0
    reader.put(*later)
    assert reader.stamps()[-1] == 500


def test_a_crowded_inbox_gives_way_before_it_drops(reader):
    reader.put(scan(0), *map(odometry, range(CAPACITY - 1)))
    assert len(reader.stamps(Scan)) >= CAPACITY // 2


@pytest.mark.parametrize(
    ("events", "sought"),
    [
        ([10, (10.5, 40), 40.5], True),
        ([10, 40.5, (10.5, 40)], True),
        ([10, 40], False),
        ([10, (10, 22), 14, 18, 22], False),
        ([(0, 1e9), 1e9, 1e9 + 30], False),
    ],
    ids=["clock first", "stamps first", "a silent radio", "missed ticks", "the first tick"],
)
def test_a_seek_needs_both_the_clock_and_the_stamps_to_leap(events, sought):
    seeks = SeekDetector()
    found = [seeks.clock_leapt(*each) if isinstance(each, tuple) else seeks.measured(each) for each in events]
    assert found == [False] * (len(events) - 1) + [sought]
