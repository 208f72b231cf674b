from datetime import UTC, datetime

import pytest

from sparge.methods import load_method
from sparge.model.errors import InputError
from sparge.sequencer.lists.audit import read_run_log
from sparge.sequencer.lists.worklist import Locale, read_worklist, sample_from

VPH = load_method("massdep-vph")


@pytest.fixture
def read(tmp_path):
    def read(text, method=VPH, encoding="utf-8", **locale):
        (tmp_path / "list.csv").write_text(text, encoding=encoding)
        return read_worklist(tmp_path / "list.csv", method, Locale(**locale))

    return read


def test_only_a_name_is_needed(read):
    [sample] = read("name\n007\n")
    assert (sample.name, sample.type, sample.matrix, sample.dilution) == ("007", "SAMPLE", "water", 1)


def test_a_sheet_as_people_save_it_reads_like_the_clean_one(read):
    clean = read(
        "name,type,parent,matrix,dilution,collected,Site\n"
        "A,SAMPLE,,water,2.5,2026-03-24T09:30,Dépôt\nA-MS,MS,A,,,,\n"
    )
    saved = read(
        "Monday's tray;;;;;;\n\n"
        "Sample ID;Sample Type;Parent Sample;MATRIX;Dilution Factor;Date Collected;Site\n"
        "A;unknown;;Aqueous;2,5;24.03.2026 09:30;Dépôt\n;;;;;;\nA-MS;Matrix Spike;A;;;;\n",
        encoding="utf-16",
    )
    assert saved == clean
    assert clean[0].extra == {"Site": "Dépôt"}


def test_a_second_aliquot_has_its_parents_matrix_and_dates(read):
    parent, duplicate = read(
        "name,type,parent,matrix,collected,moisture_pct\nA,,,soil,2026-03-24,12\nB,DUP,A,,,\n"
    )
    assert (duplicate.matrix, duplicate.collected, duplicate.moisture_pct) == ("soil", parent.collected, 12)


def test_every_mistake_is_reported_at_once_with_file_row_and_column(read):
    with pytest.raises(InputError) as raised:
        read(
            "name,type,parent,matrix,dilution,position,moisture_pct\n"
            "A,,,water,0.1,1,\nA,,,oil,,1,\nB,DUP,Z,,,,100\nC,CCV,,,,,\nD,SAMPEL,,,ten,,\n"
        )
    places = [problem.split("list.csv, ")[1].split(":")[0] for problem in raised.value.problems]
    assert sorted(places) == [
        "row 2, column dilution",
        "row 3, column matrix",
        "row 3, column name",
        "row 3, column position",
        "row 4, column moisture_pct",
        "row 4, column parent",
        "row 5, column type",
        "row 6, column dilution",
        "row 6, column type",
    ]
    assert "did you mean 'SAMPLE'?" in str(raised.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name\n", "no rows"),
        ("name,type,parent,field_qc\nTB,,,yes\nX,MS,TB,\n", "field QC"),
        ("name,type\nX,MSD\n", "needs the name of its sample"),
        ("name,position,backup_position\nA,3,3\n", "already used"),
        ("name,initial_psig\nA,-2\n", "needs both"),
        ("name,collected,received\nA,2026-03-24,2026-03-23\n", "before the sample was collected"),
        ("name,collected\nA,03/04/2026\n", "--date-order"),
        ("name,dilution\nA,1:10\n", "10 or 11"),
        ("name,ph\nA,>2\n", "not a number"),
        ("name,moisture,% Solids\nA,20,20\n", "do not add up to 100"),
        ("name,type,parent\nA,,\nB,MS/MSD,A\n", "a row each"),
        ("name,parent\nA,B\nB,A\n", "its own parent"),
        ("name,parent\nMW-1,\nMW-1 RE,mw-1\n", "did you mean 'MW-1'"),
        ("name\nA\x9b31m\n", "control character"),
    ],
)
def test_the_impossible_and_the_ambiguous_are_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_options_settle_day_month_and_zone(read):
    [sample] = read("name,collected\nA,03/04/2026 12:00\n", date_order="dmy", timezone="Europe/Paris")
    assert sample.collected == datetime(2026, 4, 3, 10, tzinfo=UTC)


