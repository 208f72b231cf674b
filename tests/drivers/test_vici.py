import asyncio

import pytest

from sparge.model.errors import BenchError, LinkError
from tests.drivers.peers import DROP, SELECTOR_HELLO, Late, Script, play, vici


def selector(script, use, **settings):
    return play("vici-selector", script, use, ports=10, **settings)


@pytest.mark.parametrize("bytewise", [False, True])
@pytest.mark.parametrize("reply", ["CP07", "CP7", "Position is  = 7", "\0CP07", "\nCP07"])
def test_reads_short_and_long_replies(reply, bytewise):
    script = Script(*SELECTOR_HELLO, *vici(("CP", reply)), bytewise=bytewise)
    assert selector(script, lambda valve: valve.position()) == "7"


def test_a_move_is_read_back_until_it_arrives():
    move = vici(("CP", "CP01"), ("GO7", None), ("CP", "CP03"), ("CP", "CP07"), ("AM", "AM3"))
    selector(Script(*SELECTOR_HELLO, *move), lambda valve: valve.move(7))


def test_no_move_is_sent_to_a_valve_already_there():
    selector(Script(*SELECTOR_HELLO, *vici(("CP", "Position is  = 7"))), lambda valve: valve.move(7))


@pytest.mark.parametrize("acknowledgement", ["GO7", "CP07"])
def test_an_acknowledged_move_leaves_no_reply_behind(acknowledgement):
    polls = [("CP", "CP07")] * (2 if acknowledgement == "GO7" else 1)
    steps = vici(("CP", "CP01"), ("GO7", acknowledgement), *polls, ("AM", "AM3"), ("CP", "CP09"))

    async def use(valve):
        await valve.move(7)
        return await valve.position()

    assert selector(Script(*SELECTOR_HELLO, *steps), use) == "9"


def test_an_rs485_address_prefixes_every_command():
    steps = vici(("/ZAM", "AM1"), ("/ZCP", "CPA"), ("/ZGOB", None), ("/ZCP", "CPB"), ("/ZAM", "AM1"))
    play("vici-two-position", Script(*steps), lambda valve: valve.move("B"), address="/Z")


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([("AM", "AM1")], "mode 1, not 3"),
        ([("AM", "AM3"), ("NP", "NP = 16")], "NP is 16, but `ports` is 10"),
        ([("AM", "AM3"), ("NP", "NP = 10"), ("SO", "SO16")], "SO is 16, but `first` is 1"),
    ],
)
def test_a_mismatched_actuator_is_refused_and_never_reconfigured(steps, cause):
    with pytest.raises(BenchError, match=cause):
        selector(Script(*vici(*steps)), None)


def test_a_stuck_valve_is_sent_one_command_and_then_named():
    steps = vici(("CP", "CP01"), ("GO7", None), ("CP", "CP01"), ("CP", "CP01"))
    with pytest.raises(BenchError, match=r"device to reach position 7.*last saw 1"):
        selector(Script(*SELECTOR_HELLO, *steps), lambda valve: valve.move(7), move_s=0.003)


@pytest.mark.parametrize(
    ("found", "then"), [("CP07", []), ("CP01", [("GO7", None), ("CP", "CP07"), ("AM", "AM3")])]
)
def test_after_a_drop_the_position_decides_whether_to_send_the_move_again(found, then):
    first = vici(("CP", "CP01"), ("GO7", None), ("CP", DROP))
    script = Script(*SELECTOR_HELLO, *first, *SELECTOR_HELLO, *vici(("CP", found), *then))
    selector(script, lambda valve: valve.move(7))


def test_a_late_reply_is_never_taken_for_the_next(caplog):
    late = vici(("CP", Late(2.5, b"CP01\r")))
    script = Script(*SELECTOR_HELLO, *late, *SELECTOR_HELLO, *vici(("CP", "CP05")))
    assert selector(script, lambda valve: valve.position()) == "5"
    assert [record.name for record in caplog.records] == ["sparge.link"]


def test_a_cancelled_exchange_does_not_poison_the_next():
    late = vici(("CP", Late(1, b"CP01\r")))

    async def use(valve):
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(0.5):
                await valve.position()
        return await valve.position()

    assert selector(Script(*SELECTOR_HELLO, *late, *SELECTOR_HELLO, *vici(("CP", "CP05"))), use) == "5"


def test_concurrent_queries_take_turns():
    script = Script(*SELECTOR_HELLO, *vici(("CP", Late(1, b"CP01\r")), ("CP", "CP02")), bytewise=True)
    assert selector(script, lambda valve: asyncio.gather(valve.position(), valve.position())) == ["1", "2"]


def test_a_link_that_stays_down_is_given_up():
    script = Script(*SELECTOR_HELLO, *vici(("CP", None), ("AM", None), ("AM", None)))
    with pytest.raises(LinkError, match=r"device \(COM1\): no reply to 'AM' within 2 s"):
        selector(script, lambda valve: valve.position(), patience_s=5)


def test_check_notices_a_valve_that_was_turned_by_hand():
    async def use(valve):
        await valve.move(7)
        await valve.check()

    with pytest.raises(BenchError, match="stands at 2, but was sent to 7"):
        selector(Script(*SELECTOR_HELLO, *vici(("CP", "CP07"), ("CP", "CP02"), ("CP", "CP02"))), use)
