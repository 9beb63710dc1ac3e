"""A broker's messages, through paho-mqtt 1.5 or later."""

from __future__ import annotations

import ssl
import time
from collections.abc import Iterator
from typing import Any

from csiloc_ros.crowd.roster import NotFollowed
from csiloc_ros.errors import CsilocError, FileError, import_optional
from csiloc_ros.radios.network.access import read_secret
from csiloc_ros.radios.network.parameters import LOGIN_VARIABLE, MqttParameters
from csiloc_ros.radios.network.reception import Reception
from csiloc_ros.radios.network.reports import Malformed, ReceiverOffline
from csiloc_ros.radios.network.topics import USUAL_TOPICS, parse
from csiloc_ros.radios.radio import Host, RadioError, SetupError, Stoppable, retried

_KEEPALIVE = 5  # s; a link that has gone quiet is given up after twice that
_GLANCE = 0.1  # s
_REFUSED = 0x80  # and above, in answer to a subscription
_BAD_LOGIN = (4, 5, 134, 135)  # paho 2 gives MQTT 5's numbers


class MqttSource:
    def __init__(self, parameters: MqttParameters, reception: Reception, host: Host) -> None:
        self._paho = import_optional("paho.mqtt.client", "MQTT", "paho-mqtt")
        scheme, *self._address = parameters.address
        self._name, self._reception, self._host = parameters.mqtt, reception, host
        self._tls = _tls_context(parameters.mqtt_ca) if scheme == "mqtts" else None
        self._login = read_secret(parameters.mqtt_login, LOGIN_VARIABLE)
        self._topics = parameters.mqtt_topics.split() or list(USUAL_TOPICS)
        self.is_connected = False

    def run(self, stop: Stoppable) -> None:
        """It waits for a broker that is not there, but a login or certificate that never worked is an error."""
        for _ in retried(self._session, self._host, stop):
            pass

    def _session(self, stop: Stoppable) -> Iterator[None]:
        client, answers = self._new_client(), list[Any]()
        client.on_connect = lambda _, __, ___, code, *____: answers.append(code)
        try:
            client.connect(*self._address, _KEEPALIVE)
            deadline = time.monotonic() + 2 * _KEEPALIVE
            while not answers and not stop.requested and time.monotonic() < deadline and not client.loop(_GLANCE):
                pass
            self._require_welcome(answers)
            self._subscribe(client)
            while not stop.requested:
                if client.loop(_GLANCE):
                    raise RadioError("disconnected", f"lost the broker {self._name}; connecting again")
                yield
            client.disconnect()
        except ssl.SSLCertVerificationError as error:
            advice = f"the broker {self._name} is not trusted: {error.verify_message}; see mqtt_ca"
            raise SetupError("certificate", advice) from error
        except (OSError, UnicodeError) as error:
            raise RadioError("no broker", f"cannot reach {self._name}: {error}") from error
        finally:
            self.is_connected = False
            if connection := client.socket():
                connection.close()

    def _new_client(self) -> Any:
        versions = getattr(self._paho, "CallbackAPIVersion", None)
        client = self._paho.Client(versions.VERSION2) if versions else self._paho.Client()
        if self._login:
            client.username_pw_set(*self._login.split(":", 1))
        if self._tls:
            client.tls_set_context(self._tls)
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        return client

    def _require_welcome(self, answers: list[Any]) -> None:
        if not answers:
            raise RadioError("no broker", f"{self._name} does not answer as a broker; does that port need mqtts://?")
        if (code := _number(answers[0])) in _BAD_LOGIN:
            advice = f"give USER:PASSWORD in the file mqtt_login, or in {LOGIN_VARIABLE}"
            raise SetupError("login", f"the broker {self._name} refuses the login; {advice}")
        if code:
            raise RadioError("no broker", f"the broker {self._name} refuses to connect: {answers[0]}")

    def _subscribe(self, client: Any) -> None:
        try:
            client.subscribe([(topic, 0) for topic in self._topics])
        except ValueError as error:
            raise CsilocError(f"mqtt_topics must be MQTT filters, such as lab/#: {error}") from error

    def _on_subscribe(self, _: object, __: object, ___: int, codes: list[Any], *____: object) -> None:
        if refused := [topic for topic, code in zip(self._topics, codes, strict=False) if _number(code) >= _REFUSED]:
            self._host.warn(f"the broker does not let this user read {' '.join(refused)}")
        self.is_connected = True
        self._host.inform(f"listening to the broker {self._name}")

    def _on_message(self, _: object, __: object, message: Any) -> None:
        """Of what the broker has retained, only that a receiver is offline still holds."""
        try:
            report = parse(message.topic, message.payload) if message.payload else None
            if message.retain and not isinstance(report, ReceiverOffline):
                self._host.count("skipped: retained")
            elif report is None:
                self._host.count("skipped: no reading")
            else:
                self._reception.take(report)
        except Malformed as error:
            self._host.count("skipped: malformed", advice=f"a message on {message.topic[:200]!r}: {error}")
        except NotFollowed:
            pass  # it has been counted


def _number(code: Any) -> int:
    return int(getattr(code, "value", code))


def _tls_context(certificate: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=certificate or None)
    except OSError as error:
        raise FileError(certificate, f"is no certificate in PEM form: {error.strerror}") from error
