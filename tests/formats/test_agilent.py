import os
import struct
from datetime import datetime

import numpy as np
import pytest

from sparge.formats import read_signal, read_signals
from sparge.formats.signals import choose_signal, pack, parse_signals
from sparge.model.errors import InputError
from sparge.model.signals import Trace
from tests.formats.builders import COUNTS, SCANS, ch_file, dx_file, ms_file, zipped

SMALL_COUNTS = [count for count in COUNTS if count < 2**31]
CH_FILES = [
    (8, SMALL_COUNTS, False),
    (30, SMALL_COUNTS, False),
    (130, SMALL_COUNTS, False),
    (81, COUNTS, False),
    (179, COUNTS, False),
    (181, COUNTS, False),
    (181, COUNTS, True),
]


@pytest.mark.parametrize(("version", "counts", "closing_word"), CH_FILES)
def test_each_version_gives_its_values_times_and_header(version, counts, closing_word):
    (trace,) = parse_signals(ch_file(version, counts, closing_word=closing_word), "run.D/FID1A.ch")
    assert trace.values.tolist() == [count / 2 for count in counts]
    assert trace.times_s == pytest.approx(-0.05 + 0.2 * np.arange(len(counts)))
    assert (trace.name, trace.unit, trace.sample_name) == ("FID1A", "pA", "MW-1")
    assert trace.injected_at == datetime.fromisoformat("2026-03-14 21:37:10")


def test_a_true_last_point_that_is_a_zero_word_is_kept():
    ramp = list(range(0, 300, 3))
    data = ch_file(181, ramp)
    assert data.endswith(b"\0\0")
    assert parse_signals(data, "a.ch")[0].values.tolist() == [count / 2 for count in ramp]


@pytest.mark.parametrize("version", [8, 81, 130, 179, 181])
@pytest.mark.parametrize("lost", [1, 8, 96, 1000, 2400])
def test_a_truncated_trace_is_refused(version, lost):
    data = ch_file(version, [index**2 % 97 for index in range(1001)])
    with pytest.raises(InputError, match=r"a\.ch: is truncated"):
        parse_signals(data[:-lost], "a.ch")


def test_a_detector_that_is_not_a_gc_may_sample_at_any_rate():
    (trace,) = parse_signals(ch_file(179, step_ms=433, kind="OL DATA FILE", signal="RID1A"), "a.ch")
    assert np.diff(trace.times_s) == pytest.approx(0.433)


def test_an_unknown_version_is_refused_by_name():
    with pytest.raises(InputError, match="version 131 is not supported"):
        parse_signals(b"\x03131" + bytes(9000), "dad1.uv")


def test_a_nan_is_refused():
    with pytest.raises(InputError, match="point 2 has no value"):
        parse_signals(ch_file(179, [1, np.nan, 3]), "a.ch")


def test_scans_come_with_ascending_masses_and_unpacked_abundances():
    (run,) = parse_signals(ms_file(), "data.ms")
    assert run.times_s.tolist() == [60, 60.5, 61]
    assert run.offsets.tolist() == [0, 2, 2, 4]
    assert list(zip(run.mz, run.abundance, strict=True)) == SCANS[0][1] + SCANS[2][1]
    assert run.injected_at == datetime.fromisoformat("2026-03-14 14:31")


def test_a_data_ms_cut_at_any_byte_is_refused():
    data = ms_file()
    for length in range(len(data)):
        with pytest.raises(InputError):
            parse_signals(data[:length], "data.ms")


@pytest.mark.parametrize("counted", [0, 2])
def test_a_data_ms_whose_header_lags_its_scans_is_refused(counted):
    data = bytearray(ms_file())
    struct.pack_into(">I", data, 0x116, counted)
    with pytest.raises(InputError, match="written"):
        parse_signals(bytes(data), "data.ms")


def test_scans_out_of_order_are_refused():
    with pytest.raises(InputError, match="time runs backwards at scan 2"):
        parse_signals(ms_file(SCANS[::-1]), "data.ms")


def test_openlab_names_come_from_the_headers_and_the_zone_from_the_manifest():
    signals = parse_signals(dx_file(), "run.dx")
    assert [signal.name for signal in signals] == ["FID1A", "FID2B"]
    assert signals[0].injected_at.isoformat() == "2026-03-14T21:37:10.500000+02:00"


@pytest.fixture
def folder(saved):
    for name in ("FID1A.ch", "TCD2B.CH"):
        saved(ch_file(179), f"run.D/{name}")
    for name in ("data.ms", "dataSim.ms"):
        saved(ms_file(), f"run.D/{name}")
    saved(b"\0\5\x16\7", "run.D/._FID1A.ch")
    return saved("not a signal", "run.D/Report.TXT").parent


@pytest.mark.parametrize(
    ("choice", "name"),
    [("fid1a", "FID1A"), ("FID", "FID1A"), ("2b", "TCD2B"), ("ms", "MS"), ("sim", "MS-SIM"), ("4", "TCD2B")],
)
def test_a_signal_is_chosen_by_name_part_kind_or_number(folder, choice, name):
    assert read_signal(folder, choice).name == name


@pytest.mark.parametrize("choice", [None, "pid", "0", "5", "d"])
def test_an_unclear_choice_lists_the_signals(folder, choice):
    with pytest.raises(InputError, match=r"--signal \(1: FID1A, 2: MS, 3: MS-SIM, 4: TCD2B\)"):
        read_signal(folder, choice)


def test_a_kind_takes_a_trace_of_no_stated_kind_but_never_one_of_another():
    def trace(name):
        return Trace(np.arange(2.0), np.ones(2), name=name)

    assert choose_signal([trace("rapid")], "fid", "a").name == "rapid"
    assert choose_signal([trace("PID"), trace("flame ionization")], "fid", "a").name == "flame ionization"
    with pytest.raises(InputError, match="no signal matching 'pid'"):
        choose_signal([trace("FID1A")], "pid", "a")


def test_signals_of_one_name_are_told_apart():
    data = zipped({name: ch_file(179, signal="FID1A") for name in ("a.ch", "b.ch")})
    assert [signal.name for signal in parse_signals(data, "a.dx")] == ["FID1A #1", "FID1A #2"]


def test_a_packed_folder_reads_the_same_and_ignores_file_times(folder):
    packed = pack(folder)
    os.utime(folder / "data.ms", (1e9, 1e9))
    assert pack(folder) == packed
    for kept, direct in zip(parse_signals(packed, "other"), read_signals(folder), strict=True):
        assert (kept.name, kept.times_s.tolist()) == (direct.name, direct.times_s.tolist())
    assert pack(folder / "data.ms") == ms_file()


def test_missing_and_empty_things_are_refused(tmp_path, saved):
    with pytest.raises(InputError, match="no such file"):
        read_signals(tmp_path / "absent.cdf")
    with pytest.raises(InputError, match=r"holds no Agilent \.ch or \.ms file"):
        read_signals(tmp_path)
    with pytest.raises(InputError, match="is empty"):
        read_signals(saved(b""))
