"""Where to listen."""

from __future__ import annotations

from dataclasses import dataclass

from csiloc_ros.errors import CsilocError
from csiloc_ros.parameters import ParameterSet, parameter
from csiloc_ros.radios.network.access import split_address

LOGIN_VARIABLE, TOKEN_VARIABLE = "CSILOC_MQTT_LOGIN", "CSILOC_HTTP_TOKEN"


@dataclass(frozen=True, kw_only=True)
class MqttParameters(ParameterSet):
    mqtt: str = parameter("", "The broker, as HOST:PORT; mqtts://HOST:PORT for TLS")
    mqtt_login: str = parameter("", f"A file with USER:PASSWORD; without one, {LOGIN_VARIABLE}")
    mqtt_ca: str = parameter("", "For TLS: the certificate to trust, in place of the system's")
    mqtt_topics: str = parameter("", "Filters with spaces between, in place of the usual topics")

    @property
    def address(self) -> tuple[str, str, int]:
        return split_address("mqtt", self.mqtt, {"mqtt": 1883, "mqtts": 8883})

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.address[0] if self.mqtt else "") != "mqtts" and self.mqtt_ca:
            raise CsilocError("mqtt_ca is for TLS, so mqtt must begin with mqtts://")


@dataclass(frozen=True, kw_only=True)
class HttpParameters(ParameterSet):
    http: str = parameter("", "Listen for phones on this PORT of loopback, or on HOST:PORT")
    http_token: str = parameter("", f"A file with the token; without one, {TOKEN_VARIABLE}")
    http_rate: float = parameter(20.0, "The most requests from one address", "Hz", (0.5, 10_000.0))
