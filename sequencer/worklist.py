"""Worklists and run logs: rows to samples, with every mistake reported at once."""

import re
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ..formats.dates import DateOrder
from ..formats.tables import Row, Table, read_table, write_csv
from ..methods.schema import Method, spelling
from ..model.errors import InputError
from ..model.samples import FROM_FIELD, FROM_PARENT, Sample, Type
from ..model.settings import nearest
from .columns import MATRIX_WORDS, SAMPLE_COLUMNS, TYPE_WORDS

MAX_NAME_LENGTH = 200
MAX_SAMPLES = 2000  # in one batch
SECOND_ROLES = (Type.TUNE, Type.IPC)

Rule = tuple[Callable[[float], bool], str]
POSITIVE: Rule = (lambda value: value > 0, "must be more than 0")
NOT_NEGATIVE: Rule = (lambda value: value >= 0, "cannot be negative")
ABOVE_VACUUM: Rule = (lambda value: value > -14.7, "must be above a perfect vacuum, -14.7 psig")
A_VACUUM: Rule = (lambda value: abs(value) <= 31, "is more than a perfect vacuum, 30 in. Hg")
NUMBERS: Mapping[str, Rule] = {
    "dilution": (lambda value: value >= 1, "must be at least 1: write 10 for a tenfold dilution"),
    "volume_ml": POSITIVE,
    "weight_g": POSITIVE,
    "moisture_pct": (lambda value: 0 <= value < 100, "must be from 0 to under 100"),
    "methanol_ml": POSITIVE,
    "spike_ml": NOT_NEGATIVE,
    "extract_ul": POSITIVE,
    "final_volume_ml": POSITIVE,
    "initial_psig": ABOVE_VACUUM,
    "final_psig": ABOVE_VACUUM,
    "ph": (lambda value: 0 <= value <= 14, "must be from 0 to 14"),
    "receipt_temperature_c": (lambda value: -200 < value < 100, "is no temperature for a cooler"),
    "field_vacuum_inhg": A_VACUUM,
    "receipt_vacuum_inhg": A_VACUUM,
    "flow_before_ml_min": POSITIVE,
    "flow_after_ml_min": NOT_NEGATIVE,
}


@dataclass(frozen=True)
class Locale:
    """What settles a date that the file itself leaves open."""

    date_order: DateOrder | None = None
    timezone: str | None = None

    def read(self, path: Path | str, columns: Mapping[str, Sequence[str]], required: Sequence[str]) -> Table:
        return read_table(path, columns, required, date_order=self.date_order, timezone=self.timezone)


THIS_PC = Locale()


def read_worklist(path: Path | str, method: Method, locale: Locale = THIS_PC) -> list[Sample]:
    """The samples, and any duplicates, spikes and storage blanks, that Sparge is to plan a batch around."""
    table = locale.read(path, SAMPLE_COLUMNS, ["name"])
    listed = read_samples(table, method)
    for row, sample in listed:
        _check_type(row, sample)
    check_names(listed, parents_listed=FROM_PARENT)
    _check_positions(listed, shared=method.inlet == "canister")
    table.raise_problems()
    return [sample for _, sample in with_parents(listed)]


