"""Run logs as files: holding times, summer time, other people's words, and advice."""

from datetime import datetime, timedelta

import pytest

from sparge.methods import load_method
from sparge.model.errors import InputError
from sparge.sequencer.lists.audit import audit, read_run_log
from sparge.sequencer.lists.worklist import THIS_PC, Locale
from sparge.sequencer.rules.standing import advice
from tests.rules.logs import rows_of, write_log

SOIL = "CCV LCS/soil LCSD/soil LMB/soil S/soil CCV"


@pytest.fixture
def audited(tmp_path):
    def violations(method_name, rows, locale=THIS_PC):
        method = load_method(method_name)
        return audit(method, read_run_log(write_log(tmp_path / "log.csv", rows), method, locale))

    return violations


@pytest.mark.parametrize("late_s", [-1, 0, 1])
@pytest.mark.parametrize(
    ("method", "log", "column", "days", "preserved", "clause"),
    [
        ("massdep-vph", "CCV LCS LCSD LMB S CCV", "collected", 14, "", "8.1.5"),
        ("massdep-vph", SOIL, "collected", 28, "", "8.2.8"),
        ("massdep-aph", "TUNE CCV LCS LMB S DUP", "collected", 30, "", "8.3"),
        ("epa-clp-voa", "TUNE CCV LMB S CCV", "received", 10, "", "8.4"),
        ("epa-clp-voa", "TUNE CCV LMB/soil S/soil CCV", "received", 1, "no", "8.4"),
        ("bc-vh", "IPC CCV LMB LCS S DUP", "collected", 14, "", "Stability"),
    ],
)
def test_holding_times(audited, method, log, column, days, preserved, clause, late_s):
    rows = rows_of(log)
    sample = next(row for row in rows if row["name"] == "S1")
    began = datetime.fromisoformat(sample["injected_at"]) - timedelta(days=days, seconds=late_s)
    sample |= {column: began.isoformat(), "preserved": preserved}
    found = [(each.name, each.clause) for each in audited(method, rows)]
    assert found == ([("S1", clause)] if late_s > 0 else [])


@pytest.mark.parametrize(
    ("tuned", "closed", "valid"),
    [
        ("2025-03-08 20:00", "2025-03-09 09:00", True),  # 13 h on the wall, 12 h elapsed
        ("2025-03-08 20:00", "2025-03-09 09:01", False),
        ("2025-11-01 20:00", "2025-11-02 07:00", True),  # 11 h on the wall, 12 h elapsed
        ("2025-11-01 20:00", "2025-11-02 07:01", False),
    ],
)
def test_a_clock_is_elapsed_time_across_a_change_of_summer_time(audited, tuned, closed, valid):
    rows = rows_of("TUNE CCV LMB S CCV")
    times = [tuned, *(f"{tuned[:10]} {hour}:00" for hour in (21, 22, 23)), closed]
    for row, at in zip(rows, times, strict=True):
        row["injected_at"] = at
    assert (audited("epa-clp-voa", rows, Locale(timezone="America/New_York")) == []) is valid


def test_rows_in_any_order_and_other_peoples_words(audited):
    words = ["Continuing Calibration", "bs", "BSD", "Method Blank", "unknown", "unknown", "ccv"]
    rows = [
        {"Sample ID": row["name"], "Sample Type": word, "Date Analyzed": row["injected_at"]}
        for row, word in zip(rows_of("CCV LCS LCSD LMB S S@25 CCV"), words, strict=True)
    ]
    for ordered in (rows, rows[::-1], rows[3:] + rows[:3]):
        assert [(each.name, each.clause) for each in audited("massdep-vph", ordered)] == [("S2", "9.4.3.1")]


def test_a_violation_says_which_attempt_broke_the_rule(audited):
    rows = rows_of("CCV LCS LCSD LMB S CCV! ICAL*5 ICV LCS LCSD LMB S=S1 CCV")
    assert [(each.name, each.seq) for each in audited("massdep-vph", rows)] == [("S1", 5)]


@pytest.mark.parametrize(("tune", "expected"), [("fail", set()), ("pass", {"S1"}), ("", {"S1"})])
def test_a_failed_tune_in_a_ccv_needs_no_calibration_if_the_log_says_so(audited, tune, expected):
    rows = rows_of("TUNE+CCV! TUNE+CCV LMB S CCV")
    rows[0]["tune"] = tune
    assert {each.name for each in audited("epa-clp-voa", rows)} == expected


@pytest.mark.parametrize(
    ("method_name", "log", "clauses"),
    [
        ("epa-clp-voa", "TUNE CCV LMB S CCV", ["12.1.2.3"]),
        ("epa-clp-voa", "TUNE CCV LMB S SBLK CCV", []),
        ("epa-8015c-dro", "CCV IPC LMB LCS S MS MSD CCV", ["7.7.2.2"]),
        ("epa-8015c-dro", "IBLK CCV IPC LMB LCS S MS MSD S@12 CCV", []),
        ("epa-8015c-dro", "IBLK CCV IPC LMB LCS S MS MSD S@12:00:01 CCV", ["7.7.2.2"]),
    ],
)
def test_a_missing_storage_or_solvent_blank_is_advice(tmp_path, method_name, log, clauses):
    method = load_method(method_name)
    runs = read_run_log(write_log(tmp_path / "log.csv", rows_of(log)), method)
    assert audit(method, runs) == []
    assert [each.clause for each in advice(method, runs)] == clauses


@pytest.mark.parametrize(
    ("column", "text"), [("verdict", "maybe"), ("injected_at", "2025-06-02"), ("type", "x")]
)
def test_a_cell_that_cannot_be_read_is_refused_by_row_and_column(audited, column, text):
    rows = rows_of("CCV LCS LCSD LMB S CCV")
    rows[2][column] = text
    with pytest.raises(InputError, match=f"row 4, column .?{column}"):
        audited("massdep-vph", rows)
