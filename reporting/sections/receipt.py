"""How each sample arrived and was prepared, as far as the worklist says."""

from ...methods.schema import Matrix
from ...model.samples import Sample, Type
from ..document import Block, Cell, Section, Text, table, titled
from ..view import View
from ..wording import limits, listed, plain, when
from .common import KEY, check_cell

# A sample's fields, with their column titles.
CONDITION = {
    "ph": "pH",
    "receipt_temperature_c": "On receipt, °C",
    "field_vacuum_inhg": "Field vacuum, in. Hg",
    "receipt_vacuum_inhg": "Receipt vacuum, in. Hg",
    "flow_before_ml_min": "Flow before, mL/min",
    "flow_after_ml_min": "Flow after, mL/min",
}
PREPARATION = {
    "dilution": "Bench dilution",
    "volume_ml": "Volume, mL",
    "weight_g": "Wet weight, g",
    "moisture_pct": "Moisture, %",
    "methanol_ml": "Methanol, mL",
    "spike_ml": "Surrogate, mL",
    "extract_ul": "Extract, µL",
    "final_volume_ml": "Final volume, mL",
    "initial_psig": "Initial psig",
    "final_psig": "Final psig",
}
# Checks on a sample as a whole.
CHECKS = {
    "holding_time": "Age, days",
    "ph": "pH",
    "temperature_c": "On receipt, °C",
    "methanol_ml_per_g": "Methanol, mL/g",
    "extract_ul": "Extract, µL",
    "volume_ml": "Volume, mL",
    "vacuum_inhg": "Vacuum, in. Hg",
    "vacuum_change_inhg": "Vacuum change, in. Hg",
    "flow_rpd": "Flow controller RPD",
    "final_psig": "Final psig",
}
EXTRAS_ACROSS = 5


def section(view: View) -> Section:
    if not view.samples:
        return Section("Sample receipt and preparation", [])
    blocks = [_condition(view), *_extras(view), *_preparation(view), *_checks(view)]
    return Section("Sample receipt and preparation", blocks)


def _numbers(sample: Sample, fields: dict[str, str]) -> list[str]:
    return [plain(getattr(sample, name)) for name in fields]


def _condition(view: View) -> Block:
    rows = [
        [
            name,
            sample.matrix + ", field QC" * sample.field_qc,
            when(sample.collected),
            when(sample.received),
            Cell("") if sample.preserved else Cell("not preserved", "warn"),
            *_numbers(sample, CONDITION),
        ]
        for name, sample in view.samples.items()
    ]
    titles = [
        "Sample",
        "Matrix",
        "Collected",
        "Received",
        "Preservation",
        *(f">{t}" for t in CONDITION.values()),
    ]
    samples, rules = view.samples.values(), view.method.receipt
    waters = [each for each in samples if not view.method.matrices[each.matrix].solid]
    lacking = {
        "collection times": not any(each.collected for each in samples),
        "receipt times": not any(each.received for each in samples),
        "pH": rules.ph and waters and all(each.ph is None for each in waters),
        "temperatures on receipt": rules.temperature_c
        and all(each.receipt_temperature_c is None for each in samples),
        "canister vacuums": rules.vacuum_inhg and all(each.receipt_vacuum_inhg is None for each in samples),
    }
    blocks: list[Block] = [table(titles, rows, sparse=True)]
    if missing := [what for what, lacks in lacking.items() if lacks]:
        blocks.append(Text(f"Not given in the worklist: {listed(missing)}.", "quiet"))
    return titled("Condition", *blocks)


def _extras(view: View) -> list[Block]:
    samples = [sample for sample in view.batch.samples if any(sample.extra.values())]
    headers = list(dict.fromkeys(header for sample in samples for header in sample.extra))
    blocks: list[Block] = []
    for start in range(0, len(headers), EXTRAS_ACROSS):
        some = headers[start : start + EXTRAS_ACROSS]
        rows = [[sample.name, *(sample.extra.get(header, "") for header in some)] for sample in samples]
        # The space keeps a header such as ">2 mm" from being taken for a column of numbers.
        blocks.append(titled("From the worklist", table(["Sample", *(f" {each}" for each in some)], rows)))
    return blocks


def _preparation(view: View) -> list[Block]:
    analyses = view.of_type(Type.SAMPLE, Type.DUP, Type.MS, Type.MSD)
    rows = [[each.sample.name, str(each.seq), *_numbers(each.sample, PREPARATION)] for each in analyses]
    used = dict.fromkeys(each.sample.matrix for each in analyses)
    nominal = "; ".join(f"{name}: {_nominal(view.method.matrices[name])}" for name in used)
    blocks: list[Block] = [Text(f"Nominal amounts, used where no other is shown. For {nominal}.", "quiet")]
    if any(row[2] != "1" or any(row[3:]) for row in rows):
        blocks.append(
            table(["Sample", ">Run", *(f">{title}" for title in PREPARATION.values())], rows, sparse=True)
        )
    return [titled("Preparation", *blocks)] if analyses else []


def _nominal(matrix: Matrix) -> str:
    amounts = {
        "g": matrix.weight_g,
        "mL of methanol": matrix.methanol_ml,
        "µL of extract": matrix.extract_ul,
        "mL": None if matrix.solid else matrix.volume_ml,
        "mL of purge water": matrix.volume_ml if matrix.solid and matrix.preparation != "extract" else None,
        "mL of final extract": matrix.final_volume_ml,
    }
    return ", ".join(f"{plain(amount)} {unit}" for unit, amount in amounts.items() if amount)


def _checks(view: View) -> list[Block]:
    """A column for each check and limit, since a soil's holding time is not a water's."""
    found = [
        (each, {(c.check, limits(c), c.clause): c for c in each.assessment.checks if c.check in CHECKS})
        for each in view.analyses
    ]
    keys = list(dict.fromkeys(key for _, checks in found for key, c in checks.items() if c.value is not None))
    rows = [
        [each.sample.name, str(each.seq), *(check_cell(checks.get(key)) for key in keys)]
        for each, checks in found
        if checks
    ]
    titles = ["Sample", ">Run", *(f">{CHECKS[name]}\n{bounds}\n({clause})" for name, bounds, clause in keys)]
    return [titled("Against the method's limits", table(titles, rows), Text(KEY, "quiet"))] if keys else []
