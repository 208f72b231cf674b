import numpy as np
import openpyxl
import pytest

from sparge.formats import read_signal
from sparge.formats.limits import MAX_TEXT_LINES
from sparge.formats.signals import parse_signals
from sparge.model.errors import InputError
from tests.formats.builders import CHROMELEON, EZCHROM, MASSHUNTER, PEAKSIMPLE, SHIMADZU


def parse(text, encoding="utf-8", **options):
    return parse_signals(text.encode(encoding), "run.txt", **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "names", "step_s", "unit", "injected_at"),
    [
        (SHIMADZU, ["Ch1"], 0.6, "mV", "2026-08-02 17:08:21"),
        (SHIMADZU.replace("\t", ","), ["Ch1"], 0.6, "mV", "2026-08-02 17:08:21"),
        (SHIMADZU.replace("0.0", "0,0"), ["Ch1"], 0.6, "mV", "2026-08-02 17:08:21"),
        (CHROMELEON, ["FID"], 0.6, "mV", "2026-08-02 17:08:21"),
        (CHROMELEON.replace(".0", ",0"), ["FID"], 0.6, "mV", "2026-08-02 17:08:21"),
        (EZCHROM, ["Channel 1", "Channel 2"], 0.5, "mVolts", "2026-08-22 17:08:21"),
        (EZCHROM.replace("\t", ","), ["Channel 1", "Channel 2"], 0.5, "mVolts", "2026-08-22 17:08:21"),
        (EZCHROM.replace("\t", " "), ["Channel 1", "Channel 2"], 0.5, "mVolts", "2026-08-22 17:08:21"),
        (EZCHROM.replace(".0", ",0"), ["Channel 1", "Channel 2"], 0.5, "mVolts", "2026-08-22 17:08:21"),
        (PEAKSIMPLE, ["PID"], 0.2, "", "2026-08-22 17:08:21"),
    ],
    ids=lambda value: value[:8] if isinstance(value, str) else "",
)
def test_vendor_exports(text, names, step_s, unit, injected_at, encoding):
    traces = parse(text.replace("\n", "\r\n"), encoding)
    assert [trace.name for trace in traces] == names
    assert traces[0].times_s == pytest.approx([0, step_s, 2 * step_s])
    assert traces[0].values == pytest.approx([1, 5, 2])
    assert (traces[0].unit, traces[0].sample_name, str(traces[0].injected_at)) == (unit, "MW-1", injected_at)


def test_each_ezchrom_channel_has_its_own_rate_multiplier_and_unit():
    trace = parse(EZCHROM)[1]
    assert (trace.times_s.tolist(), trace.values.tolist(), trace.unit) == ([0, 0.25], [-2, 3], "Volts")


def test_masshunter_may_hold_several_traces():
    fid, tic = parse(MASSHUNTER)
    assert (fid.name, fid.sample_name, fid.values.tolist()) == ("FID1B", "MW 1", [1, 5, 2])
    assert (tic.unit, tic.times_s.tolist()) == ("Counts", [30, 36])


def test_an_ambiguous_injection_date_is_left_out_until_the_order_is_given():
    text = EZCHROM.replace("8/22/", "8/2/")
    assert parse(text)[0].injected_at is None
    assert parse(text, date_order="dmy")[0].injected_at.month == 2


@pytest.mark.parametrize(
    ("text", "last_line"),
    [(SHIMADZU, "0.02000"), (CHROMELEON, "0.020000"), (EZCHROM, "\n6\n"), (PEAKSIMPLE, "2,1")],
    ids=["shimadzu", "chromeleon", "ezchrom", "peaksimple"],
)
def test_an_export_short_of_its_declared_points_is_refused(text, last_line):
    with pytest.raises(InputError, match="is truncated"):
        parse(text[: text.index(last_line)])


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n0.5,1234.5\n1,2",
        "0;1\n0,5;1234,5\n1;2\n",
        "0,0;1\n0,5;1.234,5\n1,0;2\n",
        "  0,0   1\n  0,5   1234,5\n  1,0   2\n",
        '"0","1"\n"0.5","1,234.5"\n"1","2"\n',
        "sep=;\nZeit;Signal\n0;1;\n\n0,5;1234,5;\n1;2;\n;;\n",
        'Run 12, 5" column\n\ntime,signal\r0,1\r5E-1,1.2345e3\r1,2\r',
        "Time (s),FID\n0,1\n30,1234.5\n60,2\n",
        "time_sec\tFID\n0\t1\n30\t1234.5\n60\t2\n",
        "TimeSeconds,FID\n0,1\n30,1234.5\n60,2\n",
        "seconds,FID\n0,1\n30,1234.5\n60,2\n",
        "t [ms] FID [pA]\n0 1\n30000 1234.5\n60000 2\n",
        "Time,FID\ns,pA\n0,1\n30,1234.5\n60,2\n",
        "# time in seconds\n0,1\n30,1234.5\n60,2\n",
        "# time_s signal\n0,1\n30,1234.5\n60,2\n",
        "Time (s): 60\n0,1\n0.5,1234.5\n1,2\n",
        "FID,Time (s)\n1,0\n1234.5,30\n2,60\n",
        ",time_s,FID\n0,0,1\n1,30,1234.5\n2,60,2\n",
        "time_s,FID,note\n0,1,\n30,1234.5,apex\n60,2,\n",
    ],
)
def test_plain_tables_as_people_save_them(text):
    (trace,) = parse(text)
    assert trace.times_s == pytest.approx([0, 30, 60])
    assert trace.values.tolist() == [1, 1234.5, 2]


