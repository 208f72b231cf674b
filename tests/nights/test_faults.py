"""Every fault, through the wire-level simulators."""

from collections import Counter

import pytest

from tests.nights.tools import BTEX, demo, sparge

ALL = ["MW-01", "MW-02", "MW-03", "MW-04"]


@pytest.fixture
def night(tmp_path):
    """Whatever the fault, the four promises hold."""

    def run(*faults, **options):
        left = demo(tmp_path, *faults, **options)
        assert left.truth["safe"]
        assert all(abs(error) <= 20 for error in left.errors_pct())
        on_record = Counter(run["name"] for run in left.runs if run["type"] == "SAMPLE")
        assert Counter(left.truth["consumed"]) <= on_record
        assert sparge("verify", "--data", tmp_path).status == 0
        return left

    return run


def test_a_drift_voids_its_bracket_and_the_backups_save_the_night(night):
    left = night("drift@SAMPLE:3", method="massdep-vph")
    failed = left.types.index("CCV")
    assert left.runs[failed]["verdict"] == "fail"
    assert [run["reportable"] for run in left.runs[:failed] if run["type"] == "SAMPLE"] == ["no"] * 4
    assert left.types[failed + 1] == "ICAL"
    assert (left.output.status, left.reported) == (0, ALL)


def test_a_drift_is_caught_by_the_duplicate_where_no_closing_ccv_is_due(night):
    left = night("drift@SAMPLE:3", method="massdep-aph")
    assert left.attempts("IA-03") == [("pass", "no"), ("pass", "yes")]


@pytest.mark.parametrize("kind", ["LMB", "LCS"])
def test_failed_batch_qc_is_repeated_before_any_sample(night, kind):
    left = night({"LMB": "dirty-blank@LMB:1", "LCS": "low-spike@LCS:1"}[kind])
    before = left.runs[: left.types.index("SAMPLE")]
    assert [run["verdict"] for run in before if run["type"] == kind] == ["fail", "pass"]
    assert (left.output.status, sorted(left.truth["consumed"])) == (0, ALL)


def test_a_blank_that_fails_twice_holds_with_every_sample_untouched(night):
    left = night("dirty-blank@LMB:1", "dirty-blank@LMB:2")
    assert (left.output.status, left.truth["consumed"]) == (3, [])
    assert "held" in left.output.out
    assert "SOP 11.2" in left.output.out


def test_a_spike_that_fails_twice_calls_for_a_new_calibration(night):
    left = night("low-spike@LCS:1", "low-spike@LCS:2")
    assert left.types[:8] == [*["ICAL"] * 3, "LCS", "LCS", *["ICAL"] * 3]
    assert (left.output.status, left.reported) == (0, ALL)


@pytest.mark.parametrize("method", ["massdep-aph", "epa-clp-voa"])
def test_a_bad_tune_consumes_nothing(night, method):
    left = night("bad-tune@TUNE:1", method=method)
    assert (left.output.status, left.types, left.truth["consumed"]) == (3, ["TUNE"], [])


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [("low-surrogate", "fail"), ("missing-vial", "fail"), ("leak", "fail"), ("crash", "aborted")],
)
def test_one_bad_vial_is_rerun_from_its_backup(night, fault, verdict):
    left = night(f"{fault}@SAMPLE:2")
    assert left.attempts("MW-02") == [(verdict, "no"), ("pass", "yes")]
    assert len({run["position"] for run in left.runs if run["name"] == "MW-02"}) == 2
    assert (left.output.status, left.reported) == (0, ALL)


def test_an_empty_position_is_never_a_non_detect(night):
    left = night("missing-vial@SAMPLE:4")
    empty = next(run["seq"] for run in left.runs if run["verdict"] == "fail")
    assert not [row for row in left.table("results") if row["seq"] == empty]
    assert left.types[int(empty)] == "IBLK"  # the bench proves itself before the backup is used


def test_the_same_surrogate_failure_twice_is_reported_as_the_matrix(night):
    left = night("low-surrogate@SAMPLE:1", "low-surrogate@SAMPLE:2", samples=1)
    assert left.attempts("MW-01") == [("fail", "qualified")] * 2


