"""What the report says, on batches whose every number the test chose."""

from datetime import timedelta

import pytest

from sparge.methods import load_method
from sparge.model.results import Edit
from sparge.sequencer.review import apply_edit
from tests.reporting.batches import (
    START,
    SURROGATE,
    bracketed,
    calibration,
    ccv,
    controls,
    drawings,
    processed,
    report,
    table_under,
    vial,
    words,
)  # fmt: skip


def results_of(sections, name):
    return {row["Analyte"]: row for row in table_under(sections["Results"], name)}


def answers(log):
    return {row[""]: row["Answer"] for row in table_under(report(log)["Certification"])}


def test_results_are_rounded_with_their_limits_and_qualifiers(journal):
    sections = report(processed(journal, bracketed(vial("S1", found={"Benzene": 26.65, "MTBE": 0.99}))))
    assert next(iter(sections)) == "Summary"
    found = results_of(sections, "S1")
    assert (found["Benzene"]["Result, µg/L"], found["Benzene"]["Qualifier"]) == ("26.6", "")
    assert (found["MTBE"]["Result, µg/L"], found["MTBE"]["Qualifier"]) == ("< 1.00", "U")
    assert found["m,p-Xylene"]["RL, µg/L"] == "2.00"
    assert found["Benzene"]["Elutes in"] == "C5-C8 Aliphatics"


def test_no_number_of_a_voided_sample_appears_anywhere(journal):
    samples = [vial("S1", found={"Benzene": 77.7}), vial("D1", "DUP", {"Benzene": 78.8}, parent="S1")]
    sections = report(processed(journal, [*calibration(), *controls(), *samples, ccv(scale=0.5)]))
    everything = "\n".join(words(blocks) for blocks in sections.values())
    assert "77.7" not in everything and "78.8" not in everything
    assert "Reportable: 0 of 1 sample" in words(sections["Summary"])
    assert "No result is reported" in words(sections["Results"])
    drift = table_under(sections["Quality control"], "Continuing calibration")[0]
    assert list(drift.values()) == ["MTBE", "* -50.0", "±20", "9.4.3.5"]


def test_a_dilution_shows_both_analyses_and_which_is_reported(journal):
    neat = vial("S1", found={"Benzene": 900, "Toluene": 30})
    diluted = vial("S1 x10", found={"Benzene": 150, "Toluene": 3.3}, parent="S1", dilution=10)
    sections = report(processed(journal, bracketed(neat, vial("IB", "IBLK"), diluted)))
    found = results_of(sections, "S1")
    columns = ("Result, µg/L", "RL, µg/L", "From run", "Run 10\ndilution 1", "Run 12\ndilution 10")
    assert [found["Benzene"][each] for each in columns] == ["1500", "10.0", "12", "900 E", "1500 D"]
    assert [found["Toluene"][each] for each in columns] == ["30.0", "1.00", "10", "30.0", "33.0 D"]
    assert "run 12, at a dilution of 10 with RLs to match, gives Benzene." in words(sections["Narrative"])


@pytest.mark.parametrize(
    ("second", "shown", "standard_met"), [(0.5, ["20.0", "21.0"], "No"), (1.0, ["21.0"], "Yes")]
)
def test_both_analyses_are_reported_only_if_the_surrogate_fails_twice(journal, second, shown, standard_met):
    first = vial("S1", found={"Benzene": 20}, scale=0.5)
    log = processed(
        journal, bracketed(first, vial("S1 RE", found={"Benzene": 21}, scale=second, parent="S1"))
    )
    benzene = results_of(report(log), "S1")["Benzene"].values()
    assert sorted({"20.0", "21.0"} & set(benzene)) == shown
    assert answers(log)["H"].startswith(standard_met)


def test_a_clean_batch_claims_only_what_the_record_shows(journal):
    given = answers(processed(journal, bracketed(vial("S1"))))
    assert [given[each] for each in "BCI"] == ["Yes"] * 3
    assert [given[each] for each in "AEF"] == ["Yes, as far as recorded"] * 3
    assert [given[each] for each in "DG"] == ["For the laboratory"] * 2


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        ({"ph": 2.0}, "Yes, as far as recorded"),
        ({"ph": 2.1}, "No"),
        ({"ph": None}, "For the laboratory"),
        ({"receipt_temperature_c": 6.5}, "No"),
        ({"preserved": False}, "No"),
        ({"collected": None}, "For the laboratory"),
        ({"collected": START - timedelta(days=15)}, "No"),
    ],
)
def test_the_answer_on_receipt(journal, fields, answer):
    assert answers(processed(journal, bracketed(vial("S1", **fields))))["A"] == answer


def test_missing_qc_is_answered_no(journal):
    given = answers(processed(journal, [*calibration(), *controls(), vial("S1")]))
    assert [given[each] for each in "BCI"] == ["No"] * 3


