"""The Modbus devices against their manuals' bytes and registers."""

import asyncio
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparge.simulators.devices.labjack import LabJack
from sparge.simulators.devices.moxa import Moxa
from sparge.simulators.devices.watlow import Watlow
from sparge.simulators.links import Port


def pdu(device, function, address, number, *words):
    body = struct.pack(">BBHH", 1, function, address, number)
    if words:
        body += struct.pack(f">B{len(words)}H", 2 * len(words), *words)
    return device.answer(struct.pack(">HHH", 7, 0, len(body)) + body)[7:]


def read(device, address, count=1, function=3):
    return list(struct.unpack(f">{count}H", pdu(device, function, address, count)[2:]))


def write(device, address, *words):
    return pdu(device, 16, address, len(words), *words)


def test_watlow_answers_the_vendors_rtu_frames():
    watlow = Watlow()
    watlow.temperature_c = lambda: (75 - 32) / 1.8
    written = watlow.answer(bytes.fromhex("01 10 08 70 00 02 04 00 00 42 96 23 85"))
    assert written == bytes.fromhex("01 10 08 70 00 02 42 73")
    assert watlow.answer(bytes.fromhex("01 03 01 68 00 02 44 2B")) == bytes.fromhex(
        "01 03 04 00 00 42 96 4A FD"
    )


@pytest.mark.parametrize("frame", ["01 03 01 68 00 02 44 2C", "02 03 01 68 00 02 44 18"])
def test_watlow_ignores_a_bad_checksum_and_another_unit(frame):
    assert Watlow().answer(bytes.fromhex(frame)) == b""


def test_an_rtu_read_of_register_zero_is_not_taken_for_tcp():
    request, rest = Watlow().split(bytes.fromhex("01 03 00 00 00 02 C4 0B"))
    assert rest == b""
    assert Watlow().answer(request)[:7] == bytes.fromhex("01 03 04 00 1C 00 00")


def test_no_tcp_transaction_number_is_taken_for_an_rtu_frame(clock):
    t7 = LabJack(clock)
    for number in range(65536):
        request = struct.pack(">HHHBBHH", number, 0, 6, 1, 3, 55100, 2)
        assert t7.split(request) == (request, b"")
        assert t7.answer(request)[:2] == request[:2]


def test_watlow_is_fahrenheit_and_low_word_first_until_told_otherwise():
    watlow = Watlow()
    assert read(watlow, 2488) + read(watlow, 2490) == [1331, 30]
    write(watlow, 2160, 0x0000, 0x4354)  # 212.0
    assert watlow.target_c == pytest.approx(100)
    pdu(watlow, 6, 2488, 1330)
    pdu(watlow, 6, 2490, 15)
    assert read(watlow, 2160, 2) == read(watlow, 2172, 2) == [0x42C8, 0x0000]  # 100.0


def test_watlow_refuses_what_it_lacks_and_heats_nothing_when_off():
    watlow = Watlow()
    assert pdu(watlow, 1, 0, 1) == b"\x81\x01"
    assert write(watlow, 360, 0, 0) == b"\x90\x02"
    assert pdu(watlow, 6, 2490, 16) == b"\x86\x03"
    assert write(watlow, 2160, 0x0000, 0x7FC0) == b"\x90\x03"  # not a number
    pdu(watlow, 6, 1880, 62)
    assert watlow.target_c is None


def test_watlow_pointers_show_their_targets():
    watlow = Watlow()
    write(watlow, 40, 2160, 2161)
    assert read(watlow, 200, 2) == [0x0000, 0x4296]


def test_t7_test_registers(clock):
    t7 = LabJack(clock)
    assert read(t7, 55100, 2) == [0x0011, 0x2233]
    assert struct.unpack(">f", pdu(t7, 3, 55124, 2)[2:]) == (-9999.0,)
    assert struct.unpack(">f", pdu(t7, 3, 60000, 2)[2:]) == (7.0,)
    assert pdu(t7, 3, 55100, 1) == b"\x83\x02"


