from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparge.methods import BUILT_IN, load_method
from sparge.model import InputError
from sparge.model.results import Context, Edit
from sparge.processing.assessing import assess, check_drop_level
from tests.assessing.lab import GAIN, Lab, as_table, changed, check, checks, lab, result, scatter

DROP = (Edit("drop-level", "analyst", "saturated"),)


def curve(assessment, analyte):
    return next(c for c in assessment.calibration.curves if c.analyte == analyte)


def calibrated(name, by):
    return lab(name).calibrate(lab(name).levels(by=by))


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_perfect_night_passes_without_a_note(name):
    bench = lab(name)
    blank = bench.done("IBLK")
    assert (bench.ical.verdict, bench.ical.notes) == ("pass", ())
    for kind in ("IPC", "ICV", "CCV", "DLC", "LCS", "LMB", "IBLK", "SBLK", "SAMPLE"):
        if kind == "IPC" and bench.method.ranges and "IPC" not in bench.method.order.qc:
            continue
        assessment = bench.assess(kind, context={"baseline": blank})
        assert (kind, assessment.verdict, assessment.notes) == (kind, "pass", ())
    sample = bench.assess("SAMPLE")
    assert [r.analyte for r in sample.results if r.kind != "surrogate"] == bench.method.reported


@pytest.mark.parametrize(
    ("name", "analyte", "limit"),
    [
        ("massdep-vph", "Benzene", 20),
        ("massdep-vph", "2,5-Dibromotoluene", 20),
        ("massdep-vph", "C5-C8 Aliphatics", 25),
        ("massdep-vph", "C9-C10 Aromatics", 25),
        ("massdep-aph", "Benzene", 30),
        ("massdep-aph", "C9-C12 Aliphatics", 30),
        ("massdep-aph", "Naphthalene", 40),
        ("epa-clp-voa", "Acetone", 40),
        ("epa-clp-voa", "1,4-Dioxane", 50),
        ("epa-clp-voa", "1,4-Dioxane-d8", 50),
    ],
)
def test_rsd_limit(name, analyte, limit):
    levels = len(lab(name).standards)
    on, beyond = (calibrated(name, {analyte: scatter(rsd, levels)}) for rsd in (limit, limit + 0.01))
    assert (on.verdict, curve(on, analyte).model) == ("pass", "mean")
    assert check(on, "rsd", analyte).value == pytest.approx(limit)
    assert (beyond.verdict, check(beyond, "rsd", analyte).verdict) == ("fail", "fail")
    assert analyte in beyond.reason and beyond.calibration


def test_8015c_rsd_must_be_less_than_20():
    assert calibrated("epa-8015c-gro", {"GRO": scatter(19.99)}).verdict == "pass"
    assert check(calibrated("epa-8015c-gro", {"GRO": scatter(20)}), "rsd", "GRO").verdict != "pass"


def test_clp_lets_two_compounds_miss_their_rsd_but_not_40():
    def verdict(**rsds):
        return calibrated("epa-clp-voa", {name: scatter(rsd) for name, rsd in rsds.items()}).verdict

    assert verdict(Benzene=40, Toluene=20.01, Styrene=20) == "pass"
    assert verdict(Benzene=20.01, Toluene=20.01, Styrene=20.01) == "fail"
    assert verdict(Benzene=40.01) == "fail"


def test_clp_minimum_rrfs():
    def verdict(rrfs):
        return calibrated("epa-clp-voa", {name: [rrf] * 5 for name, rrf in rrfs.items()}).verdict

    assert verdict({"Benzene": 0.399, "Toluene": 0.010, "Chlorobenzene": 0.5}) == "pass"
    assert verdict({"Benzene": 0.399, "Toluene": 0.399, "Chlorobenzene": 0.499}) == "fail"
    assert verdict({"Benzene": 0.0099}) == "fail"
    assert verdict({"Acetone": 0.010, "1,4-Dioxane": 0.005}) == "pass"
    assert verdict({"Acetone": 0.0099}) == "fail"
    assert verdict({"1,4-Dioxane": 0.0049}) == "fail"


def test_the_minimum_rrf_holds_at_each_level_and_not_only_on_average():
    assert calibrated("epa-clp-voa", {"Acetone": [0.0099, 0.012, 0.012, 0.012, 0.012]}).verdict == "fail"


VPH_LEVELS = np.array([1, 5, 25, 100, 200])


