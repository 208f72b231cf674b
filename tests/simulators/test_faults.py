"""Each fault does what it says, at the injection that it names."""

import asyncio

import pytest

from sparge.model import InputError
from sparge.model.samples import Sample, Type
from sparge.simulators.faults import Fault, parse_fault
from tests.simulators.rig import Rig, virtual

VPH, SURROGATE = "massdep-vph", "2,5-Dibromotoluene"
SPIKES = [Sample(f"LCS-{n}", Type.LCS, position=n) for n in (1, 2, 3)]


def test_a_fault_is_read_in_any_case():
    assert parse_fault("Drift@sample:3") == Fault("drift", Type.SAMPLE, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("drift", "KIND@TYPE:N"),
        ("drfit@LMB:1", "'drift'"),
        ("drift@SAMPEL:1", "'SAMPLE'"),
        ("leak@LMB:0", "from 1"),
    ],
)
def test_a_mistyped_fault_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_fault(text)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("bad-tune@LCS:1", "no mass spectrometer"),
        ("no-start@LCS:1", "commercial"),
        ("drift@DLC:1", "holds no DLC"),
        ("leak@LCS:4", "holds 3 LCS"),
        ("hot-sample@LCS:1", "not a field sample"),
    ],
)
@virtual
async def test_a_fault_that_cannot_strike_is_refused(tmp_path, fault, cause):
    with pytest.raises(InputError, match=cause):
        Rig(tmp_path, VPH, SPIKES, faults=[fault])


@pytest.mark.parametrize("kind", ["purge-and-trap", "contact-closure"])
@pytest.mark.parametrize(
    ("fault", "toluene", "surrogate"),
    [
        ("drift", [0.35, 0.35], [1, 1]),
        ("low-spike", [0.35, 1], [1, 1]),
        ("low-surrogate", [1, 1], [0.35, 1]),
        ("leak", [0.25, 1], [0.25, 1]),
        ("missing-vial", [0, 1], [0, 1]),
        ("flame-out", [0, 0], [0, 0]),
    ],
)
@virtual
async def test_responses_from_the_second_injection_on(tmp_path, kind, fault, toluene, surrogate):
    rig = Rig(tmp_path, VPH, SPIKES, kind=kind, faults=[f"{fault}@LCS:2"])
    runs = [(await rig.run(position))["fid"] for position in (1, 2, 3)]
    for name, expected in (("Toluene", toluene), (SURROGATE, surrogate)):
        healthy, *later = [rig.area(run, name) for run in runs]
        assert [area / healthy for area in later] == pytest.approx(expected, rel=0.1, abs=0.01)


@virtual
async def test_a_hot_sample_and_its_backup_are_far_over_range_and_two_blanks_clear_it(tmp_path):
    vials = [Sample("RL", Type.ICAL, level=1, position=1), Sample("S", position=2), Sample("S", position=5)]
    vials += [Sample(f"B{n}", Type.IBLK, position=n) for n in (3, 4)]
    rig = Rig(tmp_path, VPH, vials, faults=["hot-sample@SAMPLE:1"])
    lowest, hot, dirty, clean, backup = [await rig.run(position) for position in range(1, 6)]

    def times_rl(signals):
        return max(
            rig.area(signals["pid"], name) / rig.area(lowest["pid"], name)
            for name in rig.method.having("target")
        )

    assert times_rl(dirty) > 1 > times_rl(clean)
    assert times_rl(backup) > 400
    assert times_rl(hot) == pytest.approx(times_rl(backup), rel=0.1)


@virtual
async def test_a_dirty_blank_is_over_the_reporting_limit_once(tmp_path):
    vials = [Sample(f"B{n}", Type.LMB, position=n) for n in (1, 2)] + [
        Sample("RL", Type.ICAL, level=1, position=3)
    ]
    rig = Rig(tmp_path, VPH, vials, faults=["dirty-blank@LMB:1"])
    dirty, clean, lowest = [(await rig.run(position))["pid"] for position in (1, 2, 3)]
    targets = rig.method.having("target")
    assert sum(rig.area(dirty, name) > 5 * rig.area(lowest, name) for name in targets) == 3
    assert all(rig.area(clean, name) < 0.2 * rig.area(lowest, name) for name in targets)


@virtual
async def test_failed_hardware_stays_failed(tmp_path):
    kinds = ("gc-not-ready", "stuck-valve", "heater-fault")
    rig = Rig(tmp_path, VPH, SPIKES, faults=[f"{kind}@LCS:2" for kind in kinds])
    await rig.run(1)
    await rig.until_ready()
    await rig.purge(2)
    await rig.turn("trap-valve", "B")
    await rig.heat(200)
    await rig.minutes(120)
    assert "A" in await rig.ask("trap-valve", "CP\r")
    assert await rig.trap_c() < 25
    assert not await rig.ready()
    assert rig.bench.truth()["safe"]  # a failed heater is exempt


@virtual
async def test_a_crash_comes_in_mid_run(tmp_path):
    rig = Rig(tmp_path, VPH, SPIKES, faults=["crash@LCS:1"])
    night = asyncio.create_task(rig.run(1))
    await asyncio.wait_for(rig.bench.crash.wait(), 7200)
    assert 0 < int(await rig.ask("fid-meter", "DATA:POIN?\n")) < 38 * 300
    night.cancel()


@pytest.mark.parametrize("kind", ["link-drop", "late-reply", "garbled-reply"])
@virtual
async def test_a_link_fault_spoils_one_reply(tmp_path, kind):
    rig = Rig(tmp_path, VPH, SPIKES, kind="contact-closure", permission=False, faults=[f"{kind}@LCS:1"])
    request, reply = (
        bytes.fromhex("0001 0000 0006 01 02 0000 0001"),
        bytes.fromhex("0001 0000 0004 01 02 01 01"),
    )
    await rig.minutes(rig.cycle.purge_min)
    loop = asyncio.get_running_loop()
    outcomes = []
    for _ in range(2):
        reader, socket = rig.bench.connect("io")
        asked_s = loop.time()
        socket.write(request)
        heard = await reader.read(100)
        late = loop.time() > asked_s
        outcomes.append(
            "late-reply" if late else {reply: "sound", b"": "link-drop"}.get(heard, "garbled-reply")
        )
        await asyncio.sleep(10)
    assert outcomes == [kind, "sound"]
