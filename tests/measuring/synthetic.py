"""Chromatograms with known areas, built from Gaussians."""

import zlib
from datetime import UTC, datetime

import numpy as np

from sparge.methods import load_method
from sparge.model.results import Context, Run
from sparge.model.samples import Sample, Type
from sparge.model.signals import MsRun, Trace
from sparge.processing.measuring import measure_run

VPH, APH, CLP = load_method("massdep-vph"), load_method("massdep-aph"), load_method("epa-clp-voa")
BC, GRO, DRO = load_method("bc-vh"), load_method("epa-8015c-gro"), load_method("epa-8015c-dro")
CCV = Sample("ccv", Type.CCV)
FIELD = Sample("well")
BLANK = Sample("blank", Type.LMB)
AIR = Sample("room", matrix="air")
AREA = 10.0  # of one unit of concentration, on an analog detector
COUNTS = 2000.0  # likewise, of a quantitation ion
BFB = {50: 20, 75: 50, 95: 100, 96: 7, 173: 0.5, 174: 80, 175: 5.6, 176: 78, 177: 5.2}


def gaussian(times_s, apex_s, area, sigma_s):
    return area * np.exp(-0.5 * ((times_s - apex_s) / sigma_s) ** 2) / (sigma_s * np.sqrt(2 * np.pi))


def times_of(method):
    return np.arange(0, 60 * method.cycle.run_min, 1 / method.cycle.rate_hz)


def trace(method, peaks, *, background=None, noise=0.02, sigma_s=2.0, seed=0):
    """`peaks` are (minutes, area); `background` is a function of minutes."""
    times_s = times_of(method)
    values = 12 + np.random.default_rng(seed).normal(0, noise, len(times_s))
    for rt_min, area in peaks:
        values += gaussian(times_s, 60 * rt_min, area, sigma_s / method.speed_up)
    if background:
        values += background(times_s / 60)
    return Trace(times_s, values)


def analog(method, sample, *, amounts=None, extra=(), move=lambda rt_min: rt_min, lag_min=0.0, **options):
    """The vial's contents, with `amounts` laid over them. The FID sees all, and `lag_min` later."""
    contents = {**method.contents(sample), **(amounts or {})}
    signals = {}
    for detector in method.detectors:
        lag = lag_min if detector == "fid" else 0.0
        peaks = [
            (move(compound.rt_min) + lag, AREA * contents[name])
            for name, compound in method.compounds.items()
            if name in contents and (detector == "fid" or detector in compound.detectors)
        ]
        signals[detector] = trace(method, [*peaks, *extra], **options)
    return signals


def spectrum_of(method, name):
    """The listed ions at falling strengths, and one more of the compound's own."""
    compound = method.compounds[name]
    if compound.role == "tune":
        return BFB
    if compound.ions[:2] in ((91, 106), (106, 91)):
        return {91: 100, 106: 35 if name == "Ethylbenzene" else 50, 105: 20}
    spectrum = dict(zip(compound.ions, (100, 50, 30, 25, 20, 15), strict=False))
    if name == "p-Isopropyltoluene":
        spectrum[105] = 5
    return spectrum | {200 + zlib.crc32(name.encode()) % 50: 40}


def ms_run(method, peaks, *, sigma_s=1.2, seed=0, ceiling=np.inf):
    """`peaks` are (minutes, area of an ion at 100, spectrum). Background ions come with noise."""
    times_s = times_of(method)
    currents = np.zeros((len(times_s), 300))
    for rt_min, area, spectrum in peaks:
        shape = gaussian(times_s, 60 * rt_min, area, sigma_s)
        for mass, pct in spectrum.items():
            currents[:, mass] += shape * pct / 100
    currents[:, [40, 44, 281]] += 300
    currents += np.random.default_rng(seed).normal(0, 1, currents.shape) * np.sqrt(currents) / 3
    currents = currents.clip(max=ceiling)
    scans, masses = np.nonzero(currents > 5)
    offsets = scans.searchsorted(np.arange(len(times_s) + 1))
    return MsRun(times_s, offsets, masses + 0.1, currents[scans, masses])


def gcms(method, sample, *, amounts=None, extra=(), move=lambda rt_min: rt_min, **options):
    contents = {**method.contents(sample), **(amounts or {})}
    peaks = [
        (move(method.compounds[name].rt_min), COUNTS * amount, spectrum_of(method, name))
        for name, amount in contents.items()
    ]
    return {"ms": ms_run(method, [*peaks, *extra], **options)}


def as_run(method, sample, signals, context=None):
    measurement = measure_run(method, sample, signals, context or Context())
    return Run(1, sample, datetime(2024, 1, 1, tzinfo=UTC), measurement)


def by_name(measurement, detector=None):
    return {each.analyte: each for each in measurement.responses if detector in (None, each.detector)}
