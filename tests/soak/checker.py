"""A second opinion on a night's log, written from the method texts.

It imports nothing from the product and reads no method file: the numbers are written out
here. Each sample is judged alone, by searching the log backwards and forwards from it.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
FIELD = ("SAMPLE", "DUP", "MS", "MSD")
LATE = "past its holding time"


@dataclass(frozen=True, eq=False)
class Run:
    """One aliquot taken from one vial."""

    name: str
    type: str
    matrix: str
    taken: datetime
    injected: datetime
    known: datetime  # when its verdict was there to be read
    verdict: str = "pass"  # or fail, or aborted
    level: int | None = None
    parent: str = ""
    opens: bool = True  # a CCV that met the opening limits
    over: frozenset = frozenset()  # compounds above the top standard
    found: frozenset = frozenset()  # compounds above the reporting limit
    sampled: datetime | None = None  # when its holding time began
    field_qc: bool = False  # a trip blank, which cannot supply a duplicate or a matrix spike
    vial: object = None
    reportable: str = "no"

    def is_a(self, *types):
        return self.type in types or ("+" in self.type and any(r in types for r in self.type.split("+")))


@dataclass(frozen=True)
class Log:
    method: str
    runs: list
    stored: frozenset = frozenset()  # curves that were valid before the first run


def unsound(log):
    """Samples called reportable that break a rule, each with the rule."""
    return [
        (run.name, rule)
        for index, run in enumerate(log.runs)
        if run.is_a("SAMPLE") and run.reportable != "no"
        for rule in broken_rules(log, index, qualified=run.reportable == "qualified")
    ]


def taken_behind_failure(log):
    """Field vials taken when what was known already ruled their results out."""
    problems = []
    for index, run in enumerate(log.runs):
        if not run.is_a(*FIELD):
            continue
        before = _completed([_as_known(earlier, run.taken) for earlier in log.runs[:index]])
        rules = list(_before(log, before, replace(run, injected=run.taken)))
        if _contaminated_with(before):
            rules.append("no clean blank since an over-range sample")
        for earlier in log.runs[:index]:
            if earlier.known > run.taken and not earlier.is_a(*FIELD):
                rules.append(f"the verdict on {earlier.name} was not yet known")
        problems += [(run.name, rule) for rule in rules]
    return problems


def taken_twice(log):
    vials = [run.vial for run in log.runs]
    return [
        (run.name, f"vial {run.vial} was already empty")
        for index, run in enumerate(log.runs)
        if run.vial in vials[:index]
    ]


def problems(log):
    return unsound(log) + taken_behind_failure(log) + taken_twice(log)


def broken_rules(log, index, qualified=False):
    """Why the sample at `index` may not be reported. A qualifier excuses only its own faults."""
    sample = log.runs[index]
    before, after = _completed(log.runs[:index]), _completed(log.runs[index + 1 :])
    rules = [*_before(log, before, sample), *_after(log, before, sample, after)]
    if sample.verdict == "aborted":
        rules.append("the run was not finished")
    if not qualified:
        rules += _own_faults(log, before, sample)
    return rules


def _own_faults(log, before, sample):
    if sample.verdict == "fail":
        yield "its own QC failed"
    if sample.over:
        yield "over range"
    if sample.found and sample.found & _contaminated_with(before):
        yield "possible carryover"
    if sample.sampled and sample.injected - sample.sampled > _holding(log.method, sample.matrix):
        yield LATE


def _holding(method, matrix):
    if method == "massdep-vph":
        return 14 * DAY if matrix == "water" else 28 * DAY  # 8.1.5, 8.2.8
    days = {"massdep-aph": 30, "epa-clp-voa": 10, "bc-vh": 14}
    return days[method] * DAY if method in days else timedelta.max  # 8015C sets none


def _before(log, before, sample):
    return RULES[log.method][0](log, before, sample)


def _after(log, before, sample, after):
    return RULES[log.method][1](before, sample, after)


# MassDEP VPH


def _vph_before(log, before, sample):
    yield from _calibrated(log, before, levels=5, then=["ICV"])  # 10.2.2, 10.2.5
    if any(run.is_a("ICV") and run.verdict == "fail" for run in _since(before, "ICAL")):
        yield "a failed ICV calls for a new calibration"
    yield from _verified(before, sample, 24 * HOUR)  # 10.2.5.2
    if sample.is_a("SAMPLE") and _samples(_since(before, "CCV", "ICAL")) >= 20:
        yield "more than 20 samples since a CCV"
    yield from _batch_qc(_vph_spikes(before), sample, "LCS")
    yield from _batch_qc(before, sample, "LMB")


def _vph_after(before, sample, after):
    yield from _closed(after)  # 10.1.2
    yield from _next_qc_passes(sample, after, "CCV", "LMB", "LCS", "LCSD")  # 10.4
    spikes = _since(_of_matrix(_vph_spikes(before), sample), "LCS")
    if not any(run.is_a("LCSD") and run.verdict == "pass" for run in spikes):
        closing = _first(_of_matrix(after, sample), "LCS", "LCSD")
        if not closing or closing.is_a("LCS") or closing.verdict != "pass":
            yield "no passing LCSD in its batch"


def _vph_spikes(runs):
    """10.1.3, note a: an LCSD that follows a batch's samples may be the next batch's LCS."""
    renamed, used = [], set()
    for run in runs:
        ends_batch = run.is_a("LCSD") and run.matrix in used
        renamed.append(replace(run, type="LCS") if ends_batch else run)
        if run.is_a("SAMPLE"):
            used.add(run.matrix)
        elif run.is_a("LCS", "LCSD"):
            used.discard(run.matrix)
    return renamed


# MassDEP APH


def _aph_before(log, before, sample):
    yield from _calibrated(log, before, levels=5)
    yield from _verified(before, sample, 24 * HOUR)  # 10.1.2
    yield from _passed_within(before, sample, "TUNE", 24 * HOUR)  # 10.2.2
    yield from _tuned_first(before)  # 9.4.18
    for kind in ("LCS", "LMB"):  # 10.2.3, 10.2.6
        yield from _passed_within(before, sample, kind, 24 * HOUR)
        yield from _batch_qc(before, sample, kind)


def _aph_after(before, sample, after):
    yield from _next_qc_passes(sample, after, "CCV", "LMB", "LCS")  # 10.3
    duplicates = [run for run in before + after if run.is_a("DUP")]
    if not (sample.field_qc or any(abs(run.injected - sample.injected) <= DAY for run in duplicates)):
        yield "no duplicate within 24 h"  # 10.2.7
    if not (sample.field_qc or _batch_has(before, sample, after, "DUP")):
        yield "no duplicate in its batch"  # 10.1.3


# EPA CLP


def _clp_curve(run):
    return "heated" if run.matrix == "soil-low" else "ambient"  # 9.3.3.4


def _clp_own(runs, sample):
    """The log without the standards of the other curve, though a tune serves both."""
    own = []
    for run in runs:
        if not run.is_a("ICAL", "CCV") or _clp_curve(run) == _clp_curve(sample):
            own.append(run)
        elif run.is_a("TUNE"):
            own.append(replace(run, type="TUNE"))
    return own


def _clp_period_start(before, sample):
    """9.2.2: the BFB injection, or a closing CCV in time that met the opening limits."""
    latest, starts = None, {}  # the second by curve, for which 9.3.3.4 wants its own verification
    for run in before:
        if run.is_a("TUNE"):
            latest, starts = (run.injected if run.verdict == "pass" else None), {}
        if run.is_a("ICAL", "CCV"):
            start, good = starts.pop(_clp_curve(run), None), run.verdict == "pass" and run.opens
            if run.is_a("CCV") and good and start and run.injected - start <= 12 * HOUR:
                latest = run.injected if _clp_closes(before, run) else latest
            if good and latest and run.injected - latest <= 12 * HOUR:
                starts[_clp_curve(run)] = latest
    return starts.get(_clp_curve(sample))


def _clp_closes(before, ccv):
    """Whether a sample or blank stands between this CCV and the standard or tune before it."""
    return not ccv.is_a("TUNE") and any(
        run.is_a(*FIELD, "LMB", "IBLK", "SBLK") and _clp_curve(run) == _clp_curve(ccv)
        for run in _since(_clp_own(_up_to(before, ccv), ccv), "TUNE", "ICAL", "CCV")
    )


def _clp_before(log, before, sample):
    own = _clp_own(before, sample)
    yield from _calibrated(log, own, levels=5, curve=_clp_curve(sample), closing_may_fail=True)
    yield from _tuned_first(own)  # 9.2.5.2
    start = _clp_period_start(before, sample)
    if start is None or sample.injected - start > 12 * HOUR:
        yield "outside a 12 h period"
        return
    opening = _last(own, "CCV", "ICAL")
    if not opening or opening.injected < start or opening.verdict != "pass" or not opening.opens:
        yield "no opening CCV in its period"  # 9.4.2
    blank = _last(_of_matrix(_since(own, "CCV", "ICAL"), sample), "LMB")
    if not blank or blank.verdict != "pass":
        yield "no passing blank after its opening CCV"  # 12.1.2.2


def _clp_after(before, sample, after):
    own = _clp_own(after, sample)
    yield from _closed(own)
    start, closing = _clp_period_start(before, sample), _first(own, "CCV")
    if start and closing and closing.injected - start > 12 * HOUR:
        yield "the closing CCV is outside the 12 h"  # 9.4.2.3


# BC VH


def _bc_before(log, before, sample):
    yield from _calibrated(log, before, levels=3, then=["ICV", "DLC"])
    if _last(before, "ICAL") and not _last(before, "IBLK"):
        yield "no instrument blank with the calibration"
    yield from _passed_within(before, sample, "IPC", 24 * HOUR)
    yield from _verified(before, sample, 12 * HOUR)
    yield from _batch_qc(before, sample, "LMB")
    yield from _batch_qc(before, sample, "LCS")


def _bc_after(before, sample, after):
    check, closing = _last_check(before), _first(after, "CCV", "ICAL")
    same_batch = closing and closing.injected - sample.injected <= 12 * HOUR
    if same_batch and closing.is_a("CCV") and closing.verdict == "fail":
        yield "the next CCV failed"
    last = _last([sample, *(after[: after.index(closing)] if closing else after)], *FIELD)
    if check and last.injected - check.injected > 6 * HOUR:
        yield from _closed(after)
    if not (sample.field_qc or _batch_has(before, sample, after, "DUP")):
        yield "no duplicate in its batch"


# EPA 8015C


def _8015_before(log, before, sample):
    yield from _calibrated(log, before, levels=5)
    yield from _verified(before, sample, 12 * HOUR)  # 7.5.1
    if log.method != "epa-8015c-solvents":
        yield from _passed_within(before, sample, "IPC", 12 * HOUR)
    yield from _batch_qc(before, sample, "LMB")  # 8.4
    yield from _batch_qc(before, sample, "LCS")


def _8015_after(before, sample, after):
    yield from _closed(after)  # 7.6.1
    spiked = _batch_has(before, sample, after, "MS")
    if not (sample.field_qc or (spiked and _batch_has(before, sample, after, "MSD", "DUP"))):
        yield "no MS with an MSD or a duplicate in its batch"  # 8.4.1


RULES = {
    "massdep-vph": (_vph_before, _vph_after),
    "massdep-aph": (_aph_before, _aph_after),
    "epa-clp-voa": (_clp_before, _clp_after),
    "bc-vh": (_bc_before, _bc_after),
    "epa-8015c-gro": (_8015_before, _8015_after),
    "epa-8015c-dro": (_8015_before, _8015_after),
    "epa-8015c-solvents": (_8015_before, _8015_after),
}


# Rules that several methods share


def _calibrated(log, before, levels, then=(), curve="ambient", closing_may_fail=False):
    since = _since(before, "ICAL")
    if _last(before, "ICAL"):
        verdicts = {}
        for run in reversed(before[: len(before) - len(since)]):
            if run.is_a(*FIELD, "CCV", "ICV", "LCS"):
                break
            if run.is_a("ICAL"):
                verdicts.setdefault(run.level, run.verdict)
        if len(verdicts) < levels or "fail" in verdicts.values():
            yield "the calibration is incomplete or failed"
        for kind in then:
            check = _last(since, kind)
            if not check or check.verdict != "pass":
                yield f"no passing {kind} after the calibration"
    elif curve not in log.stored:
        yield "no calibration"
    for index, run in enumerate(since):
        if run.is_a("CCV") and (run.verdict == "fail" or not run.opens):
            # CLP 9.4.2.1 lets a tune and an opening CCV follow a poor closing CCV.
            closing = not run.is_a("TUNE") and _last(_since(_up_to(before, run), "TUNE"), "CCV", "ICAL")
            if not (closing_may_fail and closing and _last(since[index + 1 :], "TUNE")):
                yield "a CCV failed since the calibration"


def _up_to(runs, run):
    return runs[: runs.index(run)]


def _verified(before, sample, limit):
    check = _last_check(before)
    if not check or sample.injected - check.injected > limit:
        yield f"no CCV or calibration within {limit / HOUR:g} h"


def _last_check(before):
    """The last CCV or, if a calibration came later, the lowest standard of that."""
    check = _last(before, "CCV", "ICAL")
    if check and check.is_a("ICAL"):
        return _last([run for run in before if run.level == 1], "ICAL") or check
    return check


def _passed_within(before, sample, kind, limit):
    run = _last(before, kind)
    if not run or run.verdict != "pass" or sample.injected - run.injected > limit:
        yield f"no passing {kind} within {limit / HOUR:g} h"


def _tuned_first(before):
    check = _last(before, "CCV", "ICAL")
    tune = check and _last([*_up_to(before, check), check], "TUNE")
    if not tune or tune.verdict != "pass":
        yield "no passing tune before the standard"


def _batch_qc(before, sample, kind):
    """A passing one of the sample's matrix, on this calibration, at most 20 samples back."""
    own = _of_matrix(_since(before, "ICAL"), sample)
    run = _last(own, kind)
    if not run or run.verdict != "pass":
        yield f"no passing {kind} before it"
    elif sample.is_a("SAMPLE") and _samples(_since(own, kind)) >= 20:
        yield f"more than 20 samples since the {kind}"


