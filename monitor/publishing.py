"""One bench on the broker: its status, events and results. It subscribes to nothing."""

import hashlib
import threading
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import aiomqtt
from pydantic_core import to_json

from ..acquisition.journal import Journal
from ..model.errors import InputError
from .broker import Broker, until_one_ends
from .duty import Duty, taking
from .news import Happening, Newsreader
from .settings import FILE_NAME, MqttSettings
from .status import Tracker, follow_bench
from .workers import rest

VERSION = 1  # of the payloads
POLL_S = 0.2


class Publisher:
    def __init__(self, folder: Path, bench: str, settings: MqttSettings, first_id: int) -> None:
        if not bench.strip():
            raise InputError(
                f"{folder / FILE_NAME}: name: is required, to tell this bench's topics from others'"
            )
        self.folder, self.bench, self.first_id = folder, bench, first_id
        self.broker = Broker(settings, folder)
        self._latest: Tracker | None = None
        self._status: Mapping[str, Any] = {}
        self._status_s = 0.0

    def work(self, leaving: threading.Event) -> None:
        topic = self.broker.topic(self.bench, "connection")
        will = aiomqtt.Will(topic, self._payload({"connection": "lost"}), qos=1, retain=True)
        # With the same id each time, a new connection ends a half-dead one, whose will would else come later.
        identifier = "sparge" + hashlib.sha256(topic.encode()).hexdigest()[:16]
        with taking(self.folder, "mqtt", self.first_id, leaving) as duty, Journal(self.folder) as journal:
            if duty:
                self._latest = None
                session = partial(self._session, journal, duty, leaving)
                self.broker.stay_connected(session, leaving, identifier, will)

    async def _session(
        self, journal: Journal, duty: Duty, leaving: threading.Event, client: aiomqtt.Client
    ) -> None:
        await until_one_ends(self._publish_all(journal, duty, leaving, client), _notice_loss(client))

    async def _publish_all(
        self, journal: Journal, duty: Duty, leaving: threading.Event, client: aiomqtt.Client
    ) -> None:
        reader = Newsreader(journal, duty.mark("sent"), results=True)
        self._status = {}
        await self._publish(client, "connection", {"connection": "online"}, retain=True)
        while True:
            last_round = leaving.is_set()
            await self._publish_status(client, journal)
            for happening in reader.read():
                if await self._publish_happening(client, happening):
                    duty.set_mark("sent", happening.id)
                if self._until_heartbeat_s() <= 0:  # a long backlog is no silence
                    await self._publish_status(client, journal)
            if last_round:
                return await self._publish(client, "connection", {"connection": "closed"}, retain=True)
            await rest(leaving, min(POLL_S, max(0.01, self._until_heartbeat_s())))

    def _until_heartbeat_s(self) -> float:
        return self._status_s + self.broker.settings.heartbeat_s - time.monotonic()

    async def _publish_status(self, client: aiomqtt.Client, journal: Journal) -> None:
        latest = self._latest = follow_bench(journal, self._latest)
        status = latest.status(latest.overview()) if latest else {"state": "idle"}
        if status != self._status or self._until_heartbeat_s() <= 0:
            self._status, self._status_s = status, time.monotonic()
            stamp = {"sent_at": datetime.now(UTC), "heartbeat_s": self.broker.settings.heartbeat_s}
            await self._publish(client, "status", status | stamp, retain=True)

    async def _publish_happening(self, client: aiomqtt.Client, happening: Happening) -> bool:
        batch, news = happening.batch, happening.news
        event_id = f"{batch.name}:{happening.id}"
        head = {
            "n": happening.id,
            "at": happening.at,
            "batch": batch.name,
            "simulated": batch.opened.simulated,
        }
        if news:
            await self._publish(client, "events", {"id": event_id, **head, **vars(news)})
        for result in happening.results:
            await self._publish(client, "results", {"id": f"{event_id}:{result['seq']}", **head, **result})
        return bool(news or happening.results)

    async def _publish(
        self, client: aiomqtt.Client, leaf: str, fields: Mapping[str, Any], *, retain: bool = False
    ) -> None:
        """Returns once the broker has acknowledged it."""
        await client.publish(self.broker.topic(self.bench, leaf), self._payload(fields), qos=1, retain=retain)

    def _payload(self, fields: Mapping[str, Any]) -> bytes:
        return to_json({"version": VERSION, "bench": self.bench, **fields}, inf_nan_mode="null")


async def _notice_loss(client: aiomqtt.Client) -> None:
    """No message ever comes, but waiting for one is how aiomqtt tells at once of a lost connection."""
    async for _ in client.messages:
        pass
