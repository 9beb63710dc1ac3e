import http.client
import json
import socket
import time
from contextlib import ExitStack, closing, suppress

import pytest

import csiloc_ros as csiloc
from bench.broker import free_port
from csiloc_ros.radios.network import http as receiver
from csiloc_ros.radios.network.http import HttpSource
from csiloc_ros.radios.network.parameters import HttpParameters

TOKEN = "a-token-of-enough-length"
SCAN = {"f": "lab", "d": "ann", "s": {"wifi": {"a": -50, "b": -60}}}


@pytest.fixture
def serve(listen):
    def start(roster=None, **parameters):
        return listen(HttpSource, HttpParameters(**{"http": str(free_port())} | parameters), **roster or {})

    return start


def post(listening, message, path="/data", **headers):
    with closing(http.client.HTTPConnection(*listening.source.server_address, timeout=30)) as connection:
        connection.request("POST", path, json.dumps(message) if isinstance(message, dict) else message, headers)
        answer = connection.getresponse()
        body = json.load(answer)
    assert body["success"] == (answer.status == 200)
    return answer.status, body["message"]


def test_both_apps_are_taken_on_loopback(serve):
    listening = serve()
    barometer = {"name": "barometer", "time": time.time_ns(), "values": {"pressure": 990}}
    pushes = [(SCAN, "/data"), ({"deviceId": "bob", "payload": [barometer]}, "/"), (SCAN, "/passive")]
    assert [post(listening, *each)[0] for each in pushes] == [200] * 3
    listening.until(lambda: listening.sightings)
    assert listening.source.server_address[0] == "127.0.0.1"
    assert [(name, type(each)) for name, each in listening.measured] == [("ann", csiloc.Scan), ("bob", csiloc.Pressure)]
    assert [each[1:4] for each in listening.sightings] == [("a", "ann", -50), ("b", "ann", -60)]


def test_each_refusal_names_its_cause_and_the_server_carries_on(serve):
    listening = serve({"max_targets": 1})
    for message, headers, status, cause in [
        (b'{"d": "ann", "s"', {}, 400, "not JSON"),
        (SCAN | {"d": 7}, {}, 400, "d must be text"),
        ({"hello": 1}, {}, 400, "deviceId"),
        (b" " * 3_000_000, {}, 413, "1048576 bytes"),
        (b"", {"Content-Length": "9" * 5000}, 413, "1048576 bytes"),
        (iter([b"{}"]), {}, 411, "Content-Length"),
        (SCAN, {"Origin": "null"}, 401, "browser"),
        (SCAN, {}, 200, "taken"),
        (SCAN | {"d": "bob"}, {}, 403, "max_targets"),
        (SCAN, {}, 200, "taken"),
    ]:
        answer = post(listening, message, **headers)
        assert (answer[0], cause in answer[1]) == (status, True), answer
    assert len(listening.until(lambda: listening.measured)) == 2


def test_a_phone_that_is_not_listed_is_told_its_id(serve):
    assert post(serve({"targets": "bob"}), SCAN) == (403, "ann is not among the targets")


def test_too_many_requests_are_refused_until_the_client_slows_down(serve):
    listening = serve(http_rate=2.0)
    listening.until(lambda: [post(listening, SCAN)[0] for _ in range(10)][-1] == 429)
    listening.until(lambda: post(listening, SCAN)[0] == 200)


def test_the_token_is_in_the_path_or_a_header_and_never_in_the_log(serve, monkeypatch, capfd):
    monkeypatch.setenv("CSILOC_HTTP_TOKEN", TOKEN)
    listening = serve()
    assert [post(listening, SCAN, path)[0] for path in ("/data", f"/{TOKEN}x/data", "/%C3%A9%FF")] == [401] * 3
    assert (
        post(listening, SCAN, f"/{TOKEN}/data")[0] == post(listening, SCAN, Authorization=f"Bearer {TOKEN}")[0] == 200
    )
    assert post(listening, b"?", f"/{TOKEN}")[0] == 400
    assert TOKEN not in f"{listening.log}{capfd.readouterr()}"


@pytest.mark.parametrize("token", ["", "short"])
def test_beyond_loopback_it_does_not_listen_without_a_good_token(serve, monkeypatch, token):
    monkeypatch.setattr(HttpSource, "server_bind", lambda _: pytest.fail("it would have listened"))
    monkeypatch.setenv("CSILOC_HTTP_TOKEN", token)
    with pytest.raises(csiloc.CsilocError, match="needs a token of 16 characters"):
        serve(http="0.0.0.0:8000")


def test_a_port_in_use_or_a_missing_file_is_named(serve, tmp_path):
    with pytest.raises(csiloc.CsilocError, match=r"cannot listen on 127\.0\.0\.1:\d+: Address already in use"):
        serve(http=str(serve().source.server_address[1]))
    with pytest.raises(csiloc.CsilocError, match="token: cannot be read"):
        serve(http_token=str(tmp_path / "token"))


def test_clients_that_stall_are_limited_in_number_and_in_time(serve, monkeypatch):
    listening = serve()

    def stalled():
        connection = stack.enter_context(socket.create_connection(listening.source.server_address, 30))
        connection.sendall(b"POST / HTTP/1.1\r\nContent-Length: 99\r\n\r\n{")
        return connection

    with ExitStack() as stack:
        with monkeypatch.context() as briefly:
            briefly.setattr(receiver, "PATIENCE", 0.2)
            assert stalled().recv(1) == b""
        listening.until(lambda: post(listening, SCAN)[0] == 200)
        monkeypatch.setattr(receiver, "PATIENCE", 60.0)
        for _ in range(receiver.MOST_FROM_ONE + 1):
            with suppress(ConnectionError):
                stalled()
        listening.until(lambda: listening.counts["dropped: too many connections"])
