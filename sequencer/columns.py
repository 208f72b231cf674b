"""The words that people use for columns, injection types and matrices."""

from ..methods.schema import spelling
from ..model.samples import Type


def _words(text: str) -> list[str]:
    return text.split(", ") if text else []


NAME = _words("sample, sample id, sample name, lab id, lab sample id, id, sample no, sample number")
INJECTED_AT = _words(
    "injected, injection time, injection date, injection date time, date injected, date analyzed, date analysed, "
    "analyzed, analysed, analysis date, acquired, date acquired, acq date time, acquisition time, run date"
)

SAMPLE_COLUMNS = {
    "name": NAME,
    "type": _words("sample type, injection type, qc type, run type"),
    "parent": _words("parent sample, parent id, parent sample id, parent name, source sample, original sample"),
    "field_qc": _words("field blank, is field qc"),
    "position": _words("pos, vial, vial number, vial no, vial position, tray position, port, autosampler position"),
    "backup_position": _words("backup, backup vial, backup pos"),
    "matrix": _words("sample matrix, medium, matrix type"),
    "collected": _words("date collected, collection date, collected at, collected on, sampled, date sampled, sample date, sampling date, collection date time"),
    "received": _words("date received, receipt date, received at, received on, received date, vtsr"),
    "dilution": _words("dilution factor, df, dil, dil factor"),
    "volume_ml": _words("sample volume ml, purge volume ml, vol ml, volume, sample volume"),
    "weight_g": _words("sample weight g, wet weight g, mass g, weight, sample weight, wet weight"),
    "moisture_pct": _words("moisture, percent moisture, pct moisture"),
    "methanol_ml": _words("meoh ml, methanol volume ml, methanol"),
    "spike_ml": _words("surrogate ml, surrogate volume ml, spike volume ml"),
    "extract_ul": _words("aliquot ul, extract volume ul, extract aliquot ul"),
    "final_volume_ml": _words("final extract volume ml, final volume"),
    "initial_psig": _words("initial pressure psig, pi psig"),
    "final_psig": _words("final pressure psig, pf psig"),
    "level": _words("cal level, calibration level, level number, level name"),
    "preserved": [],
    "ph": _words("sample ph"),
    "receipt_temperature_c": _words("receipt temperature, cooler temperature, cooler temp, cooler temperature c"),
    "field_vacuum_inhg": _words("final field vacuum inhg, field vacuum"),
    "receipt_vacuum_inhg": _words("receipt vacuum"),
    "flow_before_ml_min": _words("flow before, pre sampling flow"),
    "flow_after_ml_min": _words("flow after, post sampling flow"),
}  # fmt: skip

AREA_COLUMNS = {
    "name": NAME,
    "analyte": _words("compound, compound name, analyte name, component, peak name, parameter"),
    "rt_min": _words("rt, retention time, retention time min, ret time, ret time min"),
    "area": _words("peak area, response, area counts"),
    "known": _words("true, true value, known concentration, expected concentration, true concentration"),
    "detector": _words("signal, channel"),
}

TYPE_WORDS = {
    spelling(word): kind
    for kind, words in {
        Type.TUNE: "bfb, bfb tune, tune check",
        Type.IPC: "performance check, instrument performance check, rt standard, retention time standard, rts",
        Type.ICAL: "cal, calibration, initial calibration, calibration standard, cal std, standard, std",
        Type.ICV: "cvs, scv, second source, initial calibration verification, calibration verification standard",
        Type.CCV: "ccal, cc, ccs, continuing calibration, continuing calibration verification, calibration check, "
        "check standard, opening ccv, closing ccv",
        Type.DLC: "dl check, detection limit check",
        Type.LCS: "bs, lfb, blank spike, lab control sample, laboratory control sample",
        Type.LCSD: "bsd, lcs dup, lcs duplicate, blank spike duplicate, laboratory control sample duplicate",
        Type.LMB: "mb, mblk, vblk, lrb, blank, method blank, lab blank, laboratory method blank",
        Type.IBLK: "ib, ssb, viblk, instrument blank, solvent blank, system blank, system solvent blank",
        Type.SBLK: "vhblk, storage blank, holding blank",
        Type.SAMPLE: "samp, smp, unknown, unk, field sample, trip blank, field blank, tb",
        Type.DUP: "duplicate, lab dup, lab duplicate, laboratory duplicate, matrix duplicate, sample duplicate, md",
        Type.MS: "matrix spike, lfm",
        Type.MSD: "matrix spike duplicate, matrix spike dup, ms dup, lfmd",
    }.items()
    for word in (kind, *_words(words))
}

MATRIX_WORDS = {
    spelling(word): matrix
    for matrix, words in {
        "water": "aqueous, aq, w, groundwater, gw, surface water, sw, wastewater, drinking water, liquid, wg, ws",
        "soil": "s, so, solid, sediment, soil/sediment, medium soil, soil medium, methanol",
        "soil-low": "low soil, low level soil, soil low level",
        "air": "a, ambient air, indoor air, soil gas, soil vapor, soil vapour, vapor, vapour, gas",
    }.items()
    for word in (matrix, *_words(words))
}
