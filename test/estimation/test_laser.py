"""The laser on a floor plan, and a robot that steers by the pose. All simulated."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.estimation.status import LOST, SEARCHING, TRACKING, Status
from csiloc_ros.evaluation.errors import track_errors
from csiloc_ros.formats.tf.mounts import as_mounted
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.simulation.motion import headings
from csiloc_ros.simulation.office import DRIVE
from csiloc_ros.simulation.robot import Robot


@pytest.fixture(scope="module")
def run(world):
    return world.sense(world.drive(DRIVE), "laser")


def errors(site, log, truth, **settings):
    tracker = csiloc.make_tracker(site, csiloc.Settings(**settings))
    return track_errors(list(csiloc.track_all(tracker, log)), truth, log[0].t + 8), tracker


def test_it_holds_centimetres_from_a_cold_start_and_can_be_turned_off(fitted_office, run):
    log = run.measurements("rssi", "odom", "laser")
    (held, tracker), (loose, _) = (errors(fitted_office, log, run.truth, laser=each) for each in (True, False))
    assert held.distance.mean() < 0.08 < loose.distance.mean()
    assert held.inside_95.mean() > 0.9
    assert abs(math.remainder(tracker.estimate(log[-1].t).yaw - headings(run.truth)[-1], math.tau)) < 0.05


def test_with_no_radio_it_finds_itself(world, run):
    result = errors(csiloc.fit_site(grid=world.grid), run.measurements("odom", "laser"), run.truth)[0]
    assert result.distance[-30:].max() < 0.15
    assert result.inside_95.mean() > 0.9


def test_scans_of_another_building_do_no_harm_and_are_named(fitted_office, run):
    bulging = 1 + 0.5 * np.sin(np.arange(360) / 9, dtype=np.float32)
    log = run.measurements("rssi", "odom", "laser")
    log = [replace(e, ranges=e.ranges * bulging) if isinstance(e, csiloc.LaserScan) else e for e in log]
    result, tracker = errors(fitted_office, log, run.truth)
    assert result.distance.mean() < 1.0
    assert result.inside_95.mean() > 0.8
    assert "fits the floor plan" in tracker.distrusted["laser"]


@pytest.mark.parametrize("is_standing", [False, True])
def test_the_radios_take_it_out_of_a_twin_wing_that_the_scans_fit_as_well(world, fitted_office, is_standing):
    plan, robot = world.grid, Robot(world, 3 + 5j, 0.0)
    wings = csiloc.OccupancyGrid(np.tile(plan.cells, 2), plan.resolution, plan.origin)
    tracker = csiloc.make_tracker(replace(fitted_office, grid=wings))
    tracker.update(csiloc.Estimate(0, 3 + plan.cells.shape[1] * plan.resolution, 5, 0.01 * np.eye(2), 0, 0.005))
    for _ in range(20 * 40):
        for measurement in robot.step(0.0 if is_standing else 0.4, 0.0):
            tracker.update(measurement)
    assert abs(complex(*tracker.estimate(robot.t).xy) - robot.point) < 2


def test_a_laser_that_hangs_upside_down_sweeps_the_other_way():
    scan = csiloc.LaserScan(0.0, np.array([1.0, 2.0]), 0.0, math.pi / 2, 9.0)
    assert as_mounted(scan, Pose(0.5, 0, 0.3, qx=1, qw=0)).points == pytest.approx([1.5, 0.5 - 2j])


class Pilot:
    """Sees the pose and its state, and never the truth."""

    def __init__(self, site, robot):
        self.robot, self.tracker, self.status, self.states = robot, csiloc.make_tracker(site), Status(0.3), [SEARCHING]

    def visit(self, *goals):
        for goal in goals:
            command, deadline = (0.0, 0.0), self.robot.t + 60
            while command := self._step(command, goal):
                assert self.robot.t < deadline, self.status.missing
            assert abs(self.robot.point - goal) < 0.3

    def wait(self, seconds):
        for _ in range(20 * seconds):
            self._step((0.0, 0.0), 0j)

    def _step(self, command, goal):
        for measurement in self.robot.step(*command):
            self.tracker.update(measurement)
        if pose := self.tracker.estimate(self.robot.t):
            self.status.update(pose, self.tracker.is_contradicted)
        self.states += [self.status.state] * (self.status.state != self.states[-1])
        if self.status.state != TRACKING:
            return 0.0, 0.5
        way, bearing = cmath.polar((goal - complex(pose.x, pose.y)) * cmath.rect(1, -pose.yaw))
        return way > 0.15 and (0.8 * (abs(bearing) < 0.2), float(np.clip(3 * bearing, -1.5, 1.5)))


def test_a_robot_reaches_its_goals_from_a_cold_start_and_after_a_kidnap(world, fitted_office):
    pilot = Pilot(fitted_office, robot := Robot(world, 3 + 2j, 2.5))
    pilot.visit(3 + 5j, 7 + 5j, 7 + 2j)
    robot.point, robot.yaw = 19.5 + 11j, -1.0
    pilot.wait(2)
    assert LOST in pilot.states
    pilot.visit(15 + 11j, 15 + 14j)
    assert pilot.states == [SEARCHING, TRACKING, LOST, TRACKING]
    assert robot.collisions == 0


def test_it_is_never_tracking_without_a_heading():
    status = Status(1.0)
    status.update(csiloc.Estimate(0, 0, 0, 1e-4 * np.eye(2)))
    assert (status.state, "heading" in status.missing) == (SEARCHING, True)


@pytest.mark.parametrize("was_carried", [False, True])
def test_the_last_pose_is_a_guess_that_the_radios_check(fitted_office, run, was_carried):
    tracker, log = csiloc.make_tracker(fitted_office), run.measurements("rssi", "odom")[:45]
    tracker.guess(csiloc.Estimate(0, *((21, 14) if was_carried else DRIVE[0]), 0.09 * np.eye(2), math.pi / 2, 0.02))
    pose = list(csiloc.track_all(tracker, log))[-1]
    assert np.linalg.norm(pose.xy - run.truth.at(np.array(pose.t))) < (4 if was_carried else 1.3)
    assert was_carried or abs(pose.yaw - math.pi / 2) < 0.3
