"""Slips at the command line and in settings files: exit 2, the cause, and nothing lost."""

from pathlib import Path

import pytest

from sparge.cli.printing import as_json, brief
from sparge.methods import load_method
from tests.nights.tools import sparge

FILES = {
    "list.csv": "name,injected_at\nA,2026-03-02 08:00\n",
    "long.csv": "name\n" + "".join(f"S{number}\n" for number in range(2000)),
    "areas.csv": "name,analyte,area\n",
    "trace.csv": "0,1\n1,2\n2,1\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("init list.csv/lab", "cannot be made"),
        ("demo --samples 1 --log-wire missing/wire.log", "--log-wire"),
        ("plan list.csv --method bc-vh --data list.csv", "is a file, not a folder"),
        ("plan long.csv --method bc-vh", "2,000 samples need more than"),
        ("process list.csv --method bc-vh --data data", "column file: is missing"),
        (
            "process list.csv --method bc-vh --data data --areas areas.csv",
            "areas.csv: has a header but no rows",
        ),
        ("integrate trace.csv --plot trace.csv", "is not a PNG file"),
    ],
)
def test_a_slip_is_named_and_harms_no_file(command, cause):
    output = sparge(*command.split())
    assert (output.status, cause in output.err) == (2, True), output.err
    assert {name: Path(name).read_text(encoding="utf-8") for name in FILES} == FILES


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ('title = "C:\\temp\\new"', "single quotes"),
        ('title = "..\\data"', "single quotes"),
        ("title = \u201cOurs\u201d", "straight quotation marks"),
        ("title = Ours", "between quotation marks"),
        ("cycle.run_min\u00a0= 38", "invisible space"),
        ("cycle.run_min = 38,5", "decimal point"),
        ("cycle.run_min = 38 min", "without its unit"),
    ],
)
def test_a_slip_in_a_settings_file_comes_with_its_remedy(line, remedy):
    Path("own.toml").write_text(f'extends = "bc-vh"\n{line}\n', encoding="utf-8")
    output = sparge("methods", "show", "own.toml")
    assert (output.status, "line 2" in output.err, remedy in output.err) == (2, True, True), output.err


def test_what_init_writes_finds_a_method_file_given_by_a_relative_path():
    Path("own.toml").write_text('extends = "bc-vh"\ntitle = "Ours"\n', encoding="utf-8")
    assert sparge("init", "lab", "--method", "own.toml").status == 0
    assert load_method("lab/method.toml").title == "Ours"


def test_an_error_sends_no_control_code_to_the_terminal():
    assert "\x1b" not in sparge("integrate", "\x1b[2J.csv").err


def test_json_has_no_nan(capsys):
    as_json({"sd": float("nan")})
    assert capsys.readouterr().out == '{"sd": null}\n'


def test_a_long_reason_is_cut_between_findings():
    assert brief("low; high") == "low; high"
    assert brief("; ".join(["x" * 100] * 3)) == "x" * 100 + "; ..."
