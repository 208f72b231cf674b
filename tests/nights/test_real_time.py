"""Real processes, sockets and ptys, through pyvisa, pyserial and pymodbus."""

import os
import re
from collections import Counter

import pytest

from tests.nights.served import DEADLINE_S, served
from tests.nights.tools import Left, sparge

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs ptys and POSIX signals")


def test_init_simulate_check_and_run_with_steering_from_another_terminal(tmp_path):
    def on_ptys(text):
        for name in ("flow", "trap-heater"):  # serial ASCII, and Modbus RTU
            text = re.sub(rf'(\[devices.{name}\]\n.*\nlink = )".*?"', rf'\1"{tmp_path / name}"', text)
        return text

    with served(tmp_path, edit_bench=on_ptys) as lab:
        assert (tmp_path / "flow").is_symlink()
        checked = sparge("check", tmp_path / "bench.toml", "--log-wire", tmp_path / "wire.log")
        assert checked.status == 0, checked.out
        assert "*IDN?" in (tmp_path / "wire.log").read_text(encoding="utf-8")

        controller = lab.run()
        lab.wait_until(lambda batch: batch.runs)
        assert lab.run().wait(DEADLINE_S) == 1
        assert "another controller" in lab.output

        assert sparge("pause", "--data", lab.data).status == 0
        paused = lab.wait_until(lambda batch: batch.status == "paused")
        assert lab.truth["safe"]
        assert sparge("add", "RUSH", "--data", lab.data).status == 0
        assert len(lab.batch().runs) == len(paused.runs)
        assert sparge("resume", "--data", lab.data).status == 0

        assert controller.wait(DEADLINE_S) == 0, lab.output
        assert lab.truth["consumed"] == ["RUSH", "S0", "S1"]
    assert Left(lab.data).reported == ["RUSH", "S0", "S1"]

    tomorrow = [
        "plan",
        tmp_path / "worklist.csv",
        "--method",
        tmp_path / "method.toml",
        "--data",
        lab.data,
        "--json",
    ]
    assert [step["type"] for step in sparge(*tomorrow).json["steps"]] == [
        "CCV",
        "LCS",
        "LMB",
        "SAMPLE",
        "SAMPLE",
        "CCV",
    ]


def test_a_controller_killed_or_terminated_anywhere_resumes_without_taking_a_vial_twice(tmp_path):
    def on_column(batch, name):
        return any(run.sample.name == name and run.seq in batch.injected for run in batch.runs)

    with served(tmp_path, samples=3) as lab:
        controller = lab.run()
        lab.wait_until(lambda batch: on_column(batch, "ICAL-L2"))
        controller.terminate()
        assert controller.wait(DEADLINE_S) == 3
        assert lab.truth["safe"]
        assert "SIGTERM" in lab.batch().ended.reason

        for moment in (lambda b: any(r.sample.name == "S0" for r in b.runs), lambda b: on_column(b, "S2")):
            controller = lab.start("resume")
            lab.wait_until(moment)
            controller.kill()
            controller.wait(DEADLINE_S)
            assert sparge("status", "--data", lab.data, "--json").json["status"] == "interrupted"
        assert lab.run().wait(DEADLINE_S) == 2  # no new tray over a half-used one

        assert lab.start("resume").wait(DEADLINE_S) == 0, lab.output
        truth = lab.truth
    left = Left(lab.data)
    assert left.reported == ["S0", "S1", "S2"]
    assert len({run["position"] for run in left.runs}) == len(left.runs)
    assert Counter(truth["consumed"]) <= Counter(run["name"] for run in left.runs)
    assert sparge("verify", "--data", lab.data).status == 0
