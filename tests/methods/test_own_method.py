import re
from pathlib import Path

import pytest
from pydantic import BaseModel

from sparge.methods import Method, load_method
from sparge.methods.loading import COMPUTED, FOLDER
from sparge.methods.studies import Studies
from sparge.model import InputError
from tests.assessing.lab import Lab, result

PAGE = (Path(__file__).parents[2] / "docs" / "own-method.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)


def example(own, word):
    return own(next(text for text in EXAMPLES if word in text), extends=None)


@pytest.mark.parametrize("text", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_calibrates_and_modifies_nothing(own, text):
    bench = Lab(own(text, extends=None))
    assert bench.method.modifications == ()
    assert [bench.ical.verdict, bench.assess("LCS").verdict, bench.assess("SAMPLE").verdict] == ["pass"] * 3


def test_an_internal_standard_waives_the_closing_ccv_and_corrects_the_injection(own):
    bench = Lab(example(own, '"internal-standard"'))
    short = bench.assess("SAMPLE", {"Ethanol": 1e5}, dict.fromkeys(bench.method.compounds, 0.6))
    assert not bench.method.order.closing.required
    assert (short.verdict, result(short, "Ethanol").value) == ("pass", pytest.approx(1e5))


def test_azeotropic_distillation_allows_20_percent(own):
    bench = Lab(example(own, '"azeotropic-distillation"'))
    assert [bench.assess("CCV", times={"Ethanol": x}).verdict for x in (1.2, 1.2001)] == ["pass", "fail"]


def test_triethylamine_stands_alone(own):
    method = example(own, "Triethylamine")
    assert (method.reported, method.rl("Triethylamine"), method.based_on) == (
        ["Triethylamine"],
        1,
        "epa-8015c-solvents",
    )


def test_the_reference_names_every_key():
    def keys(annotation):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            for name, field in annotation.model_fields.items():
                yield name
                yield from keys(field.annotation) if annotation is not Studies else ()
        for each in getattr(annotation, "__args__", ()):
            yield from keys(each)

    assert {key for key in keys(Method) if not re.search(rf"[`\[]{key}[`\].]", PAGE)} == set(COMPUTED)


def test_a_chain_of_files_merges_and_keeps_its_texts(own, tmp_path):
    (tmp_path / "shared").mkdir()
    parent = 'extends = "massdep-vph"\ncompounds.Benzene.rt_min = 12\ncycle.bake_min = 12\n'
    (tmp_path / "shared" / "site.toml").write_text(parent, encoding="utf-8")
    method = own("compounds.Benzene.rt_min = 12.5", extends="shared/site.toml")
    benzene = method.compounds["Benzene"]
    assert (benzene.rt_min, benzene.cas, method.cycle.bake_min) == (12.5, "71-43-2", 12)
    assert re.findall(r"# ---- (.*)", method.source_text) == ["method.toml", "site.toml", "massdep-vph.toml"]
    assert load_method("massdep-vph").compounds["Benzene"].rt_min == 12.24


def test_a_loop_is_refused(own, tmp_path):
    (tmp_path / "other.toml").write_text('extends = "./method.toml"', encoding="utf-8")
    with pytest.raises(InputError, match=r"loop: method\.toml extends other\.toml extends method\.toml"):
        own("", extends="other.toml")


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n"), ("utf-8", "\r")]
)
def test_a_file_is_read_as_editors_save_it(tmp_path, encoding, newline):
    file = tmp_path / "method.toml"
    file.write_text('extends = "BC-VH"\nreport.column = "1.5 µm"\n', encoding=encoding, newline=newline)
    assert load_method(file).report.column == "1.5 µm"


def test_a_dropped_compound_leaves_the_inherited_limits(own):
    method = own('drop = ["compounds.Benzene"]', extends="epa-clp-voa")
    assert "Benzene" not in [*method.reported, *method.limits.rsd.analytes, *method.standards.spiked]
    assert method.modifications == ("compounds: Benzene left out (1.2)",)


def test_a_surrogate_can_be_replaced(own):
    method = own(
        """drop = ["compounds.2,5-Dibromotoluene"]
        compounds.TFT = { role = "surrogate", rt_min = 14, added = 50, detectors = ["pid", "fid"] }
        """
    )
    assert (method.having("surrogate"), method.modifications) == (["TFT"], ())


def test_the_library_is_found_beside_the_file(own, tmp_path):
    (tmp_path / "lab.msp").touch()
    method = own('library_search.library = "lab.msp"', extends="epa-clp-voa")
    assert Path(method.library_search.library) == (tmp_path / "lab.msp").resolve()


def test_speed_up_divides_times_and_nothing_else(own):
    text = 'speed_up = 100\nevents = [{ kind = "hold", start_s = 60 }]\ncompounds.Benzene.window_min = 0.2'
    fast, slow = own(text, extends="epa-clp-voa"), load_method("epa-clp-voa")
    benzene = fast.compounds["Benzene"]
    times = (fast.cycle.run_min, benzene.rt_min, benzene.window_min, fast.limits.is_retention.high)
    assert times == pytest.approx((0.16, 0.057, 0.002, 0.005))
    assert (fast.events[0].start_s, fast.cycle.rate_hz) == (0.6, 100 * slow.cycle.rate_hz)
    assert (fast.cycle.purge_flow_ml_min, fast.order) == (slow.cycle.purge_flow_ml_min, slow.order)
    assert [text.partition(":")[0] for text in fast.modifications] == ["speed_up"]
    assert Method.model_validate_json(fast.model_dump_json()) == fast
    assert own("speed_up = 10").ranges["C5-C8 Aliphatics"].start.offset_min == pytest.approx(-0.01)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("compounds.Benzene.rt_min = 12.3", False),
        ("standards.levels = [2, 5, 25, 100, 200]", False),
        ("cycle.desorb_min = 2", False),
        ("limits.rsd.high = 15", False),
        ("matrices.water.volume_ml = 10", False),
        ('options = ["without-nonane"]', False),
        ('compounds.Benzene.aliases = ["Benzol"]', True),
        ("cycle.gc_cool_min = 9", True),
        ("limits.lcs.low = 80", True),
        ('report.column = "any"', True),
    ],
)
def test_what_a_stored_calibration_depends_on(own, text, same):
    assert (own(text).calibration_key == load_method("massdep-vph").calibration_key) == same


