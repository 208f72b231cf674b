"""The EQuIS three-file deliverable, in New York's format 3. The valid values are settings."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime

from ..methods.schema import UNADJUSTED, spelling
from ..model.results import Check, Result
from ..model.samples import FROM_FIELD, FROM_PARENT, Sample, Type
from ..sequencer.rules.standing import family
from .document import SIMULATED
from .laboratory import FILE_NAME
from .sections.common import on_detector
from .sections.quality import parent_of
from .tables import Sheet
from .view import ANALYTES, Analysis, View
from .wording import check_value, listed, plain, rounded

TEST = "sys_sample_code lab_anl_method_name analysis_date fraction column_number test_type"
COLUMNS = {
    "Sample_v3": """
        data_provider sys_sample_code sample_name sample_matrix_code sample_type_code sample_source
        parent_sample_code sample_delivery_group sample_date sys_loc_code start_depth end_depth depth_unit
        chain_of_custody sent_to_lab_date sample_receipt_date sampler sampling_company_code sampling_reason
        sampling_technique task_code collection_quarter composite_yn composite_desc sample_class
        custom_field_1 custom_field_2 custom_field_3 comment""",
    "TestResultQC_v3": f"""
        {TEST} lab_matrix_code analysis_location basis container_id dilution_factor prep_method prep_date
        leachate_method leachate_date lab_name_code qc_level lab_sample_id percent_moisture subsample_amount
        subsample_amount_unit analyst_name instrument_id comment preservative final_volume final_volume_unit
        cas_rn chemical_name result_value result_error_delta result_type_code reportable_result detect_flag
        lab_qualifiers validator_qualifiers interpreted_qualifiers validated_yn method_detection_limit
        reporting_detection_limit quantitation_limit result_unit detection_limit_unit tic_retention_time
        minimum_detectable_conc counting_error uncertainty critical_value validation_level result_comment
        qc_original_conc qc_spike_added qc_spike_measured qc_spike_recovery qc_dup_original_conc
        qc_dup_spike_added qc_dup_spike_measured qc_dup_spike_recovery qc_rpd qc_spike_lcl qc_spike_ucl
        qc_rpd_cl qc_spike_status qc_dup_spike_status qc_rpd_status lab_sdg""",
    "Batch_v3": f"{TEST} test_batch_type test_batch_id",
}
DELIVERED = FROM_FIELD | {Type.LMB, Type.LCS, Type.LCSD}
COMMENT_LETTERS = 255
UNSET_CODE = "UNSET"
Fields = dict[str, str]


def sheets(view: View) -> dict[str, Sheet]:
    tests = _tests(view)
    samples = {family(each.run): view.samples.get(family(each.run), each.sample) for each in tests}
    parents = {s.parent: view.samples[s.parent] for s in samples.values() if s.parent in view.samples}
    lots = _lots(view)
    records = {
        "Sample_v3": [_sample(view, name, sample) for name, sample in (parents | samples).items()],
        "TestResultQC_v3": [record for each in tests for record in _results(view, each)],
        "Batch_v3": [
            {
                **_test(view, each),
                "test_batch_type": view.laboratory.equis.test_batch_type,
                "test_batch_id": f"{'SIMULATED-' * view.simulated}{_batch_number(view)}-{lots(each)}",
            }
            for each in tests
        ],
    }
    found = {}
    for name, text in COLUMNS.items():
        first, *others = columns = text.split()
        found[name] = Sheet(
            (f"#{first}", *others), [tuple(r.get(c, "") for c in columns) for r in records[name]]
        )
    return found


def remarks(view: View) -> list[str]:
    settings, found = view.laboratory.equis, []
    if not settings.lab_name_code:
        found.append(
            f"Set equis.lab_name_code in {FILE_NAME}: the files say {UNSET_CODE}, which will not load."
        )
    if view.method.name not in settings.methods:
        found.append(f"equis.methods has no code for {view.method.name}, so that name is used.")
    uncoded = [
        name
        for name in view.method.reported
        if name not in view.method.compounds and name not in settings.cas
    ]
    if uncoded:
        found.append(f"equis.cas has no code for {listed(uncoded)}, so codes were made from the names.")
    if undated := [name for name, sample in view.samples.items() if sample.collected is None]:
        found.append(f"No collection time is known for {listed(undated)}.")
    if missing := [name for name in view.samples if not view.reported(name)]:
        found.append(f"No results are delivered for {listed(missing)}, for want of a reportable analysis.")
    return found


def _tests(view: View) -> list[Analysis]:
    """A field sample only where it is reportable; QC also where it failed, with its status."""
    return [
        each
        for each in view.analyses
        if each.sample.type in DELIVERED
        and each.assessment.results
        and (each.reportable or not (each.is_void or each.sample.type is Type.SAMPLE))
    ]


def _lots(view: View) -> Callable[[Analysis], int]:
    """The number of the analytical batch that a run belongs to. QC goes with the samples that follow it."""
    lots = view.batch.record().lots
    members = {
        run.seq: number
        for number, lot in enumerate(lots, 1)
        for run in (*lot.samples, *(run for runs in lot.qc.values() for run in runs))
    }

    def number_of(analysis: Analysis) -> int:
        ends = {
            n: max((run.seq for run in lot.samples), default=0)
            for n, lot in enumerate(lots, 1)
            if lot.matrix == analysis.sample.matrix
        }
        following = next((n for n, end in ends.items() if end > analysis.seq), max(ends, default=0))
        return members.get(analysis.seq, following)

    return number_of


def _batch_number(view: View) -> str:
    return view.batch.name.partition("-")[0]


def _stamp(at: datetime | None) -> str:
    return f"{at.astimezone():%m/%d/%Y %H:%M:%S}" if at else ""


def _code(view: View, name: str, sample: Sample) -> str:
    """The laboratory's QC has the same names every night, and a code must be unique at the recipient's."""
    return name if sample.type is Type.SAMPLE else f"{name}-{_batch_number(view)}"


def _matrix(view: View, sample: Sample) -> str:
    medium = {"ug/L": "water", "ug/kg": "soil", "ug/m3": "air"}[view.method.matrices[sample.matrix].unit]
    is_real = sample.type in FROM_PARENT or (sample.type is Type.SAMPLE and not sample.field_qc)
    return getattr(view.laboratory.equis.matrices, medium if is_real else f"{medium}_qc")


def _from_worklist(sample: Sample, file: str) -> Fields:
    """A column of the worklist that bears a field's name fills that field."""
    columns = {spelling(column): column for column in COLUMNS[file].split()}
    return {
        columns[spelling(key)]: text
        for key, text in sample.extra.items()
        if text and spelling(key) in columns
    }


