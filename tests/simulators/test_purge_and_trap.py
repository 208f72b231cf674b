"""The physics of a purge-and-trap bench, driven in raw bytes."""

import asyncio

import numpy as np
import pytest

from sparge.model import Trace
from sparge.model.samples import Sample, Type
from tests.simulators.rig import Rig, virtual

VPH = "massdep-vph"


def standards(count=3):
    return [Sample(f"CCV-{n}", Type.CCV, position=n) for n in range(1, count + 1)]


def samples(count=3):
    return [Sample(f"MW-{n}", position=n) for n in range(1, count + 1)]


def toluene(rig, signals):
    return rig.area(signals["pid"], "Toluene")


@virtual
async def test_a_vial_gives_its_analytes_once(tmp_path):
    rig = Rig(tmp_path, VPH, standards())
    first, again, next_vial = [toluene(rig, await rig.run(position)) for position in (1, 1, 2)]
    assert next_vial == pytest.approx(first, rel=0.08)
    assert again < 0.03 * first


@virtual
async def test_area_follows_concentration(tmp_path):
    rig = Rig(tmp_path, VPH, [Sample(f"ICAL-{n}", Type.ICAL, level=n, position=n) for n in (1, 5)])
    low, high = [toluene(rig, await rig.run(position)) for position in (1, 5)]
    assert high / low == pytest.approx(200, rel=0.1)


@virtual
async def test_the_pid_hardly_sees_an_alkane(tmp_path):
    rig = Rig(tmp_path, VPH, standards())
    signals = await rig.run(1)
    share = {
        name: rig.area(signal, "n-Pentane") / rig.area(signal, "Toluene") for name, signal in signals.items()
    }
    assert share["fid"] > 0.8
    assert share["pid"] < 0.05


@pytest.mark.parametrize("mistake", [{"valve": "A"}, {"hot": False}])
@virtual
async def test_a_wrong_valve_or_a_cold_desorb_gives_no_peaks(tmp_path, mistake):
    rig = Rig(tmp_path, VPH, standards())
    spoilt = toluene(rig, await rig.run(1, **mistake))
    assert abs(spoilt) < 0.01 * toluene(rig, await rig.run(2))


@virtual
async def test_a_warm_trap_loses_the_light_compounds_first(tmp_path):
    rig = Rig(tmp_path, VPH, standards())
    cool = (await rig.run(1))["fid"]
    await rig.heat(100)
    await rig.minutes(2)
    await rig.purge(2)
    warm = (await rig.desorb())["fid"]
    assert rig.area(warm, "n-Pentane") < 0.2 * rig.area(cool, "n-Pentane")
    assert rig.area(warm, "Naphthalene") > 0.9 * rig.area(cool, "Naphthalene")


@virtual
async def test_consumed_counts_each_aliquot_but_not_a_pause_or_a_bypass(tmp_path):
    rig = Rig(tmp_path, VPH, samples())
    await rig.flow(40)
    await rig.minutes(1)
    assert rig.bench.truth()["consumed"] == []
    await rig.purge(2, share=0.5)
    await rig.purge(2, share=0.5)
    await rig.desorb()
    await rig.run(2)
    await rig.turn("selector-1", 3)
    await rig.switch(True, "drain")
    assert rig.bench.truth()["consumed"] == ["MW-2", "MW-2", "MW-3"]


@virtual
async def test_chained_selectors_reach_a_far_position(tmp_path):
    rig = Rig(tmp_path, VPH, [Sample("near", position=34), Sample("far", position=70)])
    await rig.turn("selector-2", 67)
    await rig.turn("selector-3", 70)
    await rig.purge(34)
    assert rig.bench.truth()["consumed"] == ["far"]


@virtual
async def test_a_top_up_renews_only_changed_positions(tmp_path):
    rig = Rig(tmp_path, VPH, standards(2))
    full = toluene(rig, await rig.run(1))
    await rig.run(2)
    rig.bench.load(rig.method, [standards(1)[0], Sample("new", Type.CCV, position=2)])
    assert toluene(rig, await rig.run(1)) < 0.03 * full
    assert toluene(rig, await rig.run(2)) > 0.9 * full


@virtual
async def test_the_trap_takes_the_methods_own_times(tmp_path):
    rig = Rig(tmp_path, VPH, standards())
    cycle = rig.cycle
    await rig.cool()
    await rig.heat(cycle.preheat_c)
    await rig.minutes(cycle.preheat_min * 0.9)
    assert await rig.trap_c() < cycle.preheat_c - 10
    await rig.minutes(cycle.preheat_min * 0.1)
    assert await rig.trap_c() == pytest.approx(cycle.preheat_c, abs=0.1)
    await rig.heat(cycle.bake_c)
    await rig.minutes(1)
    await rig.heat(cycle.standby_c - 5)
    await rig.minutes(cycle.trap_cool_min)
    assert await rig.trap_c() == pytest.approx(cycle.standby_c, abs=0.1)


