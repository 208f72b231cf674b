import json
import subprocess
from datetime import UTC, datetime

import pytest

from sparge.acquisition.journal import Journal
from sparge.acquisition.lock import control_of
from sparge.model.errors import InputError
from sparge.monitor.watching import watch, watch_fleet
from sparge.sequencer.log import BatchLog
from tests.monitor.rig import AWKWARD, client_of, free_port, head, program, sparge, until


def configure(folder, text):
    (folder / "monitor.toml").write_text(text, encoding="utf-8")
    return folder / "monitor.toml"


def signed_off(ear):
    until(lambda: ear.latest("connection").get("connection") == "closed", "the bench to sign off")


def test_a_broker_restart_in_mid_batch_loses_nothing(retold, broker):
    configure(retold.folder, broker.settings())
    ear = broker.listen()
    with control_of(retold.folder), watch(retold.folder):
        retold.through("assessed", 4)
        until(lambda: ear.latest("results").get("seq") == 4, "the fourth result")
        until(lambda: ear.latest("status").get("state") == "running", "the status")
        broker.stop()
        retold.through("assessed", 6)
        broker.start()
        until(lambda: ear.latest("results").get("seq") == 10, "the results of the outage")
        retold.through("ended")
    signed_off(ear)

    with Journal(retold.folder) as journal:
        runs = BatchLog(journal).batch.runs
    events = {event["id"]: event for event in ear.heard("events")}
    assert all(event == events[event["id"]] for event in ear.heard("events"))
    assert [event["n"] for event in events.values()] == sorted(event["n"] for event in events.values())
    verdicts = [
        (each["seq"], each["kind"]) for each in events.values() if each["kind"] in ("passed", "failed")
    ]
    assert verdicts == [(run.seq, f"{run.verdict}ed") for run in runs]
    assert list(events.values())[-1]["kind"] == "finished"

    sample = next(run for run in runs if run.sample.name == AWKWARD[0])
    first, *_, last = [each for each in ear.heard("results") if each["seq"] == sample.seq]
    assert (first["reportable"], first["provisional"]) == ("no", True)
    assert (last["reportable"], last["sample"], last["simulated"]) == ("yes", AWKWARD[0], True)
    assert [each["value"] for each in last["results"]] == [each.value for each in sample.assessment.results]

    late = broker.listen()
    status = until(lambda: late.latest("status"), "the retained status")
    assert (status["state"], status["reportable"], status["samples"]) == ("finished", 3, 3)


def test_a_night_without_its_broker_is_delivered_by_the_next_watcher(retold, broker):
    configure(retold.folder, broker.settings())
    ear = broker.listen()
    broker.stop()
    with watch(retold.folder):
        retold.through("ended")
    broker.start()
    for _ in range(2):
        with watch(retold.folder):
            pass
    until(lambda: [each["connection"] for each in ear.heard("connection")].count("closed") == 2, "both")
    kinds = [event["kind"] for event in ear.heard("events")]
    assert (kinds[0], kinds[-1], kinds.count("finished")) == ("opened", "finished", 1)


def test_a_name_fills_one_level_of_a_topic_and_nothing_is_commanded(retold, broker):
    configure(retold.folder, broker.settings("../a/#+"))
    ear = broker.listen()
    with control_of(retold.folder), watch(retold.folder):
        retold.through("assessed", 12)
        before = head(retold.folder)
        until(lambda: ear.latest("results").get("seq") == 12, "the results")
        topics = {message.topic for message in ear.messages}
        for topic in topics:
            ear.client.publish(topic, '{"action": "stop"}', qos=1).wait_for_publish()
    signed_off(ear)
    leaves = ("connection", "status", "events", "results")
    assert topics == {f"sparge/..%2Fa%2F%23%2B/{leaf}" for leaf in leaves}
    assert head(retold.folder) == before


