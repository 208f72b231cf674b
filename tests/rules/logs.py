"""Run logs in shorthand, written out as the CSV files that other laboratories keep.

A word is TYPE, then any of: `#3` a level, `/soil` a matrix, `!` failed, `?` aborted, `~` a CCV that
does not open, `=S2` a name, `<S2` a parent, `*20` that many, `@12:00:01` the time since the start.
`S` is a sample, named S1, S2 and so on. Without a time, an injection follows the last by ten minutes.
"""

import csv
import re
from collections import Counter
from datetime import datetime, timedelta

START = datetime.fromisoformat("2025-06-02T08:00:00-04:00")
WORD = re.compile(
    r"(?P<type>[A-Z+]+)(#(?P<level>\d))?(/(?P<matrix>[a-z-]+))?(?P<mark>[!?~])?"
    r"(=(?P<name>\w+))?(<(?P<parent>\w+))?(\*(?P<times>\d+))?(@(?P<at>[\d:]+))?"
)


def rows_of(shorthand):
    rows, counts, at = [], Counter(), START - timedelta(minutes=10)
    for word in shorthand.split():
        parts = WORD.fullmatch(word)
        if parts["at"]:
            hours, minutes, seconds = (*map(int, parts["at"].split(":")), 0, 0)[:3]
            at = START + timedelta(hours=hours, minutes=minutes - 10, seconds=seconds)
        for _ in range(int(parts["times"] or 1)):
            at += timedelta(minutes=10)
            counts[parts["type"]] += not parts["name"]
            rows.append(
                {
                    "name": parts["name"] or f"{parts['type']}{counts[parts['type']]}",
                    "type": "SAMPLE" if parts["type"] == "S" else parts["type"],
                    "injected_at": at.isoformat(),
                    "verdict": {"!": "fail", "?": "aborted"}.get(parts["mark"], ""),
                    "opens": "no" if parts["mark"] == "~" else "",
                    **{column: parts[column] or "" for column in ("level", "matrix", "parent")},
                }
            )
    return rows


def write_log(path, rows):
    """Only the columns that say something."""
    columns = [
        column
        for column in dict.fromkeys(key for row in rows for key in row)
        if any(r.get(column) for r in rows)
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return path


def samples(first, last):
    return " ".join(f"S{number}" for number in range(first, last + 1))
