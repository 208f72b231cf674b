"""Library search, and the rules for tentatively identified compounds."""

import numpy as np
import pytest

from sparge.formats import read_signal
from sparge.formats.msp import read_msp
from sparge.model.results import Context
from sparge.model.signals import Spectrum
from sparge.processing.library import is_alkane, search_run
from sparge.processing.measuring import measure_run
from tests.measuring.synthetic import AIR, APH, CCV, CLP, COUNTS, FIELD, as_run, gcms, ms_run, spectrum_of

LIMONENE = {68: 100, 93: 60, 67: 45, 79: 25, 136: 20}
DECANE = {57: 100, 43: 90, 71: 35, 85: 25, 142: 5}
STANDARD_AREA = 50 * COUNTS * 2.2  # the total ion area of each of CLP's internal standards


def entry(name, ions, cas=""):
    return Spectrum(np.array(list(ions), dtype=float), np.array(list(ions.values()), dtype=float), name, cas)


LIBRARY = [entry("Limonene", LIMONENE, "138-86-3"), entry("Decane", DECANE)]


@pytest.fixture(scope="module")
def unknowns():
    day = Context(reference=as_run(CLP, CCV, gcms(CLP, CCV)))

    def search(*peaks, library=LIBRARY, **options):
        return measure_run(
            CLP, FIELD, gcms(CLP, FIELD, extra=peaks, **options), day, library=library
        ).unknowns

    return search


def test_the_real_petrol_run(corpus):
    run = read_signal(corpus / "cheminfo-netcdf-gcms" / "agilent-gcms.cdf")
    hits = search_run(run, read_msp(corpus / "massbank" / "volatiles-ei70.msp"))
    for rt_min, name in ((4.18, "Toluene"), (6.65, "Xylene"), (7.32, "Xylene")):
        [hit] = [hit for hit in hits if abs(hit.rt_s / 60 - rt_min) < 0.02]
        assert hit.name.endswith(name) and hit.match >= 85


def test_a_match_is_forward_and_the_first_of_equals_wins():
    run = ms_run(CLP, [(5, 1e6, LIMONENE), (8, 1e6, LIMONENE | {200: 80}), (11, 1e6, {250: 100})])
    same, mixed, stranger = search_run(run, [*LIBRARY, entry("Twin", LIMONENE)])
    assert (same.name, same.cas, same.match) == ("Limonene", "138-86-3", pytest.approx(100, abs=0.1))
    weight = sum(mz * pct for mz, pct in LIMONENE.items())
    assert mixed.match == pytest.approx(100 * weight / (weight + 200 * 80), abs=0.5)
    assert (stranger.name, stranger.match) == ("", 0)


def test_known_compounds_are_no_unknowns(unknowns):
    assert unknowns(amounts=dict.fromkeys(CLP.having("target"), 30)) == ()


@pytest.mark.parametrize(("share", "count"), [(0.097, 0), (0.103, 1)])
def test_a_tenth_of_the_internal_standard(unknowns, share, count):
    assert len(unknowns((13, share * STANDARD_AREA / 2.5, LIMONENE))) == count


@pytest.mark.parametrize(("pct", "name"), [(17, "Limonene"), (19, "Unknown")])
def test_a_name_needs_a_match_of_85(unknowns, pct, name):
    [unknown] = unknowns((13, 1e6, LIMONENE | {195: pct}))  # matches of 85.8 and 84.4
    assert unknown.name == name


def test_alkanes_are_marked_and_carbon_dioxide_is_left_out(unknowns):
    found = unknowns((1.0, 1e6, {44: 100, 45: 1}), (4.4, 1e5, DECANE), (13, 1e5, LIMONENE))
    assert [(each.name, each.alkane, each.standard) for each in found] == [
        ("Decane", True, "1,4-Difluorobenzene"),
        ("Limonene", False, "1,4-Dichlorobenzene-d4"),
    ]
    assert (found[0].area, found[0].standard_area) == pytest.approx((2.55e5, STANDARD_AREA), rel=0.02)


def test_an_internal_standard_with_interference_is_passed_over(unknowns):
    under, late = unknowns((10.67, 2e5, DECANE), (13, 1e5, LIMONENE))
    assert late.standard == "Chlorobenzene-d5"
    assert under.area == pytest.approx(2e5 * 2.55, rel=0.03)


def test_a_target_names_an_unknown_only_if_nothing_else_matches(unknowns):
    toluene = spectrum_of(CLP, "Toluene")
    library = [entry("Toluene", toluene), entry("Cycloheptatriene", toluene | {65: 10})]
    assert unknowns((13, 1e5, toluene), library=library)[0].name == "Cycloheptatriene"
    assert unknowns((13, 1e5, toluene), library=library[:1])[0].name == "Toluene"


def test_without_a_library_peaks_are_still_listed(unknowns):
    [unknown] = unknowns((13, 1e5, LIMONENE), library=[])
    assert (unknown.name, unknown.match_pct) == ("Unknown", None)


@pytest.mark.parametrize(("share", "count"), [(0.47, 0), (0.53, 1)])
def test_aph_looks_at_peaks_half_as_tall_as_the_internal_standard(share, count):
    signals = gcms(APH, AIR, extra=[(20.5, share * 38 * COUNTS * 2.2 / 2.5, LIMONENE)])
    assert len(measure_run(APH, AIR, signals, Context(), library=LIBRARY).unknowns) == count


def test_alkanes_by_name():
    alkanes = ["n-Nonane", "Pentane, 2,2,4-trimethyl-", "Cyclohexane, 1,2-dimethyl-, cis-", "ISOPENTANE"]
    alkanes += ["Pentadecane", "Cyclohexane, (1-methylethyl)-", "tert-Butylcyclohexane"]
    others = ["1,4-Dioxane", "Hexane, 1-chloro-", "1-Hexene", "Bicyclo[2.2.1]heptane", "Silane, trimethyl-"]
    others += ["Adamantane", "Cyclohexane, ethenyl-", "Octanal", "Unknown", "Methylenecyclohexane", ""]
    assert [name for name in alkanes + others if is_alkane(name)] == alkanes
