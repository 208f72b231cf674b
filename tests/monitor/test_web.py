import shutil

import numpy as np
import pytest

from sparge.acquisition.journal import Journal
from sparge.acquisition.lock import control_of
from sparge.model.errors import InputError
from sparge.model.signals import Trace
from sparge.monitor.drawing import thinned
from sparge.monitor.guard import Guard, Refused
from sparge.monitor.watching import watch
from sparge.sequencer import events as ev
from sparge.sequencer.log import BatchLog
from tests.monitor.rig import AWKWARD, client_of, head

EDIT = {"kind": "reject", "analyte": "Benzene", "by": "analyst", "reason": "a test"}
CHANGES = {
    "request": {"action": "stop"},
    "edit": {"seq": 10, "edit": EDIT},
    "place": {"sample": {"name": "rush"}},
    "add": {"ticket": "0"},
}


@pytest.fixture
def running(retold):
    """The console of a batch that is half done."""
    retold.through("assessed", 11)
    with (
        control_of(retold.folder),
        watch(retold.folder, console_port=0) as seen,
        client_of(seen.url) as client,
    ):
        yield client


def post(client, name, **fields):
    return client.post(f"api/{name}", json={"batch": "1", **fields})


def test_a_change_without_the_token_or_from_elsewhere_changes_nothing(running, retold):
    before, port = head(retold.folder), running.base_url.port
    for headers, status in [
        ({"Authorization": ""}, 401),
        ({"Authorization": "Bearer null"}, 401),
        ({"Authorization": running.headers["Authorization"][:-1]}, 401),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": f"elsewhere.example:{port}", "Origin": f"http://elsewhere.example:{port}"}, 421),
    ]:
        for name, fields in CHANGES.items():
            answer = running.post(f"api/{name}", json={"batch": "1", **fields}, headers=headers)
            assert answer.status_code == status
    assert running.get("api/request", params={"batch": "1", "action": "stop"}).status_code == 404
    assert running.get("api/state", headers={"Host": "elsewhere.example"}).status_code == 421
    assert head(retold.folder) == before

    running.headers["Origin"] = f"http://127.0.0.1:{port}"
    assert post(running, "request", action="stop").status_code == 200
    assert running.get("api/state", headers={"Authorization": ""}).json()["request"] == "stop"
    assert "already stopping" in post(running, "request", action="pause").json()["error"]


@pytest.mark.parametrize(
    ("host", "private", "known"),
    [
        ("localhost:8260", True, True),
        ("[::1]:8260", True, True),
        ("192.0.2.7:8260", True, False),
        ("192.0.2.7:8260", False, True),
        ("GC-1:8260", False, True),
        ("127.0.0.1.example", False, False),
        ("gc-1.example", False, False),
        ("elsewhere.example@localhost", True, False),
        ("[", True, False),
        ("", True, False),
    ],
)
def test_which_hosts_are_ours(host, private, known):
    guard = Guard("token", frozenset({"localhost", "gc-1"}), private)
    if known:
        guard.check_source({"host": host})
    else:
        with pytest.raises(Refused):
            guard.check_source({"host": host})


def test_reading_needs_the_token_once_others_can_reach_the_console(data, monkeypatch):
    (data / "monitor.toml").write_text('version = 1\n[console]\nnames = ["gc-1.example"]', encoding="utf-8")
    monkeypatch.setenv("SPARGE_CONSOLE_TOKEN", "a-long-fixed-token")
    with watch(data, console_port=0) as seen, client_of(seen.url) as client:
        assert seen.url.endswith("#token=a-long-fixed-token")
        link = client.get("api/state", headers={"Host": "gc-1.example"}).json()["files"]["results.csv"]
        del client.headers["Authorization"]
        assert client.get("").status_code == 200
        assert "Benzene" in client.get(link).text
        for path in (
            "api/state",
            "api/batches?skip=0",
            link.partition("?")[0],
            link.replace("results", "qc"),
        ):
            assert client.get(path).status_code == 401


def test_a_short_fixed_token_is_refused(data, monkeypatch):
    monkeypatch.setenv("SPARGE_CONSOLE_TOKEN", "x" * 15)
    with pytest.raises(InputError, match="16 or more"), watch(data, console_port=0):
        pass


def test_only_the_pages_and_a_batchs_own_files_are_served(data):
    with watch(data, console_port=0) as seen, client_of(seen.url) as client:
        batch = client.get("api/state").json()["batch"]
        assert "script-src 'self';" in client.get("").headers["Content-Security-Policy"]
        assert "script-src" not in client.get(f"files/{batch}/results.csv").headers["Content-Security-Policy"]
        for path in (
            "files/%2e%2e/journal.sqlite",
            f"files/{batch}/..%2f..%2fjournal.sqlite",
            "static/..%2fweb.py",
        ):
            assert client.get(path).status_code == 404