def test_a_hot_sample_is_followed_by_blanks_and_listed_for_dilution(night):
    left = night("hot-sample@SAMPLE:2")
    assert left.reported == ["MW-01", "MW-03", "MW-04"]
    assert Counter(left.truth["consumed"])["MW-02"] == 1  # its backup is kept for the dilution
    assert [run["verdict"] for run in left.runs if run["type"] == "IBLK"][-1] == "pass"
    assert left.output.status == 3
    assert "MW-02: needs a rerun at a dilution" in left.output.out


def test_a_canister_over_range_is_drawn_again_at_a_smaller_volume(night, tmp_path):
    method = tmp_path / "small-volumes.toml"
    method.write_text(
        'extends = "massdep-aph"\nstandards.volumes_ml = [25, 50, 250, 2.5, 125, 250]\n', encoding="utf-8"
    )
    left = night("hot-sample@SAMPLE:1", method=method, samples=1)
    first, second = (run for run in left.runs if run["name"] == "IA-01")
    assert (first["reportable"], second["position"]) == ("qualified", first["position"])
    assert float(second["dilution"]) > 50


def test_a_leak_costs_only_its_own_canister(night):
    left = night("leak@SAMPLE:1", method="massdep-aph")
    assert left.reported == sorted(left.truth["consumed"]) == ["IA-02", "IA-03", "IA-04"]
    assert "IA-01: skipped" in left.output.out


@pytest.mark.parametrize(
    ("fault", "named"),
    [("flame-out", "flame"), ("gc-not-ready", "GC"), ("stuck-valve", "valve"), ("heater-fault", "heater")],
)
def test_broken_hardware_holds_before_another_vial_and_says_why(night, fault, named):
    left = night(f"{fault}@SAMPLE:2")
    assert left.output.status == 3
    assert left.truth["consumed"] in (ALL[:1], ALL[:2])
    assert named in sparge("status", "--data", left.data, "--json").json["reason"]


def test_a_slower_cycle_still_closes_the_clp_period_in_time(night):
    left = night("slow-cool@SAMPLE:13", method="epa-clp-voa", samples=16)
    assert (left.output.status, len(left.truth["consumed"])) == (0, 16)


@pytest.mark.parametrize("fault", ["link-drop", "late-reply", "garbled-reply"])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_passing_link_fault_costs_nothing(night, fault, seed):
    left = night(f"{fault}@SAMPLE:2", options=["--seed", seed])
    assert (left.output.status, left.truth["consumed"]) == (0, ALL)


def test_a_run_that_the_mass_spectrometer_finished_alone_survives_a_crash(night):
    left = night("crash@SAMPLE:2", method="massdep-aph", samples=2)
    assert (left.output.status, left.truth["consumed"]) == (0, ["IA-01", "IA-02"])


@pytest.mark.parametrize("fault", ["missing-file", "extra-file", "late-file", "truncated-file"])
def test_a_doubtful_file_holds_rather_than_shifting_names(night, fault):
    left = night(f"{fault}@ICAL:2", method="epa-clp-voa")
    assert left.output.status == 3
    assert {run["verdict"] for run in left.runs[2:]} == {"aborted"}


@pytest.mark.parametrize(("sampler", "most"), [("commercial", 0), ("commercial-no-permission", 1)])
def test_a_failed_blank_on_a_commercial_sampler_holds_and_prints_the_new_tray(night, sampler, most):
    left = night("dirty-blank@LMB:1", method="massdep-vph", options=["--sampler", sampler])
    assert left.output.status == 3
    assert len(left.truth["consumed"]) <= most
    assert "LMB-2 at 4, MW-01 at 5" in " ".join(left.output.out.split())


@pytest.mark.parametrize("fault", ["stray-start", "no-start"])
@pytest.mark.parametrize("method", [BTEX, "epa-8015c-solvents"], ids=["concentrator", "syringe"])
def test_a_start_out_of_turn_holds_rather_than_shifting_names(night, fault, method):
    left = night(f"{fault}@SAMPLE:2", method=method, options=["--sampler", "commercial"])
    assert left.output.status == 3
    assert "MW-03" not in left.truth["consumed"]
    assert "start" in sparge("status", "--data", left.data, "--json").json["reason"]
