"""Which sensors a site supports, by the kind of observation that they take."""

from __future__ import annotations

from csiloc_ros.maps.anchors import NO_RANGING
from csiloc_ros.maps.site import Site
from csiloc_ros.models.sensors.csi import PowerSensor, ShapeSensor
from csiloc_ros.models.sensors.fingerprint.model import RssiSensor
from csiloc_ros.models.sensors.path_loss import PathLossSensor
from csiloc_ros.models.sensors.position import FixSensor
from csiloc_ros.models.sensors.ranges.model import RangeSensor
from csiloc_ros.models.sensors.ranges.radio import Radio
from csiloc_ros.models.sensors.sensor import Sensor
from csiloc_ros.settings import Settings


def of_levels(site: Site, settings: Settings) -> list[Sensor]:
    if site.rssi is None:
        return [] if site.anchors is None else [PathLossSensor(site.anchors, settings, _ground(site))]
    return [RssiSensor(model, _has_plan(site), site.foreign_to(model)) for model in site.rssi_models]


def of_csi(site: Site, settings: Settings) -> list[Sensor]:
    if site.csi_power is None or site.csi_shape is None:
        return []
    return [PowerSensor(site.csi_power, _has_plan(site)), ShapeSensor(site.csi_shape)]


def of_ranges(site: Site, settings: Settings) -> list[Sensor]:
    return [RangeSensor(Radio(site.ranging or NO_RANGING, settings), _ground(site))]


def of_positions(site: Site, settings: Settings) -> list[Sensor]:
    return [FixSensor(_ground(site))]


def _has_plan(site: Site) -> bool:
    return any(map(site.plan_of, site.floors.tolist()))


def _ground(site: Site) -> int:
    return int(min(site.floors, key=abs))
