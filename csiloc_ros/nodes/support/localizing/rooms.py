"""The room, on its topic, where the site knows rooms."""

from __future__ import annotations

from csiloc_ros.estimation.rooms import RoomGuess, RoomsByPlace, RoomsByScan
from csiloc_ros.estimation.windowing import Windower
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Measurement, Scan
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import to_header
from csiloc_ros.nodes.support.localizing.localizer import Localizer

_PERIOD = 0.5  # s


class Rooms:
    def __init__(self, node: Localizer) -> None:
        self._node, self._publisher = node, node.advertise(topics.ROOM)
        self.use_site(Site())

    def use_site(self, site: Site) -> None:
        places, scans = site.survey.labelled_places, site.survey.labelled_scans
        self._by_place = RoomsByPlace(places) if places else None
        self._by_scan = RoomsByScan(scans, tracks=True) if scans and not (site.survey.parts or site.anchors) else None
        self._windower, self._t = Windower(self._node.settings), -_PERIOD

    def hear(self, measurement: Measurement) -> None:
        if self._by_scan:
            for scan in (each for each in self._windower.push(measurement) if isinstance(each, Scan)):
                self._publish(self._by_scan.guess(scan))

    def see(self, pose: Estimate) -> None:
        if self._by_place and abs(pose.t - self._t) >= _PERIOD:
            self._t = pose.t
            self._publish(self._by_place.guess(pose))

    def _publish(self, guess: RoomGuess | None) -> None:
        if guess:
            header = to_header(guess.t, self._node.frame)
            self._publisher.publish(topics.ROOM.type(header=header, name=guess.room, probability=guess.probability))
