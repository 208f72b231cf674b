"""The vials that a batch needs, with backups and spares, and where each stands."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import count

from ...methods.schema import Method
from ...model.errors import InputError
from ...model.samples import FROM_FIELD, FROM_PARENT, Sample, Type
from ..rules.gate import INTERRUPTED_BATCH_H
from ..rules.ledger import fold
from .rehearsal import rehearse
from .state import Purpose, State, Vial
from .work import child_of

CANISTER_REDRAWS = 2  # a rerun and a dilution


@dataclass(frozen=True)
class Loading:
    """Vials to put on the tray. For a sampler with its own list they replace all that was there."""

    vials: tuple[Vial, ...] = ()
    reserve: tuple[Vial, ...] = ()
    left_out: tuple[Vial, ...] = ()  # backups and spares for which there is no room
    taken_off: tuple[Vial, ...] = ()  # backups that make way on a full tray


class _Maker:
    """Numbers and names new vials."""

    def __init__(self, method: Method, state: State, earlier: Iterable[Vial]) -> None:
        earlier = [*earlier, *state.reserve]
        self._method = method
        self._numbers = count(max((vial.number for vial in earlier), default=0) + 1)
        self._names = {each.name.casefold() for each in (*state.samples, *(vial.sample for vial in earlier))}

    def vial(self, sample: Sample, purpose: Purpose = "planned") -> Vial:
        volumes_ml = self._method.standards.volumes_ml
        if sample.level and volumes_ml:
            sample = replace(sample, volume_ml=volumes_ml[sample.level - 1])
        return Vial(next(self._numbers), replace(sample, name=sample.name or self._name(sample)), purpose)

    def spare(self, sample: Sample) -> Vial:
        return self.vial(replace(sample, name="", position=None), "spare")

    def _name(self, sample: Sample) -> str:
        stem = f"{sample.parent}-{sample.label}" if sample.parent else sample.label
        stem += f"-L{sample.level}" if sample.type is Type.ICAL else ""
        bare = sample.parent or sample.type is Type.ICAL
        names = (stem if bare and n == 1 else f"{stem}-{n}" for n in count(1))
        name = next(name for name in names if name.casefold() not in self._names)
        self._names.add(name.casefold())
        return name


def load(
    method: Method,
    state: State,
    now: datetime,
    new: Sequence[Sample] = (),
    earlier: Sequence[Vial] = (),
    *,
    spares: bool = False,
) -> Loading:
    """What to load so that the batch can finish: the `new` samples' vials, and all QC that is lacking.

    `state.samples` already includes `new`; `earlier` is every vial that the batch has had.
    """
    maker = _Maker(method, state, earlier)
    own = [maker.vial(sample) for sample in new]
    backups = [
        maker.vial(replace(sample, position=sample.backup_position), "backup")
        for sample in new
        if sample.type is Type.SAMPLE and (sample.backup_position != 0 or state.capabilities.meters_volume)
        for _ in range(CANISTER_REDRAWS if state.capabilities.meters_volume else 1)
    ]
    if not state.capabilities.reorders:
        return _fixed_list(method, state, now, maker, own, backups)

    whole = replace(state, vials=(*state.vials, *own, *backups))
    planned, made = _rehearsed(method, whole, now, maker)
    # No sample is begun without the QC that it may come to need, even if the plan does not use it.
    standing_by = [replace(vial, purpose="spare") for vial in made if vial not in planned]
    to_load = {vial.number for vial in (*own, *made)}
    needed = [*(vial for vial in _unique([*planned, *own]) if vial.number in to_load), *standing_by]
    if state.runs and not new:  # after a hold
        return _reload(method, state, now, maker, earlier, needed)
    first, second = _spares(method, whole, now, maker, planned) if spares else ([], [])
    return _place(method, state, earlier, needed, [*first, *backups, *second])


def _reload(
    method: Method, state: State, now: datetime, maker: _Maker, earlier: Sequence[Vial], needed: list[Vial]
) -> Loading:
    late = _for_a_late_resume(method, replace(state, vials=(*state.vials, *needed)), now, maker)
    loading = _place(method, state, earlier, [], [*needed, *late])
    if not loading.left_out:
        return loading
    # Room is short: one vial for a prompt resume, and the rest for any resume.
    used, lasting = _rehearsed(method, state, now + _lapse(method), maker)
    lasting[1:1] = needed[:1]
    short = len(_place(method, state, earlier, [], lasting).left_out)
    idle = [vial for vial in reversed(state.vials) if vial.purpose == "backup" and vial not in used]
    taken_off = () if state.capabilities.meters_volume else tuple(idle[:short])
    roomier = replace(state, vials=tuple(vial for vial in state.vials if vial not in taken_off))
    return Loading(_place(method, roomier, earlier, [], lasting).vials, (), loading.left_out, taken_off)


def _rehearsed(method: Method, state: State, now: datetime, maker: _Maker) -> tuple[list[Vial], list[Vial]]:
    """The vials that would be run, in order, and those that had to be made."""
    made: list[Vial] = []

    def make(sample: Sample) -> Vial:
        made.append(maker.vial(sample))
        return made[-1]

    return [step.vial for step in rehearse(method, state, now, make).steps], made


def _lapse(method: Method) -> timedelta:
    """A wait that no clock outlasts."""
    order = method.order
    clocks_h = [
        order.opening.period_h,
        INTERRUPTED_BATCH_H,
        *(rule.every_h or 0 for rule in order.qc.values()),
    ]
    return timedelta(hours=max(clocks_h) + 1)


def _for_a_late_resume(method: Method, state: State, now: datetime, maker: _Maker) -> list[Vial]:
    """Nobody knows when a held batch will be resumed, nor so which clocks will have run out."""
    made: list[Vial] = []
    for wait in (_lapse(method), _lapse(method) / 3):
        made += _rehearsed(method, replace(state, vials=(*state.vials, *made)), now + wait, maker)[1]
    made += map(maker.vial, _ccvs(method, state))  # another wait may split the work once more
    return [replace(vial, purpose="spare") for vial in made]


def _start_of_list(method: Method, state: State, now: datetime) -> datetime:
    """A list that takes every clock to have run out suits any time, unless samples cannot wait."""
    ledger = fold(method, state.runs, state.stored)
    ledger.pass_time(now)
    void = set(ledger.record.breaches)
    ledger.pass_time(now + _lapse(method))
    return now + _lapse(method) if state.runs and void == set(ledger.record.breaches) else now


def reserve_for(
    method: Method, state: State, samples: Sequence[Sample], earlier: Sequence[Vial]
) -> list[Vial]:
    """Vials for samples that must wait for a fixed list's next loading."""
    maker = _Maker(method, state, earlier)
    return [maker.vial(replace(sample, position=None)) for sample in samples]


