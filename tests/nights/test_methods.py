"""Whole nights on which nothing goes wrong, through the real drivers."""

from datetime import datetime, timedelta

import pytest

from tests.nights.tools import BTEX, demo, sparge

SAMPLES = ["SAMPLE"] * 3


def assert_sound(night, samples):
    assert night.output.status == 0
    assert len(night.reported) == samples
    assert sorted(night.truth["consumed"]) == night.reported
    assert night.truth["safe"]
    assert night.errors_pct()
    assert max(map(abs, night.errors_pct())) <= 20
    slower_min = max(night.truth["gc_cycle_min"], night.truth["sampler_cycle_min"])
    assert max(night.minutes_between_samples()) <= 1.02 * slower_min
    assert sparge("verify", "--data", night.data).status == 0


@pytest.mark.parametrize(
    ("method", "order"),
    [
        ("massdep-vph", [*["ICAL"] * 5, "ICV", "LCS", "LCSD", "LMB", *SAMPLES, "CCV"]),
        ("massdep-aph", ["TUNE", *["ICAL"] * 6, "LCS", "LMB", *SAMPLES, "DUP"]),
        ("bc-vh", ["IPC", "IBLK", *["ICAL"] * 3, "ICV", "DLC", "LMB", "LCS", *SAMPLES, "DUP", "CCV"]),
        ("epa-8015c-gro", ["IPC", *["ICAL"] * 5, "LMB", "LCS", *SAMPLES, "MS", "MSD", "CCV"]),
        ("epa-8015c-dro", ["IBLK", "IPC", *["ICAL"] * 5, "LMB", "LCS", *SAMPLES, "MS", "MSD", "CCV"]),
        ("epa-8015c-solvents", [*["ICAL"] * 5, "LMB", "LCS", *SAMPLES, "MS", "MSD", "CCV"]),
        pytest.param(BTEX, [*["ICAL"] * 3, "LCS", "LMB", *SAMPLES, "CCV"], id="a sixth method, only a file"),
    ],
)
def test_a_night_runs_only_the_required_qc_and_reports_the_truth(tmp_path, method, order):
    night = demo(tmp_path, method=method, samples=3, options=["--seed", 11])
    assert night.types == order
    assert_sound(night, 3)
    assert sparge("audit", night.folder / "runlog.csv", "--method", method).status == 0


def test_a_clp_night_rolls_into_a_second_period_without_a_tune(tmp_path):
    night = demo(tmp_path, method="epa-clp-voa", samples=20)
    assert_sound(night, 20)
    when = {kind: [datetime.fromisoformat(r["injected_at"]) for r in night.runs if r["type"] == kind]
            for kind in ("TUNE", "CCV", "LMB")}  # fmt: skip
    [tune], [rolling, last] = when["TUNE"], when["CCV"]
    assert rolling - tune <= timedelta(hours=12) < last - tune
    assert when["LMB"][0] < rolling < when["LMB"][1]
    assert night.types[-2:] == ["SBLK", "CCV"]


def test_a_vph_night_runs_on_a_commercial_concentrator(tmp_path):
    assert_sound(demo(tmp_path, method="massdep-vph", samples=3, options=["--sampler", "commercial"]), 3)


def test_the_same_seed_gives_the_same_results(tmp_path):
    def values(name, seed):
        return [row["value"] for row in demo(tmp_path / name, options=["--seed", seed]).table("results")]

    assert values("first", 5) == values("second", 5) != values("other", 6)


def test_a_real_trace_comes_through_the_wire_and_the_journal(tmp_path, corpus):
    file = corpus / "chromhandler/gc-fid/001F0131.D/FID1A.ch"
    night = demo(tmp_path, method="massdep-vph", samples=1, options=["--replay", file])
    assert night.attempts("REPLAY") == [("fail", "no")]  # it holds no surrogate
    assert sparge("export", "--data", tmp_path, "--format", "andi").status == 0
    [exported] = [
        path for path in night.folder.rglob("*.cdf") if "REPLAY" in path.name and "fid" in path.name.lower()
    ]

    def largest(path):
        peaks = sorted(sparge("integrate", path, "--json").json["peaks"], key=lambda peak: -peak["area"])
        return [peak["area"] for peak in peaks[:5]]

    assert largest(exported) == pytest.approx(largest(file), rel=0.005)
