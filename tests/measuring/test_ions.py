"""Identification on the mass spectrometer."""

import numpy as np
import pytest

from sparge.model.results import Context
from sparge.model.signals import MsRun
from sparge.processing.measuring import measure_run
from sparge.processing.measuring.channels import Channel
from tests.measuring.synthetic import (
    AIR,
    APH,
    BLANK,
    CCV,
    CLP,
    COUNTS,
    FIELD,
    as_run,
    by_name,
    gaussian,
    gcms,
    spectrum_of,
)


@pytest.fixture(scope="module")
def day():
    return Context(reference=as_run(CLP, CCV, gcms(CLP, CCV)))


def measured(day, method=CLP, **options):
    sample = AIR if method is APH else FIELD
    return measure_run(method, sample, gcms(method, sample, seed=1, **options), day)


def targets(day, method=CLP, **options):
    found = by_name(measured(day, method, **options))
    return {name: found[name].area / COUNTS for name in method.having("target") if name in found}


@pytest.mark.parametrize("method", [CLP, APH], ids=lambda method: method.name)
def test_a_first_standard_is_found_whole_though_its_times_are_off(method):
    found = by_name(measure_run(method, CCV, gcms(method, CCV, move=lambda rt: 1.02 * rt + 0.08), Context()))
    for name in method.contents(CCV):
        assert found[name].rt_s == pytest.approx(
            60 * (1.02 * method.compounds[name].rt_min + 0.08), abs=0.5
        ), name


def test_fused_isomers_keep_their_whole_areas(day):
    found = by_name(day.reference.measurement)
    for name in ("1,3-Dichlorobenzene", "1,4-Dichlorobenzene"):
        assert found[name].area == pytest.approx(50 * COUNTS, rel=0.06)


def test_a_blank_has_no_targets_though_the_added_compounds_share_their_ions(day):
    assert set(by_name(measure_run(CLP, BLANK, gcms(CLP, BLANK), day))) == set(CLP.contents(BLANK))


@pytest.mark.parametrize(
    "name",
    [
        "1,3-Dichlorobenzene",
        "1,4-Dichlorobenzene",
        "Ethylbenzene",
        "m,p-Xylene",
        "o-Xylene",
        "1,1-Dichloroethene",
    ],
)
def test_one_compound_alone_is_not_also_its_isomer(day, name):
    assert list(targets(day, amounts={name: 20})) == [name]


def test_windows_move_with_the_internal_standards(day):
    found = targets(day, amounts={"1,3-Dichlorobenzene": 20}, move=lambda rt: rt + 0.08)
    assert found == {"1,3-Dichlorobenzene": pytest.approx(20, rel=0.02)}


def test_an_internal_standard_is_found_beyond_its_limit_so_that_it_can_fail(day):
    found = by_name(measured(day, move=lambda rt: rt + 0.6))
    assert found["1,4-Difluorobenzene"].rt_s == pytest.approx(60 * 6.78, abs=0.3)


@pytest.mark.parametrize(("rrt", "found"), [(0.058, True), (0.062, False), (-0.058, True), (-0.062, False)])
def test_clp_allows_six_hundredths_of_relative_retention(day, rrt, found):
    name = "1,2-Dibromo-3-chloropropane"
    peak = (11.45 + rrt * 10.67, 20 * COUNTS, spectrum_of(CLP, name))
    assert (name in targets(day, extra=[peak])) is found


@pytest.mark.parametrize(("off_min", "found"), [(0.32, True), (0.34, False)])
def test_aph_allows_a_third_of_a_minute(off_min, found):
    day = Context(reference=as_run(APH, CCV, gcms(APH, CCV)))
    peak = (15.44 + off_min, 20 * COUNTS, spectrum_of(APH, "Toluene"))
    assert ("Toluene" in targets(day, APH, extra=[peak])) is found


@pytest.mark.parametrize(("pct", "found"), [(29, False), (31, True), (69, True), (71, False)])
def test_an_ion_at_50_in_the_standard_must_be_30_to_70(day, pct, found):
    measurement = measured(day, extra=[(7.68, 100 * COUNTS, {91: 100, 92: pct})])
    assert ("Toluene" in by_name(measurement)) is found
    warnings = [(each.check, each.analyte, each.verdict) for each in measurement.checks]
    assert warnings == ([] if found else [("ion_ratio", "Toluene", "advisory")])


def test_a_major_ion_must_be_present_even_where_the_tolerance_would_excuse_it(day):
    spectrum = {97: 100, 83: 50, 85: 30, 99: 25, 132: 20}  # without 134, which the standard has at 15
    assert targets(day, extra=[(8.11, 20 * COUNTS, spectrum)]) == {}


@pytest.mark.parametrize(("pct", "found"), [(0, False), (6, True)])
def test_butanone_needs_mass_72_however_weak_it_is_in_the_standard(pct, found):
    weak = gcms(CLP, CCV, amounts={"2-Butanone": 0}, extra=[(4.86, 100 * COUNTS, {43: 100, 72: 6})])
    day = Context(reference=as_run(CLP, CCV, weak))
    assert ("2-Butanone" in targets(day, extra=[(4.86, 20 * COUNTS, {43: 100, 72: pct})])) is found


def test_another_compounds_fragment_is_not_benzene(day):
    peak = (5.34, 100 * COUNTS, spectrum_of(CLP, "1,1,1-Trichloroethane") | {78: 10})
    assert list(targets(day, extra=[peak])) == ["1,1,1-Trichloroethane"]


@pytest.mark.parametrize(("name", "amount"), [("Toluene", 10_000), ("o-Xylene", 450)])
def test_saturation_spoils_the_ratios_but_does_not_make_a_non_detect(day, name, amount):
    assert name in targets(day, amounts={name: amount}, ceiling=170_000)


@pytest.mark.parametrize(("strongest", "clipped"), [(1000, True), (3900, True), (4100, False)])
def test_a_flat_top_is_clipped_only_near_the_strongest_ion_of_its_run(strongest, clipped):
    times_s = np.arange(0, 300, 0.25)
    flat, other = gaussian(times_s, 100, 9000, 1.2).clip(max=1000), gaussian(times_s, 200, 1, 1.2)
    currents = np.column_stack([flat, strongest * other / other.max()]).round()
    offsets = 2 * np.arange(len(times_s) + 1)
    run = MsRun(times_s, offsets, np.tile([94.0, 114.0], len(times_s)), currents.ravel())
    [peak] = Channel("ms", run, ()).peaks((94,))
    assert ("clipped" in peak.flags) == clipped
