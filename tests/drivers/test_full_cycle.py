"""The purge-and-trap and the canister preconcentrator, against the simulated bench."""

import asyncio
import random
from dataclasses import replace
from itertools import pairwise

import pytest

from sparge.drivers.survey import survey
from sparge.model.bench import Aliquot
from sparge.model.errors import BenchError, SignalError
from tests.drivers.peers import virtually
from tests.drivers.rig import MISHAPS, Rig

BOTH = pytest.mark.parametrize("template", ["purge-and-trap", "canister"])


@pytest.mark.parametrize(
    ("template", "method", "matrix"),
    [
        ("purge-and-trap", "massdep-vph", None),
        ("purge-and-trap", "epa-clp-voa", "soil-low"),
        ("canister", "massdep-aph", None),
    ],
)
def test_a_night_keeps_the_pace_of_the_slower_instrument(on_bench, template, method, matrix):
    @on_bench(template, method=method, matrix=matrix, vials=45)
    async def _(rig, bench):
        await rig.night(33, 34, 1)
        assert await bench.make_safe() == []
        truth = rig.simulated.truth()
        assert (truth["consumed"], truth["safe"]) == (["S33", "S34", "S1"], True)
        slower_s = 60 * max(truth["gc_cycle_min"], truth["sampler_cycle_min"])
        assert all(b.started_s - a.started_s < 1.02 * slower_s for a, b in pairwise(rig.runs))


def test_a_run_is_recorded_whole_and_ends_on_time(on_bench):
    @on_bench("purge-and-trap", vials=97)
    async def _(rig, bench):
        await rig.night(97)
        (run,) = rig.runs
        assert rig.consumed == ["S97"]
        assert [len(volts) for volts in run.volts.values()] == [38 * 60 * 5] * 2
        assert run.ended_s - run.started_s == pytest.approx(38 * 60, abs=0.5)
        assert run.volts["fid"].max() * bench.detectors["fid"].units_per_volt > 100


@BOTH
@pytest.mark.parametrize("seed", range(2))
def test_link_faults_at_random_points_are_ridden_out(on_bench, template, seed):
    rng = random.Random(seed)

    def tamper(name, data):
        harmless = ("late",) if data.startswith(b"R?") else MISHAPS
        return rng.choice(harmless) if rng.random() < 0.02 else None

    @on_bench(template, detectors=["fid"])
    async def _(rig, bench):
        rig.tamper = tamper
        await rig.night(1, 2)
        assert await bench.make_safe() == []
        assert rig.consumed == ["S1", "S2"]
        readings = round(rig.cycle.run_min * 60 * rig.cycle.rate_hz)
        assert [len(run.volts["fid"]) for run in rig.runs] == [readings] * 2
        assert [run.volume_ml for run in rig.runs] == pytest.approx([rig.matrix.volume_ml] * 2, rel=0.02)


@pytest.mark.parametrize("mishap", MISHAPS)
def test_the_gc_is_started_once_whatever_befalls_the_command(on_bench, mishap):
    start = bytes.fromhex("10 07d1 0001 02 0001")
    mishaps = [mishap]

    @on_bench("purge-and-trap")
    async def _(rig, bench):
        rig.tamper = lambda name, data: mishaps.pop() if data.endswith(start) and mishaps else None
        await rig.night(1)
        assert sum(data.endswith(start) for _, data in rig.sent) == (2 if mishap == "command lost" else 1)


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_block_is_either_whole_or_a_signal_error(on_bench, mishap):
    mishaps = [mishap, None, None]

    @on_bench("purge-and-trap", detectors=["fid"])
    async def _(rig, bench):
        rig.tamper = lambda name, data: mishaps.pop() if data.startswith(b"R?") and mishaps else None
        run = await rig.inject(await rig.take(1))
        if mishap in ("command lost", "late"):
            await rig.record(run)
            assert len(run.volts["fid"]) == 38 * 60 * 5
        else:
            with pytest.raises(SignalError, match="lost on the link"):
                await rig.record(run)


