"""`monitor.toml`, and the secrets that stay out of it."""

import os
import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ..model.errors import InputError
from ..model.settings import Settings, read_toml, validate

FILE_NAME = "monitor.toml"
ALERT_URLS = "SPARGE_ALERT_URLS"
CONSOLE_TOKEN = "SPARGE_CONSOLE_TOKEN"
MQTT_USERNAME = "SPARGE_MQTT_USERNAME"
MQTT_PASSWORD = "SPARGE_MQTT_PASSWORD"
SHORTEST_TOKEN = 16


class ConsoleSettings(Settings):
    host: str = Field(default="127.0.0.1", min_length=1)
    names: tuple[str, ...] = ()  # other names by which browsers reach this PC, such as a proxy's


class MqttSettings(Settings):
    host: str = Field(min_length=1)
    port: int | None = Field(default=None, ge=1, le=65535)
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    prefix: str = "sparge"
    heartbeat_s: float = Field(default=10.0, ge=0.1, le=3600)

    @field_validator("prefix")
    @classmethod
    def _is_topic(cls, prefix: str) -> str:
        if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", prefix):
            raise ValueError("must be words separated by /, such as lab/volatiles")
        return prefix

    @model_validator(mode="after")
    def _files_are_used(self) -> Self:
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise ValueError("certificates are given, so set tls = true")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class FleetSettings(Settings):
    silent_after_s: float = Field(default=60.0, gt=0)


class MonitorSettings(Settings):
    version: Literal[1]
    name: str = Field(default="", max_length=100)
    console: ConsoleSettings = ConsoleSettings()
    mqtt: MqttSettings | None = None
    fleet: FleetSettings = FleetSettings()


def load_settings(path: Path) -> MonitorSettings:
    if not path.exists():
        return MonitorSettings(version=1)
    return validate(MonitorSettings, read_toml(path), str(path))


def alert_urls() -> list[str]:
    return list(dict.fromkeys(os.environ.get(ALERT_URLS, "").split()))


def fixed_token() -> str:
    token = os.environ.get(CONSOLE_TOKEN, "")
    if token and not re.fullmatch(rf"[A-Za-z0-9_.~-]{{{SHORTEST_TOKEN},}}", token):
        raise InputError(f"{CONSOLE_TOKEN} must be {SHORTEST_TOKEN} or more letters, digits, - or _")
    return token
