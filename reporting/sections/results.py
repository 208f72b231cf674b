"""Each field sample's results, and which analysis each comes from."""

from ...methods.schema import UNADJUSTED, Method
from ...model.results import Result
from ...model.samples import Sample
from ...processing.assessing.areas import Areas
from ...processing.assessing.quantitation import subtracted
from ...processing.assessing.results import MOLAR_VOLUME_L
from ..document import Block, Cell, Section, Table, Text, facts, table, titled
from ..view import Analysis, View
from ..wording import concentration, limits, listed, minutes, plain, rounded, stopped, unit_text, when
from .common import check_cell, on_detector

QUALIFIERS = {
    "U": "not detected at the reporting limit (RL)",
    "J": "estimated: below the RL, or without a standard of its own",
    "N": "tentatively identified",
    "B": "also in the method blank",
    "E": "above the calibrated range",
    "D": "from a dilution",
    "H": "analysed after its holding time",
    "M": "changed by hand",
}
SHORT = 40  # letters; such a column of the worklist, as a client's ID is, also heads the results
FEW_SURROGATES = 4  # more are shown only with the QC


def section(view: View) -> Section:
    if not view.samples:
        return Section("Results", [])
    blocks: list[Block] = [Text(note, "quiet") for note in _notes(view)]
    for name, sample in view.samples.items():
        blocks += _sample(view, name, sample)
    return Section("Results", blocks, new_page=any(map(view.reported, view.samples)))


def _notes(view: View) -> list[str]:
    method = view.method
    if not any(map(view.reported, view.samples)):
        return []
    notes = [
        f"Rounded to {view.laboratory.significant_figures} significant figures. Of several analyses, each "
        "analyte is reported from the least diluted one that passed and has it in range.",
        "; ".join(f"{letter}: {meaning}" for letter, meaning in QUALIFIERS.items()) + ".",
    ]
    if method.ranges:
        adjusted = [
            f"{name} is {UNADJUSTED}{name} less {_taken_from(method, name)}."
            for name in method.ranges
            if UNADJUSTED + name in method.reported
        ]
        notes.append(" ".join(["Ranges exclude any surrogate or internal standard inside them.", *adjusted]))
    return notes


def _taken_from(method: Method, name: str) -> str:
    each = method.ranges[name]
    return listed(["the targets that elute in it"] * each.subtract_targets + list(each.subtract_ranges))


def _sample(view: View, name: str, sample: Sample) -> list[Block]:
    chosen = view.reported(name)
    if not chosen:
        why = view.unresolved.get(name, "its analysis gave no results")
        return [titled(name, Text(stopped(f"No result is reported: {why}"), "bad"))]
    usable = [each for each in view.families[name] if each.reportable]
    blocks: list[Block] = [facts(_particulars(view, sample, usable), across=3), _analytes(view, name, usable)]
    blocks += [
        Text(f"Run {each.seq}: {stopped(each.standing.reason)}", "warn")
        for each in usable
        if each.standing.reason
    ]
    if 0 < len(view.method.having("surrogate")) <= FEW_SURROGATES:
        blocks += _surrogates(view, usable)
    tentative = [(analysis, result) for analysis, result in chosen if result.kind == "tic"]
    if not tentative:
        return [titled(name, *blocks)]
    return [
        titled(name, *blocks),
        titled(f"{name}: tentatively identified compounds", _tentative(view, tentative)),
    ]


def _particulars(view: View, sample: Sample, usable: list[Analysis]) -> list[tuple[str, str]]:
    basis = ""
    if view.method.matrices[sample.matrix].solid and not sample.field_qc:
        basis = ", wet weight" if sample.moisture_pct is None else ", dry weight"
    pairs = [
        ("Matrix", sample.matrix + basis),
        ("Collected", when(sample.collected)),
        ("Received", when(sample.received)),
    ]
    if len(usable) == 1:
        pairs += [
            ("Run", str(usable[0].seq)),
            ("Analysed", when(usable[0].run.injected_at)),
            ("Dilution factor", plain(usable[0].assessment.dilution, 3)),
        ]
    else:
        pairs += [(f"Run {each.seq}", when(each.run.injected_at)) for each in usable]
    others = [(header, text) for header, text in sample.extra.items() if len(header + text) <= SHORT]
    return [*pairs, ("Moisture, %", plain(sample.moisture_pct)), ("pH", plain(sample.ph)), *others[:3]]


