"""The connection to an MQTT broker, and the names of Sparge's topics."""

import asyncio
import logging
import os
import ssl
import threading
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any
from urllib.parse import quote

import aiomqtt

from ..model.errors import InputError
from .settings import MQTT_PASSWORD, MQTT_USERNAME, MqttSettings
from .workers import logger, run_on_selector_loop

KEEPALIVE_S = 10  # the broker gives the last will after one and a half of these
REPLY_S = 5.0
FIRST_RETRY_S, LAST_RETRY_S = 0.5, 10.0

Session = Callable[[aiomqtt.Client], Coroutine[Any, Any, None]]

# An outage is reported once, below, in place of the library's line for every attempt.
_library_log = logging.getLogger("sparge.monitor.paho")
_library_log.disabled = True


class Broker:
    def __init__(self, settings: MqttSettings, folder: Path) -> None:
        """Certificate files are relative to `folder`."""
        self.settings = settings
        self.port = settings.port or (8883 if settings.tls else 1883)
        self.address = f"{settings.host}:{self.port}"
        self.trouble = "not connected yet"
        self._tls = _tls_context(settings, folder) if settings.tls else None
        self._username = os.environ.get(MQTT_USERNAME) or None
        self._password = os.environ.get(MQTT_PASSWORD) or None
        self._retry_s = 0.0
        if self._password and not self._username:
            raise InputError(f"{MQTT_PASSWORD} is set, so {MQTT_USERNAME} must be too")

    def topic(self, bench: str, leaf: str) -> str:
        """A bench's name fills exactly one level, whatever it holds."""
        return f"{self.settings.prefix}/{quote(bench, safe='')}/{leaf}"

    def stay_connected(
        self,
        session: Session,
        leaving: threading.Event,
        identifier: str | None = None,
        will: aiomqtt.Will | None = None,
    ) -> None:
        """Run `session` on one connection after another, until it returns or the last try has failed."""
        while True:
            last_try = leaving.is_set()
            try:
                # A new loop and client each time: aiomqtt leaves its socket open after a silent broker.
                return run_on_selector_loop(self._connect(session, identifier, will))
            except aiomqtt.MqttError as error:
                if not self._retry_s:
                    logger.warning("MQTT broker %s: %s; trying again until it is back", self.address, error)
                self.trouble = str(error)
            if last_try:
                return
            self._retry_s = min(max(2 * self._retry_s, FIRST_RETRY_S), LAST_RETRY_S)
            leaving.wait(self._retry_s)

    async def _connect(self, session: Session, identifier: str | None, will: aiomqtt.Will | None) -> None:
        async with aiomqtt.Client(
            self.settings.host,
            self.port,
            username=self._username,
            password=self._password,
            identifier=identifier,
            will=will,
            tls_context=self._tls,
            keepalive=KEEPALIVE_S,
            timeout=REPLY_S,
            logger=_library_log,
        ) as client:
            self.trouble, self._retry_s = "", 0.0
            await session(client)


async def until_one_ends(*work: Coroutine[Any, Any, None]) -> None:
    """Run these together until one returns or raises."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def _tls_context(settings: MqttSettings, folder: Path) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file and folder / settings.ca_file)
        key = "cert_file or key_file"
        if settings.cert_file:
            # The empty password refuses an encrypted key, where OpenSSL would stop and ask.
            context.load_cert_chain(
                folder / settings.cert_file, settings.key_file and folder / settings.key_file, password=""
            )
    except OSError as error:
        raise InputError(f"{folder}: mqtt.{key}: cannot be used: {error.strerror}") from None
    return context
