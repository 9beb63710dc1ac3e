import importlib.util
import json
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from csiloc_ros.radios import auto, radio, tools, wifi

PATIENCE = 30  # s; only a failing test waits this long


class Running:
    """A source in a thread of its own, as a node runs it."""

    def __init__(self, make):
        self.log, self.measurements, self.error = [], [], None
        self.host = radio.Host(time.time, self.log.append, self.log.append)
        self.counts, self._stop = self.host.counts, SimpleNamespace(requested=False)
        self._thread = threading.Thread(target=self._collect, args=[make(self.host)], daemon=True)
        self._thread.start()

    def _collect(self, source):
        try:
            for batch in source.batches(self._stop):
                self.measurements += batch
        except Exception as error:
            self.error = error

    def until(self, condition, repeating=lambda: None):
        end = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < end, (self.log, self.counts, len(self.measurements))
            assert condition() or not self.error, self.error
            repeating()
            time.sleep(0.02)

    def first(self, count):
        self.until(lambda: len(self.measurements) >= count)
        return self.measurements[:count]

    def failure(self):
        self.until(lambda: self.error)
        return str(self.error)

    def end(self):
        self._stop.requested = True
        self._thread.join(PATIENCE)
        assert not self._thread.is_alive()


@pytest.fixture
def run(monkeypatch, tmp_path, stand_ins):
    """Starts a source. It finds none of this machine's own tools, adapters or buses."""
    monkeypatch.setattr(radio, "_RETRY", 0.02)
    monkeypatch.setattr(auto, "_ADAPTERS", tmp_path / "adapters")
    monkeypatch.setattr(wifi, "_INTERFACES", tmp_path / "net")
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/bus")
    with ExitStack() as stack:

        def start(kind, *parameters, **options):
            running = Running(lambda host: kind(*parameters, host, **options))
            stack.callback(running.end)
            return running

        yield start


class StandIns:
    """Executables that answer as scripted; see stand_in.py."""

    def __init__(self, folder):
        self.folder = folder

    def add(self, name, answers):
        (self.folder / f"{name}.json").write_text(json.dumps(answers))
        (self.folder / name).write_text(f"#!{sys.executable} -S\n{Path(__file__).with_name('stand_in.py').read_text()}")
        (self.folder / name).chmod(0o755)

    def calls(self, name):
        log = self.folder / f"{name}.calls"
        return [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []


@pytest.fixture
def stand_ins(monkeypatch, tmp_path):
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(tools, "_SYSTEM_FOLDERS", ())
    return StandIns(tmp_path / "bin")


@pytest.fixture(scope="session")
def encode():
    """The encoders that the capture formats are tested with."""
    spec = importlib.util.spec_from_file_location(
        "encode", Path(__file__).parents[1] / "formats/captures/test_captures.py"
    )
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
