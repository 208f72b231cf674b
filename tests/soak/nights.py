"""Playing a night through the real decision function, as the engine and an analyst would."""

import random
from dataclasses import dataclass, replace
from datetime import timedelta

from sparge.model.results import Assessment, Run
from sparge.model.samples import Sample, Type
from sparge.sequencer.decisions.decide import next_step
from sparge.sequencer.decisions.pace import pace
from sparge.sequencer.decisions.planning import make_plan
from sparge.sequencer.decisions.state import STOPPED, Finish, Hold, Inject, State, Wait
from sparge.sequencer.decisions.tray import Loading, load, reserve_for
from sparge.sequencer.rules.context import context_of
from sparge.sequencer.rules.standing import standings
from tests.soak import checker
from tests.soak.world import FIVE_PM, Instrument

MINUTE = timedelta(minutes=1)
MAX_DECISIONS = 1000
LOST_COUNT = "the sampler may have moved on"


@dataclass(frozen=True)
class Held:
    hold: Hold
    state: State
    undisturbed: bool  # nothing had gone wrong since the start, or since the last hold
    raced: bool  # at the hold before this one, samples awaited QC that had to come by a deadline


class Bench:
    """The passing of time, and the record of each aliquot."""

    def __init__(self, night):
        self.night, self.method = night, night.method
        self.rng = random.Random(night.seed)
        self.instrument = Instrument(night)
        self.pace = pace(self.method)
        self.now = self.gc_free = FIVE_PM
        self.runs, self.vials, self.taken, self.known = [], [], [], []
        self.flight = None  # the fault of the run on the column, "" for none

    def outage(self):
        return timedelta(hours=self.rng.choice([0.05, 0.5, 3, 11, 20, 70]) * self.rng.uniform(0.5, 1.5))

    def _jitter(self):
        return 1 if self.night.weather == "calm" else self.rng.uniform(0.99, 1.04)

    def take(self, vial, sample):
        self.runs.append(Run(len(self.runs) + 1, sample, self.now))
        self.vials.append(vial)
        self.taken.append(self.now)
        self.known.append(self.now)

    def inject(self, fault):
        ready = max(self.now + self.pace.lead * self._jitter(), self.gc_free)
        self.land(len(self.runs) - 2)
        self.now = max(self.now, ready)
        self.runs[-1] = replace(self.runs[-1], injected_at=self.now)
        self.known[-1] = self.now + self.method.cycle.run_min * MINUTE
        cycle = self.pace.overlapped * self.instrument.slowdown * self._jitter()
        self.gc_free, self.flight = self.now + cycle, fault

    def land(self, index=-1):
        if self.flight is None:
            return
        run, roles = self.runs[index], {}
        if run.sample.type in (Type.ICAL, Type.CCV):
            context = context_of(self.method, run, self.runs, self.night.stored, whole_log=False)
            roles = {"completes": context.standards is not None, "closing": context.closing}
        self.runs[index] = replace(run, assessment=self.instrument.assess(run.sample, self.flight, **roles))
        self.now, self.flight = max(self.now, self.known[index]), None

    def abort(self, *, doubt=False):
        for index, run in enumerate(self.runs):
            if run.assessment is None:
                self.runs[index] = replace(
                    run, assessment=Assessment("aborted", "Cut short", no_signal=doubt)
                )
                self.known[index] = self.now
        self.flight = None

    def log(self):
        """As plain data, for the checker."""
        standing = standings(self.method, self.runs, self.night.stored)
        runs = [
            checker.Run(
                run.sample.name,
                "TUNE" if _is_mistuned(run) else run.sample.label,
                run.sample.matrix,
                taken,
                run.injected_at,
                known,
                run.verdict,
                level=run.sample.level,
                parent=run.sample.parent,
                opens=run.assessment.opens,
                over=frozenset(run.assessment.over_range),
                found=frozenset(result.analyte for result in run.assessment.results),
                sampled=run.sample.collected,
                field_qc=run.sample.field_qc,
                vial=vial.number,
                reportable=standing[run.seq].reportable,
            )
            for run, vial, taken, known in zip(self.runs, self.vials, self.taken, self.known, strict=True)
        ]
        stored = frozenset("heated" if matrix == "soil-low" else "ambient" for matrix in self.night.stored)
        return checker.Log(self.method.name, runs, stored)


def _is_mistuned(run):
    """Then a standard in the same injection says nothing."""
    return any(check.verdict == "fail" for check in run.assessment.checks)


class Blind(Bench):
    """A fixed list, which runs to its end whatever the results. It too waits out pauses and outages."""

    def __init__(self, night, plan):
        super().__init__(night)
        for number, step in enumerate(plan.forecast.steps, 1):
            fault = night.faults.get(number, "")
            if fault in ("pause", "stop"):
                self.land()
                self.now += self.outage()
            self.take(step.vial, step.vial.sample)
            self.inject(fault)
            if fault in ("crash", "stuck") or step.vial.sample.name in night.leaking:
                self.abort()
                self.now += self.outage() if fault == "crash" else timedelta()
        self.land()


