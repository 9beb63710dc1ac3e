from types import SimpleNamespace

import pytest

import csiloc_ros as csiloc
from csiloc_ros.crowd.parameters import RosterParameters
from csiloc_ros.crowd.roster import NotFollowed, Roster
from csiloc_ros.radios.network.reception import Reception
from csiloc_ros.radios.network.reports import ReceiverOffline, ReceiverReport, TargetReport
from csiloc_ros.radios.radio import Host


class Desk(SimpleNamespace):
    def __init__(self, targets="all", **more):
        self.now, self.log = 1000.0, []
        self.host = Host(lambda: self.now, self.log.append, self.log.append)
        self.reception = Reception(Roster(RosterParameters(targets=targets, **more)), self.host)

    def hear(self, *targets, at=None, **stamp):
        self.now = at or self.now
        self.reception.take(ReceiverReport("den", [(each, -60.0) for each in targets], **stamp))
        return self.reception.batch().sightings


def test_only_listed_targets_pass_in_their_own_spelling_and_nobody_else_is_named():
    desk = Desk('007, 02:AA:00:00:00:01,"a,b",1e3')
    heard = desk.hear("7", "007", "02aa00000001", "02:aa:00:00:00:01", "a,b", "1000.0", "1e3", "passer-by")
    assert [each.target for each in heard] == ["007", "02:AA:00:00:00:01", "02:AA:00:00:00:01", "a,b", "1e3"]
    assert (desk.host.counts, desk.log) == ({"skipped: not listed": 3}, [])


@pytest.mark.parametrize("targets", ["", " , ", "a\tb\x07"])
def test_following_everyone_must_be_asked_for(targets):
    with pytest.raises(csiloc.CsilocError, match="targets"):
        Desk(targets)


def test_beyond_the_most_targets_a_newcomer_waits_until_one_has_left():
    desk = Desk(max_targets=2)
    assert [each.target for each in desk.hear("a", "b", "c", "a")] == ["a", "b", "a"]
    with pytest.raises(NotFollowed, match="raise max_targets"):
        desk.reception.take(TargetReport("c", []))
    desk.hear("a", at=1050)
    assert [each.target for each in desk.hear("c", "d", "a", at=1070)] == ["c", "a"]


def test_a_late_receiver_is_believed():
    desk = Desk()
    assert [desk.hear("a", at=1000 + n, stamp=997.0 + n)[0].t for n in range(30)] == [997 + n for n in range(30)]
    assert desk.reception.wrong_clocks() == {}


@pytest.mark.parametrize("ahead", [30, -30, -1000])
def test_a_wrong_clock_is_corrected_and_named_and_delays_still_show(ahead):
    desk = Desk()
    stamps = [desk.hear("a", at=t + delay, stamp=t + ahead)[0].t for t, delay in ((1000, 0), (1001, 2), (1004, 0))]
    assert (stamps, desk.reception.wrong_clocks()) == ([1000, 1001, 1004], {"den": -ahead})


def test_a_clock_that_is_set_back_is_followed_again():
    desk = Desk()
    heard = [desk.hear("a", at=t, stamp=t - 30 * (t > 1005)) for t in range(1000, 1040)]
    assert [each.t for (each,) in heard[-15:]] == list(range(1025, 1040))
    assert desk.host.counts["dropped: too late"] == heard.count([]) > 0


def test_a_backlog_after_an_outage_is_not_news():
    desk = Desk()
    desk.hear("a", stamp=1000.0)
    assert [len(desk.hear("a", at=1100, stamp=t)) for t in (1001.0, 1050.0, 1099.0)] == [0, 0, 1]


def test_whole_seconds_cost_a_prompt_receiver_nothing():
    desk = Desk()
    assert [desk.hear("a", at=at, stamp=1000.0, tick=1.0)[0].t for at in (1000.7, 1003)] == [1000.7, 1000.5]


def test_a_phones_samples_keep_their_spacing():
    desk = Desk()
    desk.reception.take(TargetReport("a", [csiloc.Pressure(t, 1e5) for t in (1029.0, 1029.5, 1030.0)]))
    assert [each.t for _, each in desk.reception.batch().measured] == [999, 999.5, 1000]


def test_a_receiver_is_offline_until_it_speaks():
    reception = Desk().reception
    reception.take(ReceiverOffline("den"))
    assert reception.batch().offline == reception.batch().offline == {"den"}
    reception.take(ReceiverReport("den"))
    assert ((batch := reception.batch()).offline, batch.awake) == (set(), {"den"})
