"""A base that obeys velocity commands, so that a controller can close the loop over the pose."""

from __future__ import annotations

import cmath

import numpy as np

from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Measurement, Odometry
from csiloc_ros.simulation.senses import laser_scan
from csiloc_ros.simulation.world import World

TICK = 0.05  # s
_LASER_TICKS, _SCAN_TICKS = 4, 20
_RADIUS = 0.18  # m
_SCALE, _VEER, _SLIP = 1.02, 0.004, 0.05  # of its odometry; rad/m; share of each tick's motion


class Robot:
    """A differential drive. `point` and `yaw` are the truth; setting them carries it off."""

    def __init__(self, world: World, point: complex, yaw: float, start: float = 0.0) -> None:
        self.point, self.yaw, self.t, self.collisions = point, yaw, start, 0
        self.velocity = 0.0, 0.0  # m/s and rad/s, by its wheels
        self._world, self._rng = world, np.random.default_rng(world.seed)
        self._ticks, self._rolled, self._turned, self._is_blocked = 0, 0j, 0.0, False

    def step(self, speed: float, turning: float) -> list[Measurement]:
        """One tick at these m/s and rad/s. It gives its odometry, then what it senses. At a wall, it stalls."""
        way, turn, world = speed * TICK, turning * TICK, self._world
        ahead = self.point + cmath.rect(way, self.yaw + turn / 2)
        is_blocked = world.grid.sample(world.grid.clearance, np.array([[ahead.real, ahead.imag]]))[0] < _RADIUS
        self.collisions += bool(is_blocked and not self._is_blocked)
        self.point, way = (self.point, 0.0) if is_blocked else (ahead, way)
        self.yaw, self.t, self._ticks, self._is_blocked = self.yaw + turn, self.t + TICK, self._ticks + 1, is_blocked

        way, turn = (self._rng.normal(1, _SLIP, 2) * (_SCALE * way, turn + _VEER * way)).tolist()
        self._rolled, self._turned = self._rolled + cmath.rect(way, self._turned + turn / 2), self._turned + turn
        self.velocity = way / TICK, turn / TICK
        measured: list[Measurement] = [Odometry(self.t, self._rolled.real, self._rolled.imag, self._turned)]
        if not self._ticks % _SCAN_TICKS:
            here = Trajectory(np.array([self.t]), np.array([[self.point.real, self.point.imag]]))
            measured += world.radio.scans(here, self._rng)
        if not self._ticks % _LASER_TICKS:  # random clutter would wall a costmap in
            measured.append(laser_scan(world.building, self.t, self.point, self.yaw, self._rng, clutter=0.0))
        return measured
