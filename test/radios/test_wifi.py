import os
import time

import pytest

from csiloc_ros.errors import CsilocError, FileError, InputWarning
from csiloc_ros.formats.tools.scans import is_iw_scan, parse_iw, parse_nmcli, parse_wpa_cli, read_iw_scan
from csiloc_ros.radios import scanners
from csiloc_ros.radios.auto import AnyRadio
from csiloc_ros.radios.ble import BleParameters
from csiloc_ros.radios.scanners import WifiParameters
from csiloc_ros.radios.wifi import WifiRadio

A, B, C = (f"02:00:00:00:00:0{letter}" for letter in "abc")
QUICK = WifiParameters(period=0.1)
DENIED, BUSY = [255, "command failed: Operation not permitted (-1)"], [240, "command failed: Resource busy (-16)"]
NO_DEVICE = [237, "command failed: No such device (-19)"]
DEVICES = (
    "phy#0\n\tUnnamed/non-netdev interface\n\t\twdev 0x2\n\t\ttype P2P-device\n"
    "\tInterface mon0\n\t\tifindex 4\n\t\ttype monitor\n\tInterface wlan0\n\t\tifindex 3\n\t\ttype managed\n"
)


def bss(address, level, age=0):
    return (
        f"BSS {address}(on wlan0)\n\tlast seen: 812.345s [boottime]\n\tfreq: 2437.0\n\tsignal: {level:.2f} dBm\n"
        f"\tlast seen: {age} ms ago\n\tSSID: signal: -1.00 dBm\n\tBSS Load:\n\t\t * station count: 2\n"
    )


def iw(*scans, dumps=("",)):
    return {"dev": [DEVICES], "dev wlan0 scan dump": dumps, "dev wlan0 scan.*": scans}


def wpa_entry(number, address, level, age=0, end="===="):
    return f"id={number}\nbssid={address}\nlevel={level}\nage={age}\n{end}\n"


def wpa_results(*levels, age=0):
    entries = "".join(
        wpa_entry(number, name, level, age) for number, (name, level) in enumerate(zip((A, B, C), levels, strict=False))
    )
    return entries[:-5] + "####\n"


def wpa_cli(*results, scans=("OK\n",)):
    interfaces = "Selected interface 'p2p-dev-wlan0'\nAvailable interfaces:\np2p-dev-wlan0\nwlan0\n"
    return {"interface": [interfaces], "-i wlan0 scan": scans, "-i wlan0 bss RANGE=0- MASK=0x20283": results}


def nm_list(*percents, in_use=""):
    rows = zip((A, B, C), percents, strict=False)
    return "".join(
        f"{'*' if name == in_use else ' '}:" + name.upper().replace(":", "\\:") + f":{q}\n" for name, q in rows
    )


def nmcli(*lists, may_scan="yes"):
    return {
        "-t -f DEVICE,TYPE device": ["eth0:ethernet\np2p-dev-wlan0:wifi-p2p\nwlan0:wifi\n"],
        "-t general permissions": [f"org.freedesktop.NetworkManager.wifi.scan:{may_scan}\n"],
        "-t -f IN-USE,BSSID,SIGNAL device wifi list ifname wlan0 --rescan .*": lists,
    }


def test_every_field_of_an_iw_entry_is_optional():
    text = (
        f"BSS {A} (on wlan0) -- associated\n\tsignal: 60/100\n"
        f"BSS {B}(on wlan0)\n\tfreq: 2412\n"
        f"BSS {C}\n\tlast seen: 71.000s [boottime]\n\tsignal: -70.50 dBm\n"
        f"BSS 02:00:0\n\tsignal: -50.00 dBm\n{bss('02:00:00:00:00:0d', 0)}"
    )
    listing = parse_iw(text, uptime=100.0)
    scan = listing.scan(5.0)
    assert (scan.ids, scan.rssi.tolist(), scan.age.tolist()) == ((A, C), [-64, -70.5], [0, 29])
    assert listing.skipped == {"without a level": 2, "damaged": 1}


def test_an_access_point_listed_twice_keeps_its_youngest_entry():
    assert parse_iw(bss(A, -80, 29000) + bss(A, -50, 120) + bss(A, -70, 9000)).entries == [(A, -50, 0.12)]


def test_nmcli_percentages_give_back_the_level():
    for level in range(-100, -39):
        assert parse_nmcli(nm_list(100 - int(100.0 * (-40 - level) / 60.0))).entries[0][:2] == (A, level)
    assert parse_nmcli(nm_list(101, "--") + "junk\n").skipped == {"without a level": 2, "damaged": 1}


def test_wpa_cli_levels_come_in_three_units():
    listing = parse_wpa_cli("Selected interface 'wlan0'\n" + wpa_results(-48, 196, 50) + wpa_entry(3, A, 0))
    assert [each[:2] for each in listing.entries] == [(A, -48), (B, -60), (C, -70)]
    assert listing.skipped == {"without a level": 1}