class Controlled(Bench):
    """The engine's loop. After each hold an analyst repairs the bench, loads what is asked, and resumes."""

    def __init__(self, night, decide=next_step):
        super().__init__(night)
        self.decide = decide
        spares = night.weather != "calm" or night.seed % 2 == 0  # a calm night must do without, too
        self.plan = make_plan(
            self.method, night.samples, FIVE_PM, night.capabilities, night.stored, spares=spares
        )
        self.samples, self.rush = night.samples, frozenset()
        self.loaded, self.tray, self.reserve = [], (), ()
        self.resumed_after, self.ending, self.holds = 0, "", []
        self.purged_ahead = set()  # by seq
        self.crowded = False  # some vial has found no room
        self.undisturbed, self.raced = not (night.hot or night.leaking), False
        self._load(self.plan.loading)
        self.leaking = night.leaking
        self.finished = any(self._turn() for _ in range(MAX_DECISIONS))
        self.land()

    def state(self):
        tray = self.tray
        if self.leaking:
            tray = tuple(v for v in tray if (v.sample.parent or v.sample.name) not in self.leaking)
        return State(
            self.samples,
            self.night.capabilities,
            tray,
            tuple(self.runs),
            self.night.stored,
            self.rush,
            self.resumed_after,
            self.ending,
            self.reserve,
        )

    def _turn(self):
        if self.flight is not None:  # the next vial is taken as late as costs no time
            due = self.known[-1] + self.method.cycle.gc_cool_min / 2 * MINUTE - self.pace.lead
            self.now = max(self.now, due)
            if self.now >= self.known[-1]:
                self.land()
        match step := self.decide(self.method, self.state(), self.now):
            case Wait():
                assert self.flight is not None, "there is nothing to wait for"
                self.land()
            case Inject():
                self._inject(step)
            case Hold():
                self._hold(step)
        return isinstance(step, Finish)

    def _inject(self, step):
        fault = self.instrument.faults.pop(len(self.runs) + 1, "")
        self.undisturbed &= not fault
        if fault == "pause":
            self.land()
            self.now += self.outage()
        elif fault == "stop":
            self.ending = STOPPED
        elif fault == "rush":
            self._add_rush()
        else:
            self._take(step.vial, step.sample)
            self._start(fault)

    def _take(self, vial, sample):
        self.take(vial, sample)
        self.tray = tuple(each for each in self.tray if each is not vial)

    def _start(self, fault):
        if fault == "stuck":
            self.land(len(self.runs) - 2)
            self.abort(doubt=True)
        elif fault == "crash":
            if self.rng.random() < 0.6:  # else it dies while purging, with the last run still on the column
                self.inject("")
            self.abort()
            self.now += self.outage()
        else:
            self.inject(fault)
        if fault in ("stuck", "crash") and not self.night.capabilities.reorders:
            self._hold(Hold(LOST_COUNT))

    def _add_rush(self):
        rush = Sample(f"rush-{len(self.runs)}", matrix=self.rng.choice(list(self.method.matrices)))
        runs = tuple(replace(run, assessment=run.assessment or Assessment("pass")) for run in self.runs)
        state = replace(self.state(), samples=(*self.samples, rush), rush=self.rush | {rush.name}, runs=runs)
        if not self.night.capabilities.reorders:
            self._load(
                Loading(reserve=(*self.reserve, *reserve_for(self.method, state, [rush], self.loaded)))
            )
        elif self.crowded:
            return
        else:
            self._load(load(self.method, state, self.now, [rush], self.loaded))
        self.samples, self.rush = state.samples, state.rush

    def _hold(self, hold):
        self.land()
        self.holds.append(Held(hold, self.state(), self.undisturbed, self.raced))
        if self.night.capabilities.takes_ahead and self.tray and self.tray[0].sample.position > 1:
            self._take(self.tray[0], self.tray[0].sample)
            self.abort()
            self.purged_ahead.add(len(self.runs))
        self.resumed_after, self.ending = len(self.runs), ""
        self._load(load(self.method, self.state(), self.now, earlier=self.loaded))
        self.instrument.repair()
        if len(self.holds) >= 3 or self.rng.random() < 0.5:
            self.instrument.faults.clear()
        self.undisturbed = not (self.night.hot or self.leaking)
        self.raced = self.method.name in ("epa-clp-voa", "massdep-aph") and any(
            each.provisional for each in standings(self.method, self.runs, self.night.stored).values()
        )
        self.now += self.outage()
        self.leaking = frozenset()

    def _load(self, loading):
        keeps_tray = self.night.capabilities.reorders or not loading.vials
        self.tray = (*self.tray, *loading.vials) if keeps_tray else loading.vials
        self.tray = tuple(vial for vial in self.tray if vial not in loading.taken_off)
        self.loaded += loading.vials
        self.reserve = loading.reserve
        self.crowded |= bool(loading.left_out)
