import shutil

import pytest

from tests.monitor.rig import AWKWARD, PATIENCE_S, Mosquitto, Retelling, Webhook, program


@pytest.fixture(autouse=True)
def no_real_destinations(monkeypatch):
    for name in ("ALERT_URLS", "CONSOLE_TOKEN", "MQTT_USERNAME", "MQTT_PASSWORD"):
        monkeypatch.delenv(f"SPARGE_{name}", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="session")
def awkward_night(night):
    """Three samples with awkward names. The second fails its surrogate, and its backup passes."""
    return night(names=AWKWARD, faults=["low-surrogate@SAMPLE:2"])


@pytest.fixture(scope="session")
def canister_night(night):
    return night("massdep-aph", samples=1)


@pytest.fixture
def data(awkward_night, tmp_path):
    return shutil.copytree(awkward_night, tmp_path / "data")


@pytest.fixture
def retold(awkward_night, tmp_path):
    return Retelling(awkward_night, tmp_path / "retold")


@pytest.fixture
def webhook(monkeypatch):
    with Webhook() as hook:
        monkeypatch.setenv("SPARGE_ALERT_URLS", hook.url)
        yield hook
        hook.shutdown()


@pytest.fixture
def broker(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    mosquitto.start()
    yield mosquitto
    mosquitto.stop()
    for ear in mosquitto.ears:
        ear.client.loop_stop()


@pytest.fixture(scope="module")
def browser(awkward_night, canister_night):
    """The nights come first, since Playwright keeps an event loop running on this thread."""
    from playwright.sync_api import expect, sync_playwright

    chromium = program("chromium")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """Fails the test on any script error, breach of the content policy, or request to another host."""
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    context.set_default_timeout(1000 * PATIENCE_S)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    page.on("request", lambda asked: "//127.0.0.1:" not in asked.url and faults.append(asked.url))
    yield page
    context.close()
    assert not faults