def _batch_has(before, sample, after, *kinds):
    """Whether such a run stands between its blank and the next, or was made from a sample that does."""
    batch = [*_since(_of_matrix(before, sample), "LMB"), sample]
    later = _of_matrix(after, sample)
    batch += later[: later.index(blank)] if (blank := _first(later, "LMB")) else later
    names = {run.name for run in batch}
    return any(run.is_a(*kinds) and (run in batch or run.parent in names) for run in batch + later)


def _closed(after):
    closing = _first(after, "CCV", "ICAL")
    if not closing or closing.is_a("ICAL") or closing.verdict != "pass":
        yield "no passing closing CCV"


def _next_qc_passes(sample, after, *kinds):
    own = [run for run in after if run.is_a("CCV") or run.matrix == sample.matrix]
    run = _first(own, *kinds)
    if run and run.verdict == "fail":
        yield f"the {run.type} after it failed"


def _contaminated_with(before):
    """Compounds over range in a field run, with no clean run since to show them gone."""
    left = frozenset()
    for run in before:
        if run.is_a("LMB", "IBLK") and run.verdict == "pass":
            left = frozenset()
        elif run.is_a(*FIELD) and run.verdict != "aborted":
            left = (left & run.found) | run.over  # CLP 11.3.8, 11.4.5
    return left


# Searching the log


def _as_known(run, now):
    """A run whose verdict is still to come is hoped to pass."""
    if run.known <= now:
        return run
    return replace(run, verdict="pass", opens=True, over=frozenset(), found=frozenset())


def _completed(runs):
    """An aborted standard or blank says nothing. An aborted sample still takes its place."""
    return [run for run in runs if run.verdict != "aborted" or run.is_a("SAMPLE")]


def _first(runs, *types):
    for run in runs:
        if run.type in types or ("+" in run.type and run.is_a(*types)):
            return run
    return None


def _last(runs, *types):
    return _first(reversed(runs), *types)


def _since(runs, *types):
    last = _last(runs, *types)
    return runs[runs.index(last) + 1 :] if last else runs


def _of_matrix(runs, sample):
    return [run for run in runs if run.matrix == sample.matrix]


def _samples(runs):
    return [run.type for run in runs].count("SAMPLE")
