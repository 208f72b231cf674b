"""The command line's contract with outside scripts."""

import shutil
import subprocess
import sys

import pytest

from sparge.methods import BUILT_IN, load_method
from tests.nights.tools import BTEX, sparge


@pytest.mark.parametrize("method", BUILT_IN)
def test_what_init_writes_can_be_planned(tmp_path, method):
    assert sparge("init", tmp_path, "--method", method).status == 0
    files = [
        tmp_path / "worklist.csv",
        "--method",
        tmp_path / "method.toml",
        "--bench",
        tmp_path / "bench.toml",
    ]
    steps = sparge("plan", *files, "--start", "2026-03-02T17:00-05:00", "--json").json["steps"]
    assert sum(step["type"] == "SAMPLE" for step in steps) == 3
    assert all(step["name"] and step["position"] for step in steps)
    assert [step["injected_at"] for step in steps] == sorted(step["injected_at"] for step in steps)
    assert "Tray to load" in sparge("plan", *files).out
    assert sparge("methods", "show", method).status == 0


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "worklist.csv").write_text("mine", encoding="utf-8")
    assert sparge("init", tmp_path).status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["worklist.csv"]


@pytest.mark.parametrize(("sampler", "warned"), [("commercial", False), ("commercial-no-permission", True)])
def test_a_plan_for_a_commercial_sampler_gives_its_list_and_warns_of_the_vial_at_risk(
    tmp_path, sampler, warned
):
    sparge("init", tmp_path, "--sampler", sampler)
    out = sparge(
        "plan", tmp_path / "worklist.csv", "--method", "massdep-vph", "--bench", tmp_path / "bench.toml"
    ).out
    assert "the list to enter in the sampler's software" in out
    assert ("One vial is at risk" in out) == warned


def test_check_reports_every_silent_device_together(tmp_path):
    sparge("init", tmp_path, "--method", "epa-8015c-dro")
    output = sparge("check", tmp_path / "bench.toml")
    assert output.status == 3
    assert "Problem: io" in output.out
    assert "Problem: fid-meter" in output.out
    assert "physical hardware" in output.out


def test_a_dry_run_leaves_the_data_folder_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    sparge("init", tmp_path, "--method", BTEX)
    files = [tmp_path / "worklist.csv", "--method", BTEX, "--bench", tmp_path / "bench.toml"]
    output = sparge("run", *files, "--data", tmp_path / "data", "--dry-run")
    assert output.status == 0
    assert "3 of 3 samples are reportable" in output.out
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["demo", "--method", "massdep-vhp"], "massdep-vph"),
        (["demo", "--fault", "drfit@SAMPLE:1"], "drift"),
        (["demo", "--fault", "bad-tune@TUNE:1"], "tune"),
        (["integrate", "missing.cdf"], "missing.cdf"),
        (["plan", "missing.csv", "--method", "bc-vh"], "missing.csv"),
        (["plan", "missing.csv", "--method", "bc-vh", "--start", "teatime"], "--start"),
        (["status", "--data", "."], "not a data folder"),
        (["check", "missing.toml"], "missing.toml"),
        (["tune", "x.csv", "--method", "bc-vh"], "no tune"),
    ],
)
def test_bad_input_exits_2_with_the_cause(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    output = sparge(*arguments)
    assert (output.status, cause in output.err) == (2, True), output.err


def test_audit_names_the_sample_and_the_clause(tmp_path):
    rows = ["CCV", "LCS", "LCSD", "SAMPLE", "LMB", "SAMPLE", "CCV"]
    text = "name,type,injected_at\n" + "".join(
        f"R{n},{kind},2026-03-02T{n:02}:00Z\n" for n, kind in enumerate(rows)
    )
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    output = sparge("audit", tmp_path / "log.csv", "--method", "massdep-vph", "--json")
    assert output.status == 3
    assert [(each["name"], each["clause"]) for each in output.json["violations"]] == [("R3", "10.2.3")]


def test_integrate_puts_toluene_of_a_real_gasoline_on_the_vendors_area(corpus, tmp_path):
    output = sparge("integrate", corpus / "ifpen-gc2asm/V81.D", "--json", "--plot", tmp_path / "plot.png")
    toluene = min(output.json["peaks"], key=lambda peak: abs(peak["apex_s"] - 60 * 25.759))
    assert (output.json["points"], toluene["area"]) == (71841, pytest.approx(1320.25, rel=0.02))
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("method", "failing"), [("massdep-aph", [176]), ("epa-clp-voa", [50, 176])])
def test_tune_names_the_ions_that_fail(examples, method, failing):
    output = sparge("tune", examples / "bfb/20231005.csv", "--method", method, "--json")
    assert (output.status, output.json["passed"]) == (3, False)
    assert [ion["mz"] for ion in output.json["ions"] if not ion["passed"]] == failing


def test_search_names_toluene_in_real_petrol(corpus):
    files = [
        corpus / "cheminfo-netcdf-gcms/agilent-gcms.cdf",
        "--library",
        corpus / "massbank/volatiles-ei70.msp",
    ]
    peaks = sparge("search", *files, "--json").json["peaks"]
    assert min(peaks, key=lambda peak: abs(peak["rt_s"] - 60 * 4.18))["name"].lower() == "toluene"


def test_proposed_retention_times_make_a_method_file(night, tmp_path):
    data = shutil.copytree(night(), tmp_path / "data")
    sparge("export", "--data", data, "--format", "andi")
    files = [next(p for p in data.rglob("*ICAL-L3*") if name in p.name.lower()) for name in ("pid", "fid")]
    proposed = sparge("methods", "retention", *files, "--method", "massdep-vph").out
    (tmp_path / "own.toml").write_text('extends = "massdep-vph"\n' + proposed, encoding="utf-8")
    assert load_method(tmp_path / "own.toml").compounds["Toluene"].rt_min == pytest.approx(18.06, abs=0.1)


def test_help_needs_nothing_heavy():
    code = "import sys, sparge.cli; print(sorted({'numpy', 'pydantic', 'asyncio'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
