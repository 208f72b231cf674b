"""Dates and times as people and data systems spell them. What cannot be told is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from ..model.errors import InputError

DateOrder = Literal["dmy", "mdy"]

YEARS = range(1971, 2200)
MIDNIGHT = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$")  # as databases export a date alone
_EXCEL_EPOCH = datetime.combine(date(1899, 12, 30), time())
_MONTH_NAMES = (
    "january januar janvier janv enero ene",
    "february februar février févr fév febrero",
    "march märz mär mrz mars marzo",
    "april avril avr abril abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet juil julio",
    "august août agosto ago",
    "september sept septembre septiembre",
    "october oktober okt octobre octubre",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dic",
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in [names[:3], *names.split()]}
_FILLER = re.compile(r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|at|of|de)\b")
_CLOCK = re.compile(
    r"""(?:(?<=\d)t|[\s,_]|^) (?P<hour>\d{1,2}) (?=[:h]\d\d|\s?[ap]\.?m\b)
    (?:[:h](?P<minute>\d\d))? (?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?
    \s?(?:(?P<half>[ap])\.?\s?m\b\.?)?
    \s?(?P<zone>(?:utc|gmt)?\s?[+-]\d{1,2}(?::?\d\d)?(?!\d)|z\b|utc|gmt)?""",
    re.VERBOSE,
)
_NUMERIC_DATE = re.compile(r"(?<![\d:./-])(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d:])")


@dataclass(frozen=True)
class Moment:
    value: datetime  # naive where no zone was written
    has_time_of_day: bool


def infer_order(texts: Iterable[str]) -> DateOrder | None:
    """The order of day and month that these dates prove, if they prove exactly one."""
    proven: set[DateOrder] = set()
    marks = set()
    for match in filter(None, map(_NUMERIC_DATE.search, texts)):
        left, mark, right, year = int(match[1]), match[2], int(match[3]), match[4]
        marks.add(mark)
        if mark == "-" and len(year) == 2:
            continue  # 26-03-02 may as well begin with the year
        if left > 12 >= right:
            proven.add("dmy")
        elif right > 12 >= left:
            proven.add("mdy")
    if not proven and marks == {"."}:
        return "dmy"  # no country writes month.day.year
    return proven.pop() if len(proven) == 1 else None


def parse_moment(text: str, order: DateOrder | None) -> Moment:
    """Raises ValueError with a cause that reads on from the quoted text."""
    text = " ".join(text.lower().split())
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        moment = _from_serial(float(text.replace(",", ".")))
    else:
        moment = _from_words(_spell_out_compact(text), order)
    if moment.value.year not in YEARS:
        raise ValueError(f"is not a likely date: it falls in the year {moment.value.year}")
    return moment


def is_moment(text: str) -> bool:
    """Whether the text is a date in either order, and not merely a name with a date in it."""
    for order in ("dmy", "mdy"):
        with suppress(ValueError):
            return bool(parse_moment(text, order))
    return False


def header_time(text: str, order: DateOrder | None = None, others: Iterable[str] = ()) -> datetime | None:
    """A time in a vendor's header, or None: a bad or ambiguous stamp must not stop a read."""
    try:
        moment = parse_moment(text, infer_order([text, *others]) or order)
    except ValueError:
        return None
    return moment.value if moment.has_time_of_day else None


def find_zone(name: str | None) -> tzinfo | None:
    """The zone called America/New_York, UTC or -05:00. None stands for the PC's own."""
    if name is None:
        return None
    try:
        if re.fullmatch(r"z|utc|(utc)?[+-]\d{1,2}(:?\d\d)?", name.lower()):
            return _fixed_zone(name)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--timezone: {name!r} is not a time zone; give a name like America/New_York, UTC or -05:00"
        ) from None


def localise(moment: datetime, zone: tzinfo | None) -> datetime:
    """Fix a wall-clock time's offset. Raises ValueError in the hour that summer time repeats or skips."""
    if moment.tzinfo is not None:
        return moment
    early, late = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if early != late:
        fault = "happens twice" if early < late else "does not exist"
        raise ValueError(
            f"{fault} in {zone or 'the time zone of this PC'}, where the clocks change that night; "
            "write its offset after it, or give the right zone or a fixed offset with --timezone"
        )
    # A fixed offset, because Python subtracts two times of one named zone by the wall clock.
    offset = datetime.fromtimestamp(early, UTC).astimezone(zone).utcoffset()
    return moment.replace(tzinfo=timezone(offset or timedelta()))


def _from_serial(days: float) -> Moment:
    return Moment(_EXCEL_EPOCH + timedelta(seconds=round(days * 86400)), not days.is_integer())


def _spell_out_compact(text: str) -> str:
    text = re.sub(r"^(\d{8})[t _]?(\d\d)(\d\d)(\d\d)?(?!\d)", lambda m: _compact_clock(*m.groups("00")), text)
    return re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", text)


def _compact_clock(day: str, hour: str, minute: str, second: str) -> str:
    return f"{day} {hour}:{minute}:{second}"


def _from_words(text: str, order: DateOrder | None) -> Moment:
    clock = _CLOCK.search(text)
    if clock is None:
        return Moment(datetime.combine(_day(text, order), time()), has_time_of_day=False)
    day = _day(f"{text[: clock.start()]} {text[clock.end() :]}", order)
    return Moment(datetime.combine(day, _time_of_day(clock)), has_time_of_day=True)


def _time_of_day(clock: re.Match[str]) -> time:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    elif clock["half"] == "a":
        raise ValueError("has an impossible time of day")
    microsecond = int((clock["fraction"] or "")[:6].ljust(6, "0"))
    try:
        return time(hour, minute, second, microsecond, _fixed_zone(clock["zone"]) if clock["zone"] else None)
    except ValueError:
        raise ValueError("has an impossible time of day") from None


def _fixed_zone(text: str) -> tzinfo:
    match = re.search(r"([+-])(\d{1,2}?):?(\d\d)?$", text)
    if match is None:
        return UTC
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def _day(text: str, order: DateOrder | None) -> date:
    text = _FILLER.sub(" ", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [part for part in parts if part.isdecimal() and len(part) <= 4]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    if len(parts) != 3 or len(numbers) < 2 or len(numbers) + len(months) != 3:
        raise ValueError("is not a date; write it like 2026-03-02 14:30 or 2026-03-02T14:30-05:00")
    if months:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _date(year, months[0], int(day))
    if len(numbers[0]) == 4:
        return _date(numbers[0], int(numbers[1]), int(numbers[2]))
    left, right = int(numbers[0]), int(numbers[1])
    if order is None and left != right and min(left, right) <= 12:
        raise ValueError(
            "has a day and month whose order the file does not settle; "
            "give --date-order dmy or --date-order mdy, or write dates like 2026-03-02"
        )
    day, month = (left, right) if order == "dmy" else (right, left)
    return _date(numbers[2], month, day)


def _date(year: str, month: int, day: int) -> date:
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 70 else 1900
    elif len(year) == 3:
        number += 1900  # old data systems count years from 1900
    try:
        return date(number, month, day)
    except ValueError:
        raise ValueError(f"is not a date: there is no day {day} of month {month} in {number}") from None
