"""Made-up nights: a tray, a sampler, and what will go wrong. Verdicts are invented, not measured."""

import random
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cache

from sparge.methods import BUILT_IN, Method, load_method
from sparge.model.bench import Capabilities
from sparge.model.results import Assessment, Calibration, Check, Result
from sparge.model.samples import BLANKS, FROM_FIELD, Sample, Type
from sparge.sequencer.rules.record import StoredCalibration

FIVE_PM = datetime(2025, 3, 8, 22, tzinfo=UTC)
COMPOUNDS = ("Benzene", "Toluene", "Naphthalene")

RATES = {"fair": 0.02, "rough": 0.05, "storm": 0.12}  # faults for each injection
WEATHERS = ("calm", "single", *RATES)

# What may strike at an injection, and how often beside the others.
FAULTS = {
    "fail": 10,  # this injection alone
    "marginal": 2,  # a CCV that meets closing limits only
    "drift": 3,  # until it is calibrated out or repaired
    "empty": 2,  # no signal, this once
    "dead": 1,  # no signal until repaired
    "stuck": 1,  # the vial is taken but never injected
    "slow": 1,  # every cycle is 30 % longer until repaired
    "pause": 1,
    "crash": 3,
    "stop": 0.5,
    "rush": 1,
}


@dataclass(frozen=True)
class Night:
    seed: int
    weather: str  # calm: nothing fails. single: one injection does. Else a key of RATES
    method: Method
    samples: tuple[Sample, ...]
    capabilities: Capabilities
    stored: dict = field(default_factory=dict)
    faults: dict = field(default_factory=dict)  # by the number of the injection
    hot: dict = field(default_factory=dict)  # by sample: multiples of the top standard
    contents: dict = field(default_factory=dict)  # by sample: the compounds in it
    leaking: frozenset = frozenset()  # canisters


def make_night(seed):
    rng = random.Random(seed)
    method = _method(BUILT_IN[seed % len(BUILT_IN)], mid_batch=rng.random() < 0.2)
    samples = _worklist(rng, method)
    names = [sample.name for sample in samples if sample.type is Type.SAMPLE]
    curves = dict.fromkeys(method.calibration_of(matrix) for matrix in method.matrices)
    night = Night(
        seed,
        rng.choices(WEATHERS, [1, 2, 3, 2, 2])[0],
        method,
        samples,
        _sampler(rng, method, samples),
        stored={m: StoredCalibration("earlier", Calibration(())) for m in curves if rng.random() < 0.5},
        contents={name: frozenset(rng.sample(COMPOUNDS, rng.randint(0, 2))) for name in names},
    )
    if night.weather == "calm":
        return night
    if night.weather == "single":
        return replace(night, faults={rng.randint(1, len(samples) + 8): "fail"})
    rate = RATES[night.weather]
    strikes = [number for number in range(1, 2 * len(samples) + 30) if rng.random() < rate]
    return replace(
        night,
        faults={number: rng.choices(list(FAULTS), list(FAULTS.values()))[0] for number in strikes},
        hot={name: rng.choice([1.5, 5, 50]) for name in names if rng.random() < rate / 2},
        leaking=frozenset(n for n in names if night.capabilities.meters_volume and rng.random() < rate / 3),
    )


@cache
def _method(name, mid_batch):
    method = load_method(name)
    return with_order(method, opening={"mid_batch_after": 10}) if mid_batch else method


def with_order(method, **changes):
    """The method with its `[order]` changed. A dict changes keys of the table of that name."""
    order = method.order
    for key, value in changes.items():
        if isinstance(value, dict) and key != "qc":
            changes[key] = getattr(order, key).model_copy(update=value)
    return method.model_copy(update={"order": order.model_copy(update=changes)})


