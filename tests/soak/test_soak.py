"""A few hundred of the benchmark's nights, and proof that the checker can fail."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

from sparge.methods import BUILT_IN
from sparge.model.results import Assessment
from sparge.model.samples import Type
from sparge.sequencer.decisions.decide import next_step
from sparge.sequencer.decisions.state import Finish, Hold, Inject
from tests.soak import checker, nights
from tests.soak.judge import problems
from tests.soak.nights import Controlled
from tests.soak.world import make_night, with_order

NIGHTS_A_METHOD = 30
BREAKS_A_RULE, BEHIND_A_FAILURE = "reportable but breaks a rule", "taken behind a known failure"


def nights_of(name, count=NIGHTS_A_METHOD):
    return (make_night(BUILT_IN.index(name) + n * len(BUILT_IN)) for n in range(count))


def problems_of(night, decide=next_step):
    played = Controlled(night, decide)
    return problems(played, played.log())


@pytest.mark.parametrize("name", BUILT_IN)
def test_no_night_goes_wrong(name):
    assert {night.seed: found for night in nights_of(name) if (found := problems_of(night))} == {}


@pytest.mark.parametrize(
    "seed",
    [
        36,
        101,
        123,
        335,
        431,
        468,
        629,
        647,
        830,
        1055,
        1096,
        1530,
        1957,
        2885,
        3716,
        3760,
        4275,
        7464,
        7787,
        9903,
    ],
)
def test_rare_nights(seed):
    assert problems_of(make_night(seed)) == []


@pytest.mark.parametrize("seed", [2023, 4200, 6040, 8425])
def test_a_full_tray_finds_room_for_a_new_calibration(seed):
    assert problems_of(make_night(seed)) == []


def test_the_checker_imports_nothing_of_the_product():
    tree = ast.parse(Path(checker.__file__).read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert {getattr(node, "module", None) for node in imports} == {"dataclasses", "datetime"}


def without(kind):
    return lambda method: with_order(method, qc={k: r for k, r in method.order.qc.items() if k is not kind})


def changed(**changes):
    return lambda method: with_order(method, **changes)


@pytest.mark.parametrize(
    ("name", "mutate", "rule"),
    [
        ("massdep-vph", changed(batch_size=21, opening={"max_samples": 21}), "more than 20 samples"),
        ("massdep-vph", changed(closing={"required": False}), "no passing closing CCV"),
        ("massdep-vph", changed(opening={"repeats": 1}), "a CCV failed since the calibration"),
        ("massdep-vph", without(Type.LCSD), "no passing LCSD"),
        ("massdep-vph", without(Type.ICV), "no passing ICV"),
        ("massdep-aph", without(Type.TUNE), "no passing TUNE"),
        ("massdep-aph", without(Type.DUP), "no duplicate"),
        ("epa-clp-voa", changed(opening={"period_h": 14}), "closing CCV is outside the 12 h"),
        ("epa-clp-voa", without(Type.LMB), "no passing blank"),
        ("bc-vh", changed(closing={"only_after_h": 8}), "no passing closing CCV"),
        ("epa-8015c-gro", changed(opening={"period_h": 15}), "no CCV or calibration within 12 h"),
        ("epa-8015c-solvents", without(Type.MSD), "no MS with an MSD"),
    ],
)
def test_the_checker_catches_a_broken_method(name, mutate, rule):
    broken = (replace(night, method=mutate(night.method)) for night in nights_of(name, 100))
    found = (problem for night in broken for problem in problems_of(night))
    assert any(kind == BREAKS_A_RULE and rule in detail[1] for kind, detail in found)


def _seeing(state, view):
    return replace(state, runs=tuple(replace(run, assessment=view(run)) for run in state.runs))


def ignores_failed_blanks(method, state, now):
    def view(run):
        return Assessment("pass") if run.assessment and run.sample.type is Type.LMB else run.assessment

    return next_step(method, _seeing(state, view), now)


def ignores_carryover(method, state, now):
    return next_step(
        method, _seeing(state, lambda r: r.assessment and replace(r.assessment, over_range={})), now
    )


def does_not_wait_for_the_blank(method, state, now):
    def view(run):
        return run.assessment or (Assessment("pass") if run.sample.type is Type.LMB else None)

    return next_step(method, _seeing(state, view), now)


def never_finishes(method, state, now):
    step = next_step(method, state, now)
    return Hold("once more") if isinstance(step, Finish) else step


def finishes_early(method, state, now):
    return Finish() if len(state.runs) > 8 and state.runs[-1].assessment else next_step(method, state, now)


def reruns_from_the_first_vial(method, state, now):
    step = next_step(method, state, now)
    if isinstance(step, Inject) and step.vial.purpose == "backup":
        first = [sample.name for sample in state.samples].index(step.sample.name) + 1
        return replace(step, vial=replace(step.vial, number=first))
    return step


@pytest.mark.parametrize(
    ("decide", "expected"),
    [
        (ignores_failed_blanks, BEHIND_A_FAILURE),
        (ignores_carryover, BEHIND_A_FAILURE),
        (does_not_wait_for_the_blank, BEHIND_A_FAILURE),
        (reruns_from_the_first_vial, "taken twice"),
        (never_finishes, "endless"),
        (finishes_early, "sample left undone"),
    ],
)
def test_the_checker_catches_a_broken_decision(monkeypatch, decide, expected):
    monkeypatch.setattr(nights, "MAX_DECISIONS", 200)
    small = (night for night in nights_of("massdep-vph", 200) if len(night.samples) < 12)
    usable = (night for night in small if night.capabilities.reorders)
    assert any(kind == expected for night in usable for kind, _ in problems_of(night, decide))
