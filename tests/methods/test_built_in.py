"""The built-in files against the published tables."""

import pytest

from sparge.methods import BUILT_IN, Method, load_method
from sparge.methods.describe import rules, starter_text
from sparge.methods.loading import FOLDER
from sparge.model.samples import Sample, Type


def contents(name, kind, **fields):
    method = load_method(name)
    return method.contents(Sample("vial", Type(kind), **{"matrix": next(iter(method.matrices))} | fields))


def test_every_file_is_listed():
    assert {file.stem for file in FOLDER.iterdir()} == set(BUILT_IN)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_method_survives_the_journal(name):
    method = load_method(name)
    assert Method.model_validate_json(method.model_dump_json()) == method
    assert (method.name, method.based_on, method.modifications) == (name, name, ())
    assert method.title in method.source_text


@pytest.mark.parametrize("name", BUILT_IN)
def test_cas_numbers_pass_their_check_digit(name):
    for compound in load_method(name).compounds.values():
        if compound.cas:
            *digits, last = map(int, compound.cas.replace("-", ""))
            assert sum(n * digit for n, digit in enumerate(reversed(digits), 1)) % 10 == last


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_starter_file_changes_nothing(name, own):
    method = own(starter_text(name), extends=None)
    assert method.model_copy(update={"source_text": ""}) == load_method(name).model_copy(
        update={"source_text": ""}
    )
    assert own(starter_text(name).replace("# speed_up", "speed_up"), extends=None).speed_up == 200


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_rules_quote_every_limit_and_required_qc(name):
    method = load_method(name)
    clauses = {clause for _, _, clause in rules(method)}
    assert {limit.clause for _, limit in method.limits if limit} <= clauses
    assert {rule.clause for rule in method.order.qc.values()} <= clauses


def test_rules_read_as_sentences(own):
    shown = rules(own("limits.lcs.low = 60"))
    assert ("Calibration", "%RSD of the factors: at most 20; at most 25 for ranges", "9.4.2.12") in shown
    assert ("LCS", "% recovery: 60 to 130", "10.2.6") in shown
    assert shown[-1] == ("Modifications", "limits.lcs: 60 to 130 instead of 70 to 130 (10.2.6)", "")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("BENZENE ", "Benzene"),
        ("71432", "Benzene"),
        ("Methyl-tert-butylether", "MTBE"),
        ("m- & p- Xylenes", "m,p-Xylene"),
        ("m/p-Xylene", "m,p-Xylene"),
        ("C5 - C8 Aliphatic Hydrocarbons", "C5-C8 Aliphatics"),
        ("Unadjusted C9-C12 Aliphatics", "C9-C12 Aliphatics"),
        ("C₉-C₁₀ Aromatics", "C9-C10 Aromatics"),
        ("Unadjusted C5 through C8 Aliphatic Hydrocarbons", "C5-C8 Aliphatics"),
        ("2,5-Dibromotoluene (surrogate)", "2,5-Dibromotoluene"),
        ("Toluene (Methylbenzene, 108-88-3)", "Toluene"),
        ("C9-C10 Aromatics (m/e 120)", None),
        ("Xylene", None),
        ("", None),
    ],
)
def test_analytes_are_found_as_data_systems_spell_them(text, name):
    assert load_method("massdep-vph").find_analyte(text) == name


def test_what_is_in_each_vial():
    assert contents("massdep-vph", "SAMPLE") == {"2,5-Dibromotoluene": 50}
    assert contents("massdep-vph", "IBLK") == {}  # 3.16
    assert len(contents("massdep-vph", "ICAL", level=2)) == 15
    assert contents("massdep-vph", "ICAL", level=2)["2,5-Dibromotoluene"] == 5
    assert contents("massdep-vph", "LCS")["m,p-Xylene"] == 100
    assert contents("massdep-aph", "ICAL", level=4, volume_ml=26)["Benzene"] == pytest.approx(52)
    assert contents("massdep-aph", "ICAL", level=4, volume_ml=26)["Bromochloromethane"] == 42
    assert "4-Bromofluorobenzene" in contents("massdep-aph", "SAMPLE")
    assert "4-Bromofluorobenzene" not in contents("epa-clp-voa", "CCV")
    assert contents("epa-clp-voa", "CCV", also=Type.TUNE)["4-Bromofluorobenzene"] == 10
    assert len(contents("epa-clp-voa", "MS")) == 5 + 14 + 3
    assert contents("bc-vh", "DLC")["VH6-10"] == 100
    assert contents("epa-8015c-dro", "IPC").keys() == {"n-Decane", "n-Octacosane"}
    assert contents("epa-8015c-dro", "CCV").keys() == {"DRO", "n-Triacontane"}