def test_tls_and_credentials(retold, broker, monkeypatch, caplog):
    folder, port = broker.folder, free_port()
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker -keyout key.pem"
    make += " -out cert.pem -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([program("openssl"), *make.split()], cwd=folder, check=True, capture_output=True)
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", "users", "bench", "hunter2"], cwd=folder, check=True
    )
    broker.stop()
    files = {"certfile": "cert.pem", "keyfile": "key.pem", "password_file": "users"}
    broker.start(f"listener {port} 127.0.0.1", *(f"{key} {folder / name}" for key, name in files.items()))
    ear = broker.listen()
    monkeypatch.setenv("SPARGE_MQTT_USERNAME", "bench")
    untrusting = broker.settings(more="tls = true\n").replace(str(broker.port), str(port))
    trusting = f"{untrusting}ca_file = '../cert.pem'"

    for settings, password, cause in [
        (untrusting, "hunter2", "CERTIFICATE"),
        (trusting, "hunter3", "uthorized"),
    ]:
        configure(retold.folder, settings)
        monkeypatch.setenv("SPARGE_MQTT_PASSWORD", password)
        with watch(retold.folder):
            until(lambda cause=cause: cause in caplog.text, cause)
    assert ear.messages == []

    monkeypatch.setenv("SPARGE_MQTT_PASSWORD", "hunter2")
    with watch(retold.folder):
        retold.through("ended")
    signed_off(ear)
    assert ear.latest("events")["kind"] == "finished"
    assert "hunter" not in caplog.text
    assert not any(b"hunter" in path.read_bytes() for path in retold.folder.rglob("*") if path.is_file())


@pytest.fixture
def fleet(broker, webhook, tmp_path):
    path = configure(tmp_path, broker.settings(more="[fleet]\nsilent_after_s = 1"))
    with watch_fleet(path, port=0) as watched, client_of(watched.url) as client:
        until(lambda: not client.get("api/fleet").json()["trouble"], "the fleet to connect")
        yield lambda: {bench["name"]: bench for bench in client.get("api/fleet").json()["benches"]}


def announce(ear, name, heartbeat_s=0.1):
    status = {"version": 1, "state": "running", "sent_at": datetime.now(UTC).isoformat()}
    payload = json.dumps(status | {"heartbeat_s": heartbeat_s})
    ear.client.publish(f"sparge/{name}/status", payload, qos=1, retain=True).wait_for_publish()


def test_the_last_will_shows_a_dead_pc_and_a_person_is_told(data, broker, fleet, webhook):
    configure(data, broker.settings(more="heartbeat_s = 0.3"))
    with sparge("serve", "--data", data, "--port", 0) as (process, _):
        until(lambda: fleet().get("gc-1", {}).get("status"), "the bench")
        process.kill()
    until(lambda: fleet()["gc-1"]["connection"] == "lost", "the will")
    until(lambda: webhook.titles[-1:] == ["[simulated] gc-1: gone silent"], "the alert")
    assert "Check its PC" in webhook.alerts[-1]["message"]
    late = broker.listen()
    assert until(lambda: late.latest("connection"), "the retained will")["connection"] == "lost"


def test_silence_is_told_once_and_so_is_the_return_but_not_a_sign_off(broker, fleet, webhook):
    ear = broker.listen()
    announce(ear, "leaves")
    ear.client.publish("sparge/leaves/connection", '{"version": 1, "connection": "closed"}')
    announce(ear, "slow", heartbeat_s=600)
    for rubbish in (b"\xff", b"[]", b'{"version": 1, "state": {}}'):
        ear.client.publish("sparge/rubbish/status", rubbish)
    announce(ear, "hangs")
    until(lambda: webhook.alerts, "the alert")
    states = {name: bench["connection"] for name, bench in fleet().items()}
    assert states == {"leaves": "closed", "slow": "online", "hangs": "silent"}
    announce(ear, "hangs", heartbeat_s=600)
    until(lambda: len(webhook.alerts) > 1, "the all-clear")
    assert webhook.titles == ["hangs: gone silent", "hangs: back again"]
    ear.client.publish("sparge/slow/status", b"", retain=True)
    until(lambda: "slow" not in fleet(), "the retired bench to go")


def test_a_lost_broker_is_not_blamed_on_the_benches(broker, fleet, webhook):
    announce(broker.listen(), "gc-1", heartbeat_s=0.7)
    until(fleet, "the bench")
    broker.stop()
    until(lambda: webhook.alerts, "the alert")
    assert webhook.titles == ["The MQTT broker is out of reach"]
    broker.start()
    until(lambda: "The MQTT broker is back" in webhook.titles, "the all-clear")


def test_the_fleet_needs_a_broker(tmp_path):
    with pytest.raises(InputError, match=r"\[mqtt\]"), watch_fleet(tmp_path / "monitor.toml", port=0):
        pass