VPH, APH, CLP, BC, SOLVENTS = "massdep-vph", "massdep-aph", "epa-clp-voa", "bc-vh", "epa-8015c-solvents"


@pytest.mark.parametrize(
    ("extends", "text", "message"),
    [
        ("massdep-vhp", "", "extends: .*did you mean 'massdep-vph'"),
        (None, "cycle.run_min = 3", "extends: is required"),
        (None, "extends = 3", "extends: should be"),
        (VPH, "version = 2\nnew_thing = 1", "version 2, and this Sparge reads version 1"),
        (VPH, "cycle.purge_mins = 3", "cycle.purge_mins: unknown key; did you mean 'purge_min'"),
        (VPH, "extend = 3", "extend: unknown key"),
        (VPH, "option = ['without-nonane']", "option: .*options"),
        (VPH, "[cycle]\nspeed_up = 3", "cycle.speed_up: unknown key"),
        (VPH, "compounds = 3", "compounds: "),
        (VPH, "compounds.Benzene = 12.3", "compounds.Benzene: "),
        (VPH, "compounds.benzen.rt_min = 3", "compounds.benzen: .*did you mean 'Benzene'"),
        (VPH, "compounds.Benzene.rt_min = '12,3'", "compounds.Benzene.rt_min: "),
        (VPH, "compounds.Benzene.rt_min = 734", "compounds.Benzene.rt_min: 734 is beyond"),
        (VPH, "compounds.Benzene.detectors = ['pdi']", "detectors: .*did you mean 'pid'"),
        (VPH, "compounds.Benzene.rl = 0.5", "Benzene.rl: must lie within its standards"),
        (VPH, "compounds.Benzene.aliases = ['toluene']", "cannot be told from"),
        (VPH, "compounds.n-Nonane.rt_min = 4", "ranges.C5-C8 Aliphatics: starts at 5.01"),
        (VPH, "ranges.'C5-C8 Aliphatics'.end.marker = 'Nonane'", "end.marker: .*did you mean 'n-Nonane'"),
        (VPH, "drop = ['compounds.n-Decane']", "components: 'n-Decane' is not"),
        (VPH, "drop = ['compounds.Benzen']", "drop: .*did you mean 'Benzene'"),
        (VPH, "drop = 'compounds'", "drop: should be a list"),
        (VPH, "drop = ['order.qc.LCS']", "order.qc.LCSD: needs order.qc.LCS"),
        (VPH, "drop = ['limits.icv']", "order.qc.ICV: needs limits.icv"),
        (VPH, "options = ['no-nonane']", "options: .*did you mean 'without-nonane'"),
        (VPH, "modifications = []", "modifications: Sparge works this out"),
        (VPH, "standards.levels = [1, 25, 5, 100, 200]", "standards.levels: each level must be higher"),
        (VPH, "standards.levels = [1, 5, 200]", "3 levels, but at least 5"),
        (VPH, "standards.levels = [1, 2, 5, 10, 20]", "standards.spike: 50 is above"),
        (VPH, "standards.check_level = 25", "check_level: is a level's number"),
        (VPH, "standards.check_level = 5", "check_level: must be near the middle"),
        (VPH, "limits.lcs.low = 140", "limits.lcs: low .140. is above high"),
        (VPH, "limits.lcs.analytes.Tolune.low = 80", "did you mean 'Toluene'"),
        (VPH, "limits.blank.cleanup.standards.waters.x = 1", "did you mean 'water'"),
        (VPH, "matrices.soil.calibration = 'waters'", "did you mean 'water'"),
        (VPH, "matrices.soil.unit = 'ug/L'", "matrices.soil.unit: "),
        (VPH, "cycle.desorb_c = 20", "cycle.desorb_c: must be above"),
        (VPH, "order.opening.period_h = 2", "period_h: 2 h is too short"),
        (VPH, "order.opening.from_tune = true", "needs order.qc.TUNE"),
        (VPH, "order.qc.IBLK = { per = 'instrument', clause = '' }", "IBLK.every_h: is required"),
        (VPH, "events = [{ kind = 'hold', start_s = 9e9 }]", "events.0.start_s"),
        (APH, "standards.levels = [2, 4, 20, 50, 250]", "6 volumes for 5 levels"),
        (APH, "compounds.Toluene.internal_standard = 'Chlorobenzene'", "did you mean 'Chlorobenzene-d5'"),
        (APH, "compounds.Styrene = { role = 'target', rt_min = 17 }", "Styrene.ions: is required"),
        (
            APH,
            "compounds.Styrene = { role = 'target', rt_min = 17, ions = [104] }",
            "internal_standard: is required",
        ),
        (CLP, "library_search.library = 'nist.msp'", "library: there is no file"),
        (
            CLP,
            "compounds.X = { role = 'surrogate', rt_min = 9, ions = [9], added = 1 }",
            "no recovery limits for X",
        ),
        (BC, "drop = ['order.qc.IBLK']", "subtract_blank: needs an IBLK"),
    ],
)
def test_a_mistake_is_named(own, extends, text, message):
    with pytest.raises(InputError, match=f"method.toml: .*{message}"):
        own(text, extends)


