"""Range windows, and the baseline under them."""

import numpy as np
import pytest

from sparge.model.results import Context
from sparge.model.samples import Sample, Type
from sparge.processing.integration import measure
from sparge.processing.measuring import measure_run
from tests.measuring.synthetic import (
    AIR,
    APH,
    AREA,
    BC,
    BLANK,
    CCV,
    COUNTS,
    DRO,
    FIELD,
    GRO,
    VPH,
    analog,
    as_run,
    by_name,
    gaussian,
    gcms,
    spectrum_of,
)

LIGHT, HEAVY, AROMATIC = "C5-C8 Aliphatics", "C9-C12 Aliphatics", "C9-C10 Aromatics"
RL_AREA = 100 * AREA
IPC, IBLK = Sample("ipc", Type.IPC), Sample("solvent", Type.IBLK)


def dirty_system(minutes):
    """A solvent tail and bleed that would each put several RLs into a level baseline's range."""
    front = np.where(minutes < 4, gaussian(minutes, 4, 500 * 0.125, 0.05), 0)
    tail = np.where(
        minutes >= 4, 400 * np.exp(-(minutes - 4).clip(0) / 0.1) + 100 * np.exp(-(minutes - 4) / 1.0), 0
    )
    return front + tail + 20 * np.exp((minutes.clip(max=30.3) - 30.3) / 2.5)


def hump(at_min, area, sigma_min=1.5):
    return lambda minutes: gaussian(60 * minutes, 60 * at_min, area, 60 * sigma_min)


@pytest.fixture(scope="module")
def day():
    return Context(reference=as_run(VPH, CCV, analog(VPH, CCV)))


@pytest.fixture(scope="module")
def dirty_day():
    return Context(reference=as_run(VPH, CCV, analog(VPH, CCV, background=dirty_system)))


def ranges(context, sample=FIELD, method=VPH, **options):
    return by_name(measure_run(method, sample, analog(method, sample, **options), context))


def test_a_standards_range_is_its_components_and_nothing_else():
    found = ranges(Context(), CCV, extra=[(15, 999)], background=hump(16, 5000), sigma_s=1.2)
    assert found[LIGHT].area == pytest.approx(3 * 25 * AREA, rel=0.02)
    assert found[HEAVY].area == pytest.approx(3 * 25 * AREA, rel=0.02)
    assert found[AROMATIC].area == pytest.approx(25 * AREA, rel=0.02)


def test_windows_follow_table_5_and_naphthalene_takes_the_lag_between_detectors():
    options = {"move": lambda rt: rt + 0.2, "lag_min": 0.05}
    found = ranges(Context(reference=as_run(VPH, CCV, analog(VPH, CCV, **options))), **options)
    windows = {name: (found[name].peak.start_s / 60, found[name].peak.end_s / 60) for name in VPH.ranges}
    assert windows[LIGHT] == pytest.approx((5.11 + 0.25 - 0.1, 22.59 + 0.25 - 0.01), abs=0.003)
    assert windows[HEAVY] == pytest.approx((22.59 + 0.25 - 0.01, 32.03 + 0.25 - 0.1), abs=0.003)
    assert windows[AROMATIC] == pytest.approx((24.78 + 0.2 + 0.1, 32.03 + 0.2 - 0.1), abs=0.003)


def test_a_samples_range_holds_hump_peaks_and_targets(day):
    found = ranges(day, amounts={"Benzene": 40}, extra=[(9, 300), (26, 500)], background=hump(15, 4000))
    assert found[LIGHT].area == pytest.approx(400 + 300 + 4000, rel=0.005)
    assert found[HEAVY].area == pytest.approx(500, rel=0.01)


def test_the_area_is_what_lies_above_the_baseline_that_is_reported(dirty_day):
    signals = analog(VPH, FIELD, extra=[(26, 500)], background=dirty_system)
    peak = by_name(measure_run(VPH, FIELD, signals, dirty_day))[HEAVY].peak
    fid = signals["fid"]
    drawn = measure(fid.times_s, fid.values, peak.start_s, peak.end_s, peak.baseline_start, peak.baseline_end)
    assert drawn.area == pytest.approx(peak.area)


def test_noise_does_not_bias_a_blank(day):
    areas = [ranges(day, BLANK, noise=1.0, seed=seed)[LIGHT].area for seed in range(8)]
    # A baseline one deviation too low would add 1050.
    assert abs(np.mean(areas)) < 15


@pytest.mark.parametrize("reference", [True, False])
def test_solvent_tail_and_bleed_leave_a_blank_far_below_the_rl(dirty_day, reference):
    found = ranges(dirty_day if reference else Context(), BLANK, background=lambda t: 1.3 * dirty_system(t))
    assert all(abs(found[name].area) < 0.1 * RL_AREA for name in VPH.ranges)


@pytest.mark.parametrize(("name", "at_min"), [(LIGHT, 9), (LIGHT, 17), (HEAVY, 26), (HEAVY, 28)])
@pytest.mark.parametrize("rls", [2, 5, 50])
def test_a_hump_over_tail_or_bleed_is_whole(dirty_day, name, at_min, rls):
    blank = as_run(VPH, BLANK, analog(VPH, BLANK, background=dirty_system), dirty_day)
    swell = hump(at_min, rls * RL_AREA, 1.1)
    for context in (dirty_day, Context(method_blank=blank)):
        found = ranges(context, background=lambda t: dirty_system(t) + swell(t), seed=1)
        assert found[name].area == pytest.approx(rls * RL_AREA, rel=0.05)


