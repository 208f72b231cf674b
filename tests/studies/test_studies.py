"""The studies. Printed numbers are from 8015C Tables 8 and 9, and VPH Table 7-1."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count

import numpy as np
import pytest

from sparge.methods import load_method
from sparge.model.errors import InputError
from sparge.model.results import Assessment, Calibration, Check, Curve, Measurement, Response, Result, Run
from sparge.model.samples import Sample, Type
from sparge.model.signals import Trace
from sparge.processing import studies
from sparge.processing.studies.screening import dilution_for

VPH, APH, CLP = load_method("massdep-vph"), load_method("massdep-aph"), load_method("epa-clp-voa")
BC, DRO, SOLVENTS = load_method("bc-vh"), load_method("epa-8015c-dro"), load_method("epa-8015c-solvents")
START = datetime(2024, 3, 4, 12, tzinfo=UTC)
SEQ = count(1)


def run(kind, *, hours=0, results=(), checks=(), responses=(), matrix="water"):
    seq = next(SEQ)
    return Run(
        seq,
        Sample(f"vial {seq}", kind, matrix=matrix),
        START + timedelta(hours=hours),
        Measurement(tuple(responses)),
        Assessment("pass", checks=tuple(checks), results=tuple(results)),
    )


def replicates(analyte, values, *, added=None, rl=1.0, kind=Type.LCS, every_h=12):
    results = [Result(analyte, "", each, "ug/L", rl, (each or 0) >= rl, added=added) for each in values]
    return [run(kind, hours=every_h * number, results=[each]) for number, each in enumerate(results)]


def spread(mean, sd, n):
    """Numbers with exactly this mean and standard deviation."""
    steps = np.linspace(-1, 1, n)
    return (mean + sd * steps / steps.std(ddof=1)).tolist()


def table(study):
    return {row[0]: dict(zip(study.columns, row, strict=True)) for row in study.rows}


class TestPrintedTables:
    def test_8015c_table_8(self):
        runs = replicates("Triethylamine", [1.12, 1.17, 1.14, 1.20, 1.19, 1.18, 1.18], added=1.0)
        study = studies.detection_limits(SOLVENTS, runs)
        row = table(study)["Triethylamine"]
        assert (round(row["mean"], 3), round(row["MDL"], 2), round(row["recovery (%)"])) == (1.169, 0.09, 117)
        assert row["MDL"] / row["SD"] == pytest.approx(3.143, abs=0.001)
        assert study.passed

    @pytest.mark.parametrize(
        ("values", "mean", "rsd"),
        [
            ([3.2, 8.2, 5.9, 6.3, 7.0, 7.7, 6.4], 6.4, 25.4),
            ([6.5, 6.0, 7.9, 5.1, 6.9, 9.5, 6.4], 6.9, 20.7),
            ([4.3, 5.8, 5.7, 8.6, 5.4, 7.5, 7.6], 6.4, 23.6),
            ([1850, 1970, 2030, 2390, 2210, 2400, 2430], 2183, 10.8),
            ([1790, 1870, 1860, 1970, 1790, 1990, 1990], 1894, 4.7),
            ([1910, 1890, 1990, 2860, 2880, 2150, 2040], 2246, 19.4),
        ],
    )
    def test_8015c_table_9(self, values, mean, rsd):
        added = 5 if mean < 10 else 2000
        row = table(studies.capability(DRO, replicates("DRO", values, added=added)))["DRO"]
        assert round(row["mean"], 1 if mean < 10 else 0) == mean
        assert round(row["RSD (%)"], 1) == rsd

    def test_vph_table_7_1_with_its_misprints_corrected(self):
        areas = {
            "C5-C8 Aliphatics": ([32887, 54035, 10991, 19382, 9730, 37624, 8705], 0.00010, 24765, 17276),
            "C9-C12 Aliphatics": ([41407, 26628, 38536, 12497, 32572, 11564, 15501], 0.00007, 25529, 12500),
            "C9-C10 Aromatics": ([18427, 18294, 17885, 20846, 14570, 18709, 16545], 0.00003, 17897, 1945),
        }
        factors = {name: each[1] for name, each in areas.items()} | {"Benzene": 0.001}
        curves = [
            Curve(name, "fid", "mean", (0, 1 / cf), (), 1 / cf, 5, 100, 600) for name, cf in factors.items()
        ]
        runs = [
            run(Type.IBLK, responses=[Response(name, "fid", each[0][number]) for name, each in areas.items()])
            for number in range(7)
        ]
        study = studies.blank_noise(VPH, runs, Calibration(tuple(curves)))
        for name, (_, cf, mean, sd) in areas.items():
            row = table(study)[name]
            assert (round(row["mean area"]), round(row["SD"])) == (mean, sd)
            assert (row["LOQ"], row["MDL"]) == pytest.approx((10 * sd * cf, 10 * sd * cf / 3), rel=1e-3)
        assert table(study)["Benzene"]["MDL"] is None and "Benzene" in study.notes[-1]
        assert studies.blank_noise(VPH, runs[:6], Calibration(tuple(curves))).passed is False


class TestDetectionLimits:
    @pytest.mark.parametrize(("method", "limit"), [(VPH, 0.5), (CLP, 1.0)], ids=["vph", "clp"])
    def test_against_the_rl(self, method, limit):
        for factor, passed in ((0.99, True), (1.01, False)):
            runs = replicates("Benzene", spread(2, factor * limit / 3.143, 7), added=2)
            assert studies.detection_limits(method, runs).passed is passed

    @pytest.mark.parametrize(("mean", "passed"), [(59, False), (60, True), (140, True), (141, False)])
    def test_bc_recovery(self, mean, passed):
        runs = replicates("VH6-10", spread(mean, 5, 7), kind=Type.SAMPLE)
        assert studies.detection_limits(BC, runs, spike=100).passed is passed
        assert studies.detection_limits(BC, runs).passed is None

    def test_what_gives_no_valid_mdl(self):
        good = spread(1, 0.05, 7)
        assert studies.detection_limits(VPH, replicates("Benzene", good[:6])).passed is False
        assert studies.detection_limits(VPH, replicates("Benzene", good, every_h=1)).passed is False
        assert studies.detection_limits(VPH, replicates("Benzene", [*good, None])).passed is False
        assert studies.detection_limits(VPH, replicates("Benzene", [1.0] * 7)).passed is None


class TestCapability:
    @pytest.mark.parametrize(
        ("method", "analyte", "n", "low", "high", "rsd"),
        [(VPH, "Benzene", 7, 70, 130, 25), (APH, "Benzene", 4, 70, 130, 25), (BC, "VH6-10", 8, 85, 115, 15)],
        ids=["vph", "aph", "bc"],
    )
    def test_each_limit_from_both_sides(self, method, analyte, n, low, high, rsd):
        def passed(mean, sd, n=n):
            return studies.capability(method, replicates(analyte, spread(mean, sd, n), added=100)).passed

        assert passed(low, 1) and passed(high, 1) and passed(100, rsd)
        assert [passed(low - 0.1, 1), passed(high + 0.1, 1), passed(100, rsd + 0.1)] == [False] * 3
        assert passed(100, 1, n - 1) is False

    @pytest.mark.parametrize(("blank", "passed"), [(0.49, True), (0.5, False)])
    def test_vph_background(self, blank, passed):
        runs = replicates("Benzene", spread(100, 5, 7), added=100) + replicates(
            "Benzene", [blank] * 7, kind=Type.LMB
        )
        assert studies.capability(VPH, runs).passed is passed

    def test_check_standards_serve_by_their_percent_difference(self):
        checks = [Check("percent_diff", "Benzene", each, -30, 30, "pass", "") for each in (-12, -8, -11, -9)]
        runs = [run(Type.CCV, checks=[each], matrix="air") for each in checks]
        assert table(studies.capability(APH, runs))["Benzene"]["mean recovery (%)"] == pytest.approx(90)

    def test_clp_asks_only_for_detection_limits(self):
        assert "MDL" in studies.capability(CLP, replicates("Benzene", spread(1, 0.1, 7))).columns

    def test_runs_that_cannot_serve_are_named(self):
        runs = replicates("Benzene", spread(100, 5, 7), added=100)
        for spoilt, cause in [
            (runs[0], "given twice"),
            (replace(runs[0], seq=0, assessment=None), "did not finish"),
            (replace(runs[0], seq=0, assessment=Assessment("fail", no_signal=True)), "no signal"),
            (replace(runs[0], seq=0, sample=Sample("x", Type.LCS, matrix="soil")), "one matrix"),
            (replace(runs[0], seq=0, sample=Sample("x", Type.MS, parent="well")), "clean matrix"),
            (replicates("Benzene", [3], kind=Type.SAMPLE)[0], "no recoveries"),
        ]:
            with pytest.raises(InputError, match=cause):
                studies.capability(VPH, [*runs, spoilt])


class TestWindows:
    @staticmethod
    def standards(times_min, hours=(0, 36, 72)):
        times_min = {name: [each.rt_min] * 3 for name, each in VPH.compounds.items()} | times_min
        return [
            run(
                Type.CCV,
                hours=at,
                responses=[
                    Response(name, detector, 1.0, 60 * each[number])
                    for name, each in times_min.items()
                    for detector in VPH.compounds[name].detectors
                    if each[number]
                ],
            )
            for number, at in enumerate(hours)
        ]

    def test_three_deviations_a_floor_and_a_neighbours_for_none(self):
        times = {"Benzene": [12.22, 12.24, 12.26], "o-Xylene": [24.779, 24.78, 24.781]}
        study = studies.retention_windows(VPH, self.standards(times))
        found = {name: (row["window (± min)"], row["basis"]) for name, row in table(study).items()}
        assert found["Benzene"] == (pytest.approx(0.06), "3 SD")
        assert found["o-Xylene"] == (0.03, "floor")
        assert found["MTBE"] == (pytest.approx(0.06), "3 SD of Benzene")
        assert study.passed

    def test_three_injections_over_72_hours_with_every_compound(self):
        assert not studies.retention_windows(VPH, self.standards({}, (0, 36, 71.9))).passed
        assert not studies.retention_windows(VPH, self.standards({}, (0, 72))).passed
        assert not studies.retention_windows(VPH, self.standards({"Toluene": [18, None, 18]})).passed

    def test_a_method_without_the_study_says_how_to_add_it(self):
        with pytest.raises(InputError, match=r"studies\.windows"):
            studies.retention_windows(CLP, self.standards({}))


class TestEquivalence:
    @pytest.mark.parametrize(
        ("method", "analyte", "limit"), [(VPH, "Naphthalene", 25), (APH, "Naphthalene", 40)]
    )
    def test_the_rpd(self, method, analyte, limit):
        for apart, passed in ((limit, True), (limit + 0.1, False)):
            first, second = replicates(analyte, [100 - apart / 2, 100 + apart / 2])
            assert studies.equivalence(method, [first], [second]).passed is passed

    def test_non_detects_prove_nothing(self):
        first, second = replicates("MTBE", [None, 0.2])
        assert studies.equivalence(VPH, [first], [second]).passed is None

    def test_a_changed_order_of_elution_fails(self):
        def with_times(each, nonane_s):
            responses = Response("n-Nonane", "fid", 1, nonane_s), Response("Ethylbenzene", "pid", 1, 1387)
            return [replace(each, measurement=Measurement(responses))]

        first, second = replicates("Benzene", [100, 100])
        assert studies.equivalence(VPH, with_times(first, 1355), with_times(second, 1370)).passed
        assert studies.equivalence(VPH, with_times(first, 1355), with_times(second, 1400)).passed is False


class TestFuel:
    def test_the_texts_example_of_half_in_range(self):
        runs = replicates("VH6-10", [2400, 2500, 2600], rl=100)
        study = studies.fuel_fraction(BC, runs, 5000)
        assert table(study)["VH6-10"]["in range (%)"] == pytest.approx(50)
        assert study.passed and "is 200 ug/L of this fuel" in study.notes[0]
        assert not studies.fuel_fraction(BC, runs[:2], 5000).passed
        assert not studies.fuel_fraction(BC, runs, 5).passed  # given in ug/mL

    @pytest.mark.parametrize(("at_rl", "passed"), [(49, False), (50, True), (150, True), (151, False)])
    def test_the_linear_range_ends_at_the_first_failure(self, at_rl, passed):
        runs = replicates("VH6-10", [None, at_rl, 1000, 4500, 6000, 25_000], rl=100)
        study = studies.linear_range(BC, runs, [20, 200, 2000, 10_000, 20_000, 50_000], 50)
        assert (study.passed, study.notes) == (passed, ("Linear up to 5000 ug/L.",))

    def test_a_series_that_misses_the_rl_is_not_judged(self):
        runs = replicates("VH6-10", [1000, 2000], rl=100)
        assert studies.linear_range(BC, runs, [2000, 4000], 50).passed is None
        with pytest.raises(InputError, match="2 runs but 1"):
            studies.linear_range(BC, runs, [2000], 50)


class TestControlCharts:
    @staticmethod
    def history(values, kind=Type.LCS):
        checks = [Check("recovery", "Benzene", value, 70, 130, "pass", "", "pid") for value in values]
        return [run(kind, hours=number, checks=[check]) for number, check in enumerate(checks)]

    def test_limits_from_the_first_points_judge_the_later_ones(self):
        settled = [
            value
            for pair in zip(spread(100, 4, 20)[:10], spread(100, 4, 20)[10:], strict=True)
            for value in pair
        ]
        runs = self.history([*settled, 91.9, 112.1, 87.9, *[101] * 7])
        [chart] = studies.control_charts(runs[::-1], established_by=20)
        assert (*chart.warning, *chart.control) == pytest.approx((92, 108, 88, 112))
        assert [point.flag for point in chart.points[20:]] == [
            "warning",
            "outside",
            "outside",
            *[""] * 6,
            "shift",
        ]
        row = table(studies.control_limits(runs, 20))["recovery"]
        assert (row["outside"], row["latest"], row["low in force"]) == (2, "shift", 70)

    def test_too_few_points_give_no_limits(self):
        [chart] = studies.control_charts(self.history(spread(100, 4, 19)))
        assert (chart.control, len(chart.points)) == (None, 19)

    def test_duplicates_share_a_chart_and_other_kinds_do_not(self):
        runs = self.history([99]) + self.history([101], Type.LCSD) + self.history([80], Type.MS)
        assert [(chart.type, chart.mean) for chart in studies.control_charts(runs)] == [
            ("LCS", 100),
            ("MS", 80),
        ]


class TestScreening:
    @staticmethod
    def trace(heights, front=5000, ceiling=np.inf):
        times_s = np.arange(0, 900, 0.2)
        values = np.random.default_rng(0).normal(5, 0.01, len(times_s))
        values += front * np.exp(-0.5 * ((times_s - 60) / 6) ** 2)
        for apex_s, height in heights.items():
            values += height * np.exp(-0.5 * ((times_s - apex_s) / 2) ** 2)
        return Trace(times_s, values.clip(max=ceiling))

    def test_each_peak_is_set_against_the_standards_at_its_own_time(self):
        samples = {
            "clean": self.trace({200: 99}, front=9000),
            "halogenated": self.trace({200: 50, 400: 75}),
            "no target": self.trace({700: 3000}),
            "off scale": self.trace({600: 90_000}, ceiling=10_000),
            "empty": self.trace({}, front=0),
        }
        rows = table(studies.screen(self.trace({200: 100, 400: 10, 600: 100}), samples))
        assert [row["dilution"] for row in rows.values()] == [1, 10, 1, 200, None]
        assert rows["halogenated"]["height / standard's"] == pytest.approx(7.5, rel=0.01)
        assert "dilution of 50" in rows["no target"]["remark"] and "off scale" in rows["off scale"]["remark"]

    def test_a_blank_takes_the_surrogate_out_of_the_comparison(self):
        standard, sample = self.trace({200: 100, 400: 100, 800: 50}), {"well": self.trace({800: 55})}
        assert table(studies.screen(standard, sample))["well"]["dilution"] == 2
        assert table(studies.screen(standard, sample, self.trace({800: 50})))["well"]["dilution"] == 1

    def test_steps(self):
        assert [dilution_for(ratio) for ratio in (0, 1, 1.01, 1.6, 1.61, 8, 8.1)] == [1, 1, 2, 2, 5, 10, 20]
