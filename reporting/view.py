"""What every table, report and export needs to know of a batch, worked out once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..methods.schema import Method
from ..model.results import Assessment, Result, Run
from ..model.samples import Sample
from ..sequencer.batch import Batch
from ..sequencer.log import BatchLog
from ..sequencer.standing import Standing, family

LIVE = ("running", "paused")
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


ANALYTES = ("target", "range", "unadjusted", "tic")


class View:
    def __init__(self, log: BatchLog) -> None:
        self.log = log
        self.status = log.status()
        self.batch: Batch = log.batch
        self.method: Method = log.batch.method
        self.simulated = log.batch.opened.simulated
        self.analyses = _analyses(log.batch, self.status in LIVE)
        self.families: dict[str, list[Analysis]] = {}
        for analysis in self.analyses:
            self.families.setdefault(family(analysis.run), []).append(analysis)
        self._chosen = {name: choose(kin) for name, kin in self.families.items()}

    def reported(self, name: str) -> list[tuple[Analysis, Result]]:
        """The results to report for a sample, each from the analysis that serves it best."""
        return self._chosen.get(name, [])

    def is_reported(self, analysis: Analysis, result: Result) -> bool:
        return any(
            chosen is result and source is analysis for source, chosen in self.reported(family(analysis.run))
        )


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
