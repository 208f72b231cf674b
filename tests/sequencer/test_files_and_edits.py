"""`sparge process` and `sparge edit`, on Gaussian peaks of known area."""

import csv
import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from sparge.acquisition.journal import Journal
from sparge.sequencer.log import BatchLog
from tests.nights.tools import BTEX, Left, sparge

RT_MIN = {"Benzene": 3.0, "Toluene": 4.2, "Thiophene": 5.2, "Trifluorotoluene": 6.5}
LEVELS = [2, 10, 20, 100, 200]
START = datetime(2026, 3, 2, 8, tzinfo=UTC)
BY = ("--by", "analyst", "--reason", "for the test")


def vial(targets, surrogate=30):
    return dict(zip(RT_MIN, [targets] * 3 + [surrogate], strict=True))


CALIBRATION = [(f"L{n}", "ICAL", n, vial(amount, amount)) for n, amount in enumerate(LEVELS, 1)]
BATCH = [
    ("LCS", "LCS", "", vial(40)),
    ("MB", "LMB", "", vial(0)),
    ("S", "", "", vial(50)),
    ("END", "CCV", 3, vial(20, 20)),
]


@pytest.fixture
def process(tmp_path):
    method = tmp_path / "method.toml"
    method.write_text(
        f"extends = '{BTEX}'\n[standards]\nlevels = {LEVELS}\ncheck_level = 3\n", encoding="utf-8"
    )

    def process(runs, *, areas=False, day=0):
        times_s, rng = np.arange(0, 480, 0.2), np.random.default_rng(1)
        listed, table = (
            [["name", "type", "level", "injected_at", "file"]],
            [["name", "analyte", "rt_min", "area"]],
        )
        for number, (name, kind, level, amounts) in enumerate(runs):
            values = 5 + rng.normal(0, 0.01, len(times_s))
            for analyte, amount in amounts.items():
                values += (
                    10 * amount * np.exp(-0.5 * ((times_s - 60 * RT_MIN[analyte]) / 2) ** 2) / (2 * 2.506628)
                )
                table += [[name, analyte, RT_MIN[analyte], 10 * amount]]
            np.savetxt(tmp_path / f"{name}.txt", np.column_stack([times_s / 60, values]), fmt="%.6f")
            listed.append(
                [
                    name,
                    kind,
                    level,
                    (START + timedelta(days=day, minutes=20 * number)).isoformat(),
                    f"{name}.txt",
                ]
            )
        for file, rows in (("list.csv", listed), ("areas.csv", table)):
            with (tmp_path / file).open("w", newline="", encoding="utf-8") as out:
                csv.writer(out).writerows(rows)
        more = ["--areas", tmp_path / "areas.csv"] if areas else []
        output = sparge(
            "process", tmp_path / "list.csv", "--method", method, "--data", tmp_path / "data", *more
        )
        assert output.status in (0, 3), output.err
        return Left(tmp_path / "data", output)

    return process


def result(data, analyte="Benzene"):
    return next(row for row in Left(data).table("results") if (row["name"], row["analyte"]) == ("S", analyte))


@pytest.mark.parametrize("areas", [False, True])
def test_files_and_area_tables_go_through_calibration_qc_and_order(process, areas):
    left = process(CALIBRATION + BATCH, areas=areas)
    assert (left.output.status, left.reported) == (0, ["S"])
    assert float(result(left.data)["value"]) == pytest.approx(50, rel=0.01)


def test_a_sample_without_its_closing_ccv_has_values_but_is_not_reportable(process):
    left = process(CALIBRATION + BATCH[:-1])
    assert (left.output.status, left.reported) == (3, [])
    assert "SOP 9.3" in left.runs[-1]["reason"]
    assert result(left.data)["value"]


def test_a_later_batch_uses_the_stored_calibration_and_an_earlier_one_does_not(process):
    process(CALIBRATION)
    opened = [("OPEN", "CCV", 3, vial(20, 20)), *BATCH]
    assert process(opened, day=7).reported == ["S"]
    assert process(opened, day=-7).reported == []


def test_a_second_calibration_straight_after_a_failed_one_stands_alone(process):
    bent = [*CALIBRATION[:-1], ("L5", "ICAL", 5, vial(40, 200))]
    again = [(f"{name} again", *rest) for name, *rest in CALIBRATION]
    left = process(bent + again + BATCH, areas=True)
    assert [run["verdict"] for run in left.runs[:10]] == [*["pass"] * 4, "fail", *["pass"] * 5]
    assert (left.output.status, left.reported) == (0, ["S"])


def test_a_failed_ccv_ends_the_stored_calibration(process):
    process([*CALIBRATION, ("BAD", "CCV", 3, vial(12, 20))])
    assert process([("OPEN", "CCV", 3, vial(20, 20)), *BATCH], day=1).reported == []


