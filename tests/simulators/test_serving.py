"""A bench on real loopback ports and ptys."""

import json
import os
import socket
import struct
from datetime import UTC, datetime

import pytest

from sparge.model import InputError
from sparge.model.samples import Sample
from sparge.simulators import SimulatedBench
from sparge.simulators.serving import serve
from sparge.simulators.tray_file import read_tray_file, write_tray_file
from tests.simulators.rig import method_named, virtual, wiring_of

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no ptys")


def exchange(port, *pieces):
    with socket.create_connection(("127.0.0.1", port), timeout=5) as client:
        for piece in pieces:
            client.sendall(piece)
        return client.recv(4096)


def test_devices_answer_before_any_tray_is_loaded(served):
    ports = served()
    assert len(set(ports.values())) == len(ports)
    assert exchange(ports["fid-meter"], b"*ID", b"N?\r\n").startswith(b"Keysight Technologies,34465A,")
    assert 0 < float(exchange(ports["fid-meter"], b"MEAS:VOLT:DC?\n")) < 0.01
    assert exchange(ports["selector-1"], b"NP\r") == b"NP = 34\r"
    rtu = exchange(ports["trap-heater"], bytes.fromhex("01 10 08 70 00 02 04 00 00 42 96 23 85"))
    tcp = exchange(ports["trap-heater"], bytes.fromhex("0005 0000 0006 01 03 0870 0002"))
    assert rtu == bytes.fromhex("01 10 08 70 00 02 42 73")
    assert tcp == bytes.fromhex("0005 0000 0007 01 03 04 0000 4296")


def test_an_alicat_streams_until_it_gets_its_letter_back(served):
    with socket.create_connection(("127.0.0.1", served()["flow"]), timeout=5) as client:
        lines = client.makefile("r", newline="\r", encoding="ascii")
        client.sendall(b"A@=@\r")
        assert [lines.readline()[:8] for _ in range(3)] == ["+014.70 "] * 3
        client.sendall(b"@@=A\rALV\r")
        assert "A 37\r" in (lines.readline() for _ in range(200))


def test_a_served_bench_follows_the_tray_file_and_writes_the_truth(served, tmp_path):
    ports = served()

    def purge(on):
        exchange(ports["io"], struct.pack(">HHHBBHH", 1, 0, 6, 1, 6, 2004, on))

    def truth():
        return json.loads((tmp_path / "truth.json").read_text(encoding="utf-8"))

    tray = tmp_path / "simulated-tray.json"
    exchange(ports["flow"], b"AS40\r")
    for loading, consumed in [("monday", 1), ("monday", 1), ("tuesday", 2)]:
        write_tray_file(
            tray,
            method_named("massdep-vph"),
            [Sample("µ-1", position=1)],
            canisters_open=False,
            loading=loading,
        )
        purge(True)
        purge(False)
        assert truth()["consumed"] == ["µ-1"] * consumed
    assert not truth()["safe"]
    exchange(ports["flow"], b"AS0\r")
    assert truth()["safe"]


def test_the_tray_file_keeps_every_field(tmp_path):
    vials = [Sample("S", position=3, collected=datetime(2025, 1, 2, tzinfo=UTC), extra={"site": "A"})]
    write_tray_file(
        tmp_path / "tray.json", method_named("epa-clp-voa"), vials, canisters_open=True, loading="x"
    )
    tray = read_tray_file(tmp_path / "tray.json")
    assert (tray.vials, tray.method, tray.canisters_open) == (vials, method_named("epa-clp-voa"), True)


async def serve_with_link(folder, link):
    wiring = wiring_of("contact-closure", [], inlet="syringe", purge_permission=False)
    wiring["devices"]["io"]["link"] = link
    async with serve(SimulatedBench(wiring, folder, now=lambda: datetime.now(UTC))) as devices:
        return devices


@virtual
async def test_it_listens_on_loopback_only(tmp_path):
    with pytest.raises(InputError, match="loopback only"):
        await serve_with_link(tmp_path, "modbus-tcp://bench.invalid:502")


@needs_pty
@virtual
async def test_a_pty_never_replaces_a_file_and_is_removed_afterwards(tmp_path):
    (tmp_path / "notes").write_text("keep", encoding="utf-8")
    with pytest.raises(InputError, match="cannot put a pty"):
        await serve_with_link(tmp_path, "notes")
    assert (tmp_path / "notes").read_text(encoding="utf-8") == "keep"
    assert (await serve_with_link(tmp_path, "tty"))[0]["host"] == str(tmp_path / "tty")
    assert not (tmp_path / "tty").is_symlink()
