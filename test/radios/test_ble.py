"""The real bleak, on a private D-Bus on which a stand-in for BlueZ answers."""

import asyncio
import shutil
import subprocess
import threading
import time

import pytest

from csiloc_ros.radios import ble
from csiloc_ros.radios.auto import AnyRadio
from csiloc_ros.radios.ble import BleParameters, BleRadio
from csiloc_ros.radios.scanners import WifiParameters

pytest.importorskip("bleak")
dbus = pytest.importorskip("dbus_fast")

DAEMON = shutil.which("dbus-daemon")
ADAPTER = "/org/bluez/hci0"
PUBLIC, STATIC, RESOLVABLE, UNRESOLVABLE, MUTE = (f"{top}:00:00:00:00:0A" for top in ("40", "C1", "41", "01", "C2"))
CONFIGURATION = """<busconfig><listen>unix:path={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


class BlueZ:
    """Each start of discovery finds the same five devices. One then fades, by less than BlueZ tells unasked."""

    def __init__(self):
        self.powered, self.filters = True, None

    async def connect(self, path):
        from dbus_fast.aio import MessageBus

        self.bus = await MessageBus(f"unix:path={path}").connect()
        self.bus.add_message_handler(self._answer)
        await self.bus.request_name("org.bluez")

    def _answer(self, call):
        if call.message_type is not dbus.MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            adapter = {"Powered": dbus.Variant("b", self.powered), "Roles": dbus.Variant("as", ["central"])}
            return dbus.Message.new_method_return(call, "a{oa{sa{sv}}}", [{ADAPTER: {"org.bluez.Adapter1": adapter}}])
        if call.member == "SetDiscoveryFilter":
            self.filters = self.filters or call.body[0]
        if call.member == "StartDiscovery":
            for address in (RESOLVABLE, UNRESOLVABLE, MUTE, PUBLIC, STATIC):
                self._advertise(address)
            if "RSSI" in self.filters:
                body = ["org.bluez.Device1", {"RSSI": dbus.Variant("n", -63)}, []]
                signal = "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body
                self.bus.send(dbus.Message.new_signal(f"{ADAPTER}/dev_{PUBLIC.replace(':', '_')}", *signal))
        return dbus.Message.new_method_return(call)

    def _advertise(self, address):
        device = {
            "Address": dbus.Variant("s", address),
            "AddressType": dbus.Variant("s", "public" if address == PUBLIC else "random"),
            "Alias": dbus.Variant("s", "beacon"),
            "Adapter": dbus.Variant("o", ADAPTER),
            **({} if address == MUTE else {"RSSI": dbus.Variant("n", -61)}),
        }
        body = [f"{ADAPTER}/dev_{address.replace(':', '_')}", {"org.bluez.Device1": device}]
        self.bus.send(
            dbus.Message.new_signal("/", "org.freedesktop.DBus.ObjectManager", "InterfacesAdded", "oa{sa{sv}}", body)
        )


@pytest.fixture
def bluez(tmp_path):
    if not DAEMON:
        pytest.skip("needs dbus-daemon")
    (tmp_path / "bus.conf").write_text(CONFIGURATION.format(tmp_path / "bus"))
    command = [DAEMON, f"--config-file={tmp_path}/bus.conf", "--nofork", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
        loop, service = asyncio.new_event_loop(), BlueZ()
        thread = threading.Thread(target=loop.run_forever, daemon=True)
        try:
            daemon.stdout.readline()
            loop.run_until_complete(service.connect(tmp_path / "bus"))
            thread.start()
            yield service
            loop.call_soon_threadsafe(service.bus.disconnect)
            asyncio.run_coroutine_threadsafe(service.bus.wait_for_disconnect(), loop).result()  # closes its socket
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
        finally:
            daemon.terminate()
            loop.close()


def test_only_fixed_addresses_with_a_level_are_kept(bluez, run):
    start, source = time.time(), run(BleRadio, BleParameters())
    scans = source.first(3)
    assert [(scan.ids[0].upper(), *scan.rssi) for scan in scans] == [(PUBLIC, -61), (STATIC, -61), (PUBLIC, -63)]
    assert start < scans[0].t <= scans[1].t < time.time()
    assert source.counts == {"skipped: rotating address": 2, "skipped: without a level": 1}
    assert (bluez.filters["DuplicateData"].value, bluez.filters["RSSI"].value) == (True, -127)


@pytest.mark.filterwarnings("ignore:the .adapter. keyword")
def test_named_beacons_are_kept_whatever_their_address(bluez, run):
    source = run(BleRadio, BleParameters(adapter="hci0", beacons=f"{RESOLVABLE}, {STATIC.replace(':', '-')}"))
    assert [scan.ids for scan in source.first(2)] == [(RESOLVABLE.lower(),), (STATIC.lower(),)]


def test_silence_starts_the_scan_again(bluez, run, monkeypatch):
    source = run(BleRadio, BleParameters())
    source.first(2)
    monkeypatch.setattr(ble, "_PATIENCE", 0.5)
    source.first(4)
    assert source.counts["failed: silent"]


def test_an_adapter_that_is_off_names_the_fix(bluez, run):
    bluez.powered = False
    assert "bluetoothctl power on" in run(BleRadio, BleParameters()).failure()


def test_without_a_bus_the_source_ends(run):
    assert "start bluetoothd" in run(BleRadio, BleParameters()).failure()


def test_auto_takes_bluetooth_where_there_is_no_wifi(bluez, run, tmp_path):
    (tmp_path / "adapters/hci0").mkdir(parents=True)
    source = run(AnyRadio, WifiParameters(), BleParameters())
    assert source.first(1)[0].ids == (PUBLIC.lower(),)
    assert "iw is not installed" in source.log[0]
