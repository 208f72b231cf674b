"""Tables from another data system, which need not hold all that the method file names."""

from dataclasses import replace

import pytest

from sparge.model.results import Measurement, Response
from tests.assessing.lab import GAIN, as_table, changed, check, checks, lab, result

DBT = "2,5-Dibromotoluene"


class Table:
    """A calibration, and runs after it, without the analytes that `left_out` picks."""

    def __init__(self, name, left_out=lambda name: False, alter=lambda run: run):
        self.lab, self.left_out = lab(name), left_out
        self.standards = [alter(self.tabled(run)) for run in self.lab.standards]
        self.ical = self.lab.calibrate(self.standards)

    def tabled(self, run):
        return as_table(run, lambda response: self.left_out(response.analyte))

    def judge(self, run):
        return self.lab.judge(run, calibration=self.ical.calibration, reference=self.standards[2])

    def assess(self, *what, **fields):
        return self.judge(self.tabled(self.lab.run(*what, **fields)))


def edited(run, analyte, **changes):
    responses = [replace(r, **changes) if r.analyte == analyte else r for r in run.measurement.responses]
    return replace(run, measurement=Measurement(tuple(responses)))


def test_an_analyte_in_none_of_the_standards_is_not_determined():
    table = Table("massdep-vph", lambda name: name == "MTBE")
    assert (table.ical.verdict, check(table.ical, "levels", "MTBE").verdict) == ("pass", "not-evaluable")
    ccv = table.assess("CCV")
    assert (ccv.verdict, check(ccv, "percent_diff", "MTBE").verdict) == ("pass", "not-evaluable")
    sample = table.assess("SAMPLE", {"Benzene": 40, "C5-C8 Aliphatics": 500})
    assert result(sample, "C5-C8 Aliphatics").value == pytest.approx(460)
    assert "MTBE" not in [r.analyte for r in sample.results]
    assert "Not determined" in sample.notes[0] and "MTBE" in sample.notes[0]


def test_without_any_target_only_unadjusted_aliphatics_are_reported():  # VPH 11.2.3.2.3
    table = Table("massdep-vph", lambda name: name in lab("massdep-vph").method.having("target"))
    sample = table.assess("SAMPLE", {"C5-C8 Aliphatics": 500})
    assert [r.analyte for r in sample.results if r.kind != "surrogate"] == [
        "Unadjusted C5-C8 Aliphatics",
        "Unadjusted C9-C12 Aliphatics",
        "C9-C10 Aromatics",
    ]


def test_what_is_calibrated_must_be_in_every_standard():
    table = Table("massdep-aph")
    for level in (0, 5):
        runs = list(table.standards)
        runs[level] = edited(runs[level], "Benzene", area=0)
        assert "Benzene was not found" in table.lab.calibrate(runs).reason
    assert table.assess("CCV", {"Benzene": 0}).verdict == "fail"


def test_a_table_of_surrogates_alone_is_no_calibration():
    assert Table("massdep-vph", lambda name: name != DBT).ical.verdict == "fail"


def test_the_icv_allowance_counts_only_what_was_determined():
    table = Table("massdep-vph", lambda name: name == "MTBE")
    assert table.assess("ICV", times={"Benzene": 0.5}).verdict == "fail"  # one of nine


def test_an_internal_standard_is_needed_only_by_its_analytes():
    table = Table("epa-clp-voa", lambda name: name not in ("Benzene", "Benzene-d6", "Chlorobenzene-d5"))
    sample = table.assess("SAMPLE", {"Benzene": 20})
    assert (table.ical.verdict, sample.verdict) == ("pass", "pass")
    assert result(sample, "Benzene").value == pytest.approx(20)
    assert sorted(c.verdict for c in checks(sample, "is_area")) == ["not-evaluable", "not-evaluable", "pass"]


def test_an_internal_standards_known_amount_carries_from_the_standards_to_the_samples():
    table = Table("massdep-aph", alter=lambda run: edited(run, "1,4-Difluorobenzene", known=10))
    assert result(table.assess("SAMPLE", {"Benzene": 30}), "Benzene").value == pytest.approx(30)


def test_without_a_surrogate_there_are_values_but_no_pass():
    table = Table("epa-8015c-gro", lambda name: name == DBT)
    sample = table.assess("SAMPLE", {"GRO": 700})
    assert (table.ical.verdict, table.assess("CCV").verdict, sample.verdict) == ("pass", "pass", "fail")
    assert result(sample, "GRO").value == pytest.approx(700)
    assert check(sample, "recovery").verdict == "not-evaluable"


def test_a_sample_that_lost_its_surrogate_keeps_its_detections_and_has_no_non_detects():
    sample = Table("massdep-vph").assess("SAMPLE", {"Benzene": 12, DBT: 0})
    assert (sample.verdict, sample.no_signal) == ("fail", True)
    assert [(r.analyte, r.value) for r in sample.results] == [("Benzene", pytest.approx(12))]


