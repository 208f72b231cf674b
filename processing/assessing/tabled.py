"""What an area table cannot show. None of it passes in silence."""

from ...methods.limits import exceeds
from ...model.results import Check
from ...model.samples import FROM_FIELD
from .areas import Areas, calibrated
from .curves import concentration, find_curve
from .judging import Findings, kind_of

INTEGRATION_ERROR = 0.02  # what BC VH lets stand uncorrected


def check_table(areas: Areas, monitored: bool) -> Findings:
    """`monitored` says that this run must show its surrogates."""
    if areas.from_signals:
        return Findings()
    findings = _misplaced(areas)
    for name in filter(areas.find, areas.method.sums):
        findings += _undivided(areas, name)
    if monitored:
        findings += _no_surrogate(areas)
    if areas.run.sample.type in FROM_FIELD:
        findings.notes += _unshown(areas)
    if areas.summed:
        findings.notes += [
            f"{name} is the sum of its components, whose areas are taken to be of the range's own ions"
            for name, each in areas.method.ranges.items()
            if each.detector == "ms" and areas.components(name)
        ]
    return findings


def _failure(check: str, analyte: str, clause: str, detector: str = "") -> Check:
    return Check(check, analyte, None, None, None, "fail", clause, detector)


def _misplaced(areas: Areas) -> Findings:
    """An area on the wrong detector alone would otherwise read as a non-detect."""
    method = areas.method
    return Findings(
        [
            _failure("other_detector", name, method.identification.clause, detector)
            for name, detector in calibrated(method)
            if kind_of(method, name) != "surrogates"
            and not areas.omits(name)
            and not areas.find(name)
            and any(areas.find(name, other) for other in method.detectors)
        ]
    )


def _undivided(areas: Areas, name: str) -> Findings:
    """A sum's one area serves only where it makes no difference which sub-range it lay in."""
    method = areas.method
    parts = method.parts(name)
    clause = method.ranges[parts[0]].clause
    if name not in areas.undivided and all(map(areas.find, parts)):
        return Findings()
    if areas.summed or name not in areas.undivided:
        return Findings([_failure("undivided", name, clause)])
    curves = [find_curve(areas.calibration, part, areas.detector(part)) for part in parts]
    extremes = [len(parts) * (concentration(areas, curve) or 0.0) for curve in curves]
    least, most = min(extremes), max(extremes)
    if exceeds(method.rl(name), most) or not exceeds(most - least, INTEGRATION_ERROR * (most + least)):
        return Findings()
    note = (
        f"{name} is an estimate, between {least:.4g} and {most:.4g} as analysed; give {' and '.join(parts)}"
    )
    return Findings([_failure("undivided", name, clause)], [note])


def _no_surrogate(areas: Areas) -> Findings:
    limit, surrogates = areas.method.limits.surrogate, areas.method.having("surrogate")
    added = [name for name in surrogates if name in areas.contents]
    if limit is None or not all(map(areas.omits, added)):
        return Findings()
    return Findings([_failure("uncalibrated", name, limit.clause) for name in added])


def _unshown(areas: Areas) -> list[str]:
    method = areas.method
    notes = []
    if omitted := [name for name in dict(calibrated(method)) if areas.omits(name)]:
        adjusts = any(each.subtract_targets for each in method.ranges.values())
        notes.append(
            f"Not determined{', nor subtracted from any range' if adjusts else ''}, since the table's "
            f"standards leave them out: {', '.join(omitted)} ({method.standards.clause})"
        )
    if limit := method.limits.surrogate:
        notes += [
            f"The table shows no recovery of {name} on the {detector.upper()} ({limit.clause})"
            for name in method.having("surrogate")
            for detector in method.compounds[name].detectors[1:]
            if not areas.omits(name) and (areas.omits(name, detector) or not areas.find(name, detector))
        ]
    if method.tune:
        notes.append(f"An area table holds no spectrum, so the tune is not checked ({method.tune.clause})")
    return notes
