"""The run log, and the conditions and provenance of the batch."""

from ... import __version__
from ...methods.schema import Method
from ..document import Block, Section, Text, facts, table, titled
from ..view import View
from ..wording import listed, plain, when
from .common import word_cell

UNSET = "not stated by the laboratory"


def run_log(view: View) -> Section:
    rows = [
        [
            str(each.seq),
            each.sample.name,
            f"{each.sample.label} {each.sample.level or ''}".strip(),
            str(each.sample.position or ""),
            when(each.run.injected_at).replace(" ", "\N{NO-BREAK SPACE}"),
            plain(each.assessment.dilution, 3),
            word_cell(each.assessment.verdict),
            word_cell(each.standing.reportable),
        ]
        for each in view.analyses
    ]
    titles = [
        ">Run",
        "Name",
        "Type, level",
        ">Position",
        "Injected",
        ">Dilution",
        "Verdict",
        "Reportable",
    ]
    key = (
        "The verdict judges an injection alone; reportable, in its sequence. The narrative gives each reason."
    )
    return Section("Run log", [Text(key, "quiet"), table(titles, rows, sparse=True)] if rows else [])


def column_and_trap(view: View) -> list[tuple[str, str]]:
    stated, laboratory = view.method.report, view.laboratory
    pairs = [("Column", stated.column or laboratory.column), ("Trap", stated.trap or laboratory.trap)]
    return pairs[:1] if view.method.inlet == "syringe" else pairs


def conditions(view: View) -> Section:
    method = view.method
    instrument = [
        ("Method file", f"{method.name}: {method.title}"),
        ("Modifications", "; ".join(method.modifications) or ("none" if method.based_on else "not known")),
        ("Inlet and detectors", f"{method.inlet}; {listed(name.upper() for name in method.detectors)}"),
        *((label, value or UNSET) for label, value in column_and_trap(view)),
        ("Cycle, as set", _cycle(method) if view.batch.opened.capabilities else ""),
        ("Surrogates", "; ".join(method.having("surrogate"))),
        ("Internal standards", "; ".join(method.having("internal"))),
        ("Tuning standard", method.tune.compound if method.tune else ""),
    ]
    provenance = [
        (
            "Software",
            f"acquired with Sparge {view.batch.opened.software}; reported with Sparge {__version__}",
        ),
        ("Batch", f"{view.batch.name}, {view.status}; last recorded {when(view.batch.updated_at)}"),
        ("Journal head", f"event {view.head[0]}, SHA-256 {view.head[1]}"),
    ]
    blocks: list[Block] = [titled("Instrument", facts(instrument)), titled("Record", facts(provenance))]
    return Section("Conditions and provenance", blocks)


def _cycle(method: Method) -> str:
    cycle = method.cycle
    loading, drying = f"purge {plain(cycle.purge_min)} min", "dry purge"
    if method.inlet == "canister":
        loading, drying = "draw", "sweep"
    steps = {
        f"{loading} at {plain(cycle.purge_flow_ml_min)} mL/min": cycle.purge_flow_ml_min,
        f"{drying} {plain(cycle.dry_purge_min)} min": cycle.dry_purge_min,
        f"desorb {plain(cycle.desorb_min)} min at {plain(cycle.desorb_c)} °C": cycle.desorb_min,
        f"bake {plain(cycle.bake_min)} min at {plain(cycle.bake_c)} °C": cycle.bake_min,
        f"GC run {plain(cycle.run_min)} min": cycle.run_min,
    }
    return "; ".join(step for step, setting in steps.items() if setting)
