"""What field samples hold, and the truth that is written down."""

from dataclasses import replace

import pytest

from sparge.methods import BUILT_IN
from sparge.model.samples import Sample, Type
from sparge.simulators.chemistry.contents import Contents
from sparge.simulators.chemistry.spectra import MassSpectra
from tests.simulators.rig import method_named


def truth_of(method, samples, seed=2):
    contents = Contents(method_named(method), seed)
    contents.register(samples)
    return contents.truth()


@pytest.mark.parametrize("name", BUILT_IN)
def test_samples_differ_and_fit_the_calibration_even_when_spiked(name):
    method = method_named(name)
    matrix = next(iter(method.matrices))
    parents = [Sample(f"S{n}", matrix=matrix) for n in range(40)]
    truth = truth_of(
        name, parents + [Sample(f"{s.name} MS", Type.MS, matrix=matrix, parent=s.name) for s in parents]
    )
    by_height = [each for each in method.ranges if method.ranges[each].over_range_by == "height"]
    for values in truth.values():
        assert list(values) == method.reported
        assert all(
            0 <= v < method.top(a)
            for a, v in values.items()
            if a.removeprefix("Unadjusted ") not in by_height
        )
    most_rl = [max(value / method.rl(analyte) for analyte, value in truth[s.name].items()) for s in parents]
    assert min(most_rl) == 0
    assert any(0 < each < 5 for each in most_rl)
    assert sum(each > 5 for each in most_rl) >= 15


def test_relatives_share_their_parents_water():
    relatives = [
        Sample("S-1"),
        Sample("dup", Type.DUP, parent="S-1"),
        Sample("again", parent="S-1", dilution=10),
        Sample("ms", Type.MS, parent="S-1"),
    ]
    truth = truth_of("massdep-vph", relatives)
    assert truth["S-1"]["Toluene"] > 0
    assert truth["dup"] == truth["S-1"] == pytest.approx(truth["again"])
    assert truth["ms"]["Toluene"] == pytest.approx(truth["S-1"]["Toluene"] + 50)
    assert not any(truth_of("massdep-vph", [Sample("S-1", field_qc=True)])["S-1"].values())


def test_an_adjusted_range_is_the_whole_less_what_is_reported_apart():
    held = truth_of("massdep-vph", [Sample("S-1")])["S-1"]
    apart = held["Ethylbenzene"] + held["m,p-Xylene"] + held["o-Xylene"] + held["C9-C10 Aromatics"]
    assert held["C9-C12 Aliphatics"] == pytest.approx(held["Unadjusted C9-C12 Aliphatics"] - apart, rel=0.002)


@pytest.mark.parametrize(
    ("method", "preparation", "factor"),
    [
        ("massdep-vph", {"dilution": 4}, 4),
        # VPH 12.0: 100 ug/L as purged is 5 mg/kg.
        ("massdep-vph", {"matrix": "soil"}, 50),
        ("massdep-vph", {"matrix": "soil", "moisture_pct": 20}, 50 * 18 / 12),
        ("massdep-aph", {"matrix": "air", "volume_ml": 25, "initial_psig": 0, "final_psig": 14.7}, 20),
        ("epa-clp-voa", {"matrix": "soil-low", "weight_g": 2, "moisture_pct": 50}, 5),
        ("epa-8015c-dro", {"matrix": "soil"}, 1000 / 30),
    ],
)
def test_the_truth_is_in_the_sites_own_units(method, preparation, factor):
    sample = replace(Sample("S-1"), **preparation)
    contents = Contents(method_named(method), seed=2)
    contents.register([sample])
    analyte, value = max(contents.truth()["S-1"].items(), key=lambda item: item[1])
    species, amounts = contents.species, contents.amounts(sample)
    inside = species.inside.get(analyte.removeprefix("Unadjusted "))
    analysed = amounts[species.index[analyte]] if inside is None else amounts @ inside
    assert analysed > 0
    assert value == pytest.approx(analysed * factor)


def test_a_compound_that_nobody_listed_gets_its_ions_and_isotopes():
    import numpy as np

    from sparge.simulators.chemistry.elution import elute

    clp = method_named("epa-clp-voa")
    new = clp.compounds["Benzene"].model_copy(update={"rt_min": 14.0, "ions": (126, 91), "aliases": ()})
    method = clp.model_copy(update={"compounds": clp.compounds | {"Chlorozymurgene": new}})
    contents = Contents(method, seed=0)
    chance = np.random.default_rng(0)
    elution = elute(contents.species, contents.amounts(Sample("C", Type.CCV)), 1.0, chance)
    run = MassSpectra(contents.species).record(elution, chance, mistuned=False, filament=True)
    apex = round(14 * 60 * clp.cycle.rate_hz)
    base, chlorine, second = [run.ion_current(mz).values[apex - 9 : apex + 9].sum() for mz in (126, 128, 91)]
    assert chlorine / base == pytest.approx(0.32, abs=0.02)
    assert 0.1 < second / base < 1
