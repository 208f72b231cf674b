"""Which peak is which, on analog detectors."""

import numpy as np
import pytest

from sparge.methods import load_method
from sparge.model.errors import InputError
from sparge.model.results import Context
from sparge.model.samples import Sample, Type
from sparge.model.signals import TimedEvent, Trace
from sparge.processing.measuring import measure_run
from tests.measuring.synthetic import (
    AREA,
    BC,
    BLANK,
    CCV,
    CLP,
    DRO,
    FIELD,
    GRO,
    VPH,
    analog,
    as_run,
    by_name,
    gaussian,
    gcms,
    trace,
)

SOLVENTS = load_method("epa-8015c-solvents")


@pytest.fixture(scope="module")
def day():
    return Context(reference=as_run(VPH, CCV, analog(VPH, CCV)))


def assert_all_at(method, measurement, move):
    found = {(each.analyte, each.detector): each.rt_s for each in measurement.responses}
    for name, compound in method.compounds.items():
        for detector in compound.detectors:
            assert found[name, detector] == pytest.approx(
                60 * move(compound.rt_min), abs=0.5 / method.speed_up
            )


@pytest.mark.parametrize("method", [VPH, BC, SOLVENTS], ids=lambda method: method.name)
@pytest.mark.parametrize(("shift", "stretch"), [(0, 1), (0.25, 1), (-0.5, 1), (0.1, 1.03), (0.3, 0.96)])
def test_a_first_standard_is_found_though_its_times_are_off(method, shift, stretch):
    def move(rt_min):
        return rt_min * stretch + shift

    signals = analog(method, CCV, move=move, extra=[(move(0.9), 30_000)])
    assert_all_at(method, measure_run(method, CCV, signals, Context()), move)


def test_a_ccv_that_drifted_onto_its_neighbours_times_is_still_itself(day):
    def move(rt_min):
        return rt_min + 0.25  # ethylbenzene is now where m,p-xylene was

    assert_all_at(VPH, measure_run(VPH, CCV, analog(VPH, CCV, move=move), day), move)


@pytest.mark.parametrize(
    "absent", ["Ethylbenzene", "m,p-Xylene", "n-Butylcyclohexane", "1,2,4-Trimethylbenzene"]
)
def test_a_compound_missing_from_a_standard_does_not_take_its_neighbours_peak(absent):
    found = by_name(measure_run(VPH, CCV, analog(VPH, CCV, amounts={absent: 0}), Context()))
    assert set(VPH.compounds) - set(found) == {absent}


@pytest.mark.parametrize(
    ("off_min", "found"), [(0.095, True), (0.105, False), (-0.095, True), (-0.105, False)]
)
def test_a_sample_peak_counts_only_inside_the_daily_window(off_min, found):
    day = Context(reference=as_run(VPH, CCV, analog(VPH, CCV, move=lambda rt: rt + 0.3)))
    signals = analog(VPH, FIELD, move=lambda rt: rt + 0.3, extra=[(12.24 + 0.3 + off_min, 100)])
    assert ("Benzene" in by_name(measure_run(VPH, FIELD, signals, day))) is found


def test_overlapping_windows_give_a_peak_to_the_nearer_compound_only(day):
    wide = VPH.model_copy(
        update={"identification": VPH.identification.model_copy(update={"window_min": 0.4})}
    )
    found = by_name(measure_run(wide, FIELD, analog(VPH, FIELD, amounts={"m,p-Xylene": 30}), day))
    assert found["m,p-Xylene"].area == pytest.approx(30 * AREA, rel=0.01)
    assert "Ethylbenzene" not in found


def test_a_target_on_a_hump_is_measured_without_it(day):
    signals = analog(VPH, FIELD, amounts={"Toluene": 20}, background=lambda t: gaussian(t, 19, 300, 3))
    assert by_name(measure_run(VPH, FIELD, signals, day))["Toluene"].area == pytest.approx(
        20 * AREA, rel=0.03
    )


def test_a_peak_on_a_shoulder_of_bleed_is_measured_without_it(day):
    def background(minutes):
        return 20 * np.exp((minutes.clip(max=30.3) - 30.3) / 2.5) + gaussian(minutes, 26, 33, 1.1)

    found = by_name(measure_run(VPH, FIELD, analog(VPH, FIELD, background=background), day))
    assert found["2,5-Dibromotoluene"].area == pytest.approx(50 * AREA, rel=0.01)


def test_a_small_target_beside_a_large_stranger_keeps_its_own_peak(day):
    signals = analog(VPH, FIELD, amounts={"Benzene": 20}, extra=[(12.335, 600)], sigma_s=1.0)
    assert by_name(measure_run(VPH, FIELD, signals, day))["Benzene"].rt_s == pytest.approx(734.4, abs=0.3)


def test_a_fuel_standard_finds_its_drifted_surrogate_among_larger_peaks():
    ipc = Sample("ipc", Type.IPC)
    context = Context(markers=as_run(GRO, ipc, analog(GRO, ipc)))
    signals = analog(GRO, CCV, move=lambda rt: rt + 0.3, extra=[(23.6, 30_000), (24.02, 4), (25.1, 20_000)])
    found = by_name(measure_run(GRO, CCV, signals, context))
    assert found["2,5-Dibromotoluene"].rt_s == pytest.approx(24.3 * 60, abs=0.5)


