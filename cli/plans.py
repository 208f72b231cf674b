"""Making a plan from the command line's files, and showing it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

from ..acquisition.journal import FILE_NAME, Journal
from ..drivers.bench_file import BenchFile, load_bench
from ..formats.dates import find_zone, localise, parse_moment
from ..methods import load_method
from ..model.bench import Capabilities
from ..model.clock import local_text
from ..model.errors import InputError
from ..model.samples import Sample, Type
from ..sequencer.control import check_detectors, source_of
from ..sequencer.decisions.planning import Plan, make_plan, planned_deadlines, usual_sampler
from ..sequencer.decisions.state import Vial
from ..sequencer.lists.worklist import Locale, read_worklist
from ..sequencer.log import stored_calibrations
from .printing import say, table, wrapped


def start_time(text: str | None, locale: Locale) -> datetime:
    if text is None:
        return datetime.now(UTC)
    try:
        return localise(parse_moment(text, locale.date_order).value, find_zone(locale.timezone)).astimezone(
            UTC
        )
    except ValueError as error:
        raise InputError(f"--start: {text!r} {error}") from None


def plan_for(
    worklist: Path,
    method_name: str,
    bench_path: Path | None,
    data: Path | None,
    start: datetime,
    locale: Locale,
    spares: bool,
) -> tuple[Plan, BenchFile | None]:
    method = load_method(method_name)
    samples = read_worklist(worklist, method, locale)
    bench = load_bench(bench_path) if bench_path else None
    if bench and bench_path:
        check_detectors(method, bench, bench_path)
    _check_room(worklist, samples, bench.capabilities if bench else usual_sampler(method))
    if data and data.is_file():
        raise InputError(f"--data: {data} is a file, not a folder")
    stored = {}
    if data and (data / FILE_NAME).exists():
        with Journal(data) as journal:
            stored = stored_calibrations(journal, method, source_of(bench) if bench else None)
    try:
        return make_plan(method, samples, start, bench and bench.capabilities, stored, spares=spares), bench
    except InputError as error:
        raise InputError(*(f"{worklist}: {problem}" for problem in error.problems)) from None


def _check_room(worklist: Path, samples: Sequence[Sample], sampler: Capabilities) -> None:
    """Planning would find this out too, but only after a minute's work on a long list."""
    vials = sum(sample.type is not Type.DUP for sample in samples)  # a duplicate may share a canister
    if vials > sampler.positions:
        raise InputError(
            f"{worklist}: its {vials:,} samples need more than the {sampler.positions} positions "
            "of one tray: split the worklist"
        )


def plan_json(plan: Plan) -> dict[str, Any]:
    def described(vial: Vial) -> dict[str, Any]:
        sample = vial.sample
        keys = ("position", "level", "matrix", "parent", "dilution", "volume_ml")
        return {"name": sample.name, "type": sample.label, **{key: getattr(sample, key) for key in keys}}

    return {
        "steps": [
            {
                **described(step.vial),
                "injected_at": step.injected_at.astimezone().isoformat(),
                "why": step.why,
            }
            for step in plan.forecast.steps
        ],
        "tray": [{**described(vial), "purpose": vial.purpose} for vial in plan.loading.vials],
        "ends_at": plan.forecast.ends_at.astimezone().isoformat(),
        "warnings": plan.warnings,
    }


def show_plan(plan: Plan) -> None:
    say(f"{plan.method.title}\n")
    for matrix, stored in plan.stored.items():
        say(f"The {matrix} calibration of batch {stored.batch} is still valid.")
    rows = [
        (seq, f"{step.injected_at.astimezone():%a %H:%M}", s.label, s.name, s.matrix, s.position, step.why)
        for seq, step in enumerate(plan.forecast.steps, 1)
        for s in [step.vial.sample]
    ]
    table(("#", "Injected", "Type", "Name", "Matrix", "Position", "Why"), rows)
    say(f"\nExpected to finish {local_text(plan.forecast.ends_at)}.")
    for deadline in planned_deadlines(plan):
        say(f"Clock: {deadline.what} ends {local_text(deadline.ends_at)} ({deadline.clause})")
    show_tray(plan.loading.vials, plan.capabilities)
    levels = (f"L{number} = {level:g}" for number, level in enumerate(plan.method.standards.levels, 1))
    say(wrapped(f"Nominal levels, in {plan.method.unit} as analysed: {', '.join(levels)}."))
    for warning in (*plan.warnings, *(f"Modified method: {each}" for each in plan.method.modifications)):
        say(wrapped(f"Warning: {warning}"))


def show_tray(vials: Sequence[Vial], capabilities: Capabilities) -> None:
    say(
        "\nTray to load"
        + ("" if capabilities.reorders else ", and the list to enter in the sampler's software")
    )
    rows = []
    for position, group in groupby(
        sorted(vials, key=lambda v: v.sample.position or 0), lambda v: v.sample.position
    ):
        first, *others = group
        sample = first.sample
        draws = dict.fromkeys(v.sample.name for v in others if v.purpose == "planned")
        remark = f"also {', '.join(draws)}" if draws else first.purpose.replace("planned", "")
        remark = f"another vial of {sample.parent} {remark}".strip() if sample.parent else remark
        rows.append(
            (position, sample.name, sample.label, sample.matrix, sample.level, sample.volume_ml, remark)
        )
    table(("Position", "Name", "Type", "Matrix", "Level", "mL", ""), rows)
    say()
