"""Every run's chromatograms, and the spectra of what was identified in the samples."""

from ...methods.vials import STANDARDS
from ...model.errors import InputError
from ...model.results import Response, Run
from ...model.samples import Type
from ...model.signals import Floats, Peak, Trace
from ...processing.scans import Scans
from ...sequencer.rules.standing import family
from ..charts import Mark, Window, chromatogram, mass_spectrum
from ..document import Block, Figures, Section, Text, titled
from ..drawing import Drawing
from ..view import Analysis, View
from ..wording import when
from .signals import Drawable, readable, stored, trace_of, trace_title

KEY = (
    "Each trace is scaled to its tallest point after the solvent front. Shaded: range windows, with their "
    "baselines in green. Red: the baselines of named peaks. Grey names were added by the laboratory, and (M) "
    "marks a change by hand. In samples and blanks, only what was detected is named."
)
SPECTRA = (
    " A compound is integrated on its own ion, so the total ion current shows no baseline for it. "
    "Spectra have their background subtracted: the sample's is drawn upwards, the day's standard's downwards."
    " TIC: a tentatively identified compound."
)


def section(view: View) -> Section:
    standards: dict[tuple[str, int], dict[str, Floats]] = {}
    blocks = [block for each in view.analyses for block in _run(view, each, standards)]
    if not blocks:
        return Section("Chromatograms", [Text("No signal is stored with this batch.")])
    key = KEY + SPECTRA * ("ms" in view.method.detectors)
    return Section("Chromatograms", [Text(key, "quiet"), *blocks], new_page=True)


def _run(view: View, analysis: Analysis, standards: dict[tuple[str, int], dict[str, Floats]]) -> list[Block]:
    sample = analysis.sample
    title = f"Run {analysis.seq}: {sample.name}, {sample.label}, {when(analysis.run.injected_at)}"
    if not analysis.reportable:
        title += (
            " (not reportable)"
            if analysis.assessment.verdict == "pass"
            else f" ({analysis.assessment.verdict})"
        )
    try:
        signals = stored(view, analysis.seq)
    except InputError as error:
        return [titled(title, Text(f"The stored signal cannot be drawn: {error}", "bad"))]
    drawings = [each for name, signal in signals.items() for each in _detector(view, analysis, name, signal)]
    blocks: list[Block] = [titled(title, Figures(drawings))] if drawings else []
    scans = signals.get("ms")
    if isinstance(scans, Scans) and analysis.sample.type is Type.SAMPLE and analysis.reportable:
        reference = view.context(analysis).reference
        known = {}
        if reference:
            key = reference.batch, reference.seq
            known = standards[key] = standards.get(key) or _standard_spectra(view, reference)
        if spectra := _spectra(view, analysis, scans, known):
            blocks.append(titled(f"Run {analysis.seq}: {sample.name}, mass spectra", Figures(spectra)))
    return blocks


def _detector(view: View, analysis: Analysis, detector: str, signal: Drawable) -> list[Drawing]:
    """One drawing, and another for each range that is measured on ions of its own."""
    method = view.method
    responses = analysis.run.measurement.responses
    ranges = [each for each in responses if each.analyte in method.ranges and each.detector == detector]
    summed = method.made_of_components(analysis.sample)
    front_s = 60 * (min(c.rt_min for c in method.compounds.values()) - method.identification.window_min)
    front_s = min([front_s, *(each.peak.start_s for each in ranges if each.peak)])
    drawings = []
    for ions in dict.fromkeys([(), *(method.ranges[each.analyte].ions for each in ranges)]):
        windows = [
            Window(_name(each), each.peak, not (summed and method.ranges[each.analyte].components))
            for each in ranges
            if each.peak and method.ranges[each.analyte].ions == ions
        ]
        marks = [] if ions else _marks(view, analysis, detector, isinstance(signal, Trace))
        title = trace_title(detector, signal, ions)
        drawings.append(chromatogram(title, trace_of(signal, ions), marks, windows, front_s))
    return drawings


def _name(response: Response) -> str:
    return "(M) " * response.manual + response.analyte


def _marks(view: View, analysis: Analysis, detector: str, on_this_trace: bool) -> list[Mark]:
    method = view.method
    responses = [each for each in analysis.run.measurement.responses if each.detector == detector]
    added = method.having("surrogate", "internal", "tune")
    held = (
        set(method.compounds)
        if set(analysis.sample.types) & STANDARDS
        else set(method.contents(analysis.sample))
    )
    named = {*held, *(result.analyte for result in analysis.results("target") if result.detected)}
    marks = [
        Mark(_name(each), each.rt_s, each.peak if on_this_trace else None, each.analyte in added)
        for each in responses
        if each.rt_s is not None
        and each.analyte in method.compounds
        and (each.analyte in named or each.manual)
    ]
    marks += [Mark(f"TIC: {each.analyte}", each.rt_s) for each in analysis.results("tic") if each.rt_s]
    usual = next((each.detector for each in method.ranges.values()), "")
    excluded = [
        e for e in analysis.run.edits if e.kind == "exclude" and (e.detector.lower() or usual) == detector
    ]
    return marks + [Mark(f"(M) {edit.analyte}", edit.apex_s) for edit in excluded if edit.apex_s]


def _standard_spectra(view: View, standard: Run) -> dict[str, Floats]:
    scans = readable(view.other(standard.batch), standard.seq).get("ms")
    if not isinstance(scans, Scans):
        return {}
    return {
        each.analyte: scans.spectrum_of(each.peak) for each in standard.measurement.responses if each.peak
    }


def _spectra(view: View, analysis: Analysis, scans: Scans, standard: dict[str, Floats]) -> list[Drawing]:
    """CLP 11.1.1.4: what is identified is reported with its spectrum."""
    peaks = {each.analyte: each.peak for each in analysis.run.measurement.responses if each.peak}
    widths = [peak.end_s - peak.start_s for name, peak in peaks.items() if name in view.method.compounds]
    reach_s = min(widths, default=0.0) / 2
    drawings = []
    for source, result in view.reported(family(analysis.run)):
        if source is not analysis or not result.detected or result.rt_s is None:
            continue
        if result.kind == "tic":  # its limits are not kept, so it is given those of its neighbours
            peak = Peak(result.rt_s, result.rt_s - reach_s, result.rt_s + reach_s, 0, 0, 0, 0)
            title = f"{result.rt_s / 60:.2f} min, TIC: {result.analyte}"
            drawings.append(mass_spectrum(title, scans.spectrum_of(peak), None))
        elif result.analyte in peaks:
            found = scans.spectrum_of(peaks[result.analyte])
            drawings.append(mass_spectrum(result.analyte, found, standard.get(result.analyte)))
    return drawings
