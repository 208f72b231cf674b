"""Blanks, spikes, duplicates, surrogates and internal standards."""

from dataclasses import replace

import pytest

from sparge.methods import load_method
from sparge.model import InputError
from sparge.model.results import Edit
from sparge.processing.assessing import certify_canister
from tests.assessing.lab import Lab, check, checks, lab, result

HAIR = 1e-4
AROUND = ["fail", "pass", "pass", "fail"]
DBT = "2,5-Dibromotoluene"


def around(low, high):
    return [low / 100 - HAIR, low / 100, high / 100, high / 100 + HAIR]


def apart(rpd):
    """The ratio of two results with this relative percent difference."""
    return (200 + rpd) / (200 - rpd)


@pytest.mark.parametrize(
    ("name", "analytes", "low", "high"),
    [
        ("massdep-vph", ["Naphthalene"], 70, 130),
        ("massdep-vph", ["C9-C10 Aromatics"], 70, 130),
        ("massdep-aph", ["Benzene"], 70, 130),
        ("massdep-aph", ["C5-C8 Aliphatics"], 70, 130),
        ("massdep-aph", ["Naphthalene"], 50, 150),
        ("bc-vh", ["VH6-oX", "VHoX-10"], 70, 130),
        ("epa-8015c-dro", ["DRO"], 70, 130),
    ],
)
def test_lcs_recovery(name, analytes, low, high):
    assert [
        lab(name).assess("LCS", times=dict.fromkeys(analytes, x)).verdict for x in around(low, high)
    ] == AROUND


def test_lcs_ranges_are_not_adjusted_for_the_targets():
    lcs = lab("massdep-vph").assess("LCS")
    assert (result(lcs, "C5-C8 Aliphatics").value, result(lcs, "C5-C8 Aliphatics").added) == (150, 150)


def test_lcsd_precision():
    bench = lab("massdep-vph")
    first = {"partner": bench.done("LCS", times={"Benzene": 0.9})}
    seen = [bench.assess("LCSD", times={"Benzene": 0.9 * apart(x)}, context=first) for x in (25, 25.01)]
    assert [each.verdict for each in seen] == ["pass", "fail"]
    assert check(bench.assess("LCSD"), "rpd", "Benzene").verdict == "not-evaluable"


@pytest.mark.parametrize(
    ("name", "kind", "analyte", "passes", "fails"),
    [
        ("massdep-vph", "LMB", "Benzene", 1, 1.001),
        ("massdep-vph", "IBLK", "C5-C8 Aliphatics", 100, 100.1),
        ("massdep-aph", "LMB", "Benzene", 1.999, 2),
        ("massdep-aph", "LMB", "C5-C8 Aliphatics", 11.99, 12),
        ("massdep-aph", "LMB", "Naphthalene", 4, 4.001),
        ("massdep-aph", "LMB", "C9-C12 Aliphatics", 24, 24.01),
        ("epa-clp-voa", "LMB", "Benzene", 4.999, 5),
        ("epa-clp-voa", "LMB", "1,4-Dioxane", 99.99, 100),
        ("epa-clp-voa", "LMB", "Methylene chloride", 9.999, 10),
        ("epa-clp-voa", "LMB", "2-Butanone", 19.99, 20),
        ("epa-clp-voa", "SBLK", "Acetone", 19.99, 20),
        ("epa-clp-voa", "IBLK", "Acetone", 9.999, 10),
        ("bc-vh", "LMB", "VH6-oX", 99.99, 100),
        ("epa-8015c-gro", "LMB", "GRO", 99.99, 100),
    ],
)
def test_blank(name, kind, analyte, passes, fails):
    assert lab(name).assess(kind, {analyte: passes}).verdict == "pass"
    dirty = lab(name).assess(kind, {analyte: fails})
    assert [c.check for c in dirty.checks if c.verdict == "fail"] == ["blank"]


def test_vph_range_blanks_use_the_laboratorys_cleanup_standards(tmp_path):
    file = tmp_path / "method.toml"
    file.write_text(
        """extends = "massdep-vph"
        [limits.blank.cleanup.standards]
        water = { "C5-C8 Aliphatics" = 300 }
        soil = { "C5-C8 Aliphatics" = 100000 }
        """,
        encoding="utf-8",
    )
    bench = Lab(load_method(file))
    for matrix, as_analysed in [("water", 150), ("soil", 200)]:
        seen = [bench.assess("LMB", {"C5-C8 Aliphatics": as_analysed + x}, matrix=matrix) for x in (0, 0.1)]
        assert [each.verdict for each in seen] == ["pass", "fail"]


