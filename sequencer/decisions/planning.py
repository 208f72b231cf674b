"""A batch before it starts: its tray, its run order, and what the analyst should know at five o'clock."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from ...methods.schema import Method
from ...model.bench import Capabilities
from ...model.clock import local_text
from ...model.errors import InputError
from ...model.results import Assessment, Run
from ...model.samples import BLANKS, FROM_FIELD, Sample, Type
from ..rules.ledger import fold
from ..rules.record import Record, StoredCalibration, hours
from .rehearsal import Forecast, rehearse
from .state import State
from .tray import Loading, load

ANY_TRAY = 999


@dataclass(frozen=True)
class Plan:
    method: Method
    samples: tuple[Sample, ...]
    capabilities: Capabilities
    stored: Mapping[str, StoredCalibration]
    loading: Loading
    forecast: Forecast
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Deadline:
    what: str
    ends_at: datetime
    clause: str


def make_plan(
    method: Method,
    samples: Sequence[Sample],
    start: datetime,
    capabilities: Capabilities | None = None,
    stored: Mapping[str, StoredCalibration] | None = None,
    *,
    spares: bool = True,
) -> Plan:
    """Without `capabilities`, plan for the method's usual sampler with room for everything."""
    capabilities = capabilities or usual_sampler(method)
    _check_fit(method, samples, capabilities)
    state = State(tuple(samples), capabilities, stored=stored or {})
    loading = load(method, state, start, samples, spares=spares)
    loaded = State(state.samples, capabilities, loading.vials, stored=state.stored, reserve=loading.reserve)
    forecast = rehearse(method, loaded, start)
    warnings = (*_tray_warnings(capabilities, loading), *_time_warnings(method, forecast, start))
    return Plan(method, state.samples, capabilities, state.stored, loading, forecast, warnings)


def usual_sampler(method: Method) -> Capabilities:
    return Capabilities(
        method.inlet,
        ANY_TRAY,
        reorders=method.inlet != "syringe",
        meters_volume=method.inlet == "canister",
        heats_vials=True,
    )


def deadlines(record: Record) -> list[Deadline]:
    """The method's clocks that are running."""
    order, found = record.method.order, []
    period = timedelta(hours=order.opening.period_h)
    if record.clock_started_at:
        name = f"{order.opening.period_h:g} h period"
        found.append(Deadline(name, record.clock_started_at + period, order.opening.clause))
    for matrix, bracket in record.brackets.items():
        if bracket.opening and bracket.opened_at and bracket.opened_at != record.clock_started_at:
            found.append(
                Deadline(f"{matrix} calibration check", bracket.opened_at + period, order.opening.clause)
            )
    for (kind, _), track in record.tracks.items():
        if track.passed and (every_h := order.qc[kind].every_h):
            ends_at = track.passed.injected_at + timedelta(hours=every_h)
            found.append(Deadline(str(kind), ends_at, order.qc[kind].clause))
    return found


def planned_deadlines(plan: Plan) -> list[Deadline]:
    """Every clock under which the plan runs a sample."""
    ledger = fold(plan.method, (), plan.stored)
    found: dict[Deadline, None] = {}
    for seq, step in enumerate(plan.forecast.steps, 1):
        ledger.add(Run(seq, step.vial.sample, step.injected_at, assessment=Assessment("pass")))
        if step.vial.sample.type is Type.SAMPLE:
            found |= dict.fromkeys(deadlines(ledger.record))
    return list(found)


def _check_fit(method: Method, samples: Sequence[Sample], capabilities: Capabilities) -> None:
    problems = []
    # A sampler with its own list has its own settings, so it may be of any kind that the method allows.
    if capabilities.reorders and capabilities.inlet != method.inlet:
        problems.append(
            f"{method.name} needs a {method.inlet} inlet, and this bench has a {capabilities.inlet}"
        )
    heated = {sample.matrix for sample in samples if method.matrices[sample.matrix].heated_c}
    if heated and capabilities.reorders and not capabilities.heats_vials:
        problems.append(
            f"{', '.join(sorted(heated))} needs a heated purge, and this bench has no vial heater"
        )
    if problems:
        raise InputError(*problems)


def _tray_warnings(capabilities: Capabilities, loading: Loading) -> Iterator[str]:
    if capabilities.takes_ahead:
        yield (
            "One vial is at risk: without a purge-permission input the sampler purges the next vial "
            "before the last result is in, so a hold costs that vial."
        )
    if backups := [vial.sample.name for vial in loading.left_out if vial.purpose == "backup"]:
        yield f"There is no room for the backup of {', '.join(dict.fromkeys(backups))}."
    if spare := [vial for vial in loading.left_out if vial.purpose == "spare"]:
        yield f"There is no room for {len(spare)} of the spare QC vials, so a failure may hold the batch."


def _time_warnings(method: Method, forecast: Forecast, start: datetime) -> Iterator[str]:
    if forecast.hold:
        yield f"The batch would be held: {forecast.hold}."
    life_h, aged = method.order.standard_life_h, []
    for step in forecast.steps:
        sample = step.vial.sample
        ends = method.holding_ends(sample)
        if ends and step.injected_at > ends and sample.type is Type.SAMPLE:
            clause = method.matrices[sample.matrix].holding_clause
            yield f"{sample.name} will run after its holding time ends, {local_text(ends)} ({clause})."
        if life_h and sample.type not in FROM_FIELD | BLANKS and hours(start, step.injected_at) > life_h:
            aged.append(sample.name)
    if aged:
        yield (
            f"Aqueous standards keep for {life_h:g} h ({method.order.standard_life_clause}); "
            f"these will have stood longer: {', '.join(aged)}."
        )