def _unique(vials: Iterable[Vial]) -> list[Vial]:
    return list({vial.number: vial for vial in vials}.values())


def _fixed_list(
    method: Method, state: State, now: datetime, maker: _Maker, own: list[Vial], backups: list[Vial]
) -> Loading:
    at_hand = (*state.vials, *own, *state.reserve, *backups)
    used, _ = _rehearsed(method, replace(state, vials=at_hand), _start_of_list(method, state, now), maker)
    if len(used) > state.capabilities.positions and not state.runs:
        raise InputError(_too_many(len(used), state))
    used = used[: state.capabilities.positions]
    vials = [maker.vial(replace(vial.sample, position=at)) for at, vial in enumerate(used, 1)]
    moved = [
        f"{new.sample.name} (position {new.sample.position})"
        for old, new in zip(used, vials, strict=True)
        if old in own and old.sample.position not in (None, new.sample.position)
    ]
    if moved:
        raise InputError(
            "this sampler runs its tray in order, with QC in between, so the worklist's positions "
            f"cannot hold: leave the position column empty, or use {', '.join(moved)}"
        )
    reserve = [vial for vial in at_hand if vial not in used and vial.sample.type in FROM_FIELD]
    return Loading(tuple(vials), tuple(reserve))


def _spares(
    method: Method, state: State, now: datetime, maker: _Maker, planned: list[Vial]
) -> tuple[list[Vial], list[Vial]]:
    """First what mends one failed injection, then what lets the whole night be run again."""
    if state.stored:
        planned, _ = _rehearsed(method, replace(state, stored={}), now, _Maker(method, state, state.vials))
    listed = {sample.name for sample in state.samples}
    qc = [vial.sample for vial in planned if vial.sample.name not in listed]
    distinct = {(s.types, s.matrix, s.level): s for s in qc if s.type not in FROM_PARENT | {Type.ICAL}}
    ccvs = _ccvs(method, state)
    blanks = [Sample("", Type.IBLK, matrix=ccv.matrix) for ccv in ccvs] * method.order.reanalysis.max_blanks
    again = [sample for sample in qc if sample.type not in FROM_FIELD]
    first = [*distinct.values(), *blanks, *_spare_children(method, state, [vial.sample for vial in planned])]
    return [maker.spare(sample) for sample in first], [maker.spare(sample) for sample in [*again, *ccvs]]


