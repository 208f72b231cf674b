from dataclasses import replace

import pytest

from sparge.methods import BUILT_IN
from sparge.model.results import Check, Context, Measurement
from sparge.model.samples import Type
from sparge.processing.assessing import assess
from tests.assessing.lab import Lab, as_table, check, checks, lab

CLOSING = {"closing": True}
HAIR = 1e-4


def verdict(name, kind, times, **context):
    return lab(name).assess(kind, times=times, context=context).verdict


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("name", "analyte", "limit", "beyond"),
    [
        ("massdep-vph", "Benzene", 20, "advisory"),
        ("massdep-vph", "2,5-Dibromotoluene", 20, "advisory"),
        ("massdep-vph", "C9-C12 Aliphatics", 25, "advisory"),
        ("massdep-vph", "n-Nonane", 30, "advisory"),
        ("massdep-aph", "Naphthalene", 30, "advisory"),
        ("massdep-aph", "C5-C8 Aliphatics", 30, "advisory"),
        ("epa-clp-voa", "Benzene", 25, "advisory"),
        ("epa-clp-voa", "Acetone", 40, "fail"),
        ("epa-clp-voa", "1,4-Dioxane", 50, "fail"),
        ("bc-vh", "VH6-oX", 20, "fail"),
        ("bc-vh", "VHoX-10", 20, "fail"),
        ("epa-8015c-gro", "GRO", 15, "fail"),
        ("epa-8015c-dro", "DRO", 15, "fail"),
        ("epa-8015c-solvents", "Ethanol", 15, "fail"),
        ("epa-8015c-solvents", "1-Pentanol", 15, "fail"),
    ],
)
def test_ccv_limit(name, analyte, limit, beyond, sign):
    on = lab(name).assess("CCV", times={analyte: 1 + sign * limit / 100})
    out = lab(name).assess("CCV", times={analyte: 1 + sign * (limit / 100 + HAIR)})
    assert check(on, "percent_diff", analyte).value == pytest.approx(sign * limit)
    assert (on.verdict, on.opens, on.notes) == ("pass", True, ())
    assert check(out, "percent_diff", analyte).verdict == beyond
    assert (out.verdict == "pass") == bool(out.notes) == out.opens == (beyond == "advisory")


@pytest.mark.parametrize("name", ["massdep-vph", "massdep-aph", "epa-clp-voa"])
def test_a_ccv_may_not_be_at_an_end_of_the_curve(name):
    top = len(lab(name).standards)
    seen = [lab(name).assess("CCV", level=level).verdict for level in (1, 2, top - 1, top)]
    assert seen == ["fail", "pass", "pass", "fail"]


def test_vph_lets_one_target_or_range_miss():
    assert verdict("massdep-vph", "CCV", {"Benzene": 0.4, "n-Nonane": 0.5}) == "pass"
    assert verdict("massdep-vph", "CCV", {"Benzene": 0.79, "C5-C8 Aliphatics": 0.74}) == "fail"
    assert verdict("massdep-vph", "CCV", {"Benzene": 0}) == "fail"


def test_aph_lets_one_miss_by_up_to_50():
    assert verdict("massdep-aph", "CCV", {"Benzene": 0.5}) == "pass"
    assert verdict("massdep-aph", "CCV", {"Benzene": 0.4999}) == "fail"
    assert verdict("massdep-aph", "CCV", {"Benzene": 1.5001}) == "fail"
    assert verdict("massdep-aph", "CCV", {"Benzene": 1.31, "Toluene": 1.31}) == "fail"


def test_clp_opening_lets_two_miss_by_up_to_40():
    assert verdict("epa-clp-voa", "CCV", {"Benzene": 1.4, "Toluene-d8": 0.6}) == "pass"
    assert verdict("epa-clp-voa", "CCV", {"Benzene": 1.4001}) == "fail"
    assert verdict("epa-clp-voa", "CCV", {"Benzene": 1.26, "Toluene-d8": 1.26, "Styrene": 1.26}) == "fail"


def test_clp_closing_allows_50_for_all_and_says_whether_it_opens_the_next_period():
    bench = lab("epa-clp-voa")
    wide = bench.assess("CCV", times={"Benzene": 0.5, "Toluene": 1.5, "Acetone": 1.5}, context=CLOSING)
    assert (wide.verdict, wide.opens, wide.notes) == ("pass", False, ())
    assert bench.assess("CCV", context=CLOSING).opens
    assert verdict("epa-clp-voa", "CCV", {"Benzene": 1.5001}, closing=True) == "fail"