def _comment(view: View, *texts: str) -> str:
    return textwrap.shorten("; ".join(filter(None, (SIMULATED * view.simulated, *texts))), COMMENT_LETTERS)


def _sample(view: View, name: str, sample: Sample) -> Fields:
    settings, given = view.laboratory.equis, _from_worklist(sample, "Sample_v3")
    is_field = sample.type is Type.SAMPLE
    made_at = None if is_field else view.families[name][0].run.injected_at
    overridable = {
        "sample_name": name,
        "sample_matrix_code": _matrix(view, sample),
        "sample_type_code": getattr(settings.sample_types, "field_qc" if sample.field_qc else sample.type),
        "parent_sample_code": sample.parent if sample.type in FROM_PARENT else "",
        "sample_delivery_group": view.batch.name,
    }
    if not is_field:  # a duplicate or spike copies its parent's row, but is another kind of sample
        for key in ("sample_name", "sample_type_code", "parent_sample_code"):
            given.pop(key, None)
    return overridable | given | {
        "data_provider": settings.data_provider or settings.lab_name_code or UNSET_CODE,
        "sys_sample_code": _code(view, name, sample),
        "sample_source": "Field" if is_field else "Lab",
        "sample_date": _stamp(sample.collected or made_at),
        "sample_receipt_date": _stamp(sample.received),
        "comment": _comment(view, given.get("comment", "")),
    }  # fmt: skip


def _test(view: View, analysis: Analysis) -> Fields:
    settings, name = view.laboratory.equis, family(analysis.run)
    first = view.families[name][0]
    kind = settings.test_types.initial if analysis is first else settings.test_types.reanalysis
    if analysis.assessment.dilution > 1.05 * first.assessment.dilution:
        kind = settings.test_types.dilution
    return {
        "sys_sample_code": _code(view, name, analysis.sample),
        "lab_anl_method_name": settings.methods.get(view.method.name, view.method.name),
        "analysis_date": _stamp(analysis.run.injected_at),
        "fraction": settings.fraction,
        "column_number": settings.column_number,
        "test_type": kind,
    }


