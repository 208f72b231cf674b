"""Playing the decision function forward, on the assumption that everything passes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from ...methods.schema import Method
from ...model.errors import InputError
from ...model.results import Assessment, Calibration, Run
from ...model.samples import Sample
from ..rules.context import completes_calibration
from ..rules.ledger import fold
from .decide import free_step, next_step
from .outlook import is_like
from .pace import pace
from .state import Finish, Hold, Inject, State, Vial, Wait

MAX_QC_IN_A_ROW = 60


@dataclass(frozen=True)
class Planned:
    vial: Vial
    injected_at: datetime
    why: str


@dataclass(frozen=True)
class Forecast:
    steps: tuple[Planned, ...]
    ends_at: datetime
    hold: str = ""  # why it would stop short


def rehearse(
    method: Method, state: State, now: datetime, make_vial: Callable[[Sample], Vial] | None = None
) -> Forecast:
    """With `make_vial`, any QC vial that is lacking is made, and the order is free to choose."""
    state = replace(state, planning=make_vial is not None)
    decide = free_step if make_vial else next_step
    listed = {sample.name for sample in state.samples}
    steps: list[Planned] = []
    while True:
        match decide(method, state, now):
            case Wait():
                now = max(now, state.runs[-1].injected_at + timedelta(minutes=method.cycle.run_min))
                state = _landed(method, state)
            case Inject(vial, sample, why):
                at = pace(method, state.runs).next_injection(state.runs, now)
                state = _landed(method, state)
                run = Run(len(state.runs) + 1, sample, at)
                left = tuple(each for each in state.vials if each is not vial)
                state, now = replace(state, runs=(*state.runs, run), vials=left), at
                steps.append(Planned(vial, at, why))
                _refuse_endless(method, steps, listed)
            case Hold(_, Sample() as lacking) if make_vial and not _has(state, lacking):
                state = replace(state, vials=(*state.vials, make_vial(lacking)))
            case Hold(reason):
                return Forecast(tuple(steps), now, reason)
            case Finish():
                return Forecast(tuple(steps), now)


def _has(state: State, wanted: Sample) -> bool:
    """If such a vial is there and does not serve, nor would another."""
    return any(v.sample.parent == wanted.parent and is_like(v.sample, wanted) for v in state.vials)


def _landed(method: Method, state: State) -> State:
    if not state.runs or state.runs[-1].assessment:
        return state
    *earlier, run = state.runs
    completes = run.sample.level and completes_calibration(fold(method, earlier, state.stored).record, run)
    passed = Assessment("pass", calibration=Calibration(()) if completes else None)
    return replace(state, runs=(*earlier, replace(run, assessment=passed)))


def _refuse_endless(method: Method, steps: list[Planned], listed: set[str]) -> None:
    recent = steps[-MAX_QC_IN_A_ROW:]
    if len(recent) == MAX_QC_IN_A_ROW and not any(step.vial.sample.name in listed for step in recent):
        minutes = pace(method).gated.total_seconds() / 60
        raise InputError(
            f"{method.name}: at {minutes:.0f} min an injection, the required QC uses up the "
            f"{method.order.opening.period_h:g} h period before a sample can run; shorten the cycle"
        )
