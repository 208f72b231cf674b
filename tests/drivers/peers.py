"""Scripted peers: the exact bytes that a driver must send, and what comes back."""

import asyncio
import collections
import itertools
import struct
from dataclasses import dataclass
from pathlib import Path

import jinja2

import sparge.cli
from sparge.drivers.registry import device_class
from sparge.model.clock import VirtualLoop

DROP = object()  # the connection closes instead of a reply


@dataclass
class Late:
    delay_s: float
    reply: bytes


class Script:
    """A serial line: replies keep their order, and a late one reaches whoever is listening by then."""

    def __init__(self, *steps, bytewise=False):
        self.steps = list(steps)
        self.bytewise = bytewise
        self.wrong = []
        self.connections = 0
        self._heard = b""
        self._free_s = 0.0
        self.listen(lambda data: None, lambda: None)

    def listen(self, send, hang_up):
        self._send, self._hang_up = send, hang_up

    def connect(self, name):
        self.connections += 1
        reader = asyncio.StreamReader()
        self.listen(reader.feed_data, reader.feed_eof)
        return reader, self

    def close(self):
        self.listen(lambda data: None, lambda: None)

    def write(self, data):
        self._heard += data
        while self.steps and self._heard.startswith(self.steps[0][0]):
            expected, reply = self.steps.pop(0)
            self._heard = self._heard[len(expected) :]
            self.answer(reply)
        if self._heard and not (self.steps and self.steps[0][0].startswith(self._heard)):
            self.wrong.append((self._heard, self.steps[0][0] if self.steps else "nothing"))
            self._heard = b""

    def answer(self, reply):
        if reply is DROP:
            self._hang_up()
            self.close()
            return
        loop = asyncio.get_running_loop()
        delay_s, reply = (reply.delay_s, reply.reply) if isinstance(reply, Late) else (0, reply)
        self._free_s = max(self._free_s, loop.time() + delay_s)
        pieces = [bytes([byte]) for byte in reply] if self.bytewise else [reply]
        for piece in filter(None, pieces):
            self._free_s += 1e-4
            loop.call_at(self._free_s, lambda piece=piece: self._send(piece))

    def verify(self):
        assert self.wrong == []
        assert self.steps == []
        assert self._heard == b""


def virtually(coroutine):
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(coroutine)


def make(driver, connect, link, **settings):
    kind = device_class(driver)
    return kind("device", kind.Settings(driver=driver, link=link, **settings), connect)


def play(driver, script, use, link="COM1", **settings):
    """Run `use(device)` against the script, which must be used up exactly."""

    async def main():
        device = make(driver, script.connect, link, **settings)
        try:
            await device.connect()
            return await use(device)
        finally:
            await device.close()

    try:
        return virtually(main())
    finally:
        script.verify()


def lines(ending, *pairs):
    """Steps from text. A reply of None is silence."""

    def reply(text):
        if isinstance(text, str):
            return (text + ending).encode("latin-1")
        return b"" if text is None else text

    return [((command + ending).encode(), reply(text)) for command, text in pairs]


def _words(words):
    return struct.pack(f">{len(words)}H", *words)


def read(address, *words, function=3):
    """A Modbus request and its reply, without framing."""
    return struct.pack(">BHH", function, address, len(words)), bytes([function, 2 * len(words)]) + _words(
        words
    )


def write(address, *words):
    head = struct.pack(">BHH", 16, address, len(words))
    return head + bytes([2 * len(words)]) + _words(words), head


def read_coil(address, on):
    return struct.pack(">BHH", 1, address, 1), bytes([1, 1, on])


def write_coil(address, on):
    request = struct.pack(">BHH", 5, address, 0xFF00 if on else 0)
    return request, request


def _framed(frame, request, reply):
    if isinstance(reply, Late):
        return frame(request), Late(reply.delay_s, frame(reply.reply))
    return frame(request), frame(reply) if reply and reply is not DROP else reply