@pytest.mark.parametrize(("faults", "factor"), [([], 1.0), (["slow-cool@CCV:1"], 1.3)])
@virtual
async def test_the_gc_is_ready_when_the_truth_says(tmp_path, faults, factor):
    rig = Rig(tmp_path, VPH, standards(), faults=faults)
    cycle = rig.cycle
    await rig.purge(1)
    await rig.switch(True, "start")
    truth = rig.bench.truth()
    assert truth["gc_cycle_min"] == pytest.approx(
        factor * (cycle.run_min + cycle.gc_cool_min + cycle.preheat_min)
    )
    await rig.minutes(truth["gc_cycle_min"] - cycle.preheat_min - 0.02)
    assert not await rig.ready()
    await rig.minutes(0.04)
    assert await rig.ready()


@virtual
async def test_safe_needs_heat_flow_and_start_all_off(tmp_path):
    rig = Rig(tmp_path, VPH, standards())
    await rig.heat(200)
    for turn in (
        lambda on: rig.flow(40 * on),
        lambda on: rig.switch(on, "trap_power"),
        lambda on: rig.switch(on, "start"),
    ):
        await turn(True)
        assert not rig.bench.truth()["safe"]
        await turn(False)
        assert rig.bench.truth()["safe"]


@virtual
async def test_the_watchdog_cuts_the_heater_when_the_controller_falls_silent(tmp_path):
    rig = Rig(tmp_path, VPH, standards())
    for address, value in [(61604, 30), (61630, 1), (61634, 0x1FE), (61600, 1)]:
        await rig.modbus("io", 16, address, 2, [0, value])
    await rig.switch(True, "trap_power")
    await rig.heat(200)
    await asyncio.sleep(29.9)
    assert not rig.bench.truth()["safe"]
    await asyncio.sleep(0.2)
    assert rig.bench.truth()["safe"]


@virtual
async def test_the_same_seed_gives_the_same_signal(tmp_path):
    first, same, other = [
        (await Rig(tmp_path, VPH, samples(), seed=seed).run(1))["fid"] for seed in (2, 2, 3)
    ]
    assert np.allclose(first, same, rtol=1e-6)
    assert not np.allclose(first, other, rtol=0.01)


@virtual
async def test_weathered_gasoline_has_a_hundred_peaks_on_a_hump(tmp_path):
    from scipy.signal import find_peaks

    fid = (await Rig(tmp_path, VPH, [Sample("S-1", position=1)], seed=2).run(1))["fid"]
    assert len(find_peaks(fid, prominence=5)[0]) >= 100
    assert fid[22 * 300 : 26 * 300].min() > 5 * fid[:300].mean()


@pytest.mark.parametrize(
    ("rate_hz", "height", "scale"), [(5, 1e5, 1), (50, 1e5, 1), (1, 1e5, 1), (5, 3e6, 0.01)]
)
@virtual
async def test_a_replayed_trace_keeps_its_area(tmp_path, rate_hz, height, scale):
    times_s = np.arange(-0.07, 600, 1 / rate_hz)
    trace = Trace(times_s, 7 + height * np.exp(-(((times_s - 200) / (8 / rate_hz)) ** 2)))
    rig = Rig(tmp_path, VPH, samples(), replay={"MW-1": trace})
    for signal in (await rig.run(1)).values():
        assert signal[-1] == pytest.approx(7 * scale)
        assert (signal / scale - 7).sum() / 5 == pytest.approx(
            np.trapezoid(trace.values - 7, times_s), rel=0.001
        )
    assert rig.bench.truth()["replay_scale"] == scale
    assert "MW-1" not in rig.bench.truth()["samples"]


@virtual
async def test_a_real_trace_comes_back_with_its_five_largest_peaks(tmp_path, corpus):
    from sparge.formats import read_signal
    from sparge.processing.integration import integrate

    def largest(times_s, values):
        return sorted(peak.area for peak in integrate(times_s, values))[-5:]

    trace = read_signal(corpus / "chromhandler/gc-fid/001F0131.D/FID1A.ch")
    fid = (await Rig(tmp_path, VPH, samples(), replay={"MW-1": trace}).run(1))["fid"]
    assert largest(np.arange(len(fid)) / 5, fid) == pytest.approx(
        largest(trace.times_s, trace.values), rel=0.005
    )
