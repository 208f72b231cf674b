"""Chromatograms whose true areas are known."""

import numpy as np
from scipy.special import log_ndtr

TIMES = np.arange(0, 600, 0.1)


def peak(centre_s, area=500.0, sigma_s=2.0, tail_s=0.0, times=TIMES):
    """A Gaussian, exponentially modified when it has a tail."""
    z = (times - centre_s) / sigma_s
    if tail_s < 0.01 * sigma_s:
        return area / (sigma_s * np.sqrt(2 * np.pi)) * np.exp(-(z**2) / 2)
    ratio = sigma_s / tail_s
    return area / tail_s * np.exp(ratio**2 / 2 - ratio * z + log_ndtr(z - ratio))


def noise(deviation=0.05, times=TIMES, seed=1):
    return np.random.default_rng(seed).normal(0, deviation, len(times))


def filtered(values, points):
    kernel = np.hanning(points)
    return np.convolve(values, kernel / np.linalg.norm(kernel), "same")


def areas(peaks):
    return [found.area for found in peaks]


def nearest(peaks, apex_s):
    return min(peaks, key=lambda found: abs(found.apex_s - apex_s))