def test_a_line_takes_over_and_is_used_for_samples():
    bench = Lab("massdep-vph", by={"Benzene": (VPH_LEVELS + 2) / VPH_LEVELS})
    assert (bench.ical.verdict, check(bench.ical, "rsd", "Benzene").verdict) == ("pass", "advisory")
    assert curve(bench.ical, "Benzene").coefficients == pytest.approx((2 * GAIN, GAIN))
    assert result(bench.assess("SAMPLE", {"Benzene": 52}), "Benzene").value == pytest.approx(50)
    assert result(bench.assess("SAMPLE", {"Benzene": 1}), "Benzene").value == 0
    drift = check(bench.assess("CCV", {"Benzene": 32}), "percent_diff", "Benzene")
    assert drift.value == pytest.approx(20)


@pytest.mark.parametrize(("fourth", "verdict"), [(129, "pass"), (131, "fail")])
def test_r_must_reach_099(fourth, verdict):
    areas = np.array([4, 8, 28, fourth, 200])
    r = np.corrcoef(VPH_LEVELS, areas)[0, 1]
    assert (r >= 0.99) == (verdict == "pass") and abs(r - 0.99) < 0.001
    assessment = calibrated("massdep-vph", {"Benzene": areas / VPH_LEVELS})
    assert check(assessment, "r", "Benzene").value == pytest.approx(r)
    assert assessment.verdict == verdict


def line_with_low_point(levels, recovery):
    """Factors whose least-squares line is amount + 3 * lowest, and reads the lowest back as asked."""
    x = np.array(levels, float)
    residual = np.zeros(len(x))
    residual[0] = x[0] * (recovery / 100 - 1)
    residual[-2:] = np.linalg.solve([[1, 1], x[-2:]], [-residual[0], -residual[0] * x[0]])
    return (x + 3 * x[0] + residual) / x


@pytest.mark.parametrize(
    ("name", "analyte", "recovery", "rl"),
    [
        *[("massdep-vph", "Benzene", *case) for case in [(70, 1), (69.9, 5), (130, 1), (130.1, 5)]],
        *[("massdep-aph", "Benzene", *case) for case in [(70, 2), (69.9, 4), (130, 2), (130.1, 4)]],
        *[("massdep-aph", "Naphthalene", *case) for case in [(60, 2), (59.9, 4), (140, 2), (140.1, 4)]],
        ("massdep-vph", "C5-C8 Aliphatics", 69.9, 500),
    ],
)
def test_a_poor_low_point_raises_the_rl(name, analyte, recovery, rl):
    bench = Lab(name, by={analyte: line_with_low_point(lab(name).method.standards.levels, recovery)})
    assert bench.ical.verdict == "pass"
    assert check(bench.ical, "low_point", analyte).value == pytest.approx(recovery)
    assert result(bench.assess("SAMPLE"), analyte).rl == pytest.approx(rl)


def bent(levels):
    return [1 + 4 * level / levels[-1] for level in levels]


def test_a_quadratic_needs_six_levels_and_a_method_that_allows_it():
    aph = Lab("massdep-aph", by={"Benzene": bent([2, 4, 20, 50, 250, 500])})
    assert (aph.ical.verdict, curve(aph.ical, "Benzene").model) == ("pass", "quadratic")
    assert any("quadratic" in note for note in aph.ical.notes)
    assert result(aph.assess("SAMPLE", {"Benzene": 180}), "Benzene").value == pytest.approx(100)
    assert "E" in result(aph.assess("SAMPLE", {"Benzene": 2600}), "Benzene").qualifiers
    assert aph.calibrate(aph.standards[1:]).verdict == "fail"
    assert calibrated("massdep-vph", {"Benzene": bent(VPH_LEVELS)}).verdict == "fail"


def test_a_curve_that_turns_over_is_saturation_and_not_a_calibration():
    factors = [1 - level / 600 for level in (2, 4, 20, 50, 250, 500)]
    assert calibrated("massdep-aph", {"Benzene": factors}).verdict == "fail"


@pytest.mark.parametrize(
    ("name", "needed"),
    [("massdep-vph", 5), ("massdep-aph", 5), ("epa-clp-voa", 5), ("bc-vh", 3), ("epa-8015c-dro", 5)],
)
def test_fewest_levels(name, needed):
    bench = lab(name)
    assert bench.calibrate(bench.standards[:needed]).verdict == "pass"
    assert bench.calibrate(bench.standards[: needed - 1]).verdict == "fail"
    repeated = bench.calibrate([*bench.standards[: needed - 1], bench.run("ICAL", level=1)])
    assert (repeated.verdict, check(repeated, "levels").value) == ("fail", needed - 1)


