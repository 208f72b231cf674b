"""What every signal must satisfy, whichever reader produced it."""

import numpy as np
from numpy.typing import NDArray

from ..model.errors import InputError
from ..model.signals import Floats, MsRun, Signal
from .limits import MAX_TRACE_POINTS, check_count

# netCDF fills unwritten space with 9.97e36, and no detector reports anything near it.
LARGEST_VALUE = 1e30
LONGEST_RUN_S = 1e8
HEAVIEST_ION = 1e6


def check_signal(signal: Signal, source: str) -> None:
    if isinstance(signal, MsRun):
        _check_times(signal.times_s, "scan", source)
        _check_ions(signal, source)
        return
    check_count(len(signal.values), MAX_TRACE_POINTS, "points", source)
    if len(signal.values) < 2:
        raise InputError(f"{source}: holds no signal: a trace needs at least two points")
    _check_times(signal.times_s, "point", source)
    if (point := first(~(np.abs(signal.values) < LARGEST_VALUE))) is not None:
        raise InputError(f"{source}: point {point + 1} has no value ({signal.values[point]:g})")


def first(wrong: NDArray[np.bool_]) -> int | None:
    return int(wrong.argmax()) if wrong.any() else None


def _check_times(times_s: Floats, item: str, source: str) -> None:
    if (index := first(~(np.abs(times_s) < LONGEST_RUN_S))) is not None:
        raise InputError(f"{source}: {item} {index + 1} has no valid time ({times_s[index]:g} s)")
    if (index := first(np.diff(times_s) <= 0)) is not None:
        before, after = times_s[index : index + 2]
        fault = "runs backwards" if after < before else "stands still"
        raise InputError(f"{source}: time {fault} at {item} {index + 2}: {after:g} s follows {before:g} s")


def _check_ions(run: MsRun, source: str) -> None:
    if not len(run.mz):
        raise InputError(f"{source}: holds no spectra; the file may still be being written")
    valid = (run.mz > 0) & (run.mz < HEAVIEST_ION) & (np.abs(run.abundance) < LARGEST_VALUE)
    if (point := first(~valid)) is not None:
        scan = np.searchsorted(run.offsets, point, side="right")
        raise InputError(
            f"{source}: scan {scan} has no valid ion (m/z {run.mz[point]:g}, "
            f"abundance {run.abundance[point]:g}); the file is damaged or half-written"
        )
