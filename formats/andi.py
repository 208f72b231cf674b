"""Read ANDI (AIA) chromatography and ANDI-MS files. A peak table in the file is never used."""

import re
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from ..model.errors import InputError
from ..model.signals import Floats, MsRun, Signal, Trace
from .checks import LARGEST_VALUE, first
from .dates import header_time
from .limits import MAX_MS_POINTS, MAX_TRACE_POINTS, check_count
from .netcdf import Dataset, parse_netcdf

NO_VALUE = -9999


def parse_andi(data: bytes, source: str) -> Signal:
    dataset = parse_netcdf(data, source)
    if "mass_values" in dataset.variables and "scan_index" in dataset.variables:
        return _ms_run(dataset, source)
    if "ordinate_values" in dataset.variables:
        return _trace(dataset, source)
    raise InputError(f"{source}: is netCDF but not ANDI: it has neither ordinate_values nor mass_values")


def _trace(dataset: Dataset, source: str) -> Trace:
    values = _numbers(dataset, "ordinate_values", source)
    in_minutes = "min" in _text(dataset, "retention_unit", "retention_units").lower()
    return Trace(
        times_s=_time_axis(dataset, len(values), source) * (60 if in_minutes else 1),
        values=values,
        unit=_text(dataset, "detector_unit", "detector_units"),
        name=_text(dataset, "detector_name") or "signal",
        sample_name=_text(dataset, "sample_name", "sample_id"),
        injected_at=_stamp(_text(dataset, "injection_date_time_stamp")),
    )


def _time_axis(dataset: Dataset, points: int, source: str) -> Floats:
    """The sampling flags and the run length are too often wrong to be consulted."""
    if _scalar(dataset, "raw_data_retention") is not None:
        times = _numbers(dataset, "raw_data_retention", source)
        if len(times) != points:
            raise InputError(f"{source}: has {len(times):,} times for {points:,} points")
        return times
    interval = _scalar(dataset, "actual_sampling_interval")
    if not interval:
        raise InputError(f"{source}: has no time axis: no actual_sampling_interval or raw_data_retention")
    return (_scalar(dataset, "actual_delay_time") or 0.0) + np.arange(points, dtype=float) * interval


def _ms_run(dataset: Dataset, source: str) -> MsRun:
    times_s = _numbers(dataset, "scan_acquisition_time", source)
    mz = _numbers(dataset, "mass_values", source, MAX_MS_POINTS)
    abundance = _numbers(dataset, "intensity_values", source, MAX_MS_POINTS)
    starts, counts = _scan_table(dataset, len(times_s), min(len(mz), len(abundance)), source)
    offsets = np.concatenate([[0], np.cumsum(counts)])
    points = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], counts)
    scans = np.repeat(np.arange(len(counts)), counts)
    if np.any((np.diff(mz[points]) < 0) & (np.diff(scans) == 0)):
        points = points[np.lexsort((mz[points], scans))]
    return MsRun(
        times_s=times_s,
        offsets=offsets,
        mz=mz[points],
        abundance=abundance[points],
        name="MS",
        sample_name=_text(dataset, "sample_name", "experiment_title"),
        injected_at=_stamp(_text(dataset, "experiment_date_time_stamp")),
    )


def _scan_table(
    dataset: Dataset, scans: int, points: int, source: str
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each scan starts in the point arrays, and its length. The arrays may hold unused points."""
    starts = _numbers(dataset, "scan_index", source)
    counts = _numbers(dataset, "point_count", source)
    if not len(starts) == len(counts) == scans:
        raise InputError(f"{source}: scan_index, point_count and scan_acquisition_time differ in length")
    starts = np.where(counts == 0, 0, starts)  # an empty scan's index may be anything
    if (scan := first(~((starts >= 0) & (counts >= 0) & (starts + counts <= points)))) is not None:
        raise InputError(
            f"{source}: is truncated or half-written: scan {scan + 1} lies outside its {points:,} points"
        )
    if counts.sum() > points:
        raise InputError(f"{source}: is damaged: its scans overlap")
    return starts.astype(np.int64), counts.astype(np.int64)


def _numbers(dataset: Dataset, name: str, source: str, limit: int = MAX_TRACE_POINTS) -> Floats:
    variable = dataset.variables.get(name)
    if variable is None or variable.values.dtype.kind == "S":
        raise InputError(f"{source}: has no numeric variable {name}")
    check_count(len(variable.values), limit, "points", source)
    try:
        scale = float(variable.attributes.get("scale_factor", 1))
        offset = float(variable.attributes.get("add_offset", 0))
    except ValueError:
        raise InputError(f"{source}: the scale_factor or add_offset of {name} is not a number") from None
    numbers = variable.values.astype(float) * (scale or 1) + offset
    if variable.values.dtype.kind == "i":  # the fill of unwritten integers
        numbers[variable.values == np.iinfo(variable.values.dtype).min + 1] = np.nan
    return numbers


def _scalar(dataset: Dataset, name: str) -> float | None:
    """A variable's first number, or None where the file says that it has no value."""
    variable = dataset.variables.get(name)
    if variable is None or not len(variable.values) or variable.values.dtype.kind == "S":
        return None
    value = float(str(variable.values[0]))  # float32 0.2 stays 0.2, or the axis would drift
    return value if abs(value) < LARGEST_VALUE and value != NO_VALUE else None


def _text(dataset: Dataset, *names: str) -> str:
    return next((str(text) for name in names if (text := dataset.attributes.get(name))), "")


def _stamp(text: str) -> datetime | None:
    match = re.match(r"(\d{4})\D?(\d\d)\D?(\d\d)\D?(\d\d):?(\d\d):?(\d\d)\s*([+-]\d{1,2}:?\d\d)?", text)
    return header_time("{}-{}-{} {}:{}:{}{}".format(*match.groups(""))) if match else None
