"""What every table, report and export needs to know of a batch, worked out once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from ..methods.schema import Method
from ..model.results import Assessment, Calibration, Check, Context, Result, Run
from ..model.samples import Sample, Type
from ..sequencer.analysis import context_in
from ..sequencer.batch import Batch
from ..sequencer.log import BatchLog
from ..sequencer.rules.standing import Standing, family
from ..sequencer.steering import LIVE
from .laboratory import DEFAULTS, Laboratory

ANALYTES = ("target", "range", "unadjusted", "tic")
CUT_SHORT = "the controller stopped before this run was judged"


@dataclass(frozen=True)
class Analysis:
    """A run that has ended, with its standing in the sequence."""

    run: Run
    assessment: Assessment
    standing: Standing

    @property
    def seq(self) -> int:
        return self.run.seq

    @property
    def sample(self) -> Sample:
        return self.run.sample

    @property
    def reportable(self) -> bool:
        return self.standing.reportable != "no"

    def results(self, *kinds: str) -> list[Result]:
        return [result for result in self.assessment.results if result.kind in kinds]

    def checks(self, name: str) -> dict[tuple[str, str], Check]:
        """By analyte and detector."""
        return {(each.analyte, each.detector): each for each in self.assessment.checks if each.check == name}

    @property
    def title(self) -> str:
        return f"{self.sample.name} (run {self.seq})"

    @property
    def is_void(self) -> bool:
        """Its numbers show nothing, not even why it failed: it had no signal, or broke a rule of order."""
        lost = self.assessment.verdict == "aborted" or self.assessment.no_signal
        return lost or (not self.reportable and bool(self.standing.breaches))


@dataclass(frozen=True)
class Calibrated:
    """An initial calibration, with the batch that made it and the standard that completed it."""

    matrix: str
    calibration: Calibration
    source: "View"
    completed_by: Analysis | None


class View:
    def __init__(self, log: BatchLog, laboratory: Laboratory = DEFAULTS) -> None:
        self.log, self.laboratory = log, laboratory
        with log.journal.transaction(write=False):  # the hash must cover all that is reported
            log.refresh()
            self.head = log.journal.head()
        self.status = log.status()
        self.batch: Batch = log.batch
        self.method: Method = log.batch.method
        self.simulated = log.batch.opened.simulated
        self.analyses = _analyses(log.batch, self.status in LIVE)
        self.families: dict[str, list[Analysis]] = {}
        for analysis in self.analyses:
            self.families.setdefault(family(analysis.run), []).append(analysis)
        self._chosen = {name: choose(kin) for name, kin in self.families.items()}
        self._others: dict[str, View] = {self.batch.name: self}

    def reported(self, name: str) -> list[tuple[Analysis, Result]]:
        """The results to report for a sample, each from the analysis that serves it best."""
        return self._chosen.get(name, [])

    def is_reported(self, analysis: Analysis, result: Result) -> bool:
        return any(chosen is result for _, chosen in self.reported(family(analysis.run)))

    def of_type(self, *types: Type) -> list[Analysis]:
        return [each for each in self.analyses if set(each.sample.types) & set(types)]

    def context(self, analysis: Analysis) -> Context:
        """The runs that this one was judged against."""
        return context_in(self.batch, self.batch.runs[analysis.seq - 1], self.batch.runs)

    def other(self, batch: str) -> "View":
        if batch not in self._others:
            self._others[batch] = View(BatchLog(self.log.journal, batch), self.laboratory)
        return self._others[batch]

    @cached_property
    def samples(self) -> dict[str, Sample]:
        """The field samples in the worklist's order, analysed or not, without their reruns."""
        found: dict[str, Sample] = {}
        for sample in (*self.batch.samples, *(analysis.sample for analysis in self.analyses)):
            if sample.type is Type.SAMPLE:
                found.setdefault(sample.parent or sample.name, sample)
        return found

    @cached_property
    def unresolved(self) -> dict[str, str]:
        cut_short = {family(a.run) for a in self.analyses if a.assessment.reason == CUT_SHORT}
        return {
            name: CUT_SHORT if name in cut_short else why for name, why in self.batch.unresolved().items()
        }

    @cached_property
    def calibrations(self) -> list[Calibrated]:
        """Those taken over from earlier batches, if any run was judged by them; then those made here."""
        inherited = [
            Calibrated(matrix, stored.calibration, source, source._completing(stored.calibration))
            for matrix, stored in self.batch.stored.items()
            if stored.calibration and self._used_before_recalibrating(matrix)
            for source in [self.other(stored.batch)]
        ]
        return inherited + [
            Calibrated(each.sample.matrix, each.assessment.calibration, self, each)
            for each in self.analyses
            if each.assessment.calibration
        ]

    def _completing(self, calibration: Calibration) -> Analysis | None:
        return next((a for a in reversed(self.analyses) if a.assessment.calibration == calibration), None)

    def _used_before_recalibrating(self, matrix: str) -> bool:
        types = [
            each.sample.type
            for each in self.analyses
            if self.method.calibration_of(each.sample.matrix) == matrix
            and each.sample.type not in (Type.TUNE, Type.IPC, Type.IBLK)
        ]
        return bool(types) and types[0] is not Type.ICAL


def _analyses(batch: Batch, live: bool) -> list[Analysis]:
    standings = batch.standings()
    found = []
    for run in batch.runs:
        if run.assessment:
            found.append(Analysis(run, run.assessment, standings[run.seq]))
        elif not live:
            cut_short = Assessment("aborted", CUT_SHORT)
            found.append(
                Analysis(replace(run, assessment=cut_short), cut_short, Standing("no", notes=(CUT_SHORT,)))
            )
    return found


def choose(kin: Iterable[Analysis]) -> list[tuple[Analysis, Result]]:
    """For each analyte, the least diluted reportable analysis that has it in range.

    An analysis that passed is preferred to one that failed, and of equals the first is taken.
    Tentatively identified compounds have no names to match by, so all come from one analysis.
    """
    usable = [analysis for analysis in kin if analysis.reportable]
    offers: dict[str, list[tuple[Analysis, Result]]] = {}
    for analysis in usable:
        for result in analysis.results("target", "range", "unadjusted"):
            offers.setdefault(result.analyte, []).append((analysis, result))
    chosen = [
        min(each, key=lambda offer: ("E" in offer[1].qualifiers, _rank(offer[0]))) for each in offers.values()
    ]
    if usable:
        best = min(usable, key=_rank)
        chosen += [(best, result) for result in best.results("tic")]
    return chosen


def _rank(analysis: Analysis) -> tuple[bool, bool, float, int]:
    assessment = analysis.assessment
    # A canister's metered volume differs a little from draw to draw, which is no dilution.
    dilution = float(f"{assessment.dilution:.2g}")
    return assessment.verdict != "pass", bool(analysis.standing.breaches), dilution, analysis.seq
