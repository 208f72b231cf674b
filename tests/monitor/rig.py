"""A broker, a webhook and a second-hand night, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import paho.mqtt.client as paho
import pytest

from sparge.acquisition.journal import Journal

PATIENCE_S = 90
AWKWARD = ("=1+1<img src=x onerror=a()>", "../x", "a/#")


def until(look, what):
    """Poll until `look` gives something, and return that."""
    deadline = time.monotonic() + PATIENCE_S
    while not (seen := look()):
        assert time.monotonic() < deadline, f"waited {PATIENCE_S} s for {what}"
        time.sleep(0.05)
    return seen


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name}, which is not installed")
    return found


def head(folder):
    with Journal(folder) as journal:
        return journal.head()


def client_of(url):
    """An HTTP client that knows the console's token."""
    base, _, token = url.partition("#token=")
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(base_url=base, headers=headers, timeout=PATIENCE_S, trust_env=False)


@contextmanager
def sparge(*arguments, cwd=None):
    """The command running in a process of its own, and its console's address."""
    command = [sys.executable, "-m", "sparge.cli", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", cwd=cwd) as process:
        try:
            url = next(line.split()[1] for line in process.stdout if line.startswith("Console: "))
            reader = threading.Thread(target=process.stdout.read)
            reader.start()
            yield process, url
        finally:
            process.kill()
        reader.join()


class Retelling:
    """Copies a finished night's events into a new journal, as far at a time as a test wants."""

    def __init__(self, source, folder):
        with Journal(source) as journal:
            self.left = journal.entries()
        self.folder = folder
        Journal(folder, create=True).close()

    def through(self, kind, times=1):
        with Journal(self.folder, durable=False) as journal, journal.transaction():
            while times:
                entry = self.left.pop(0)
                journal.append(entry.batch, entry.kind, entry.data, entry.at)
                times -= entry.kind == kind


class Webhook(ThreadingHTTPServer):
    SECRET = "s3cret-path"

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Hook)
        self.alerts, self.refused, self.refusing = [], 0, False
        self.url = f"json://127.0.0.1:{self.server_port}/{self.SECRET}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    @property
    def titles(self):
        return [alert["title"] for alert in self.alerts]


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        refusing = self.server.refusing
        if refusing:
            self.server.refused += 1
        else:
            self.server.alerts.append(alert)
        self.send_response(503 if refusing else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Mosquitto:
    """It keeps its subscribers' queues across a restart, as a laboratory's would."""

    def __init__(self, folder):
        self.program, self.folder, self.port = program("mosquitto"), folder, free_port()
        self.process, self.ears = None, []

    def start(self, *more):
        lines = [
            "per_listener_settings true",
            "user root",  # or, started by root, it becomes a user who cannot read this folder
            "persistence true",
            f"persistence_location {self.folder}/",
            f"listener {self.port} 127.0.0.1",
            "allow_anonymous true",
            *more,
        ]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n", encoding="utf-8")
        command = [self.program, "-c", self.folder / "mosquitto.conf"]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        until(self._is_listening, "Mosquitto to listen")

    def _is_listening(self):
        assert self.process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE_S)

    def settings(self, name="gc-1", more=""):
        return f'version = 1\nname = "{name}"\n[mqtt]\nhost = "127.0.0.1"\nport = {self.port}\n{more}'

    def listen(self):
        self.ears.append(Ear(self.port, f"ear-{len(self.ears)}"))
        return self.ears[-1]


class Ear:
    """A subscriber to everything, written with paho alone."""

    def __init__(self, port, name):
        self.messages, subscribed = [], threading.Event()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=False)
        self.client.on_connect = lambda client, *_: client.subscribe("#", qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        self.client.reconnect_delay_set(0.1, 0.5)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        until(subscribed.is_set, "the subscription")

    def heard(self, leaf):
        return [json.loads(each.payload) for each in self.messages if each.topic.endswith(f"/{leaf}")]

    def latest(self, leaf):
        return (self.heard(leaf) or [{}])[-1]
