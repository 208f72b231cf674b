"""Seeded nights at the level of decisions: ``python benchmarks/soak.py [--nights N] [--first SEED]``.

Each night is played twice with the same faults: by the sequencer, and by a fixed list run blind. The
checker in tests/soak judges both. The fault rates are far above a working laboratory's, so the waste
compares the two ways of working and predicts nobody's year.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.soak.judge import KINDS, soak
from tests.soak.world import WEATHERS


def timed(seed):
    began = time.process_time()
    try:
        weather, problems, counts = soak(seed)
    except Exception as error:
        error.add_note(f"in the night with seed {seed}")
        raise
    counts["cpu_s"] = time.process_time() - began
    return weather, problems, counts


def share(part, whole):
    return f"{part:,} ({100 * part / max(whole, 1):.1f} %)"


def print_waste(by_weather):
    line = "{:8}{:>8}{:>9}{:>18}{:>18}{:>18}{:>18}{:>18}".format
    print(
        line(
            "", "", "", "vials wasted", "vials wasted", "without a result", "without a result", "nights with"
        )
    )
    print(line("faults", "nights", "samples", "Sparge", "blind list", "Sparge", "blind list", "no hold"))
    for weather, counts in by_weather.items():
        ways = ("sparge", "blind")
        wasted = [share(counts[f"{way} vials wasted"], counts[f"{way} vials taken"]) for way in ways]
        lost = [share(counts[f"{way} samples without a result"], counts["samples"]) for way in ways]
        unaided = share(counts["nights with no hold"], counts["nights"])
        print(line(weather, f"{counts['nights']:,}", f"{counts['samples']:,}", *wasted, *lost, unaided))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.nights)

    by_weather = {weather: Counter() for weather in (*WEATHERS, "all")}
    found = defaultdict(set)
    with ProcessPoolExecutor() as pool:
        for seed, (weather, problems, counts) in zip(
            seeds, pool.map(timed, seeds, chunksize=25), strict=True
        ):
            by_weather[weather] += counts
            by_weather["all"] += counts
            for kind, detail in problems:
                if seed not in found[kind]:
                    print(f"seed {seed}: {kind}: {detail}", flush=True)
                found[kind].add(seed)

    total = by_weather["all"]
    print(
        f"{total['nights']:,} nights, {total['injections']:,} injections, {total['holds']:,} holds, ", end=""
    )
    print(f"{total['cpu_s']:.0f} s of CPU\n")
    for kind in KINDS:
        print(f"{kind:32}{len(found[kind]):6} nights")
    print()
    print_waste(by_weather)
    return 1 if any(found.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
