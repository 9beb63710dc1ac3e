"""Against a real Mosquitto on loopback."""

import json
import shutil
import subprocess
import time

import pytest

import csiloc_ros as csiloc
from bench.broker import Broker, lacking
from csiloc_ros.radios.network.mqtt import MqttSource
from csiloc_ros.radios.network.parameters import MqttParameters

needs_broker = pytest.mark.skipif(bool(lacking()), reason=lacking())
PASSWORD = "open:sesame"


def level(target, rssi=-60):
    return f"espresense/devices/{target}/den", json.dumps({"rssi": rssi})


@pytest.fixture
def connect(listen):
    def start(address, **parameters):
        listening = listen(MqttSource, MqttParameters(mqtt=address, **parameters))
        listening.until(lambda: listening.source.is_connected or listening.error)
        return listening

    return start


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """With TLS and a password."""
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("needs openssl and mosquitto_passwd")
    folder = tmp_path_factory.mktemp("guarded")
    for command in (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out ca.pem"
        " -subj /CN=test -addext subjectAltName=IP:127.0.0.1",
        f"mosquitto_passwd -b -c passwords ann {PASSWORD}",
    ):
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    files = {"certfile": "ca.pem", "keyfile": "key.pem", "password_file": "passwords"}
    with Broker(folder, *(f"{key} {folder / name}" for key, name in files.items())) as broker:
        yield broker, f"mqtts://127.0.0.1:{broker.guarded_port}", str(folder / "ca.pem")


@needs_broker
def test_every_usual_topic_arrives_once_and_a_malformed_message_stops_nothing(broker, connect):
    listening, place = connect(broker.address), {"x": 1, "y": 2, "quality": 50}
    pressure = {"name": "barometer", "time": time.time_ns(), "values": {"pressure": 1000}}
    messages = {
        "home/hall/BTtoMQTT/X": "nonsense",
        "home/hall/BTtoMQTT/B": {"id": "b", "rssi": -70},
        "dwm/node/c/uplink/location": {"position": place},
        "leaps/node/uplink/location/d": {"location": place},
        "leaps/0001/node/uplink/location/e": {"location": place},
        "sensor-logger": {"deviceId": "f", "payload": [pressure]},
    }
    broker.publish([*((topic, json.dumps(each)) for topic, each in messages.items()), ("home/attic/LWT", "offline")])
    broker.publish([level("a")])
    listening.until(lambda: len(listening.sightings) == 2)
    assert [each[1:4] for each in listening.sightings] == [("b", "hall", -70), ("a", "den", -60)]
    assert ([target for target, _ in listening.measured], listening.offline) == (list("cdef"), {"attic"})
    assert listening.counts == {"skipped: malformed": 1}
    assert "home/hall/BTtoMQTT/X" in listening.log[-1]


@needs_broker
def test_what_was_retained_is_no_news_but_what_is_retained_now_is(broker, connect):
    broker.publish([level("old"), ("espresense/rooms/attic/status", "offline")], retain=True)
    listening = connect(broker.address)
    broker.publish([level("new")], retain=True)
    listening.until(lambda: listening.sightings)
    assert ([each.target for each in listening.sightings], listening.offline) == (["new"], {"attic"})


@needs_broker
def test_it_waits_for_the_broker_and_outlives_it(broker, listen):
    broker.kill()
    listening = listen(MqttSource, MqttParameters(mqtt=broker.address))
    for life in (1, 2):
        listening.until(lambda: listening.counts["failed: no broker"] and not listening.source.is_connected)
        broker.start()
        listening.until(lambda: listening.source.is_connected)
        broker.publish([level("a", -life)])
        listening.until(lambda life=life: len(listening.sightings) == life)
        broker.kill()
    assert ([each.rssi for each in listening.sightings], listening.error) == ([-1, -2], None)


@needs_broker
def test_other_topics_can_be_chosen(broker, connect):
    listening = connect(broker.address, mqtt_topics="lab/#")
    broker.publish([level("a"), ("lab/2/gw/BTtoMQTT/B", '{"id": "b", "rssi": -70}')])
    assert [each.target for each in listening.until(lambda: listening.sightings)] == ["b"]
    assert "mqtt_topics must be MQTT filters" in str(connect(broker.address, mqtt_topics="a/#/b").error)


@needs_broker
@pytest.mark.parametrize("in_file", [True, False])
def test_tls_and_a_login_from_a_file_or_the_environment(guarded, connect, monkeypatch, tmp_path, in_file):
    (login := tmp_path / "login").write_bytes(f"ann:{PASSWORD}\r\n".encode())
    monkeypatch.setenv("CSILOC_MQTT_LOGIN", "ann:other" if in_file else f"ann:{PASSWORD}")
    broker, address, certificate = guarded
    listening = connect(address, mqtt_ca=certificate, mqtt_login=str(login) * in_file)
    broker.publish([level("a")] * 50)
    listening.until(lambda: len(listening.sightings) == 50)
    assert PASSWORD not in str(listening.log)


@needs_broker
def test_a_wrong_password_or_certificate_is_an_error_that_shows_no_secret(guarded, connect, listen, monkeypatch):
    _, address, certificate = guarded
    monkeypatch.setenv("CSILOC_MQTT_LOGIN", "ann:mistyped")
    refused = connect(address, mqtt_ca=certificate)
    assert ("refuses the login" in str(refused.error), "mistyped" in f"{refused.error}{refused.log}") == (True, False)
    assert "is not trusted" in str(connect(address).error)
    plain = listen(MqttSource, MqttParameters(mqtt=address.removeprefix("mqtts://")))
    plain.until(lambda: "need mqtts://" in str(plain.log))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        (
            {"mqtt": "ann:hidden@127.0.0.1:1"},
            "must not hold a user or password; give those in a file or the environment$",
        ),
        ({"mqtt": "127.0.0.1:port"}, "must be HOST:PORT"),
        ({"mqtt": "ws://127.0.0.1:1"}, "mqtt:// or mqtts://"),
        ({"mqtt": "127.0.0.1:0"}, "must be HOST:PORT"),
        ({"mqtt": "127.0.0.1:1", "mqtt_ca": "ca.pem"}, "must begin with mqtts://"),
    ],
)
def test_a_bad_address_is_refused(parameters, cause):
    with pytest.raises(csiloc.CsilocError, match=cause):
        MqttParameters(**parameters)
