"""A web server for phones' pushes."""

from __future__ import annotations

import hmac
import ipaddress
import json
import socket
import threading
import time
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import unquote

from csiloc_ros.crowd.roster import NotFollowed
from csiloc_ros.errors import CsilocError
from csiloc_ros.radios.network import pushes
from csiloc_ros.radios.network.access import read_secret, split_address
from csiloc_ros.radios.network.parameters import TOKEN_VARIABLE, HttpParameters
from csiloc_ros.radios.network.reception import Reception
from csiloc_ros.radios.network.reports import LARGEST_MESSAGE, Malformed, json_object
from csiloc_ros.radios.radio import Host, Stoppable

SHORTEST_TOKEN = 16  # characters
MOST_CONNECTIONS, MOST_FROM_ONE = 128, 16
PATIENCE = 5.0  # s for a whole request
_MOST_CLIENTS = 10_000
_BURST = 2.0  # s of the rate that may come at once
_GLANCE = 0.1  # s


class _Refusal(Exception):
    def __init__(self, status: HTTPStatus, reason: str, advice: str) -> None:
        super().__init__(advice)
        self.status, self.reason = status, reason


class HttpSource(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size, timeout = MOST_CONNECTIONS, _GLANCE

    def __init__(self, parameters: HttpParameters, reception: Reception, host: Host) -> None:
        given = f"127.0.0.1:{parameters.http}" if parameters.http.isdigit() else parameters.http
        _, name, port = split_address("http", given, {"http": 8000})
        self.token = read_secret(parameters.http_token, TOKEN_VARIABLE).strip()
        self.reception, self.host, self._rate = reception, host, parameters.http_rate
        self._lock = threading.Lock()
        self._open: dict[socket.socket, tuple[str, float]] = {}  # whose, and until when
        self._due: dict[str, float] = {}  # when each client's next request would be on time
        try:
            self.address_family, *_, address = socket.getaddrinfo(name, port, type=socket.SOCK_STREAM)[0]
            if len(self.token) < SHORTEST_TOKEN and (self.token or not ipaddress.ip_address(address[0]).is_loopback):
                where = f"in the file http_token, or in {TOKEN_VARIABLE}"
                raise CsilocError(f"listening on {given} needs a token of {SHORTEST_TOKEN} characters or more, {where}")
            super().__init__(address, _Handler)  # type: ignore[arg-type]
        except OSError as error:
            raise CsilocError(f"cannot listen on {given}: {error.strerror}") from error
        host.inform(f"listening for phones on {name}:{self.server_address[1]}")

    def run(self, stop: Stoppable) -> None:
        with self:
            while not stop.requested:
                self.handle_request()
                self._cut_off_the_slow()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        with self._lock:
            own = sum(client == client_address[0] for client, _ in self._open.values())
            if has_room := len(self._open) < MOST_CONNECTIONS and own < MOST_FROM_ONE:
                self._open[request] = client_address[0], time.monotonic() + PATIENCE
            else:
                self.host.count("dropped: too many connections", advice=f"the last from {client_address[0]}")
        return has_room

    def close_request(self, request: Any) -> None:
        with self._lock:
            self._open.pop(request, None)
        super().close_request(request)

    def is_within_rate(self, client: str) -> bool:
        """A leaky bucket."""
        with self._lock:
            now = time.monotonic()
            due = max(self._due.pop(client, now), now)
            is_within = due < now + _BURST
            self._due[client] = due + is_within / self._rate
            if len(self._due) > _MOST_CLIENTS:
                del self._due[next(iter(self._due))]
        return is_within

    def _cut_off_the_slow(self) -> None:
        """A socket's own timeout starts again with every byte."""
        with self._lock:
            for connection in (each for each, (_, until) in self._open.items() if time.monotonic() > until):
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)


class _Handler(BaseHTTPRequestHandler):
    server: HttpSource

    def handle(self) -> None:
        with suppress(OSError):  # the client has gone
            super().handle()

    def log_message(self, *_: Any) -> None:
        """The path may hold the token."""

    def do_POST(self) -> None:
        try:
            self._take()
        except _Refusal as refusal:
            self.server.host.count(f"refused: {refusal.reason}", advice=f"{self.client_address[0]}: {refusal}")
            self._answer(refusal.status, str(refusal))
            self._drain()
        else:
            self._answer(HTTPStatus.OK, "taken")

    def _take(self) -> None:
        if not self.server.is_within_rate(self.client_address[0]):
            raise _Refusal(HTTPStatus.TOO_MANY_REQUESTS, "too often", "send less often, or raise http_rate")
        steps = [unquote(step) for step in self.path.partition("?")[0].strip("/").split("/")]
        self._require_token(steps[0])
        try:
            message = json_object(self.rfile.read(self._length()))
            find3 = pushes.find3_passive if steps[-1] == "passive" else pushes.find3
            self.server.reception.take((find3 if "s" in message else pushes.sensor_logger)(message))
        except Malformed as error:
            raise _Refusal(HTTPStatus.BAD_REQUEST, "malformed", f"no push of Sensor Logger or find3: {error}") from None
        except NotFollowed as error:
            raise _Refusal(HTTPStatus.FORBIDDEN, error.reason, str(error)) from None

    def _require_token(self, in_path: str) -> None:
        """In the path, since an app may have no setting but its URL."""
        if token := self.server.token.encode():
            offers = in_path, self.headers.get("Authorization", "").removeprefix("Bearer ")
            if not any(hmac.compare_digest(offer.encode(), token) for offer in offers):
                raise _Refusal(HTTPStatus.UNAUTHORIZED, "no token", "begin the path with the token")
        elif "Origin" in self.headers:  # any web page may post to loopback
            raise _Refusal(HTTPStatus.UNAUTHORIZED, "no token", "a browser needs a token")

    def _length(self) -> int:
        length = self.headers.get("Content-Length", "")
        if not (length.isascii() and length.isdigit()):
            raise _Refusal(HTTPStatus.LENGTH_REQUIRED, "malformed", "Content-Length is needed")
        if len(length) > len(str(LARGEST_MESSAGE)) or int(length) > LARGEST_MESSAGE:
            raise _Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "too large", f"the limit is {LARGEST_MESSAGE} bytes")
        return int(length)

    def _answer(self, status: HTTPStatus, message: str) -> None:
        """As find3's scanners expect it."""
        body = json.dumps({"success": status is HTTPStatus.OK, "message": message}).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def _drain(self) -> None:
        """Closing on an unread body resets the connection, and the client would never see why it was refused."""
        self.connection.shutdown(socket.SHUT_WR)
        while self.connection.recv(2**16):
            pass
