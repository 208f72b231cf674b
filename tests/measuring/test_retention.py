"""Proposals for a laboratory's own retention times."""

import pytest

from sparge.formats import read_signal
from sparge.methods import load_method
from sparge.model.errors import InputError
from sparge.processing.retention import propose_retention
from tests.measuring.synthetic import APH, BC, CCV, CLP, COUNTS, VPH, analog, gcms, spectrum_of, trace

MOVES = {
    "half as long": lambda rt: 0.5 * rt + 1,
    "later": lambda rt: 0.9 * rt + 3,
    "another programme": lambda rt: 1.5 + 0.35 * rt + 0.015 * rt**2,
}


def wrong(proposals, move):
    return [each for each in proposals if each.rt_min != pytest.approx(move(each.old_rt_min), abs=0.01)]


@pytest.mark.parametrize("move", MOVES.values(), ids=MOVES)
@pytest.mark.parametrize("method", [VPH, BC], ids=["vph", "bc"])
def test_by_order_past_a_solvent_front_and_impurities(method, move):
    extra = [(move(1.5), 50_000), (move(13.3), 8), (move(20), 5)]
    proposals = propose_retention(method, analog(method, CCV, move=move, extra=extra, sigma_s=0.8))
    assert len(proposals) == sum(len(each.detectors) for each in method.compounds.values())
    assert wrong(proposals, move) == []
    # Only what elutes next to the solvent front may be in doubt.
    assert [each for each in proposals[2:] if each.doubt] == []


@pytest.mark.parametrize("method", [CLP, APH], ids=["clp", "aph"])
def test_by_ions(method):
    move = MOVES["another programme"]
    proposals = propose_retention(
        method, gcms(method, CCV, amounts={"4-Bromofluorobenzene": 10}, move=move, sigma_s=0.6)
    )
    assert wrong(proposals, move) == []
    assert all("m/z" in each.evidence for each in proposals)


def test_a_missing_compound_gets_no_time_and_shifts_no_other():
    move = MOVES["half as long"]
    proposals = propose_retention(VPH, analog(VPH, CCV, amounts={"Toluene": 0}, move=move, sigma_s=0.8))
    [missing] = wrong(proposals, move)
    assert (missing.compound, missing.rt_min, missing.doubt) == ("Toluene", None, "no peak fits the pattern")


def test_two_peaks_that_fit_equally_are_a_doubt():
    proposals = propose_retention(BC, analog(BC, CCV, extra=[(6.8, 5000)]))
    assert [(each.compound, each.doubt) for each in proposals if each.doubt] == [
        ("Toluene", "could also be the peak at 6.80 min")
    ]


def test_ions_find_a_compound_that_another_column_elutes_elsewhere():
    moved = (14.5, 50 * COUNTS, spectrum_of(CLP, "Bromoform"))
    proposals = propose_retention(CLP, gcms(CLP, CCV, amounts={"Bromoform": 0}, extra=[moved]))
    [bromoform] = [each for each in proposals if each.compound == "Bromoform"]
    assert bromoform.rt_min == pytest.approx(14.5, abs=0.01) and "order" in bromoform.doubt


def test_a_run_that_is_no_standard_leaves_everything_in_doubt():
    crowd = trace(BC, [(1 + 0.37 * number, 300) for number in range(70)])
    assert all(each.doubt for each in propose_retention(BC, {"fid": crowd}))
    assert all(each.rt_min is None for each in propose_retention(BC, {"fid": trace(BC, [])}))


def test_a_signal_of_the_methods_is_needed():
    with pytest.raises(InputError, match="no signal from fid"):
        propose_retention(load_method("epa-8015c-solvents"), {})


def test_real_petrol_gives_its_aromatics_and_casts_doubt_on_what_it_lacks(corpus):
    run = read_signal(corpus / "cheminfo-netcdf-gcms" / "agilent-gcms.cdf")
    proposals = {each.compound: each for each in propose_retention(APH, {"ms": run})}
    for name, rt_min in (("Toluene", 4.18), ("m,p-Xylene", 6.65), ("o-Xylene", 7.32)):
        assert (proposals[name].rt_min, proposals[name].doubt) == (pytest.approx(rt_min, abs=0.01), "")
    assert all(proposals[name].doubt for name in [*APH.having("internal", "tune"), "1,3-Butadiene"])
