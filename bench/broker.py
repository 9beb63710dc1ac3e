"""A real Mosquitto on loopback, for benchmarks and tests."""

from __future__ import annotations

import getpass
import importlib.util
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from csiloc_ros.nodes.running.processes import running

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
_PATIENCE = 60.0  # s


def lacking() -> str:
    """Why there can be no broker; empty if there can."""
    if not MOSQUITTO:
        return "needs Mosquitto: sudo apt install mosquitto"
    return "" if importlib.util.find_spec("paho") else "needs paho-mqtt: pip install paho-mqtt"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Broker(ExitStack):
    """`settings` are lines for a second listener, at `guarded_port`. The first takes anyone."""

    def __init__(self, folder: Path, *settings: str) -> None:
        super().__init__()
        self.port, self.guarded_port, self._folder = free_port(), free_port(), folder
        self.address = f"127.0.0.1:{self.port}"
        lines = [f"user {getpass.getuser()}", "per_listener_settings true"]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        lines += [f"listener {self.guarded_port} 127.0.0.1", *settings] if settings else []
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        if lacking():
            raise SystemExit(lacking())
        self.start()

    def start(self) -> None:
        import paho.mqtt.client as paho

        log = self.enter_context((self._folder / "mosquitto.log").open("a"))
        command = [str(MOSQUITTO), "-c", str(self._folder / "mosquitto.conf")]
        self.process = self.enter_context(running(command, stdout=log, stderr=subprocess.STDOUT))
        self._client: Any = paho.Client(
            *[paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
        )
        deadline = time.monotonic() + _PATIENCE
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(ConnectionError):
                self._client.connect("127.0.0.1", self.port, keepalive=3600)
                self.callback(self._client.socket().close)
                while not self._client.is_connected() and not self._client.loop():
                    pass
                return
            time.sleep(0.02)
        raise RuntimeError((self._folder / "mosquitto.log").read_text())

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def publish(self, messages: Iterable[tuple[str, str]], retain: bool = False) -> None:
        """What is to be retained has been, on return."""
        for topic, payload in messages:
            sent = self._client.publish(topic, payload, qos=int(retain), retain=retain)
            while not sent.is_published() and not self._client.loop():
                pass
