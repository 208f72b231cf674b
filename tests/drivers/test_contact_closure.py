"""A commercial sampler and the GC's remote lines, against the simulated bench."""

import asyncio
import random
import struct
from itertools import pairwise

import pytest

from sparge.drivers.parts.apg import ApgChromatograph, ApgSettings
from sparge.drivers.wiring import Wiring
from sparge.model.errors import BenchError
from tests.drivers.peers import virtually
from tests.drivers.rig import MISHAPS

HOUR_S = 3600


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"purge_permission": False},
        {"method": "epa-clp-voa"},
        {"method": "epa-8015c-dro", "inlet": "syringe", "purge_permission": False},
    ],
    ids=["permission", "no permission", "slow sampler", "syringe"],
)
def test_a_night_keeps_the_pace_of_the_slower_instrument(on_bench, options):
    @on_bench("contact-closure", vials=3, **options)
    async def _(rig, bench):
        await rig.night(1, 2, 3)
        truth = rig.simulated.truth()
        assert truth["consumed"] == ["S1", "S2", "S3"]
        slower_s = 60 * max(truth["gc_cycle_min"], truth["sampler_cycle_min"])
        assert all(b.started_s - a.started_s < 1.02 * slower_s for a, b in pairwise(rig.runs))


@pytest.mark.parametrize(("permission", "consumed"), [(True, ["S1"]), (False, ["S1", "S2"])])
def test_a_hold_costs_a_vial_only_without_purge_permission(on_bench, permission, consumed):
    @on_bench("contact-closure", purge_permission=permission)
    async def _(rig, bench):
        await rig.night(1)
        await asyncio.sleep(2 * HOUR_S)
        await bench.check()
        assert rig.consumed == consumed


def test_link_faults_at_random_points_are_ridden_out(on_bench):
    rng = random.Random(0)

    @on_bench("contact-closure")
    async def _(rig, bench):
        rig.tamper = lambda name, data: rng.choice(MISHAPS) if name == "io" and rng.random() < 0.05 else None
        await rig.night(1, 2, 3)
        assert rig.consumed == ["S1", "S2", "S3"]


def test_a_start_that_nobody_expected_is_refused_from_then_on(on_bench):
    @on_bench("contact-closure", purge_permission=False)
    async def _(rig, bench):
        await bench.check()
        rig.simulated.connect("io")[1].write(
            struct.pack(">HHHBBHH", 1, 0, 6, 1, 5, 0, 0xFF00)
        )  # Ready, by hand
        await asyncio.sleep(HOUR_S / 3)
        for step in (bench.sampler.prepare, bench.sampler.take):
            with pytest.raises(BenchError, match="nobody expected"):
                await step(rig.aliquot(1), rig.cycle)


def test_a_start_that_never_comes_is_an_error_and_ready_is_withdrawn(on_bench):
    @on_bench("contact-closure", "stuck-valve@SAMPLE:1")
    async def _(rig, bench):
        with pytest.raises(BenchError, match="start contact; last saw no start"):
            await rig.night(1)
        assert rig.simulated.truth()["safe"]


def test_a_watchdog_left_latched_by_a_crash_is_cleared(on_bench):
    @on_bench("contact-closure")
    async def _(rig, bench):
        rig.unplugged.add("io")
        await asyncio.sleep(60)
        rig.unplugged.clear()
        async with rig.open():
            await rig.night(1)
        assert rig.consumed == ["S1"]


class Module:
    """Lines whose Ready is whatever the test says."""

    def __init__(self, ready):
        self.ready = ready
        self.inputs, self.outputs, self.switched = set(), set(), []

    async def is_on(self, channel):
        return self.ready

    async def switch(self, wanted, force=False):
        self.switched += wanted.values()

    async def check(self):
        pass


def chromatograph(module, **settings):
    settings = ApgSettings(kind="apg-remote", ready="io:0", start="io:1", **settings)
    return ApgChromatograph(settings, Wiring({"io": module}, 2))


def test_an_unplugged_ready_line_is_exposed_at_start():
    module = Module(ready=True)
    with pytest.raises(BenchError, match="unplugged"):
        virtually(chromatograph(module).start())
    assert module.switched == [True, False]


@pytest.mark.parametrize("inverted", [False, True])
def test_start_is_not_sent_to_a_gc_that_is_not_ready(inverted):
    module = Module(ready=inverted)
    with pytest.raises(BenchError, match="not ready"):
        virtually(chromatograph(module, ready_inverted=inverted).start())
    assert module.switched == []


@pytest.mark.parametrize(("low_s", "passes"), [(29, True), (31, False)])
def test_an_idle_gc_may_drop_ready_only_for_a_moment(low_s, passes):
    async def main():
        module = Module(ready=True)
        gc = chromatograph(module)
        await gc.wait_ready(1)
        module.ready = False
        asyncio.get_running_loop().call_later(low_s, setattr, module, "ready", True)
        await gc.check()

    if passes:
        virtually(main())
    else:
        with pytest.raises(BenchError, match="lost between runs"):
            virtually(main())
