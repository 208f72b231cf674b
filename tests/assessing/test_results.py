"""Concentrations, reporting limits, qualifiers and notes on receipt."""

from dataclasses import replace
from datetime import timedelta

import pytest

from sparge.model.results import Edit, Unknown
from tests.assessing.lab import GAIN, NOON, as_table, changed, check, lab, result

C5, C9, AROMATICS = "C5-C8 Aliphatics", "C9-C12 Aliphatics", "C9-C10 Aromatics"
TARGETS = {"MTBE": 10, "Benzene": 20, "Toluene": 30, "Ethylbenzene": 5, "o-Xylene": 7, "Naphthalene": 9}


def values(assessment, *names):
    return [result(assessment, name).value for name in names]


def test_vph_adjustments():
    sample = lab("massdep-vph").assess("SAMPLE", TARGETS | {C5: 500, C9: 400, AROMATICS: 150})
    assert values(sample, f"Unadjusted {C5}", C5, f"Unadjusted {C9}", C9, AROMATICS) == pytest.approx(
        [500, 440, 400, 238, 150]
    )


@pytest.mark.parametrize(("benzene", "aromatics", "left"), [(1, 100, [499, 300]), (0.999, 99.9, [500, 400])])
def test_only_what_reaches_its_rl_is_subtracted(benzene, aromatics, left):
    sample = lab("massdep-vph").assess("SAMPLE", {"Benzene": benzene, C5: 500, C9: 400, AROMATICS: aromatics})
    assert values(sample, C5, C9) == pytest.approx(left)


def test_the_days_retention_times_decide_which_range_a_target_leaves():
    bench = lab("massdep-vph")
    late_nonane = {"reference": bench.run("CCV", shift_min={"n-Nonane": 0.6})}
    sample = bench.assess("SAMPLE", {"Ethylbenzene": 50, C5: 500, C9: 400}, context=late_nonane)
    assert values(sample, C5, C9) == pytest.approx([450, 400])


def test_a_range_adjusted_below_its_rl_is_a_non_detect_and_never_negative():
    adjusted = result(lab("massdep-vph").assess("SAMPLE", {"Toluene": 190, C5: 180}), C5)
    assert (adjusted.value, adjusted.detected, adjusted.qualifiers) == (0, False, "U")


@pytest.mark.parametrize(
    ("name", "rls"),
    [
        ("massdep-vph", {"Benzene": 1, "m,p-Xylene": 2, C5: 100, C9: 100, AROMATICS: 100}),
        ("massdep-aph", {"Benzene": 2, C5: 12, C9: 12, AROMATICS: 10}),
        ("epa-clp-voa", {"Benzene": 5, "m,p-Xylene": 5, "2-Hexanone": 10, "1,4-Dioxane": 100}),
        ("bc-vh", {"VH6-10": 100}),
    ],
)
def test_reporting_limits(name, rls):
    sample = lab(name).assess("SAMPLE")
    assert {analyte: result(sample, analyte).rl for analyte in rls} == pytest.approx(rls)
    assert {analyte: lab(name).method.rl(analyte) for analyte in rls} == pytest.approx(rls)


@pytest.mark.parametrize(
    ("name", "found", "value", "detected", "letters"),
    [
        ("massdep-vph", 0, None, False, "U"),
        ("massdep-vph", 0.999, 0.999, False, "U"),
        ("massdep-vph", 1, 1, True, ""),
        ("massdep-vph", 200, 200, True, ""),
        ("massdep-vph", 200.1, 200.1, True, "E"),
        ("epa-clp-voa", 0, None, False, "U"),
        ("epa-clp-voa", 4.999, 4.999, True, "J"),
        ("epa-clp-voa", 5, 5, True, ""),
    ],
)
def test_detection(name, found, value, detected, letters):
    sample = lab(name).assess("SAMPLE", {"Benzene": found})
    benzene = result(sample, "Benzene")
    assert (benzene.value, benzene.detected, benzene.qualifiers) == (pytest.approx(value), detected, letters)
    assert (sample.verdict, bool(sample.over_range)) == ("pass", letters == "E")


