"""The same scripts in real time, through pyserial, pyvisa and pymodbus on loopback and ptys."""

import asyncio
import contextlib
import logging
import os
import socket
import threading

import pytest

from sparge.model.errors import LinkError, SignalError
from tests.drivers import peers
from tests.drivers.peers import (
    DROP,
    SELECTOR_HELLO,
    T7_HELLO,
    WATLOW_HELLO,
    Late,
    Script,
    read,
    rtu,
    scpi,
    tcp,
    vici,
    write,
)

SOCKET = "socket://127.0.0.1:{}"
MODBUS = "modbus-tcp://127.0.0.1:{}"
VISA = "TCPIP0::127.0.0.1::{}::SOCKET"
PTY = pytest.param("pty", marks=pytest.mark.skipif(os.name != "posix", reason="needs a pty"))
BLOCK = "#215-4.98748741E-01"


@contextlib.asynccontextmanager
async def served(script, link):
    loop = asyncio.get_running_loop()
    if link == "pty":
        import tty

        ours, theirs = os.openpty()
        tty.setraw(theirs)
        script.listen(lambda data: os.write(ours, data), None)
        loop.add_reader(ours, lambda: script.write(os.read(ours, 4096)))
        try:
            yield os.ttyname(theirs)
        finally:
            loop.remove_reader(ours)
            os.close(ours)
            os.close(theirs)
        return

    class Peer(asyncio.Protocol):
        def connection_made(self, transport):
            script.listen(transport.write, transport.close)

        def data_received(self, data):
            script.write(data)

    async with await loop.create_server(Peer, "127.0.0.1", 0) as server:
        yield link.format(server.sockets[0].getsockname()[1])


def play(driver, link, steps, use, **settings):
    script = Script(*steps)

    async def main():
        async with served(script, link) as address:
            device = peers.make(driver, None, address, **settings)
            try:
                return await use(device)
            finally:
                await device.close()

    try:
        return asyncio.run(main())
    finally:
        script.verify()


@pytest.mark.parametrize("link", [SOCKET, PTY])
def test_pyserial_moves_a_valve_and_discards_a_late_reply(link, caplog):
    caplog.set_level(logging.DEBUG, "sparge.wire")
    move = vici(("CP", "CP01"), ("GO7", None), ("CP", "CP07"), ("AM", "AM3"))
    steps = [*SELECTOR_HELLO, *vici(("CP", Late(1.0, b"CP07\r"))), *SELECTOR_HELLO, *move]
    play("vici-selector", link, steps, lambda valve: valve.move(7), ports=10, timeout_s=0.7)
    assert "device > b'GO7\\r'" in caplog.messages


def test_pyserial_reconnects_after_a_drop():
    steps = [*SELECTOR_HELLO, *vici(("CP", DROP)), *SELECTOR_HELLO, *vici(("CP", "CP04"))]
    assert play("vici-selector", SOCKET, steps, lambda valve: valve.position(), ports=10) == "4"


@pytest.mark.parametrize(
    ("driver", "link", "steps", "method", "expected"),
    [
        (
            "vici-two-position",
            SOCKET,
            vici(("AM", "AM1"), ("CP", None), ("AM", "AM1"), ("CP", "CPB")),
            "position",
            "B",
        ),
        (
            "keysight-34465a",
            VISA,
            [
                *peers.METER_HELLO,
                *scpi(("DATA:LAST?", None)),
                *peers.METER_HELLO,
                *scpi(("DATA:LAST?", "+2.0")),
            ],
            "latest_v",
            2,
        ),
        (
            "watlow-pm",
            MODBUS,
            [*tcp(*WATLOW_HELLO, (read(2160, 0, 0)[0], b"")), *tcp(*WATLOW_HELLO, read(2160, 0, 0x4354))],
            "setpoint_c",
            100,
        ),
    ],
    ids=["pyserial", "pyvisa", "pymodbus"],
)
def test_a_cancelled_read_frees_the_link_at_once(driver, link, steps, method, expected):
    async def use(device):
        await device.connect()
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(0.2):
                await getattr(device, method)()
        async with asyncio.timeout(20):
            return await getattr(device, method)()

    assert play(driver, link, steps, use, timeout_s=60) == expected


