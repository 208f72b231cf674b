import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from sparge.processing.integration import integrate, noise_level
from tests.integration.shapes import TIMES, filtered, noise, peak

NOISES = {
    "white": lambda rng, n: rng.normal(size=n),
    "uniform": lambda rng, n: rng.random(n),
    "filtered": lambda rng, n: filtered(rng.normal(size=n), 15),
    "white on wander": lambda rng, n: rng.normal(size=n) + filtered(rng.normal(size=n), 50),
    "last-digit flicker": lambda rng, n: rng.normal(0, 0.3, n).round(),
    "sparse counts": lambda rng, n: rng.poisson(0.1, n),
    "thresholded": lambda rng, n: (counts := rng.exponential(50, n)) * (counts > 150),
    "filtered, then rounded": lambda rng, n: (3 * filtered(rng.normal(size=n), 15)).round(),
    "random walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "slow to forget": lambda rng, n: lfilter([1], [1, -0.99], rng.normal(size=n + 500))[500:],
    "growing": lambda rng, n: rng.normal(size=n) * np.linspace(1, 8, n),
    "on bleed": lambda rng, n: rng.normal(size=n) + np.linspace(0, 10, n) ** 2,
    "mains hum": lambda rng, n: rng.normal(size=n) + 2 * np.sin(np.arange(n) / 3),
    "then held": lambda rng, n: np.append(rng.normal(size=n // 4), np.zeros(n - n // 4)),
}


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize("count", [2_000, 20_000])
def test_pure_noise_gives_no_peaks(kind, count):
    for seed in range(5):
        assert integrate(np.arange(count), NOISES[kind](np.random.default_rng(seed), count)) == []


@pytest.mark.parametrize("count", [50, 200])
def test_short_white_noise_gives_no_peaks(count):
    for seed in range(20):
        assert integrate(np.arange(count), np.random.default_rng(seed).normal(size=count)) == []


@pytest.mark.parametrize(
    "kind", ["filtered", "filtered, then rounded", "growing", "random walk", "slow to forget"]
)
@pytest.mark.parametrize("count", [50, 100, 200])
def test_short_stretches_of_slow_or_growing_noise_seldom_give_a_peak(kind, count):
    """A few swells of noise can take the very shape of a peak, so here "never" cannot be had."""
    traces = (NOISES[kind](np.random.default_rng(seed), count) for seed in range(50))
    assert sum(bool(integrate(np.arange(count), trace)) for trace in traces) <= 3


@pytest.mark.parametrize("drift", [0, 2])
def test_peaks_from_end_to_end_of_a_short_trace_are_not_noise(drift):
    times = np.arange(200.0)
    centres = range(15, 190, 13)
    sizes = np.random.default_rng(0).uniform(200, 900, len(centres))
    values = sum(peak(*shape, 2.5, times=times) for shape in zip(centres, sizes, strict=True))
    peaks = integrate(times, values + drift * times + noise(times=times))
    assert [found.apex_s for found in peaks] == approx(centres, abs=1)


def test_a_crowd_of_faint_peaks_on_a_bleed_is_not_noise():
    centres = range(100, 520, 14)
    values = sum(peak(centre, 10) for centre in centres) + 20 * (TIMES / 600) ** 2 + noise(0.1)
    assert [found.apex_s for found in integrate(TIMES, values)] == approx(centres, abs=1)


def test_narrow_peaks_are_not_taken_for_a_noisier_stretch():
    times = np.arange(0, 600, 0.2)
    centres = range(200, 400, 12)
    values = sum(peak(centre, 1, 0.3, times=times) for centre in centres) + filtered(noise(0.02, times), 9)
    assert [found.apex_s for found in integrate(times, values)] == approx(centres, abs=0.3)


def test_the_noise_level_ignores_drift_and_a_crowd_of_peaks():
    crowd = sum(peak(centre, sigma_s=0.5) for centre in range(60, 600, 4))
    assert noise_level(noise(0.01)) == approx(0.01, rel=0.1)
    assert noise_level(noise(0.01) + crowd + 3 * TIMES) == approx(0.01, rel=0.2)


def test_the_noise_level_sees_through_a_detector_filter():
    assert noise_level(filtered(noise(2.0), 15) + peak(300)) == approx(2.0, rel=0.2)


def test_a_clipped_top_is_not_mistaken_for_silence():
    assert noise_level(np.minimum(peak(300, 1e6, 20) + noise(0.5), 500)) == approx(0.5, rel=0.2)


@pytest.mark.parametrize("values", [[], [1.0], [4.0] * 100])
def test_what_never_changes_has_no_noise(values):
    assert noise_level(values) == 0