def test_a_meter_that_is_never_triggered_is_a_signal_error(on_bench):
    @on_bench("purge-and-trap")
    async def _(rig, bench):
        await bench.detectors["fid"].arm(rig.cycle)
        with pytest.raises(SignalError, match="trigger"):
            await anext(bench.detectors["fid"].blocks())


@BOTH
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("flame-out", "flame or lamp is out"),
        ("gc-not-ready", "GC to be ready"),
        ("stuck-valve", "valve stuck"),
        ("heater-fault", "trap-heater"),
    ],
)
def test_a_hardware_fault_is_named_and_costs_no_later_vial(on_bench, template, fault, cause):
    @on_bench(template, f"{fault}@SAMPLE:1", detectors=["fid"])
    async def _(rig, bench):
        with pytest.raises(BenchError, match=cause):
            await rig.night(1, 2)
        await bench.make_safe()
        assert rig.simulated.truth()["safe"]
        assert "S2" not in rig.consumed


@pytest.mark.parametrize(
    ("fault", "cause"), [("stuck-valve", "valve stuck"), ("heater-fault", "trap-heater")]
)
def test_a_fault_that_is_already_there_is_found_before_any_sample_is_taken(on_bench, fault, cause):
    @on_bench("purge-and-trap", f"{fault}@SAMPLE:1")
    async def _(rig, bench):
        with pytest.raises(BenchError):
            await rig.night(1)
        await bench.make_safe()
        async with rig.open():
            with pytest.raises(BenchError, match=cause):
                await rig.take(2)
        assert "S2" not in rig.consumed


@BOTH
def test_prepare_consumes_nothing_and_a_vial_is_never_taken_twice(on_bench, template):
    @on_bench(template)
    async def _(rig, bench):
        sampler = bench.sampler
        for position in (4, 1, 3):
            await sampler.prepare(rig.aliquot(position), rig.cycle)
        with pytest.raises(BenchError, match="was prepared for"):
            await sampler.take(rig.aliquot(1), rig.cycle)
        assert rig.consumed == []
        await sampler.take(rig.aliquot(3), rig.cycle)
        for step in (sampler.take, sampler.prepare):
            with pytest.raises(BenchError, match="trap is loaded"):
                await step(rig.aliquot(3), rig.cycle)
        await sampler.clean(rig.cycle)
        assert rig.consumed == ["S3"]


@pytest.mark.parametrize(
    ("aliquot", "changes", "cause"),
    [
        (Aliquot(98, 5), {}, "position 98 is not on this sampler"),
        (Aliquot(1, 5), {"bake_flow_ml_min": 9000}, "cannot give 9000 mL/min"),
        (Aliquot(1, 5), {"bake_c": 9000}, "the method needs 9000 °C"),
    ],
)
def test_prepare_refuses_what_the_bench_cannot_do(on_bench, aliquot, changes, cause):
    @on_bench("purge-and-trap")
    async def _(rig, bench):
        with pytest.raises(BenchError, match=cause):
            await bench.sampler.prepare(aliquot, rig.cycle.model_copy(update=changes))


def test_a_purge_whose_flow_dies_is_stopped(on_bench):
    @on_bench("purge-and-trap")
    async def _(rig, bench):
        await bench.sampler.prepare(rig.aliquot(1), rig.cycle)
        asyncio.get_running_loop().call_later(120, rig.simulated.connect("flow")[1].write, b"AS0\r")
        with pytest.raises(BenchError, match=r"40 mL/min through flow.*last saw"):
            await bench.sampler.take(rig.aliquot(1), rig.cycle)


def test_a_watchdog_that_tripped_between_vials_is_found(on_bench):
    @on_bench("purge-and-trap")
    async def _(rig, bench):
        await bench.sampler.prepare(rig.aliquot(1), rig.cycle)
        rig.unplugged.add("io")
        await asyncio.sleep(40)
        rig.unplugged.clear()
        with pytest.raises(BenchError, match="watchdog has tripped"):
            await bench.check()


