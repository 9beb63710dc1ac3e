"""The two promises: programs written against a release keep working, and what it stored keeps opening.

The samples here are simulated, were written by the release that they are named after, and are never written again.
"""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import csiloc_ros as csiloc

HERE = Path(__file__).parent
PARTS = runpy.run_path(str(HERE / "surface.py"))["PARTS"]
RELEASED = {
    heading: lines
    for heading, *lines in (part.splitlines() for part in f"\n{(HERE / 'surface.txt').read_text()}".split("\n# ")[1:])
}


@pytest.mark.parametrize("part", PARTS)
def test_all_that_was_released_is_still_there(part):
    if part == "topics":
        pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")
    assert len(RELEASED[part]) > 10
    assert sorted(set(RELEASED[part]) - set(PARTS[part]())) == []


def test_the_parameter_tables_can_be_written_by_the_released_command(tmp_path):
    (page := tmp_path / "page.md").write_text("")
    subprocess.run([sys.executable, "-m", "csiloc_ros.nodes.reference", page], check=True)
    assert "`transform_tolerance`" in page.read_text("utf-8")


def test_a_survey_folder_of_the_first_format_opens_whole():
    survey = csiloc.read_survey([HERE / "survey-1"])
    assert survey.rssi.id.tolist() == ["a", "b"] * 3
    assert (survey.rssi.rssi.tolist(), survey.rssi.age.tolist()) == ([-50, -61.5] * 3, [0, 0.5] * 3)
    assert survey.ranges.range.tolist() == [2.5] * 3
    np.testing.assert_array_equal(survey.csi.csi.reshape(3, 4), [[1, 2j, -3, 4]] * 3)
    for part in survey.parts:
        assert np.unique(np.c_[part.t, part.xy, part.floor], axis=0).tolist() == [[10 + i, i, 1, 2] for i in range(3)]
        assert set(part.device) == {"robot"}


def test_a_bag_of_the_first_messages_opens_whole():
    scan, packet, distance, difference = csiloc.read_logs([HERE / "messages-1.mcap"])
    assert (scan.t, scan.ids, scan.rssi.tolist(), scan.age.tolist()) == (10, ("a", "b"), [-50, -61.5], [0, 0.5])
    assert (packet.t, packet.id, packet.rssi, packet.csi.tolist()) == (11, "a", -40, [[[1, 2j, -3, 4]]])
    assert packet.subcarriers.tolist() == [-2, -1, 1, 2]
    assert (distance, difference) == (csiloc.Range(12, "a", 2.5), csiloc.Range(13, "a", -1.25, "b"))


def test_a_site_of_the_second_format_opens_whole():
    site = csiloc.read_site(HERE / "format-2.csiloc")
    assert [(each.floor, each.grid.resolution) for each in site.plans] == [(0, 0.1), (1, 0.1)]
    assert (site.floors.tolist(), site.anchors.floor.tolist()) == ([0, 1], [0] * 5 + [1] * 5)
    assert (site.survey.datum, site.survey.labelled_places.room.tolist()) == (csiloc.Datum(47, 8, 0), ["west", "east"])
    assert (len(site.survey.rssi), site.origin.founding_rssi) == (1132, 932)
    first = site.survey.rssi.take(site.survey.rssi.t == site.survey.rssi.t[0])
    fix = csiloc.make_locator(site, csiloc.Settings()).locate(csiloc.Scan(0, tuple(first.id), first.rssi, first.age))
    assert fix.xy == pytest.approx([3, 2], abs=3)


def test_a_site_of_the_third_format_opens_whole():
    site = csiloc.read_site(HERE / "format-3.csiloc")
    assert (site.receiver_height, site.rssi_window, site.csi_window) == (0.3, 1.0, 0.2)
    assert (len(site.survey.rssi), len(site.rssi.calibration.trials.similarity)) == (109, 15)


def test_bearings_and_the_field_of_the_third_format_open_whole():
    site, (bearing,) = csiloc.read_site(HERE / "format-3-senses.csiloc"), csiloc.read_logs([HERE / "messages-3.mcap"])
    assert (len(site.survey.bearings), len(site.survey.magnetic)) == (176, 43)
    assert site.known_anchors.yaw == pytest.approx([0.7, 2.4, -2.3, -0.8], abs=0.1)
    assert bearing == csiloc.Bearing(10, "a", -1.5, 0.25)
