"""A sampler with its own list either runs the next vial or is held."""

from ...model.samples import BLANKS, FROM_FIELD, Sample, Type
from ..rules.gate import needs
from .outlook import Outlook
from .state import Hold, Inject


def follow_list(view: Outlook) -> Inject | Hold:
    record, state = view.record, view.state
    vial = state.vials[0]
    if failure := last_failure(view):
        return Hold(failure)
    if state.ending and (vial.sample.type is Type.SAMPLE or not view.due_closing()):
        return Hold(state.ending)
    bracket = record.bracket(vial.sample)
    cannot_wait = vial.sample.type is Type.CCV and bracket.waiting and bracket.close_by
    if record.carryover and vial.sample.type not in BLANKS and not cannot_wait:
        clause = record.order.reanalysis.carryover_clause
        return Hold(
            f"carryover from {record.carryover_from or 'an earlier run'} calls for a blank ({clause})"
        )
    if vial.sample.type in FROM_FIELD and (obstacle := _obstacle(view, vial.sample)):
        return Hold(f"{vial.sample.name} could not be reported: {obstacle}")
    return Inject(vial, vial.sample, "next on the sampler's list")


def last_failure(view: Outlook) -> str:
    """Why the last run stops the list, if it does. A sample's own failure need not."""
    judged = (run for run in reversed(view.state.runs[view.state.resumed_after :]) if run.assessment)
    last = next(judged, None)
    if last is None or last.assessment is None or last.verdict == "pass":
        return ""
    cut_short = last.verdict == "aborted" and not last.assessment.no_signal  # by a crash, not by the bench
    if last.sample.type in FROM_FIELD and (view.record.is_sound(last) or cut_short):
        return ""
    return f"{last.sample.name}: {last.assessment.reason}"


def _obstacle(view: Outlook, sample: Sample) -> str:
    closing, until = view.method.order.closing, view.after(0)
    if closing.inside_period:
        kinds = [vial.sample.type for vial in view.state.vials]
        if Type.CCV not in kinds:
            return f"the list has no closing CCV ({closing.clause})"
        until = view.at + kinds.index(Type.CCV) * view.pace.gated
    missing = needs(view.record, sample, until)
    return str(missing[0].breach) if missing else ""
