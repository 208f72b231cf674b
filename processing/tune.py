"""The mass spectrometer's tune, judged on one spectrum that is taken by a fixed rule."""

import numpy as np

from ..methods.schema import Method, Tune, TuneIon
from ..model.errors import InputError
from ..model.results import Check
from ..model.signals import Floats, MsRun, Spectrum
from .integration import noise_level
from .integration.arrays import runs
from .scans import Scans, binned

# The tune compound's peak stands this many deviations above the noise, and lasts at least three scans.
LEAST_HEIGHT = 10.0
# A peak under this share of the tallest is carryover, however close it is to the method's time.
CARRYOVER = 0.1
# Ions under this share of a peak's total current are minor fragments of something else.
LEAST_SHARE = 0.005
# The peak has begun once it reaches this share of its height.
FOOT = 0.005


def check_tune(method: Method, spectrum_or_run: Spectrum | MsRun | Scans | None) -> list[Check]:
    """One check for each line of the method's table, in order of mass.

    If there is no spectrum to judge, every line fails without a value, after one that says why.
    """
    tune = method.tune
    if tune is None:
        raise InputError(f"The method {method.name} has no tune criteria")
    source = Scans.of(spectrum_or_run) if isinstance(spectrum_or_run, MsRun) else spectrum_or_run
    if isinstance(source, Scans):
        abundances = tune_spectrum(method, tune, source)
    else:
        abundances = None if source is None else binned(source)

    lines = sorted([*tune.ions, _base_line(tune)], key=lambda line: line.mz)
    if abundances is None or abundances[tune.base_peak] <= 0:
        cause = Check("tune", f"no {tune.compound} found", None, None, None, "fail", tune.clause, "ms")
        return [cause, *(_check(tune, line, None) for line in lines)]
    return [_check(tune, line, _percent(tune, line, abundances)) for line in lines]


def tune_spectrum(method: Method, tune: Tune, scans: Scans) -> Floats | None:
    """The apex scan and its two neighbours averaged, less the quietest single scan shortly before the peak.

    The scans are chosen by the peak's shape alone, never by whether they would pass.
    """
    compound = method.compounds[tune.compound]
    top = _locate(tune, scans, 60 * compound.rt_min, 60 * method.cycle.run_min / 10)
    if top is None:
        return None
    profile = scans.current(tune.base_peak, *compound.ions[1:])
    apex = top.start + int(profile[top].argmax())
    floor = float(np.median(profile))
    start = top.start
    while start > 0 and profile[start - 1] > floor + FOOT * (profile[apex] - floor):
        if profile[start - 1] > profile[start] and start < top.start:  # the tail of a neighbour
            break
        start -= 1
    if start == 0:
        return None
    # Counted from the apex where the peak is narrow enough, which meets either reading of "elution".
    first = max(min(apex - tune.background_scans, start - 1), 0)
    background = first + int(scans.total[first:start].argmin())
    return np.maximum(scans.averaged(apex - 1, apex + 1) - scans.averaged(background, background), 0)


def _locate(tune: Tune, scans: Scans, expected_s: float, reach_s: float) -> slice | None:
    """The scans of the peak's upper half: where all of the table's strong ions rise together."""
    strong = [line.mz for line in tune.ions if line.of == tune.base_peak and (line.low or 0) >= 30]
    currents = [scans.current(mass) for mass in (tune.base_peak, *strong)]
    together = np.min([current - np.median(current) for current in currents], axis=0)
    noise = noise_level(together)
    together[together < LEAST_SHARE * (scans.total - np.median(scans.total))] = 0
    least = max(LEAST_HEIGHT * noise, CARRYOVER * together.max())
    tops = []
    for first, last in zip(*(ends.tolist() for ends in runs(together > least / 10)), strict=True):
        if last - first >= 2 and together[first : last + 1].max() >= least:
            upper = np.flatnonzero(together[first : last + 1] >= together[first : last + 1].max() / 2)
            tops.append(slice(first + int(upper[0]), first + int(upper[-1]) + 1))
    on_time = [top for top in tops if abs(scans.times_s[top.start] - expected_s) <= reach_s]
    return max(on_time or tops, key=lambda top: together[top].max(), default=None)


def _base_line(tune: Tune) -> TuneIon:
    return TuneIon(mz=tune.base_peak, of=tune.base_peak, low=100, high=100)


def _percent(tune: Tune, line: TuneIon, abundances: Floats) -> float | None:
    if line.mz == line.of:
        # The table itself lets some ions outgrow the base peak; no other may.
        others = abundances.copy()
        others[[each.mz for each in tune.ions if (each.high or 0) > 100]] = 0
        return float(100 * abundances[line.mz] / others.max())
    return float(100 * abundances[line.mz] / abundances[line.of]) if abundances[line.of] > 0 else None


def _check(tune: Tune, line: TuneIon, percent: float | None) -> Check:
    verdict = "pass" if percent is not None and line.holds(percent) else "fail"
    return Check("tune", f"m/z {line.mz}", percent, line.low, line.high, verdict, tune.clause, "ms")
