"""Write ANDI chromatography and ANDI-MS files, laid out as Agilent ChemStation lays out its own."""

import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from ..model.signals import Floats, MsRun, Peak, Signal, Trace
from .andi import NO_VALUE
from .atomic import replacing
from .checks import check_signal

_FLOAT_FILL = 9.969209968386869e36
_STRING_LENGTHS = (2, 4, 8, 16, 32, 64, 128, 255)
_INTENSITY_UNITS = "Arbitrary Intensity Units"
_INSTRUMENT_FIELDS = "name id mfr model serial_no sw_version fw_version os_version app_version comments"
_UNKNOWN_OF_SCAN = "a_d_sampling_rate scan_duration inter_scan_time resolution time_range_min time_range_max"
_PEAK_VARIABLES = {
    "peak_retention_time": "apex_s",
    "peak_start_time": "start_s",
    "peak_end_time": "end_s",
    "peak_width": "width_s",
    "peak_area": "area",
    "peak_height": "height",
    "baseline_start_time": "start_s",
    "baseline_start_value": "baseline_start",
    "baseline_stop_time": "end_s",
    "baseline_stop_value": "baseline_end",
}
_MS_ATTRIBUTES = {
    "dataset_completeness": "C1+C2",
    "ms_template_revision": "1.0.1",
    "netcdf_revision": "2.3.2",
    "experiment_type": "Centroided Mass Spectrum",
    "number_of_times_processed": np.int32(1),
    "number_of_times_calibrated": np.int32(0),
    "sample_state": "Other State",
    "test_separation_type": "Gas-Liquid Chromatography",
    "test_ms_inlet": "Capillary Direct",
    "test_ionization_mode": "Electron Impact",
    "test_ionization_polarity": "Positive Polarity",
    "test_detector_type": "Electron Multiplier",
    "test_resolution_type": "Constant Resolution",
    "test_scan_function": "Mass Scan",
    "test_scan_direction": "Up",
    "test_scan_law": "Linear",
    "raw_data_mass_format": "Float",
    "raw_data_time_format": "Short",
    "raw_data_intensity_format": "Float",
}


def write_andi(
    path: str | PathLike[str],
    signal: Signal,
    *,
    peaks: Sequence[Peak] = (),
    peak_names: Sequence[str] = (),
    comment: str = "",
) -> None:
    """Write a trace with its peak table, or a GC/MS run. ANDI-MS has no place for peaks."""
    from scipy.io import netcdf_file

    if peak_names and len(peak_names) != len(peaks):
        raise ValueError(f"{len(peak_names)} names were given for {len(peaks)} peaks")
    check_signal(signal, str(path))
    with replacing(Path(path)) as draft, netcdf_file(draft, "w", version=1) as netcdf:
        file = _File(netcdf)
        if isinstance(signal, MsRun):
            _write_ms(file, signal, comment)
        else:
            _write_trace(file, signal, bool(peaks), comment)
            if peaks:  # a dimension of length 0 would mean "unlimited"
                _write_peaks(file, peaks, peak_names or [""] * len(peaks))
        file.describe(languages="English", dataset_origin=f"Sparge {__version__}")
        file.dimensions(error_number=1)
        file.strings("error_log", "error_number", 64, [""])


class _File:
    def __init__(self, netcdf: Any) -> None:
        self._netcdf = netcdf
        self.dimensions(**{f"_{length}_byte_string": length for length in _STRING_LENGTHS})

    def describe(self, **attributes: object) -> None:
        _set_attributes(self._netcdf, attributes)

    def dimensions(self, **lengths: int) -> None:
        for name, length in lengths.items():
            self._netcdf.createDimension(name, length)

    def numbers(self, name: str, kind: str, dimension: str, values: ArrayLike, **attributes: object) -> None:
        variable = self._netcdf.createVariable(name, kind, (dimension,) if dimension else ())
        variable.data[...] = values
        _set_attributes(variable, attributes)

    def scalar(self, name: str, value: float) -> None:
        self.numbers(name, "f", "", value)

    def strings(self, name: str, dimension: str, length: int, texts: Sequence[str]) -> None:
        variable = self._netcdf.createVariable(name, "c", (dimension, f"_{length}_byte_string"))
        padded = np.array([_ascii(text)[: length - 1] for text in texts], dtype=f"S{length}")
        variable.data[...] = padded.view("S1").reshape(-1, length)


