"""The integrator's accuracy and speed, beside pyOpenMS: ``python benchmarks/integrator.py [CORPUS]``.

Times are the process's CPU time, as the median of several runs, from arrays to a list of peaks.
"""

import argparse
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import vendor_tables
from scipy.stats import exponnorm
from vendor_tables import Run

from sparge.formats import read_signal
from sparge.processing import integrate

Tool = Callable[[np.ndarray, np.ndarray], list[tuple[float, float]]]


def sparge(times_s, values):
    return [(peak.apex_s, peak.area) for peak in integrate(times_s, values)]


def pyopenms_tuned(times_s, values):
    """The settings that suit the synthetic run best. With its defaults it misses half of those peaks."""
    import pyopenms

    trace, picked = pyopenms.MSChromatogram(), pyopenms.MSChromatogram()
    trace.set_peaks((times_s, values))
    picker, integrator = pyopenms.PeakPickerChromatogram(), pyopenms.PeakIntegrator()
    for tool, settings in (
        (picker, {"gauss_width": 2.0, "signal_to_noise": 0.0}),
        (integrator, {"integration_type": "trapezoid"}),
    ):
        parameters = tool.getParameters()
        for name, value in settings.items():
            parameters.setValue(name, value)
        tool.setParameters(parameters)
    picker.pickChromatogram(trace, picked)
    limits = {array.getName(): array.get_data().tolist() for array in picked.getFloatDataArrays()}
    peaks = []
    for left, right in zip(limits["leftWidth"], limits["rightWidth"], strict=True):
        peak = integrator.integratePeak(trace, left, right)
        background = integrator.estimateBackground(trace, left, right, peak.apex_pos)
        if peak.height > background.height:
            peaks.append((peak.apex_pos, peak.area - background.area))
    return peaks


def synthetic_run() -> Run:
    """35 minutes at 20 Hz: 100 tailing peaks on a drifting, wandering baseline."""
    rng = np.random.default_rng(8260)
    times_s = np.arange(42_000) / 20
    values = 50 + 40 * (times_s / 2100) ** 2 + 5 * np.sin(2 * np.pi * times_s / 900)
    peaks = []
    for centre in np.linspace(60, 2040, 100) + rng.uniform(-6, 6, 100):
        sigma = 0.8 + 0.8 * centre / 2100
        shape = exponnorm.pdf(times_s, rng.uniform(0.3, 1.2), centre, sigma)
        area = 10 ** rng.uniform(1, 3) / shape.max()
        values += area * shape
        peaks.append((times_s[shape.argmax()], area))
    return Run("synthetic", times_s, values + rng.normal(0, 0.2, len(values)), peaks)


def cpu_ms(work: Callable, *arguments, repeats: int = 7) -> float:
    taken = []
    for _ in range(repeats):
        started = time.process_time()
        work(*arguments)
        taken.append(1000 * (time.process_time() - started))
    return statistics.median(taken)


def area_errors(tool: Tool, run: Run) -> list[float]:
    """Each reference peak's relative error, or infinity with no apex within 1.5 s or three points."""
    found = np.array([*tool(run.times_s, run.values), (np.inf, 0)])
    window_s = max(1.5, 3 * np.median(np.diff(run.times_s)))
    errors = []
    for apex_s, area in run.peaks:
        our_apex_s, our_area = found[np.abs(found[:, 0] - apex_s).argmin()]
        errors.append(abs(our_area / area - 1) if abs(our_apex_s - apex_s) <= window_s else np.inf)
    return errors


def compare(title: str, runs: Iterable[Run], tools: dict[str, Tool]) -> None:
    runs = list(runs)
    print(f"\n{title}: {sum(len(run.peaks) for run in runs)} peaks in {len(runs)} run(s)")
    # The tools take turns on each run, so that a busy spell of the machine slows them alike.
    timings = [[cpu_ms(tool, run.times_s, run.values) for tool in tools.values()] for run in runs]
    for (name, tool), taken_ms in zip(tools.items(), np.sum(timings, axis=0), strict=True):
        errors = np.concatenate([area_errors(tool, run) for run in runs])
        print(
            f"  {name:9} found {np.isfinite(errors).mean():6.1%}  within 2 % {(errors <= 0.02).mean():6.1%}"
            f"  within 5 % {(errors <= 0.05).mean():6.1%}  median error {np.median(errors):6.2%}"
            f"  {taken_ms:6.1f} ms"
        )


def memory_mb(times_s: np.ndarray, values: np.ndarray) -> float:
    tracemalloc.start()
    integrate(times_s, values)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


def scaling(run: Run) -> None:
    base = run.times_s, run.values
    base_mb = memory_mb(*base)
    print(f"\nTen times the points, from {len(run.values)} in {base_mb:.1f} MB")
    count = 10 * len(run.values)
    fast_s = np.arange(count) / 200
    fresh_noise = np.random.default_rng(1).normal(0, 0.2, count)
    larger = {
        "as long": (np.arange(count) / 20, np.concatenate([run.values, run.values[::-1]] * 5)),
        "as fast": (fast_s, np.interp(fast_s, run.times_s, run.values) + fresh_noise),
    }
    for name, trace in larger.items():
        ratios = [cpu_ms(integrate, *trace, repeats=1) / cpu_ms(integrate, *base) for _ in range(9)]
        time_ratio, memory_ratio = statistics.median(ratios), memory_mb(*trace) / base_mb
        print(f"  ten times {name}: time x {time_ratio:.1f}, memory x {memory_ratio:.1f}")


def gc_ms(path: Path) -> None:
    def read_and_integrate():
        current = read_signal(path).total_ion_current()
        integrate(current.times_s, current.values)

    run = read_signal(path)
    currents = [run.ion_current(mass) for mass in range(50, 120)]
    each_ms = statistics.mean(cpu_ms(integrate, ion.times_s, ion.values) for ion in currents)
    print(f"\nGC/MS, {len(run.times_s)} scans: read and integrated in {cpu_ms(read_and_integrate):.0f} ms")
    print(f"  {each_ms:.1f} ms for each of 70 ion currents")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "corpus", nargs="?", type=Path, default=Path(__file__).resolve().parents[2] / "shared/corpus"
    )
    corpus = parser.parse_args().corpus
    tools: dict[str, Tool] = {"sparge": sparge}
    if find_spec("pyopenms"):
        tools["pyOpenMS"] = pyopenms_tuned
    else:
        print("pyOpenMS is left out: install the 'benchmark' extra to compare with it.")
    run = synthetic_run()
    compare("Synthetic, against true areas", [run], tools)
    scaling(run)
    if not corpus.is_dir():
        print(f"\nReal runs are left out: there is no {corpus}.")
        return
    compare("vendor-peaks.csv", vendor_tables.listed_runs(corpus), tools)
    compare("TCD channels", vendor_tables.tcd_runs(corpus), tools)
    compare("Other vendors", vendor_tables.other_vendors_runs(corpus), tools)
    compare("Runs that are mostly hump", vendor_tables.crowded_runs(corpus), tools)
    gc_ms(corpus / "cheminfo-netcdf-gcms/agilent-gcms.cdf")


if __name__ == "__main__":
    main()
