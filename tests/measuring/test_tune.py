"""The BFB check. Limits are typed from APH Table 2 and CLP Table 1."""

import numpy as np
import pytest

from sparge.formats import read_signal
from sparge.formats.spectra import read_spectrum
from sparge.model.errors import InputError
from sparge.model.results import Context
from sparge.model.samples import Sample, Type
from sparge.model.signals import MsRun, Spectrum
from sparge.processing.measuring import measure_run
from sparge.processing.tune import check_tune
from tests.measuring.synthetic import APH, BFB, CCV, CLP, VPH, gcms, ms_run

BAD = BFB | {50: 5}
TABLES = [
    (APH, 50, 95, 8, 40), (APH, 75, 95, 30, 66), (APH, 96, 95, 5, 9), (APH, 174, 95, 50, 120),
    (APH, 175, 174, 4, 9), (APH, 176, 174, 93, 101), (APH, 177, 176, 5, 9),
    (CLP, 50, 95, 15, 40), (CLP, 75, 95, 30, 80), (CLP, 96, 95, 5, 9), (CLP, 174, 95, 50, 120),
    (CLP, 175, 174, 5, 9), (CLP, 176, 174, 95, 101), (CLP, 177, 176, 5, 9),
]  # fmt: skip


def spectrum(ions):
    return Spectrum(np.array(list(ions), dtype=float), np.array(list(ions.values()), dtype=float))


def lines(method, source):
    return {check.analyte: check for check in check_tune(method, source)}


def failed(method, source):
    return [check.analyte for check in check_tune(method, source) if check.verdict != "pass"]


def scans_run(spectra):
    sizes = [len(each) for each in spectra]
    masses = np.array([mass for each in spectra for mass in each], dtype=float)
    abundances = np.array([count for each in spectra for count in each.values()], dtype=float)
    return MsRun(np.arange(len(spectra)) / 2, np.cumsum([0, *sizes]), masses, abundances)


@pytest.mark.parametrize(("method", "mz", "of", "low", "high"), TABLES)
def test_each_limit_from_both_sides(method, mz, of, low, high):
    for pct, verdict in [(low - 0.01, "fail"), (low, "pass"), (high, "pass"), (high + 0.01, "fail")]:
        check = lines(method, spectrum(BFB | {mz: BFB[of] * pct / 100}))[f"m/z {mz}"]
        assert (check.value, check.verdict) == (pytest.approx(pct), verdict)


@pytest.mark.parametrize("method", [APH, CLP], ids=["aph", "clp"])
def test_173_must_be_less_than_two_percent_and_95_the_base_peak(method):
    assert failed(method, spectrum(BFB | {173: 0.0199 * 80})) == []
    assert failed(method, spectrum(BFB | {173: 0.02 * 80})) == ["m/z 173"]
    assert failed(method, spectrum(BFB | {44: 101})) == ["m/z 95"]
    assert failed(method, spectrum(BFB | {174: 120, 175: 8, 176: 118, 177: 8})) == []


@pytest.mark.parametrize(
    ("name", "aph", "clp"),
    [
        ("20231002", {}, {"m/z 50": 12.1}),
        ("20231005", {"m/z 176": 101.2}, {"m/z 50": None, "m/z 176": 101.2}),
        ("20240119", {}, {}),
        ("20240404", {}, {"m/z 50": 10.1}),
    ],
)
def test_real_spectra(examples, name, aph, clp):
    real = read_spectrum(examples / "bfb" / f"{name}.csv")
    for method, expected in ((APH, aph), (CLP, clp)):
        assert failed(method, real) == list(expected)
        for ion, pct in expected.items():
            assert pct is None or round(lines(method, real)[ion].value, 1) == pct


def test_three_scans_are_averaged_and_one_subtracted_though_the_apex_alone_would_pass():
    def scan(size, pct_50):
        ions = {mz: size * pct for mz, pct in (BFB | {50: pct_50}).items()}
        return ions | {50: ions[50] + 700}

    quiet = [{50: 700}] * 30
    run = scans_run(
        [*quiet, scan(100, 30), scan(500, 10), scan(1000, 16), scan(500, 10), scan(100, 30), *quiet]
    )
    check = lines(CLP, run)["m/z 50"]
    assert (check.value, check.verdict) == (pytest.approx(13), "fail")


def test_the_background_is_from_the_twenty_scans_before():
    peak = [
        {mz: size * pct + 3000 * (mz == 96) for mz, pct in BFB.items()} for size in (100, 500, 1000, 500, 100)
    ]
    run = scans_run([*[{40: 1}] * 10, *[{96: 3000}] * 19, *peak, *[{40: 1}] * 30])
    assert lines(CLP, run)["m/z 96"].value == pytest.approx(7)


def test_bfb_is_found_anywhere_and_not_confused_with_dibromomethane():
    dibromomethane = {93: 100, 95: 84, 172: 50, 174: 98, 176: 48}
    assert failed(CLP, ms_run(CLP, [(3.0, 1e5, BFB), (9.84, 1e6, dibromomethane)])) == []


def test_the_peak_at_the_methods_time_is_judged_even_if_another_would_pass():
    assert failed(CLP, ms_run(CLP, [(3.0, 2e5, BFB), (9.84, 1e5, BAD)])) == ["m/z 50"]


def test_no_bfb_fails_and_says_so():
    for source in (gcms(CLP, CCV)["ms"], spectrum({91: 100})):
        checks = check_tune(CLP, source)
        assert checks[0].analyte == "no 4-Bromofluorobenzene found"
        assert {(check.verdict, check.value) for check in checks} == {("fail", None)}


@pytest.mark.parametrize("method", [APH, CLP], ids=["aph", "clp"])
def test_a_ccv_is_checked_only_when_it_is_the_tune_too(method):
    both = Sample("ccv", Type.CCV, also=Type.TUNE)
    for sample, expected in ((both, ["pass"] * 9), (CCV, [])):
        checks = measure_run(method, sample, gcms(method, both), Context()).checks
        assert [check.verdict for check in checks if check.check == "tune"] == expected


def test_a_method_without_a_table_is_refused():
    with pytest.raises(InputError, match="no tune criteria"):
        check_tune(VPH, spectrum(BFB))


def test_real_runs_without_bfb_say_so(corpus):
    for path in ("cheminfo-netcdf-gcms/agilent-gcms.cdf", "chemplexity/gcms_alkanes.D"):
        assert failed(CLP, read_signal(corpus / path))[0] == "no 4-Bromofluorobenzene found"


def test_a_tune_of_its_own_may_be_a_short_run():
    short = CLP.model_copy(update={"cycle": CLP.cycle.model_copy(update={"run_min": 4})})
    checks = measure_run(
        CLP, Sample("bfb", Type.TUNE), {"ms": ms_run(short, [(2, 1e5, BFB)])}, Context()
    ).checks
    assert [check.verdict for check in checks] == ["pass"] * 9