def _write_trace(file: _File, trace: Trace, has_peaks: bool, comment: str) -> None:
    file.describe(
        dataset_completeness="C1+C2" if has_peaks else "C1",
        aia_template_revision="1.0",
        netcdf_revision="2.3",
        dataset_date_time_stamp=_stamp(datetime.now(UTC)),
        injection_date_time_stamp=_stamp(trace.injected_at),
        sample_name=trace.sample_name,
        sample_id_comments=comment,
        separation_experiment_type="gas liquid chromatography",
        detector_name=trace.name,
        detector_unit=trace.unit,
        retention_unit="seconds",
    )
    times_s, interval_s = trace.times_s, _even_interval(trace.times_s)
    file.dimensions(point_number=len(times_s))
    file.scalar("detector_maximum_value", trace.values.max())
    file.scalar("detector_minimum_value", trace.values.min())
    file.scalar("actual_run_time_length", times_s[-1] - times_s[0])
    file.scalar("actual_delay_time", times_s[0])
    if interval_s:
        file.scalar("actual_sampling_interval", interval_s)
    else:
        file.numbers("raw_data_retention", "f", "point_number", times_s)
    flag = "Y" if interval_s else "N"
    file.numbers("ordinate_values", "f", "point_number", trace.values, uniform_sampling_flag=flag)


def _even_interval(times_s: Floats) -> float | None:
    even, interval = np.linspace(times_s[0], times_s[-1], len(times_s), retstep=True)
    return float(interval) if np.abs(times_s - even).max() < interval * 1e-5 else None


def _write_peaks(file: _File, peaks: Sequence[Peak], names: Sequence[str]) -> None:
    file.dimensions(peak_number=len(peaks))
    for variable, field in _PEAK_VARIABLES.items():
        file.numbers(variable, "f", "peak_number", [getattr(peak, field) for peak in peaks])
    file.numbers(
        "manually_reintegrated_peaks", "h", "peak_number", ["manual" in peak.flags for peak in peaks]
    )
    file.strings("peak_name", "peak_number", 32, names)


def _write_ms(file: _File, run: MsRun, comment: str) -> None:
    file.describe(
        **_MS_ATTRIBUTES,
        netcdf_file_date_time_stamp=_stamp(datetime.now(UTC)),
        experiment_date_time_stamp=_stamp(run.injected_at),
        experiment_title=run.sample_name,
        administrative_comments=comment,
    )
    scans = len(run.times_s)
    file.dimensions(scan_number=scans, point_number=len(run.mz), instrument_number=1, range=2)
    file.numbers("scan_acquisition_time", "d", "scan_number", run.times_s)
    file.numbers("actual_scan_number", "i", "scan_number", np.arange(scans))
    file.numbers("scan_index", "i", "scan_number", run.offsets[:-1])
    file.numbers("point_count", "i", "scan_number", np.diff(run.offsets))
    file.numbers("flag_count", "i", "scan_number", 0)
    file.numbers(
        "total_intensity", "d", "scan_number", run.total_ion_current().values, units=_INTENSITY_UNITS
    )
    file.numbers("mass_range_min", "d", "scan_number", run.mz.min())
    file.numbers("mass_range_max", "d", "scan_number", run.mz.max())
    file.numbers("a_d_coaddition_factor", "h", "scan_number", NO_VALUE)
    for name in _UNKNOWN_OF_SCAN.split():
        file.numbers(name, "d", "scan_number", NO_VALUE)
    unscaled = {"scale_factor": np.float64(1), "add_offset": np.float64(0)}
    file.numbers("mass_values", "f", "point_number", run.mz, units="M/Z", **unscaled)
    file.numbers("intensity_values", "f", "point_number", run.abundance, units=_INTENSITY_UNITS, **unscaled)
    file.numbers("time_values", "f", "point_number", _FLOAT_FILL)
    for name in _INSTRUMENT_FIELDS.split():
        file.strings(f"instrument_{name}", "instrument_number", 32, [""])


def _set_attributes(target: Any, attributes: dict[str, object]) -> None:
    for name, value in attributes.items():
        setattr(target, name, _ascii(value) + b"\0" if isinstance(value, str) else value)


def _ascii(text: str) -> bytes:
    letters = unicodedata.normalize("NFKD", text).replace("μ", "u").replace("\0", " ")
    return "".join(c for c in letters if not unicodedata.combining(c)).encode("ascii", errors="replace")


def _stamp(moment: datetime | None) -> str:
    """The format has no way to leave the zone open, so a naive time is given the PC's."""
    if moment is None:
        return ""
    return (moment if moment.tzinfo else moment.astimezone()).strftime("%Y%m%d%H%M%S%z")
