"""One test for each thing that real chromatograms do."""

import numpy as np
import pytest
from pytest import approx

from sparge.model import InputError
from sparge.processing import integrate
from sparge.processing.integration.arrays import CHUNK
from tests.integration.shapes import TIMES, areas, filtered, nearest, noise, peak

THREE = peak(150) + peak(300) + peak(450)

BACKGROUNDS = {
    "none at all": 0 * TIMES,
    "drift": 8 * TIMES + noise(),
    "bleed": 100 / (1 + np.exp((400 - TIMES) / 50)) + noise(),
    "a hump with its crest between peaks": peak(250, 6000, 70) + noise(),
    "a hump with a peak on its crest": peak(300, 6000, 70) + noise(),
    "filtered noise": filtered(noise(0.2), 25),
    "negative dips": -peak(100, 300) - peak(315, 300) - peak(380, 900, 6) + noise(),
}


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_the_background_is_neither_peak_nor_area(background):
    peaks = integrate(TIMES, THREE + BACKGROUNDS[background])
    assert areas(peaks) == approx([500] * 3, rel=0.02)
    assert [found.apex_s for found in peaks] == approx([150, 300, 450], abs=0.3)
    assert not any(found.flags for found in peaks)


def test_whole_numbers_in_lists_will_do():
    counts = [round(value) for value in THREE + noise(0.3)]
    assert areas(integrate(list(TIMES), counts)) == approx([500] * 3, rel=0.01)


def test_widths_may_grow_twentyfold_along_the_run():
    values = sum(peak(centre, 300, 0.2 + centre / 80) for centre in (10, 20, 40, 80, 150, 250, 370, 520))
    assert areas(integrate(TIMES, values + noise())) == approx([300] * 8, rel=0.01)


def test_a_broad_peak_among_narrow_ones_is_still_a_peak():
    values = peak(100, 100, 0.3) + peak(150, 100, 0.3) + peak(300, 1000, 8) + peak(400, 100, 0.3)
    assert areas(integrate(TIMES, values + noise())) == approx([100, 100, 1000, 100], rel=0.01)


