"""Agilent ``data.ms`` files: the scans of a mass selective detector."""

import struct
from pathlib import PureWindowsPath

import numpy as np

from ..model.errors import InputError
from ..model.signals import MsRun
from .agilent_ch import counted_string
from .dates import DateOrder, header_time
from .limits import MAX_MS_POINTS, check_count

MS_VERSION = 2

_SAMPLE_AT, _DATE_AT, _DIRECTORY_AT, _FIRST_SCAN_AT, _SCAN_COUNT_AT = 0x18, 0xB2, 0x104, 0x10A, 0x116
_HEADER_BYTES = 0x122
_SCAN_HEAD = struct.Struct(">HI6xH4x")  # length in words, time in ms, number of ions
_SCAN_TAIL_BYTES = 10
_DIRECTORY_ENTRY_BYTES = 12


def parse_ms(data: bytes, source: str, date_order: DateOrder | None) -> MsRun:
    if len(data) < _HEADER_BYTES:
        raise InputError(f"{source}: is truncated: the file ends inside its header")
    positions, times_ms, counts = np.array(_scans(data, source), dtype=np.int64).T
    offsets = np.concatenate([[0], np.cumsum(counts)])
    check_count(offsets[-1], MAX_MS_POINTS, "points", source)

    # Ions are stored from the highest mass down, so each scan is read from its end.
    last_ions = (positions + _SCAN_HEAD.size) // 2 + 2 * (counts - 1)
    at = np.repeat(last_ions + 2 * offsets[:-1], counts) - 2 * np.arange(offsets[-1])
    words = np.frombuffer(data, ">u2", len(data) // 2)
    packed = words[at + 1].astype(np.int64)
    return MsRun(
        times_s=times_ms / 1000,
        offsets=offsets,
        mz=words[at] / 20,
        abundance=((packed & 0x3FFF) << 3 * (packed >> 14)).astype(float),
        name="MS-SIM" if PureWindowsPath(source).stem.lower() == "datasim" else "MS",
        sample_name=counted_string(data, _SAMPLE_AT),
        injected_at=header_time(counted_string(data, _DATE_AT), date_order),
    )


def _scans(data: bytes, source: str) -> list[tuple[int, int, int]]:
    """Each scan's position, time and number of ions."""
    position = 2 * (struct.unpack_from(">H", data, _FIRST_SCAN_AT)[0] - 1)
    (expected,) = struct.unpack_from(">I", data, _SCAN_COUNT_AT)
    if not expected or position < _HEADER_BYTES:
        raise InputError(f"{source}: its header counts no scans; the file may still be being written")
    scans = []
    while len(scans) < expected:
        size, time_ms, ions = _scan_head(data, position)
        if size < _SCAN_HEAD.size + 4 * ions or position + size > len(data):
            raise InputError(f"{source}: is truncated or damaged at scan {len(scans) + 1:,} of {expected:,}")
        scans.append((position, time_ms, ions))
        position += size
    _check_finished(data, position, expected, source)
    return scans


def _scan_head(data: bytes, position: int) -> tuple[int, int, int]:
    if position + _SCAN_HEAD.size > len(data):
        return 0, 0, 0
    words, time_ms, ions = _SCAN_HEAD.unpack_from(data, position)
    return 2 * words, time_ms, ions


def _check_finished(data: bytes, end: int, scans: int, source: str) -> None:
    """In a finished file the header points to a directory of the scans, straight after the last."""
    directory = 2 * (struct.unpack_from(">I", data, _DIRECTORY_AT)[0] - 1)
    if directory == end:
        if len(data) < end + scans * _DIRECTORY_ENTRY_BYTES:
            raise InputError(f"{source}: is truncated: the directory after its last scan is incomplete")
        return
    size, _, ions = _scan_head(data, end)
    if size == _SCAN_HEAD.size + 4 * ions + _SCAN_TAIL_BYTES:
        raise InputError(f"{source}: is half-written: it holds more than the {scans:,} scans that it counts")
