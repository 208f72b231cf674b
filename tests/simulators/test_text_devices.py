"""The VICI, Alicat and Keysight simulators against their manuals' and captures' bytes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparge.simulators.devices.alicat import AlicatController, AlicatGauge
from sparge.simulators.devices.base import Wait
from sparge.simulators.devices.keysight import Keysight
from sparge.simulators.devices.vici import Vici


def say(device, text):
    return device.answer(text.encode()).decode()


def test_vici_long_replies(clock):
    valve = Vici(clock, 10)
    assert say(valve, "GO7") == ""
    assert say(valve, "cp") == "Position is  = 1\r"  # still turning
    clock.now_s = 1
    assert say(valve, "CP") == "Position is  = 7\r"
    assert say(valve, "NP") == "NP = 10\r"
    assert say(valve, "ID") == "ID = not used\r"
    assert say(valve, "GO7") == "GO7 = Bad command\r"
    assert say(valve, "VR").count("\r") == 2


def test_vici_short_replies_and_an_offset(clock):
    valve = Vici(clock, 16, first=16)
    say(valve, "LG0")
    assert [say(valve, each) for each in ("CP", "NP", "SO", "AM")] == ["CP16\r", "NP16\r", "SO16\r", "AM3\r"]
    assert say(valve, "GO31") == ""
    assert "Bad command" in say(valve, "GO32")
    assert "Bad command" in say(valve, "GO15")


@pytest.mark.parametrize(("direction", "passed"), [("F", 8), ("R", 2), ("A", 2)])
def test_vici_counts_the_positions_that_it_passes(clock, direction, passed):
    valve = Vici(clock, 10, long_replies=False)
    say(valve, "SM" + direction)
    say(valve, "GO9")
    assert say(valve, "CNT") == f"CNT{passed:05}\r"


def test_vici_timed_toggle_returns(clock):
    valve = Vici(clock, long_replies=False)
    say(valve, "DT2000")
    say(valve, "TT")
    clock.now_s = 1
    assert say(valve, "CP") == "CPB\r"
    clock.now_s = 3
    assert say(valve, "CP") == "CPA\r"


def test_vici_with_an_id_ignores_everything_else(clock):
    valve = Vici(clock, long_replies=False)
    say(valve, "ID3")
    assert [say(valve, each) for each in ("CP", "4CP", "3CP", "*CP")] == ["", "", "CPA\r", "CPA\r"]
    say(valve, "*ID*")
    assert say(valve, "CP") == "CPA\r"
    assert say(Vici(clock, rs485=True, long_replies=False), "/ZCP") == "CPA\r"


@pytest.mark.parametrize(
    ("command", "captured"),
    [
        ("A", "A +014.62 +021.89 +000.00 +000.00 +078.95     N2"),
        ("ave", "A   10v20.0-R24 Jan  9 2025,15:04:07"),
        ("ALS", "A +078.95 +078.95 12 SCCM"),
        ("AFPF 5", "A +500.00 12 SCCM"),
        ("ADCU 5", "A 12 SCCM"),
        ("ALV", "A 37"),
        ("AR122", "A   122 = 37"),
        ("AXYZ", "?"),
    ],
)
def test_alicat_gives_the_captured_replies(clock, command, captured):
    alicat = AlicatController(clock)
    alicat.pressure_psia, alicat.flow_ml_min = lambda: 14.62, lambda: 0.0
    say(alicat, "AS78.95")
    assert say(alicat, command) == captured + "\r"


def test_alicat_identity_and_layout_match_the_captures(clock):
    identity = say(AlicatController(clock), "A??M*").split("\r")
    assert identity[0] == "A  M00 ALICAT SCIENTIFIC"
    assert identity[4:6] == ["A  M04 Model Number MC-500SCCM-D", "A  M05 Serial Number 521641"]
    assert identity[9:] == ["A  M09 Software Revision 10v20.0-R24", ""]
    layout = say(AlicatController(clock), "A??D*").split("\r")
    assert layout[:10] == [
        "A D00 ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________",
        "A D01 700 Unit ID                    string          1",
        "A D02 002 Abs Press                  s decimal     7/2 010 02 PSIA",
        "A D03 003 Flow Temp                  s decimal     7/2 002 02 `C",
        "A D04 004 Volu Flow                  s decimal     7/2 012 02 CCM",
        "A D05 005 Mass Flow                  s decimal     7/2 012 02 SCCM",
        "A D06 037 Mass Flow Setpt            s decimal     7/2 012 02 SCCM",
        "A D07 703 Gas                        string          6",
        "A D08 701 *Error                     string          3 ADC",
        "A D09 702 *Status                    string          3 OPL",
    ]
    assert layout[21:] == ["A D21 702 *Status                    string          3 LCK", "", ""]


def test_alicat_traps(clock):
    alicat = AlicatController(clock)
    say(alicat, "A32000")
    assert alicat.demand_ml_min == 250
    say(alicat, "ALSS A")
    assert "+250.00" in say(alicat, "AS10")
    assert say(alicat, "AHC").endswith("N2 HLD\r")
    assert alicat.demand_ml_min == 0
    say(alicat, "A@=B")
    assert say(alicat, "A") == ""
    assert say(alicat, "B").startswith("B +")


def test_alicat_gauge_has_a_pressure_and_no_setpoint():
    assert say(AlicatGauge(), "A") == "A +014.70\r"
    assert say(AlicatGauge(), "AS5") == "?\r"


@pytest.fixture
def meter(clock):
    """Set to 20 Hz on an external trigger. Its input is a thousandth of the time."""
    meter = Keysight(clock)
    meter.digitiser.source = lambda times_s, _: times_s / 1000
    say(meter, "CONFigure:VOLTage:DC 10;:SENS:VOLT:DC:NPLC 1;ZERO:AUTO OFF")
    say(meter, "samp:sour tim;tim 0.05;coun 1e6;:TRIGGER:SOURCE EXTERNAL")
    assert say(meter, "SYST:ERR?") == '+0,"No error"\n'
    return meter


def test_meter_gives_the_manuals_block(meter, clock):
    meter.digitiser.source = lambda *_: np.array([-0.498748741, -0.435163427, -0.741859188])
    say(meter, "SAMP:COUN 3;:TRIG:SOUR BUS;:INIT;*TRG")
    clock.now_s = 1
    assert say(meter, "DATA:POIN?") == "+3\n"
    assert say(meter, "R?") == "#247-4.98748741E-01,-4.35163427E-01,-7.41859188E-01\n"
    assert say(meter, "R?") == "#10\n"


def test_meter_takes_no_trigger_before_init(meter, clock):
    meter.digitiser.trigger("EXT")
    say(meter, "INIT")
    clock.now_s = 5
    assert say(meter, "DATA:POIN?;:STAT:OPER:COND?;:TRIG:SOUR?") == "+0;+48;EXT\n"
    meter.digitiser.trigger("EXT")
    clock.now_s = 6
    assert say(meter, "DATA:POIN?;:STAT:OPER:COND?") == "+21;+16\n"


@pytest.mark.parametrize(("readings", "status", "oldest"), [(50_000, 0, 0.0), (50_001, 16384, 0.00005)])
def test_meter_overflows_without_an_error(meter, clock, readings, status, oldest):
    say(meter, "INIT")
    meter.digitiser.trigger("EXT")
    clock.now_s = (readings - 0.5) * 0.05
    assert say(meter, "DATA:POIN?;:STAT:QUES:COND?;:SYST:ERR?") == f'+50000;+{status};+0,"No error"\n'
    assert float(say(meter, "DATA:REM? 1")) == oldest


@pytest.mark.parametrize(
    ("volts", "reading", "event"), [(11.9, "+1.19000000E+01", 1), (-12.1, "-9.90000000E+37", 2)]
)
def test_meter_overload_is_told_once(meter, volts, reading, event):
    meter.digitiser.source = lambda times_s, _: np.full(len(times_s), volts)
    assert say(meter, "MEAS:VOLT:DC? 10") == reading + "\n"
    assert say(meter, "STAT:QUES:EVEN?;EVEN?") == f"+{event - 1};+0\n"


def test_meter_queues_errors_and_a_setting_empties_memory(meter, clock):
    say(meter, "INIT;INIT;NOPE;SAMP:TIM 0.001")
    assert say(meter, "*STB?") == "+4\n"
    assert [say(meter, "SYST:ERR?").split(",")[0] for _ in range(4)] == ["-213", "-113", "-221", "+0"]
    say(meter, "TRIG:SOUR IMM;:INIT")
    clock.now_s = 1
    assert say(meter, "DATA:POIN?") != "+0\n"
    assert say(meter, "VOLT:NPLC 0.2;:DATA:POIN?") == "+0\n"


def test_fetch_waits_for_the_last_reading(meter, clock):
    reply = meter.answer(b"SAMP:COUN 2;:TRIG:SOUR IMM;:INIT;FETC?")
    assert isinstance(reply, Wait)
    clock.now_s = 1
    assert reply.then() == b"+0.00000000E+00,+5.00000000E-05\n"


WORDS = "A GO CP SO NP AM LG1 IFM1 S LS TC TB DV 1 99 -1 1e999 nan ? ; : , @= "
WORDS += "SAMP:TIM SAMP:COUN R? MIN INIT *TRG ²"


@given(st.lists(st.lists(st.sampled_from([" ", *WORDS.split()]), max_size=5).map("".join), max_size=12))
def test_nonsense_never_breaks_a_device(lines):
    for device in (Vici(float, 10), Vici(float), AlicatController(float), Keysight(float)):
        for line in lines:
            assert isinstance(device.answer(line.encode()), bytes | Wait)
