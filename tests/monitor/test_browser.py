"""The pages in real Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from sparge.acquisition.journal import Journal
from sparge.acquisition.lock import control_of
from sparge.monitor.watching import watch
from sparge.sequencer.log import BatchLog
from tests.monitor.rig import AWKWARD, head, sparge


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def run_named(folder, name):
    with Journal(folder) as journal:
        return next(run for run in BatchLog(journal).batch.runs if run.sample.name == name)


def result(run, analyte):
    return next(each for each in run.assessment.results if each.analyte == analyte)


def sign(page, reason):
    page.get_by_label("Your name").fill("analyst")
    page.get_by_label("Reason").fill(reason)
    press(page, "Save the change")
    expect(page.get_by_role("status")).to_contain_text("Saved")


def test_a_night_is_followed_paused_added_to_and_resumed(page, tmp_path):
    arguments = ("--data", tmp_path, "--samples", 1, "--speed", 4000, "--serve", "--port", 0)
    with sparge("demo", *arguments) as (_, url):
        page.goto(url)
        expect(page.locator("#running")).to_contain_text("Running")
        press(page, "Pause")
        expect(page.locator("#running .headline")).to_have_text("Paused")
        assert "token" not in page.url
        expect(page.locator("header")).to_contain_text("Simulated data")
        expect(page.locator("#finish")).to_contain_text("If resumed now")
        paused_at = head(tmp_path)

        press(page, "Add a sample…")
        page.get_by_label("Name").fill(AWKWARD[0])
        page.get_by_label("Collected").fill("2020-01-02T09:30")
        page.get_by_label("Dilution").fill("0.1")
        press(page, "Find its place")
        expect(page.get_by_role("dialog")).to_contain_text("must be at least 1")
        page.get_by_label("Dilution").fill("")
        press(page, "Find its place")
        expect(page.get_by_role("dialog").get_by_role("table")).to_contain_text(AWKWARD[0])
        assert head(tmp_path) == paused_at
        press(page, "They are loaded")
        expect(page.locator("#sequence")).to_contain_text(AWKWARD[0])

        press(page, "Resume")
        expect(page.locator("#live h2")).to_contain_text("On the column")
        expect(page.locator("#live canvas")).to_have_count(2)
        expect(page.locator("#devices")).to_contain_text(re.compile(r"\d+ °C"))
        expect(page.locator("#running .headline")).to_have_text("Finished")
        expect(page.locator("#good")).to_contain_text("2 of 2 reportable")
        expect(page.locator("#sequence tr", has_text=AWKWARD[0])).to_contain_text("Holding time exceeded")
        page.goto(url.partition("#")[0] + page.get_by_role("link", name="Report").get_attribute("href"))
        expect(page.locator("body")).to_contain_text(AWKWARD[0])
        page.go_back()
        expect(page.locator("#running")).to_contain_text("Finished")
    expect(page.locator("#trouble")).to_contain_text("not answering")


def test_a_peak_is_reintegrated_by_dragging_and_by_typing(page, data):
    before = run_named(data, AWKWARD[0])
    results_csv = next(data.glob("batches/*/results.csv"))
    exported = results_csv.read_bytes()
    peak = next(r.peak for r in before.measurement.responses if r.analyte == "2,5-Dibromotoluene")
    with watch(data, console_port=0) as watched:
        page.goto(watched.url)
        follow(page, AWKWARD[0])
        expect(page.locator("h1")).to_have_text(AWKWARD[0])
        page.get_by_label("Overlay").select_option(index=1)
        page.get_by_label("Analyte").select_option("2,5-Dibromotoluene")
        handles = [page.locator(f".handle.{end}") for end in ("start", "end")]
        expect(page.get_by_label("End, min")).to_have_value(re.compile(rf"^{int(peak.end_s / 60)}"))
        handles[1].hover()
        start, end = (handle.bounding_box() for handle in handles)
        share = (peak.apex_s + peak.width_s / 2 - peak.start_s) / (peak.end_s - peak.start_s)
        page.mouse.down()
        page.mouse.move(
            start["x"] + start["width"] / 2 + share * (end["x"] - start["x"]), end["y"] + 90, steps=4
        )
        page.mouse.up()
        sign(page, AWKWARD[0])

        dragged = run_named(data, AWKWARD[0])
        [edit] = dragged.edits
        assert (edit.kind, edit.by, edit.reason) == ("redraw", "analyst", AWKWARD[0])
        assert edit.start_s == pytest.approx(peak.start_s, abs=0.01)
        assert edit.end_s == pytest.approx(peak.apex_s + peak.width_s / 2, abs=0.3)
        assert result(dragged, "2,5-Dibromotoluene").value < 0.8 * result(before, "2,5-Dibromotoluene").value
        assert results_csv.read_bytes() != exported
        expect(page.locator(".run-head")).to_contain_text("fail")

        page.get_by_label("End, min").fill(f"{peak.end_s / 60:.5f}")
        sign(page, "as it was")
        restored = result(run_named(data, AWKWARD[0]), "2,5-Dibromotoluene").value
        assert restored == pytest.approx(result(before, "2,5-Dibromotoluene").value, rel=0.01)
        expect(page.get_by_text(f"min: {AWKWARD[0]}")).to_be_visible()
        expect(page.locator("main img")).to_have_count(0)


def test_a_peak_is_rejected_and_a_refused_change_says_why(page, data):
    before = run_named(data, AWKWARD[2])
    analyte = next(
        each.analyte for each in before.assessment.results if each.kind == "target" and each.detected
    )
    with watch(data, console_port=0) as watched:
        page.goto(watched.url)
        follow(page, AWKWARD[2])
        press(page, analyte)
        page.get_by_label("Change").select_option("reject")
        sign(page, "a test")
        expect(page.locator("#results tr", has_text=analyte)).to_contain_text("not detected")

        page.get_by_label("Run", exact=True).select_option("3")
        expect(page.locator("h1")).to_have_text("ICAL-L3")
        page.get_by_label("Change").select_option("drop-level")
        page.get_by_label("Reason").fill("a middle level of five")
        unchanged = head(data)
        press(page, "Save the change")
        expect(page.locator("#edit .problem")).to_contain_text("level")
        assert head(data) == unchanged
    assert not result(run_named(data, AWKWARD[2]), analyte).detected


def test_without_the_token_the_page_asks_for_it(page, retold):
    retold.through("assessed")
    with control_of(retold.folder), watch(retold.folder, console_port=0) as watched:
        address, _, token = watched.url.partition("#token=")
        before = head(retold.folder)
        page.goto(address)
        press(page, "Stop…")
        press(page, "Stop the batch")
        page.get_by_label("Token").fill(token)
        assert head(retold.folder) == before
        press(page, "Unlock")
        expect(page.locator("#running")).to_contain_text("Stopping once")


def test_every_view_fits_a_phone(page, data):
    page.set_viewport_size({"width": 360, "height": 740})
    with watch(data, console_port=0) as watched:
        page.goto(watched.url)
        for question in ("running", "good", "finish", "to-do"):
            expect(page.locator(f"#{question}")).to_be_in_viewport(ratio=1)
        for view, words in {
            "Review": "Benzene",
            "Calibration": "mean response factor",
            "Charts": "need 20 points",
            "Batches": "3 of 3",
            "Overview": AWKWARD[0],
        }.items():
            follow(page, view)
            expect(page.locator("main")).to_contain_text(words)
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, view
            expect(page.locator("main img")).to_have_count(0)


def test_a_compounds_spectrum_is_shown_beside_the_standards(page, canister_night, tmp_path):
    folder = shutil.copytree(canister_night, tmp_path / "data")
    with watch(folder, console_port=0) as watched:
        page.goto(watched.url)
        follow(page, "Review")
        with page.expect_response(re.compile("api/spectrum")) as asked:
            page.get_by_label("Analyte").select_option("Chlorobenzene-d5")
        spectrum = asked.value.json()
        assert [117, 100] in spectrum["sticks"]
        assert [117, 100] in spectrum["standard"]["sticks"]
        expect(page.get_by_label("Ions")).to_have_value("117")
        expect(page.locator("#spectrum canvas")).to_be_visible()


def test_the_fleet_page_follows_a_bench(page, retold, broker, tmp_path):
    for folder in (tmp_path, retold.folder):
        (folder / "monitor.toml").write_text(broker.settings(AWKWARD[0]), encoding="utf-8")
    with sparge("serve", "--fleet", "--port", 0, cwd=tmp_path) as (_, url):
        page.goto(url)
        bench = page.locator(".bench", has_text=AWKWARD[0])
        with control_of(retold.folder), watch(retold.folder):
            retold.through("assessed")
            expect(bench).to_contain_text("running")
            retold.through("ended")
        expect(bench).to_contain_text("3 of 3 reportable")
        expect(bench).to_contain_text("Signed off")
        expect(page.locator("main img")).to_have_count(0)
