import pytest

from sparge.model.errors import BenchError
from tests.drivers.peers import WATLOW_HELLO, Late, Script, play, read, rtu, tcp, write

F_75 = (0x0000, 0x4296)
C_OF_75_F = 23.8888889
TCP = "modbus-tcp://127.0.0.1:502"


@pytest.mark.parametrize("bytewise", [False, True])
def test_writes_the_frame_of_the_vendors_example(bytewise):
    example = (
        bytes.fromhex("01 10 08 70 00 02 04 00 00 42 96 23 85"),
        bytes.fromhex("01 10 08 70 00 02 42 73"),
    )
    back = (rtu(read(2160, *F_75))[0][0], bytes.fromhex("01 03 04 00 00 42 96 4A FD"))
    script = Script(*rtu(*WATLOW_HELLO), example, back, bytewise=bytewise)
    play("watlow-pm", script, lambda heater: heater.set_setpoint(C_OF_75_F))


@pytest.mark.parametrize("bytewise", [False, True])
@pytest.mark.parametrize(
    ("order", "units", "words", "celsius"),
    [
        (1331, 30, F_75, C_OF_75_F),
        (1330, 30, F_75[::-1], C_OF_75_F),
        (1331, 15, F_75, 75),
        (1330, 15, F_75[::-1], 75),
    ],
)
def test_follows_the_links_word_order_and_units(order, units, words, celsius, bytewise):
    hello = [read(0, 28, 0), read(2488, order), read(2490, units), read(12, 1, 0)]
    steps = tcp(*hello, write(2160, *words), read(2160, *words), read(360, *words, 61))

    async def use(heater):
        await heater.set_setpoint(celsius)
        return await heater.temperature_c()

    assert play("watlow-pm", Script(*steps, bytewise=bytewise), use, TCP) == pytest.approx(celsius)


@pytest.mark.parametrize(
    ("steps", "use", "cause"),
    [
        ([read(360, *F_75, 65)], lambda heater: heater.temperature_c(), "sensor fault: open"),
        ([read(360, *F_75, 61), read(1882, 54)], lambda heater: heater.check(), "manual, not auto"),
        (
            [write(2160, 0, 0x4354), read(2160, *F_75)],
            lambda heater: heater.set_setpoint(100),
            "set to 100 °C, but reads back 23.9",
        ),
        (
            [(write(2160, 0, 0x4354)[0], b"\x90\x03")],
            lambda heater: heater.set_setpoint(100),
            "illegal value",
        ),
    ],
)
def test_faults_are_named(steps, use, cause):
    with pytest.raises(BenchError, match=cause):
        play("watlow-pm", Script(*tcp(*WATLOW_HELLO, *steps)), use, TCP)


def test_start_saves_a_cool_setpoint_and_then_spares_the_eeprom():
    f_77 = (0, 0x429A)
    steps = [read(2494, 106), read(2164, 0, 0, 0, 0x447A), write(2160, *f_77), read(2160, *f_77)]
    script = Script(*tcp(*WATLOW_HELLO, *steps, write(2494, 59), read(2494, 59)))
    play("watlow-pm", script, lambda heater: heater.start(), TCP)


def test_start_writes_nothing_when_the_eeprom_is_already_spared():
    play("watlow-pm", Script(*tcp(*WATLOW_HELLO, read(2494, 59))), lambda heater: heater.start(), TCP)


@pytest.mark.parametrize("delay_s", [2.5, 4.5])
def test_a_late_rtu_reply_is_never_taken_for_the_next(delay_s):
    """The first passes in the quiet period. The second outlasts it, and fails as a hardware ID."""
    request, stale = read(2160, 0, 0x4354)
    refused = WATLOW_HELLO[:1] if delay_s > 4 else []
    steps = rtu(*WATLOW_HELLO, (request, Late(delay_s, stale)), *refused, *WATLOW_HELLO, read(2160, *F_75))
    assert play("watlow-pm", Script(*steps), lambda heater: heater.setpoint_c()) == pytest.approx(C_OF_75_F)


def test_a_bad_checksum_is_no_reply():
    ((request, reply),) = rtu(read(2160, 0, 0x4354))
    steps = [*rtu(*WATLOW_HELLO), (request, reply[:-1] + b"\0"), *rtu(*WATLOW_HELLO, read(2160, *F_75))]
    assert play("watlow-pm", Script(*steps), lambda heater: heater.setpoint_c()) == pytest.approx(C_OF_75_F)