def test_a_clp_blank_is_never_diluted():
    assert lab("epa-clp-voa").assess("LMB", dilution=2).verdict == "fail"


def test_the_first_solvent_blank_is_the_bleed_and_later_ones_are_judged_above_it():
    bench = lab("epa-8015c-dro")
    bleed = bench.done("IBLK", {"DRO": 150})
    assert bleed.verdict == "pass" and bleed.assessment.notes
    assert bench.assess("IBLK", {"DRO": 249}, context={"baseline": bleed}).verdict == "pass"
    assert bench.assess("IBLK", {"DRO": 250}, context={"baseline": bleed}).verdict == "fail"


def test_a_canister_is_clean_up_to_half_the_rl():
    bench = lab("massdep-aph")

    def certified(found, **times):
        return certify_canister(bench.method, bench.done("LMB", found, times)).verdict

    assert certified({"Benzene": 1, "C5-C8 Aliphatics": 6}) == "pass"
    assert certified({"Naphthalene": 1.001}) == certified({"C9-C10 Aromatics": 5.001}) == "fail"
    assert certified({}, Bromochloromethane=0.2) == "fail"
    with pytest.raises(InputError, match="canister_blank"):
        certify_canister(lab("bc-vh").method, lab("bc-vh").done("LMB"))


@pytest.mark.parametrize(
    ("name", "surrogate", "found"),
    [
        ("massdep-vph", (DBT, "pid"), {"Benzene": 10}),
        ("massdep-vph", (DBT, "fid"), {"C5-C8 Aliphatics": 200}),
        ("bc-vh", "2,4-Dichlorotoluene", {}),
        ("epa-8015c-solvents", "1-Pentanol", {}),
    ],
)
def test_surrogate_recovery(name, surrogate, found):
    assert [lab(name).assess("SAMPLE", found, {surrogate: x}).verdict for x in around(70, 130)] == AROUND


def test_vph_surrogate_exceptions():
    bench = lab("massdep-vph")
    high = bench.assess("SAMPLE", times={DBT: 1.5})
    assert high.verdict == "pass" and "none of its analytes" in high.notes[0]

    def soil(moisture_pct, recovery):
        return bench.assess("SAMPLE", times={DBT: recovery}, matrix="soil", moisture_pct=moisture_pct).verdict

    assert [soil(25.1, 0.1001), soil(25, 0.5), soil(25.1, 0.1)] == ["pass", "fail", "fail"]
    word = [Edit("interference", "analyst", "under a hump", DBT)]
    excused = bench.assess("SAMPLE", times={DBT: 0.3}, edits=word)
    assert excused.verdict == "pass" and "under a hump" in excused.notes[0]
    assert (
        bench.assess("SAMPLE", times={DBT: 0.3}, edits=[replace(word[0], detector="pid")]).verdict == "fail"
    )


def test_bc_reports_no_recovery_for_a_surrogate_under_interference():
    word = [Edit("interference", "analyst", "co-elution", "2,4-Dichlorotoluene")]
    assessment = lab("bc-vh").assess("SAMPLE", times={"2,4-Dichlorotoluene": 3}, edits=word)
    assert (assessment.verdict, check(assessment, "recovery").value) == ("pass", None)
    assert [r.kind for r in assessment.results] == ["range"]


def test_a_surrogate_added_before_dilution_is_diluted_too():
    bench = lab("massdep-vph")
    tenth = bench.assess("SAMPLE", {DBT: 5}, matrix="soil", extract_ul=10)
    assert check(tenth, "recovery").value == pytest.approx(100)
    gone = bench.assess("SAMPLE", {"Benzene": 150}, {DBT: 0}, matrix="soil", dilution=100)
    assert (gone.verdict, check(gone, "recovery").verdict) == ("pass", "not-evaluable")
    assert check(bench.assess("SAMPLE", {DBT: 50}, dilution=10), "recovery").value == pytest.approx(100)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("massdep-vph", {DBT: 0}),
        ("massdep-vph", {(DBT, "fid"): 0}),
        ("massdep-aph", {"Bromochloromethane": 0, "1,4-Difluorobenzene": 0, "Chlorobenzene-d5": 0}),
    ],
)
def test_a_run_without_its_monitors_is_never_a_non_detect(name, times):
    assessment = lab(name).assess("SAMPLE", times=times)
    assert (assessment.verdict, assessment.no_signal, assessment.results) == ("fail", True, ())


