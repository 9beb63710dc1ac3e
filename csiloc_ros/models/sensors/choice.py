"""The sensor models that a site supports, for each kind of observation."""

from __future__ import annotations

from functools import partial

from csiloc_ros.maps.field import Locators
from csiloc_ros.maps.site import Site
from csiloc_ros.models.sensors.bearings import BearingSensor
from csiloc_ros.models.sensors.csi import PowerSensor, ShapeSensor, read_amplitudes
from csiloc_ros.models.sensors.fingerprint.model import FingerprintSensor
from csiloc_ros.models.sensors.floor_plan import FloorPlanModel
from csiloc_ros.models.sensors.laser.model import LaserSensor
from csiloc_ros.models.sensors.magnetic import REPEATS, MagneticSensor
from csiloc_ros.models.sensors.neighbours import NeighbourSensor
from csiloc_ros.models.sensors.path_loss import PathLossSensor
from csiloc_ros.models.sensors.position import PositionSensor
from csiloc_ros.models.sensors.ranges.model import RangeSensor
from csiloc_ros.models.sensors.region import ground_floor
from csiloc_ros.models.sensors.sensor import Sensor
from csiloc_ros.settings import Settings


def of_levels(site: Site, settings: Settings) -> list[Sensor]:
    if site.rssi is None and site.anchors is not None:
        return [PathLossSensor(site.anchors, settings, ground_floor(site))]
    return [FingerprintSensor(model, site, site.foreign_to(model)) for model in site.rssi_models]


def of_csi(site: Site, settings: Settings) -> list[Sensor]:
    if site.csi_power is None or site.csi_shape is None:
        return []
    coarse: Sensor = PowerSensor(site.csi_power, site)
    if site.csi_neighbours:
        coarse = NeighbourSensor(site.csi_neighbours, partial(read_amplitudes, site.csi_shape))
    return [coarse, ShapeSensor(site.csi_shape, coarse)]


def of_ranges(site: Site, settings: Settings) -> list[Sensor]:
    return [] if site.ranging is None else [RangeSensor(site, site.ranging, settings)]


def of_bearings(site: Site, settings: Settings) -> list[Sensor]:
    locators = site.locators or (site.anchors and Locators(site.anchors))
    return [BearingSensor(locators, settings.receiver_height, ground_floor(site))] if locators else []


def of_laser(site: Site, settings: Settings) -> list[Sensor]:
    plans = FloorPlanModel(site).plans
    return [LaserSensor(plans)] if plans and settings.laser else []


def of_field(site: Site, settings: Settings) -> list[Sensor]:
    return [MagneticSensor(site.magnetic)] if site.magnetic and site.magnetic.explained > REPEATS else []


def of_positions(site: Site, settings: Settings) -> list[Sensor]:
    return [PositionSensor(site)]
