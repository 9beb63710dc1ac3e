"""Which sensors a site supports, by the kind of observation that they take."""

from __future__ import annotations

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import CsiWindow, PositionFix, RangeSet, Scan
from csiloc_ros.models.sensors.csi import PowerSensor, ShapeSensor
from csiloc_ros.models.sensors.fingerprint.model import RssiSensor
from csiloc_ros.models.sensors.path_loss import PathLossSensor
from csiloc_ros.models.sensors.position import FixSensor
from csiloc_ros.models.sensors.ranges.model import RangeSensor
from csiloc_ros.models.sensors.ranges.radio import Radio
from csiloc_ros.models.sensors.sensor import Sensor
from csiloc_ros.settings import Settings


def sensors_for(site: Site, settings: Settings, radio: Radio) -> dict[type, list[Sensor]]:
    has_plan, ground = any(map(site.plan_of, site.floors.tolist())), int(min(site.floors, key=abs))
    sensors: dict[type, list[Sensor]] = {PositionFix: [FixSensor(ground)]}
    if site.rssi is not None:
        sensors[Scan] = [RssiSensor(model, has_plan, site.foreign_to(model)) for model in site.rssi_models]
    elif site.anchors is not None:
        sensors[Scan] = [PathLossSensor(site.anchors, settings, ground)]
    if site.csi_power is not None and site.csi_shape is not None:
        sensors[CsiWindow] = [PowerSensor(site.csi_power, has_plan), ShapeSensor(site.csi_shape)]
    if site.ranging is not None:
        sensors[RangeSet] = [RangeSensor(radio, ground)]
    return sensors