def test_a_sped_up_method_is_measured_alike(tmp_path):
    path = tmp_path / "fast.toml"
    path.write_text('extends = "massdep-vph"\nspeed_up = 200\n', encoding="utf-8")
    fast = load_method(path)
    reference = as_run(fast, CCV, analog(fast, CCV, move=lambda rt: rt * 1.02))
    assert_all_at(fast, reference.measurement, lambda rt: rt * 1.02)
    signals = analog(fast, FIELD, move=lambda rt: rt * 1.02, extra=[(15 / 200, 700)])
    found = by_name(measure_run(fast, FIELD, signals, Context(reference=reference)))
    assert found["C5-C8 Aliphatics"].area == pytest.approx(700, rel=0.01)


def test_timed_events_reach_the_integrator(day):
    inhibited = VPH.model_copy(update={"events": (TimedEvent("inhibit", 720, 750),)})
    signals = analog(VPH, FIELD, amounts={"Benzene": 20, "Toluene": 20})
    found = by_name(measure_run(inhibited, FIELD, signals, day))
    assert "Benzene" not in found and "Toluene" in found


class TestFlat:
    def test_noise_where_a_surrogate_should_be(self, day):
        measurement = measure_run(VPH, BLANK, analog(VPH, BLANK) | {"fid": trace(VPH, [])}, day)
        assert measurement.flat == ("fid",)
        assert {each.detector for each in measurement.responses} == {"pid"}

    def test_a_solvent_blank_needs_only_live_noise(self):
        blank = Sample("solvent", Type.IBLK)
        assert measure_run(DRO, blank, {"fid": trace(DRO, [])}, Context()).flat == ()
        assert measure_run(DRO, blank, {"fid": trace(DRO, [], noise=0)}, Context()).flat == ("fid",)

    @pytest.mark.parametrize("points", [None, 0, 1, 5])
    def test_a_missing_or_all_but_empty_signal(self, day, points):
        signals = {"fid": analog(VPH, BLANK)["fid"]}
        if points is not None:
            signals["pid"] = Trace(np.arange(float(points)), np.arange(float(points)))
        assert measure_run(VPH, BLANK, signals, day).flat == ("pid",)

    def test_a_flame_that_goes_out_after_the_surrogate(self):
        fid = analog(BC, BLANK)["fid"]
        fid.values[fid.times_s > 20 * 60] = 0
        assert measure_run(BC, BLANK, {"fid": fid}, Context()).flat == ("fid",)

    def test_a_mass_spectrometer_with_only_background(self):
        silent = gcms(CLP, BLANK, amounts=dict.fromkeys(CLP.compounds, 0))
        assert measure_run(CLP, BLANK, silent, Context()).flat == ("ms",)


def test_a_recording_that_stops_early_fails_instead_of_reading_clean():
    whole = analog(SOLVENTS, BLANK)["fid"]
    early = whole.times_s < 16.8 * 60
    checks = measure_run(
        SOLVENTS, BLANK, {"fid": Trace(whole.times_s[early], whole.values[early])}, Context()
    ).checks
    assert [(each.analyte, each.verdict) for each in checks] == [
        ("N-Nitroso-di-n-butylamine", "fail"),
        ("o-Toluidine", "fail"),
    ]


def test_the_wrong_kind_of_signal_is_refused():
    with pytest.raises(InputError, match="needs mass spectra"):
        measure_run(CLP, BLANK, {"ms": trace(CLP, [])}, Context())


class TestResolution:
    @staticmethod
    def checks(signals, sample=CCV):
        return {each.analyte: each for each in measure_run(VPH, sample, signals, Context()).checks}

    # Two equal Gaussians 4.08 sigma apart have a valley of 25 % of their height.
    @pytest.mark.parametrize(("sigmas", "valley", "verdict"), [(4.12, 23.96, "pass"), (4.04, 26.0, "fail")])
    def test_the_surrogate_against_naphthalene(self, sigmas, valley, verdict):
        def move(rt_min):
            return 32.03 + sigmas * 2 / 60 if rt_min == 33.78 else rt_min

        check = self.checks(analog(VPH, CCV, move=move))["2,5-Dibromotoluene"]
        assert (check.value, check.verdict) == (pytest.approx(valley, abs=0.4), verdict)
        assert (check.check, check.clause) == ("resolution", "10.2.1")

    @pytest.mark.parametrize(("front_min", "verdict"), [(4.0, "pass"), (4.99, "fail")])
    def test_pentane_against_the_solvent_front(self, front_min, verdict):
        assert self.checks(analog(VPH, CCV, extra=[(front_min, 400)]))["n-Pentane"].verdict == verdict

    def test_a_missing_peak_is_no_pass(self):
        assert self.checks(analog(VPH, CCV, amounts={"MTBE": 0}))["MTBE"].verdict == "not-evaluable"

    def test_only_standards_are_checked(self):
        assert self.checks(analog(VPH, FIELD), FIELD) == {}
