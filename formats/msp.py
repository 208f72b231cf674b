"""Spectral libraries in the NIST MSP text format."""

import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.signals import Spectrum
from .checks import HEAVIEST_ION, LARGEST_VALUE
from .grid import plain_text
from .limits import MAX_SIGNAL_BYTES, check_size, read_bytes

_NAME = re.compile(r"^[ \t]*(?:compound_?)?name[ \t]*:(.*)", re.IGNORECASE | re.MULTILINE)
_COUNT = re.compile(r"^[ \t]*num ?peaks[ \t]*:[ \t]*(\d{1,9})[ \t]*$", re.IGNORECASE | re.MULTILINE)
_CAS = re.compile(
    r"(?:^|;)[ \t]*cas ?(?:#|no)?:[ \t]*0*(\d{2,7})-?(\d\d)-?(\d)\b", re.IGNORECASE | re.MULTILINE
)
_ANNOTATION = re.compile(r'"[^"\n]*"|^#.*', re.MULTILINE)
_PUNCTUATION = re.compile(r"[,;:()\[\]{}]")


def read_msp(path: str | PathLike[str]) -> list[Spectrum]:
    return parse_msp(read_bytes(Path(path), MAX_SIGNAL_BYTES), str(path))


def parse_msp(data: bytes, name: str) -> list[Spectrum]:
    check_size(len(data), MAX_SIGNAL_BYTES, name)
    spectra, problems = [], []
    for line, title, body in _records(plain_text(data, name, "an MSP library")):
        try:
            spectra.append(_spectrum(title, body))
        except ValueError as error:
            problems.append(f"{name}, row {line}, spectrum {title[:60]!r}: {error}")
    if problems:
        raise InputError(*problems[:100])
    if not spectra:
        raise InputError(f"{name}: is not an MSP library: no line begins with 'Name:'")
    return spectra


def is_msp(text: str) -> bool:
    return bool(_NAME.search(text) and _COUNT.search(text))


def _records(text: str) -> Iterator[tuple[int, str, str]]:
    """Each record's line number, name and remaining text."""
    before, *parts = _NAME.split(text)
    line = 1 + before.count("\n")
    for title, body in zip(parts[::2], parts[1::2], strict=True):
        yield line, title.strip(), body
        line += body.count("\n")


def _spectrum(name: str, body: str) -> Spectrum:
    count = _COUNT.search(body)
    if count is None:
        raise ValueError("has no 'Num Peaks:' line")
    words = _PUNCTUATION.sub(" ", _ANNOTATION.sub(" ", body[count.end() :])).split()
    if len(words) != 2 * int(count[1]) or not words:
        raise ValueError(f"has {len(words) / 2:g} pairs of m/z and abundance where Num Peaks says {count[1]}")
    try:
        mz, abundance = np.array(words, dtype=float).reshape(-1, 2).T
    except ValueError:
        raise ValueError("has something other than numbers among its peaks") from None
    if not np.all((mz > 0) & (mz < HEAVIEST_ION) & (abundance >= 0) & (abundance < LARGEST_VALUE)):
        raise ValueError("has an impossible m/z or abundance")
    order = np.argsort(mz, kind="stable")
    cas = _CAS.search(body)
    return Spectrum(mz[order], abundance[order], name, "-".join(cas.groups()) if cas else "")
