"""Every bench that publishes to the broker, and an alert when one goes silent."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import unquote

import aiomqtt
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from .broker import Broker, until_one_ends
from .notifying import Alert, Destination
from .web import Call, Site
from .workers import Job, rest

CHECK_S = 0.25
MISSED_HEARTBEATS = 3
MOST_BENCHES = 2000
LARGEST_PAYLOAD = 500_000


class Status(BaseModel):
    """What the page shows of a status. Anyone may publish anything, so it is checked."""

    version: Literal[1]
    state: str
    sent_at: AwareDatetime
    heartbeat_s: Annotated[float, Field(gt=0, le=3600)]
    reason: str = ""
    doing: str = ""
    batch: str = ""
    method: str = ""
    simulated: bool = False
    samples: int = 0
    reportable: int = 0
    provisional: int = 0
    ends_at: AwareDatetime | None = None
    in_doubt: list[str] = []
    to_do: list[str] = []


class Connection(BaseModel):
    version: Literal[1]
    connection: Literal["online", "lost", "closed"]


@dataclass
class Bench:
    name: str
    heard_s: float = field(default_factory=time.monotonic)
    heard_at: datetime | None = None
    status: Status | None = None
    connection: str = "online"
    silent: bool = False
    revision: int = 0


class Fleet:
    def __init__(self, broker: Broker, silent_after_s: float, destinations: list[Destination]) -> None:
        self.broker, self.silent_after_s = broker, silent_after_s
        self._benches: dict[str, Bench] = {}
        self._lock = threading.Lock()
        self._revision = time.time_ns() // 1000  # so a page that outlives this process still sees changes
        self._outboxes = {each: deque[Alert](maxlen=2 * MOST_BENCHES) for each in destinations}
        self._broker_seen_s = time.monotonic()
        self._broker_missed = False

    def jobs(self) -> dict[str, Job]:
        senders = {each.name: partial(_send, each, outbox) for each, outbox in self._outboxes.items()}
        return {"MQTT": self._listen, "fleet": self._keep_watch, **senders}

    def site(self) -> Site:
        return Site("fleet.html", {"fleet": self.changes})

    async def changes(self, call: Call) -> dict[str, Any]:
        """The benches that have changed since the revision that the page has."""
        since = call.number("since", 0)
        with self._lock:
            return {
                "now": datetime.now(UTC),
                "revision": self._revision,
                "broker": self.broker.address,
                "trouble": self.broker.trouble,
                "names": list(self._benches),
                "benches": [_shown(bench) for bench in self._benches.values() if bench.revision > since],
            }

    def _listen(self, leaving: threading.Event) -> None:
        async def session(client: aiomqtt.Client) -> None:
            await until_one_ends(self._receive(client), rest(leaving, math.inf))

        self.broker.stay_connected(session, leaving)

    async def _receive(self, client: aiomqtt.Client) -> None:
        prefix = self.broker.settings.prefix
        granted = await client.subscribe([(f"{prefix}/+/status", 0), (f"{prefix}/+/connection", 0)])
        if any(getattr(code, "is_failure", False) for code in granted):
            raise aiomqtt.MqttError("it refuses the subscription")
        async for message in client.messages:
            name, leaf = message.topic.value.split("/")[-2:]
            if len(message.payload) <= LARGEST_PAYLOAD:
                with self._lock:
                    self._hear(unquote(name), leaf, message.payload, live=not message.retain)

    def _hear(self, name: str, leaf: str, payload: bytes, *, live: bool) -> None:
        if not payload:  # someone has cleared the retained message: the bench is retired
            self._benches.pop(name, None)
            return
        try:
            heard = (Status if leaf == "status" else Connection).model_validate_json(payload)
        except ValidationError:
            return
        if name not in self._benches and len(self._benches) >= MOST_BENCHES:
            return
        bench = self._benches.setdefault(name, Bench(name))
        if isinstance(heard, Connection):
            bench.connection = heard.connection
        elif live:  # stamped here, since the bench PC's clock may be wrong
            bench.status, bench.connection = heard, "online"
            bench.heard_s, bench.heard_at = time.monotonic(), datetime.now(UTC)
            if bench.silent:
                bench.silent = False
                self._alert(
                    Alert(f"{name}: back again", f"It is publishing, and is {heard.state}.", "success")
                )
        else:
            bench.status, bench.heard_at = heard, heard.sent_at
        self._touch(bench)

    def _touch(self, bench: Bench) -> None:
        self._revision += 1
        bench.revision = self._revision

    def _keep_watch(self, leaving: threading.Event) -> None:
        while not leaving.wait(CHECK_S):
            with self._lock:
                self._check_broker()
                for bench in self._benches.values():
                    self._check_bench(bench)

    def _check_broker(self) -> None:
        address = self.broker.address
        if not self.broker.trouble:
            if self._broker_missed:
                self._alert(Alert("The MQTT broker is back", f"{address} answers again.", "success"))
            self._broker_seen_s, self._broker_missed = time.monotonic(), False
        elif not self._broker_missed and time.monotonic() - self._broker_seen_s > self.silent_after_s:
            self._broker_missed = True
            body = (
                f"{address}: {self.broker.trouble}. Benches run on, but a dead one goes unnoticed.\n\n"
                "What to do:\n- Check the broker and the network."
            )
            self._alert(Alert("The MQTT broker is out of reach", body, "warning"))

    def _check_bench(self, bench: Bench) -> None:
        if self.broker.trouble:  # no bench can be heard, which says nothing about any of them
            bench.heard_s = time.monotonic()
        heartbeat_s = bench.status.heartbeat_s if bench.status else 0.0
        allowed_s = max(self.silent_after_s, MISSED_HEARTBEATS * heartbeat_s)
        if not bench.silent and bench.connection != "closed" and time.monotonic() - bench.heard_s > allowed_s:
            bench.silent = True
            self._touch(bench)
            self._alert(_silence(bench, allowed_s))

    def _alert(self, alert: Alert) -> None:
        for outbox in self._outboxes.values():
            outbox.append(alert)


def _shown(bench: Bench) -> dict[str, Any]:
    connection = "silent" if bench.silent and bench.connection == "online" else bench.connection
    return {"name": bench.name, "connection": connection, "heard_at": bench.heard_at, "status": bench.status}


def _silence(bench: Bench, allowed_s: float) -> Alert:
    status = bench.status
    lines = [f"Nothing has been heard from it for {allowed_s:g} s."]
    if status and status.batch:
        lines.append(f"When last heard, batch {status.batch} was {status.state}.")
    lines += ["", "What to do:", "- Check its PC, power and network."]
    lines += ["- If its controller has stopped, run `sparge resume` there, which makes the bench safe."]
    mark = "[simulated] " if status and status.simulated else ""
    return Alert(f"{mark}{bench.name}: gone silent", "\n".join(lines), "failure")


def _send(destination: Destination, outbox: deque[Alert], leaving: threading.Event) -> None:
    while not leaving.wait(CHECK_S):
        while outbox and destination.is_due() and destination.send(outbox[0]):
            outbox.popleft()
