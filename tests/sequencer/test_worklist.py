from datetime import UTC, datetime

import pytest

from sparge.methods import load_method
from sparge.model.errors import InputError
from sparge.sequencer.worklist import Locale, read_worklist, sample_from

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
    assert sample_from({"name": "=1+1", "dilution": "2"}, VPH).name == "=1+1"
    with pytest.raises(InputError, match=r"^dilution: 0 must be at least 1"):
        sample_from({"name": "A", "dilution": "0"}, VPH)