def sample_from(fields: Mapping[str, str], method: Method) -> Sample:
    """One sample typed into a form, checked like a worklist row. Its parent is the batch's to know."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sample.csv")
        write_csv(path, list(fields), [fields.values()], quote_all=True)
        try:
            table = THIS_PC.read(path, SAMPLE_COLUMNS, ["name"])
            [(row, sample)] = read_samples(table, method)
            _check_type(row, sample)
            table.raise_problems()
        except InputError as error:
            place = re.compile(r"^.*?sample\.csv(, row \d+, column|:) ")
            raise InputError(*(place.sub("", problem) for problem in error.problems)) from None
    return sample


def _check_type(row: Row, sample: Sample) -> None:
    if sample.type not in FROM_FIELD:
        row.problem("type", f"Sparge adds the {sample.label} itself; list only SAMPLE, DUP, MS, MSD and SBLK")


def read_samples(table: Table, method: Method, *, levels_needed: bool = True) -> list[tuple[Row, Sample]]:
    if not table.rows:
        table.raise_problems()
        raise InputError(f"{table.source}: has a header but no rows")
    if len(table.rows) > MAX_SAMPLES and levels_needed:
        raise InputError(f"{table.source}: {len(table.rows):,} rows; one batch takes at most {MAX_SAMPLES:,}")
    return [(row, _sample(row, method, levels_needed)) for row in table.rows]


def _sample(row: Row, method: Method, levels_needed: bool) -> Sample:
    name = row.text("name")
    if not name:
        row.problem("name", "is empty")
    elif len(name) > MAX_NAME_LENGTH or re.search(r"[\x00-\x1f\x7f]", name):
        row.problem("name", f"must be one line of at most {MAX_NAME_LENGTH} characters")
    kind, also = _types(row)
    numbers: dict[str, Any] = {column: _number(row, column, *rule) for column, rule in NUMBERS.items()}
    no_backup = row.text("backup_position").casefold() in ("none", "no", "0")
    sample = Sample(
        name=name,
        type=kind,
        also=also,
        matrix=_matrix(row, method),
        level=_level(row, method, kind, levels_needed),
        parent=row.text("parent"),
        field_qc=bool(row.flag("field_qc"))
        or spelling(row.text("type")) in ("tripblank", "fieldblank", "tb"),
        position=_position(row, "position"),
        backup_position=0 if no_backup else _position(row, "backup_position"),
        collected=row.time("collected"),
        received=row.time("received"),
        preserved=row.flag("preserved") is not False,
        extra=row.extra,
        **{column: value for column, value in numbers.items() if value is not None},
    )
    _check_together(row, sample)
    return sample


def _types(row: Row) -> tuple[Type, Type | None]:
    text = row.text("type")
    kinds = [TYPE_WORDS.get(spelling(word)) for word in re.split(r"[+&]", text)] if text else [Type.SAMPLE]
    known = sorted(
        {kind for kind in kinds if kind}, key=lambda kind: (kind not in SECOND_ROLES, kind is Type.IPC)
    )
    if None in kinds:
        row.problem("type", f"{text!r} is no injection type; {nearest(text, map(str, Type))}")
    elif len(known) > 2 or (len(known) == 2 and (known[0] not in SECOND_ROLES or known[1] in FROM_FIELD)):
        row.problem(
            "type", f"{text!r}: only a TUNE or an IPC can share an injection, with a standard or blank"
        )
    else:
        return known[-1], known[0] if len(known) == 2 else None
    return Type.SAMPLE, None


def _matrix(row: Row, method: Method) -> str:
    text, default = row.text("matrix"), next(iter(method.matrices))
    own = {spelling(name): name for name in method.matrices}
    name = own.get(spelling(text)) or MATRIX_WORDS.get(spelling(text)) if text else default
    if name not in method.matrices:
        row.problem("matrix", f"{method.name} has no matrix {text!r}; {nearest(text, method.matrices)}")
        return default
    return name


def _level(row: Row, method: Method, kind: Type, needed: bool) -> int | None:
    level, levels = row.integer("level"), len(method.standards.levels)
    if kind not in (Type.ICAL, Type.ICV, Type.CCV, Type.IPC):
        return None
    if level is None and kind is Type.ICAL:
        if needed:
            row.problem("level", f"an ICAL needs its level, from 1 to {levels}")
        return None
    if level is not None and not 1 <= level <= levels and needed:
        row.problem("level", f"{method.name} has levels 1 to {levels}, not {level}")
        return None
    return level or method.standards.check_level


def _number(row: Row, column: str, is_possible: Callable[[float], bool], rule: str) -> float | None:
    value = row.number(column)
    if value is not None and not is_possible(value):
        row.problem(column, f"{value:g} {rule}")
        return None
    return abs(value) if value and column.endswith("_inhg") else value  # gauges differ on a vacuum's sign


def _position(row: Row, column: str) -> int | None:
    position = row.integer(column)
    if position is not None and position < 1:
        row.problem(column, f"positions count from 1, not {position}")
        return None
    return position


def _check_together(row: Row, sample: Sample) -> None:
    if (sample.initial_psig is None) != (sample.final_psig is None):
        missing = "initial_psig" if sample.initial_psig is None else "final_psig"
        row.problem(missing, "pressurisation needs both initial_psig and final_psig")
    elif sample.initial_psig is not None and (sample.final_psig or 0) < sample.initial_psig:
        row.problem("final_psig", "is below initial_psig")
    if (
        sample.collected
        and sample.received
        and _day_or_time(row, "received", sample.received, sample.collected)
    ):
        row.problem("received", "is before the sample was collected")


def _day_or_time(row: Row, column: str, later: datetime, earlier: datetime) -> bool:
    """Whether `later` is in fact earlier. A date alone may mean any time of that day."""
    return later < earlier and (row.has_time_of_day(column) or later.date() < earlier.date())


def check_names(listed: Sequence[tuple[Row, Sample]], parents_listed: Iterable[Type]) -> None:
    first: dict[str, tuple[Row, Sample]] = {}
    for row, sample in listed:
        if sample.name and first.setdefault(sample.name, (row, sample))[0] is not row:
            row.problem("name", f"{sample.name!r} is already the name of row {first[sample.name][0].line}")
    for row, sample in listed:
        parent = first[sample.parent][1] if sample.parent in first else None
        if sample.type in FROM_PARENT and not sample.parent:
            row.problem("parent", f"a {sample.type} needs the name of its sample")
        elif sample.parent and parent is None and sample.type in parents_listed:
            row.problem(
                "parent", f"no row is named {sample.parent!r}; {nearest(sample.parent, list(first)[:20])}"
            )
        elif parent and (parent is sample or parent.type is not Type.SAMPLE) and sample.type in FROM_FIELD:
            row.problem("parent", f"{parent.name!r} is not another SAMPLE")
        elif parent and sample.type in FROM_PARENT and parent.field_qc:
            row.problem("parent", f"{parent.name!r} is field QC, which is never spiked or duplicated")
        elif parent and sample.type in FROM_PARENT and row.text("matrix") and parent.matrix != sample.matrix:
            row.problem("matrix", f"is not that of its parent, {parent.matrix}")


def with_parents(listed: Sequence[tuple[Row, Sample]]) -> list[tuple[Row, Sample]]:
    """What a second aliquot's row leaves empty it has from its parent, weights and dilution aside."""
    by_name = {sample.name: sample for _, sample in listed}
    shared = ("matrix", "collected", "received", "moisture_pct", "preserved", "initial_psig", "final_psig")
    return [
        (
            row,
            replace(
                sample, **{key: getattr(by_name[sample.parent], key) for key in shared if not row.text(key)}
            ),
        )
        if sample.parent in by_name and sample.type in FROM_FIELD
        else (row, sample)
        for row, sample in listed
    ]


def _check_positions(listed: Sequence[tuple[Row, Sample]], shared: bool) -> None:
    holders: dict[int, tuple[str, Row]] = {}
    for row, sample in listed:
        holder = (
            sample.parent if shared and sample.type is Type.DUP else sample.name
        )  # one canister, drawn twice
        for column in ("position", "backup_position"):
            if at := getattr(sample, column):
                if at in holders and not (shared and holders[at][0] == holder):
                    row.problem(column, f"position {at} is already used in row {holders[at][1].line}")
                holders.setdefault(at, (holder, row))
