import socket
import threading
from dataclasses import replace
from datetime import timedelta

import pytest

from sparge.acquisition.journal import Journal
from sparge.acquisition.lock import control_of
from sparge.model.errors import InputError, JournalError
from sparge.model.results import Edit
from sparge.monitor import alerts, workers
from sparge.monitor.watching import watch
from sparge.sequencer import events as ev
from sparge.sequencer.log import BatchLog
from sparge.sequencer.review import apply_edit, find_run
from tests.monitor.rig import AWKWARD, Webhook, until

FAILED, FINISHED = "[simulated] bench-1: QC failure", "[simulated] bench-1: batch finished"


def append(folder, *events):
    with Journal(folder) as journal:
        BatchLog(journal).append(*events)


def test_a_failure_and_the_end_reach_a_person_by_the_time_the_watch_is_left(retold, webhook):
    with watch(retold.folder):
        retold.through("ended")
    assert webhook.titles == [FAILED, FINISHED]
    failure, end = webhook.alerts
    assert failure["message"].startswith("../x (SAMPLE, run ")
    assert "2,5-Dibromotoluene" in failure["message"]
    assert "3 of 3 samples are reportable" in end["message"]
    assert (failure["type"], end["type"]) == ("warning", "success")


def test_a_hold_says_why_and_what_to_do_even_if_it_has_been_resumed_since(retold, webhook):
    retold.through("assessed")
    with watch(retold.folder):
        append(retold.folder, ev.Ended("held", "the flame is out", unsafe=("heater",)), ev.Controlled())
    [alert] = webhook.alerts
    assert (alert["title"], alert["type"]) == ("[simulated] bench-1: batch held", "failure")
    for words in ("the flame is out", "What to do", "could not be made safe: heater", "sparge resume"):
        assert words in alert["message"]


def test_the_stop_for_canister_valves_is_a_request_not_a_failure(retold, webhook):
    retold.through("controlled")
    with watch(retold.folder):
        append(retold.folder, ev.LeakChecked((1, 2, 3), {2: "rose 4 psi"}), ev.Ended("held", "open them"))
    [alert] = webhook.alerts
    assert (alert["title"], alert["type"]) == ("[simulated] bench-1: open the canister valves", "info")
    assert "positions 1, 3" in alert["message"]
    assert "Leave position 2 shut" in alert["message"]


def test_neither_history_nor_a_recalculation_is_sent(data, webhook):
    with watch(data), Journal(data) as journal:
        log = BatchLog(journal)
        failed = next(run for run in log.batch.runs if run.verdict == "fail")
        apply_edit(log, failed.seq, Edit("reject", "analyst", "a test", "Benzene"))
        assert find_run(log, f"#{failed.seq}").verdict == "fail"
    assert webhook.alerts == []


def test_a_restart_sends_what_was_missed_and_nothing_twice(retold, webhook):
    with watch(retold.folder):
        retold.through("assessed", 12)
    assert webhook.titles == [FAILED]
    retold.through("ended")
    for _ in range(2):
        with watch(retold.folder):
            pass
    assert webhook.titles == [FAILED, FINISHED]


def test_news_over_a_day_old_is_dropped(retold, webhook):
    retold.left = [replace(entry, at=entry.at - timedelta(days=3)) for entry in retold.left]
    with watch(retold.folder):
        retold.through("ended")
    assert webhook.alerts == []


def test_two_watchers_send_each_alert_once_and_one_carries_on_alone(retold, webhook):
    with control_of(retold.folder):
        first = watch(retold.folder)
        first.__enter__()
        retold.through("assessed", 12)
        until(lambda: webhook.alerts, "the failure")
        with watch(retold.folder):
            append(retold.folder, ev.Ended("held", "a test"), ev.Controlled())
            until(lambda: len(webhook.alerts) > 1, "the hold")
            first.__exit__(None, None, None)
            retold.through("ended")
    assert webhook.titles == [FAILED, "[simulated] bench-1: batch held", FINISHED]


def test_a_service_that_is_down_gets_its_alerts_later_and_delays_no_other(
    retold, webhook, monkeypatch, caplog
):
    caplog.set_level("INFO")
    with Webhook() as other:
        monkeypatch.setenv("SPARGE_ALERT_URLS", f"{webhook.url} {other.url}")
        webhook.refusing = True
        with watch(retold.folder):
            retold.through("ended")
            until(lambda: webhook.refused and len(other.alerts) == 2, "the other service's alerts")
            webhook.refusing = False
            until(lambda: len(webhook.alerts) == 2, "the late alerts")
        other.shutdown()
    assert webhook.titles == other.titles == [FAILED, FINISHED]
    assert "alert URL 1 could not be reached" in caplog.text
    assert Webhook.SECRET not in caplog.text
    files = [path for path in retold.folder.rglob("*") if path.is_file()]
    assert not any(Webhook.SECRET.encode() in path.read_bytes() for path in files)


