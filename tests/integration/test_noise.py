import numpy as np
import pytest
from pytest import approx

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