def test_clp_levels_and_additions():
    levels = [contents("epa-clp-voa", "ICAL", level=level) for level in range(1, 6)]
    for name in (
        "Acetone",
        "2-Butanone",
        "4-Methyl-2-pentanone",
        "2-Hexanone",
        "2-Butanone-d5",
        "2-Hexanone-d5",
    ):
        assert [level[name] for level in levels] == [10, 20, 100, 200, 400]
    assert [level["1,4-Dioxane-d8"] for level in levels] == [100, 200, 1250, 2000, 4000]
    assert [level["m,p-Xylene"] for level in levels] == [5, 10, 50, 100, 200]
    blank = contents("epa-clp-voa", "IBLK")
    assert [blank[name] for name in ("Toluene-d8", "2-Hexanone-d5", "1,4-Dioxane-d8")] == [50, 100, 1250]


TABLE_4 = {
    (0.6, 20, 25): "1,3-Dichlorobenzene",
    (0.5, 20, 25): "Chlorobenzene; 1,4-Dichlorobenzene",
    (0.4, 20, 25): "Benzene; Toluene; 1,2-Dichlorobenzene",
    (0.3, 20, 25): "Trichloroethene; m,p-Xylene; o-Xylene; Styrene; 1,1,2,2-Tetrachloroethane",
    (0.2, 20, 25): """1,1-Dichloroethane; Chloroform; Bromodichloromethane; cis-1,3-Dichloropropene;
        1,2,4-Trichlorobenzene; 1,2,3-Trichlorobenzene""",
    (0.1, 20, 25): """Vinyl chloride; Bromomethane; 1,1-Dichloroethene; 1,1,1-Trichloroethane;
        Carbon tetrachloride; 1,2-Dichloroethane; trans-1,3-Dichloropropene; 1,1,2-Trichloroethane;
        Tetrachloroethene; Dibromochloromethane; Ethylbenzene""",
    (0.05, 20, 25): "Bromochloromethane; Bromoform",
    (0.01, 20, 25): """Vinyl chloride-d3; 1,1-Dichloroethene-d2; Chloroform-d; 1,2-Dichloroethane-d4;
        Benzene-d6; Toluene-d8; trans-1,3-Dichloropropene-d4; 1,1,2,2-Tetrachloroethane-d2;
        1,2-Dichlorobenzene-d4""",
    (0.005, 50, 50): "1,4-Dioxane; 1,4-Dioxane-d8",
}


def test_clp_table_4():
    method = load_method("epa-clp-voa")
    printed = {name.strip(): row for row, names in TABLE_4.items() for name in names.split(";")}
    assert [len(method.having(role)) for role in ("target", "surrogate", "internal")] == [52, 14, 3]
    assert printed.keys() <= method.compounds.keys()
    for name in method.having("target", "surrogate"):
        rrf, rsd, difference = printed.get(name, (0.01, 40, 40))
        for limit, on, beyond in [
            ("min_rrf", rrf, rrf - 1e-5),
            ("rsd", rsd, rsd + 0.01),
            ("ccv", difference, difference + 0.01),
        ]:
            bounds = getattr(method.limits, limit).bounds(name)
            assert bounds.holds(on) and not bounds.holds(beyond), (name, limit)


def test_clp_table_3_has_28_30_and_8_compounds_on_its_internal_standards():
    used = [compound.internal_standard for compound in load_method("epa-clp-voa").compounds.values()]
    standards = ("1,4-Difluorobenzene", "Chlorobenzene-d5", "1,4-Dichlorobenzene-d4")
    assert [used.count(name) for name in standards] == [28, 30, 8]


@pytest.mark.parametrize(
    ("name", "own_rows"),
    [
        ("massdep-aph", {(50, 95): (8, 40), (75, 95): (30, 66), (175, 174): (4, 9), (176, 174): (93, 101)}),
        ("epa-clp-voa", {(50, 95): (15, 40), (75, 95): (30, 80), (175, 174): (5, 9), (176, 174): (95, 101)}),
    ],
)
def test_bfb_tables(name, own_rows):
    ions = {(ion.mz, ion.of): ion for ion in load_method(name).tune.ions}
    under_two = ions.pop((173, 174))
    assert [under_two.holds(percent) for percent in (0, 1.99, 2)] == [True, True, False]
    printed = own_rows | {(96, 95): (5, 9), (174, 95): (50, 120), (177, 176): (5, 9)}
    assert {key: (ion.low, ion.high) for key, ion in ions.items() if not ion.less_than} == printed


def test_a_clp_night_of_twenty_samples_outlasts_its_clock():
    cycle = load_method("epa-clp-voa").cycle
    assert 28 * (cycle.purge_min + cycle.dry_purge_min + cycle.desorb_min + cycle.bake_min) > 12 * 60