def test_with_no_clean_run_to_go_by_a_large_hump_over_bleed_errs_high():
    found = ranges(Context(), background=lambda t: dirty_system(t) + hump(27, 20 * RL_AREA, 1.2)(t))
    assert 20 * RL_AREA <= found[HEAVY].area <= 26 * RL_AREA


@pytest.mark.parametrize("sample", [FIELD, BLANK], ids=["sample", "blank"])
def test_a_hump_that_outlasts_the_run_is_not_taken_for_bleed(day, sample):
    found = ranges(day, sample, background=lambda t: 3 * (t - 25).clip(0))
    assert found[HEAVY].area == pytest.approx(60 * 3 * (31.93 - 25) ** 2 / 2, rel=0.02)


def test_a_passing_dip_does_not_drag_the_baseline_down(day):
    found = ranges(day, extra=[(3, -100), (35.5, -100)], background=hump(15, 2000))
    assert found[LIGHT].area == pytest.approx(2000, rel=0.02)


def test_a_surrogate_inside_the_window_is_taken_out_of_area_and_height():
    surrogate = VPH.compounds["2,5-Dibromotoluene"].model_copy(update={"rt_min": 15.0})
    method = VPH.model_copy(update={"compounds": VPH.compounds | {"2,5-Dibromotoluene": surrogate}})
    found = ranges(
        Context(reference=as_run(method, CCV, analog(method, CCV))), method=method, extra=[(9, 100)]
    )
    assert found[LIGHT].area == pytest.approx(100, abs=3)
    assert found[LIGHT].peak.apex_s == pytest.approx(540, abs=0.5)


def test_bc_runs_apex_to_apex_from_the_performance_check():
    markers = as_run(BC, IPC, analog(BC, IPC, move=lambda rt: rt + 0.04))
    context = Context(markers=markers, reference=as_run(BC, CCV, analog(BC, CCV)))
    found = ranges(context, method=BC, extra=[(3.04, 1000), (10.94, 600), (15.14, 200)])
    assert found["VH6-oX"].area == pytest.approx(500 + 300, rel=0.01)
    assert found["VHoX-10"].area == pytest.approx(300 + 100, rel=0.01)


def test_gro_reaches_one_window_beyond_each_marker_in_standards_too():
    context = Context(markers=as_run(GRO, IPC, analog(GRO, IPC)))
    found = ranges(context, CCV, GRO, extra=[(3.5, 500), (10, 700), (16, 900)])["GRO"]
    assert (found.peak.start_s, found.peak.end_s) == pytest.approx((4.1 * 60, 15.3 * 60), abs=0.2)
    assert found.area == pytest.approx(700, rel=0.01)


def test_dro_has_one_level_baseline_in_blank_and_sample_so_that_bleed_cancels():
    context = Context(markers=as_run(DRO, IPC, analog(DRO, IPC)))
    blank = ranges(context, IBLK, DRO, background=dirty_system, noise=0.2)["DRO"]
    swell = hump(15, 30_000, 2.2)
    sample = ranges(context, FIELD, DRO, background=lambda t: dirty_system(t) + swell(t), noise=0.2, seed=1)[
        "DRO"
    ]
    for each in (blank, sample):
        assert each.peak.baseline_start == each.peak.baseline_end == pytest.approx(12, abs=0.03)
    assert blank.area > 500
    assert sample.area - blank.area == pytest.approx(30_000, rel=0.003)


class TestOnTheMassSpectrometer:
    @pytest.fixture(scope="class")
    @classmethod
    def day(cls):
        return Context(reference=as_run(APH, CCV, gcms(APH, CCV)))

    @pytest.mark.parametrize(("name", "ions"), [(LIGHT, None), (HEAVY, None), (AROMATIC, (120, 134))])
    def test_components_are_summed_without_the_compounds_that_overlap_them(self, day, name, ions):
        spectra = [spectrum_of(APH, each) for each in APH.ranges[name].components]
        pct = sum(pct for spectrum in spectra for mz, pct in spectrum.items() if not ions or mz in ions)
        assert by_name(day.reference.measurement)[name].area == pytest.approx(
            20 * COUNTS * pct / 100, rel=0.02
        )

    def test_a_blank_is_net_of_background_internal_standards_and_bfb(self, day):
        found = by_name(measure_run(APH, AIR, gcms(APH, AIR, seed=1), day))
        assert all(abs(found[name].area) < COUNTS for name in APH.ranges)

    def test_a_hydrocarbon_under_an_internal_standard_stays_in_the_range(self, day):
        signals = gcms(APH, AIR, extra=[(13.2, 100_000, {43: 100, 70: 50})])
        assert by_name(measure_run(APH, AIR, signals, day))[LIGHT].area == pytest.approx(150_000, rel=0.02)

    def test_aromatics_are_two_ions(self, day):
        signals = gcms(APH, AIR, extra=[(19.8, 100_000, {119: 100, 120: 10, 134: 30})])
        assert by_name(measure_run(APH, AIR, signals, day))[AROMATIC].area == pytest.approx(40_000, rel=0.02)
