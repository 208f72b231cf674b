"""Running the command, and reading what it leaves as an outside script would."""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from sparge.cli import main

BTEX = Path(__file__).with_name("btex.toml")


@dataclass
class Output:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def sparge(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), None
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(each) for each in arguments])
        except SystemExit as leaving:
            status = leaving.code
    return Output(status, out.getvalue(), err.getvalue())


class Left:
    """The latest batch folder of a data folder."""

    def __init__(self, data, output=None):
        self.data, self.output = data, output
        self.folder = sorted((data / "batches").iterdir())[-1]
        self.runs = self.table("runlog")

    def table(self, name):
        with (self.folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    @property
    def truth(self):
        return json.loads((self.folder / "truth.json").read_text(encoding="utf-8"))

    @property
    def types(self):
        return [run["type"] for run in self.runs]

    def attempts(self, name):
        return [(run["verdict"], run["reportable"]) for run in self.runs if run["name"] == name]

    @property
    def reported(self):
        return sorted({r["name"] for r in self.runs if r["type"] == "SAMPLE" and r["reportable"] != "no"})

    def errors_pct(self):
        """Of each reportable result whose true value is at least five times its RL."""
        usable = {run["seq"] for run in self.runs if run["type"] == "SAMPLE" and run["reportable"] != "no"}
        truth = self.truth["samples"]
        return [
            100 * (float(row["value"] or 0) / true - 1)
            for row in self.table("results")
            if row["seq"] in usable and row["rl"] and "E" not in row["qualifiers"]
            if (true := truth[row["name"]].get(row["analyte"], 0)) >= 5 * float(row["rl"])
        ]

    def minutes_between_samples(self):
        times = [(run["type"], datetime.fromisoformat(run["injected_at"])) for run in self.runs]
        pairs = pairwise(times)
        return [(b[1] - a[1]).total_seconds() / 60 for a, b in pairs if a[0] == b[0] == "SAMPLE"]


def demo(data, *faults, method=BTEX, samples=4, options=()):
    struck = [word for fault in faults for word in ("--fault", fault)]
    output = sparge("demo", "--method", method, "--samples", samples, "--data", data, *struck, *options)
    assert output.status in (0, 3), output.err
    return Left(data, output)