SOIL = {"matrix": "soil", "weight_g": 10, "methanol_ml": 10, "moisture_pct": 20}


@pytest.mark.parametrize(
    ("name", "analyte", "fields", "factor", "rl_factor", "dilution"),
    [
        ("massdep-vph", "Benzene", {"dilution": 4, "volume_ml": 1}, 20, 20, 20),
        ("massdep-vph", "Benzene", {"matrix": "soil"}, 50, 50, 1),  # 12.0: 100 ug/L is 5 mg/kg
        ("massdep-vph", "Benzene", SOIL, 12 * 5000 / (100 * 8), 75, 1),
        ("massdep-vph", "Benzene", SOIL | {"spike_ml": 0.099}, 75, 75, 1),
        ("massdep-vph", "Benzene", SOIL | {"spike_ml": 0.1}, 75.625, 75.625, 1),
        ("massdep-vph", "Benzene", SOIL | {"extract_ul": 20, "dilution": 2}, 750, 750, 10),
        ("epa-clp-voa", "Benzene", {"volume_ml": 2}, 2.5, 2.5, 2.5),
        ("epa-clp-voa", "Benzene", {"matrix": "soil-low", "weight_g": 4, "moisture_pct": 50}, 2.5, 2.5, 1),
        ("epa-clp-voa", "Benzene", {"matrix": "soil", "moisture_pct": 20}, 6 * 5000 / 400, 5 * 5000 / 400, 1),
        ("massdep-aph", "Benzene", {"volume_ml": 25, "dilution": 3}, 30, 30, 30),
        ("massdep-aph", "Benzene", {"initial_psig": -1.228, "final_psig": 10}, *[1.8334] * 3),
        ("massdep-aph", "Benzene", {"receipt_vacuum_inhg": 2.5, "final_psig": -0.246}, *[1.0729] * 3),
        ("epa-8015c-dro", "DRO", {}, 1, 1, 1),
        ("epa-8015c-dro", "DRO", {"volume_ml": 500, "final_volume_ml": 2, "dilution": 5}, 20, 20, 5),
        ("epa-8015c-dro", "DRO", {"matrix": "soil", "weight_g": 25, "moisture_pct": 20}, 50, 50, 1),
    ],
)
def test_from_the_instrument_to_the_sample(name, analyte, fields, factor, rl_factor, dilution):
    sample = lab(name).assess("SAMPLE", {analyte: 150}, **fields)
    found = result(sample, analyte)
    expected = (150 * factor, lab(name).method.rl(analyte) * rl_factor, dilution)
    assert (found.value, found.rl, sample.dilution) == pytest.approx(expected, rel=1e-4)
    assert ("D" in found.qualifiers) == (dilution >= 2)


def test_bc_sums_its_sub_ranges_above_the_instrument_blank():
    bench = lab("bc-vh")
    blank = {"baseline": bench.run("IBLK", {"VH6-oX": 30, "VHoX-10": 10})}
    sample = bench.assess("SAMPLE", {"VH6-oX": 530, "VHoX-10": 70}, context=blank)
    assert [(r.analyte, r.value) for r in sample.results if r.kind == "range"] == [("VH6-10", 560)]
    assert check(bench.assess("CCV", context=blank), "percent_diff").value == pytest.approx(0)
    assert "no baseline" in bench.assess("SAMPLE").notes[0]


def test_dro_bleed_leaves_standards_and_samples_alike():
    bench = lab("epa-8015c-dro")
    bleed = bench.run("IBLK", {"DRO": 80})
    levels = enumerate(bench.method.standards.levels, 1)
    ical = bench.calibrate([bench.run("ICAL", {"DRO": c + 80}, level=n) for n, c in levels], baseline=bleed)
    assert check(ical, "rsd", "DRO").value == pytest.approx(0)
    context = {"calibration": ical.calibration, "baseline": bleed}
    assert values(bench.assess("SAMPLE", {"DRO": 580}, context=context), "DRO") == pytest.approx([500])