def _analytes(view: View, name: str, usable: list[Analysis]) -> Table:
    """Where there are several analyses, each also has a column of its own."""
    figures, method = view.laboratory.significant_figures, view.method
    chosen = {r.analyte: (analysis, r) for analysis, r in view.reported(name) if r.kind != "tic"}
    several = usable if len(usable) > 1 else []
    by_run = [{r.analyte: r for r in each.results("target", "range", "unadjusted")} for each in several]
    unit = unit_text(method.matrices[view.samples[name].matrix].unit)
    inside = _elution_ranges(view, usable[0])
    titles = ["Analyte", "CAS", "Elutes in", f">Result, {unit}", "Qualifier", f">RL, {unit}", ">Result, ppbv"]
    titles += [">RL, ppbv", ">From run"]
    titles += [f">Run {each.seq}\ndilution {plain(each.assessment.dilution, 3)}" for each in several]
    rows = []
    for analyte in method.reported:
        if analyte not in chosen:
            rows.append([analyte, "", "", Cell("not determined", "warn"), *[""] * (len(titles) - 4)])
            continue
        analysis, result = chosen[analyte]
        rows.append(
            [
                Cell(analyte, "strong" if result.detected else ""),
                Cell(result.cas, "quiet"),
                Cell(inside.get(analyte, ""), "quiet"),
                Cell(concentration(result, figures), "strong" if result.detected else ""),
                result.qualifiers,
                rounded(result.rl, figures) if result.rl else "",
                *_by_volume(method, result, figures),
                str(analysis.seq) if several else "",
                *(Cell(_qualified(each.get(analyte), figures), "quiet") for each in by_run),
            ]
        )
    return table(titles, rows, sparse=True)


def _qualified(result: Result | None, figures: int) -> str:
    return f"{concentration(result, figures)} {result.qualifiers}".strip() if result else ""


def _elution_ranges(view: View, analysis: Analysis) -> dict[str, str]:
    """For each target, the range that it is subtracted from."""
    adjusted = [name for name, each in view.method.ranges.items() if each.subtract_targets]
    if not adjusted:
        return {}
    areas, context = Areas(view.method, analysis.run), view.context(analysis)
    return {
        target: name
        for name in adjusted
        for target in subtracted(areas, context, name)
        if target in view.method.compounds
    }


def _by_volume(method: Method, result: Result, figures: int) -> tuple[Cell, str]:
    compound = method.compounds.get(result.analyte)
    if not (compound and compound.molar_mass and result.rl and result.unit == "ug/m3"):
        return Cell(""), ""
    rl = rounded(result.rl * MOLAR_VOLUME_L / compound.molar_mass, figures)
    if result.detected and result.ppbv is not None:
        return Cell(rounded(result.ppbv, figures), "strong"), rl
    return Cell(f"< {rl}"), rl


def _surrogates(view: View, usable: list[Analysis]) -> list[Block]:
    rows = [
        [on_detector(view.method, *key), str(each.seq), check_cell(check), limits(check), check.clause]
        for each in usable
        for key, check in each.checks("recovery").items()
    ]
    return [table(["Surrogate", ">Run", ">Recovery, %", ">Limits", ">Clause"], rows)] if rows else []


def _tentative(view: View, found: list[tuple[Analysis, Result]]) -> Table:
    analysis, first = found[0]
    matches = {unknown.rt_s: unknown.match_pct for unknown in analysis.run.measurement.unknowns}
    rows = [
        [
            result.analyte,
            Cell(result.cas, "quiet"),
            minutes(result.rt_s),
            plain(matches.get(result.rt_s or 0.0), 2),
            concentration(result, min(view.laboratory.significant_figures, 2)),
            result.qualifiers,
            str(analysis.seq),
        ]
        for _, result in found
    ]
    titles = [
        "Compound",
        "CAS",
        ">Time, min",
        ">Best match, %",
        f">Estimate, {unit_text(first.unit)}",
        "Qualifier",
    ]
    return table([*titles, ">Run"], rows, sparse=True)
