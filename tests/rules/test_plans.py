"""The planned order of each method, and what a hold asks the analyst to load."""

from dataclasses import replace
from datetime import timedelta
from itertools import groupby

import pytest

from sparge.methods import BUILT_IN, load_method
from sparge.model.bench import Capabilities
from sparge.model.errors import InputError
from sparge.model.results import Assessment, Calibration, Run
from sparge.model.samples import Sample, Type
from sparge.sequencer.decisions.decide import next_step
from sparge.sequencer.decisions.planning import make_plan
from sparge.sequencer.decisions.rehearsal import rehearse
from sparge.sequencer.decisions.state import State
from sparge.sequencer.decisions.tray import load
from sparge.sequencer.lists.audit import audit
from sparge.sequencer.rules.ledger import fold
from sparge.sequencer.rules.record import StoredCalibration
from tests.rules.logs import START
from tests.soak.world import with_order

STORED = {matrix: StoredCalibration("earlier", Calibration(())) for matrix in ("water", "air", "soil-low")}


def tray_of(method, count):
    return [Sample(f"S{n}", matrix=next(iter(method.matrices))) for n in range(1, count + 1)]


def order_of(forecast):
    labels = [step.vial.sample.label.replace("SAMPLE", "S") for step in forecast.steps]
    counted = [(label, len(list(group))) for label, group in groupby(labels)]
    return " ".join(label if count == 1 else f"{label}*{count}" for label, count in counted)


def runs_of(steps):
    passed = Assessment("pass")
    return tuple(Run(n, s.vial.sample, s.injected_at, assessment=passed) for n, s in enumerate(steps, 1))


@pytest.mark.parametrize(
    ("name", "count", "stored", "expected"),
    [
        ("massdep-vph", 20, {}, "ICAL*5 ICV LCS LCSD LMB S*20 CCV"),
        ("massdep-vph", 20, STORED, "CCV LCS LCSD LMB S*20 CCV"),
        ("massdep-vph", 21, STORED, "CCV LCS LCSD LMB S*20 CCV LCS LCSD LMB S CCV"),
        ("massdep-aph", 20, {}, "TUNE ICAL*6 LCS LMB S*20 DUP"),
        ("massdep-aph", 21, STORED, "TUNE+CCV LCS LMB S*20 DUP CCV LCS LMB S DUP"),
        ("epa-clp-voa", 5, {}, "TUNE ICAL*5 LMB S*5 SBLK CCV"),
        ("epa-clp-voa", 5, STORED, "TUNE CCV LMB S*5 SBLK CCV"),
        ("bc-vh", 4, {}, "IPC IBLK ICAL*3 ICV DLC LMB LCS S*4 DUP CCV"),
        ("bc-vh", 2, STORED, "IPC IBLK CCV LMB LCS S*2 DUP"),  # over within 6 h
        ("epa-8015c-gro", 3, STORED, "IPC CCV LMB LCS S*3 MS MSD CCV"),
        ("epa-8015c-dro", 3, {}, "IBLK IPC ICAL*5 LMB LCS S*3 MS MSD CCV"),
        ("epa-8015c-solvents", 3, STORED, "CCV LMB LCS S*3 MS MSD CCV"),
    ],
)
def test_the_order_is_the_methods(name, count, stored, expected):
    method = load_method(name)
    assert order_of(make_plan(method, tray_of(method, count), START, stored=stored).forecast) == expected


@pytest.mark.parametrize("count", [1, 8, 20, 21, 41])
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_plan_needs_no_spares_and_passes_the_audit(name, count):
    method = load_method(name)
    plan = make_plan(method, tray_of(method, count), START, stored=STORED if count % 2 else {}, spares=False)
    runs = runs_of(plan.forecast.steps)
    assert plan.forecast.hold == ""
    assert sum(run.sample.type is Type.SAMPLE for run in runs) == count
    assert audit(method, runs) == []


def test_a_long_clp_tray_closes_each_period_in_time_and_needs_one_tune():
    method = load_method("epa-clp-voa")
    steps = make_plan(method, tray_of(method, 45), START, stored=STORED).forecast.steps
    tunes, ccvs = ([s.injected_at for s in steps if s.vial.sample.type is t] for t in (Type.TUNE, Type.CCV))
    assert len(tunes) == 1 and len(ccvs) == 4
    assert all(b - a <= timedelta(hours=12) for a, b in zip([*tunes, *ccvs[1:]], ccvs[1:], strict=False))


def test_the_mid_batch_ccv_splits_the_bracket_but_not_the_batch():
    method = with_order(load_method("massdep-vph"), opening={"mid_batch_after": 10})
    plan = make_plan(method, tray_of(method, 20), START, stored=STORED)
    assert order_of(plan.forecast) == "CCV LCS LCSD LMB S*10 CCV S*10 CCV"