def test_a_vph_range_is_over_range_by_peak_height_and_not_by_concentration():
    bench, top = lab("massdep-vph"), 200 * GAIN / 5
    hump = bench.run("SAMPLE", {C5: 5000})
    assert not bench.judge(changed(hump, C5, height=top)).over_range
    tall = bench.judge(changed(hump, C5, height=1.001 * top))
    assert tall.over_range == {C5: pytest.approx(1.001)}
    assert result(tall, C5).qualifiers == result(tall, f"Unadjusted {C5}").qualifiers == "E"
    assert "heights are not known" in bench.judge(as_table(hump)).notes[0]


@pytest.mark.parametrize(("xylene", "over"), [(350, False), (5, True)])
def test_a_target_in_range_may_be_the_tallest_peak_of_a_range(xylene, over):
    bench = lab("massdep-vph")
    run = bench.run("SAMPLE", {"m,p-Xylene": xylene, C9: 900})
    assert bool(bench.judge(changed(run, C9, height=350 * GAIN / 5, apex_s=23.37 * 60)).over_range) == over


@pytest.mark.parametrize(
    ("name", "analyte", "top", "reported"),
    [
        ("massdep-aph", C5, 3000, C5),
        ("epa-8015c-gro", "GRO", 5000, "GRO"),
        ("bc-vh", "VH6-oX", 2500, "VH6-10"),
    ],
)
def test_other_ranges_are_over_range_above_the_top_standard_or_when_clipped(name, analyte, top, reported):
    bench = lab(name)
    assert not bench.assess("SAMPLE", {analyte: top}).over_range
    assert bench.assess("SAMPLE", {analyte: 3 * top}).over_range == {reported: pytest.approx(3)}
    clipped = changed(bench.run("SAMPLE", {analyte: top / 4}), analyte, flags=("clipped",))
    assert bench.judge(clipped).over_range[reported] > 1


@pytest.mark.parametrize(("name", "least"), [("massdep-vph", 120), ("epa-clp-voa", 100)])
def test_over_dilution_is_noted(name, least):
    assert not lab(name).assess("SAMPLE", {"Benzene": least}, dilution=10).notes
    assert "Over-diluted" in lab(name).assess("SAMPLE", {"Benzene": least - 0.1}, dilution=10).notes[0]


def test_blank_and_manual_qualifiers():
    bench = lab("epa-clp-voa")
    blank = {"method_blank": bench.done("LMB", {"Acetone": 3, "Toluene": 1})}
    run = changed(bench.run("SAMPLE", {"Acetone": 4, "Benzene": 20}), "Benzene", manual=True)
    run = replace(run, edits=(Edit("reject", "analyst", "wrong spectrum", "Styrene"),))
    letters = {r.analyte: r.qualifiers for r in bench.judge(run, **blank).results}
    assert [letters[name] for name in ("Acetone", "Toluene", "Benzene", "Styrene")] == ["JB", "U", "M", "UM"]


@pytest.mark.parametrize(
    ("name", "fields", "since", "days"),
    [
        ("massdep-vph", {}, "collected", 14),
        ("massdep-vph", {"matrix": "soil"}, "collected", 28),
        ("massdep-aph", {}, "collected", 30),
        ("bc-vh", {}, "collected", 14),
        ("epa-clp-voa", {}, "received", 10),
        ("epa-clp-voa", {"matrix": "soil-low"}, "received", 10),
        ("epa-clp-voa", {"matrix": "soil-low", "preserved": False}, "received", 1),
    ],
)
def test_holding_time(name, fields, since, days):
    for late_s, flagged in [(0, False), (1, True)]:
        sample = lab(name).assess("SAMPLE", **fields, **{since: NOON - timedelta(days, late_s)})
        assert ("H" in sample.results[0].qualifiers, sample.verdict) == (flagged, "pass")
    assert check(lab(name).assess("SAMPLE", **fields), "holding_time").verdict == "not-evaluable"


