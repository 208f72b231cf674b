"""Bytes to text, as people's editors and spreadsheets save it."""

import codecs


def decode(data: bytes) -> str:
    """A byte-order mark decides; then strict UTF-8; then cp1252. Guessing by statistics misreads "µg/L"."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    head = data[:400]
    if head.count(0) > len(head) // 4:  # UTF-16 without a mark
        return data.decode(
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace"
        )
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
