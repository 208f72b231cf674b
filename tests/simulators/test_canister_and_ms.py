"""Canisters, the heated purge, and the mass spectrometer's files as netCDF4 reads them."""

import asyncio

import numpy as np
import pytest

from sparge.model.samples import Sample, Type
from tests.simulators.rig import Rig, virtual

netCDF4 = pytest.importorskip("netCDF4", reason="needs netCDF4, the outside reader of these files")
APH, CLP = "massdep-aph", "epa-clp-voa"
# Where Table 2 of APH and Table 1 of CLP overlap: mass, relative to, lowest and highest percent.
BFB = [(50, 95, 15, 40), (75, 95, 30, 66), (96, 95, 5, 9), (173, 174, 0, 2), (174, 95, 50, 120)]
BFB += [(175, 174, 5, 9), (176, 174, 95, 101), (177, 176, 5, 9)]


def files(folder):
    return sorted((folder / "ms-files").iterdir())


def ion_area(rig, path, compound, mz=None):
    entry = rig.method.compounds[compound]
    with netCDF4.Dataset(path) as file:
        times_s = np.repeat(file["scan_acquisition_time"][:], file["point_count"][:])
        chosen = (abs(times_s - entry.rt_min * 60) < 4) & (
            abs(file["mass_values"][:] - (mz or entry.ions[0])) < 0.3
        )
        return float(file["intensity_values"][:].data[chosen].sum())


def air(name, kind, position, **more):
    return Sample(name, kind, matrix="air", position=position, **more)


async def pressure_psia(rig):
    return float((await rig.ask("pressure", "A\r")).split()[1])


@virtual
async def test_the_leak_check_finds_only_the_spoilt_ports(tmp_path):
    vials = [air(f"C{n}", Type.SAMPLE, n) for n in (1, 2, 3)]
    rig = Rig(tmp_path, APH, vials, faults=["leak@SAMPLE:2", "missing-vial@SAMPLE:3"])
    await rig.flow(50)
    found = []
    for position in (1, 2, 3):
        await rig.turn("selector-1", position)
        await rig.switch(True, "sample", "flush", "pump")
        await rig.minutes(0.3)
        await rig.switch(False, "pump")
        pumped = await pressure_psia(rig)
        await rig.minutes(rig.cycle.leak_check_min)
        found.append((pumped < 2, await pressure_psia(rig) - pumped > 2))
        await rig.switch(False, "sample")
    assert found == [(True, False), (True, True), (False, False)]
    assert rig.bench.truth()["consumed"] == []


@virtual
async def test_levels_are_volumes_of_one_canister_and_the_internal_standard_is_not(tmp_path):
    vials = [air("L1", Type.ICAL, 1, level=1, volume_ml=25), air("L3", Type.ICAL, 1, level=3, volume_ml=250)]
    rig = Rig(tmp_path, APH, vials)
    await rig.run(1, 250)
    rig.bench.open_canisters()
    for volume_ml in (25, 250, 100):
        await rig.run(1, volume_ml)
    shut, low, high, between = [ion_area(rig, path, "Benzene") for path in files(tmp_path)]
    assert shut < 0.01 * low
    assert (high / low, between / low) == pytest.approx((10, 4), rel=0.08)
    internal = [ion_area(rig, path, "1,4-Difluorobenzene") for path in files(tmp_path)[1:]]
    assert max(internal) / min(internal) < 1.1


@virtual
async def test_a_second_draw_is_a_rerun_unless_its_duplicate_is_due_or_announced(tmp_path):
    spare = air("B dup", Type.DUP, 2, parent="B")
    vials = [air("A", Type.SAMPLE, 1), air("B", Type.SAMPLE, 2), air("A dup", Type.DUP, 1, parent="A"), spare]
    rig = Rig(tmp_path, APH, vials)
    rig.bench.open_canisters()
    for position in (1, 2, 2):
        await rig.run(position)
    rig.bench.announce(spare)
    await rig.run(2)
    await rig.run(1)
    assert rig.bench.truth()["consumed"] == ["A", "B", "B"]


@virtual
async def test_a_soil_needs_its_heated_stirred_purge(tmp_path):
    rig = Rig(tmp_path, CLP, [Sample(f"C{n}", Type.CCV, matrix="soil-low", position=n) for n in (1, 2)])
    await rig.run(1)
    await rig.heat(40, "vial-heater")
    await rig.switch(True, "vial_power", "stirrer")
    await rig.run(2)
    cold, heated = [ion_area(rig, path, "Benzene") for path in files(tmp_path)]
    assert cold < 0.6 * heated


@pytest.mark.parametrize("method", [APH, CLP])
@virtual
async def test_bfb_passes_both_tables_unless_mistuned(tmp_path, method):
    matrix = "air" if method == APH else "water"
    vials = [Sample(f"T{n}", Type.TUNE, matrix=matrix, position=n) for n in (1, 2)]
    rig = Rig(tmp_path, method, vials, faults=["bad-tune@TUNE:1"])
    rig.bench.open_canisters()
    await rig.run(1)
    await rig.run(2)

    def failing(path):
        area = {mz: ion_area(rig, path, "4-Bromofluorobenzene", mz) for mz in (95, *[row[0] for row in BFB])}
        return [mz for mz, of, low, high in BFB if not low <= 100 * area[mz] / area[of] <= high]

    mistuned, tuned = files(tmp_path)
    assert 174 in failing(mistuned)
    assert failing(tuned) == []


@virtual
async def test_a_file_appears_in_two_parts_at_the_runs_end_with_its_injection_time(tmp_path):
    rig = Rig(tmp_path, CLP, [Sample("S", position=1)])
    await asyncio.sleep(90)
    await rig.switch(True, "start")
    await rig.minutes(rig.cycle.run_min - 0.01)
    assert files(tmp_path) == []
    await rig.minutes(0.02)
    (path,) = files(tmp_path)
    partial = path.stat().st_size
    await asyncio.sleep(5)
    assert path.stat().st_size > partial
    with netCDF4.Dataset(path) as file:
        assert file.experiment_date_time_stamp == "20250304170130+0000"
        sums = np.add.reduceat(file["intensity_values"][:], file["scan_index"][:])
        assert np.allclose(sums, file["total_intensity"][:])


@pytest.mark.parametrize(
    ("kind", "on_time", "in_the_end"),
    [("missing-file", 0, 0), ("late-file", 0, 1), ("extra-file", 2, 2), ("truncated-file", 1, 1)],
)
@virtual
async def test_faulty_files(tmp_path, kind, on_time, in_the_end):
    from scipy.io import netcdf_file

    rig = Rig(tmp_path, CLP, [Sample("S", position=1)], faults=[f"{kind}@SAMPLE:1"])
    await rig.run(1)
    await asyncio.sleep(rig.wiring["detectors"]["ms"]["late_s"])
    assert len(files(tmp_path)) == on_time
    await rig.minutes(60)
    assert len(files(tmp_path)) == in_the_end
    if kind == "truncated-file":
        with pytest.raises(ValueError, match="size"):
            netcdf_file(files(tmp_path)[0], mmap=False)