def test_all_mistakes_are_named_at_once(own):
    with pytest.raises(InputError) as caught:
        own("compounds.Benzene.rt_min = 99\nstandards.check_level = 9")
    assert len(caught.value.problems) == 2


def test_an_unknown_method_name_suggests_one():
    with pytest.raises(InputError, match="did you mean 'epa-8015c-gro'"):
        load_method("epa-8015-gro")


@pytest.mark.parametrize(
    ("extends", "text", "listed"),
    [
        (VPH, "limits.ccv.high = 25", "limits.ccv: at most 25 instead of at most 20 (9.4.3.5)"),
        (VPH, "limits.ccv.ranges.high = 30", "limits.ccv for ranges: at most 30 instead of at most 25"),
        (VPH, "limits.ccv.may_fail = 2", "limits.ccv.may_fail: 2 instead of 1"),
        (VPH, "limits.ccv.advisory = ['targets']", "limits.ccv.advisory"),
        (VPH, "limits.closing_ccv = { high = 50, clause = '' }", "limits.closing_ccv"),
        (VPH, "limits.lcs.analytes.Naphthalene = { low = 70 }", "limits.lcs for Naphthalene: at least 70"),
        (VPH, "limits.lcs.soil.Benzene = { low = 60, high = 130 }", "limits.lcs for Benzene"),
        (VPH, "limits.lcs.covers = ['targets']", "limits.lcs.covers"),
        (VPH, "limits.lcs = { low = 60, laboratory = true }", "limits.lcs: 60 to 130"),
        (VPH, "limits.regression.models = ['linear', 'quadratic']", "limits.regression.models"),
        (VPH, "limits.regression.min_r = 0.98", "limits.regression.min_r"),
        (VPH, "limits.surrogate.wet_above_pct = 10", "wet_above_pct"),
        (VPH, "limits.duplicate.above_rl = 10", "above_rl"),
        (VPH, "limits.blank.cleanup.share_pct.soil = 20", "share_pct.soil"),
        (VPH, "drop = ['limits.low_point']", "limits.low_point: left out"),
        (VPH, "drop = ['order.qc.LCSD']", "order.qc.LCSD: left out (10.2.7)"),
        (VPH, "resolution = []", "resolution of n-Pentane: left out"),
        (VPH, "order.opening.period_h = 36", "period_h: 36 instead of 24"),
        (VPH, "order.opening.repeats = 1", "order.opening.repeats"),
        (VPH, "drop = ['order.opening.max_samples']", "max_samples: none instead of 20"),
        (VPH, "order.batch_size = 30", "batch_size"),
        (VPH, "order.closing.required = false", "order.closing.required"),
        (VPH, "order.closing.only_after_h = 6", "only_after_h"),
        (VPH, "order.reanalysis.repeats = 0", "order.reanalysis.repeats"),
        (VPH, "order.qc.LMB.then = 'qualify'", "order.qc.LMB.then"),
        (VPH, "order.qc.LMB.planned = 'after'", "order.qc.LMB.planned"),
        (VPH, "standards.min_levels = 3", "min_levels"),
        (VPH, "matrices.water.holding_days = 21", "holding_days: 21 instead of 14 (8.1.5)"),
        (VPH, "matrices.water.holding_from = 'received'", "holding_from"),
        (VPH, "matrices.water.heated_c = 40", "heated_c: 40 instead of none (11.3.1.3)"),
        (VPH, "ranges.'C5-C8 Aliphatics'.start.offset_min = 0", "C5-C8 Aliphatics.start"),
        (VPH, "compounds.'2,5-Dibromotoluene'.detectors = ['pid']", "detectors: pid instead of pid, fid"),
        (VPH, "receipt.ph.high = 3", "receipt.ph"),
        (VPH, "studies.capability.replicates = 4", "studies.capability.replicates"),
        (APH, "limits.ccv.floor.high = 60", "limits.ccv.floor"),
        (APH, "limits.blank.less_than = false", "at most 1 instead of less than 1"),
        (APH, "ranges.'C9-C10 Aromatics'.ions = [120]", "ions: 120 instead of 120, 134"),
        (APH, "order.qc.TUNE.every_h = 48", "every_h"),
        (
            CLP,
            "tune.ions = [{ mz = 50, of = 95, low = 8, high = 40 }]",
            "tune m/z 50: 8 to 40 instead of 15 to 40",
        ),
        (CLP, "limits.regression = { models = ['linear'], min_r = 0.99, clause = '' }", "limits.regression"),
        (CLP, "limits.is_area.interference_excuses = true", "interference_excuses"),
        (CLP, "drop = ['limits.instrument_blank']", "limits.instrument_blank for"),
        (CLP, "matrices.soil-low.calibration = 'water'", "soil-low.calibration"),
        (CLP, "order.closing.inside_period = false", "inside_period"),
        (SOLVENTS, "limits.ccv.high = 20", "limits.ccv: at most 20 instead of at most 15"),
        (SOLVENTS, "order.closing.required = false", "order.closing.required"),
        (SOLVENTS, "options = ['internal-standard']\ninternal_standard = ''", "no internal standard"),
    ],
)
def test_what_is_looser_than_published_is_listed(own, extends, text, listed):
    assert listed in own(text, extends).modifications[0]