def test_a_sample_may_be_received_on_the_day_of_its_collection(read):
    assert read("name,collected,received\nA,2026-03-24 14:00,2026-03-24\n")


def test_a_duplicate_may_share_its_parents_canister_but_not_its_vial(read):
    text = "name,type,parent,position\nA,,,4\nB,DUP,A,4\n"
    assert len(read(text, load_method("massdep-aph"))) == 2
    with pytest.raises(InputError, match="position 4 is already used"):
        read(text)


def test_a_form_is_checked_like_a_row():
    with pytest.raises(InputError, match=r"^name: is empty"):
        sample_from({"name": " "}, VPH)
    assert sample_from({"name": "=1+1", "dilution": "2"}, VPH).name == "=1+1"
    with pytest.raises(InputError, match=r"^dilution: 0 must be at least 1"):
        sample_from({"name": "A", "dilution": "0"}, VPH)


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("DF", "10x", "dilution", 10),
        ("DF", "x 2.5", "dilution", 2.5),
        ("DF", "10-fold", "dilution", 10),
        ("DF", "neat", "dilution", 1),
        ("% Solids", "87.5", "moisture_pct", 12.5),
        ("pH", "<2", "ph", 2),
        ("Cooler Temp (°C)", "4 °C", "receipt_temperature_c", 4),
        ("Vial #", "#3", "position", 3),
        ("Preserved", "HCl", "preserved", True),
        ("Preserved", "none", "preserved", False),
        ("Type", "Rinsate Blank", "field_qc", True),
        ("Type", "Field Duplicate", "field_qc", False),
        ("Parent", "n/a", "parent", ""),
    ],
)
def test_cells_as_analysts_write_them(read, header, cell, field, value):
    [sample] = read(f"name,{header}\nA,{cell}\n")
    assert (getattr(sample, field), sample.type, sample.extra) == (value, "SAMPLE", {})


@pytest.mark.parametrize(
    ("other", "chosen"), [("Sample Name", "Sample ID"), ("Client ID", "Lab ID"), ("ID", "name")]
)
def test_of_two_identifiers_one_is_the_name_and_the_other_is_carried(read, other, chosen):
    [sample] = read(f"{other},{chosen}\nMW-1,L-100\n")
    assert (sample.name, sample.extra) == ("L-100", {other: "MW-1"})


def test_names_that_nearly_agree_are_two_samples_with_a_warning(read, caplog):
    assert len(read("name\nMW 1\nmw1\n")) == 2
    assert "'MW 1' and 'mw1'" in caplog.text


def test_a_second_aliquots_own_solids_are_kept(read):
    _, duplicate = read("name,type,parent,matrix,% Solids\nA,,,soil,80\nB,DUP,A,,70\n")
    assert duplicate.moisture_pct == 30


@pytest.mark.parametrize(
    ("kind", "level", "expected"),
    [
        ("Tune/CCV", "", ("TUNE+CCV", 3)),
        ("ICAL2", "", ("ICAL", 2)),
        ("CAL 1", "", ("ICAL", 1)),
        ("STD 25", "L3", ("ICAL", 3)),
        ("ICAL", "Level 4", ("ICAL", 4)),
        ("CCV-2", "", ("CCV", 3)),
        ("CCV L2", "", ("CCV", 2)),
        ("LCS Dup 1", "", ("LCSD", None)),
    ],
)
def test_types_and_levels_in_a_log_whose_receipt_date_is_not_needed(tmp_path, kind, level, expected):
    text = f"name,type,level,Date Analyzed,Time,received\nA,{kind},{level},2026-03-05,14:30,03/04/2026\n"
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    [run] = read_run_log(tmp_path / "log.csv", VPH)
    assert (run.sample.label, run.sample.level, run.injected_at.minute) == (*expected, 30)
