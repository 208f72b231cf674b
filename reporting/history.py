"""Each manual change with the batch as it stood just before and just after, replayed from the journal."""

from dataclasses import dataclass, field

from ..model.results import Edit
from ..sequencer import events as ev
from ..sequencer.log import BatchLog


@dataclass(frozen=True)
class Change:
    """Without an `edit`, the change was to the calibration that this batch inherited."""

    seq: int | None = None
    edit: Edit | None = None
    versions: dict[int, tuple[ev.Assessed, ev.Assessed]] = field(default_factory=dict)  # before, after


def changes(log: BatchLog) -> list[Change]:
    batch = log.batch
    if not any(run.edits for run in batch.runs) and all(len(each) < 2 for each in batch.versions.values()):
        return []
    found: list[Change] = []
    latest: dict[int, ev.Assessed] = {}
    for entry in log.journal.entries(batch.name):
        if entry.id > log.last_id:
            break
        match event := ev.decode(entry):
            case ev.Edited(seq, edit):
                found.append(Change(seq, edit))
            case ev.Inherited() if latest:
                found.append(Change())
            case ev.Assessed(seq):
                if found and seq in latest:
                    found[-1].versions[seq] = latest[seq], event
                latest[seq] = event
    return found
