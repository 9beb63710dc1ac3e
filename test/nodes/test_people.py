"""Worn IMUs, rooms and degrees, on real nodes."""

from dataclasses import replace

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.maps.rooms import LabelledPlaces


def test_the_body_node_tells_a_posture(network):
    from csiloc_ros.nodes.support import topics
    from csiloc_ros.nodes.support.streams import STREAMS

    states, thigh = network.listen(topics.BODY), topics.IMU._replace(name="imu/thigh")
    network.start("body")
    network.connect("body", thigh)
    for t in np.arange(0, 8, 0.04):
        sample = csiloc.Imu(100 + t, (9.8, 0.0, 0.0) if t < 3 else (0.0, 9.8, 0.0), (0.0, 0.0, 0.0), None)
        network.publisher(thigh).publish(*STREAMS[csiloc.Imu].encode([sample], "thigh"))
    network.until(lambda: states and states[-1].activity == "sitting")
    assert (states[0].activity, list(states[-1].alternatives)) == ("standing", ["lying"])


def test_the_tracker_tells_the_room_and_the_degrees(network, office, drive, tmp_path):
    from csiloc_ros.nodes.support import topics

    site = csiloc.read_site(office / "site.csiloc")
    rooms = LabelledPlaces(xy=np.array([[4.0, 5], [20, 5]]), floor=np.zeros(2, int), room=np.array(["west", "east"]))
    survey = replace(site.survey, labelled_places=rooms, datum=csiloc.Datum(47.0, 8.0, 0.0))
    csiloc.write_site(tmp_path / "s.csiloc", replace(site, survey=survey))
    said, fixes = network.listen(topics.ROOM), network.listen(topics.NAVSAT)
    network.start("fingerprint_map", site=tmp_path / "s.csiloc")
    network.start_tracker("csiloc/site")
    network.send(drive.between(0, 22))
    fix = network.until_stamp(fixes, drive.start + 21)
    network.until(lambda: said and said[-1].name == "east")
    assert ("west" in [each.name for each in said], said[-1].probability > 0.9) == (True, True)
    assert (fix.latitude, fix.longitude) == pytest.approx((47 + 5 / 111_170, 8 + 18.5 / 76_050), abs=3e-5)