def test_a_flat_trace_fails_even_a_blank_without_surrogate():
    run = lab("massdep-vph").run("IBLK")
    assessment = lab("massdep-vph").judge(replace(run, measurement=replace(run.measurement, flat=("fid",))))
    assert (assessment.no_signal, assessment.reason) == (True, "No signal: the FID trace is flat")


def test_analytes_of_a_missing_internal_standard_get_no_result():
    assessment = lab("massdep-aph").assess("SAMPLE", times={"Bromochloromethane": 0})
    names = {r.analyte for r in assessment.results}
    assert assessment.verdict == "fail" and "Toluene" in names
    assert not names & {"MTBE", "C5-C8 Aliphatics"}


TABLE_5 = """Vinyl chloride-d3 65 131 68 122; Chloroethane-d5 71 131 61 130;
1,1-Dichloroethene-d2 55 104 45 132; 2-Butanone-d5 49 155 20 182; Chloroform-d 78 121 72 123;
1,2-Dichloroethane-d4 78 129 79 122; Benzene-d6 77 124 80 121; 1,2-Dichloropropane-d6 79 124 74 124;
Toluene-d8 77 121 78 121; trans-1,3-Dichloropropene-d4 73 121 72 130; 2-Hexanone-d5 28 135 17 184;
1,4-Dioxane-d8 50 150 50 150; 1,1,2,2-Tetrachloroethane-d2 73 125 56 161;
1,2-Dichlorobenzene-d4 80 131 70 131"""


@pytest.mark.parametrize("matrix", ["water", "soil", "soil-low"])
def test_every_dmc_limit(matrix):
    rows = [row.strip().rsplit(" ", 4) for row in TABLE_5.split(";")]
    limits = {name: map(int, row[:2] if matrix == "water" else row[2:]) for name, *row in rows}
    trials = {name: around(*pair) for name, pair in limits.items()}
    for index, expected in enumerate(AROUND):
        blank = lab("epa-clp-voa").assess(
            "LMB", times={n: x[index] for n, x in trials.items()}, matrix=matrix
        )
        missed = {c.analyte for c in checks(blank, "recovery") if c.verdict != "pass"}
        assert missed == (set(trials) if expected == "fail" else set())


def test_three_dmcs_may_miss_in_a_sample_and_none_in_a_blank():
    def verdict(kind, *names):
        return lab("epa-clp-voa").assess(kind, times=dict.fromkeys(names, 0.4)).verdict

    three = ("Benzene-d6", "Toluene-d8", "Chloroform-d")
    assert verdict("SAMPLE", *three, "1,4-Dioxane-d8") == "pass"
    assert verdict("SAMPLE", *three, "Chloroethane-d5") == "fail"
    assert verdict("MS", *three, "Chloroethane-d5") == "pass"
    assert [verdict(kind, "Benzene-d6") for kind in ("LMB", "IBLK", "SBLK")] == ["fail"] * 3
    assert verdict("LMB", "1,4-Dioxane-d8") == "pass"


@pytest.mark.parametrize("name", ["massdep-aph", "epa-clp-voa"])
def test_internal_standard_area(name):
    seen = [lab(name).assess("SAMPLE", {"Toluene": 50}, {"Chlorobenzene-d5": x}) for x in around(50, 200)]
    assert [check(each, "is_area", "Chlorobenzene-d5").verdict for each in seen] == AROUND
    assert (
        check(lab(name).assess("SAMPLE", context={"reference": None}), "is_area").verdict == "not-evaluable"
    )


def test_only_aph_excuses_an_internal_standard():
    high, word = {"Bromochloromethane": 2.5}, [Edit("interference", "analyst", "hump")]
    assert lab("massdep-aph").assess("SAMPLE", {"Toluene": 50}, high).verdict == "pass"
    assert lab("massdep-aph").assess("SAMPLE", {"MTBE": 50}, high).verdict == "fail"
    assert lab("massdep-aph").assess("SAMPLE", {"MTBE": 50}, high, edits=word).verdict == "pass"
    clp = lab("epa-clp-voa").assess("SAMPLE", times={"1,4-Dichlorobenzene-d4": 2.5}, edits=word)
    assert clp.verdict == "fail"


