"""Damaged files give a sound signal or an InputError: no other exception, no warning, no great allocation."""

import io
import random
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest

from sparge.formats.msp import parse_msp
from sparge.formats.signals import parse_signals
from sparge.formats.tables import read_table
from sparge.model.errors import InputError
from tests.formats import builders

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 250
EXTREMES = [
    b"\xff\xff\xff\xff",
    b"\x7f\xff\xff\xff",
    b"\x80\0\0\0",
    b"\0\0\0\0",
    b"\0\0\0\1",
    b"\x7f\xc0\0\0",
]
TOKENS = [b'"', b"\n", b",", b";", b"\t", b" ", b"-", b"0", b"9" * 30, b"e999", b":", b"(", "²".encode()]
SIGNALS = {
    "ch8": lambda _: builders.ch_file(8, [5, 70_000, 9, 12, 3, 1, 8]),
    "ch81": lambda _: builders.ch_file(81),
    "ch179": lambda _: builders.ch_file(179),
    "ch181": lambda _: builders.ch_file(181, closing_word=True),
    "data.ms": lambda _: builders.ms_file(),
    "dx": lambda _: builders.dx_file(),
    "andi": lambda path: builders.andi_trace(
        path, {"injection_date_time_stamp": "20260314213710"}
    ).read_bytes(),
    "andi-ms": lambda path: builders.andi_ms(path, {"mass_values": {"scale_factor": 1.0}}).read_bytes(),
    "shimadzu": lambda _: builders.SHIMADZU.encode(),
    "chromeleon": lambda _: builders.CHROMELEON.encode(),
    "ezchrom": lambda _: builders.EZCHROM.encode(),
    "peaksimple": lambda _: builders.PEAKSIMPLE.encode(),
    "masshunter": lambda _: builders.MASSHUNTER.encode(),
    "plain": lambda _: b"Run\nTime;FID\ns;pA\n0;1\n0,5;1.234,5\n1;2\n",
}
TABLE = [
    ["Tray 5"],
    ["name", "Weight (g)", "collected"],
    ["A", 5.25, "3/14/26 2:30 PM"],
    [7, 1, "2026-03-02T08:00Z"],
]


def mutants(data, seed):
    chance = random.Random(seed)
    # Headers are mostly padding, so aim at the bytes that hold something.
    targets = [index for index, byte in enumerate(data) if byte]
    for _ in range(ROUNDS):
        mutant = bytearray(data)
        for _ in range(chance.randint(1, 3)):
            at = max(0, chance.choice(targets) - chance.randrange(4))
            length, replacement = chance.choice(
                [
                    (1, chance.randbytes(1)),
                    (4, chance.choice(EXTREMES)),
                    (chance.randrange(3), chance.choice(TOKENS)),
                    (chance.choice([1, 4, 20, len(data)]), b""),
                ]
            )
            mutant[at : at + length] = replacement
        yield bytes(mutant)


@pytest.mark.parametrize("kind", SIGNALS)
def test_signal_files(kind, tmp_path):
    original, refused = SIGNALS[kind](tmp_path / "seed"), 0
    assert parse_signals(original, "fuzz")
    tracemalloc.start()
    try:
        for data in mutants(original, kind):
            try:
                signals = parse_signals(data, "fuzz")
            except InputError as error:
                assert str(error).startswith("fuzz")
                refused += 1
                continue
            for signal in signals:
                trace = signal.total_ion_current() if hasattr(signal, "mz") else signal
                assert len(trace.times_s) == len(trace.values)
                assert np.isfinite(trace.values).all() and (np.diff(trace.times_s) > 0).all()
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    assert refused


def test_libraries():
    for data in mutants(builders.MSP.encode(), "msp"):
        with suppress(InputError):
            assert all(
                len(spectrum.mz) == len(spectrum.abundance) > 0 for spectrum in parse_msp(data, "fuzz")
            )


def csv_mutants():
    return mutants("\n".join(",".join(map(str, row)) for row in TABLE).encode(), "csv")


def xlsx_mutants():
    """Damage inside the archive, where its checksums do not catch it."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in TABLE:
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    for sheet in mutants(parts["xl/worksheets/sheet1.xml"], "xlsx"):
        yield builders.zipped(parts | {"xl/worksheets/sheet1.xml": sheet})


@pytest.mark.parametrize("files", [csv_mutants, xlsx_mutants])
def test_tables(files, saved):
    for data in files():
        with suppress(InputError):
            for row in read_table(saved(data), {"name": [], "weight_g": [], "collected": []}, ["name"]).rows:
                weight, collected = row.number("weight_g"), row.time("collected")
                assert weight is None or np.isfinite(weight)
                assert collected is None or collected.tzinfo
