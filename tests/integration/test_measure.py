import numpy as np
import pytest
from pytest import approx

from sparge.model import InputError
from sparge.processing.integration import integrate, measure
from tests.integration.shapes import TIMES, noise, peak

TRIANGLE = [0, 1, 2, 3, 4], [10, 10, 14, 10, 10]


def test_a_triangle_has_its_textbook_figures():
    found = measure(*TRIANGLE, 1, 3)
    assert (found.apex_s, found.height, found.area, found.width_s) == (2, 4, 4, 1)
    assert (found.baseline_start, found.baseline_end) == (10, 10)


def test_limits_between_points_are_interpolated():
    assert measure(*TRIANGLE, 1.5, 2.5, 10, 10).area == approx(3)
    assert measure(*TRIANGLE, 1.5, 2.5).area == approx(1)
    assert measure(*TRIANGLE, 1.25, 1.75, 10, 10).area == approx(1)


def test_a_given_baseline_may_slope_and_pass_above_the_signal():
    assert measure(*TRIANGLE, 0, 4, 8, 10).area == approx(8)
    assert measure(*TRIANGLE, 0, 4, 0, 0).area == approx(44)
    assert measure(*TRIANGLE, 0, 4, 20, 20).area == approx(-36)


def test_the_apex_is_found_between_points():
    times = np.arange(40.0)
    found = measure(times, peak(20.3, times=times), 5, 35)
    assert found.apex_s == approx(20.3, abs=0.02)
    assert found.width_s == approx(4.71, rel=0.02)


def test_automatic_peaks_can_be_reproduced_from_their_limits_and_baselines():
    values = peak(200) + peak(209, 300) + peak(400, tail_s=4) + 0.1 * TIMES + noise()
    peaks = integrate(TIMES, values)
    assert len(peaks) == 3
    for found in peaks:
        again = measure(TIMES, values, found.start_s, found.end_s, found.baseline_start, found.baseline_end)
        assert again.area == approx(found.area, rel=1e-9)


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ((3, 1), "start before it ends"),
        ((2, 2), "start before it ends"),
        ((np.nan, 2), "start before it ends"),
        ((-2, 3), "outside the trace"),
        ((1, 60), "outside the trace"),
        ((1, 3, np.nan, 10), "finite"),
    ],
)
def test_impossible_limits_are_refused(limits, cause):
    with pytest.raises(InputError, match=cause):
        measure(*TRIANGLE, *limits)