def test_pyvisa_drains_a_full_block_and_notices_a_closed_peer():
    body = ",".join([BLOCK[4:]] * 10_000)
    first = scpi(("DATA:POIN?", "+10001"), ("STAT:QUES:COND?", "+0"), ("R? 10000", f"#6{len(body)}{body}"))
    lost = scpi(("DATA:POIN?", "+1"), ("STAT:QUES:COND?", "+0"), ("R? 1", DROP))
    steps = [*peers.METER_HELLO, *peers.meter_arming(20_000), *first, *lost, *peers.METER_HELLO]

    async def use(meter):
        await meter.arm(10, 0.2, 20_000)
        assert list(await meter.drain()) == [-0.498748741] * 10_000
        await meter.drain()

    with pytest.raises(SignalError, match="closed the connection"):
        play("keysight-34465a", VISA, [*steps, *scpi(("DATA:POIN?", "+0"))], use)


def test_pyvisa_finds_its_reply_behind_a_stale_line_in_the_same_packet():
    ((request, reply),) = peers.METER_HELLO
    play("keysight-34465a", VISA, [(request, b"+1.0\n" + reply)], lambda meter: meter.connect())


@pytest.mark.parametrize("chatter", [b"x", b"hello\r\n"], ids=["no line", "wrong lines"])
@pytest.mark.parametrize(("driver", "link"), [("keysight-34465a", VISA), ("vici-two-position", SOCKET)])
def test_a_peer_that_never_stops_talking_is_given_up(driver, link, chatter):
    async def talk(_, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            for _ in range(200):
                writer.write(chatter)
                await writer.drain()
                await asyncio.sleep(0.05)
            spoke_to_the_end.append(True)

    async def main():
        async with await asyncio.start_server(talk, "127.0.0.1", 0) as server:
            device = peers.make(driver, None, link.format(server.sockets[0].getsockname()[1]), timeout_s=0.1)
            with pytest.raises(LinkError):
                await device.connect()
            await device.close()

    spoke_to_the_end = []
    asyncio.run(main())
    assert not spoke_to_the_end


def test_pymodbus_prints_no_traceback_for_a_frame_that_it_cannot_decode(caplog):
    request = T7_HELLO[0][0]
    echoed = tcp((request, request))
    with pytest.raises(LinkError, match="no valid reply"):
        play("labjack-t7", MODBUS, echoed * 2, lambda io: io.connect(), timeout_s=0.2)
    assert not [record for record in caplog.records if record.name == "asyncio"]


def test_pymodbus_sends_an_unanswered_write_once():
    lines = [read(2800, 0, 2), read(2850, 0, 2)]
    steps = [*tcp(*T7_HELLO, (write(2001, 1)[0], b"")), *tcp(*T7_HELLO, *lines, *lines)]

    async def use(io):
        io.outputs = {1}
        await io.switch({1: True})

    play("labjack-t7", MODBUS, steps, use, timeout_s=0.5)


@pytest.mark.parametrize("link", [SOCKET, PTY])
def test_pymodbus_rtu_lets_a_late_reply_pass(link):
    request, stale = read(2160, 0, 0x4296)
    steps = rtu(*WATLOW_HELLO, (request, Late(0.6, stale)), *WATLOW_HELLO, read(2160, 0, 0x4354))
    assert play("watlow-pm", link, steps, lambda heater: heater.setpoint_c(), timeout_s=0.5) == 100


@pytest.mark.parametrize(
    ("driver", "link"),
    [
        ("alicat-gauge", SOCKET),
        ("watlow-pm", MODBUS),
        ("keysight-34465a", VISA),
        ("alicat-gauge", None),
        ("watlow-pm", None),
    ],
)
def test_nothing_at_the_address_is_a_link_error_that_leaves_no_thread(driver, link, tmp_path):
    async def main(address):
        device = peers.make(driver, None, address)
        with pytest.raises(LinkError, match=r"^device \("):
            await device.connect()
        await device.close()

    with socket.socket() as ours:  # bound and not listening, so the port is nobody else's
        ours.bind(("127.0.0.1", 0))
        asyncio.run(main(link.format(ours.getsockname()[1]) if link else str(tmp_path / "absent")))
    for thread in threading.enumerate():
        if thread.name.startswith("sparge-link"):
            thread.join(5)
            assert not thread.is_alive()
