"""`locate` and `track` name the sensor that they doubt."""

import math

import pytest

ANCHORS = {"a": (0, 0), "b": (9, 1), "c": (10, 7), "d": (-1, 6), "e": (4, 9)}
RANGES = "t,id,range\n" + "".join(
    f"{n / 5},{name},{math.dist(xy, (2 + n / 20, 2 + n / 40)):.3f}\n" for n in range(99) for name, xy in ANCHORS.items()
)


@pytest.mark.parametrize("names", ["abcde", "acbde"])
def test_exchanged_anchors_are_named(run, names):
    table = "id,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in zip(names, ANCHORS.values(), strict=True))
    run("build --anchors anchors.csv -o s.csiloc", anchors=table)
    status, _, messages = run("locate s.csiloc log.csv -o out.csv", log=RANGES)
    assert (status, "the ranges to c and b do not fit" in messages) == (0, names != "abcde")


def test_track_names_odometry_that_jumps(run):
    run("build --anchors a.csv -o s.csiloc", a="id,x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in ANCHORS.items()))
    odom = "t,x,y,yaw\n" + "".join(f"{n / 5},{n / 18 + 50 * (n > 60)},0,0\n" for n in range(99))
    assert "odom was distrusted" in run("track s.csiloc log.csv odom.csv -o out.csv", log=RANGES, odom=odom)[2]