@pytest.mark.parametrize(
    ("extends", "text"),
    [
        (VPH, "limits.ccv = { high = 15, may_fail = 0, advisory = [] }"),
        (VPH, "drop = ['limits.regression', 'limits.low_point']"),
        (VPH, "order.opening = { period_h = 12, max_samples = 10, mid_batch_after = 5 }"),
        (VPH, "order.qc.DUP = { per = 'batch', planned = 'after', clause = 'SOP' }"),
        (VPH, "options = ['without-nonane', 'base-preserved']"),
        (VPH, "drop = ['matrices.soil']"),
        (CLP, "limits.closing_ccv.high = 40"),
        (BC, "limits.rsd.high = 30"),
        (SOLVENTS, "limits.surrogate = { low = 45, high = 150 }\nmatrices.water.holding_days = 14"),
    ],
)
def test_what_is_tighter_or_left_to_the_laboratory_is_not(own, extends, text):
    assert own(text, extends).modifications == ()


def test_an_edited_copy_of_a_built_in_file_is_compared_with_it(own):
    text = (
        (FOLDER / "bc-vh.toml")
        .read_text(encoding="utf-8")
        .replace("low = 85, high = 115, c", "low = 80, high = 115, c")
    )
    assert len(own(text, extends=None).modifications) == 1
    assert own(text.replace('name = "bc-vh"', 'name = "ours"'), extends=None).modifications == ()
