"""Open any signal file or Agilent ``.D`` folder, recognised by its content, and choose among its signals."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..model.errors import InputError
from ..model.signals import MsRun, Signal, Trace
from .agilent_ch import file_version, parse_ch
from .agilent_ms import MS_VERSION, parse_ms
from .andi import parse_andi
from .checks import check_signal
from .dates import DateOrder, header_time
from .limits import MAX_SIGNAL_BYTES, check_size, read_bytes, unzip
from .vendor_text import parse_text_signals

S = TypeVar("S", bound=Signal)

_NETCDF = re.compile(rb"CDF[\x00-\x08]|\x89HDF")
_SIGNAL_SUFFIXES = (".ch", ".ms")
_OPENLAB_MANIFEST = "injection.acmd"
_DETECTORS = {
    "fid": r"(?<![a-z])fid|flame ioni",
    "pid": r"(?<![a-z])pid|photo.?ioni",
    "tcd": r"(?<![a-z])tcd|thermal cond",
    "ecd": r"(?<![a-z])[uµ]?ecd|electron capt",
}


def read_signals(path: str | PathLike[str], *, date_order: DateOrder | None = None) -> list[Signal]:
    """Every signal in a file or ``.D`` folder, each with a name of its own.

    An injection time whose day and month the file does not tell apart is None without ``date_order``.
    """
    path = Path(path)
    if path.is_dir():
        return _named_apart(_parse_members(_folder_members(path), str(path), date_order))
    return parse_signals(read_bytes(path, MAX_SIGNAL_BYTES), str(path), date_order=date_order)


def read_signal(
    path: str | PathLike[str], signal: str | None = None, *, date_order: DateOrder | None = None
) -> Signal:
    """One signal of a file: its only one, or that chosen by name, part of a name, kind or number."""
    return choose_signal(read_signals(path, date_order=date_order), signal, str(path))


def parse_signals(data: bytes, name: str, *, date_order: DateOrder | None = None) -> list[Signal]:
    """The signals in the bytes of one file, or in what `pack` made of a folder."""
    check_size(len(data), MAX_SIGNAL_BYTES, name)
    if members := _archive_members(data, name):
        return _named_apart(_parse_members(members, name, date_order))
    return _named_apart(_parse_file(data, name, date_order))


def pack(path: str | PathLike[str]) -> bytes:
    """A file's bytes, or a folder's signal files as a zip that depends only on their names and content."""
    path = Path(path)
    if not path.is_dir():
        return read_bytes(path, MAX_SIGNAL_BYTES)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in _folder_members(path).items():
            member = zipfile.ZipInfo(name)
            member.create_system = 0  # the default differs between Windows and Linux
            archive.writestr(member, data)
    return packed.getvalue()


def is_instrument_file(data: bytes, name: str) -> bool:
    """Whether these bytes are ANDI or Agilent data, as against text or a workbook."""
    return bool(_NETCDF.match(data) or file_version(data) is not None or _archive_members(data, name))


def choose_signal(signals: Sequence[S], choice: str | None, source_name: str) -> S:
    wanted = (choice or "").strip().casefold()
    matches = _matches(signals, wanted) if wanted else signals
    if len(matches) == 1:
        return matches[0]
    if not wanted:
        fault = f"holds {len(signals)} signals"
    else:
        fault = f"has {'more than one' if matches else 'no'} signal matching {choice!r}"
    names = ", ".join(f"{number}: {signal.name}" for number, signal in enumerate(signals, 1))
    raise InputError(f"{source_name}: {fault}; choose one by name or number with --signal ({names})")


def _matches(signals: Sequence[S], wanted: str) -> Sequence[S]:
    if exact := [signal for signal in signals if signal.name.casefold() == wanted]:
        return exact
    if wanted.isdecimal():
        return [signal for number, signal in enumerate(signals, 1) if str(number) == wanted]
    if wanted in _DETECTORS:
        traces = [signal for signal in signals if isinstance(signal, Trace)]
        named = [trace for trace in traces if _detector(trace) == wanted]
        return named or [trace for trace in traces if _detector(trace) is None]
    if wanted in ("ms", "msd") and (runs := [signal for signal in signals if isinstance(signal, MsRun)]):
        return runs
    starting = [signal for signal in signals if signal.name.casefold().startswith(wanted)]
    return starting or [signal for signal in signals if wanted in signal.name.casefold()]


def _detector(trace: Trace) -> str | None:
    return next((kind for kind, words in _DETECTORS.items() if re.search(words, trace.name.lower())), None)


def _parse_file(data: bytes, source: str, date_order: DateOrder | None) -> list[Signal]:
    with np.errstate(all="ignore"):  # damaged numbers are refused below, by name
        signals = _recognise(data, source, date_order)
        for signal in signals:
            check_signal(signal, source if len(signals) == 1 else f"{source}, signal {signal.name}")
    return signals


def _recognise(data: bytes, source: str, date_order: DateOrder | None) -> list[Signal]:
    if not data:
        raise InputError(f"{source}: is empty")
    if _NETCDF.match(data):
        return [parse_andi(data, source)]
    if (version := file_version(data)) is not None:
        return [(parse_ms if version == MS_VERSION else parse_ch)(data, source, date_order)]
    return list(parse_text_signals(data, source, date_order))


def _is_signal_file(name: str) -> bool:
    hidden = name.rpartition("/")[2].startswith(".")  # macOS leaves ._FID1A.ch beside a copy
    return name.lower().endswith(_SIGNAL_SUFFIXES) and not hidden


def _is_member(name: str) -> bool:
    return _is_signal_file(name) or name == _OPENLAB_MANIFEST


def _archive_members(data: bytes, source: str) -> dict[str, bytes]:
    return unzip(data, source, _is_member) if data.startswith(b"PK\x03\x04") else {}


def _folder_members(folder: Path) -> dict[str, bytes]:
    try:
        files = sorted((file for file in folder.iterdir() if _is_signal_file(file.name)), key=str)
        check_size(sum(file.stat().st_size for file in files), MAX_SIGNAL_BYTES, str(folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    if not files:
        raise _no_signal_files(str(folder))
    return {file.name: read_bytes(file, MAX_SIGNAL_BYTES) for file in files}


def _no_signal_files(source: str) -> InputError:
    return InputError(
        f"{source}: holds no Agilent .ch or .ms file; export anything else, such as AcqData, as ANDI"
    )


def _parse_members(members: dict[str, bytes], source: str, date_order: DateOrder | None) -> list[Signal]:
    signals = []
    for name in filter(_is_signal_file, members):
        signals += _parse_file(members[name], f"{source}/{name}", date_order)
    if not signals:
        raise _no_signal_files(source)
    # Only OpenLab's manifest gives the injection time with its zone.
    stamp = re.search(rb"<RunDateTime>([^<]{1,40})<", members.get(_OPENLAB_MANIFEST, b""))
    if stamp and (injected_at := header_time(stamp[1].decode("latin-1"))):
        signals = [replace(signal, injected_at=injected_at) for signal in signals]
    return sorted(signals, key=lambda signal: signal.name.casefold())


def _named_apart(signals: list[Signal]) -> list[Signal]:
    uses = Counter(signal.name.casefold() for signal in signals)
    return [
        replace(signal, name=f"{signal.name} #{number}") if uses[signal.name.casefold()] > 1 else signal
        for number, signal in enumerate(signals, 1)
    ]