def test_bad_requests_are_explained_and_change_nothing(running, retold):
    before = head(retold.folder)
    for name, fields, cause in [
        ("request", {"action": "explode"}, "action"),
        ("request", {"action": "pause", "batch": "7"}, "no batch '7'"),
        ("request", {"action": "pause", "batch": None}, "batch"),
        ("edit", {"seq": 10, "edit": EDIT | {"by": " "}}, "name and a reason"),
        ("edit", {"seq": 10, "edit": EDIT | {"analyte": "Benzine"}}, "Benzene"),
        ("edit", {"seq": 10, "edit": EDIT | {"start_s": "nan"}}, "start_s"),
        ("edit", {"seq": 10, "edit": EDIT | {"begin_s": 3}}, "begin_s"),
        ("edit", {"seq": 99, "edit": EDIT}, "no finished run 99"),
        ("edit", {"seq": 1.5, "edit": EDIT}, "seq"),
        ("edit", {"seq": 10}, "edit"),
        ("place", {"sample": {"name": "rush", "dilution": "0.5"}}, "at least 1"),
        ("place", {"sample": {"name": AWKWARD[1]}}, "already has"),
        ("place", {"sample": {"name": " ", "type": "SAMPLE"}}, "name"),
        ("add", {"ticket": "0"}, "nothing was added"),
    ]:
        answer = post(running, name, **fields)
        assert (answer.status_code, cause in answer.json()["error"]) == (400, True), answer.text
    for body, status in [(b"[", 400), (b"[]", 400), (b'{"batch": "\\ud800"}', 400), (b" " * 70_000, 413)]:
        assert running.post("api/request", content=body).status_code == status
    for query in (
        "run?batch=1&seq=0",
        "run?batch=1&seq=x",
        "trace?batch=1&seq=1&detector=ms",
        "state?batch=9",
    ):
        assert running.get(f"api/{query}").status_code == 400
    assert head(retold.folder) == before


def test_a_rush_sample_joins_only_once_it_is_loaded_and_only_once(running):
    offer = post(running, "place", sample={"name": "=rush<b>", "dilution": "5"}).json()
    assert "=rush<b>" in [vial["name"] for vial in offer["vials"]]
    assert running.get("api/state").json()["samples"] == 3
    assert post(running, "add", ticket=offer["ticket"]).status_code == 200
    assert post(running, "add", ticket=offer["ticket"]).status_code == 400
    state = running.get("api/state").json()
    assert state["samples"] == 4
    assert "=rush<b>" in [step["name"] for step in state["to_come"]]


def test_a_failure_is_in_doubt_until_its_reanalysis_passes(running, retold):
    state = running.get("api/state").json()
    assert (state["state"], state["provisional"], state["in_doubt"]) == ("running", 1, [AWKWARD[1]])
    assert state["ends_at"] > state["now"]
    assert state["clocks"]
    retold.through("ended")
    state = running.get("api/state").json()
    assert (state["state"], state["reportable"], state["in_doubt"], state["to_do"]) == ("finished", 3, [], [])


def test_a_device_shows_its_own_trouble_and_a_dead_controller_no_safety(data):
    with Journal(data) as journal:
        BatchLog(journal).append(ev.Controlled(), ev.Noted("flow: no reply; reconnecting"))
    with watch(data, console_port=0) as seen, client_of(seen.url) as client:
        devices = {each["name"]: each for each in client.get("api/live?batch=1").json()["devices"]}
        assert client.get("api/state").json()["state"] == "interrupted"
    assert [name for name, device in devices.items() if device["trouble"]] == ["flow"]
    assert devices["sampler"]["state"] == "not known to be safe"
    assert devices["trap-heater"]["state"].endswith("°C")
    assert devices["trap-heater"]["as_of"]


def test_an_edit_stands_even_if_the_report_cannot_be_written(data):
    shutil.rmtree(data / "batches")
    (data / "batches").touch()
    with watch(data, console_port=0) as seen, client_of(seen.url) as client:
        answer = post(client, "edit", seq=10, edit=EDIT).json()
        assert "runlog.csv" in answer["warnings"][0]
        assert client.get("api/run?batch=1&seq=10").json()["edits"][0]["by"] == "analyst"


def test_thinning_keeps_every_spike():
    values = np.zeros(100_003)
    values[[17, 50_000, 100_002]] = 5e-9, -3e-9, 7e-9
    drawn = thinned(Trace(np.arange(len(values)) / 5, values), 2000)
    assert len(drawn["values"]) <= 2000
    assert [value for value in drawn["values"] if value] == [5e-9, -3e-9, 7e-9]
    assert drawn["minutes"] == sorted(drawn["minutes"])