def test_clp_ccv_minimum_rrfs():
    weak = {"Benzene": 0.41, "Toluene": 0.41, "Styrene": 0.31, "Acetone": 0.011, "1,4-Dioxane": 0.0055}
    bench = Lab("epa-clp-voa", by={name: [rrf] * 5 for name, rrf in weak.items()})

    def passes(rrfs, **context):
        return bench.assess("CCV", times=weak | rrfs, context=context).verdict == "pass"

    three = {"Benzene": 0.399, "Toluene": 0.399, "Styrene": 0.299}
    assert passes(three | {"Styrene": 0.3}) and not passes(three) and passes(three, closing=True)
    for closing in (False, True):
        assert passes({"Acetone": 0.010, "1,4-Dioxane": 0.005}, closing=closing)
        assert not passes({"Acetone": 0.0099}, closing=closing)
        assert not passes({"1,4-Dioxane": 0.0049}, closing=closing)


def test_internal_standards_cancel_a_change_of_sensitivity():
    bench = lab("massdep-aph")
    everything = dict.fromkeys([*bench.method.compounds, *bench.method.ranges], 0.6)
    differences = checks(bench.assess("CCV", times=everything), "percent_diff")
    assert [c.value for c in differences] == pytest.approx([0] * 11, abs=1e-9)


def test_vph_centres_the_windows_on_the_opening_ccv_and_holds_the_closing_one_to_them():
    def shifted(minutes, context):
        return lab("massdep-vph").assess("CCV", shift_min={"Toluene": minutes}, context=context).verdict

    assert [shifted(0.2, {}), shifted(0.1, CLOSING), shifted(-0.101, CLOSING)] == ["pass", "pass", "fail"]


def test_8015c_holds_every_check_standard_to_the_earlier_windows():
    assert lab("epa-8015c-solvents").assess("CCV", shift_min={"Ethanol": 0.101}).verdict == "fail"
    bench = lab("epa-8015c-dro")
    earlier = {"markers": bench.run("IPC")}
    assert bench.assess("IPC", shift_min={"n-Decane": 0.1}, context=earlier).verdict == "pass"
    assert bench.assess("IPC", shift_min={"n-Decane": 0.101}, context=earlier).verdict == "fail"
    assert bench.assess("IPC", times={"n-Octacosane": 0}).verdict == "fail"


def test_vph_icv_may_lose_a_tenth_of_its_analytes():
    assert verdict("massdep-vph", "ICV", {"Benzene": 0.7, "Toluene": 1.3, "MTBE": 0.2}) == "pass"
    assert verdict("massdep-vph", "ICV", {"Benzene": 0.6999, "C9-C10 Aromatics": 1.3001}) == "fail"


@pytest.mark.parametrize(
    ("kind", "analytes", "low", "high"),
    [
        ("ICV", ["VH6-oX"], 0.85, 1.15),
        ("ICV", ["VHoX-10"], 0.85, 1.15),
        ("DLC", ["VH6-oX", "VHoX-10"], 0.5, 1.5),
        *[
            ("IPC", [name], 0.7, 1.3)
            for name in ("n-Hexane", "n-Octane", "Benzene", "Toluene", "Ethylbenzene")
        ],
        ("IPC", ["n-Decane"], 0.7, 1.3),
        ("IPC", ["o-Xylene"], 0.7, 1.3),
    ],
)
def test_bc_standards(kind, analytes, low, high):
    seen = [verdict("bc-vh", kind, dict.fromkeys(analytes, x)) for x in (low - HAIR, low, high, high + HAIR)]
    assert seen == ["fail", "pass", "pass", "fail"]


def test_bc_ratios_use_each_components_own_reference():
    ipc = lab("bc-vh").assess("IPC", times={"1,2,4-Trimethylbenzene": 2})
    assert {c.analyte for c in ipc.checks if c.verdict == "fail"} == {"n-Decane", "o-Xylene"}


@pytest.mark.parametrize("name", BUILT_IN)
def test_without_a_calibration_only_what_needs_none_can_pass(name):
    bench = lab(name)
    passed = {kind for kind in Type if assess(bench.method, bench.run(kind), Context()).verdict == "pass"}
    assert passed == {"TUNE", "IPC", "ICAL", "IBLK"}


@pytest.mark.parametrize("name", BUILT_IN)
def test_an_empty_run_never_passes_for_a_standard_or_a_sample(name):
    bench = lab(name)
    for kind in set(Type) - {Type.TUNE, Type.IBLK}:
        assessment = bench.judge(replace(bench.run(kind), measurement=Measurement()))
        assert (kind, assessment.verdict, assessment.results) == (kind, "fail", ())


def test_the_measurements_own_checks_count():
    bench = lab("epa-clp-voa")
    run = bench.run("CCV", also=Type.TUNE)
    bad = Check("tune", "m/z 50", 12.1, 15, 40, "fail", "Table 1")
    assessment = bench.judge(replace(run, measurement=replace(run.measurement, checks=(bad,))))
    assert (assessment.verdict, assessment.opens) == ("fail", False)
    assert assessment.reason == "m/z 50 % abundance is 12.1, outside 15 to 40 (Table 1)"
    from_table = bench.judge(as_table(run))
    assert check(from_table, "tune").verdict == "not-evaluable" and from_table.notes
