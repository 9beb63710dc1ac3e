import numpy as np
import pytest

from csiloc_ros.measurements import Odometry, Scan
from csiloc_ros.nodes.inbox import CAPACITY, Inbox


def scan(t):
    return Scan(t, ("a",), np.array([-50.0]), np.zeros(1))


def odometry(t):
    return Odometry(t, 0.0, 0.0, 0.0)


class Reader:
    def __init__(self):
        self.laps, self.dropped = [], 0
        self.inbox = Inbox(1.0, lambda: self.laps.append(self.stamps()), self._count)

    def _count(self, _, count):
        self.dropped += count

    def put(self, *measurements):
        for measurement in measurements:
            self.inbox.put([measurement])

    def stamps(self):
        return [each.t for each in self.inbox.take()]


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
