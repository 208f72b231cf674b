"""Results in the original sample, with their reporting limits and qualifiers."""

from ...methods.limits import exceeds
from ...methods.schema import UNADJUSTED
from ...model.results import Context, Result, Run
from ...model.samples import BLANKS, Type
from .areas import Areas
from .curves import concentration, find_curve
from .preparation import Preparation
from .quantitation import Amount

MOLAR_VOLUME_L = 24.45  # APH Equation 10
TOTAL_ALKANES = "Total alkanes"


def results_of(run: Run | None) -> dict[str, Result]:
    """An earlier run's targets and ranges, by analyte."""
    results = run.assessment.results if run and run.assessment else ()
    return {result.analyte: result for result in results if result.kind not in ("surrogate", "tic")}


def analyte_results(
    areas: Areas, context: Context, amounts: dict[str, Amount], prepared: Preparation, late: bool
) -> list[Result]:
    method, sample = areas.method, areas.run.sample
    unit = method.matrices[sample.matrix].unit
    in_blank = {} if sample.type in BLANKS else results_of(context.method_blank)
    # What an area table lists has been identified already, however little of it there is.
    mdl_per_rl = method.identification.mdl_per_rl if areas.from_signals else 0.0
    results = []
    for name, amount in amounts.items():
        compound = method.compounds.get(name)
        value = None if amount.value is None else amount.value * prepared.factor
        rl = amount.rl * prepared.rl_factor
        at_rl = value is not None and not exceeds(rl, value)
        above_mdl = (value or 0.0) > mdl_per_rl * rl
        estimated = method.identification.estimate_below_rl and above_mdl and not at_rl
        detected = at_rl or estimated
        letters = {
            "U": not detected,
            "J": estimated,
            "B": detected and name in in_blank and in_blank[name].detected,
            "E": amount.over_range,
            "D": detected and prepared.diluted,
            "H": late,
            "M": amount.manual,
        }
        added = None if name.startswith(UNADJUSTED) else areas.true(name)
        molar_mass = compound.molar_mass if compound and unit == "ug/m3" else None
        results.append(
            Result(
                name,
                compound.cas if compound else "",
                value,
                unit,
                rl,
                detected,
                "".join(letter for letter, applies in letters.items() if applies),
                amount.detector,
                amount.kind,
                added=added * prepared.factor if added else None,
                ppbv=value * MOLAR_VOLUME_L / molar_mass if value is not None and molar_mass else None,
                rt_s=amount.rt_s,
            )
        )
    return results


def surrogate_results(areas: Areas, context: Context, prepared: Preparation) -> list[Result]:
    method = areas.method
    unit = method.matrices[areas.run.sample.matrix].unit
    results = []
    for name in method.having("surrogate"):
        for detector in method.compounds[name].detectors:
            response, added = areas.find(name, detector), areas.true(name, detector)
            found = concentration(areas, find_curve(context.calibration, name, detector))
            if response and added and found is not None:
                results.append(
                    Result(
                        name,
                        method.compounds[name].cas,
                        found * prepared.factor,
                        unit,
                        rl=None,
                        detected=True,
                        qualifiers="M" if response.manual else "",
                        detector=detector,
                        kind="surrogate",
                        added=added * prepared.factor,
                        rt_s=response.rt_s,
                    )
                )
    return results


def tentative_results(areas: Areas, prepared: Preparation, late: bool) -> list[Result]:
    """CLP 11.2.2: total ion areas against the nearest internal standard, with an RRF of 1."""
    method, run = areas.method, areas.run
    search = method.library_search
    if not (search and search.reported) or run.sample.type not in {Type.SAMPLE, Type.DUP, *BLANKS}:
        return []
    unit = method.matrices[run.sample.matrix].unit
    letters = "JN" + "D" * prepared.diluted + "H" * late

    def result(name: str, cas: str, value: float, rt_s: float | None) -> Result:
        return Result(name, cas, value, unit, None, True, letters, "ms", "tic", rt_s=rt_s)

    named, alkanes = [], []
    for unknown in run.measurement.unknowns:
        if unknown.standard_area <= 0 or unknown.standard not in method.compounds:
            continue
        value = unknown.area / unknown.standard_area * (areas.true(unknown.standard) or 0.0) * prepared.factor
        if unknown.alkane:
            alkanes.append(value)
        else:
            named.append(result(unknown.name or "Unknown", unknown.cas, value, unknown.rt_s))
    largest = sorted(named, key=lambda each: -(each.value or 0.0))[: search.max_compounds]
    total = [result(TOTAL_ALKANES, "", sum(alkanes), None)] if alkanes else []
    return sorted(largest, key=lambda each: each.rt_s or 0.0) + total
