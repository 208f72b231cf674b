"""Whatever comes back over a link, only a BenchError comes out, and in a bounded time."""

import asyncio
import contextlib
import random

import pytest

from sparge.model.errors import BenchError
from tests.drivers import peers
from tests.drivers.peers import Script, read, read_coil, rtu, scpi, tcp, vici, write, write_coil

TCP = "modbus-tcp://127.0.0.1:502"
FRAME = "A +014.62 +021.89 +000.00 +039.90 +040.00     N2"
HEATER = [*peers.WATLOW_HELLO, read(360, 0, 0x4296, 61), read(1882, 10)]


async def record(meter):
    await meter.arm(10, 0.2, 100)
    await meter.drain()


async def switch(io):
    io.outputs = {1}
    await io.switch({1: True})


CASES = {
    "selector": (
        ("vici-selector", "COM1", {"ports": 10}),
        [*peers.SELECTOR_HELLO, *vici(("CP", "CP01"), ("GO7", None), ("CP", "CP07"), ("AM", "AM3"))],
        lambda valve: valve.move(7),
    ),
    "flow": (
        ("alicat-controller", "COM1", {}),
        [*peers.ALICAT_HELLO, *vici(("AS40.000", FRAME))],
        lambda flow: flow.set_flow(40),
    ),
    "heater on tcp": (("watlow-pm", TCP, {}), tcp(*HEATER), lambda heater: heater.check()),
    "heater on rtu": (("watlow-pm", "COM1", {}), rtu(*HEATER), lambda heater: heater.check()),
    "t7": (
        ("labjack-t7", TCP, {}),
        tcp(*peers.T7_HELLO, write(2001, 1), read(2800, 0, 2), read(2850, 0, 2)),
        switch,
    ),
    "moxa": (
        ("moxa-e1214", TCP, {}),
        tcp(*peers.moxa_hello(), read_coil(4144, False), write_coil(1, True), read(32, 2)),
        switch,
    ),
    "meter": (
        ("keysight-34465a", "TCPIP0::127.0.0.1::5025::SOCKET", {}),
        [
            *peers.METER_HELLO,
            *peers.meter_arming(100),
            *scpi(("DATA:POIN?", "+1"), ("STAT:QUES:COND?", "+0"), ("R? 1", "#215-4.98748741E-01")),
        ],
        record,
    ),
}


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        junk = rng.choice([rng.randbytes(1), rng.randbytes(9), b"", b"\0", b"\r", b"9" * 400, b"E999", b" "])
        data[at : at + rng.choice([0, 1, 1, 1, 5, 1000])] = junk
    return bytes(data)


@pytest.mark.parametrize("case", CASES)
def test_damaged_replies(case):
    (driver, link, settings), steps, use = CASES[case]
    rng = random.Random(case)
    answered = [number for number, (_, reply) in enumerate(steps) if reply]

    async def attempt(script):
        device = peers.make(driver, script.connect, link, patience_s=0, **settings)
        async with asyncio.timeout(120):
            await device.connect()
            await use(device)

    async def main():
        await attempt(clean := Script(*steps))
        clean.verify()
        for _ in range(250):
            spoilt = list(steps)
            request, reply = spoilt[number := rng.choice(answered)]
            spoilt[number] = request, damaged(reply, rng)
            with contextlib.suppress(BenchError):
                await attempt(Script(*spoilt))

    peers.virtually(main())