def test_the_journal_keeps_its_own_copy_of_each_file(process, tmp_path):
    left = process(CALIBRATION + BATCH)
    (tmp_path / "S.txt").unlink()
    with Journal(left.data) as journal:
        assert len(BatchLog(journal).signals(8)["fid"].values) == 2400


def test_missing_files_are_all_named_and_nothing_is_stored(tmp_path):
    (tmp_path / "list.csv").write_text("name,file\nA,a.cdf\nB,\n", encoding="utf-8")
    output = sparge("process", tmp_path / "list.csv", "--method", BTEX, "--data", tmp_path / "data")
    assert output.status == 2
    assert "row 2, column file" in output.err
    assert "row 3, column file" in output.err
    assert not (tmp_path / "data").exists()


def test_a_redraw_makes_a_marked_new_version_and_keeps_the_old(process):
    data = process(CALIBRATION + BATCH).data
    half = ["--start", 2.8, "--end", 3.0, "--baseline-start", 5, "--baseline-end", 5]
    assert sparge("edit", "redraw", "S", "71-43-2", *half, *BY, "--data", data).status == 0
    assert float(result(data)["value"]) == pytest.approx(25, rel=0.01)
    assert "M" in result(data)["qualifiers"]
    assert "M" not in result(data, "Toluene")["qualifiers"]
    with Journal(data) as journal:
        assert [version.edits for version in BatchLog(journal).batch.versions[8]] == [0, 1]
    assert "for the test" in (Left(data).folder / "report.html").read_text(encoding="utf-8")
    assert sparge("verify", "--data", data).status == 0


def test_rejecting_a_peak_of_the_closing_ccv_voids_the_sample(process):
    data = process(CALIBRATION + BATCH).data
    assert sparge("edit", "reject", "END", "Toluene", *BY, "--data", data).status == 0
    assert Left(data).reported == []


def test_dropping_an_end_level_recomputes_later_batches_too(process):
    bent = [*CALIBRATION[:-1], ("L5", "ICAL", 5, vial(150, 150))]
    process(bent)
    data = process([("OPEN", "CCV", 3, vial(20, 20)), *BATCH], day=1).data
    assert float(result(data)["value"]) == pytest.approx(50 / 0.95, rel=0.01)
    assert sparge("edit", "drop-level", "L5", *BY, "--data", data, "--batch", 1).status == 0
    assert float(result(data)["value"]) == pytest.approx(50, rel=0.01)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (["drop-level", "L3", *BY], "middle"),
        (["drop-level", "S", *BY], "not a calibration standard"),
        (["reject", "S", "Benzene", "--by", " ", "--reason", "x"], "name and a reason"),
        (["reject", "S", "Benzine", *BY], "did you mean 'Benzene'"),
        (["interference", "S", "Benzene", *BY], "no surrogate or internal standard"),
        (["reject", "99", "Benzene", *BY], "no run '99'"),
    ],
)
def test_an_edit_that_is_refused_leaves_no_trace(process, edit, cause):
    data = process(CALIBRATION + BATCH).data
    before = sparge("verify", "--data", data).out
    output = sparge("edit", *edit, "--data", data)
    assert (output.status, cause in output.err) == (2, True), output.err
    assert sparge("verify", "--data", data).out == before


def test_a_study_takes_its_runs_from_the_journal(process, tmp_path):
    with (tmp_path / "method.toml").open("a", encoding="utf-8") as file:
        file.write("[studies]\nmdl = { replicates = 7, clause = 'SOP 12' }\n")
    amounts = [1.8, 1.9, 2.0, 2.0, 2.0, 2.1, 2.2]  # a standard deviation of 0.1291; t is 3.143
    data = process(
        CALIBRATION + [(f"MDL{n}", "", "", vial(a)) for n, a in enumerate(amounts)], areas=True
    ).data
    study = sparge("study", "mdl", "MDL*", "--spike", 2, "--data", data, "--json").json
    assert study["rows"][0][study["columns"].index("MDL")] == pytest.approx(0.4057, abs=0.0002)
    assert sparge("study", "mdl", "nothing", "--data", data).status == 2


def test_the_aph_worked_example_through_the_command(examples, tmp_path):
    folder = shutil.copytree(examples / "aph-appendix-5", tmp_path / "example")
    files = [folder / "worklist.csv", "--areas", folder / "areas.csv"]
    assert sparge("process", *files, "--method", "massdep-aph", "--data", tmp_path / "data").status == 3
    left = Left(tmp_path / "data")
    found = {(row["check"], row["analyte"]): row["value"] for row in left.table("qc")}
    found |= {("value", row["analyte"]): row["value"] for row in left.table("results")}
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        printed = [
            (key, row["analyte"], row[key])
            for row in csv.DictReader(file)
            for key in ("mean_rf", "rsd", "value")
        ]
    for key, analyte, text in (each for each in printed if each[2]):
        assert f"{float(found[key, analyte]):.{len(text.partition('.')[2])}f}" == text