def test_a_failed_duplicate_is_not_made_good_by_another_samples(journal):
    samples = [vial(name, found={"Benzene": 20}) for name in ("S1", "S2")]
    duplicates = [
        vial("D1", "DUP", {"Benzene": 60}, parent="S1"),
        vial("D2", "DUP", {"Benzene": 20}, parent="S2"),
    ]
    log = processed(journal, bracketed(*samples, *duplicates))
    assert answers(log)["H"] == "No"
    assert "Benzene | 20.0 | 60.0 | * 100 | max 50 | 10.3.1" in words(report(log)["Quality control"])


@pytest.mark.parametrize(("required", "answer"), [(2, "For the laboratory"), (1.9, "No")])
def test_reporting_limits_are_compared_with_those_that_the_laboratory_sets(journal, required, answer):
    settings = f"version = 1\n[required_rl.water]\nbenzene = {required}"
    (journal.folder / "laboratory.toml").write_text(settings, encoding="utf-8")
    assert answers(processed(journal, bracketed(vial("S1", dilution=2))))["G"] == answer


def test_a_looser_limit_is_disclosed(journal, tmp_path):
    path = tmp_path / "ours.toml"
    path.write_text('version = 1\nextends = "massdep-vph"\n[limits.ccv]\nhigh = 30', encoding="utf-8")
    log = processed(journal, bracketed(vial("S1")), method=load_method(path))
    assert answers(log)["E"] == "No"
    assert "limits.ccv" in words(report(log)["Narrative"])


def test_the_laboratorys_settings_and_the_worklists_own_columns_are_printed(journal):
    settings = 'version = 1\nattestation = "We stand by it."\ntrap = "Trap K"\nsignificant_figures = 2'
    (journal.folder / "laboratory.toml").write_text(settings, encoding="utf-8")
    log = processed(journal, bracketed(vial("S1", found={"Benzene": 26.65}, extra={">2 mm": "gravel"})))
    sections = report(log)
    assert "We stand by it." in words(sections["Certification"])
    assert results_of(sections, "S1")["Benzene"]["Result, µg/L"] == "27"
    assert "Sample |  >2 mm\nS1 | gravel" in words(sections["Sample receipt and preparation"])
    for expected in ("Trap: Trap K", "Column: not stated", journal.head()[1]):
        assert expected in words(sections["Conditions and provenance"])


def test_the_narrative_says_what_followed_a_failure(journal):
    dirty = vial("Dirty", "LMB", {"Benzene": 5})
    log = processed(journal, [*calibration(), *controls()[:2], dirty, vial("LMB", "LMB"), vial("S1"), ccv()])
    [entry] = [
        line for line in words(report(log)["Narrative"]).splitlines() if line.startswith("Dirty (run 9)")
    ]
    assert "(10.2.3)" in entry and entry.endswith("The next LMB, run 10, passed.")


def test_an_inherited_calibration_is_shown_with_its_curves_and_verification(journal):
    first = processed(journal, bracketed(vial("S1")))
    later = processed(journal, [ccv("Open"), *controls(), vial("S2"), ccv()], START + timedelta(days=2))
    blocks = report(later)["Initial calibration"]
    factors = table_under(blocks, f"Calibration for water, from batch {first.batch.name}")
    assert (factors[0]["Mean RF"], factors[0]["Limit"]) == ("100.0", "max 20")
    assert len(drawings(blocks)) == len(factors)
    assert len(table_under(blocks, "Its second-source verification")) == 10

    recalibrated = processed(journal, bracketed(vial("S3")), START + timedelta(days=4))
    assert first.batch.name not in words(report(recalibrated)["Initial calibration"])


def test_a_judgement_on_a_surrogate_shows_the_verdict_before_and_after(journal):
    log = processed(journal, bracketed(vial("S1", scale=0.5)))
    apply_edit(log, 10, Edit("interference", "analyst", "under a hump", SURROGATE))
    text = words(report(log)["Manual changes"])
    assert "By: analyst" in text and "Reason: under a hump" in text
    assert "S1 (run 10) | Verdict | fail | pass" in text


def test_a_dropped_level_is_shown_in_its_own_batch_and_in_those_that_inherit_it(journal, tmp_path):
    path = tmp_path / "ours.toml"
    path.write_text(
        'version = 1\nextends = "massdep-vph"\n[standards]\nlevels = [1, 5, 25, 50, 100, 200]', "utf-8"
    )
    method = load_method(path)
    first = processed(
        journal, [*calibration()[:5], vial("CAL6", "ICAL", level=6), *bracketed()[5:]], method=method
    )
    processed(journal, [ccv("Open"), *controls(), vial("S2"), ccv()], START + timedelta(days=2), method)
    _, later = apply_edit(first, 1, Edit("drop-level", "analyst", "bad vial"))
    assert [each.description for each in drawings(report(first)["Manual changes"])] == [
        "Calibration of Before: MTBE",
        "Calibration of After: MTBE",
    ]
    assert "S2 (run 5) | Benzene, µg/L | < 1.00 U | < 5.00 U" in words(report(later)["Manual changes"])
    assert "shows changes to its CAL1 (run 1)" in words(report(later)["Narrative"])