def test_a_duplicate_is_as_old_as_its_parent():
    bench = lab("massdep-vph")
    parent = bench.done("SAMPLE", collected=NOON - timedelta(15))
    assert "H" in bench.assess("DUP", context={"parent": parent}).results[0].qualifiers


@pytest.mark.parametrize(
    ("name", "others", "field", "inside", "outside"),
    [
        ("massdep-vph", {}, "ph", 2, 2.1),
        ("massdep-vph", {}, "receipt_temperature_c", 6, 6.1),
        ("massdep-vph", {}, "receipt_temperature_c", 0, -0.1),
        ("massdep-vph", SOIL, "methanol_ml", 7.5, 7.49),
        ("massdep-vph", SOIL, "methanol_ml", 12.5, 12.51),
        ("massdep-vph", SOIL, "extract_ul", 200, 201),
        ("massdep-vph", SOIL, "moisture_pct", 0, None),
        ("massdep-vph", SOIL, "weight_g", 10, None),
        ("massdep-vph", {}, "preserved", True, False),
        ("epa-clp-voa", {}, "ph", 2, 2.1),
        ("epa-clp-voa", SOIL, "extract_ul", 100, 101),
        ("bc-vh", {}, "ph", 2, 2.1),
        ("bc-vh", {}, "receipt_temperature_c", 10, 10.1),
        ("massdep-aph", {}, "receipt_vacuum_inhg", 15, 15.1),
        ("massdep-aph", {"receipt_vacuum_inhg": 8}, "field_vacuum_inhg", 3, 2.9),
        ("massdep-aph", {"receipt_vacuum_inhg": -8}, "field_vacuum_inhg", 13, 13.1),
        ("massdep-aph", {"flow_before_ml_min": 9}, "flow_after_ml_min", 11, 11.01),
        ("massdep-aph", {"initial_psig": -2}, "final_psig", 5, 5.1),
        ("massdep-aph", {"final_psig": 2}, "initial_psig", -2, None),
        ("massdep-aph", {}, "volume_ml", 251, 300),
        ("massdep-aph", {}, "volume_ml", 24.8, 20),
    ],
)
def test_condition_on_receipt_is_noted_and_fails_nothing(name, others, field, inside, outside):
    context = {"baseline": lab(name).run("IBLK")}
    good, poor = (
        lab(name).assess("SAMPLE", context=context, **others | {field: x}) for x in (inside, outside)
    )
    assert (good.notes, bool(poor.notes), poor.verdict) == ((), True, "pass")


def test_tentatively_identified_compounds():
    def unknown(n, area, alkane=False):
        return Unknown(60.0 + n, area, f"Compound {n}", "", 90, "Chlorobenzene-d5", 1000, alkane)

    unknowns = (*(unknown(n, 200 + n) for n in range(32)), unknown(40, 300, True), unknown(41, 500, True))

    def tentative(name):
        run = lab(name).run("SAMPLE", dilution=2)
        assessment = lab(name).judge(replace(run, measurement=replace(run.measurement, unknowns=unknowns)))
        return {r.analyte: r for r in assessment.results if r.kind == "tic"}

    found = tentative("epa-clp-voa")
    assert list(found) == [*(f"Compound {n}" for n in range(2, 32)), "Total alkanes"]
    assert (found["Compound 2"].value, found["Compound 2"].qualifiers) == (pytest.approx(20.2), "JND")
    assert found["Total alkanes"].value == pytest.approx(80)
    assert not tentative("massdep-aph")


def test_an_excluded_compound_is_disclosed():
    word = [Edit("exclude", "analyst", "asked for by the data user", "d-Limonene", apex_s=1160)]
    assert "d-Limonene is excluded" in lab("massdep-aph").assess("SAMPLE", edits=word).notes[0]
