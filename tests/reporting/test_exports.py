import json
import re

import netCDF4
import numpy as np
import openpyxl
import pytest

from sparge.cli.app import main
from sparge.reporting.exports import file_name
from sparge.reporting.folder import write_export
from sparge.sequencer.log import BatchLog
from tests.reporting.batches import (
    HOSTILE,
    bracketed,
    calibration,
    ccv,
    controls,
    copied,
    processed,
    rows,
    vial,
)  # fmt: skip

# What New York's loader insists on.
REQUIRED = """#sys_sample_code lab_anl_method_name analysis_date fraction test_type lab_matrix_code
    analysis_location dilution_factor lab_name_code qc_level lab_sample_id cas_rn chemical_name
    result_type_code reportable_result detect_flag result_unit detection_limit_unit lab_sdg"""


def equis(log):
    return [rows(path) for path in write_export(log, "equis")[0]]


def one(records, name, analyte, **more):
    wanted = {"lab_sample_id": name, "chemical_name": analyte, **more}
    [record] = [each for each in records if wanted.items() <= each.items()]
    return record


@pytest.fixture
def varied(journal):
    neat = vial("S1", found={"Benzene": 900}, extra={"sys_loc_code": "MW-1"})
    diluted = vial("S1 x10", found={"Benzene": 150}, parent="S1", dilution=10)
    spikes = [
        vial("MS", "MS", {"Toluene": 10}, parent="S2"),
        vial("MSD", "MSD", {"Toluene": 30}, parent="S2"),
    ]
    return processed(
        journal, bracketed(neat, vial("IB", "IBLK"), diluted, vial("S2", found={"Toluene": 10}), *spikes)
    )


def test_the_three_files_have_their_shape_and_join(varied):
    paths, _ = write_export(varied, "equis")
    samples, results, batches = map(rows, paths)
    assert [len(each[0]) for each in (samples, results, batches)] == [29, 66, 8]
    for path in paths:
        assert all(re.fullmatch(r'"[^"]*"(,"[^"]*")*', line) for line in path.read_text("utf-8").splitlines())
    assert all(record[field] for record in results for field in REQUIRED.split())
    assert all(re.fullmatch(r"03/0\d/2026 \d\d:\d\d:\d\d", record["analysis_date"]) for record in results)
    keys = [(*list(record.values())[:6], record["cas_rn"]) for record in results]
    assert len(set(keys)) == len(keys)
    assert {key[:6] for key in keys} == {tuple(record.values())[:6] for record in batches}
    codes = {record["sys_sample_code"]: record for record in samples}
    assert {key[0] for key in keys} == set(codes)
    assert {r["parent_sample_code"] for r in samples if r["sample_type_code"] in ("MS", "SD")} == {"S2"}
    assert codes["S1"]["sys_loc_code"] == "MW-1"


def test_equis_results(varied):
    _, results, _ = equis(varied)
    fields = ("result_value", "lab_qualifiers", "detect_flag", "reportable_result", "test_type")
    assert [one(results, "S1", "Benzene")[f] for f in fields] == ["900", "E", "Y", "No", "initial"]
    assert [one(results, "S1 x10", "Benzene")[f] for f in fields] == ["1500", "D", "Y", "Yes", "dilution"]
    assert [one(results, "S1", "MTBE")[f] for f in fields] == ["", "U", "N", "Yes", "initial"]
    spike = "original_conc", "spike_added", "spike_measured", "spike_recovery", "spike_status"
    assert [one(results, "MS", "Toluene")[f"qc_{f}"] for f in spike] == ["10.0", "50.0", "60.0", "100", ""]
    assert [one(results, "MSD", "Toluene")[f"qc_dup_{f}"] for f in spike] == [
        "10.0",
        "50.0",
        "80.0",
        "140",
        "*",
    ]
    assert one(results, "MSD", "Toluene")["qc_rpd"] == "28.6"


def test_equis_delivers_nothing_of_a_voided_sample_and_says_so(journal):
    log = processed(journal, [*calibration(), *controls(), vial("S1"), ccv(scale=0.5)])
    assert "S1" not in {record["lab_sample_id"] for record in equis(log)[1]}
    assert any("No results are delivered for S1" in remark for remark in write_export(log, "equis")[1])


def test_each_batch_of_twenty_is_tied_to_its_own_qc(journal):
    first = [vial(f"A{n}") for n in range(20)]
    log = processed(journal, [*bracketed(*first), *controls("2"), vial("B"), ccv("End")])
    ids = {record["#sys_sample_code"]: record["test_batch_id"] for record in equis(log)[2]}
    assert (
        ids["A19"]
        == ids["LMB-00001"]
        == ids["LCSD-00001"]
        != ids["B"]
        == ids["LMB2-00001"]
        == ids["LCS2-00001"]
    )


