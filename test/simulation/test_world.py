import numpy as np
import pytest

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.simulation.building import Building
from csiloc_ros.simulation.motion import follow, headings, odometry, walking_imu
from csiloc_ros.simulation.office import DRIVE, WALK, office
from csiloc_ros.simulation.world import World

WALL = Building(np.array([[[5.0, -50.0], [5.0, 50.0]]]), np.array([10.0]))
ACCESS_POINT = Anchors(np.array(["ap"]), np.array([[0.0, 0.0, np.nan]]))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def standing(x, y, count):
    return Trajectory(np.arange(float(count)), np.tile([float(x), y], (count, 1)))


def test_a_wall_costs_its_loss_and_a_door_nothing():
    starts, ends = np.array([(1.0, 3), (3, 3), (1, 3)]), np.array([(1.0, 5), (3, 5), (1, 13)])
    assert office().building.wall_loss(starts, ends).tolist() == [4, 0, 8]


def test_shadowing_is_shared_by_near_places_and_not_by_far_ones():
    ring = np.array([(np.cos(angle), np.sin(angle)) for angle in (np.pi, np.pi + 0.02, np.pi / 2)]) * 10
    levels = np.array([World(WALL, ACCESS_POINT, seed=seed).radio.mean_rssi(ring)[:, 0] for seed in range(200)])
    _, near, far = np.corrcoef(levels.T)[0]
    assert near > 0.9
    assert far < 0.45  # the access point's power is common to both


def test_weak_access_points_are_missed_more_often(rng):
    radio = World(WALL, ACCESS_POINT).radio
    assert 400 < len(radio.scans(standing(2, 0, 500), rng)) < 490
    assert len(radio.scans(standing(40, 0, 500), rng)) < 200


def test_a_blocked_range_is_too_long(rng):
    radio = World(WALL, ACCESS_POINT).radio
    clear, blocked = (np.mean([each.range for each in radio.ranges(standing(x, 0, 500), rng)]) for x in (-6, 6))
    assert clear == pytest.approx(6, abs=0.9)
    assert blocked - clear == pytest.approx(1.0, abs=0.2)


def test_the_channel_fades_across_tones_and_within_a_wavelength():
    line = np.c_[np.linspace(19, 20, 501), np.full(501, 9.0)]
    amplitude = 20 * np.log10(abs(office().channel.response(2, line)))
    assert np.ptp(amplitude, axis=2).mean() > 2
    assert abs(amplitude[1:] - amplitude[:-1]).mean() < abs(amplitude[15:] - amplitude[:-15]).mean() / 3  # 2 mm, 3 cm


def test_packets_have_a_random_phase_but_antennas_keep_their_difference(rng):
    csi = np.array([packet.csi[0] for packet in office().channel.packets(0, standing(3, 7, 200), rng)])
    assert abs(np.exp(1j * np.angle(csi[:, 0, 15])).mean()) < 0.25
    assert np.angle(csi[:, 0, 20] / csi[:, 0, 10]).std() > 0.3
    assert abs(np.exp(1j * np.angle(csi[:, 0, 15] / csi[:, 1, 15])).mean()) > 0.95


def test_gain_control_hides_distance_from_csi_but_not_from_rssi(rng):
    near, far = (office().channel.packets(0, standing(x, 5, 50), rng) for x in (2, 20))
    assert near[0].rssi - far[0].rssi > 10
    assert np.std([each.csi for each in near]) == pytest.approx(np.std([each.csi for each in far]), rel=0.2)


def test_odometry_starts_at_zero_and_drifts(rng):
    path = follow([(7, 7), (7, 57)], speed=1.0)
    drift = np.linalg.norm([(each.x, each.y) for each in odometry(path, rng)] - (path.xy - path.xy[0])[:, ::-1], axis=1)
    assert drift[0] == 0
    assert drift[100] < 0.1
    assert 1 < drift[-1] < 10


def test_a_walker_bounces_once_a_step_and_the_gyro_follows_the_turns(rng):
    path = follow([(0, 0), (20, 0), (20, 20)], speed=1.2)
    samples = walking_imu(path, rng)
    vertical = np.array([each.acceleration[2] for each in samples])
    assert 40 / abs(np.fft.rfft(vertical - vertical.mean())).argmax() == pytest.approx(0.7, rel=0.12)
    assert sum(each.angular_velocity[2] for each in samples) / 50 == pytest.approx(headings(path)[-1], abs=0.3)


@pytest.mark.parametrize("route", [DRIVE, WALK])
def test_the_routes_keep_clear_of_the_walls(route):
    grid = office().grid
    assert grid.sample(grid.clearance, follow(route, 1.0).xy).min() >= 0.3


def test_a_run_depends_on_the_seed_and_not_on_what_was_recorded_before():
    def levels(world):
        return [scan.rssi.tolist() for scan in world.drive(DRIVE[:2]).logs["rssi"]]

    used = office(3)
    used.walk(WALK[:2])
    assert levels(used) == levels(office(3)) != levels(office(4))