def test_a_dead_controller_is_reported_once_and_a_live_one_never(retold, webhook, monkeypatch):
    monkeypatch.setattr(alerts, "DEAD_AFTER_S", 0.0)
    died = "[simulated] bench-1: the controller has died"
    with watch(retold.folder):
        with control_of(retold.folder):
            retold.through("assessed", 12)
            until(lambda: webhook.alerts, "the failure")
            assert webhook.titles == [FAILED]
        until(lambda: died in webhook.titles, "the death")
    looks, status = [], BatchLog.status
    monkeypatch.setattr(BatchLog, "status", lambda log: looks.append(log) or status(log))
    with watch(retold.folder):
        until(lambda: len(looks) >= 3, "a second watcher to look at the dead batch")
    assert webhook.titles == [FAILED, died]
    assert "sparge resume" in webhook.alerts[1]["message"]


@pytest.mark.parametrize(("form", "absent"), [("html", "<img"), ("markdown", "1<img")])
def test_a_name_stays_text_for_services_that_render_markup(retold, webhook, monkeypatch, form, absent):
    monkeypatch.setenv("SPARGE_ALERT_URLS", f"{webhook.url}?format={form}")
    retold.through("controlled")
    with watch(retold.folder):
        append(retold.folder, ev.Ended("held", f"no vial for {AWKWARD[0]}"))
    assert "onerror" in webhook.alerts[0]["message"]
    assert absent not in webhook.alerts[0]["message"]


def test_a_journal_that_cannot_record_the_hold_is_itself_reported(retold, webhook):
    retold.through("assessed")
    with pytest.raises(JournalError), watch(retold.folder):
        raise JournalError("database or disk is full")
    assert webhook.titles == ["retold: the journal has failed"]
    assert "disk is full" in webhook.alerts[0]["message"]


def test_a_bad_url_is_refused_at_once_and_not_quoted(retold, monkeypatch):
    monkeypatch.setenv("SPARGE_ALERT_URLS", "nonsense://user:hunter2@127.0.0.1")
    with pytest.raises(InputError, match="URL 1") as refusal, watch(retold.folder):
        pass
    assert "hunter2" not in str(refusal.value)


def test_nothing_starts_when_there_is_nothing_to_do(retold, webhook):
    before = set(threading.enumerate())
    with watch(retold.folder, alerts=False) as watched:
        assert watched.url is None
        assert set(threading.enumerate()) <= before


def test_a_job_that_hangs_or_fails_does_not_hold_up_leaving(caplog):
    release = threading.Event()
    with workers.working({"stuck": lambda _: release.wait(), "broken": lambda _: 1 / 0}, leave_s=0.1):
        until(lambda: "broken: ZeroDivisionError" in caplog.text, "the failure to be logged")
    release.set()
    assert "stuck: not finished" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "version"),
        ("version = 1\n[mqt]", "did you mean 'mqtt'"),
        ("version = 1\n[mqtt]\nhost = '127.0.0.1'", "name: is required"),
        ("version = 1\n[mqtt]\nhost = '127.0.0.1'\npassword = 'x'", "mqtt.password: unknown key"),
        ("version = 1\n[mqtt]\nhost = '127.0.0.1'\nprefix = 'a/#'", "mqtt.prefix"),
        ("version = 1\n[mqtt]\nhost = '127.0.0.1'\nca_file = 'ca.pem'", "set tls = true"),
        ("version = 1\nname = 'a'\n[mqtt]\nhost = '127.0.0.1'\ntls = true\nca_file = 'no.pem'", "ca_file"),
    ],
)
def test_a_mistake_in_the_settings_is_found_before_the_night(tmp_path, text, cause):
    Journal(tmp_path, create=True).close()
    (tmp_path / "monitor.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause), watch(tmp_path):
        pass


def test_a_port_in_use_is_found_before_the_night(retold):
    with socket.create_server(("127.0.0.1", 0)) as ours:
        port = ours.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}"), watch(retold.folder, console_port=port):
            pass
