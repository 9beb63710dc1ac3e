import csv
import gzip
import warnings
import zipfile

import numpy as np
import pytest

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats import csi_arrays, text
from csiloc_ros.formats.logs import read_logs, write_log
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.formats.tables.anchors import read_anchors, write_anchors
from csiloc_ros.measurements import Range, Scan
from csiloc_ros.signals.ids import canonical_id

CLEAN = "t,id,rssi\n1700000000.25,aa:bb:cc:00:11:22,-50.5\n1700000000.25,000000000101,-60\n1700000001.5,Hall,-70\n"
SCANS = [(1700000000.25, {"aa:bb:cc:00:11:22": -50.5, "000000000101": -60}), (1700000001.5, {"Hall": -70})]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def scans_in(path):
    return [(scan.t, dict(zip(scan.ids, scan.rssi, strict=True))) for scan in read_logs([path])]


def stamped(first, second):
    return CLEAN.replace("1700000000.25", first).replace("1700000001.5", second)


VARIANTS = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in CLEAN.splitlines()),
    "title": "Signal, time and place\nsecond floor,,\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n# a remark\n"),
    "trailing delimiters": CLEAN.replace("0\n", "0,,\n"),
    "joined": CLEAN.replace("-60\n", "-60\nt,id,rssi\n"),
    "synonyms": CLEAN.replace("t,id,rssi", "Time Stamp,BSSID,RSS (dBm)"),
    "addresses": CLEAN.replace("aa:bb:cc:00:11:22", "AA-BB-CC-00-11-22").replace("000000000101", '="000000000101"'),
    "typography": CLEAN.replace("-60", "−60 dBm"),
    "out of order": "\n".join(CLEAN.splitlines()[i] for i in (0, 1, 3, 2)),
    "ms": stamped("1700000000250", "1700000001500"),
    "ns": stamped("1700000000250000000", "1700000001500000000"),
    "iso": stamped("2023-11-14T22:13:20.250Z", "2023-11-14 18:43:21.5-03:30"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", VARIANTS)
def test_a_table_reads_the_same_however_it_was_saved(saved, name):
    assert scans_in(saved(VARIANTS[name])) == SCANS


def test_a_legacy_code_page_is_read_with_a_warning(saved):
    with pytest.warns(InputWarning, match="line 2.*Windows-1252"):
        assert scans_in(saved("t,id,rssi\n0,Büro,-50\n".encode("cp1252"))) == [(0, {"Büro": -50})]


def test_a_name_is_the_same_however_it_was_composed(saved):
    assert scans_in(saved("t,id,rssi\n0,Bu\u0308ro\xa01,-50\n")) == [(0, {"B\xfcro 1": -50})]


def test_a_row_of_totals_is_no_anchor(saved):
    with pytest.warns(InputWarning, match="1 row of totals"):
        assert read_anchors(saved("id,x,y\na,1,2\nTotal,1,2\n")).ids.tolist() == ["a"]


def test_units_in_the_header_are_converted(saved):
    assert read_logs([saved("time_ms,anchor,distance [mm]\n1500,A,2500\n")]) == [Range(1.5, "A", 2.5)]
    assert read_logs([saved("t,x,y,yaw (deg)\n0,0,0,90\n")])[0].yaw == pytest.approx(np.pi / 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("t,id,rssi,Re 0 0 1,Im 0 0 1,Re 0 0 1,Im 0 0 1\n0,a,-50,1,2,3,4\n", "once for every antenna and tone"),
        ("t,id,rssi\n", "has no rows"),
        ("0,a,-50\n1,a,-51\n", "names its columns"),
        ("t,id\n0,a\n", "line 1: is no log.*but has t,id"),
        ("t,id,rssi\n0,a,-50\n1,a,loud\n", "line 3: rssi 'loud' must be a number"),
        ("t,id,rssi\n0,a,-50\n#DIV/0!,a,-50\n", "line 3: t '#DIV/0!'"),
        ("t,id,rssi\n0,a,-5_0\n", "must be a number"),
        ("t,id,rssi\n0,a,-50,5\n", "line 2: has 4 cells"),
        ("t,id,rssi\n0,a\n1,a,-50\n", "line 2: has 2 cells"),
        ('t,id,range\n0,a,"1,234"\n', "decimal or a thousands separator"),
        ("t;id;range\n0,5;a;1.234\n", "decimal or a thousands separator"),
        ("t,id,rssi\n01/02/2024 10:00,a,-50\n", "ambiguous as a time"),
        ("t,id,rssi\n1.7E+09,a,-50\n", "lost its digits"),
        ("t,id,rssi\n0,1.12233E+11,-50\n", "lost its digits"),
        ("t,id,rssi\n1700000000,a,-50\n1700000001,a,-50\n0,a,-50\n", "line 4.*limit of a year"),
        ("t,id,rssi\n1700000000,a,-50\n1700000001,a,-50\n1700000002000,a,-50\n", "line 4.*too large for seconds"),
        ("t,x,y,yaw\n0,0,0,0\n1,1,0,0\n2,1,900000,0\n", "line 4: y '900000' makes the site wider"),
        ("t,id,rssi\n0,a,55\n0,b,70\n", "not dBm"),
        ("t,id,signal (%)\n0,a,55\n", "unit of signal"),
        ("t,mac,bssid,rssi\n0,a,b,-50\n", "mac and bssid could each be id"),
        ("t,x,y,yaw,var_x,cov_xy,var_y\n0,0,0,0,1,0,1\n", "holds estimates"),
        (b"\0\1\2\3" * 99, "no format that csiloc reads"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(saved, content, message):
    with pytest.raises(FileError, match=message):
        read_logs([saved(content)])


def test_codes_and_impossible_levels_are_counted_and_shift_no_scan(saved):
    levels = ["-50", "100", "-200", "0", "", "-110", "42", "NaN", "-80"]
    path = saved("t,id,rssi\n" + "".join(f"{t},a,{level}\n" for t, level in enumerate(levels)) + "9,a")
    with pytest.warns(InputWarning) as caught:
        assert scans_in(path) == [(0, {"a": -50}), (8, {"a": -80})]
    assert [each.message.counts for each in caught] == [
        {"cut off at the end": 1},
        {"marked as not heard": 6, "with an impossible level": 1},
    ]


def test_a_weak_level_among_its_like_is_no_code(saved):
    path = saved("t,id,rssi\n0,a,-105\n0,b,-104\n0,c,-102\n0,d,-100\n")
    assert len(scans_in(path)[0][1]) == 4


def test_a_wide_table_is_a_survey_and_a_log(saved):
    path = saved("X,Y,building,user,AA-BB-CC-00-11-22,WAP2\n0,0,0,7,-50,100\n1,0,0,7,100,\n2,0,1,9,-52,-70\n")
    with pytest.warns(InputWarning, match="1 scan that heard nothing"):
        survey, scans = read_survey([path]).rssi, scans_in(path)
    assert scans == [(0, {"aa:bb:cc:00:11:22": -50}), (2, {"aa:bb:cc:00:11:22": -52, "WAP2": -70})]
    assert (survey.xy[:, 0].tolist(), survey.rssi.tolist()) == ([0, 2, 2], [-50, -52, -70])


def test_the_wide_form_of_ujiindoorloc(real_data):
    path = real_data / "scans" / "ujiindoorloc-wide.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    heard = [(name, float(cell)) for row in rows for name, cell in row.items() if name[:3] == "WAP" and cell != "100"]
    survey = read_survey([path])
    assert list(zip(survey.rssi.id, survey.rssi.rssi, strict=True)) == heard
    assert (survey.has_floors, len(read_logs([path]))) == (True, len(rows))


def test_a_survey_without_stamps_numbers_its_scans(saved):
    path = saved("x,y,id,rssi\n5,0,a,-50\n5,0,a,-51\n5,0,b,-60\n5,0,b,-61\n1,0,a,-70\n")
    assert read_survey([path]).rssi.t.tolist() == [0, 1, 0, 1, 2]


def test_degrees_are_not_taken_for_metres(saved):
    survey = read_survey([saved("lon,lat,id,rssi\n-0.0682,39.9926,a,-50\n-0.0682,39.9927,a,-50\n")])
    assert np.ptp(survey.rssi.xy, axis=0) == pytest.approx([0, 11.1], abs=0.02)


def test_ranges_keep_their_reference_and_failed_sessions_are_counted(saved):
    path = saved("t,id,range,reference\n0,A,-1.5,AA-BB-CC-00-11-22\n1,A,,\n2,A,3,\n")
    with pytest.warns(InputWarning, match="1 reading without a range"):
        assert read_logs([path]) == [Range(0, "A", -1.5, "aa:bb:cc:00:11:22"), Range(2, "A", 3)]


def test_logs_on_different_clocks_are_pointed_out(saved, tmp_path):
    (tmp_path / "odom.csv").write_text("t,x,y,yaw\n0,0,0,0\n")
    saved(CLEAN)
    with pytest.warns(InputWarning, match="same clock"):
        assert len(read_logs([tmp_path])) == 3


@pytest.mark.parametrize("spelling", ["0A:BB:CC:00:11:22", "0a-bb-cc-00-11-22", "a:bb:cc:0:11:22", " 0abb.cc00.1122"])
def test_an_address_has_one_spelling(spelling):
    assert canonical_id(spelling) == "0a:bb:cc:00:11:22"


def test_text_stays_text_in_a_spreadsheet_and_comes_back_whole(tmp_path):
    ids = ("=1+1", "+a", "-a", "@a", "'=a", "'a", 'a,"b"', "007", "#1")
    write_log(path := tmp_path / "log.csv", [Scan(0.1, ids, np.full(9, -50.0), np.zeros(9))])
    assert not any(row["id"][0] in "=+-@" for row in csv.DictReader(path.read_text().splitlines()))
    assert read_logs([path])[0].ids == ids


def test_anchors_keep_unknown_and_negative_heights(saved):
    path = saved("id,x,y,z\n#1,0,0,-1.5\n2,1,0,\n")
    write_anchors(path, read_anchors(path))
    assert path.read_text() == "id,x,y,z\n#1,0.0,0.0,-1.5\n2,1.0,0.0,\n"


def test_files_that_unpack_past_the_limit_are_refused(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "LARGEST_TEXT", 2**20)
    with pytest.raises(FileError, match="limit of 1 MiB"):
        read_logs([saved(gzip.compress(CLEAN.encode() * 20_000))])
    monkeypatch.setattr(csi_arrays, "LARGEST_ARRAYS", 2**20)
    np.savez_compressed(tmp_path / "big.npz", csi=np.zeros(2**18))
    with pytest.raises(FileError, match="unpacks to more"):
        read_logs([tmp_path / "big.npz"])


def test_an_array_that_claims_more_than_it_holds_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("csi.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<c8", "fortran_order": False, "shape": (10**12,)})
    with pytest.raises(FileError, match="claims more values"):
        read_logs([tmp_path / "a.npz"])


def test_damage_gives_a_table_or_a_named_error(saved):
    rng, refused = np.random.default_rng(0), 0
    for content in [each.encode() if isinstance(each, str) else each for each in VARIANTS.values()] * 15:
        damaged = bytearray(content)
        for position in rng.integers(len(content), size=2):
            damaged[position] = rng.choice(list(b',;"\n\r\t e.-:9#\0\xff'))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", InputWarning)
            try:
                assert all(np.isfinite([scan.t, *scan.rssi]).all() for scan in read_logs([saved(bytes(damaged))]))
            except FileError:
                refused += 1
    assert 0 < refused < 15 * len(VARIANTS)


@pytest.mark.parametrize(("ids", "ranges"), [("['A', 'B c']", "[5.0, 6.5]"), ("['A' 'B c']", "[5.  6.5]")])
def test_lists_in_cells_give_a_reading_for_each_item(saved, ids, ranges):
    rows = f'ts,anchor_ids,ranges\n1,"{ids}","{ranges}"\n2,[],[]\n3,[D],[7]\n'
    assert read_logs([saved(rows)]) == [Range(1, "A", 5), Range(1, "B c", 6.5), Range(3, "D", 7)]
    with pytest.raises(FileError, match=r"5.*ranges '\[1\]' must have as many items as anchor_ids"):
        read_logs([saved(f'{rows}4,"{ids}",[1]\n')])
