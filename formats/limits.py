"""How much Sparge will read, and the one way that it opens a user's file."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from ..model.errors import InputError

MEGABYTE = 1_000_000
MAX_SIGNAL_BYTES = 500 * MEGABYTE
MAX_TEXT_BYTES = 100 * MEGABYTE
MAX_TABLE_BYTES = 50 * MEGABYTE
MAX_TRACE_POINTS = 5_000_000
MAX_MS_POINTS = 50_000_000
MAX_TEXT_LINES = 2_000_000
MAX_TABLE_ROWS = 200_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000

_DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        check_size(path.stat().st_size, limit, str(path))
        with path.open("rb") as file:
            data = file.read(limit + 1)  # a pipe or a growing file has no size to trust
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    check_size(len(data), limit, str(path))
    return data


def check_size(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise InputError(f"{name}: is too large: the limit is {limit // MEGABYTE} MB")


def check_count(count: int, limit: int, things: str, name: str) -> None:
    if count > limit:
        raise InputError(f"{name}: has too many {things}: the limit is {limit:,}")


def unzip(data: bytes, name: str, wanted: Callable[[str], bool]) -> dict[str, bytes]:
    """The wanted members of an archive, refused before unpacking if they are too large."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if wanted(member.filename)]
            check_size(sum(member.file_size for member in members), MAX_SIGNAL_BYTES, f"{name}, unpacked")
            return {member.filename: _unpack(archive, member) for member in members}
    except (*_DAMAGED_ZIP, OverflowError) as error:
        raise InputError(f"{name}: the archive is truncated or damaged ({error})") from None


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as file:
        return file.read(member.file_size + 1)  # an unsized read would inflate past the declared size
