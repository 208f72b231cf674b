"""A bench served by `sparge simulate`, and controllers as real processes."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sparge.acquisition.journal import FILE_NAME, Journal
from sparge.sequencer.log import BatchLog
from tests.nights.tools import BTEX, sparge

SPARGE = [sys.executable, "-m", "sparge.cli"]
DEADLINE_S = 150


@dataclass
class Lab:
    folder: Path

    @property
    def data(self):
        return self.folder / "data"

    @property
    def truth(self):
        return json.loads((self.folder / "truth.json").read_text(encoding="utf-8"))

    def start(self, *arguments):
        with (self.folder / "output.txt").open("a", encoding="utf-8") as output:
            command = [*SPARGE, *arguments, "--data", self.data]
            return subprocess.Popen(
                command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )

    def run(self, *options):
        return self.start("run", "worklist.csv", "--method", "method.toml", "--bench", "bench.toml", *options)

    def batch(self):
        if not (self.data / FILE_NAME).exists():
            return None
        with Journal(self.data) as journal:
            return BatchLog(journal).batch if journal.batches() else None

    def wait_until(self, condition):
        deadline = time.monotonic() + DEADLINE_S
        while not ((batch := self.batch()) and condition(batch)):
            assert time.monotonic() < deadline, self.output
            time.sleep(0.05)
        return batch

    @property
    def output(self):
        return (self.folder / "output.txt").read_text(encoding="utf-8")


@contextmanager
def served(folder, samples=2, speed_up=200, method=BTEX, edit_bench=lambda text: text):
    assert sparge("init", folder, "--method", method, *["--quick"] * (speed_up > 50)).status == 0
    (folder / "method.toml").write_text(f"extends = '{method}'\nspeed_up = {speed_up}\n", encoding="utf-8")
    (folder / "worklist.csv").write_text(
        "name\n" + "".join(f"S{n}\n" for n in range(samples)), encoding="utf-8"
    )
    bench = folder / "bench.toml"
    bench.write_text(edit_bench(bench.read_text(encoding="utf-8")), encoding="utf-8")
    with subprocess.Popen(
        [*SPARGE, "simulate", bench, "--json"], stdout=subprocess.PIPE, cwd=folder
    ) as simulator:
        try:
            assert json.loads(simulator.stdout.readline())["devices"]
            yield Lab(folder)
        finally:
            simulator.terminate()
            simulator.wait(30)
