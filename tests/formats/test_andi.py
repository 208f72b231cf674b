from dataclasses import replace
from datetime import datetime

import netCDF4
import numpy as np
import pytest

from sparge.formats import read_signal, write_andi
from sparge.formats.signals import parse_signals
from sparge.model.errors import InputError
from sparge.model.signals import Peak, Trace
from tests.formats.builders import andi_ms, andi_trace, netcdf_file

INJECTED = datetime.fromisoformat("2026-03-14T21:37:10-05:00")
TRACE = Trace(0.1 + np.arange(5000) * 0.05, np.arange(5000.0) % 70, "µV", "FID", "Müller 1", INJECTED)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.cdf"


@pytest.mark.parametrize(
    ("attributes", "changes", "times_s"),
    [
        ({}, {}, [-0.5, -0.3, -0.1]),
        ({"retention_unit": "Time-Sec"}, {"actual_run_time_length": 99.0}, [-0.5, -0.3, -0.1]),
        ({"retention_units": "Minutes"}, {}, [-30, -18, -6]),
        ({}, {"actual_delay_time": -9999.0}, [0, 0.2, 0.4]),
        ({}, {"actual_delay_time": 9.96921e36}, [0, 0.2, 0.4]),
        ({}, {"actual_delay_time": None}, [0, 0.2, 0.4]),
        ({}, {"raw_data_retention": [3.0, 4, 6], "actual_sampling_interval": None}, [3, 4, 6]),
        ({}, {"raw_data_retention": [9.96921e36] * 3}, [-0.5, -0.3, -0.1]),
    ],
)
def test_the_time_axis_under_each_writers_habits(path, attributes, changes, times_s):
    assert read_signal(andi_trace(path, attributes, **changes)).times_s == pytest.approx(times_s, abs=1e-12)


@pytest.mark.parametrize(
    ("stamp", "expected"),
    [
        ("19870701091000-0800", "1987-07-01T09:10:00-08:00"),
        ("19870214181400-700", "1987-02-14T18:14:00-07:00"),
        ("20260314213710", "2026-03-14T21:37:10"),
        ("1900,01,01,00:00:00+0000", None),
        ("39910409093300+0000", None),
        ("20261399000000+9999", None),
    ],
)
def test_a_bad_time_stamp_does_not_stop_a_read(path, stamp, expected):
    injected_at = read_signal(andi_trace(path, {"injection_date_time_stamp": stamp})).injected_at
    assert (injected_at and injected_at.isoformat()) == expected


@pytest.mark.parametrize(
    ("build", "changes", "cause"),
    [
        (andi_trace, {"ordinate_values": [1.0, np.nan, 2]}, "point 2 has no value"),
        (andi_trace, {"ordinate_values": [1.0, 2, 9.96921e36]}, "point 3 has no value"),
        (andi_trace, {"ordinate_values": None}, "not ANDI"),
        (andi_trace, {"actual_sampling_interval": -9999.0}, "no time axis"),
        (andi_trace, {"raw_data_retention": [1.0, 3, 2]}, "time runs backwards at point 3"),
        (andi_trace, {"raw_data_retention": [1.0, 3]}, "2 times for 3 points"),
        (andi_ms, {"point_count": [2, 0, 3]}, "half-written: scan 3"),
        (andi_ms, {"point_count": [2, 0, -2147483647]}, "half-written: scan 3"),
        (andi_ms, {"point_count": [4, 0, 2]}, "overlap"),
        (andi_ms, {"point_count": [0, 0, 0]}, "no spectra"),
        (andi_ms, {"mass_values": [50.0, 95, 0, 0]}, "scan 3 has no valid ion"),
        (andi_ms, {"intensity_values": [1.0, 1, 1, 9.96921e36]}, "scan 3 has no valid ion"),
        (andi_ms, {"scan_acquisition_time": [1.0, 2, 9.96921e36]}, "scan 3 has no valid time"),
    ],
)
def test_faults_are_refused_by_name(path, build, changes, cause):
    with pytest.raises(InputError, match=rf"run\.cdf: .*{cause}"):
        read_signal(build(path, **changes))