def _analysis(view: View, analysis: Analysis) -> Fields:
    settings, sample = view.laboratory.equis, analysis.sample
    matrix = view.method.matrices[sample.matrix]
    basis = settings.wet_basis if sample.moisture_pct is None else settings.dry_basis
    amount = sample.weight_g or matrix.weight_g if matrix.solid else sample.volume_ml or matrix.volume_ml
    given = _from_worklist(sample, "TestResultQC_v3")
    carried = ("container_id", "prep_method", "prep_date", "analyst_name", "preservative")
    return _test(view, analysis) | {key: given[key] for key in carried if key in given} | {
        "lab_matrix_code": _matrix(view, sample),
        "analysis_location": settings.analysis_location,
        "basis": basis if matrix.solid else settings.no_basis,
        "dilution_factor": plain(analysis.assessment.dilution),
        "lab_name_code": settings.lab_name_code or UNSET_CODE,
        "qc_level": settings.qc_level,
        "lab_sample_id": sample.name,
        "percent_moisture": plain(sample.moisture_pct),
        "subsample_amount": plain(amount),
        "subsample_amount_unit": "g" if matrix.solid else "mL",
        "instrument_id": view.batch.opened.bench,
        "comment": _comment(view, analysis.standing.reason),
        "validated_yn": "N",
        "lab_sdg": view.batch.name,
    }  # fmt: skip


def _results(view: View, analysis: Analysis) -> Iterator[Fields]:
    common = _analysis(view, analysis)
    parent = parent_of(view, analysis) if analysis.sample.type in FROM_PARENT else None
    native = {r.analyte: r for r in parent.results(*ANALYTES)} if parent and parent.reportable else {}
    recoveries, differences = analysis.checks("recovery"), analysis.checks("rpd")
    taken: Counter[str] = Counter()
    for result in analysis.assessment.results:
        key = result.analyte, result.detector
        record = common | _result(view, analysis, result, spiked=key in recoveries)
        record |= _quality(
            view, analysis, result, native.get(result.analyte), recoveries.get(key), differences.get(key)
        )
        code = record["cas_rn"]
        taken[code] += 1
        if taken[code] > 1:  # two peaks may have one tentative name, and the code is part of the key
            record["cas_rn"] = f"{code[:12]}-{taken[code]}"
        yield record


def _cas(view: View, result: Result) -> str:
    name = on_detector(view.method, result.analyte, result.detector)
    made = result.cas or spelling(result.analyte.replace(UNADJUSTED, "U")).upper()[:15]
    return view.laboratory.equis.cas.get(
        name, made if name == result.analyte else f"{made}{result.detector.upper()}"
    )


def _result(view: View, analysis: Analysis, result: Result, *, spiked: bool) -> Fields:
    settings, figures = view.laboratory.equis, view.laboratory.significant_figures
    codes = settings.result_types
    kind = {"surrogate": codes.surrogate, "tic": codes.tic}.get(
        result.kind, codes.spike if spiked else codes.target
    )
    chosen = analysis.reportable if result.kind == "surrogate" else view.is_reported(analysis, result)
    rl = rounded(result.rl, figures) if result.rl else ""
    unit = next((code for name, code in settings.units.items() if name == result.unit), result.unit)
    return {
        "cas_rn": _cas(view, result),
        "chemical_name": on_detector(view.method, result.analyte, result.detector),
        "result_value": rounded(result.value, figures)
        if result.detected and result.value is not None
        else "",
        "result_type_code": kind,
        "reportable_result": "Yes" if chosen and "E" not in result.qualifiers else "No",
        "detect_flag": "Y" if result.detected else "N",
        "lab_qualifiers": result.qualifiers,
        "reporting_detection_limit": rl,
        "quantitation_limit": rl,
        "result_unit": unit,
        "detection_limit_unit": unit,
        "tic_retention_time": f"{result.rt_s / 60:.2f}" if result.kind == "tic" and result.rt_s else "",
        "result_comment": _comment(view),
    }


def _quality(
    view: View,
    analysis: Analysis,
    result: Result,
    native: Result | None,
    recovery: Check | None,
    rpd: Check | None,
) -> Fields:
    figures = view.laboratory.significant_figures
    is_second = analysis.sample.type in (Type.LCSD, Type.MSD) and result.kind != "surrogate"
    qc = "qc_dup" if is_second else "qc"
    record: Fields = {}
    if native and (recovery or rpd):
        record[f"{qc}_original_conc"] = rounded(native.value or 0.0, figures) if native.detected else "0"
    if recovery and result.added:
        record |= {
            f"{qc}_spike_added": rounded(result.added, figures),
            f"{qc}_spike_measured": rounded(result.value or 0.0, figures),
            f"{qc}_spike_recovery": "" if recovery.value is None else check_value(recovery),
            f"{qc}_spike_status": _status(recovery),
            "qc_spike_lcl": plain(recovery.low),
            "qc_spike_ucl": plain(recovery.high),
        }
    if rpd and rpd.value is not None:
        record |= {"qc_rpd": check_value(rpd), "qc_rpd_cl": plain(rpd.high), "qc_rpd_status": _status(rpd)}
    return record


def _status(check: Check) -> str:
    return "*" if check.verdict in ("fail", "advisory") else ""
