"""Memory over a simulated week, and start-up times with a year of runs in the journal. Linux only.

    python -m benchmarks.endurance

The year needs about 3 GB of scratch space.
"""

import shutil
import subprocess
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from sparge.acquisition.journal import Journal
from sparge.cli.simulated import Night
from sparge.cli.starters import example_samples
from sparge.methods import load_method
from sparge.reporting.folder import write_batch
from sparge.sequencer.log import BatchLog
from tests.nights.served import SPARGE, served


def resident_mb() -> int:
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) // 1000


def week(name: str, data: Path) -> None:
    """Seven nights in one process, the simulators included."""
    method, sizes_mb = load_method(name), []
    for seed in range(7):
        Night(method, example_samples(method, 20, datetime.now(UTC)), seed=seed).run(data)
        with Journal(data) as journal:
            write_batch(BatchLog(journal))
        sizes_mb.append(resident_mb())
    print(f"{name}: MB after each night:", *sizes_mb, flush=True)


def make_a_year(data: Path) -> None:
    """Copies of the week's rows. Their hashes do not chain, which only `verify` would read."""
    with Journal(data, durable=False) as journal:
        for table, columns in (
            ("events", "at, ? || batch, kind, data, hash"),
            ("blocks", "? || batch, seq, channel, data, hash"),
        ):
            last = journal.head(table)[0]
            for copy in range(1, 53):
                journal.query(
                    f"INSERT INTO {table} SELECT NULL, {columns} FROM {table} WHERE id <= ?", str(copy), last
                )
            journal.query(f"UPDATE heads SET id = (SELECT max(id) FROM {table}) WHERE chain = ?", table)
        print(f"{len(journal.batches())} batches, {(data / 'journal.sqlite').stat().st_size / 1e9:.1f} GB")


def fastest_s(*arguments: object) -> float:
    times_s = []
    for _ in range(5):
        began_s = time.monotonic()
        subprocess.run([*SPARGE, *map(str, arguments)], stdout=subprocess.DEVNULL, check=False)
        times_s.append(time.monotonic() - began_s)
    return min(times_s)


def main() -> None:
    print(f"sparge --help: {fastest_s('--help'):.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "year")
        week("massdep-vph", data)
        week("epa-clp-voa", Path(scratch, "ms"))
        make_a_year(data)
        print(f"sparge status: {fastest_s('status', '--data', data):.2f} s")
        with served(Path(scratch, "lab"), 20, 1, "massdep-vph") as lab:
            shutil.move(data, lab.data)
            controller = lab.run()
            lab.wait_until(lambda batch: not batch.opened.virtual and batch.runs)
            controller.kill()
            controller.wait()
            began, controller = datetime.now(UTC), lab.start("resume")
            batch = lab.wait_until(lambda batch: batch.uptime[0] > began)
            controller.terminate()
            controller.wait(60)
            print(f"sparge resume, until it is in control: {(batch.uptime[0] - began).total_seconds():.2f} s")


if __name__ == "__main__":
    main()