def test_64_bit_offsets_are_read_and_hdf5_is_refused(path):
    variables = {"actual_sampling_interval": 1.0, "ordinate_values": np.int16([1, 5, 2])}
    netcdf_file(path, variables, unlimited=["ordinate_values"], kind="NETCDF3_64BIT_OFFSET")
    assert read_signal(path).values.tolist() == [1, 5, 2]
    with pytest.raises(InputError, match="variant of netCDF"):
        read_signal(netcdf_file(path, variables, kind="NETCDF4"))


def test_scans_are_scaled_once_sorted_and_cut_from_longer_arrays(path):
    andi_ms(
        path,
        {"mass_values": {"scale_factor": 0.001}, "intensity_values": {"scale_factor": 10, "add_offset": 1}},
        scan_index=[0, -1, 3],
        mass_values=[95000, 50000, 0, 75000, 174000, 7],
        intensity_values=[1, 2, -5, 3, 4, -5],
    )
    run = read_signal(path)
    assert run.mz.tolist() == [50, 95, 75, 174]
    assert run.abundance.tolist() == [21, 11, 31, 41]
    assert run.total_ion_current().values.tolist() == [32, 0, 72]


@pytest.mark.parametrize("build", [andi_trace, andi_ms])
def test_a_file_cut_at_any_byte_is_refused(path, build):
    data = build(path).read_bytes()
    for length in range(4, len(data.rstrip(b"\0"))):  # the library pads small files
        with pytest.raises(InputError, match="truncated"):
            parse_signals(data[:length], "run.cdf")


def test_a_written_trace_opens_in_netcdf4_with_its_peaks(path):
    peaks = [Peak(10, 9, 12, 50, 75, 1, 2, 1.5), Peak(20, 19, 22, 5, 7, 2, 2, flags=("manual",))]
    write_andi(path, TRACE, peaks=peaks, peak_names=["Benzene", "x" * 40], comment="batch 1")
    assert path.read_bytes().startswith(b"CDF\x01")
    with netCDF4.Dataset(path) as file:
        assert (file.dataset_completeness, file.detector_unit, file.sample_name) == (
            "C1+C2",
            "uV",
            "Muller 1",
        )
        assert file.injection_date_time_stamp == "20260314213710-0500"
        assert file["ordinate_values"][:].tolist() == TRACE.values.tolist()
        assert file["ordinate_values"].uniform_sampling_flag == "Y"
        assert float(file["actual_sampling_interval"][...]) == pytest.approx(0.05)
        assert file["peak_area"][:].tolist() == [75, 7]
        assert file["baseline_stop_time"][:].tolist() == [12, 22]
        assert file["manually_reintegrated_peaks"][:].tolist() == [0, 1]
        assert netCDF4.chartostring(file["peak_name"][:]).tolist() == ["Benzene", "x" * 31]
    again = read_signal(path)
    assert again.times_s == pytest.approx(TRACE.times_s, abs=1e-9)
    assert (again.name, again.injected_at) == ("FID", INJECTED)


def test_an_uneven_axis_is_written_point_by_point(path):
    write_andi(path, Trace(np.array([0, 1, 2.5]), np.array([1.0, 2, 3])))
    with netCDF4.Dataset(path) as file:
        assert file["raw_data_retention"][:].tolist() == [0, 1, 2.5]
        assert file.dataset_completeness == "C1"
        assert "peak_number" not in file.dimensions
    again = read_signal(path)
    assert (again.times_s.tolist(), again.injected_at) == ([0, 1, 2.5], None)


def test_a_written_run_opens_in_netcdf4(path, tmp_path):
    run = replace(read_signal(andi_ms(tmp_path / "source.cdf")), sample_name="MW-1", injected_at=INJECTED)
    write_andi(path, run)
    with netCDF4.Dataset(path) as file:
        assert file["scan_index"][:].tolist() == [0, 2, 2]
        assert file["point_count"][:].tolist() == [2, 0, 2]
        assert file["mass_values"][:].tolist() == [50, 95, 75, 174]
        assert file["total_intensity"][:].tolist() == [810, 0, 640]
    again = read_signal(path)
    assert (again.abundance.tolist(), again.sample_name) == ([10, 800, 40, 600], "MW-1")
    assert again.injected_at == INJECTED
