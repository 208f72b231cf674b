import pytest

from sparge.model.errors import BenchError
from tests.drivers.peers import (
    DROP,
    T7_HELLO,
    Script,
    moxa_hello,
    play,
    read,
    read_coil,
    tcp,
    write,
    write_coil,
)

TCP = "modbus-tcp://127.0.0.1:502"


def module(driver, steps, use):
    async def claimed(io):
        io.outputs, io.inputs = {1, 2}, {0}
        io.counters = {1} if io.counts else set()
        return await use(io)

    return play(driver, Script(*steps), claimed, TCP)


def t7_lines(states, driven=0b110):
    return [read(2800, 0, states), read(2850, 0, driven)]


def watchdog(act):
    return [
        act(61604, 0, 30),
        act(61610, 0, 0),
        act(61620, 0, 0),
        act(61630, 0, 1),
        act(61632, 0, 0),
        act(61634, 0, 0b110),
        act(61636, 0x7F, 0xFFF9),
        act(61600, 0, 1),
    ]


def test_t7_outputs_go_off_first_and_are_read_back_without_releasing_them():
    steps = tcp(*T7_HELLO, write(2002, 0), write(2001, 1), *t7_lines(0b010))
    module("labjack-t7", steps, lambda io: io.switch({1: True, 2: False}))


def test_t7_watchdog_is_disabled_set_and_read_back():
    factory = watchdog(lambda address, *_: read(address, 0, 0))
    steps = tcp(*T7_HELLO, read(2000, 1), *factory, write(61600, 0, 0), *watchdog(write), *watchdog(read))
    module("labjack-t7", steps, lambda io: io.start())


def test_t7_watchdog_that_is_right_is_not_written_again():
    module("labjack-t7", tcp(*T7_HELLO, read(2000, 1), *watchdog(read)), lambda io: io.start())


@pytest.mark.parametrize(("found", "again"), [(0b010, []), (0, [write(2001, 1)])])
def test_an_unanswered_write_is_repeated_only_if_the_line_shows_it_was_lost(found, again):
    lost = tcp(*T7_HELLO, (write(2001, 1)[0], DROP))
    steps = [*lost, *tcp(*T7_HELLO, *t7_lines(found), *again, *t7_lines(0b010))]
    module("labjack-t7", steps, lambda io: io.switch({1: True}))


@pytest.mark.parametrize("after", [t7_lines(0), t7_lines(0b111, driven=0)], ids=["tripped", "restarted"])
def test_check_notices_outputs_that_have_dropped(after):
    async def use(io):
        await io.switch({1: True})
        await io.check()

    with pytest.raises(BenchError, match="output 1 is no longer as it was set"):
        module("labjack-t7", tcp(*T7_HELLO, write(2001, 1), *t7_lines(0b010), *after, *after), use)


def test_an_output_that_does_not_switch_is_an_error():
    steps = tcp(*T7_HELLO, write(2001, 1), *t7_lines(0), *t7_lines(0), write(2001, 1), *t7_lines(0))
    with pytest.raises(BenchError, match="output 1 did not switch"):
        module("labjack-t7", steps, lambda io: io.switch({1: True}))


def test_moxa_start_clears_a_latched_watchdog_and_runs_the_counter():
    counter = [read_coil(257, False), write_coil(257, True), read_coil(257, True)]
    steps = tcp(*moxa_hello(), read_coil(4144, True), write_coil(4144, True), *counter)
    module("moxa-e1214", steps, lambda io: io.start())


def test_moxa_relays_and_inputs():
    async def use(io):
        await io.switch({2: True})
        return await io.is_on(0), await io.is_on(0), await io.count(1)

    relay = [read_coil(4144, False), write_coil(2, True), read(32, 0b100)]
    inputs = [read(48, 0b01, function=4), read(48, 0b10, function=4)]
    count = [read(5020, 0, 101, function=4), read(18, 1, 2, function=4)]
    assert module("moxa-e1214", tcp(*moxa_hello(), *relay, *inputs, *count), use) == (True, False, 65538)


def test_a_restarted_moxa_has_lost_count():
    steps = tcp(*moxa_hello(100), read(5020, 0, 3, function=4), read(18, 0, 0, function=4))
    with pytest.raises(BenchError, match="restarted"):
        module("moxa-e1214", steps, lambda io: io.count(1))
