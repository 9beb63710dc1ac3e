"""Tables as other programs write them: each is read rightly, or the message names the way out."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import csiloc_ros as csiloc

pytestmark = pytest.mark.filterwarnings("default::csiloc_ros.errors.InputWarning")

ANCHORS = "id,x,y,z\n3,0,0,1.2\n4,8,0,1.2\n5,0,6,1.2\n"


def rows(path):
    with Path(path).open() as lines:
        return list(csv.DictReader(lines))


def test_a_command_says_what_it_took_and_what_it_ignored(run):
    status, _, said = run("inspect a.csv", a="timestamp,mac,rssi,channel\n1,a,-50,6\n2,a,-51,6\n")
    assert status == 0
    assert "took t from timestamp; id from mac" in said
    assert "ignored the columns channel" in said


def test_columns_and_units_can_be_named_and_the_refusal_says_how(run):
    status, _, said = run("inspect a.csv", a="Tick,Peer,Far\n1500,a,2500\n2500,b,4250\n")
    assert (status, "--columns" in said) == (2, True)
    assert run("convert a.csv -o b.csv --columns t=Tick:ms,id=Peer,range=Far:mm")[0] == 0
    assert csiloc.read_logs(["b.csv"]) == [csiloc.Range(1.5, "a", 2.5), csiloc.Range(2.5, "b", 4.25)]


def test_a_magnetometer_is_no_transmitter(run):
    table = "AppTimestamp(s),acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z,mag_z\n1,0,0,9.8,0,0,0,-61\n2,0,0,9.8,0,0,0,-59\n"
    _, output, said = run("inspect a.csv --json", a=table)
    assert (json.loads(output)["kind"], "ignored the columns mag_z" in said) == ("imu log", True)


def test_levels_beside_ranges_give_both(run):
    run("inspect a.csv", a="t,id,rssi,distance\n1,a,-55,2.5\n")
    (scan,), (distance,) = (
        [m for m in csiloc.read_logs(["a.csv"]) if type(m) is k] for k in (csiloc.Scan, csiloc.Range)
    )
    assert (scan.rssi.tolist(), distance) == ([-55], csiloc.Range(1, "a", 2.5))
    header = "X,Y,A RTT(mm),B RTT(mm),C RTT(mm),A RSS(dBm),B RSS(dBm),C RSS(dBm)\n"
    run("inspect b.csv", b=header + "0,1,1500,100000,100000,-45,-200,-200\n2,1,100000,900,3000,-200,-41,-60\n")
    survey = csiloc.read_survey(["b.csv"])
    assert (survey.ranges.id.tolist(), survey.ranges.range.tolist()) == (["A", "B", "C"], [1.5, 0.9, 3])
    assert (survey.rssi.id.tolist(), survey.rssi.rssi.tolist()) == (["A", "B", "C"], [-45, -41, -60])


def test_rows_are_not_numbered_in_silence(run):
    said = run("inspect a.csv", a="date,b1,b2\n10-18-2016 11:15:21,-70,-75\n10-18-2016 11:15:19,-65,-80\n")[2]
    assert "--columns t=date" in said
    run("convert a.csv -o b.csv --columns t=date:mdy")
    first, second = csiloc.read_logs(["b.csv"])
    assert (second.t - first.t, first.rssi.tolist()) == (2, [-65, -80])


def test_degrees_are_not_taken_for_metres(run):
    table = "x,y,a,b\n" + "".join(f"{8.5 + n % 3 * 1e-4},{47.3 + n // 3 * 1e-4},{-50 - n},-70\n" for n in range(6))
    status, _, said = run("build a.csv -o s.csiloc", a=table)
    assert (status, "--columns longitude=x,latitude=y" in said) == (2, True)
    with csiloc.columns("longitude=x,latitude=y"):
        assert np.ptp(csiloc.read_survey(["a.csv"]).rssi.xy, axis=0) == pytest.approx([15.1, 11.1], abs=0.1)


def test_a_fill_value_is_not_heard(run):
    table = "x,y,a,b,c\n" + "".join(
        f"{n},0,{-50 - n if n < 3 else -95},{-95 if n < 3 else -60},-95\n" for n in range(6)
    )
    _, output, said = run("inspect a.csv --json", a=table)
    assert (json.loads(output)["rssi"]["readings"], "-95 fills 12 cells" in said) == (6, True)


@pytest.mark.parametrize(
    ("log", "cure", "option"),
    [
        ("t,id,range\n0,3,5000\n0,4,5000\n0,5,5000\n", "range=NAME:mm", "range=range:mm"),
        ("t,id,range\n0,3.0,5\n0,4.0,5\n0,5.0,5\n", "id=NAME:integer", "id=id:integer"),
    ],
)
def test_millimetres_and_ids_saved_as_fractions_are_caught(run, log, cure, option):
    run("build --anchors anchors.csv -o s.csiloc", anchors=ANCHORS)
    status, _, said = run("locate s.csiloc a.csv -o e.csv", a=log)
    assert (status, cure in said) == (2, True)
    assert run(f"locate s.csiloc a.csv -o e.csv --columns {option}")[0] == 0
    assert csiloc.read_estimates("e.csv")[0].xy == pytest.approx([4, 3], abs=0.3)


def hall(places, rooms=False):
    """A wide table without time, of three transmitters in a hall whose halves are rooms."""
    levels = -40 - 25 * np.log10(1 + abs(np.array(places)[:, None] - [0, 10, 5 + 8j]))
    lines = [
        f"{z.real},{z.imag},{','.join(map(str, row.round(1)))}" + f",{'west' if z.real < 5 else 'east'}" * rooms
        for z, row in zip(places, levels, strict=True)
    ]
    return "\n".join(["x,y,ap1,ap2,ap3" + ",room" * rooms, *lines, ""])


SPOTS, TESTS = [complex(x, y) for x in range(11) for y in range(7)], [1.5 + 2j, 8.5 + 4j, 2.5 + 5j]


def test_train_and_test_tables_work_as_they_are(run):
    assert run("build train.csv -o s.csiloc", train=hall(SPOTS))[0] == 0
    assert run("locate s.csiloc test.csv -o e.csv", test=hall(TESTS))[0] == 0
    figures = json.loads(run("evaluate e.csv test.csv --json")[1])
    assert (figures["count"], figures["mean_m"] < 1) == (3, True)


@pytest.mark.parametrize("has_places", [True, False])
@pytest.mark.parametrize("command", ["locate", "track"])
def test_rooms_are_told_with_their_probability(run, has_places, command):
    survey = "\n".join(line.split(",", 0 if has_places else 2)[-1] for line in hall(SPOTS, rooms=True).splitlines())
    assert run("build train.csv -o s.csiloc", train=survey + "\n")[0] == 0
    assert run(f"{command} s.csiloc test.csv -o e.csv", test=hall([8.5 + n / 2 * 1j for n in range(8)]))[0] == 0
    last = rows("e.csv")[-1]
    assert (last["room"], 0.7 < float(last["room_probability"]) <= 1) == ("east", True)


def test_real_rooms_are_told_as_well_as_by_nearest_neighbours(run, real_data):
    from sklearn.neighbors import KNeighborsClassifier

    header, *lines = (real_data / "scans/rooms.csv").read_text().splitlines()
    table = np.array([line.split(",") for line in lines], int)
    held = np.zeros(len(table), bool)
    for room in np.unique(table[:, -1]):
        own = np.flatnonzero(table[:, -1] == room)
        held[own[-len(own) // 5 :]] = True
    train, test = ("\n".join([header, *np.array(lines)[which], ""]) for which in (~held, held))
    run("build train.csv -o s.csiloc", train=train)
    run("locate s.csiloc test.csv -o e.csv", test=test)
    ours = np.mean([int(row["room"]) for row in rows("e.csv")] == table[held, -1])
    peer = KNeighborsClassifier().fit(table[~held, :-1], table[~held, -1]).score(table[held, :-1], table[held, -1])
    assert ours >= peer


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\x40\x01\0\0\x15\x03\x15\x20" + bytes(400), "PicoScenes"),
        ("\r\nBSSID, First time seen, Last time seen, channel\r\n", "airodump-ng"),
        ("Network;NetType;ESSID;BSSID\n", "Kismet"),
        ("WigleWifi-1.6,appRelease=2\nMAC,SSID,RSSI\n", "WiGLE"),
        ('{"t":1600000000000,"f":"home","s":{}}\n', "find3"),
        ('[{"mac": "a", "rssi": -50}]\n', "JSON"),
        ("time,seconds_elapsed,z,y,x\n1,0.1,0,0,0\n", "Sensor Logger"),
        ("      SSID BSSID     RSSI CHANNEL HT\n", "airport"),
        ("SSID 1 : home\n    BSSID 1     : 02:00:00:00:00:07\n", "netsh"),
    ],
)
def test_what_is_not_read_is_refused_by_its_name(run, content, name):
    for command in ("inspect a.csv", "build a.csv -o s.csiloc", "convert a.csv -o b.csv"):
        status, _, said = run(command, a=content)
        assert (status, name in said) == (2, True)


def test_a_recorded_survey_is_inspected_with_its_places(run, tmp_path):
    (tmp_path / "survey").mkdir()
    status, out, said = run("inspect survey --json", **{"survey/a": "t,id,rssi,x,y\n1,a,-50,0,0\n2,a,-51,3,1\n"})
    assert (status, json.loads(out)["spots"], json.loads(out)["x_m"], said) == (0, 2, [0, 3], "")
