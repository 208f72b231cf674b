"""`kill -9` at random instants against `sparge simulate`, each followed by `sparge resume`.

python -m benchmarks.kills [KILLS]
"""

import random
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

from sparge.acquisition.journal import Journal
from sparge.sequencer.log import BatchLog
from tests.nights.served import DEADLINE_S, Lab, served
from tests.nights.tools import Left, sparge

SPEED_UP = 60  # runs of 8 s, so that more than 5 s of signal could go missing
SAMPLES = 6
KILLS_A_NIGHT = 10


def missing_s(lab: Lab, killed_at: datetime) -> float:
    """How much of the run that was on the column the journal lacks, up to the kill."""
    with Journal(lab.data) as journal:
        log = BatchLog(journal)
        run = next((r for r in log.batch.runs if r.seq in log.batch.injected and not r.assessment), None)
        if run is None:
            return 0.0
        trace = log.signals(run.seq).get("fid")
        due_s = min((killed_at - run.injected_at).total_seconds(), 60 * log.batch.method.cycle.run_min)
        return max(0.0, due_s - (trace.times_s[-1] if trace else 0.0))


def one_night(folder: Path, chance: random.Random) -> tuple[list[float], Counter[str]]:
    losses_s: list[float] = []
    with served(folder, SAMPLES, SPEED_UP) as lab:
        controller = lab.run()
        lab.wait_until(lambda batch: True)
        while len(losses_s) < KILLS_A_NIGHT:
            time.sleep(chance.uniform(0.2, 35))
            if controller.poll() == 0 or lab.batch().status == "finished":
                break
            if controller.poll() is None:
                controller.kill()
                killed_at = datetime.now(UTC)
                controller.wait(DEADLINE_S)
                losses_s.append(missing_s(lab, killed_at))
            controller = lab.start("resume")
        while controller.wait(4 * DEADLINE_S) == 3 and lab.batch().status == "held":  # it ran out of spares
            assert lab.batch().ended.reload.vials, lab.output
            controller = lab.start("resume")
        truth = lab.truth
    left = Left(lab.data)
    (left.folder / "truth.json").write_bytes((folder / "truth.json").read_bytes())
    samples = [run for run in left.runs if run["type"] == "SAMPLE"]
    return losses_s, Counter(
        {
            "samples": SAMPLES,
            "reportable": len(left.reported),
            "vials taken twice": len(samples) - len({(run["name"], run["position"]) for run in samples}),
            "aliquots not on record": (
                Counter(truth["consumed"]) - Counter(r["name"] for r in samples)
            ).total(),
            "results checked": len(left.errors_pct()),
            "results over 20 % out, as a wrong name would make them": sum(
                abs(e) > 20 for e in left.errors_pct()
            ),
            "journals that fail verify": sparge("verify", "--data", lab.data).status != 0,
            "benches left unsafe": not truth["safe"],
        }
    )


def main(kills: str = "50") -> None:
    chance, losses_s, totals = random.Random(6), [], Counter[str]()
    while len(losses_s) < int(kills):
        with tempfile.TemporaryDirectory() as folder:
            more, counts = one_night(Path(folder), chance)
        losses_s += more
        totals.update(counts)
    print(f"{len(losses_s)} kills; at most {max(losses_s):.2f} s of signal missing")
    for what, number in totals.items():
        print(f"{what}: {number:d}")


if __name__ == "__main__":
    main(*sys.argv[1:])
