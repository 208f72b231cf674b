"""An analyst's changes."""

import pytest

from sparge.model.errors import InputError
from sparge.model.results import Context, Edit
from sparge.processing.measuring import measure_run
from tests.measuring.synthetic import AIR, APH, BC, CCV, FIELD, VPH, analog, as_run, by_name, gcms

LIGHT = "C5-C8 Aliphatics"
SIGNALS = analog(VPH, FIELD, amounts={"Benzene": 10, "m,p-Xylene": 20}, extra=[(15, 300), (36, 50)])


def edit(kind, analyte, **fields):
    return Edit(kind, "analyst", "a reason", analyte, **fields)


@pytest.fixture(scope="module")
def after():
    day = Context(reference=as_run(VPH, CCV, analog(VPH, CCV)))
    return lambda *edits: by_name(measure_run(VPH, FIELD, SIGNALS, day, edits))


def test_redraw_takes_the_analysts_limits_and_baseline(after):
    found = after(edit("redraw", "benzene", start_s=720, end_s=734.4, baseline_start=11, baseline_end=11))
    assert found["Benzene"].area == pytest.approx(50 + 14.4, rel=0.01)
    assert found["Benzene"].manual and not found["m,p-Xylene"].manual


def test_assign_takes_the_peak_from_whoever_had_it(after):
    found = after(edit("assign", "Ethylbenzene", apex_s=23.37 * 60 + 1))
    assert found["Ethylbenzene"].area == pytest.approx(200, rel=0.01) and found["Ethylbenzene"].manual
    assert "m,p-Xylene" not in found


def test_later_edits_win(after):
    reject, assign = edit("reject", "Benzene"), edit("assign", "Benzene", apex_s=900)
    assert "Benzene" not in after(assign, reject)
    assert after(reject, assign)["Benzene"].area == pytest.approx(300, rel=0.01)


def test_an_edit_touches_only_its_detector(after):
    measurement = measure_run(VPH, FIELD, SIGNALS, Context(), [edit("reject", "2,5-DBT", detector="FID")])
    assert [each.detector for each in measurement.responses if each.analyte == "2,5-Dibromotoluene"] == [
        "pid"
    ]


def test_a_range_can_be_redrawn(after):
    found = after(edit("redraw", LIGHT, start_s=800, end_s=1000, baseline_start=11, baseline_end=11))[LIGHT]
    assert found.area == pytest.approx(300 + 200, rel=0.01) and found.manual


def test_an_excluded_peak_leaves_its_range_once(after):
    found = after(*2 * [edit("exclude", "Trichloroethene", apex_s=901)])
    assert found[LIGHT].area == pytest.approx(100, abs=4)
    assert found[LIGHT].manual and not found["C9-C12 Aliphatics"].manual


def test_an_excluded_compound_leaves_the_total_and_the_aromatic_ions():
    signals = gcms(APH, AIR, extra=[(19.8, 100_000, {68: 100, 93: 60, 120: 10})])
    found = by_name(measure_run(APH, AIR, signals, Context(), [edit("exclude", "Limonene", apex_s=1188)]))
    assert abs(found["C9-C12 Aliphatics"].area) < 3000 and abs(found["C9-C10 Aromatics"].area) < 300


def test_a_components_edit_carries_into_its_range():
    found = by_name(measure_run(VPH, CCV, analog(VPH, CCV), Context(), [edit("reject", "2-Methylpentane")]))
    assert found[LIGHT].area == pytest.approx(500, rel=0.01) and found[LIGHT].manual


def test_judgements_on_results_change_no_area(after):
    assert after(edit("interference", "2,5-Dibromotoluene"), edit("drop-level", "")) == after()


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (edit("reject", "Benzine"), "did you mean 'Benzene'"),
        (edit("reject", LIGHT), "only be redrawn"),
        (edit("reject", "n-Pentane", detector="pid"), "measured on fid"),
        (edit("redraw", "Benzene", start_s=720), "time at which it ends"),
        (edit("redraw", "Benzene", start_s=750, end_s=720), "start before it ends"),
        (edit("redraw", "Benzene", start_s=720, end_s=9000), "outside the trace"),
        (edit("redraw", LIGHT, start_s=-50, end_s=900), "outside the trace"),
        (edit("redraw", "Benzene", start_s=720, end_s=750, baseline_start=99, baseline_end=99), "no area"),
        (edit("assign", "Toluene"), "apex"),
        (edit("assign", "Toluene", apex_s=1080), "no peak is near 18.00 min"),
        (edit("assign", "Toluene", apex_s=float("nan")), "no peak is near"),
        (edit("exclude", "", apex_s=900), "name the compound"),
        (edit("exclude", "Acetone", apex_s=734), "coelutes with, Benzene"),
        (edit("exclude", "Siloxane", apex_s=2160), "in no range"),
    ],
)
def test_an_edit_that_cannot_apply_says_why(after, bad, cause):
    with pytest.raises(InputError, match=cause):
        after(bad)


def test_sums_and_summed_components_are_edited_through_their_parts():
    with pytest.raises(InputError, match="change its parts"):
        measure_run(BC, FIELD, analog(BC, FIELD), Context(), [edit("redraw", "VH6-10", start_s=1, end_s=9)])
    with pytest.raises(InputError, match="redraw those"):
        measure_run(VPH, CCV, analog(VPH, CCV), Context(), [edit("redraw", LIGHT, start_s=1, end_s=9)])
