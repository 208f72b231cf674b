"""Reaching a person through apprise. Its URLs hold secrets, so each is known only by its number."""

import hashlib
import logging
import time
from dataclasses import dataclass
from typing import Literal

import apprise

from ..model.errors import InputError
from .settings import ALERT_URLS, alert_urls
from .workers import logger

FIRST_RETRY_S, LAST_RETRY_S = 1.0, 120.0

logging.getLogger("apprise").propagate = False  # its own messages quote URLs and payloads


@dataclass(frozen=True)
class Alert:
    title: str
    body: str
    level: Literal["info", "success", "warning", "failure"]


class Destination:
    def __init__(self, number: int, url: str) -> None:
        self._service = apprise.Apprise(asset=apprise.AppriseAsset(app_id="Sparge", async_mode=False))
        self.name = f"alert URL {number}"
        if not self._service.add(url):
            raise InputError(f"{ALERT_URLS}: URL {number} is not one that apprise understands")
        self.key = hashlib.sha256(url.encode()).hexdigest()[:8]
        self._wait_s = 0.0
        self._tried_s = 0.0

    def is_due(self) -> bool:
        """False for a while after a failure."""
        return time.monotonic() >= self._tried_s + self._wait_s

    def send(self, alert: Alert) -> bool:
        # Declared as text, it is escaped for the services that speak HTML or Markdown.
        sent = self._service.notify(
            alert.body, alert.title, apprise.NotifyType(alert.level), body_format=apprise.NotifyFormat.TEXT
        )
        if not sent and not self._wait_s:
            logger.warning("%s could not be reached; the alert will be sent when it can", self.name)
        self._wait_s = 0.0 if sent else min(max(2 * self._wait_s, FIRST_RETRY_S), LAST_RETRY_S)
        self._tried_s = time.monotonic()
        return bool(sent)


def destinations() -> list[Destination]:
    return [Destination(number, url) for number, url in enumerate(alert_urls(), 1)]
