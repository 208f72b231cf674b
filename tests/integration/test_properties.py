from itertools import pairwise

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

from sparge.processing import integrate
from tests.integration.shapes import TIMES, areas, noise, peak

seeds = st.integers(0, 2**32 - 1)


@given(
    sigma_s=st.floats(0.2, 20),
    points_per_sigma=st.floats(1, 60),
    tailing=st.floats(0, 3),
    drift=st.floats(-1, 1),
    uneven=st.booleans(),
    seed=seeds,
)
@example(sigma_s=6.75, points_per_sigma=2, tailing=0, drift=-1, uneven=True, seed=221)
def test_known_areas_are_recovered(sigma_s, points_per_sigma, tailing, drift, uneven, seed):
    rng = np.random.default_rng(seed)
    steps = np.arange(int(300 * points_per_sigma), dtype=float)
    if uneven and points_per_sigma >= 2:  # any coarser, and uneven points no longer describe the peak
        steps += rng.uniform(-0.3, 0.3, len(steps))
    times = steps * sigma_s / points_per_sigma
    true_areas = rng.uniform(500, 5000, 4) * sigma_s
    centres = (np.array([50, 110, 170, 230]) + rng.uniform(-5, 5, 4)) * sigma_s
    values = sum(
        peak(*shape, sigma_s, tailing * sigma_s, times) for shape in zip(centres, true_areas, strict=True)
    )
    values += drift * times / sigma_s + noise(0.05, times, seed)
    assert areas(integrate(times, values)) == approx(true_areas, rel=0.015)


@given(offset=st.floats(-1e4, 1e4), decades=st.integers(-14, 12), delay_s=st.floats(-100, 1e4))
def test_areas_do_not_depend_on_offset_or_scale(offset, decades, delay_s):
    values = peak(50, 1e5, tail_s=15) + peak(110, 300) + peak(300) + peak(308, 200) + noise()
    scale = 10.0**decades
    moved = integrate(TIMES + delay_s, (values + offset) * scale)
    assert np.array(areas(moved)) / scale == approx(areas(integrate(TIMES, values)), rel=1e-6)


@given(count=st.integers(0, 1500), baseline=st.sampled_from(["drop", "valley"]), seed=seeds)
def test_any_trace_gives_positive_peaks_in_order_that_do_not_overlap(count, baseline, seed):
    rng = np.random.default_rng(seed)
    times = np.arange(count, dtype=float)
    values = np.cumsum(noise(rng.choice([0, 0.1]), times, seed))
    for _ in range(20):
        values += peak(rng.uniform(0, count), rng.normal(500, 500), 10 ** rng.uniform(-0.5, 1.3), times=times)
    peaks = integrate(times, values, baseline=baseline)
    assert all(0 <= found.start_s <= found.apex_s <= found.end_s < count for found in peaks)
    assert all(found.area > 0 and found.height > 0 for found in peaks)
    assert all(first.apex_s < second.apex_s for first, second in pairwise(peaks))
    unskimmed = [found for found in peaks if "skimmed" not in found.flags]
    assert all(first.end_s <= second.start_s for first, second in pairwise(unskimmed))
