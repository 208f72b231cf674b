"""What a person may change from the console. Each is the same call that the command line makes."""

import secrets
import threading
from dataclasses import dataclass
from typing import Any

from ..acquisition.journal import Journal
from ..model.errors import InputError, SpargeError
from ..model.results import Edit
from ..model.samples import Sample
from ..model.settings import Settings, validate
from ..reporting.folder import write_batch
from ..sequencer import review, steering
from ..sequencer.decisions.tray import Loading
from ..sequencer.lists import worklist
from ..sequencer.log import BatchLog
from .web import Call

MOST_OFFERS = 20


class _EditForm(Settings):
    edit: Edit


class _SampleForm(Settings):
    sample: dict[str, str]


@dataclass(frozen=True)
class Offer:
    """Where a rush sample is to go. It joins the batch only when the analyst says that it is there."""

    batch: str
    sample: Sample
    loading: Loading


class Changes:
    """Every change names its batch, so a page left open since yesterday cannot stop tonight's."""

    def __init__(self) -> None:
        self._offers: dict[str, Offer] = {}
        self._editing = threading.Lock()

    def request(self, journal: Journal, call: Call) -> dict[str, Any]:
        action = call.text("action")
        if action not in ("pause", "resume", "stop", "abort"):
            raise InputError(f"action: must be pause, resume, stop or abort, not {action!r}")
        log = BatchLog(journal, call.text("batch"))
        if action in ("pause", "resume") and log.batch.request in ("stop", "abort") and not log.batch.ended:
            raise InputError(f"batch {log.batch.name} is already stopping")
        steering.request(log, action)
        return {"warnings": _rewrite([log]) if log.batch.ended else []}

    def place(self, journal: Journal, call: Call) -> dict[str, Any]:
        log = BatchLog(journal, call.text("batch"))
        form = validate(_SampleForm, {"sample": call.fields.get("sample")}, "the form")
        sample = worklist.sample_from(form.sample, log.batch.method)
        loading = steering.loading_for(log, [sample])
        ticket = secrets.token_hex(8)
        self._offers = dict(list(self._offers.items())[-MOST_OFFERS:])
        self._offers[ticket] = Offer(log.batch.name, sample, loading)
        vials = [
            {
                "position": v.sample.position,
                "name": v.sample.name,
                "type": v.sample.label,
                "purpose": v.purpose,
            }
            for v in loading.vials
        ]
        return {"ticket": ticket, "vials": vials}

    def add(self, journal: Journal, call: Call) -> dict[str, Any]:
        offer = self._offers.pop(call.text("ticket"), None)
        if offer is None:
            raise InputError("that offer has been used or has lapsed, so nothing was added: ask again")
        log = BatchLog(journal, offer.batch)
        if not log.is_latest():
            raise InputError(f"batch {offer.batch} is no longer on the bench, so nothing was added")
        steering.add(log, [offer.sample], offer.loading)
        ended = f"The batch is {log.batch.status}: run `sparge resume` to analyse {offer.sample.name}."
        return {"warnings": [ended] if log.batch.ended else []}

    def edit(self, journal: Journal, call: Call) -> dict[str, Any]:
        edit = validate(_EditForm, {"edit": call.fields.get("edit")}, "the form").edit
        with self._editing:
            changed = review.apply_edit(BatchLog(journal, call.text("batch")), call.integer("seq"), edit)
            return {"changed": [log.batch.name for log in changed], "warnings": _rewrite(changed)}


def _rewrite(logs: list[BatchLog]) -> list[str]:
    """The change is on record by now, so a report that cannot be written is only a warning."""
    warnings = []
    for log in logs:
        try:
            write_batch(log)
        except SpargeError as error:
            warnings.append(str(error))
    return warnings