@pytest.mark.parametrize(("name", "count", "level", "oldest"), [("iw-scan0", 2, -45, 0.429), ("iw-scan1", 26, -57, 29)])
def test_real_iw_output(real_data, run, stand_ins, name, count, level, oldest):
    path = real_data / "scans" / f"{name}.txt"
    stand_ins.add("iw", iw(path.read_text()))
    assert is_iw_scan(path.read_bytes())
    for scan in (read_iw_scan(path), *run(WifiRadio, QUICK).first(1)):
        assert (len(scan.ids), scan.rssi[0]) == (count, level)
        assert scan.age.max() == pytest.approx(oldest, rel=0.02)


def test_a_saved_scan_is_recognised_and_read(tmp_path):
    (path := tmp_path / "scan.txt").write_text("$ sudo iw dev wlan0 scan\n" + bss(A, -50, 300) + bss(B, 0))
    assert is_iw_scan(path.read_bytes())
    assert not is_iw_scan(f"t,id,rssi\n0,BSS {A},-50\n".encode())
    with pytest.warns(InputWarning, match="1 access point without a level"):
        assert read_iw_scan(path).age.tolist() == [0.3]
    path.write_text("scan aborted!\n")
    with pytest.raises(FileError, match="no access point"):
        read_iw_scan(path)


def test_a_failed_scan_is_not_an_empty_one(run, stand_ins):
    down = [156, "command failed: Network is down (-100)"]
    stand_ins.add("iw", iw(down, bss(A, -50), "scan aborted!\n", "nonsense\n", NO_DEVICE, BUSY, "", bss(B, -60)))
    source = run(WifiRadio, QUICK)
    assert [scan.ids for scan in source.first(3)] == [(A,), (), (B,)]
    failures = ("interface down", "aborted", "unreadable", "no interface", "busy")
    assert source.counts.items() >= {(f"failed: {reason}", 1) for reason in failures}
    assert "sudo ip link set wlan0 up" in source.log[0]


def test_without_rights_the_cache_is_read_and_each_reading_counts_once(run, stand_ins):
    dumps = [bss(A, -50, age) + bss(B, -70, age + 20_000) for age in (40_000, 41_000, 42_000)]
    stand_ins.add("iw", iw(DENIED, dumps=[*dumps, bss(A, -50, 10) + bss(B, -70, 63_000)]))
    start, source = time.time(), run(WifiRadio, QUICK)
    first, second = source.first(2)
    assert (first.age.tolist(), second.age.tolist()) == ([40, 60], [0.01, 63])
    assert start < first.t < second.t < time.time()
    assert source.counts["skipped: nothing new"] == 2
    assert f"sudo setcap cap_net_admin+ep {stand_ins.folder}/iw" in source.log[1]


def test_a_hung_tool_is_killed_and_scanning_goes_on(run, stand_ins):
    stand_ins.add("iw", iw(None, bss(A, -50)))
    source = run(WifiRadio, WifiParameters(interface="wlan0", timeout=1.0, frequencies="2412, 5180"), tools=["iw"])
    assert source.first(1)[0].ids == (A,)
    assert source.counts["failed: timed out"] >= 1
    hung = stand_ins.calls("iw")[0]
    assert hung["arguments"] == ["dev", "wlan0", "scan", "freq", "2412", "5180"]
    with pytest.raises(ProcessLookupError):
        os.kill(hung["pid"], 0)


def test_stopping_does_not_wait_for_a_hung_tool(run, stand_ins):
    stand_ins.add("iw", iw(None))
    source = run(WifiRadio, WifiParameters(interface="wlan0", timeout=600.0))
    source.until(lambda: stand_ins.calls("iw"))
    source.end()
    assert (source.error, source.counts) == (None, {})


def test_nmcli_entries_age_until_their_level_changes(run, stand_ins):
    stopped = [8, "Error: NetworkManager is not running."]
    stand_ins.add("nmcli", nmcli(nm_list(50, 80), nm_list(50, 80), "", stopped, nm_list(50, 85)))
    source = run(WifiRadio, QUICK, tools=["nmcli"])
    first, second = source.first(2)
    assert (first.rssi.tolist(), second.rssi.tolist()) == ([-70, -52], [-70, -49])
    assert second.age.tolist() == pytest.approx([second.t - first.t, 0], abs=0.05)
    assert (source.counts["failed: no results"], source.counts["failed: error"]) == (1, 1)


def test_wpa_cli_waits_for_its_scan_and_does_not_repeat_results(run, stand_ins, monkeypatch):
    monkeypatch.setattr(scanners, "_LONGEST_SWEEP", 2.0)
    stale = wpa_results(-80, -81, age=20)
    stand_ins.add(
        "wpa_cli",
        wpa_cli(
            stale, stale, stale, wpa_results(-50, -60), wpa_results(-50, -60, age=3), scans=["FAIL\n", "FAIL-BUSY\n"]
        ),
    )
    source = run(WifiRadio, QUICK, tools=["wpa_cli"])
    source.until(lambda: source.counts["skipped: nothing new"])
    assert [scan.rssi.tolist() for scan in source.measurements] == [[-50, -60]]
    assert source.counts["failed: refused"] == 1


