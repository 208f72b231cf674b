"""`sparge demo` for every method: time, samples reported, error against the truth, and dead time.

python -m benchmarks.nights [SEEDS]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean

from sparge.methods import BUILT_IN
from tests.nights.served import SPARGE
from tests.nights.tools import Left


def one_night(method: str, seed: int) -> tuple[float, int, list[float], float]:
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.monotonic()
        command = [*SPARGE, "demo", "--method", method, "--seed", str(seed), "--data", folder]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=False)
        elapsed_s, left = time.monotonic() - began_s, Left(Path(folder))
        slower_min = max(left.truth["gc_cycle_min"], left.truth["sampler_cycle_min"])
        dead_pct = 100 * (fmean(left.minutes_between_samples()) / slower_min - 1)
        return elapsed_s, len(left.reported), left.errors_pct(), dead_pct


def main(seeds: str = "3") -> None:
    print("| Method | Slowest, s | Reportable | Results at 5 RL or more | Worst error, % | Dead time, % |")
    print("|---|---|---|---|---|---|")
    for method in BUILT_IN:
        times_s, reported, errors, dead = zip(
            *(one_night(method, seed) for seed in range(int(seeds))), strict=True
        )
        sizes = [abs(error) for night in errors for error in night]
        counts = f"{sum(reported)} of {20 * len(reported)} | {len(sizes)}"
        print(
            f"| `{method}` | {max(times_s):.1f} | {counts} | {max(sizes):.1f} | {max(dead):.2f} |", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