def test_valid_values_are_settings(varied):
    (varied.journal.folder / "laboratory.toml").write_text(
        """version = 1
        [equis]
        lab_name_code = "LAB1"
        sample_types = { LMB = "MBL" }
        methods = { massdep-vph = "MAVPH" }
        units = { "ug/L" = "UG/L" }
        cas = { "C5-C8 Aliphatics" = "PHC58" }""",
        encoding="utf-8",
    )
    samples, results, _ = equis(varied)
    record = one(results, "S2", "C5-C8 Aliphatics")
    fields = ("lab_name_code", "lab_anl_method_name", "result_unit", "cas_rn")
    assert [record[field] for field in fields] == ["LAB1", "MAVPH", "UG/L", "PHC58"]
    assert {each["sample_type_code"] for each in samples} == {"N", "BS", "BD", "MBL", "MS", "SD"}


def test_hostile_names_stay_text_in_every_export(journal):
    log = processed(journal, bracketed(*(vial(name, extra={"=A1": "@x\x07"}) for name in HOSTILE)))
    workbook = openpyxl.load_workbook(write_export(log, "xlsx")[0][0])
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" for cell in cells)
    assert {*HOSTILE, "=A1"} <= {cell.value for cell in cells}
    content = json.loads(write_export(log, "json")[0][0].read_bytes())
    assert set(HOSTILE) <= {run["name"] for run in content["runlog"]}
    assert not any(text.startswith("=") for file in equis(log) for record in file for text in record.values())


@pytest.mark.parametrize("name", [*HOSTILE, "..", "a\\b:c*?", "é" * 300, "x. "])
def test_any_name_makes_a_plain_file_name(name):
    assert re.fullmatch(r"[A-Za-z0-9][\w-]{0,39}", file_name(name), re.ASCII)


@pytest.mark.parametrize(("method", "samples"), [("massdep-vph", 3), ("massdep-aph", 1)])
def test_andi_files_reopen_with_netcdf4(night, tmp_path, method, samples):
    with copied(night(method, samples), tmp_path) as journal:
        log = BatchLog(journal)
        paths, _ = write_export(log, "andi")
        signals = [signal for run in log.batch.runs for signal in log.signals(run.seq).values()]
    assert len(set(paths)) == len(log.batch.runs) * len(log.batch.method.detectors)
    for path, signal in zip(paths, signals, strict=True):
        with netCDF4.Dataset(path) as file:
            if signal.name == "ms":
                stored, expected, comment = (
                    file["intensity_values"][:],
                    signal.abundance,
                    file.administrative_comments,
                )
            else:
                stored, expected, comment = file["ordinate_values"][:], signal.values, file.sample_id_comments
            np.testing.assert_allclose(np.asarray(stored), expected, rtol=1e-6)
            assert comment.startswith("SIMULATED")


def test_simulated_data_is_marked_in_every_export(night, tmp_path):
    with copied(night(), tmp_path) as journal:
        log = BatchLog(journal)
        samples, results, batches = equis(log)
        workbook = openpyxl.load_workbook(write_export(log, "xlsx")[0][0])
        content = json.loads(write_export(log, "json")[0][0].read_bytes())
    assert all("SIMULATED" in record["comment"] for record in samples + results)
    assert all("SIMULATED" in record["test_batch_id"] for record in batches)
    assert content["simulated"] is True
    for sheet in workbook:
        assert "SIMULATED" in sheet.oddHeader.center.text
        assert sheet.title == "about" or {row[-1] for row in sheet.values} == {"simulated", "yes"}


def status_of(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(each) for each in arguments])
    return stop.value.code


def test_the_commands_print_what_they_wrote(varied, capsys):
    data = varied.journal.folder
    folder = data / "batches" / varied.batch.name
    assert status_of("report", "--data", data, "--batch", 1) == 0
    assert status_of("export", "--data", data, "--format", "XLSX") == 0
    paths = [folder / name for name in ("report.html", "report.pdf", "batch.xlsx")]
    assert capsys.readouterr().out.splitlines() == [str(path) for path in paths]
    assert all(path.is_file() for path in paths)


def test_the_commands_refuse_bad_settings(varied, capsys):
    data = varied.journal.folder
    (data / "laboratory.toml").write_text("version = 1\n[equis]\nlab_code = 'x'", encoding="utf-8")
    assert (
        status_of("report", "--data", data) == status_of("export", "--data", data, "--format", "equis") == 2
    )
    assert "laboratory.toml: equis.lab_code: unknown key" in capsys.readouterr().err