def test_a_trace_level_peak_is_found_beside_one_a_million_times_larger():
    assert areas(integrate(TIMES, peak(100, 2e7) + peak(200, 20) + noise())) == approx([2e7, 20], rel=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_peaks_five_times_the_noise_are_found(seed):
    peaks = integrate(TIMES, THREE + noise(20, seed=seed))
    assert [found.apex_s for found in peaks] == approx([150, 300, 450], abs=1)


def test_a_faint_peak_is_found_in_a_short_trace():
    times = np.arange(0, 40, 0.5)
    for seed in range(20):
        assert len(integrate(times, peak(20, times=times) + noise(7, times, seed))) == 1


def test_a_fronting_peak_is_followed_like_a_tailing_one():
    tailing = peak(200, tail_s=10) + noise()
    assert areas(integrate(TIMES, tailing[::-1])) == approx([500], rel=0.015)


@pytest.mark.parametrize("apart_s", [6, 8, 12])
def test_a_drop_shares_a_fused_pair_without_losing_area(apart_s):
    first, second = integrate(TIMES, peak(200) + peak(200 + apart_s) + 7 + noise())
    assert (first.area, second.area) == approx((500, 500), rel=0.01)
    assert first.end_s == second.start_s == approx(200 + apart_s / 2, abs=0.1)
    assert first.baseline_end == approx(7, abs=0.1)


def test_valley_to_valley_lifts_the_baseline_to_the_valley():
    values = peak(200) + peak(208)
    first, second = integrate(TIMES, values + noise(), baseline="valley")
    assert first.baseline_end == second.baseline_start == approx(values[2040], abs=0.7)
    assert first.area == approx(second.area, rel=0.02)
    assert first.area < 400


def test_valley_to_valley_leaves_out_a_hump_under_a_crowd():
    values = sum(peak(centre, 200, 1) for centre in range(100, 500, 8)) + peak(300, 12000, 80)
    assert areas(integrate(TIMES, values + noise(), baseline="valley")) == approx([200] * 50, rel=0.02)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_shoulder_is_parted_from_its_peak_and_flagged(side):
    peaks = integrate(TIMES, THREE + peak(300 + 6 * side, 150) + noise())
    shoulder = nearest(peaks, 300 + 6 * side)
    assert len(peaks) == 4
    assert shoulder.flags == ("shoulder",)
    assert shoulder.area + nearest(peaks, 300).area == approx(650, rel=0.01)


@pytest.mark.parametrize("tail_s", [15, 40])
def test_small_peaks_are_skimmed_off_a_solvent_tail_that_the_solvent_keeps(tail_s):
    values = peak(50, 1e5, tail_s=tail_s) + peak(100, 300, 1.5) + peak(130, 100, 1.5) + noise()
    solvent, *riders = integrate(TIMES, values)
    assert solvent.area == approx(1e5, rel=0.01)
    assert areas(riders) == approx([300, 100], rel=0.05)
    assert all("skimmed" in rider.flags for rider in riders)


def test_a_small_peak_close_behind_a_symmetric_one_is_dropped_not_skimmed():
    _, small = integrate(TIMES, peak(200, 5000) + peak(211, 250) + noise())
    assert small.flags == ()
    assert small.area == approx(250, rel=0.03)


def test_a_small_peak_just_in_front_of_a_tailing_giant_keeps_its_baseline():
    small, _ = integrate(TIMES, peak(184, 100) + peak(200, 1e5, tail_s=6) + noise())
    assert small.area == approx(100, rel=0.03)


@pytest.mark.parametrize("others", [0, peak(150) + peak(450)])
def test_a_notch_at_the_apex_does_not_split_a_peak(others):
    peaks = integrate(TIMES, peak(300) - peak(300, 20, 0.4) + others + noise())
    assert nearest(peaks, 300).area == approx(480, rel=0.01)


def test_spikes_are_neither_peaks_nor_area():
    values = THREE + noise()
    values[[500, 1503, 2200, 2990, 3800, 3801]] += [300, 200, -100, -200, 80, 80]
    assert areas(integrate(TIMES, values)) == approx([500] * 3, rel=0.005)


@pytest.mark.parametrize("ripple", [0, 0.1])
def test_a_clipped_peak_is_one_peak_and_flagged(ripple):
    clipped = np.minimum(peak(200, 5e4) + peak(220, 5e3), 300)
    values = np.minimum(clipped + peak(400) + noise(), 300) + noise(ripple, seed=2)
    first, second, ordinary = integrate(TIMES, values)
    assert (first.flags, second.flags, ordinary.flags) == (("clipped",), ("clipped",), ())
    assert (first.apex_s, second.apex_s) == approx((200, 220), abs=0.2)
    assert first.area + second.area == approx(np.trapezoid(clipped, TIMES), rel=0.005)


def test_a_top_that_is_flat_only_from_rounding_or_a_doublet_is_not_clipped():
    for values in (peak(300, 100).round(), peak(298) + peak(302) + noise()):
        assert [found.flags for found in integrate(TIMES, values)] == [()]


def test_the_sampling_rate_may_change_during_the_run():
    times = np.concatenate((np.arange(0, 250, 0.05), np.arange(250, 600, 0.5)))
    values = peak(150, times=times) + peak(450, times=times) + 0.1 * times + noise(times=times)
    assert areas(integrate(times, values)) == approx([500, 500], rel=0.01)


def test_a_peak_cut_off_by_the_end_of_the_run_keeps_a_level_baseline():
    *_, last = integrate(TIMES, THREE + peak(596) + noise())
    assert last.area == approx(500 * 0.974, rel=0.01)


@pytest.mark.parametrize("background", [0, 60, 500])
def test_an_ion_current_with_counting_noise_and_a_threshold(background):
    times = np.arange(2500) * 0.5
    expected = sum(peak(centre, 1e5, 0.9, 0.4, times) for centre in range(100, 1200, 200)) + background
    counts = 20 * np.random.default_rng(3).poisson(expected / 20)
    assert areas(integrate(times, counts * (counts > 150))) == approx([1e5] * 6, rel=0.05)


def test_four_scans_above_the_threshold_are_a_peak():
    counts = np.zeros(2000)
    counts[700:704] = 160, 600, 900, 500
    assert areas(integrate(np.arange(2000), counts)) == approx([2160])


@pytest.mark.parametrize("values", [[], [1], [0, 9, 0], [5] * 500, list(range(500))])
def test_short_flat_and_straight_traces_have_no_peaks(values):
    assert integrate(range(len(values)), values) == []


@pytest.mark.parametrize(
    ("times", "values", "cause"),
    [
        ([0, 1, 2], [1, 2], "3 times but 2 values"),
        ([0, 1, 2], [1, np.nan, 2], "Point 2 of the values is nan"),
        ([0, 1, np.inf], [1, 2, 3], "Point 3 of the times is inf"),
        ([0, 2, 1], [1, 2, 3], "runs backwards at point 3"),
        ([0, 1, 1], [1, 2, 3], "stands still at point 3"),
        ([0, 1], ["a", "b"], "not a series of numbers"),
        ([0, 1], [[1, 2], [3, 4]], "one series"),
    ],
)
def test_a_bad_trace_is_refused_with_the_cause(times, values, cause):
    with pytest.raises(InputError, match=cause):
        integrate(times, values)


def test_an_unknown_baseline_is_refused():
    with pytest.raises(InputError, match="'drop' or 'valley'"):
        integrate(TIMES, THREE, baseline="skim")


def test_a_ledge_in_a_tail_belongs_to_its_peak():
    ledge = 8 / (1 + np.exp((300 - TIMES) / 0.5)) / (1 + np.exp((TIMES - 320) / 0.5))
    peaks = integrate(TIMES, THREE + ledge + noise())
    assert areas(peaks) == approx([500, 660, 500], rel=0.01)


@pytest.mark.parametrize(("step_s", "deviation"), [(0.06, 0), (0.3, 0), (1.0, 0.1)])
def test_evenly_spaced_peaks_on_a_drift_are_not_mistaken_for_noise(step_s, deviation):
    times = np.arange(0, 170, step_s)
    true_areas = [2350, 150, 500, 1800]
    values = sum(peak(34 * number, area, 1, times=times) for number, area in enumerate(true_areas, start=1))
    peaks = integrate(times, values + 0.5 * times + noise(deviation, times))
    assert areas(peaks) == approx(true_areas, rel=0.01)


def test_a_background_still_rising_at_the_end_of_the_run_is_no_peak():
    for seed in range(20):
        assert len(integrate(TIMES, THREE + 20 * (TIMES / 600) ** 2 + noise(0.1, seed=seed))) == 3


@pytest.mark.parametrize("direction", [1, -1])
def test_a_pair_cut_off_by_either_end_keeps_a_level_baseline(direction):
    values = THREE + peak(588) + peak(596) + noise()
    assert sum(areas(integrate(TIMES, values[::direction]))) == approx(2000 + 500 * 0.974, rel=0.005)


@pytest.mark.parametrize("sigma_s", [60, 90])
def test_one_peak_may_fill_the_trace(sigma_s):
    assert areas(integrate(TIMES, peak(300, 5e4, sigma_s) + noise())) == approx([5e4], rel=0.015)


def test_a_plateau_noisier_than_the_baseline_is_one_clipped_peak():
    tall = peak(300, 5000)
    (found,) = integrate(TIMES, np.minimum(tall, 300) + noise() + (tall > 300) * noise(2, seed=3))
    assert found.flags == ("clipped",)
    assert found.area == approx(np.trapezoid(np.minimum(tall, 300), TIMES), rel=0.005)


@pytest.mark.parametrize(
    "values", [noise() - THREE, TIMES // 50, 50 * (TIMES > 300) + noise(), 1e9 + noise(1)]
)
def test_dips_steps_and_offsets_alone_are_no_peaks(values):
    assert integrate(TIMES, values) == []


def test_the_apex_of_a_lopsided_peak_is_its_highest_point():
    values = peak(200, 5000, 1, 30)
    (found,) = integrate(TIMES, values + noise(0.2))
    assert found.apex_s == approx(TIMES[values.argmax()], abs=0.4)


@pytest.mark.parametrize("plunge", [5000 * (TIMES < 20), peak(60, 5e4, 5)])
def test_peaks_are_found_after_a_plunge_far_deeper_than_they_are_high(plunge):
    assert areas(integrate(TIMES, THREE - plunge + noise())) == approx([500] * 3, rel=0.01)


@pytest.mark.parametrize("point", range(CHUNK - 3, CHUNK + 3))
def test_a_spike_and_a_peak_may_straddle_two_chunks(point):
    times = np.arange(0, 1000, 0.1)
    values = peak(times[CHUNK], times=times) + noise(times=times)
    values[point] += 200
    assert areas(integrate(times, values)) == approx([500], rel=0.005)