def test_wpa_cli_is_asked_for_every_page_of_a_long_list(run, stand_ins):
    entries = [wpa_entry(n, f"02:00:00:00:01:{n:02x}", -90 + n // 2) for n in range(120)]
    entries[-1] = entries[-1].replace("====", "####")
    stand_ins.add(
        "wpa_cli", wpa_cli("", "".join(entries[:78])) | {"-i wlan0 bss RANGE=78- .*": ["".join(entries[78:])]}
    )
    (scan,) = run(WifiRadio, QUICK, tools=["wpa_cli"]).first(1)
    assert (len(scan.ids), scan.rssi.max(), scan.age.max()) == (120, -31, 0.5)


def test_nmclis_saturated_level_stays_fresh_and_its_overwritten_one_is_left_out(run, stand_ins):
    stand_ins.add("nmcli", nmcli(nm_list(100, 50, 75, in_use=C)))
    _, second = run(WifiRadio, QUICK, tools=["nmcli"]).first(2)
    assert (second.ids, second.age[0], second.age[1] > 0) == ((A, B), 0, True)


def test_a_saturated_level_is_not_fresh_when_nmcli_gave_up_waiting(run, stand_ins, monkeypatch):
    monkeypatch.setattr(scanners, "_NMCLI_PATIENCE", 0.0)
    stand_ins.add("nmcli", nmcli(nm_list(100, 50)))
    source = run(WifiRadio, QUICK, tools=["nmcli"])
    source.until(lambda: source.counts["skipped: nothing new"])
    assert len(source.measurements) == 1


def test_scanning_on_a_connected_card_is_warned_of(run, stand_ins, tmp_path):
    (tmp_path / "net/wlan0").mkdir(parents=True)
    (tmp_path / "net/wlan0/operstate").write_text("up\n")
    stand_ins.add("iw", iw(bss(A, -50)))
    (source := run(WifiRadio, QUICK)).first(1)
    assert "wlan0 is connected" in source.log[1]


NO_SUPPLICANT = {".*": [[255, "Failed to connect to non-global ctrl_ifname: (nil)  error: Permission denied"]]}


@pytest.mark.parametrize(
    ("installed", "chosen"),
    [
        ({"iw": iw(bss(A, -50)), "nmcli": nmcli(nm_list(50))}, "iw"),
        ({"iw": iw(BUSY, dumps=[bss(A, -50)]), "nmcli": nmcli(nm_list(50))}, "iw"),
        ({"iw": iw(DENIED), "wpa_cli": wpa_cli("", wpa_results(-50)), "nmcli": nmcli(nm_list(50))}, "wpa_cli"),
        ({"iw": iw(DENIED), "wpa_cli": NO_SUPPLICANT, "nmcli": nmcli(nm_list(50))}, "nmcli"),
        ({"iw": iw(DENIED, dumps=[bss(A, -50)]), "nmcli": nmcli(nm_list(50), may_scan="auth")}, "iw"),
    ],
)
def test_auto_takes_the_best_tool_that_may_scan(run, stand_ins, installed, chosen):
    for name, answers in installed.items():
        stand_ins.add(name, answers)
    source = run(AnyRadio, QUICK, BleParameters())
    assert source.first(1)[0].ids == (A,)
    assert source.log[0] == f"scanning with {chosen}"


def test_nmcli_without_rights_names_the_rule(run, stand_ins):
    stand_ins.add("nmcli", nmcli(nm_list(50), may_scan="no"))
    source = run(WifiRadio, QUICK)
    source.first(1)
    assert "polkit rule" in source.log[1]
    assert stand_ins.calls("nmcli")[-1]["arguments"][-1] == "no"


def test_with_no_radio_every_tool_says_why(run, stand_ins):
    stand_ins.add("iw", {"dev": [""]})
    stand_ins.add("wpa_cli", NO_SUPPLICANT)
    failure = run(AnyRadio, QUICK, BleParameters()).failure()
    for words in ("iw dev lists no Wi-Fi interface", "GROUP=netdev", "sudo apt install network-manager"):
        assert words in failure


def test_a_wrong_interface_ends_the_source(run, stand_ins):
    stand_ins.add("iw", {".*": [NO_DEVICE]})
    assert "set the parameter interface" in run(WifiRadio, WifiParameters(interface="wlan9"), tools=["iw"]).failure()


@pytest.mark.parametrize(("name", "value"), [("interface", "wlan 0"), ("interface", "-v"), ("frequencies", "6,11")])
def test_bad_parameters_are_refused_by_name(name, value):
    with pytest.raises(CsilocError, match=name):
        WifiParameters(**{name: value})