def test_a_surrogate_on_one_detector_is_noted():
    table = Table("massdep-vph")
    assert table.assess("SAMPLE").notes == ()
    assert "FID" in table.judge(as_table(table.lab.run("SAMPLE"), lambda r: r.detector == "fid")).notes[0]


def test_an_area_on_the_wrong_detector_is_not_a_non_detect():
    table = Table("massdep-vph")
    run = edited(as_table(table.lab.run("SAMPLE", {"Benzene": 12})), "Benzene", detector="fid")
    assert "another detector" in table.judge(run).reason


def test_nonane_may_be_left_out_of_its_range():  # VPH 9.4.2.8
    table = Table("massdep-vph", lambda name: name in ("n-Nonane", "C9-C12 Aliphatics"))
    found = result(
        table.judge(as_table(table.lab.run("SAMPLE", {"C9-C12 Aliphatics": 300}))), "C9-C12 Aliphatics"
    )
    assert (found.value, found.rl) == pytest.approx((300, 100))
    others = Table("massdep-vph", lambda name: name in ("n-Decane", "C9-C12 Aliphatics"))
    assert check(others.ical, "levels", "C9-C12 Aliphatics").verdict == "not-evaluable"


def test_aph_ranges_by_their_components_and_an_lcs_by_one_of_them():  # Table 5-2 and 9.4.12.2
    table = Table("massdep-aph", lambda name: name in lab("massdep-aph").method.ranges)
    assert check(table.ical, "mean_rf", "C5-C8 Aliphatics").value == pytest.approx(1)
    only_heptane = dict.fromkeys(table.lab.method.ranges["C5-C8 Aliphatics"].components, 0) | {
        "n-Heptane": 45
    }
    assert check(table.assess("LCS", only_heptane), "recovery", "C5-C8 Aliphatics").value == pytest.approx(90)


@pytest.mark.parametrize(
    ("ratio", "total", "verdict"), [(1.04, 800, "pass"), (1.05, 800, "fail"), (1.2, 50, "pass")]
)
def test_one_area_for_vh_serves_only_where_the_two_factors_agree(ratio, total, verdict):
    def alter(run):
        return edited(
            run, "VHoX-10", area=ratio * GAIN * lab("bc-vh").method.at_level("VHoX-10", run.sample.level)
        )

    table = Table("bc-vh", alter=alter)
    run = as_table(table.lab.run("SAMPLE"))
    whole = Measurement((*run.measurement.responses, Response("VH6-10", "fid", total * GAIN)))
    sample = table.lab.judge(replace(run, measurement=whole), calibration=table.ical.calibration)
    assert sample.verdict == verdict
    assert result(sample, "VH6-10").value == pytest.approx(total * (1 + 1 / ratio) / 2)


def test_vh_is_not_calibrated_on_its_total():
    def alter(run):
        return replace(
            run,
            measurement=Measurement(
                (Response("VH6-10", "fid", 1e3 * run.sample.level, known=run.sample.level),)
            ),
        )

    assert "sub-ranges" in Table("bc-vh", alter=alter).ical.reason


@pytest.mark.parametrize(("found", "over"), [(19, False), (21, True)])
def test_a_flat_top_far_below_the_top_standard_is_not_saturation(found, over):
    bench = lab("epa-clp-voa")
    run = changed(bench.run("SAMPLE", {"Benzene": found}), "Benzene", flags=("clipped",))
    assert bool(bench.judge(run).over_range) == over


def test_a_faint_flat_top_does_not_fail_the_lowest_standard():
    bench = lab("epa-clp-voa")
    run = changed(bench.standards[0], "Bromomethane", flags=("clipped",))
    assert bench.judge(run).verdict == "pass"


def test_a_clp_soil_is_estimated_only_below_its_adjusted_crql():  # Equations 9 and 12
    def benzene(found):
        return result(
            lab("epa-clp-voa").assess("SAMPLE", {"Benzene": found}, matrix="soil", moisture_pct=25), "Benzene"
        )

    assert (benzene(4).value, benzene(4).rl) == pytest.approx((1000 / 3, 1000 / 3))
    assert (benzene(4).qualifiers, benzene(3.99).qualifiers) == ("", "J")


def test_whatever_a_table_lists_below_the_crql_is_estimated():  # CLP 11.1.1.4
    assert result(Table("epa-clp-voa").assess("SAMPLE", {"Benzene": 0.2}), "Benzene").qualifiers == "J"


@pytest.mark.parametrize(
    ("name", "fields", "ug_per_dry_kg"),
    [
        ("epa-clp-voa", {"weight_g": 5, "methanol_ml": 6}, 12.5 / 0.004),  # 12.2.3.3: 1 mL at 12.5 ug/mL
        ("massdep-vph", {"weight_g": 15, "methanol_ml": 15, "spike_ml": 1}, 2500 / 0.8),  # 9.1.3.3
    ],
)
def test_more_solvent_is_not_more_spike(name, fields, ug_per_dry_kg):
    spike = lab(name).assess("MS", matrix="soil", moisture_pct=20, **fields)
    assert result(spike, "Benzene").added == pytest.approx(ug_per_dry_kg)