@pytest.mark.parametrize("kind", ["SAMPLE", "LMB", "MS"])
def test_clp_internal_standard_retention(kind):
    seen = [
        lab("epa-clp-voa").assess(kind, shift_min={"Chlorobenzene-d5": x}) for x in (-0.501, -0.5, 0.5, 0.501)
    ]
    assert [each.verdict for each in seen] == AROUND


def duplicate(name, analyte, first, second):
    bench = lab(name)
    return bench.assess("DUP", {analyte: second}, context={"parent": bench.done("SAMPLE", {analyte: first})})


@pytest.mark.parametrize(("name", "rl", "limit"), [("massdep-vph", 1, 50), ("massdep-aph", 2, 30)])
def test_massdep_duplicates(name, rl, limit):
    def verdict(first, second):
        return duplicate(name, "Benzene", first * rl, second * rl).verdict

    assert [verdict(10, 10 * apart(limit)), verdict(10, 10 * apart(limit + 0.01))] == ["pass", "fail"]
    assert [verdict(5, 20), verdict(5.01, 20)] == ["pass", "fail"]
    assert [verdict(0, 5), verdict(0, 5.01), verdict(5.01, 0.9), verdict(0, 0)] == [
        "pass",
        "fail",
        "fail",
        "pass",
    ]


def test_bc_duplicates_agree_within_30_percent_or_two_rls():
    def verdict(first, second):
        return duplicate("bc-vh", "VH6-oX", first, second).verdict

    assert [verdict(1000, 1000 * apart(30)), verdict(1000, 1000 * apart(30.01))] == ["pass", "fail"]
    assert [verdict(150, 350), verdict(150, 350.1), verdict(0, 200), verdict(0, 201)] == ["pass", "fail"] * 2


def test_a_matrix_spike_is_net_of_its_parent_and_only_advisory():
    bench = lab("massdep-vph")
    parent = {"parent": bench.done("SAMPLE", {"Benzene": 20})}
    seen = [bench.assess("MS", {"Benzene": 20 + 50 * x}, context=parent) for x in around(70, 130)]
    assert [check(s, "recovery", "Benzene").verdict for s in seen] == ["advisory", "pass", "pass", "advisory"]
    assert {s.verdict for s in seen} == {"pass"}


def test_a_spiked_range_is_net_of_everything_else_in_the_spike():
    bench = lab("massdep-vph")
    windows = {"C5-C8 Aliphatics": 300, "C9-C12 Aliphatics": 400, "C9-C10 Aromatics": 50}
    spike = bench.assess("MS", windows, context={"parent": bench.done("SAMPLE")})
    assert [check(spike, "recovery", name).value for name in windows] == pytest.approx([100] * 3)


@pytest.mark.parametrize(
    ("analyte", "water", "soil"),
    [
        ("1,1-Dichloroethene", (61, 145, 14), (59, 172, 22)),
        ("Trichloroethene", (71, 120, 14), (62, 137, 24)),
        ("Benzene", (76, 127, 11), (66, 142, 21)),
        ("Toluene", (76, 125, 13), (59, 139, 21)),
        ("Chlorobenzene", (75, 130, 13), (60, 133, 21)),
    ],
)
def test_clp_matrix_spikes(analyte, water, soil):
    bench = lab("epa-clp-voa")
    for matrix, (low, high, rpd) in [("water", water), ("soil-low", soil)]:
        context = {"parent": bench.done("SAMPLE", {analyte: 100}, matrix=matrix)}
        seen = [
            bench.done("MS", {analyte: 100 + 50 * x}, None, context, matrix=matrix) for x in around(low, high)
        ]
        assert [check(s.assessment, "recovery", analyte).verdict == "pass" for s in seen] == [0, 1, 1, 0]
        context["partner"] = seen[1]
        for difference, verdict in [(rpd, "pass"), (rpd + 0.01, "advisory")]:
            found = {analyte: 100 + low / 2 * apart(difference)}
            msd = bench.assess("MSD", found, None, context, matrix=matrix)
            assert (check(msd, "rpd", analyte).verdict, msd.verdict) == (verdict, "pass")


def test_a_spike_of_a_trip_blank_is_noted():
    bench = lab("epa-clp-voa")
    assert "field QC" in bench.assess("MS", context={"parent": bench.done("SAMPLE", field_qc=True)}).notes[0]


def test_bc_ignores_a_spike_that_the_sample_swamps():
    bench = lab("bc-vh")
    spike = bench.assess("MS", context={"parent": bench.done("SAMPLE", {"VH6-oX": 1001})})
    assert check(spike, "recovery", "VH6-10").verdict == "not-evaluable"
