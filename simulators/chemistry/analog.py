"""What an FID or PID makes of a run, in the detector's own unit."""

import math

import numpy as np

from ...model.samples import Sample, Type
from ...model.signals import Floats, Trace
from . import shapes
from .contents import Contents
from .elution import Elution
from .species import FRONT_AT

_TOP_STANDARD = 0.025  # its tallest peak, as a share of full scale: fifty times that saturates
_LOWEST_SIGNAL_TO_NOISE = 200
_NOISE_IN_RANGE = 0.015  # a baseline off by one standard deviation moves a range by this share of its RL
_BLEED_IN_RANGE, _BLEED_IN_CORRECTED_RANGE = 0.08, 0.3  # shares of the RL


class AnalogResponse:
    """A detector set up for a method: its range suits the standards, and its noise the reporting limits."""

    def __init__(self, contents: Contents, name: str, full_scale: float, standing: float) -> None:
        species, method = contents.species, contents.method
        self._species = species
        self.times_s = np.arange(math.ceil(species.run_s * method.cycle.rate_hz) + 1) / method.cycle.rate_hz
        response = species.property("pid" if name == "pid" else "fid")
        recovered = species.purgeable if method.inlet == "purge-and-trap" else np.ones(species.count)
        heights = response * recovered / species.sigma_s * shapes.APEX
        top = Sample("top", Type.ICAL, matrix=next(iter(method.matrices)), level=len(method.standards.levels))
        gain = _TOP_STANDARD * full_scale / max(np.max(contents.amounts(top) * heights), 1e-12)
        self._area_per_amount = gain * response
        self.noise = standing / 150
        for target in method.having("target"):
            if name in (method.compounds[target].detectors or method.detectors[:1]):
                lowest = method.rl(target) * gain * heights[species.index[target]]
                self.noise = min(self.noise, lowest / _LOWEST_SIGNAL_TO_NOISE)
        self._bleed = standing * (0.1 if name == "pid" else 1.0)
        self._suit_ranges(name, gain)
        self._front = full_scale * (1.3 if method.inlet == "syringe" else 0.001 if name == "pid" else 0.01)

    def background(self, chance: np.random.Generator) -> Floats:
        """Solvent front, bleed, wander and noise, above the standing signal."""
        species, times_s = self._species, self.times_s
        at_s, sigma_s = FRONT_AT * species.first_s, species.typical_sigma_s
        tail_s = min(4 * sigma_s, 0.33 * species.first_s / 16)
        front = shapes.solvent_front(times_s, at_s, min(1.3 * sigma_s, at_s / 6), tail_s)
        wander = np.sin(2 * np.pi * (chance.random() + chance.uniform(1, 3) * times_s / species.run_s))
        return (
            self._front * chance.uniform(0.9, 1.1) * front
            + self._bleed * chance.uniform(0.96, 1.04) * shapes.bleed(times_s, species.run_s)
            + self.noise * (0.4 * wander + chance.normal(size=len(times_s)))
        )

    def peaks(self, elution: Elution) -> Floats:
        signal = np.zeros(len(self.times_s))
        areas = elution.amounts * self._area_per_amount
        for _, points, profile in shapes.profiles(self.times_s, elution.rt_s, elution.sigma_s, areas):
            signal[points] += profile
        return signal

    def _suit_ranges(self, name: str, gain: float) -> None:
        species, method = self._species, self._species.method
        for range_name, each in method.ranges.items():
            if each.detector != name:
                continue
            start_s, end_s = species.windows_s[range_name]
            rl_height = method.rl(each.part_of or range_name) * gain / max(end_s - start_s, 1e-9)
            self.noise = min(self.noise, _NOISE_IN_RANGE * rl_height)
            mean_bleed = shapes.bleed(np.linspace(start_s, end_s, 200), species.run_s).mean()
            allowed = _BLEED_IN_CORRECTED_RANGE if each.subtract_blank else _BLEED_IN_RANGE
            self._bleed = min(self._bleed, float(allowed * rl_height / mean_bleed))


def replay_scale(trace: Trace, full_scale: float) -> float:
    """1, or the largest power of ten that brings the trace within the detector's output."""
    tallest = float(np.max(np.abs(trace.values)))
    return 1.0 if tallest <= full_scale else 10.0 ** -math.ceil(math.log10(tallest / full_scale))


def replayed(trace: Trace, times_s: Floats, interval_s: float) -> Floats:
    """The trace at these times. A slower meter averages over its interval, so that no area is lost."""
    if len(trace.times_s) < 2 or interval_s <= 1.01 * np.median(np.diff(trace.times_s)):
        return np.interp(times_s, trace.times_s, trace.values)
    first_s, last_s = trace.times_s[0], trace.times_s[-1]
    steps = np.diff(trace.times_s) * (trace.values[1:] + trace.values[:-1]) / 2
    areas = np.concatenate([[0.0], np.cumsum(steps)])

    def area_until(ends_s: Floats) -> Floats:
        before, beyond = np.minimum(ends_s - first_s, 0), np.maximum(ends_s - last_s, 0)
        return np.interp(ends_s, trace.times_s, areas) + before * trace.values[0] + beyond * trace.values[-1]

    return (area_until(times_s + interval_s / 2) - area_until(times_s - interval_s / 2)) / interval_s