def _ccvs(method: Method, state: State) -> list[Sample]:
    matrices = dict.fromkeys(method.calibration_of(sample.matrix) for sample in state.samples)
    return [Sample("", Type.CCV, matrix=matrix, level=method.standards.check_level) for matrix in matrices]


def _spare_children(method: Method, state: State, planned: list[Sample]) -> list[Sample]:
    """Each required duplicate and spike again from another parent, in case the first comes to nothing."""
    rules = {**{rule.stand_in: rule for rule in method.order.qc.values()}, **method.order.qc}
    spares = []
    for child in (sample for sample in planned if sample.type in FROM_PARENT and sample.type in rules):
        kin = [
            s for s in state.samples if s.type is Type.SAMPLE and s.matrix == child.matrix and not s.field_qc
        ]
        after = [sample.name for sample in kin].index(child.parent) + 1
        spares.append(child_of(kin[after % len(kin)], child.type))
        if rules[child.type].repeats:
            spares.append(child)
    return spares


def _place(
    method: Method, state: State, earlier: Sequence[Vial], needed: list[Vial], extra: list[Vial]
) -> Loading:
    def source(vial: Vial) -> Hashable:
        return _canister(method, vial.sample) if state.capabilities.meters_volume else vial.number

    # A canister stays where it is; a vial's place is free again once it is used.
    standing = state.vials if not state.capabilities.meters_volume else earlier
    places = {
        source(v): v.sample.position for v in reversed([*standing, *needed, *extra]) if v.sample.position
    }
    if beyond := [place for place in places.values() if place > state.capabilities.positions]:
        raise InputError(
            f"position {max(beyond)} is beyond the {state.capabilities.positions} that this sampler has"
        )
    if len(set(places.values())) < len(places):
        taken = list(places.values())
        raise InputError(
            f"position {next(p for p in taken if taken.count(p) > 1)} already holds another vial"
        )
    used_before = {vial.sample.position for vial in earlier}
    free = [at for at in range(1, state.capabilities.positions + 1) if at not in places.values()]
    free.sort(key=lambda at: at in used_before)
    for vial in (*needed, *extra):
        if source(vial) not in places and free:
            places[source(vial)] = free.pop(0)
    if any(source(vial) not in places for vial in needed):
        raise InputError(_too_many(len({source(vial) for vial in (*standing, *needed)}), state))
    placed = [
        replace(vial, sample=replace(vial.sample, position=places[source(vial)]))
        for vial in (*needed, *extra)
        if source(vial) in places
    ]
    return Loading(tuple(placed), left_out=tuple(vial for vial in extra if source(vial) not in places))


def _canister(method: Method, sample: Sample) -> Hashable:
    """Equal for aliquots that come from the same canister."""
    if sample.type in FROM_FIELD:
        return "field", sample.parent if sample.type is Type.DUP else sample.name
    if sample.type in (Type.ICAL, Type.CCV) and sample.level and sample.volume_ml:
        return "working standard", round(method.standards.levels[sample.level - 1] / sample.volume_ml, 6)
    if sample.type in (Type.LMB, Type.IBLK, Type.TUNE):
        return "zero air"
    return Type.LCS if sample.type is Type.LCSD else (sample.type, sample.level)


def _too_many(vials: int, state: State) -> str:
    return (
        f"the samples and their QC need {vials} positions, and this sampler has "
        f"{state.capabilities.positions}: split the worklist"
    )
