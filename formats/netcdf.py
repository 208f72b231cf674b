"""The classic netCDF container that ANDI files use.

Every size in the header is held against the file's length before anything is allocated, so that a file
which the vendor's software is still writing is refused as truncated and never padded.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.errors import InputError

Attributes = dict[str, str | float]

_TYPES = {1: ">i1", 2: "S1", 3: ">i2", 4: ">i4", 5: ">f4", 6: ">f8"}
_OFFSET_BYTES = {b"CDF\x01": 4, b"CDF\x02": 8}
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_MAX_RANK = 8


@dataclass(frozen=True)
class Variable:
    values: NDArray[Any]  # flat
    attributes: Attributes


@dataclass(frozen=True)
class Dataset:
    attributes: Attributes
    variables: dict[str, Variable]


@dataclass(frozen=True)
class _Entry:
    """A variable's place in the file. Those on the unlimited dimension are interleaved in records."""

    name: str
    attributes: Attributes
    dtype: np.dtype[Any]
    count: int  # in one record, where there are records
    in_records: bool
    start: int

    @property
    def size(self) -> int:
        return self.count * self.dtype.itemsize


def parse_netcdf(data: bytes, source: str) -> Dataset:
    if data[:4] not in _OFFSET_BYTES:
        raise InputError(f"{source}: this variant of netCDF is not supported; ANDI files are netCDF classic")
    header = _Header(data, source)
    records = header.integer()
    lengths = [header.dimension() for _ in header.items(_DIMENSIONS)]
    attributes = header.attributes()
    entries = [header.entry(lengths) for _ in header.items(_VARIABLES)]

    sizes = [entry.size for entry in entries if entry.in_records]
    record_size = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
    variables = {}
    for entry in entries:
        rows, stride = (records, record_size) if entry.in_records else (1, 0)
        variables[entry.name] = Variable(_values(data, entry, rows, stride, source), entry.attributes)
    return Dataset(attributes, variables)


def _values(data: bytes, entry: _Entry, rows: int, stride: int, source: str) -> NDArray[Any]:
    if not rows or not entry.count:
        return np.empty(0, entry.dtype)
    end = entry.start + (rows - 1) * stride + entry.size
    if end > len(data) or stride > len(data):
        raise InputError(f"{source}: is truncated: {entry.name} runs past the file's {len(data):,} bytes")
    strides = (stride, entry.dtype.itemsize)
    return np.ndarray((rows, entry.count), entry.dtype, data, entry.start, strides).reshape(-1)


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, data: bytes, source: str) -> None:
        self._data, self._source, self._position = data, source, 4

    def integer(self, size: int = 4) -> int:
        return int.from_bytes(self._take(size), "big")

    def items(self, tag: int) -> range:
        found, count = self.integer(), self.integer()
        if count and (found != tag or count > 10_000):
            raise self._damaged()
        return range(count)

    def dimension(self) -> int:
        self._name()
        return self.integer()

    def attributes(self) -> Attributes:
        attributes: Attributes = {}
        for _ in self.items(_ATTRIBUTES):
            name, dtype = self._name(), self._dtype()
            content = self._take(self.integer() * dtype.itemsize)
            if dtype.kind == "S":
                attributes[name] = content.partition(b"\0")[0].decode("latin-1").strip()
            elif content:
                attributes[name] = float(str(np.frombuffer(content, dtype)[0]))  # float32 0.001 stays 0.001
        return attributes

    def entry(self, lengths: list[int]) -> _Entry:
        name, rank = self._name(), self.integer()
        if rank > _MAX_RANK:
            raise self._damaged()
        dimensions = [self.integer() for _ in range(rank)]
        if any(dimension >= len(lengths) for dimension in dimensions):
            raise self._damaged()
        shape = [lengths[dimension] for dimension in dimensions]
        attributes, dtype = self.attributes(), self._dtype()
        self.integer()  # the size again, which the shape already gives
        start = self.integer(_OFFSET_BYTES[self._data[:4]])
        in_records = shape[:1] == [0]
        return _Entry(name, attributes, dtype, math.prod(shape[in_records:]), in_records, start)

    def _name(self) -> str:
        return self._take(self.integer()).decode("latin-1").rstrip("\0")

    def _dtype(self) -> np.dtype[Any]:
        code = self.integer()
        if code not in _TYPES:
            raise self._damaged()
        return np.dtype(_TYPES[code])

    def _take(self, size: int) -> bytes:
        start = self._position
        self._position += _padded(size)
        if self._position > len(self._data):
            raise InputError(f"{self._source}: is truncated: the file ends inside its netCDF header")
        return self._data[start : start + size]

    def _damaged(self) -> InputError:
        return InputError(f"{self._source}: the netCDF header is damaged near byte {self._position}")
