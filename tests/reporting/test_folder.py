import json
from datetime import datetime
from pathlib import Path

import pytest

from sparge.acquisition.journal import Journal
from sparge.model.results import Edit
from sparge.model.samples import Sample
from sparge.reporting.folder import OutputError, write_batch, write_export
from sparge.reporting.laboratory import load_laboratory
from sparge.sequencer import events as ev
from sparge.sequencer.lists.audit import audit, read_run_log
from sparge.sequencer.log import BatchLog
from sparge.sequencer.review import apply_edit
from tests.reporting.batches import (
    SURROGATE,
    VPH,
    bracketed,
    calibration,
    ccv,
    controls,
    processed,
    rows,
    vial,
)

NAMED = {
    "runlog.csv": "seq,name,type,level,position,injected_at,dilution,verdict,reportable,reason,",
    "results.csv": "seq,name,analyte,cas,value,unit,rl,detected,qualifiers,",
    "qc.csv": "seq,name,check,analyte,value,low,high,verdict,clause,",
}


def test_the_promised_columns_come_first_and_numbers_are_unrounded(journal):
    folder = write_batch(
        processed(journal, bracketed(vial("S1", found={"Benzene": 12.3456789, "MTBE": 0.5})))
    )
    for name, header in NAMED.items():
        assert (folder / name).read_text(encoding="utf-8").startswith(header)
        assert {row["simulated"] for row in rows(folder / name)} == {"no"}
    results = {row["analyte"]: row for row in rows(folder / "results.csv") if row["name"] == "S1"}
    assert list(results) == VPH.reported
    assert float(results["Benzene"]["value"]) == pytest.approx(12.3456789, rel=1e-12)
    assert [results[name]["detected"] for name in ("Benzene", "MTBE", "Toluene")] == ["yes", "no", "no"]
    assert float(results["MTBE"]["value"]) == pytest.approx(0.5)
    assert results["Toluene"]["value"] == ""
    assert datetime.fromisoformat(rows(folder / "runlog.csv")[0]["injected_at"]).utcoffset() is not None
    assert "SIMULATED" not in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("scale", "violations"), [(1.0, set()), (0.5, {"S1"})])
def test_our_own_run_log_can_be_audited(journal, scale, violations):
    log = processed(journal, [*calibration(), *controls(), vial("S1"), ccv(scale=scale)])
    runs = read_run_log(write_batch(log) / "runlog.csv", VPH)
    assert {each.name for each in audit(VPH, runs)} == violations


def test_each_analyte_is_reported_from_the_lowest_dilution_in_range(journal):
    neat = vial("S1", found={"Benzene": 900, "Toluene": 30})
    diluted = vial("S1 x10", found={"Benzene": 95, "Toluene": 3.3}, parent="S1", dilution=10)
    folder = write_batch(processed(journal, bracketed(neat, vial("IB", "IBLK"), diluted)))
    reported = [
        r for r in rows(folder / "results.csv") if r["reported"] == "yes" and r["name"].startswith("S1")
    ]
    assert sorted(row["analyte"] for row in reported) == sorted(VPH.reported)
    assert {row["analyte"] for row in reported if row["name"] == "S1 x10"} == {"Benzene"}


def test_a_run_cut_short_is_aborted_unless_the_batch_is_live(journal, monkeypatch):
    opened = processed(journal, calibration()).batch.opened
    log = BatchLog.open(journal, opened, datetime.now().astimezone(), ev.Taking(1, 1, Sample("S1")))
    [row] = rows(write_batch(log) / "runlog.csv")
    assert (row["verdict"], row["reportable"]) == ("aborted", "no")
    monkeypatch.setattr(log, "status", lambda: "running")
    assert rows(write_batch(log) / "runlog.csv") == []


def test_a_locked_file_costs_no_other_and_keeps_its_old_content(journal, monkeypatch):
    log = processed(journal, bracketed(vial("S1")))
    folder = write_batch(log)
    for path in folder.iterdir():
        path.write_text("old", encoding="utf-8")
    replace = Path.replace

    def as_windows_does(draft, target):
        if target.name == "results.csv":
            raise PermissionError(13, "Permission denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", as_windows_does)
    with pytest.raises(OutputError, match=r"results\.csv: not written"):
        write_batch(log)
    old = {path.name: path.read_text(encoding="utf-8") == "old" for path in folder.iterdir()}
    assert old == {"runlog.csv": False, "results.csv": True, "qc.csv": False, "report.html": False}


def test_bad_settings_cost_a_night_nothing_and_are_shown(journal):
    (journal.folder / "laboratory.toml").write_text('version = 1\nadress = "x"', encoding="utf-8")
    folder = write_batch(processed(journal, bracketed(vial("S1"))))
    assert "adress: unknown key" in (folder / "report.html").read_text(encoding="utf-8")


def test_an_edit_leaves_no_stale_deliverable(journal):
    log = processed(journal, bracketed(vial("S1", scale=0.5)))
    folder = write_batch(log, pdf=True)
    write_export(log, "json")
    pdf = (folder / "report.pdf").read_bytes()
    assert json.loads((folder / "batch.json").read_bytes())["unresolved"]
    apply_edit(log, 10, Edit("interference", "analyst", "under a hump", SURROGATE))
    write_batch(log)
    assert not json.loads((folder / "batch.json").read_bytes())["unresolved"]
    assert (folder / "report.pdf").read_bytes() != pdf
    assert not (folder / "batch.xlsx").exists()


def test_a_simulated_night_is_marked_in_every_row(night):
    with Journal(night()) as journal:
        folder = journal.folder / "batches" / journal.batches()[0]
    for name in NAMED:
        assert {row["simulated"] for row in rows(folder / name)} == {"yes"}


def test_the_manuals_settings_load(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "reports.md").read_text(encoding="utf-8")
    (tmp_path / "laboratory.toml").write_text(manual.split("```toml")[1].split("```")[0], encoding="utf-8")
    assert load_laboratory(tmp_path).equis.sample_types.LMB == "MBL"
