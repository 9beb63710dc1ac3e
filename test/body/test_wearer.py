"""On simulated IMUs, each mounted its own way round, except where a test says that it is real."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import body
from csiloc_ros import Imu, InputWarning, follow_body, read_logs, write_log
from csiloc_ros.cli.main import main

GRAVITY = np.array([0, 0, 9.81])


def worn(t, force, rate, seed):
    rng, mount = np.random.default_rng(seed), Rotation.random(random_state=seed)
    force, rate = (
        mount.apply(each + rng.normal(0, noise, each.shape)) for each, noise in ((force, 0.03), (rate, 0.002))
    )
    return [Imu(*row, None) for row in zip(t.tolist(), map(tuple, force), map(tuple, rate), strict=True)]


def resting(degrees, hertz=50, seed=0):
    """It stands for 3 s, and then leans."""
    t = np.arange(0, 8, 1 / hertz)
    lean = Rotation.from_rotvec(np.outer(t > 3, [math.radians(degrees), 0, 0]))
    return worn(t, lean.apply(GRAVITY), np.zeros((len(t), 3)), seed)


def striding(strides):
    """A foot that stands for 3 s, then goes by one of these vectors each second. It rolls before and after a swing."""
    t = np.arange(0, 3 + len(strides), 0.005)
    phase = 2 * math.pi * ((t % 1 - 0.05) / 0.6).clip(0, 1) * (t >= 3)
    shift = np.array(strides, float)[(t.astype(int) - 3).clip(0)]
    acceleration = shift * (2 * math.pi / 0.6**2 * np.sin(phase))[:, None]
    pitch = 0.6 * np.sin(2 * math.pi * (t % 1 / 0.7).clip(0, 1)) * (t >= 3)
    force = Rotation.from_rotvec(np.outer(pitch, [0, 1, 0])).inv().apply(acceleration + GRAVITY)
    return worn(t, force, np.outer(np.gradient(pitch, t), [0, 1, 0]), 1)


@pytest.mark.parametrize("hertz", [25, 200])
@pytest.mark.parametrize(
    ("leans", "answer"),
    [
        ({"trunk": 0, "thigh": 5}, ["standing"]),
        ({"trunk": 15, "thigh": 85}, ["sitting"]),
        ({"trunk": 90, "thigh": 90}, ["lying"]),
        ({"thigh": 85, "shank": 10}, ["sitting"]),
        ({"thigh": 85}, ["sitting", "lying"]),
        ({"trunk": 5}, ["standing", "sitting"]),
    ],
)
def test_a_posture_comes_with_those_that_look_the_same(leans, answer, hertz):
    last = follow_body({part: resting(lean, hertz, seed) for seed, (part, lean) in enumerate(leans.items())})[-1]
    assert [last.activity, *last.alternatives] == answer


@pytest.mark.parametrize(
    ("stride", "activity"),
    [
        ((1.3, 0, 0), "walking"),
        ((-0.7, 0, 0), "walking_backward"),
        ((0, 0.6, 0), "walking_sideways"),
        ((0.6, 0, 0.35), "stairs_up"),
        ((0.6, 0, -0.35), "stairs_down"),
    ],
)
def test_a_foot_tells_where_it_went_and_how(stride, activity):
    strides = [(1.3, 0, 0)] * 6 + [stride] * 3
    last = follow_body({"foot": striding(strides)})[-1]
    assert last.activity == activity
    assert math.hypot(last.x, last.y) == pytest.approx(math.hypot(*np.sum(strides, axis=0)[:2]), rel=0.05)


@pytest.mark.parametrize(
    "change",
    [body.Change(pace=0.5), body.Change(pace=2), body.Change(most_g=2, most_degrees=200), body.Change(bias=0.06)],
)
def test_a_foot_bears_another_pace_and_a_poorer_sensor(change):
    last = follow_body({"foot": body.changed(striding([(1.3, 0, 0)] * 6)[::2], change, is_foot=True)})[-1]
    assert math.hypot(last.x, last.y) == pytest.approx(7.8, rel=0.05)


def test_a_wearer_who_starts_seated_is_noticed_and_put_right():
    t = np.arange(0, 18, 0.04)
    stride = np.sin(2 * math.pi * t / 1.1) * (t > 9)
    lean = Rotation.from_rotvec(np.outer(np.interp(t, [4, 5], [1.5, 0]) + 0.35 * stride, [0, 1, 0]))
    force = lean.apply(GRAVITY) * (1 + 0.4 * np.sin(4 * math.pi * t / 1.1) * (t > 9))[:, None]
    with pytest.warns(InputWarning, match="not to have stood"):
        states = follow_body({"thigh": worn(t, force, np.zeros((len(t), 3)), 0)})
    first, second, third = (next(each for each in states if each.t > at) for at in (3, 8, 16))
    assert (first.activity, second.activity, third.is_at_rest) == ("sitting", "standing", False)


def test_the_command_writes_a_log_and_needs_to_know_where_each_imu_was(tmp_path, capsys):
    for name in ("left_thigh.csv", "imu.csv"):
        write_log(tmp_path / name, resting(85))
    assert main(["body", str(tmp_path / "left_thigh.csv"), "-o", str(tmp_path / "body.csv")]) == 0
    last = read_logs([tmp_path / "body.csv"])[-1]
    assert (last.activity, last.alternatives, math.isnan(last.x)) == ("sitting", ("lying",), True)
    assert main(["body", str(tmp_path / "imu.csv"), "-o", str(tmp_path / "body.csv")]) == 2
    assert "where it was worn" in capsys.readouterr().err


def test_a_real_person_who_was_left_out_of_the_fit(real_data):
    one, *others = sorted((real_data / "body/trunk-thigh").iterdir())
    weights = body.fit({person: body.examples(person) for person in others})
    pairs = body.answers(body.examples(one), weights, ("trunk", "thigh"))
    posture, movement, *_ = body.recalls(pairs, has_trunk=True)
    assert (posture >= 0.98, movement >= 0.9) == (True, True)


def test_a_real_foot(real_data):
    assert body.path_error(min((real_data / "body/foot").iterdir())) < 3
