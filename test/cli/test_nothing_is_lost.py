import math
import resource
import subprocess
import sys
from pathlib import Path

import pytest

import csiloc_ros as csiloc
from csiloc_ros.signals.units import imu_units

pytestmark = pytest.mark.filterwarnings("default::csiloc_ros.errors.InputWarning")

START = 1_750_000_000
ANCHORS = "id,x,y\na,0,0\nb,8,0\nc,0,6\n"
LINES = [f"{START + n // 3},{'abc'[n % 3]},5\n" for n in range(30)]
RANGES = "t,id,range\n" + "".join(LINES)


@pytest.mark.parametrize(
    ("command", "victim"),
    [
        ("track s.csiloc r.csv -o", "r.csv"),
        ("locate s.csiloc r.csv -o", "s.csiloc"),
        ("track s.csiloc r.csv --method ekf-amf -o o.csv --attenuation", "r.csv"),
        ("build --anchors a.csv -o", "a.csv"),
        ("build s.csiloc -o new.csiloc --report", "s.csiloc"),
        ("convert spots.csv -o", "r.csv"),
        ("evaluate spots.csv spots.csv -o", "spots.csv"),
        ("body thigh.csv -o", "thigh.csv"),
    ],
)
def test_no_input_is_overwritten_under_any_name(run, command, victim):
    thigh = "t,ax,ay,az\n" + "".join(f"{n / 25},0,0,9.8\n" for n in range(30))
    run("build --anchors a.csv -o s.csiloc", a=ANCHORS, r=RANGES, spots="t,x,y,file\n0,1,2,r.csv\n", thigh=thigh)
    before = Path(victim).read_bytes()
    Path("soft.csv").symlink_to(victim)
    Path("hard.csv").hardlink_to(victim)
    for name in (victim, "soft.csv", "hard.csv"):
        status, _, said = run(f"{command} {name}")
        assert (status, "is also an input" in said, Path(name).read_bytes()) == (2, True, before)


def test_a_site_is_still_extended_in_its_place(run):
    run("build --anchors a.csv -o s.csiloc", a=ANCHORS)
    assert run("build s.csiloc -o s.csiloc")[0] == 0


@pytest.mark.parametrize(
    "line",
    [
        f"{START + 3},a,far\n",
        f"{START + 3},a\n",
        f"{START + 3},a,5,5,5\n",
        "0,a,5\n",
        f"{START + 7200},a,5\n",
        f"{START}000000,a,5\n",
        ",a,5\n",
        f"{START + 3},a\0\0\0\0",
    ],
)
def test_one_bad_row_is_skipped_and_counted_but_many_are_refused(run, line):
    status, _, said = run("convert r.csv -o o.csv", r="t,id,range\n" + "".join([*LINES[:20], line, *LINES[20:]]))
    assert (status, "skipped 1 " in said, len(csiloc.read_logs(["o.csv"]))) == (0, True, 30)
    assert run("convert r.csv -o o.csv", r=RANGES + "x,a,5\n" * 9)[0] == 2


def test_a_stray_file_never_blocks_a_folder(run):
    Path("drive").mkdir()
    strays = {"notes.txt": b"Second try, door open", "photo.jpg": b"\xff\xd8\xff\0\1", "empty.csv": b""}
    for name, content in (strays | {"r.csv": RANGES.encode()}).items():
        Path("drive", name).write_bytes(content)
    status, output, said = run("convert drive -o o.csv")
    assert (status, "30 ranges" in output, [name in said for name in strays]) == (0, True, [True] * 3)
    assert run("convert drive/notes.txt drive/r.csv -o o.csv")[0] == 2


@pytest.mark.parametrize("rows", [199, 200, 1000])
def test_no_number_of_rows_is_taken_for_none(run, rows):
    Path("folder").mkdir()
    Path("folder/s.csv").write_text("t,x,y,id,rssi\n" + "".join(f"{n},{n % 9},0,a,-50\n" for n in range(rows)))
    assert '"spots": 9' in run("inspect folder --json")[1]
    assert run("evaluate p.csv p.csv", p="t,x,y\n" + "".join(f"{n},0,0\n" for n in range(rows)))[0] == 0


@pytest.mark.parametrize(
    ("survey", "kept"),
    [
        ("t,x,y,floor,room,id,rssi\n0,1,2,0,hall,a,-50\n", {"floor": "0", "room": "hall"}),
        ("t,room,id,rssi\n0,hall,a,-50\n", {"room": "hall"}),
        ("t,lon,lat,id,rssi\n0,8.5,47.25,a,-50\n", {"latitude": "47.25", "longitude": "8.5"}),
    ],
)
def test_a_converted_survey_keeps_its_columns(run, survey, kept):
    assert run("convert s.csv -o o.csv", s=survey)[0] == 0
    row = dict(zip(*(line.split(",") for line in Path("o.csv").read_text().split()), strict=True))
    assert row.items() >= kept.items()


@pytest.mark.parametrize("command", ["convert r.csv -o o.csv", "convert r.csv -o o.db3", "inspect r.csv"])
def test_a_full_disk_gives_a_message(tmp_path, command):
    (tmp_path / "r.csv").write_text(RANGES)
    with (tmp_path / "said").open("w") as output:
        done = subprocess.run(
            [sys.executable, "-B", "-m", "csiloc_ros", *command.split()],
            cwd=tmp_path,
            stdout=output,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20)),
        )
    assert (done.returncode, done.stderr.count(b"\n"), done.stderr[:8]) == (2, 1, b"csiloc: ")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["r.csv", "said"]


@pytest.mark.parametrize("header", [",,", '"","",""', '""'])
def test_a_header_without_a_name_is_refused_in_words(run, header):
    status, _, said = run("convert r.csv -o o.csv", r=f"{header}\n" + "".join(LINES))
    assert (status, "r.csv" in said) == (2, True)


def test_a_sample_without_a_time_does_not_hide_the_units():
    samples = [csiloc.Imu(n / 50 if n != 7 else math.nan, (0, 0, 1), (0, 0, 0), None) for n in range(200)]
    assert imu_units(samples).force == "g"
