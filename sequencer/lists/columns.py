"""The words that people use for columns, injection types and matrices."""

import re

from ...methods.schema import spelling
from ...model.samples import Type


def _synonyms(table: str) -> dict[str, list[str]]:
    """From lines of `word: synonym, synonym`. A line without a colon goes on from the one before."""
    found: dict[str, list[str]] = {}
    word = ""
    for line in table.strip().splitlines():
        head, _, synonyms = line.rpartition(":")
        word = head.strip() or word
        found.setdefault(word, []).extend(each.strip() for each in synonyms.split(",") if each.strip())
    return found


def _meanings(table: str) -> dict[str, str]:
    return {spelling(each): word for word, synonyms in _synonyms(table).items() for each in (word, *synonyms)}


# Where a file has several of the synonyms of `name`, the first is the name and the rest are carried along.
SAMPLE_COLUMNS = _synonyms("""
    name: lab sample id, lab id, lab no, lab number, sample id, sample name, sample,
        client sample id, client id, field sample id, field id, sample no, sample number, id
    type: sample type, injection type, qc type, run type
    parent: parent sample, parent id, parent sample id, parent name, source sample, original sample
    field_qc: field blank, is field qc
    position: pos, vial, vial number, vial no, vial position, tray position, port, autosampler position
    backup_position: backup, backup vial, backup pos
    matrix: sample matrix, medium, matrix type
    collected: date collected, collection date, collected at, collected on, collection date time,
        sampled, date sampled, sample date, sampling date, collected date, collect date, sampled date,
        sampled at, sampled on, date of collection, time collected, collection time
    received: date received, receipt date, received at, received on, received date, vtsr,
        receive date, date of receipt, time received
    dilution: dilution factor, df, dil, dil factor, dil fac, diln, sample dilution
    volume_ml: sample volume ml, purge volume ml, vol ml, volume, sample volume
    weight_g: sample weight g, wet weight g, mass g, weight, sample weight, wet weight,
        sample wt g, wt g, sample mass g
    moisture_pct: moisture, percent moisture, pct moisture, moisture content pct
    solids_pct: percent solids, pct solids, total solids pct
    methanol_ml: meoh ml, methanol volume ml, methanol
    spike_ml: surrogate ml, surrogate volume ml, spike volume ml
    extract_ul: aliquot ul, extract volume ul, extract aliquot ul
    final_volume_ml: final extract volume ml, final volume
    initial_psig: initial pressure psig, pi psig
    final_psig: final pressure psig, pf psig
    level: cal level, calibration level, level number, level name
    preserved:
    ph: sample ph
    receipt_temperature_c: receipt temperature, cooler temperature, cooler temp, cooler temperature c,
        receipt temp
    field_vacuum_inhg: final field vacuum inhg, field vacuum
    receipt_vacuum_inhg: receipt vacuum
    flow_before_ml_min: flow before, pre sampling flow
    flow_after_ml_min: flow after, post sampling flow
""")

INJECTED_AT = _synonyms("""
    injected_at: injected, injection time, injection date, injection date time, date injected,
        date analyzed, date analysed, analyzed, analysed, analysis date, run date,
        analyzed at, analysed at, analysis time, acquisition date, acq date, inj date,
        acquired, date acquired, acq date time, acquisition time
""")["injected_at"]

AREA_COLUMNS = {"name": SAMPLE_COLUMNS["name"]} | _synonyms("""
    analyte: compound, compound name, analyte name, component, peak name, parameter
    rt_min: rt, retention time, retention time min, ret time, ret time min
    area: peak area, response, area counts
    known: true, true value, known concentration, expected concentration, true concentration
    detector: signal, channel
""")

FIELD_BLANKS = {"tripblank", "fieldblank", "equipmentblank", "rinsateblank", "rinsate", "tb", "fb", "eb"}
PRESERVED_WORDS = {
    word: answer == "preserved"
    for word, answer in _meanings("""
    preserved: hcl, meoh, methanol, nahso4, sodium bisulfate, tsp
    unpreserved: none
    """).items()
}

TYPE_WORDS = dict.fromkeys(FIELD_BLANKS, Type.SAMPLE) | {
    word: Type(kind)
    for word, kind in _meanings("""
    TUNE: bfb, bfb tune, tune check
    IPC: performance check, instrument performance check, rt standard, retention time standard, rts
    ICAL: cal, calibration, initial calibration, calibration standard, cal std, standard, std
    ICV: cvs, scv, second source, initial calibration verification, calibration verification standard
    CCV: ccal, cc, ccs, continuing calibration, continuing calibration verification, calibration check,
        check standard, opening ccv, closing ccv
    DLC: dl check, detection limit check
    LCS: bs, lfb, blank spike, lab control sample, laboratory control sample
    LCSD: bsd, lcs dup, lcs duplicate, blank spike duplicate, laboratory control sample duplicate
    LMB: mb, mblk, vblk, lrb, blank, method blank, lab blank, laboratory method blank
    IBLK: ib, ssb, viblk, instrument blank, solvent blank, system blank, system solvent blank, icb, ccb
    SBLK: vhblk, storage blank, holding blank
    SAMPLE: samp, smp, unknown, unk, field sample, n, normal, field duplicate, field dup, fd
    DUP: duplicate, lab dup, lab duplicate, laboratory duplicate, matrix duplicate, sample duplicate, md
    MS: matrix spike, lfm
    MSD: matrix spike duplicate, matrix spike dup, ms dup, lfmd
    """).items()
}

MATRIX_WORDS = _meanings("""
    water: aqueous, aq, w, groundwater, gw, surface water, sw, wastewater, drinking water, liquid, wg, ws
    soil: s, so, solid, sediment, soil/sediment, medium soil, soil medium, methanol
    soil-low: low soil, low level soil, soil low level
    air: a, ambient air, indoor air, soil gas, soil vapor, soil vapour, vapor, vapour, gas
""")


def types_in(text: str) -> tuple[list[Type | None], int | None]:
    """The roles in Tune/CCV or CAL 3, None for an unknown word, and the level if the text gives one."""
    numbered = re.fullmatch(r"(.*?[a-z])(?:[ _#-]+(l|level ?)?)?(\d{1,3})", text, re.IGNORECASE)
    words = numbered[1] if numbered else text
    kinds: list[Type | None] = []
    for part in [words] if spelling(words) in TYPE_WORDS else re.split(r"[+&/,]", words):
        roles = [part] if spelling(part) in TYPE_WORDS else re.split(r"[ _-]+", part.strip())
        kinds += [TYPE_WORDS.get(spelling(role)) for role in roles]
    is_level = numbered and (numbered[2] or Type.ICAL in kinds)  # the 2 of CCV-2 only counts them
    return kinds, int(numbered[3]) if numbered and is_level else None
