"""The spectrum that a tune is judged on."""

from os import PathLike
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.signals import Floats, MsRun, Spectrum
from .checks import HEAVIEST_ION, first
from .grid import plain_text
from .headers import key, split_bracket
from .limits import MAX_SIGNAL_BYTES, MAX_TABLE_BYTES, MAX_TABLE_ROWS, check_count, check_size, read_bytes
from .msp import is_msp, parse_msp
from .numeric_table import NumericTable, from_text, from_workbook
from .signals import choose_signal, is_instrument_file, parse_signals, read_signals
from .workbooks import is_workbook

_EXPECTED = "a GC/MS run or a table of m/z and abundance"
_MASS = {"mz", "mass", "masses", "me", "ion", "amu", "mzratio", "masstocharge"}
_ABUNDANCE = {"abundance", "abund", "intensity", "counts", "rawabundance", "rawabn", "absintensity", "y"}


def read_spectrum(path: str | PathLike[str]) -> Spectrum | MsRun:
    """A GC/MS run, a table of m/z and abundance, or an MSP file with one spectrum."""
    path, source = Path(path), str(path)
    data = b"" if path.is_dir() else read_bytes(path, MAX_SIGNAL_BYTES)
    if path.is_dir() or is_instrument_file(data, source):
        signals = read_signals(path) if path.is_dir() else parse_signals(data, source)
        runs = [signal for signal in signals if isinstance(signal, MsRun)]
        if not runs:
            raise InputError(f"{source}: holds a trace but no mass spectra")
        return choose_signal(runs, "ms", source)
    check_size(len(data), MAX_TABLE_BYTES, source)
    if is_workbook(data):
        return _from_table(from_workbook(data, source), path)
    text = plain_text(data, source, _EXPECTED)
    check_count(text.count("\n"), MAX_TABLE_ROWS, "rows", source)
    if not is_msp(text):
        return _from_table(from_text(text, source), path)
    spectra = parse_msp(data, source)
    if len(spectra) > 1:
        raise InputError(f"{source}: holds {len(spectra)} spectra where one is needed")
    return spectra[0]


def _from_table(table: NumericTable | None, path: Path) -> Spectrum:
    if table is None:
        raise InputError(f"{path}: is not {_EXPECTED}")
    mz, abundance = table.columns(*_column_indices(table))
    order = np.argsort(mz, kind="stable")
    _refuse(table, ~((mz >= 1) & (mz < HEAVIEST_ION)), mz, "is not a possible m/z")
    _refuse(table, abundance < 0, abundance, "is a negative abundance")
    return Spectrum(mz[order], abundance[order], path.stem)


def _column_indices(table: NumericTable) -> tuple[int, int]:
    header = table.preamble[-1][: table.width] if table.preamble else []
    names = [key(split_bracket(cell)[0]) for cell in header]
    if any(name.startswith("time") for name in names):
        raise InputError(f"{table.source}: is a trace against time, not {_EXPECTED}")
    mass = next((index for index, name in enumerate(names) if name in _MASS), None)
    if table.width == 2:
        return (1, 0) if mass == 1 else (0, 1)
    abundance = next((index for index, name in enumerate(names) if name in _ABUNDANCE), None)
    if mass is None or abundance is None:
        raise InputError(f"{table.source}: has {table.width} columns; head two of them m/z and abundance")
    return mass, abundance


def _refuse(table: NumericTable, wrong: np.ndarray, values: Floats, cause: str) -> None:
    if (index := first(wrong)) is not None:
        raise InputError(f"{table.source}, row {table.lines[index].number}: {values[index]:g} {cause}")
