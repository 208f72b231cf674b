"""How old is what the fleet page shows, with 100 benches on it?

    python benchmarks/fleet.py [--benches 100] [--seconds 30] [--picture FILE]

Each bench is a real journal, watched by the real publisher. It replays a simulated night at one event
every 10 s, about 30 times the real pace. All benches share this one interpreter, where real ones have a
PC each. The broker is Mosquitto on loopback, the fleet is `sparge serve --fleet`, and the page is open
in Chromium. Two ages are taken inside the page: that of every status shown, ten times a second, and the
time from a change in a bench's journal to its appearing. Needs Mosquitto, Chromium and Playwright.
"""

import argparse
import json
import resource
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from sparge.acquisition.journal import Entry, Journal
from sparge.acquisition.lock import control_of
from sparge.monitor.watching import watch

SPARGE = [sys.executable, "-m", "sparge.cli"]
HEARTBEAT_S = 0.25
EVENT_EVERY_S = 10
LIMIT_S = 1.0
STARTS = 60  # the benches begin at this many different points of the night

OBSERVE = """() => {
  Object.assign(window, { ages: [], delays: [] });
  setInterval(() => {
    for (const { dataset } of document.querySelectorAll(".bench")) {
      ages.push(Date.now() - Date.parse(dataset.sentAt));
    }
  }, 100);
  const seen = new Set();
  new MutationObserver(() => {
    for (const { textContent } of document.querySelectorAll(".doing")) {
      if (!textContent.includes("@") || seen.has(textContent)) continue;
      seen.add(textContent);
      delays.push(Date.now() - 1000 * textContent.split("@")[1]);
    }
  }).observe(document.getElementById("benches"), { childList: true, subtree: true });
}"""


def program(name: str) -> str:
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or sys.exit(f"{name} is not installed")


@contextmanager
def running(*command: object, cwd: Path) -> Iterator[subprocess.Popen[str]]:
    words = list(map(str, command))
    with subprocess.Popen(words, cwd=cwd, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield process
        finally:
            process.terminate()


def simulated_night(folder: Path) -> list[Entry]:
    subprocess.run([*SPARGE, "demo", "--data", str(folder)], check=True, capture_output=True)
    with Journal(folder) as journal:
        return journal.entries()


def write_settings(folder: Path, port: int) -> None:
    text = f'version = 1\nname = "{folder.name}"\n[mqtt]\nhost = "127.0.0.1"\nport = {port}\n'
    (folder / "monitor.toml").write_text(f"{text}heartbeat_s = {HEARTBEAT_S}\n", encoding="utf-8")


def start_bench(stack: ExitStack, folder: Path, port: int, events: Iterator[Entry], start: int) -> Journal:
    journal = stack.enter_context(Journal(folder, create=True, durable=False))
    for _ in range(start):
        step(journal, next(events))
    write_settings(folder, port)
    stack.enter_context(control_of(folder))
    stack.enter_context(watch(folder))
    return journal


def step(journal: Journal, entry: Entry, *, stamped: bool = False) -> None:
    data = entry.data
    if stamped and entry.kind == "doing":
        data = json.dumps({"text": f"{json.loads(data)['text']} @{time.time():.4f}"})
    journal.append(entry.batch, entry.kind, data, entry.at)


def replay(benches: list[tuple[Journal, Iterator[Entry]]], seconds: int) -> None:
    began = time.monotonic()
    for turn in range(seconds * len(benches) // EVENT_EVERY_S):
        time.sleep(max(0.0, began + EVENT_EVERY_S * turn / len(benches) - time.monotonic()))
        journal, events = benches[turn % len(benches)]
        if entry := next(events, None):
            step(journal, entry, stamped=True)


def measure(scratch: Path, count: int, seconds: int, picture: str | None) -> dict[str, list[float]]:
    night = simulated_night(scratch / "night")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    conf = f"listener {port} 127.0.0.1\nallow_anonymous true\nlog_dest none\n"
    (scratch / "mosquitto.conf").write_text(conf, encoding="utf-8")
    write_settings(scratch, port)
    with ExitStack() as stack:
        stack.enter_context(running(program("mosquitto"), "-c", "mosquitto.conf", cwd=scratch))
        fleet = stack.enter_context(running(*SPARGE, "serve", "--fleet", "--port", 0, cwd=scratch))
        assert fleet.stdout is not None
        url = fleet.stdout.readline().split()[1]
        benches = []
        for number in range(count):
            events, folder = iter(night), scratch / f"gc-{number + 1}"
            benches.append((start_bench(stack, folder, port, events, 5 + number % STARTS), events))
        browser = stack.enter_context(sync_playwright()).chromium.launch(executable_path=program("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(url)
        page.locator(".bench .meter").nth(count - 1).wait_for(timeout=120_000)
        page.evaluate(OBSERVE)
        replay(benches, seconds)
        found = {"age of a status": page.evaluate("ages"), "journal to page": page.evaluate("delays")}
        if picture:
            page.screenshot(path=picture)
        return found


def main() -> int:
    parser = argparse.ArgumentParser(description="The age of the statuses on the fleet page.")
    parser.add_argument("--benches", type=int, default=100)
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--picture", help="save a picture of the page")
    arguments = parser.parse_args()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 20 * arguments.benches + 500), most_files))
    with tempfile.TemporaryDirectory() as scratch:
        found = measure(Path(scratch), arguments.benches, arguments.seconds, arguments.picture)
    print(f"{arguments.benches} benches for {arguments.seconds} s, heartbeat {HEARTBEAT_S} s")
    for name, values_ms in found.items():
        median, high, worst = np.percentile(values_ms, [50, 99, 100]) / 1000
        print(f"{name}: median {median:.2f} s, 99 % {high:.2f} s, worst {worst:.2f} s, n = {len(values_ms)}")
    return int(max(map(max, found.values())) >= 1000 * LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