def test_each_matrix_is_its_own_batch():
    samples = [Sample("W1"), Sample("L1", matrix="soil-low"), Sample("W2")]
    plan = make_plan(load_method("epa-clp-voa"), samples, START, stored={"water": STORED["water"]})
    assert order_of(plan.forecast) == "TUNE CCV LMB S*2 SBLK CCV ICAL*5 LMB S SBLK CCV"


def test_the_nearest_holding_time_goes_first_and_one_already_lost_goes_last():
    ages = {"fresh": 1, "lost": 15, "urgent": 13.5}
    samples = [Sample(name, collected=START - timedelta(days=days)) for name, days in ages.items()]
    plan = make_plan(load_method("massdep-vph"), samples, START, stored=STORED)
    assert [step.vial.sample.name for step in plan.forecast.steps][4:7] == ["urgent", "fresh", "lost"]
    assert [warning.split()[0] for warning in plan.warnings if "holding" in warning] == ["lost"]


def test_the_msd_is_of_the_sample_whose_ms_was_asked_for():
    samples = [Sample("S1"), Sample("S2"), Sample("spike", Type.MS, parent="S2")]
    plan = make_plan(load_method("epa-8015c-gro"), samples, START, stored=STORED, spares=False)
    assert [vial.sample.parent for vial in plan.loading.vials if vial.sample.type is Type.MSD] == ["S2"]


def test_a_trip_blank_is_never_a_parent():
    samples = [Sample("trip", field_qc=True), Sample("well")]
    plan = make_plan(load_method("bc-vh"), samples, START, stored=STORED)
    assert {vial.sample.parent for vial in plan.loading.vials if vial.sample.type is Type.DUP} == {"well"}


def test_a_cycle_too_slow_for_the_clock_is_refused_rather_than_planned_for_ever():
    method = load_method("epa-clp-voa")
    slow = method.model_copy(update={"cycle": method.cycle.model_copy(update={"run_min": 240})})
    with pytest.raises(InputError, match="shorten the cycle"):
        make_plan(slow, tray_of(method, 2), START, stored=STORED)


@pytest.mark.parametrize("wait_h", [0, 5, 13, 70])
@pytest.mark.parametrize("reorders", [True, False])
@pytest.mark.parametrize("name", ["massdep-vph", "bc-vh", "epa-8015c-gro"])
def test_a_reload_finishes_the_batch_however_late_the_analyst_comes(name, reorders, wait_h):
    method = load_method(name)
    sampler = Capabilities(method.inlet, 100, reorders=reorders)
    plan = make_plan(method, tray_of(method, 8), START, sampler, STORED, spares=False)
    done = plan.forecast.steps[:8]
    left = tuple(vial for vial in plan.loading.vials if vial not in [step.vial for step in done])
    held_at = done[-1].injected_at + timedelta(hours=1)
    state = State(plan.samples, sampler, left, runs_of(done), STORED, resumed_after=8)

    reload = load(method, state, held_at, earlier=plan.loading.vials)
    tray = (*left, *reload.vials) if reorders else reload.vials
    rest = rehearse(method, replace(state, vials=tray), held_at + timedelta(hours=wait_h))

    assert rest.hold == ""
    assert audit(method, runs_of([*done, *rest.steps])) == []


def test_the_duplicate_of_a_diluted_canister_is_drawn_at_the_same_volume():
    method = load_method("massdep-aph")
    plan = make_plan(method, tray_of(method, 1), START, stored=STORED)
    *opening, hot = runs_of(plan.forecast.steps[:4])
    hot = replace(hot, assessment=Assessment("pass", over_range={"Benzene": 3.5}))
    left = tuple(v for v in plan.loading.vials if v not in [step.vial for step in plan.forecast.steps[:4]])
    state, drawn = State(plan.samples, plan.capabilities, left, (*opening, hot), STORED), []
    for seq in (5, 6, 7):
        step = next_step(method, state, at := START + timedelta(hours=seq))
        drawn.append((step.sample.label, step.sample.volume_ml))
        run = Run(seq, step.sample, at, assessment=Assessment("pass"))
        state = replace(state, runs=(*state.runs, run), vials=tuple(v for v in state.vials if v != step.vial))
    assert drawn == [("IBLK", None), ("SAMPLE", 50), ("DUP", 50)]  # 250 mL at 350 %, brought to 70 %


def test_a_fold_is_not_swayed_by_the_one_before():
    method = load_method("massdep-vph")
    runs = runs_of(make_plan(method, tray_of(method, 2), START, stored=STORED).forecast.steps)
    drifted = (*runs[:-1], replace(runs[-1], assessment=Assessment("fail")))
    fold(method, runs[:-1], STORED).add(drifted[-1])
    assert fold(method, runs, STORED).record.breaches == {}
    assert set(fold(method, drifted, STORED).record.breaches) == {5, 6}
    assert set(fold(method, runs, {}).record.breaches) == {5, 6}
    assert fold(method, runs[:4], STORED).record.lots == []