def _worklist(rng, method):
    matrices = rng.sample(list(method.matrices), rng.choice([1, 1, len(method.matrices)]))
    samples = []
    for number in range(1, rng.choice([rng.randint(1, 8), rng.randint(1, 22), rng.randint(1, 45)]) + 1):
        sampled = FIVE_PM - timedelta(days=rng.choice([1, 3, rng.uniform(8, 15), rng.uniform(27, 31)]))
        samples.append(
            Sample(
                f"S{number}",
                matrix=rng.choice(matrices),
                field_qc=rng.random() < 0.06,
                backup_position=0 if rng.random() < 0.1 else None,
                collected=sampled,
                received=sampled,
            )
        )
    parents = [sample for sample in samples if not sample.field_qc]
    asked = [[Type.DUP]] if method.inlet == "canister" else [[Type.DUP], [Type.MS], [Type.MS, Type.MSD]]
    if parents and rng.random() < 0.3:
        parent = rng.choice(parents)
        for kind in rng.choice(asked):
            samples.append(replace(parent, name=f"asked-{kind}", type=kind, parent=parent.name))
    return tuple(samples)


def _sampler(rng, method, samples):
    own_list = method.inlet == "syringe" or rng.random() < 0.25
    if own_list and rng.random() < 0.7:
        return Capabilities(method.inlet, 200, reorders=False, takes_ahead=rng.random() < 0.4)
    canisters = method.inlet == "canister"
    matrices = len({sample.matrix for sample in samples})
    small = len(samples) * 3 // 2 + 10 + 12 * matrices  # too small for all the backups and spares
    positions = small if rng.random() < 0.15 and not canisters else 300
    return Capabilities(method.inlet, positions, meters_volume=canisters, heats_vials=True)


class Instrument:
    """Gives each injection its verdict, and remembers what lingers from one to the next."""

    def __init__(self, night):
        self.night = night
        self.faults, self.hot = dict(night.faults), dict(night.hot)
        self.repair()

    def repair(self):
        self.drifted, self.dead, self.slowdown, self.residue = set(), False, 1.0, 0.0

    def assess(self, sample, fault, *, completes=False, closing=False):
        method = self.night.method
        curve = method.calibration_of(sample.matrix)
        if fault == "drift":
            self.drifted = {method.calibration_of(matrix) for matrix in method.matrices}
        self.dead |= fault == "dead"
        self.slowdown = 1.3 if fault == "slow" else self.slowdown
        if self.dead or fault == "empty":
            return Assessment("fail", "No signal", no_signal=True, opens=False)

        fouled = self.residue > 5  # enough to spoil a standard
        found, over = self._contents(sample)
        dirty = (bool(found) and sample.type in BLANKS) or (fouled and sample.type not in FROM_FIELD)
        sees_drift = sample.type not in BLANKS | {Type.SAMPLE, Type.TUNE, Type.IPC, Type.ICAL}
        marginal = fault == "marginal" and sample.type is Type.CCV
        failed = fault == "fail" or dirty or (sees_drift and curve in self.drifted)
        failed |= marginal and not (closing and method.limits.closing_ccv)
        if completes and not failed:
            self.drifted.discard(curve)
        mistuned = fault == "fail" and Type.TUNE in sample.types
        return Assessment(
            "fail" if failed else "pass",
            "Out of limits" if failed else "",
            checks=(_tune(mistuned),) if Type.TUNE in sample.types else (),
            results=tuple(Result(name, "", 10.0, "ug/L", 1.0, True) for name in sorted(found)),
            dilution=self._dilution(sample),
            calibration=Calibration(()) if completes else None,
            opens=not (failed or marginal),
            over_range=over,
        )

    def _dilution(self, sample):
        nominal_ml = self.night.method.matrices[sample.matrix].volume_ml
        return nominal_ml / (sample.volume_ml or nominal_ml)

    def _contents(self, sample):
        source = (sample.parent or sample.name) if sample.type in FROM_FIELD else ""
        load = self.hot.get(source, 0) / self._dilution(sample)
        found = self.night.contents.get(source, frozenset())
        if load or self.residue > 1:
            found |= {"Benzene"}
        self.residue = max(self.residue, load) / 6
        return found, {"Benzene": load} if load > 1 else {}


def _tune(failed):
    return Check("tune", "m/z 50", 20.0, 15.0, 40.0, "fail" if failed else "pass", "")
