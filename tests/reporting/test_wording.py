import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparge.model.results import Check, Result
from sparge.reporting.drawing import decimated, spread
from sparge.reporting.wording import check_value, concentration, limits, rounded, run_numbers


@pytest.mark.parametrize(
    ("value", "figures", "text"),
    [
        (2.675, 3, "2.68"),  # the float is just below the tie
        (2.665, 3, "2.66"),  # and this one just above
        (2.6651, 3, "2.67"),
        (0.1 + 0.025, 2, "0.12"),
        (1.15 * 100, 2, "120"),  # 114.99999999999999
        (12450, 3, "12400"),
        (12350, 3, "12400"),
        (9.996, 3, "10.0"),
        (999.5, 3, "1000"),
        (5, 3, "5.00"),
        (0.000012345, 2, "0.000012"),
        (2.5e9, 1, "2000000000"),
        (-1.25, 2, "-1.2"),
        (0.0, 3, "0"),
    ],
)
def test_rounding_is_half_even_on_the_decimal_value(value, figures, text):
    assert rounded(value, figures) == text


@pytest.mark.parametrize("value", [None, 0.0, 0.9996])
def test_a_non_detect_never_shows_its_number(value):
    assert concentration(Result("Benzene", "", value, "ug/L", 1.0, False, "U"), 3) == "< 1.00"


@pytest.mark.parametrize(
    ("value", "low", "high", "verdict", "text"),
    [
        (130.04, 70, 130, "fail", "130.04"),
        (129.96, 70, 130, "pass", "130"),
        (69.996, 70, 130, "advisory", "69.996"),
        (-20.004, -20, 20, "fail", "-20.004"),
        (0.98996, 0.99, None, "fail", "0.98996"),
        (-0.0001, -20, 20, "pass", "0.00"),
        (25, None, 25, "fail", "25.0"),
    ],
)
def test_a_miss_never_prints_as_the_limit(value, low, high, verdict, text):
    assert check_value(Check("recovery", "", value, low, high, verdict, "")) == text


@pytest.mark.parametrize(
    ("low", "high", "text"),
    [(70, 130, "70 to 130"), (-20, 20, "±20"), (None, 0.5, "max 0.5"), (0, None, "min 0")],
)
def test_limits(low, high, text):
    assert limits(Check("", "", 1, low, high, "pass", "")) == text


def test_runs_are_cited_in_spans():
    assert run_numbers([15, 3, 7, 8, 9, 11, 12]) == "runs 3, 7 to 9, 11, 12 and 15"
    assert run_numbers([4]) == "run 4"


@given(st.integers(2, 20_000), st.floats(0, 1, exclude_max=True))
def test_decimation_keeps_a_spike_of_one_point(count, place):
    values = np.zeros(count)
    values[int(place * count)] = 7
    times, kept = decimated(np.arange(count, dtype=float), values, 100)
    assert len(kept) <= 202
    assert times[kept.argmax()] == int(place * count)
    assert (times[0], times[-1]) == (0, count - 1)
    assert np.all(np.diff(times) > 0)


@given(st.lists(st.floats(0, 500), min_size=1, max_size=80))
def test_names_neither_overlap_nor_leave_the_plot(wanted):
    places = spread(sorted(wanted), 6, 0, 500)
    assert np.all(np.diff(places) > 6 - 1e-9)
    assert places[0] >= 0 and places[-1] <= 500 + 1e-9