def test_a_standard_alone_must_show_every_component_on_scale():
    bench = lab("massdep-vph")
    assert assess(bench.method, bench.standards[0], Context()).calibration is None
    missing = bench.assess("ICAL", times={"n-Decane": 0}, level=1)
    assert missing.verdict == "fail" and "n-Decane (FID) was not found" in missing.reason
    clipped = bench.judge(changed(bench.standards[4], "Toluene", flags=("clipped",)))
    assert check(clipped, "saturation", "Toluene").verdict == "fail"


def test_a_curve_is_no_better_than_its_worst_standard():
    bench = lab("massdep-aph")
    runs = [changed(r, "Toluene", flags=("clipped",)) if r.sample.level == 5 else r for r in bench.standards]
    assert "Toluene saturates" in bench.calibrate(runs).reason
    assert calibrated("massdep-aph", {"Benzene": [1, 1, 0, 1, 1, 1]}).verdict == "fail"


def test_a_dropped_end_level_moves_the_rl_or_the_top():
    bench = lab("massdep-aph")
    runs = bench.levels(by={"Benzene": [0, 1, 1, 1, 1, 1]})
    low = bench.calibrate([replace(runs[0], edits=DROP), *runs[1:]])
    assert (low.verdict, low.calibration.dropped_levels, curve(low, "Benzene").rl) == ("pass", (1,), 4)
    assert bench.judge(replace(runs[0], edits=DROP)).verdict == "pass"
    high = bench.calibrate([*bench.standards[:5], replace(bench.standards[5], edits=DROP)])
    assert (high.verdict, curve(high, "Benzene").top) == ("pass", 250)
    middle = bench.calibrate([replace(r, edits=DROP) if r.sample.level == 3 else r for r in bench.standards])
    assert middle.verdict == "fail" and "middle" in middle.reason


def test_which_levels_may_be_dropped():
    method, levels = load_method("massdep-aph"), range(1, 8)
    for dropped, level in [((), 1), ((), 7), ((1,), 2)]:
        check_drop_level(method, levels, dropped, level)
    for dropped, level, cause in [((), 2, "middle"), ((1,), 1, "not in"), ((1, 2), 7, "needs 5")]:
        with pytest.raises(InputError, match=cause):
            check_drop_level(method, levels, dropped, level)


def test_canister_standards_count_the_volume_really_drawn():
    bench = lab("massdep-aph")
    drawn = [25.5, 49, 251, 24.4, 126, 249]
    runs = [bench.run("ICAL", level=level, volume_ml=volume) for level, volume in enumerate(drawn, 1)]
    benzene = curve(bench.calibrate(runs), "Benzene")
    assert benzene.points[0][0] == pytest.approx(2 * 25.5 / 25 / 37)
    assert (benzene.rsd_pct, benzene.rl, benzene.top) == pytest.approx((0, 2, 500), abs=1e-9)


def test_an_area_table_may_give_components_for_ranges_and_one_detector_for_the_surrogate():
    bench = lab("massdep-vph")

    def absent(response):
        second = (response.analyte, response.detector) == ("2,5-Dibromotoluene", "fid")
        return second or response.analyte in bench.method.ranges

    ical = bench.calibrate([as_table(run, absent) for run in bench.standards])
    assert (ical.verdict, curve(ical, "C5-C8 Aliphatics").mean_rf) == ("pass", pytest.approx(GAIN))
    sample = bench.judge(as_table(bench.run("SAMPLE"), absent), calibration=ical.calibration)
    assert sample.verdict == "pass"
    assert [c.verdict for c in checks(sample, "recovery")] == ["pass", "not-evaluable"]


def test_known_overrides_the_method_even_at_a_level_that_it_lacks():
    bench = lab("epa-8015c-gro")
    sixth = changed(changed(bench.standards[4], "GRO", area=1e7, known=1e4), "2,5-Dibromotoluene", known=250)
    ical = bench.calibrate([*bench.standards, replace(sixth, sample=replace(sixth.sample, level=6))])
    assert (ical.verdict, curve(ical, "GRO").top) == ("pass", 1e4)


@given(gain=st.floats(1e-6, 1e6), amount=st.floats(1, 200))
def test_results_do_not_depend_on_the_detectors_scale(gain, amount):
    bench = Lab("massdep-vph", by={"Toluene": [gain] * 5})
    assert result(bench.assess("SAMPLE", {"Toluene": amount * gain}), "Toluene").value == pytest.approx(
        amount
    )
