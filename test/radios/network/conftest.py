import threading
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from csiloc_ros.crowd.parameters import RosterParameters
from csiloc_ros.crowd.roster import Roster
from csiloc_ros.radios import radio
from csiloc_ros.radios.network.reception import Reception

PATIENCE = 30  # s; only a failing test waits this long


class Listening:
    """A source in a thread of its own, as `target_ingest` runs it."""

    def __init__(self, kind, parameters, **roster):
        self.log, self.sightings, self.measured, self.offline, self.error = [], [], [], set(), None
        host = radio.Host(time.time, self.log.append, self.log.append)
        self.counts, self._stop = host.counts, SimpleNamespace(requested=False)
        self._reception = Reception(Roster(RosterParameters(**{"targets": "all"} | roster)), host)
        self.source = kind(parameters, self._reception, host)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        try:
            self.source.run(self._stop)
        except Exception as error:
            self.error = error

    def until(self, condition):
        end = time.monotonic() + PATIENCE
        while True:
            batch = self._reception.batch()
            self.sightings += batch.sightings
            self.measured += batch.measured
            self.offline = batch.offline
            if outcome := condition():
                return outcome
            assert time.monotonic() < end, (self.log, self.counts, self.error)
            time.sleep(0.01)

    def end(self):
        self._stop.requested = True
        self._thread.join(PATIENCE)
        assert not self._thread.is_alive()


@pytest.fixture
def listen(monkeypatch):
    monkeypatch.setattr(radio, "_RETRY", 0.02)
    for secret in ("CSILOC_MQTT_LOGIN", "CSILOC_HTTP_TOKEN"):
        monkeypatch.delenv(secret, raising=False)
    with ExitStack() as stack:

        def start(kind, parameters, **roster):
            stack.callback((listening := Listening(kind, parameters, **roster)).end)
            return listening

        yield start