def test_a_header_names_each_signal_and_its_unit():
    traces = parse("time,FID (pA),pid_mV,MS\n0,1,2,3\n1,4,5,6\n")
    assert [(trace.name, trace.unit) for trace in traces] == [("FID", "pA"), ("pid", "mV"), ("MS", "")]


def test_a_workbook_is_a_plain_table_too(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Run 12"], [None, "Time (s)", "FID"], [None, 0, 1.234], [None, 1.125, 5]):
        book.active.append(row)
    book.save(tmp_path / "run.xlsx")
    trace = read_signal(tmp_path / "run.xlsx")
    assert (trace.times_s.tolist(), trace.values.tolist()) == ([0, 1.125], [1.234, 5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,y\n0,1\n2,1\n1,1\n", "row 4, column 1: time runs backwards"),
        ("t,y\n0,1\n1,1\n1,1\n", "row 4, column 1: time stands still"),
        ("t,y\n0,1\n1,NaN\n2,1\n", "row 3, column 2: 'NaN' is not a number"),
        ("t,y\n0,1\n1,1e999\n", "row 3, column 2: '1e999' is too large"),
        ("t,y\n0,1\n1,\n2,1\n", "row 3, column 2: '' is not a number"),
        ("t,y\n0,1\n1,1\n2", "row 4: has 1 values"),
        ("0,oops\n1,1\n2,1\n", "row 1: '0, oops' is neither a header"),
        ("time_s,y\nn/a,1\n1,1\n2,1\n", "'n/a, 1' under the header"),
        ("time_s,y\n,1\n1,1\n2,1\n", "under the header"),
        ("0,00,1,5\n0,01,2,5\n", "decimal commas need semicolons"),
        ("time,y\n0,00,1,5\n0,01,2,5\n", "decimal commas need semicolons"),
        ("0\t1,234\n1\t2,345\n", "may be 1.234 or 1234"),
        ("Time (days),y\n0,1\n1,1\n", "time unit 'days'"),
        ("m/z,abundance\n50,1\n51,1\n", "not a chromatogram"),
        ("t,y\n0,1\n", "at least two points"),
        ("name,type\nMW-1,SAMPLE\n", "not a signal file"),
        ("\x01\x02\x00\x00\x00\x00\x03", "binary data"),
    ],
)
def test_faults_are_refused_with_their_place(text, cause):
    with pytest.raises(InputError, match=f"run.txt.*{cause}"):
        parse(text)


@pytest.mark.parametrize("digits", [3, 4])
def test_times_rounded_in_print_are_made_even_again(digits):
    (trace,) = parse("".join(f"{index / 3000:.{digits}f},1\n" for index in range(3001)))
    assert np.diff(trace.times_s) == pytest.approx(0.02)


def test_a_lost_row_or_real_jitter_is_not_smoothed_over():
    with_gap = np.delete(np.arange(200) / 100, 100)
    jittered = np.arange(200) / 10 + np.arange(200) % 3 * 0.02
    for minutes in (with_gap, jittered):
        (trace,) = parse("".join(f"{minute:.2f},1\n" for minute in minutes))
        assert trace.times_s == pytest.approx(minutes * 60)


def test_too_many_rows_are_refused():
    with pytest.raises(InputError, match="too many rows: the limit is 2,000,000"):
        parse("0,1\n" * (MAX_TEXT_LINES + 1))
