import pytest
from pytest import approx

from sparge.model import InputError
from sparge.model.signals import TimedEvent
from sparge.processing import integrate
from tests.integration.shapes import TIMES, areas, noise, peak

FUSED = peak(200) + peak(208) + peak(400) + noise()
DRIFTING = peak(150) + peak(300) + peak(450) + 0.02 * TIMES + noise(0.01)


def test_inhibit_removes_peaks_without_giving_their_area_to_a_neighbour():
    assert integrate(TIMES, FUSED, events=[TimedEvent("inhibit", 0, 204)]) == integrate(TIMES, FUSED)[1:]


def test_inhibit_lasts_to_the_end_by_default():
    assert len(integrate(TIMES, FUSED, events=[TimedEvent("inhibit", 300)])) == 2


def test_hold_keeps_the_level_of_its_start_for_its_stretch_only():
    before, held, after = integrate(TIMES, DRIFTING, events=[TimedEvent("hold", 200, 400)])
    assert held.baseline_start == held.baseline_end == approx(4, abs=0.01)
    assert held.area == approx(500 + 2 * (held.end_s - held.start_s), rel=0.005)
    assert areas([before, after]) == approx([500, 500], rel=0.005)


def test_hold_that_starts_on_a_peak_keeps_the_baseline_under_it():
    assert areas(integrate(TIMES, FUSED, events=[TimedEvent("hold", 202)])) == approx([500] * 3, rel=0.01)


def test_hold_overrules_valley_to_valley():
    peaks = integrate(TIMES, FUSED, baseline="valley", events=[TimedEvent("hold", 100)])
    assert areas(peaks) == approx([500] * 3, rel=0.01)


def test_force_puts_the_baseline_on_the_signal():
    first, second, _ = integrate(TIMES, FUSED, events=[TimedEvent("force", 204)])
    assert first.end_s == second.start_s == approx(204)
    assert first.baseline_end == approx(FUSED[2040], abs=0.7)


def test_force_ends_a_hold():
    *_, last = integrate(TIMES, DRIFTING, events=[TimedEvent("hold", 200), TimedEvent("force", 400)])
    assert last.area == approx(500, rel=0.005)


def test_events_outside_the_run_change_nothing():
    events = [TimedEvent(kind, 900) for kind in ("inhibit", "hold", "force")]
    assert integrate(TIMES, FUSED, events=events) == integrate(TIMES, FUSED)


@pytest.mark.parametrize(
    "event", [TimedEvent("hold", 9, 8), TimedEvent("skim", 1), TimedEvent("force", 1e999)]
)
def test_an_impossible_event_is_refused(event):
    with pytest.raises(InputError, match="event"):
        integrate(TIMES, FUSED, events=[event])
