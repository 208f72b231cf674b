"""A sampler that runs its own list."""

import pytest

from sparge.model.samples import Sample
from tests.simulators.rig import Rig, virtual

SAMPLES = [Sample(f"MW-{n}", position=n) for n in (1, 2, 3)]


async def commercial(folder, method="massdep-vph", **options):
    rig = Rig(folder, method, SAMPLES, kind="contact-closure", **options)
    await rig.modbus("io", 5, 257, 0xFF00)
    return rig


async def starts(rig):
    return int.from_bytes(await rig.modbus("io", 4, 18, 2), "big")


@pytest.mark.parametrize(
    ("method", "permission", "consumed"),
    [("massdep-vph", True, 1), ("massdep-vph", False, 2), ("epa-8015c-dro", False, 1)],
)
@virtual
async def test_only_a_concentrator_without_permission_takes_a_vial_ahead(
    tmp_path, method, permission, consumed
):
    rig = await commercial(tmp_path, method, permission=permission)
    await rig.run(1)
    await rig.minutes(300)
    assert rig.bench.truth()["consumed"] == ["MW-1", "MW-2"][:consumed]
    assert await starts(rig) == 1
    assert rig.bench.truth()["safe"]


@virtual
async def test_left_to_itself_it_keeps_its_own_cycle(tmp_path):
    rig = await commercial(tmp_path)
    await rig.switch(True, "permission", "ready")
    assert not rig.bench.truth()["safe"]
    cycle = rig.cycle
    first_min = cycle.purge_min + cycle.dry_purge_min + cycle.preheat_min
    await rig.minutes(first_min + rig.bench.truth()["sampler_cycle_min"] - 0.02)
    assert await starts(rig) == 1
    await rig.minutes(0.04)
    assert await starts(rig) == 2


@pytest.mark.parametrize(("kind", "count"), [("stray-start", 2), ("no-start", 0), ("stuck-valve", 0)])
@virtual
async def test_starts_that_do_not_match_the_tray(tmp_path, kind, count):
    rig = await commercial(tmp_path, faults=[f"{kind}@SAMPLE:1"])
    await rig.switch(True, "permission", "ready")
    await rig.minutes(1)
    await rig.switch(False, "permission")
    await rig.minutes(100)
    assert await starts(rig) == count
    assert rig.bench.truth()["consumed"] == ["MW-1"]
