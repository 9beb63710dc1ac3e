"""Messages with invented values, laid out as their senders' sources and manuals have them."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import csiloc_ros as csiloc
from csiloc_ros.radios.network import pushes
from csiloc_ros.radios.network.reports import Malformed, ReceiverOffline, ReceiverReport
from csiloc_ros.radios.network.topics import parse

T = 1_750_000_000


def parsed(topic, message):
    return parse(topic, json.dumps(message).encode())


def entry(name, t=0.0, **values):
    return {"name": name, "time": round((T + t) * 1e9), "values": values}


def pushed(*entries):
    return pushes.sensor_logger({"messageId": 3, "sessionId": "s", "deviceId": "phone", "payload": list(entries)})


@pytest.mark.parametrize(("fields", "averaged"), [({"rxAdj": 0, "rssiVar": 2.5}, 15), ({"raw": 3.1, "idType": 5}, 0)])
def test_espresense_gives_its_level_and_not_its_calibration(fields, averaged):
    report = parsed("espresense/devices/irk:12ab/den", {"id": "irk:12ab", "rssi@1m": -59, "rssi": -80.5, **fields})
    assert report == ReceiverReport("den", [("irk:12ab", -80.5)], averaged=averaged)


@pytest.mark.parametrize("stamp", [{}, {"unixtime": T}, {"UTCtime": "2025-06-15T15:06:40Z"}])
def test_a_gateway_gives_its_level_and_any_stamp(stamp):
    report = parsed("lab/west/gw1/BTtoMQTT/02BB00000007", {"id": "02:BB:00:00:00:07", "rssi": -66, **stamp})
    assert report[:3] == ("gw1", [("02:BB:00:00:00:07", -66)], T if stamp else None)


@pytest.mark.parametrize("fields", [{"presence": "absent"}, {"rssi": 0}, {"rssi": 127}, {"rssi": -127}, {"rssi": None}])
def test_a_message_without_a_level_is_a_sign_of_life(fields):
    assert parsed("home/gw1/BTtoMQTT/02BB00000007", {"id": "02:BB:00:00:00:07", **fields})[:2] == ("gw1", [])


@pytest.mark.parametrize("topic", ["espresense/rooms/den/status", "home/den/LWT"])
def test_a_last_will_names_its_receiver(topic):
    gone, back = parse(topic, b"offline"), parse(topic, b"online")
    assert (type(gone), gone.receiver, back) == (ReceiverOffline, "den", ReceiverReport("den"))


@pytest.mark.parametrize(
    ("topic", "key"),
    [
        ("dwm/node/0a12/uplink/location", "position"),
        ("leaps/0001/node/uplink/location/0a12", "location"),
        ("leaps/node/uplink/location/0a12", "location"),
    ],
)
def test_pans_and_leaps_give_positions(topic, key):
    place = {"x": 2.5, "y": -1.25, "z": 1, "quality": 60}
    target, (fix,), is_stamped = parsed(topic, {key: place, "timestamp": f"{T}500000"})
    assert (target, fix.t, fix.x, fix.y, is_stamped) == ("0a12", T + 0.5, 2.5, -1.25, True)
    assert not parsed(topic, {key: place}).is_stamped
    assert (
        parsed(topic, {key: place | {"x": "NaN", "y": "NaN"}}) is parsed(topic, {key: place | {"quality": 0}}) is None
    )


def test_other_topics_say_nothing():
    assert parsed("espresense/devices/keys/den/battery", {"rssi": -60}) is parse("lamp/state", b"on") is None


def test_sensor_logger_gives_scans_pressure_and_satellites_in_time_order():
    target, (wifi, ble, pressure, fix), _ = pushed(
        entry("location", 3, latitude=47.0, longitude=8.0, horizontalAccuracy=6),
        entry("location", 3, latitude=0, longitude=0, horizontalAccuracy=-1),
        entry("wifi", bssid="02:AA:00:00:00:01", ssid="a", level=-50),
        entry("wifi", bssid="02:AA:00:00:00:02", ssid="b", level="-70"),
        entry("bluetooth-02BB00000007", 1, id="02:BB:00:00:00:07", rssi=-81),
        entry("bluetooth-02BB00000008", 1, id="02:BB:00:00:00:08", rssi=None),
        entry("bluetoothmetadata", 1, id="02:BB:00:00:00:07"),
        entry("barometer", 2, pressure=1001.5, relativeAltitude=0),
        entry("microphone", dBFS=-30),
    )
    assert (target, wifi.t, wifi.rssi.tolist()) == ("phone", T, [-50, -70])
    assert (wifi.ids[0], ble.ids) == ("02:aa:00:00:00:01", ("02:bb:00:00:00:07",))
    assert (pressure, fix) == (csiloc.Pressure(T + 2, 100_150), csiloc.SatelliteFix(T + 3, 47, 8, 6))


@pytest.mark.parametrize("sign", [1, -1], ids=["android", "ios"])
def test_a_phones_acceleration_has_gravity_and_androids_sign(sign):
    _, (sample,), _ = pushed(
        entry("accelerometer", x=sign * 0.5, y=0, z=sign * 1.0),
        entry("gravity", x=0, y=sign * 4.9, z=sign * 8.5),
        entry("gyroscope", x=0, y=0, z=0.3),
        entry("orientation", qx=0.259, qy=0, qz=0, qw=0.966),
    )
    assert sample.acceleration == pytest.approx((0.5, 4.9, 9.5))
    assert (sample.angular_velocity, sample.orientation) == ((0, 0, 0.3), None)


def test_androids_total_acceleration_comes_with_its_compass():
    _, (sample,), _ = pushed(
        entry("totalacceleration", x=0, y=0, z=9.8), entry("orientation", qx=0, qy=0, qz=0.6, qw=-0.8)
    )
    assert (*sample.acceleration, *sample.orientation) == pytest.approx((0, 0, 9.8, 0, 0, -0.6, 0.8))
    assert pushed(entry("accelerometer", x=0, y=0, z=0.1)).measurements == []


def test_find3_keeps_wifi_and_bluetooth_apart_and_turns_a_passive_scan_round():
    message = {"f": "lab", "d": "pi", "t": T * 1000 + 250, "s": {"wifi": {"a": -58, "b": -71}, "bluetooth": {"c": -90}}}
    target, scans, is_stamped = pushes.find3(message)
    assert (target, is_stamped) == ("pi", True)
    assert [(each.t, each.ids) for each in scans] == [(T + 0.25, ("a", "b")), (T + 0.25, ("c",))]
    assert pushes.find3_passive(message) == ReceiverReport("pi", [("a", -58), ("b", -71), ("c", -90)], T + 0.25)
    assert not pushes.find3(message | {"t": 0}).is_stamped


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b'{"id": "a", "rssi": -6', "not JSON"),
        (b"\xff\xfe\x00", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[]", "must be a JSON object"),
        (b" " * 2**21, "longer than"),
        (b'{"id": "a", "rssi": NaN}', "a level must be a number"),
        (b'{"id": 7, "rssi": -60}', "id must be text"),
        (b'{"id": "a\\u0000", "rssi": -60}', "control character"),
        (b'{"id": "\\ud800", "rssi": -60}', "control character"),
        (b'{"id": "a", "rssi": -60, "UTCtime": "2025-13-01T00:00:00Z"}', "UTCtime is no date"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_malformed_message_is_refused_with_its_cause(payload, cause):
    with pytest.raises(Malformed, match=cause):
        parse("home/gw/BTtoMQTT/a", payload)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=1), inner, max_size=2),
    max_leaves=3,
)
VALUES = st.fixed_dictionaries(dict.fromkeys(("x", "y", "z", "id", "rssi", "pressure"), st.floats(-99, 99) | ANYTHING))
NAMES = st.sampled_from(["totalacceleration", "gravity", "bluetooth", "barometer", "location"])


@settings(max_examples=60, deadline=None, database=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(NAMES, st.just(T * 10**9) | ANYTHING, VALUES | ANYTHING)
def test_any_values_give_finite_measurements_or_a_refusal(name, t, values):
    message = {"deviceId": "a", "payload": [{"name": name, "time": t, "values": values}], "position": values}
    for topic in ("sensor-logger", "dwm/node/a/uplink/location"):
        with suppress(Malformed):
            for each in getattr(parsed(topic, message), "measurements", ()):
                numbers = [value for key, value in vars(each).items() if key not in ("ids", "orientation")]
                assert all(np.isfinite(value).all() for value in numbers)
