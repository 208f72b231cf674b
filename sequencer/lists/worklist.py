"""Worklists and run logs: rows to samples, with every mistake reported at once."""

import logging
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from ...formats.dates import DateOrder
from ...formats.tables import Row, Table, read_table, write_csv
from ...methods.schema import Method, spelling
from ...model.errors import InputError
from ...model.samples import FROM_FIELD, FROM_PARENT, Sample, Type
from ...model.settings import nearest
from .columns import FIELD_BLANKS, MATRIX_WORDS, PRESERVED_WORDS, SAMPLE_COLUMNS, types_in

MAX_NAME_LENGTH = 200
MAX_SAMPLES = 2000  # in one batch
MAX_DILUTION = 1e9
MAX_HINTS = 5  # finding the nearest name is slow in a long list
SECOND_ROLES = (Type.TUNE, Type.IPC)
_log = logging.getLogger("sparge.input")

Rule = tuple[Callable[[float], bool], str]
POSITIVE: Rule = (lambda value: value > 0, "must be more than 0")
NOT_NEGATIVE: Rule = (lambda value: value >= 0, "cannot be negative")
ABOVE_VACUUM: Rule = (lambda value: value > -14.7, "must be above a perfect vacuum, -14.7 psig")
A_VACUUM: Rule = (lambda value: abs(value) <= 31, "is more than a perfect vacuum, 30 in. Hg")
NUMBERS: Mapping[str, Rule] = {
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
    if not fields.get("name", "").strip():
        raise InputError("name: is empty")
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


def read_samples(table: Table, method: Method, *, is_run_log: bool = False) -> list[tuple[Row, Sample]]:
    if not table.rows:
        table.raise_problems()
        raise InputError(f"{table.source}: has a header but no rows")
    if len(table.rows) > MAX_SAMPLES and not is_run_log:
        raise InputError(f"{table.source}: {len(table.rows):,} rows; one batch takes at most {MAX_SAMPLES:,}")
    return [(row, _sample(row, method, is_run_log)) for row in table.rows]


def _sample(row: Row, method: Method, is_run_log: bool) -> Sample:
    name = row.text("name")
    if not name:
        row.problem("name", "is empty")
    elif len(name) > MAX_NAME_LENGTH:
        row.problem("name", f"is longer than {MAX_NAME_LENGTH} characters")
    elif re.search(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]", name):
        row.problem("name", f"{name!r} holds a line break, a tab or another control character")
    kind, also = _types(row)
    numbers: dict[str, Any] = {column: _number(row, column, *rule) for column, rule in NUMBERS.items()}
    numbers |= {"dilution": _dilution(row), "moisture_pct": _moisture(row, numbers["moisture_pct"])}
    no_backup = row.text("backup_position").casefold() in ("none", "no", "0")
    sample = Sample(
        name=name,
        type=kind,
        also=also,
        matrix=_matrix(row, method),
        level=_level(row, method, kind, not is_run_log),
        parent=row.word("parent"),
        field_qc=bool(row.flag("field_qc")) or spelling(row.text("type")) in FIELD_BLANKS,
        position=_position(row, "position"),
        backup_position=0 if no_backup else _position(row, "backup_position"),
        collected=row.time("collected"),
        received=row.time("received") if not is_run_log or _holds_from_receipt(method) else None,
        preserved=_is_preserved(row),
        extra=row.extra,
        **{column: value for column, value in numbers.items() if value is not None},
    )
    _check_together(row, sample)
    return sample


def _holds_from_receipt(method: Method) -> bool:
    """Otherwise an audit has no use for that date, and need not refuse one that is ambiguous."""
    return any(matrix.holding_from == "received" for matrix in method.matrices.values())


def _types(row: Row) -> tuple[Type, Type | None]:
    text = row.word("type")
    kinds = types_in(text)[0] if text else [Type.SAMPLE]
    known = sorted(
        {kind for kind in kinds if kind}, key=lambda kind: (kind not in SECOND_ROLES, kind is Type.IPC)
    )
    if None in kinds:
        row.problem("type", f"{text!r} is no injection type; {nearest(text, map(str, Type))}")
    elif set(known) == {Type.MS, Type.MSD}:
        row.problem("type", f"{text!r} is two injections; give the MS and the MSD a row each")
    elif (
        len(known) < len(kinds)
        or len(known) > 2
        or (len(known) == 2 and (known[0] not in SECOND_ROLES or known[1] in FROM_FIELD))
    ):
        row.problem(
            "type", f"{text!r}: only a TUNE or an IPC can share an injection, with a standard or blank"
        )
    else:
        return known[-1], known[0] if len(known) == 2 else None
    return Type.SAMPLE, None


def _matrix(row: Row, method: Method) -> str:
    text, default = row.word("matrix"), next(iter(method.matrices))
    own = {spelling(name): name for name in method.matrices}
    name = own.get(spelling(text)) or MATRIX_WORDS.get(spelling(text)) if text else default
    if name not in method.matrices:
        row.problem("matrix", f"{method.name} has no matrix {text!r}; {nearest(text, method.matrices)}")
        return default
    return name


def _level(row: Row, method: Method, kind: Type, needed: bool) -> int | None:
    level, levels = row.integer("level", r"^(level|lvl|l|i?cal|std)[ -]?"), len(method.standards.levels)
    if level is None:
        level = types_in(row.text("type"))[1]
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
    value = row.number(column, r"^(<=?|≤) ?(?=2([.,]0)?$)" if column == "ph" else "")  # as pH paper is read
    if value is not None and not is_possible(value):
        row.problem(column, f"{value:g} {rule}")
        return None
    return abs(value) if value and column.endswith("_inhg") else value  # gauges differ on a vacuum's sign


def _dilution(row: Row) -> float | None:
    text = row.text("dilution").lower()
    if text in ("neat", "none", "undiluted"):
        return 1.0
    if ratio := re.fullmatch(r"1 ?[:/] ?(\d{1,9})", text):
        parts = int(ratio[1])
        row.problem("dilution", f"{text!r} may mean a factor of {parts} or {parts + 1}; write the factor")
        return None
    factor = row.number("dilution", r"^[x×] ?(?=\d)|(?<=\d)[ -]?([x×]|fold)$")
    if factor is not None and not 1 <= factor <= MAX_DILUTION:
        rule = "must be at least 1: write 10 for a tenfold dilution" if factor < 1 else "is too large"
        row.problem("dilution", f"{factor:g} {rule}")
        return None
    return factor


def _moisture(row: Row, moisture_pct: float | None) -> float | None:
    solids_pct = _number(row, "solids_pct", lambda value: 0 < value <= 100, "must be above 0, up to 100")
    if solids_pct is None:
        return moisture_pct
    if moisture_pct is not None and abs(moisture_pct + solids_pct - 100) > 1:
        row.problem("solids_pct", f"{solids_pct:g} and a moisture of {moisture_pct:g} do not add up to 100")
    return round(100 - solids_pct, 9) if moisture_pct is None else moisture_pct


def _is_preserved(row: Row) -> bool:
    word = spelling(row.text("preserved"))
    return PRESERVED_WORDS[word] if word in PRESERVED_WORDS else row.flag("preserved") is not False


def _position(row: Row, column: str) -> int | None:
    position = row.integer(column, r"^(vial|pos|port)? ?#? ?")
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
    alike: dict[str, str] = {}
    for name in first:
        if (twin := alike.setdefault(_loosely(name), name)) != name:
            _log.warning("Warning: %r and %r are taken as two samples", twin, name)
    orphans = count()
    for row, sample in listed:
        meant = _loosely(sample.parent) in alike
        parent = first[sample.parent][1] if sample.parent in first else None
        if sample.type in FROM_PARENT and not sample.parent:
            row.problem("parent", f"a {sample.type} needs the name of its sample")
        elif sample.parent and parent is None and (meant or sample.type in parents_listed):
            hint = f"; {nearest(sample.parent, first)}" if next(orphans) < MAX_HINTS else ""
            row.problem("parent", f"no row is named {sample.parent!r}{hint}")
        elif parent and parent is not sample and parent.parent == sample.name:
            row.problem("parent", f"{parent.name!r} names this row as its own parent")
        elif parent and (parent is sample or parent.type is not Type.SAMPLE) and sample.type in FROM_FIELD:
            row.problem("parent", f"{parent.name!r} is not another SAMPLE")
        elif parent and sample.type in FROM_PARENT and parent.field_qc:
            row.problem("parent", f"{parent.name!r} is field QC, which is never spiked or duplicated")
        elif parent and sample.type in FROM_PARENT and row.word("matrix") and parent.matrix != sample.matrix:
            row.problem("matrix", f"is not that of its parent, {parent.matrix}")


def _loosely(name: str) -> str:
    return "".join(name.casefold().split())


def with_parents(listed: Sequence[tuple[Row, Sample]]) -> list[tuple[Row, Sample]]:
    """What a second aliquot's row leaves empty it has from its parent, weights and dilution aside."""
    by_name = {sample.name: sample for _, sample in listed}
    shared = ("matrix", "collected", "received", "moisture_pct", "preserved", "initial_psig", "final_psig")
    completed = []
    for row, sample in listed:
        if sample.parent in by_name and sample.type in FROM_FIELD:
            given = {key for key in shared if row.word(key)}
            given |= {"moisture_pct"} if row.word("solids_pct") else set()
            empty = set(shared) - given
            sample = replace(sample, **{key: getattr(by_name[sample.parent], key) for key in empty})
        completed.append((row, sample))
    return completed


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