def test_reading_one_t7_line_releases_it_and_reading_all_does_not(clock):
    t7 = LabJack(clock)
    write(t7, 2003, 0)
    assert read(t7, 2800, 2)[1] & 8 == 0
    assert t7.driven(3) is False
    assert read(t7, 2003) == [1]  # the pull-up
    assert t7.driven(3) is None


def test_t7_write_mask_spares_lines(clock):
    t7 = LabJack(clock)
    write(t7, 2900, 0, 0b10)
    write(t7, 2850, 0, 0b11)
    write(t7, 2800, 0, 0b11)
    assert (t7.driven(0), t7.driven(1)) == (True, None)


def test_t7_watchdog_is_set_only_while_disabled_and_strict_mode_needs_the_key(clock):
    t7 = LabJack(clock)
    for address, value in [(61604, 10), (61610, 1), (61612, 77), (61600, 1)]:
        write(t7, address, 0, value)
    assert write(t7, 61604, 0, 99)[0] == 0x90
    clock.now_s = 4
    write(t7, 61614, 0, 76)
    assert t7.trips_at_s == 10
    write(t7, 61614, 0, 77)
    assert t7.trips_at_s == 14


def test_moxa_counts_only_while_running_and_refuses_a_reset_of_zero(clock):
    moxa = Moxa(clock)
    moxa.count_edge(1)
    pdu(moxa, 5, 257, 0xFF00)
    moxa.count_edge(1)
    assert read(moxa, 18, 2, function=4) == [0, 1]
    assert pdu(moxa, 5, 273, 0) == b"\x85\x03"
    pdu(moxa, 5, 273, 0xFF00)
    assert read(moxa, 18, 2, function=4) == [0, 0]


def test_moxa_pulses_are_in_units_of_one_and_a_half_seconds(clock):
    moxa = Moxa(clock)
    write(moxa, 36, 0, 2)
    write(moxa, 52, 2)
    pdu(moxa, 5, 16, 0xFF00)
    closed = []
    for clock.now_s in (2.9, 3.1, 4.6, 9.1):
        closed.append(moxa.driven(0))
    assert closed == [True, False, True, False]


def test_moxa_watchdog_stays_latched_until_cleared(clock):
    moxa = Moxa(clock, watchdog_s=5)
    pdu(moxa, 6, 32, 0b101)
    assert pdu(moxa, 1, 0, 6) == b"\x01\x01\x05"
    moxa.trip()
    pdu(moxa, 5, 0, 0xFF00)
    assert not moxa.driven(0)
    assert pdu(moxa, 1, 4144, 1) == b"\x01\x01\x01"
    pdu(moxa, 5, 4144, 0xFF00)
    pdu(moxa, 5, 0, 0xFF00)
    assert moxa.driven(0)


ADDRESSES = st.sampled_from([0, 32, 36, 40, 200, 272, 360, 2000, 2160, 2800, 40000, 61600]) | st.integers(
    0, 65535
)


@given(st.sampled_from([1, 2, 3, 4, 5, 6, 15, 16, 43]), ADDRESSES, st.integers(0, 130), st.binary(max_size=9))
def test_any_request_gets_a_reply_or_a_refusal(function, address, number, tail):
    body = struct.pack(">BBHH", 1, function, address, number) + tail
    for device in (Watlow(), LabJack(float), Moxa(float)):
        reply = device.answer(struct.pack(">HHH", 9, 0, len(body)) + body)
        assert reply[:2] == b"\0\x09"
        assert reply[7] & 0x7F == function


def test_an_rtu_fragment_does_not_spoil_the_frames_after_it():
    async def replies():
        heard = []
        connection = Port(Watlow(), lambda: None, lambda: None).open(heard.append, None)
        for data in ("01 03 01", "01 03 01 68 00 02 44 2B", "01 03 01 68", "00 02 44 2B"):
            connection.write(bytes.fromhex(data))
        return heard

    assert [reply[:3].hex(" ") for reply in asyncio.run(replies())] == ["01 03 04"] * 2