def tcp(*pairs):
    """The steps of one Modbus TCP connection to unit 1."""
    return [
        _framed(lambda pdu, n=number: struct.pack(">HHHB", n, 0, len(pdu) + 1, 1) + pdu, *pair)
        for number, pair in enumerate(pairs, 1)
    ]


def _with_crc(pdu):
    crc = 0xFFFF
    for byte in b"\x01" + pdu:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return b"\x01" + pdu + struct.pack("<H", crc)


def rtu(*pairs):
    return [_framed(_with_crc, *pair) for pair in pairs]


def bench_text(template, **variables):
    source = (Path(sparge.cli.__file__).parent / "templates" / f"{template}.toml.j2").read_text("utf-8")
    ports = collections.defaultdict(itertools.count(5001).__next__)
    defaults = {"detectors": ["fid"], "poll_s": 15, "inlet": "purge-and-trap", "purge_permission": True}
    return jinja2.Template(source).render(defaults | {"ports": ports} | variables)


def vici(*pairs):
    return lines("\r", *pairs)


def scpi(*pairs):
    return lines("\n", *pairs)


SELECTOR_HELLO = vici(("AM", "AM3"), ("NP", "NP10"), ("SO", "SO01"))

# Captured from an MC-500SCCM-D with firmware 10v20, and published by the alicatlib project.
# Rows M01 to M03, which hold Alicat's contact details, are blanked here.
ALICAT_IDENTITY = "\r".join(
    [
        "A  M00 ALICAT SCIENTIFIC",
        "A  M01 -",
        "A  M02 -",
        "A  M03 -",
        "A  M04 Model Number MC-500SCCM-D",
        "A  M05 Serial Number 521641",
        "A  M06 Date Manufactured 03/02/2025",
        "A  M07 Date Calibrated   03/02/2025",
        "A  M08 Calibrated By     BL",
        "A  M09 Software Revision 10v20.0-R24",
    ]
)
ALICAT_LAYOUT = "\r".join(
    [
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
        "",
    ]
)
ALICAT_HELLO = vici(("A??M*", ALICAT_IDENTITY), ("A??D*", ALICAT_LAYOUT), ("AFPF 5", "A +500.00 12 SCCM"))

WATLOW_HELLO = [read(0, 28, 0), read(2488, 1331), read(2490, 30), read(12, 4321, 0)]
T7_HELLO = [read(55100, 0x0011, 0x2233), read(60000, 0x40E0, 0), read(60028, 0x1C03, 0x0001)]


def moxa_hello(uptime_s=100):
    model = struct.unpack(">10H", b"E1214".ljust(20, b"\0"))
    return [
        read(5000, *model, function=4),
        read(5024, 0x0090, 0xE801, 0x0203, function=4),
        read(5020, 0, uptime_s, function=4),
    ]


METER_HELLO = scpi(("*IDN?", "Keysight Technologies,34465A,MY00000001,A.02.16-02.40-02.16-00.51-03-01"))
NO_ERROR = ("SYST:ERR?", '+0,"No error"')


def meter_arming(count):
    """For five readings a second on the 10 V range."""
    settings = [
        "CONF:VOLT:DC 10",
        "SENS:VOLT:DC:NPLC 1",
        "SENS:VOLT:DC:ZERO:AUTO OFF",
        "TRIG:DEL 0",
        "TRIG:COUN 1",
        "TRIG:SOUR EXT",
        "TRIG:SLOP NEG",
        "SAMP:SOUR TIM",
    ]
    return scpi(
        ("ABOR", None),
        NO_ERROR,
        *((command, None) for command in settings),
        NO_ERROR,
        ("SAMP:TIM? MIN", "+2.10000000E-02"),
        ("SAMP:TIM 0.200000", None),
        (f"SAMP:COUN {count}", None),
        NO_ERROR,
        ("SAMP:TIM?", "+2.00001000E-01"),
        ("SAMP:COUN?", f"+{count}"),
        ("INIT", None),
        NO_ERROR,
        ("STAT:OPER:COND?", "+48"),
    )
