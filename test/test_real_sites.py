"""The default's accuracy on real recordings: the mean error, and an ellipse that tells the truth."""

import pytest

from bench import drives, faults, scoring
from bench.sites import runs_of

pytestmark = pytest.mark.usefixtures("real_data")


@pytest.mark.parametrize(
    ("site", "fault", "metres", "most_inside"),
    [
        ("robot-corridor", faults.none, 0.55, 1),
        ("robot-corridor", faults.no_motion, 0.9, 0.99),
        ("robot-loop", faults.none, 1.15, 0.99),
        ("museum", faults.none, 1.8, 1),
        ("mall-floors", faults.none, 4.9, 0.99),
        ("ble-hall", faults.none, 1.35, 0.99),
        ("mall", faults.none, 3.3, 0.99),
        ("uwb-labyrinth", faults.none, 0.085, 1),
        ("uwb-lawn", faults.none, 0.35, 1),
        ("uwb-lawn", faults.no_motion, 0.75, 1),
        ("uwb-trolley", faults.none, 0.08, 0.99),
        ("uwb-hall", faults.none, 0.45, 0.99),
        ("ftm-canteen", faults.none, 0.52, 0.99),
        ("ftm-office", faults.none, 1.08, 0.99),
        ("ftm-office", faults.no_plan, 1.4, 0.99),
        ("csi-route", faults.none, 0.03, 1),
        ("csi-corridor", faults.none, 2.9, 1),
    ],
)
def test_the_default_is_accurate_and_knows_how_accurate(site, fault, metres, most_inside):
    score = scoring.score(site, fault)
    assert score.mean <= metres
    assert 0.85 <= score.inside <= most_inside


def test_a_robot_coasts_through_holes_in_the_survey():
    score = scoring.score("robot-holes", faults.none)
    assert score.mean <= 0.7
    assert score.worst <= 2.6
    assert score.inside >= 0.88


@pytest.mark.parametrize("alone", [faults.first_kind, faults.second_kind, faults.no_motion])
def test_more_input_is_never_worse(alone):
    assert scoring.score("museum", faults.none).mean <= scoring.score("museum", alone).mean


def test_single_scans_by_other_phones_find_place_and_floor():
    score = scoring.score("campus")
    assert score.mean <= 6.4
    assert score.floor >= 0.95
    assert 0.85 <= score.inside <= 0.99


@pytest.mark.parametrize("fault", [faults.deafer, faults.third_gone, faults.fifth_moved])
def test_a_changed_receiver_or_building_costs_little(fault):
    assert scoring.score("robot-corridor", fault).mean <= 1.5 * scoring.score("robot-corridor", faults.none).mean


def test_a_miscalibrated_anchor_is_survived_even_in_a_corner():
    for anchor in ("2", "7"):
        assert scoring.score("ftm-office", faults.anchor_off(anchor)).mean <= 1.9


def test_a_robot_that_is_carried_off_finds_itself():
    assert 0 < scoring.seconds_lost() <= 15


def test_off_the_surveyed_route_csi_beats_answering_the_centre():
    score = scoring.score("csi-route", faults.off_route)
    assert score.mean <= scoring.centre_error(runs_of("csi-route"))
    assert score.inside >= 0.85


@pytest.mark.parametrize(
    ("site", "metres"), [("robot-corridor", 0.5), ("robot-loop", 1.2), ("uwb-lawn", 0.35), ("uwb-labyrinth", 0.1)]
)
def test_a_site_builds_itself_from_a_drive(site, metres):
    score = drives.built(site)[0]
    assert score.mean <= metres
    assert score.inside >= 0.85
