import pytest

from sparge.model.errors import BenchError, SignalError
from tests.drivers.peers import DROP, METER_HELLO, Late, Script, meter_arming, play, scpi

LINK = "TCPIP0::127.0.0.1::5025::SOCKET"
MANUAL = "#247-4.98748741E-01,-4.35163427E-01,-7.41859188E-01"
VOLTS = [-0.498748741, -0.435163427, -0.741859188]


def drains(steps, times=1, count=1000, bytewise=False):
    async def use(meter):
        assert await meter.arm(10, 0.2, count) == 0.200001
        return [list(await meter.drain()) for _ in range(times)]

    script = Script(*METER_HELLO, *meter_arming(count), *steps, bytewise=bytewise)
    return play("keysight-34465a", script, use, LINK)


def poll(stored, reply):
    return scpi(("DATA:POIN?", f"+{stored}"), ("STAT:QUES:COND?", "+0"), (f"R? {stored}", reply))


@pytest.mark.parametrize("bytewise", [False, True])
def test_reads_the_manuals_block(bytewise):
    assert drains(poll(3, MANUAL), bytewise=bytewise) == [VOLTS]


def test_fewer_readings_than_asked_for_is_no_error():
    assert drains(poll(8, MANUAL)) == [VOLTS]


def test_an_overload_reads_as_the_top_of_the_range():
    assert drains(poll(2, "#231+9.90000000E+37,-9.90000000E+37")) == [[12, -12]]


@pytest.mark.parametrize(("flags", "cause"), [("+16384", "overflowed"), ("+4", "timing")])
def test_a_silent_loss_is_found_in_the_status_register(flags, cause):
    with pytest.raises(SignalError, match=cause):
        drains(scpi(("DATA:POIN?", "+3"), ("STAT:QUES:COND?", flags), ("STAT:QUES:COND?", flags)))


def test_a_late_block_is_waited_for():
    assert drains(poll(3, Late(10, MANUAL.encode() + b"\n"))) == [VOLTS]


@pytest.mark.parametrize("reply", [DROP, None, MANUAL[:-1], MANUAL.replace("4.35", "4,35"), "#10"])
def test_a_lost_or_garbled_block_is_never_asked_for_again(reply):
    with pytest.raises(SignalError, match="lost on the link"):
        drains([*poll(3, reply), *METER_HELLO, *scpi(("DATA:POIN?", "+1"))])


def test_the_count_can_prove_that_the_request_never_arrived():
    steps = [*poll(3, DROP), *METER_HELLO, *scpi(("DATA:POIN?", "+3")), *poll(3, MANUAL)]
    assert drains(steps, times=2) == [[], VOLTS]


def test_new_readings_are_not_mistaken_for_the_lost_ones():
    """In the 25 s of silence the meter took 125 readings, so 125 in memory proves nothing."""
    with pytest.raises(SignalError):
        drains([*poll(3, None), *METER_HELLO, *scpi(("DATA:POIN?", "+125"))])


def test_at_the_end_of_a_run_the_total_is_the_proof():
    steps = [*poll(3, None), *METER_HELLO, *scpi(("DATA:POIN?", "+3")), *poll(3, MANUAL)]
    assert drains(steps, times=2, count=3) == [[], VOLTS]


@pytest.mark.parametrize(("reply", "volts"), [("+1.73730000E+00 VDC", 1.7373), ("+9.91000000E+37 VDC", None)])
def test_the_latest_reading(reply, volts):
    script = Script(*METER_HELLO, *scpi(("DATA:LAST?", reply)))
    assert play("keysight-34465a", script, lambda meter: meter.latest_v(), LINK) == volts


def test_a_meter_without_a_sample_timer_is_refused():
    script = Script(*scpi(("*IDN?", "Agilent Technologies,34461A,MY00000001,A.02.16")))
    with pytest.raises(BenchError, match="34461A"):
        play("keysight-34465a", script, None, LINK)
