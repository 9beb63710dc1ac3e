"""The default's accuracy on real recordings: the mean error, and an ellipse that tells the truth."""

import numpy as np
import pytest

import csiloc_ros as csiloc
from bench import drives, faults, scoring
from bench.failures import FAILURES
from bench.sites import fitted, folder_of, runs_of, unfitted

pytestmark = pytest.mark.usefixtures("real_data")


@pytest.mark.parametrize(
    ("site", "fault", "metres", "nll"),
    [
        ("robot-corridor", faults.none, 0.55, 1.1),
        ("robot-corridor", faults.no_motion, 0.9, 2.3),
        ("robot-loop", faults.none, 1.0, 1.9),
        ("robot-holes", faults.none, 0.8, 2.1),
        ("robot-table", faults.none, 0.37, 0.7),
        ("museum", faults.none, 1.95, 4.2),
        ("mall-floors", faults.none, 4.6, 5.3),
        ("ble-hall", faults.none, 1.4, 3.2),
        ("mall", faults.none, 3.45, 5.0),
        ("uwb-labyrinth", faults.none, 0.07, -3.0),
        ("uwb-lawn", faults.none, 0.33, 0.5),
        ("uwb-lawn", faults.no_motion, 0.82, 2.3),
        ("uwb-trolley", faults.none, 0.08, -2.5),
        ("uwb-hall", faults.none, 0.45, 1.1),
        ("tdoa-robot", faults.none, 0.13, -1.7),
        ("tdoa-robot", faults.no_motion, 0.13, -1.5),
        ("ftm-canteen", faults.none, 0.52, 1.1),
        ("ftm-office", faults.none, 1.08, 2.5),
        ("ftm-office", faults.no_plan, 1.4, 3.0),
        ("csi-route", faults.none, 0.04, -5.0),
        ("csi-corridor", faults.none, 2.9, 5.4),
        ("csi-weeks", faults.none, 0.16, -0.1),
        ("aoa-aperture", faults.none, 0.8, 2.2),
        ("aoa-room", faults.no_survey, 0.95, 2.6),
        ("aoa-room", faults.bearings_alone, 0.95, 2.6),
        ("laser-lab", faults.none, 0.08, -2.4),
    ],
)
def test_the_default_is_accurate_and_knows_how_accurate(site, fault, metres, nll):
    """An ellipse that is too large shows in the negative log-likelihood: twice the area adds up to 0.7."""
    score = scoring.score(site, fault)
    assert score.mean <= metres
    assert score.inside >= 0.85
    assert score.nll <= nll


def test_a_laser_makes_up_for_odometry_that_is_only_the_motor_commands():
    assert scoring.score("laser-flat").mean <= 0.17


@pytest.mark.parametrize("fault", [faults.none, faults.no_radio])
@pytest.mark.parametrize(("site", "number"), [("laser-flat", 0), ("laser-lab", 0), ("laser-lab", 6)])
def test_a_robot_that_is_carried_off_does_not_settle_for_a_fair_fit(site, number, fault):
    site, (run,) = fault(fitted(site), runs_of(site)[number : number + 1], None)
    errors = scoring.judge(site, faults.carried_off(run, t := run.truth.t[0] + 50, 3))
    assert errors.distance[errors.t > t].max() > 2
    assert np.median(errors.distance[(errors.t > t + 25) & (errors.t < t + 45)]) < 0.2


@pytest.mark.parametrize("number", [0, 3, 5])
def test_a_drive_without_marks_is_put_on_the_plan_by_its_laser_and_never_guessed_wrongly(number):
    run, plan = runs_of("laser-lab")[number], csiloc.Site(grid=unfitted("laser-lab").grid)
    scans = csiloc.build_site([csiloc.Drive("run", run.log)], plan)[0].survey.rssi
    assert np.linalg.norm(scans.xy - run.truth.at(scans.t), axis=1).mean() < 0.2
    with pytest.raises(csiloc.CsilocError, match="has no marks"):
        csiloc.build_site([csiloc.Drive("run", [e for e in run.log if type(e) is not csiloc.LaserScan])], plan)


def test_any_cold_start_will_do():
    score = scoring.score("robot-corridor", starts=True)
    assert score.mean <= 0.55
    assert score.worst_run <= 1.5


@pytest.mark.parametrize("failure", ["frozen", "bump", "outage", "throttled"])
@pytest.mark.parametrize("site", ["robot-corridor", "uwb-lawn"])
def test_a_failing_sensor_does_not_mislead(site, failure):
    score = scoring.score(site, FAILURES[failure])
    assert score.inside >= 0.85
    assert score.misled <= 0.02


@pytest.mark.parametrize("alone", [faults.first_kind, faults.second_kind, faults.no_motion])
def test_more_input_is_never_worse(alone):
    assert (
        scoring.score("museum", faults.none).mean <= 1.1 * scoring.score("museum", alone).mean
    )  # seeds differ so much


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
        assert scoring.score("ftm-office", faults.anchor_off(anchor)).mean <= 2.2


def test_a_robot_that_is_carried_off_finds_itself():
    assert 0 < scoring.seconds_lost() <= 10


def test_off_the_surveyed_route_csi_beats_answering_the_centre():
    score = scoring.score("csi-route", faults.off_route)
    assert score.mean <= scoring.centre_error(runs_of("csi-route"))
    assert score.inside >= 0.85


@pytest.mark.parametrize(
    ("site", "metres"),
    [("robot-corridor", 0.55), ("robot-loop", 1.2), ("uwb-lawn", 0.35), ("uwb-labyrinth", 0.1), ("aoa-room", 0.75)],
)
def test_a_site_builds_itself_from_a_drive(site, metres):
    score = drives.built(site)[0]
    assert score.mean <= metres
    assert score.inside >= 0.85


def test_loops_make_no_true_mark_of_a_walk_seem_wrong():
    walk = csiloc.read_drive(folder_of("walks/museum") / "drives/way25-1")
    assert not csiloc.build_site([walk])[1].problems


@pytest.mark.parametrize(("fault", "metres"), [(faults.none, 1.4), (FAILURES["throttled"], 2.2)])
def test_the_magnetic_field_holds_a_walker_who_has_little_radio(fault, metres):
    score = drives.built("walks/museum", fault)[0]
    assert score.mean <= metres
    assert score.inside >= 0.85