@BOTH
@pytest.mark.parametrize("after_min", [0.1, 3, 7.3, 12.4, 14, 18])
def test_make_safe_works_from_any_point_of_a_cycle(on_bench, template, after_min):
    @on_bench(template)
    async def _(rig, bench):
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(after_min * 60):
                await rig.night(1, 2)
        assert await bench.make_safe() == []
        assert rig.simulated.truth()["safe"]


def test_make_safe_goes_on_past_a_dead_device_in_a_bounded_time(on_bench):
    @on_bench("purge-and-trap")
    async def _(rig, bench):
        await rig.inject(await rig.take(1))
        rig.unplugged |= {"selector-2", "vial-heater"}
        began_s = asyncio.get_running_loop().time()
        failed = await bench.make_safe()
        assert asyncio.get_running_loop().time() - began_s < 31
        assert failed == [
            "could not put vial-heater on standby within 15 s",
            "could not turn selector-2 home within 15 s",
        ]
        assert rig.simulated.truth()["safe"]


def test_opening_lists_every_absent_device_and_makes_the_rest_safe(on_bench):
    @on_bench("purge-and-trap")
    async def _(rig, bench):
        await rig.inject(await rig.take(1))
        assert not rig.simulated.truth()["safe"]
        rig.unplugged |= {"selector-2", "vial-heater"}
        with pytest.raises(BenchError, match=r"(?s)selector-2 \(socket.*vial-heater \(modbus"):
            async with rig.open():
                pass
        assert rig.simulated.truth()["safe"]


def test_a_survey_finds_every_problem_and_writes_nothing(tmp_path):
    async def main():
        rig = Rig(tmp_path, "purge-and-trap")
        rig.unplugged.add("pid-meter")
        return await survey(rig.file, rig.connect), rig.sent

    findings, sent = virtually(main())
    assert {each.name: each.problem for each in findings if each.problem} == {
        "pid-meter": "cannot connect: unplugged"
    }
    assert all(each.unconfirmed and (each.identity or each.problem) for each in findings)
    queries = {b"AM", b"NP", b"SO", b"CP", b"A", b"A??M*", b"A??D*", b"AFPF 5", b"*IDN?"}
    assert all(data.strip() in queries or data[6:8] == b"\x01\x03" for _, data in sent)


def test_a_leak_check_fails_only_the_leaking_position(on_bench):
    @on_bench("canister", "leak@SAMPLE:2", canisters_open=False)
    async def _(rig, bench):
        leaks = await bench.sampler.leak_check([1, 2, 3], rig.cycle)
        assert list(leaks) == [2]
        assert "the limit is 2" in leaks[2]


def test_a_shut_canister_is_an_error_and_not_a_clean_sample(on_bench):
    @on_bench("canister", canisters_open=False)
    async def _(rig, bench):
        with pytest.raises(BenchError, match="mL/min"):
            await rig.take(1)


@pytest.mark.parametrize("volume_ml", [5, 25, 500])
def test_the_volume_asked_for_is_drawn(on_bench, volume_ml):
    @on_bench("canister")
    async def _(rig, bench):
        aliquot = replace(rig.aliquot(1), volume_ml=volume_ml)
        await bench.sampler.prepare(aliquot, rig.cycle)
        assert await bench.sampler.take(aliquot, rig.cycle) == pytest.approx(volume_ml, rel=0.01)


def test_a_valve_that_shuts_late_adds_to_the_volume_reported(on_bench):
    """The link is down from before the draw should end until 10 s after, at 50 mL/min."""
    opening = bytes.fromhex("10 07d4 0001 02 0001")

    @on_bench("canister")
    async def _(rig, bench):
        def tamper(name, data):
            if data.endswith(opening) and sum(sent.endswith(opening) for _, sent in rig.sent) == 2:
                asyncio.get_running_loop().call_later(299, rig.unplugged.add, "io")
                asyncio.get_running_loop().call_later(310, rig.unplugged.clear)

        rig.tamper = tamper
        assert await rig.take(1) == pytest.approx(250 + 50 * 10.5 / 60, abs=1)
