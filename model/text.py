"""Bytes to text, for files saved by Excel, Notepad and instrument software."""

import codecs
import re

_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
# No Western word has six accented letters in a row, or the lead bytes of three Japanese kana.
_GARBLED = re.compile(r"[\xa1-\u02ff\u2010-\u2122]{6}|(?:[\u0192\u201a].){3}")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """By the byte-order mark; without one UTF-16 if it looks so, then strict UTF-8, then cp1252."""
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = _not_quite_utf8(data)
    return text.lstrip("\ufeff").rstrip("\x1a")  # a doubled mark, and the end-of-file byte of DOS


def foreign_line(data: bytes) -> int | None:
    """The first line that seems to be in a Cyrillic or Asian code page, which cp1252 would garble."""
    if _wide_encoding(data) or not _STRAY_BYTE.search(data.decode("utf-8", errors="surrogateescape")):
        return None
    text = decode(data)
    word = _GARBLED.search(text)
    return text.count("\n", 0, word.start()) + 1 if word else None


def _not_quite_utf8(data: bytes) -> str:
    """cp1252, unless it is UTF-8 into which a few such characters have been pasted."""
    text = data.decode("utf-8", errors="surrogateescape")
    clean, strays = _STRAY_BYTE.subn("", text)
    if len(clean) - len(clean.encode("ascii", errors="ignore")) <= strays:
        return data.decode("cp1252", errors="replace")
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 6 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
