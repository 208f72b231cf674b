"""A controller in real time against `sparge simulate`: its CPU, its memory, and how soon verdicts come.

    python -m benchmarks.real_time [METHOD [SPEED_UP [RUNS]]]

With the defaults, one VPH run at its true length, it takes about 55 minutes. Linux only.
"""

import os
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sparge.acquisition.journal import Journal
from tests.nights.served import served


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1000


def main(method: str = "massdep-vph", speed_up: str = "1", runs: str = "1") -> None:
    with tempfile.TemporaryDirectory() as folder, served(Path(folder), 3, float(speed_up), method) as lab:
        controller, began_s = lab.run(), time.monotonic()
        while not (batch := lab.batch()) or len(batch.versions) < int(runs):
            assert controller.poll() is None, lab.output
            time.sleep(2)
        elapsed_s, used_s, memory_mb = (
            time.monotonic() - began_s,
            cpu_s(controller.pid),
            peak_mb(controller.pid),
        )
        controller.terminate()
        controller.wait(60)
        with Journal(lab.data) as journal:
            starts = [entry.at for entry in journal.entries() if entry.kind == "starting"]
        files = sorted(Path(folder).glob("ms-files/*.cdf"))
        written = [datetime.fromtimestamp(file.stat().st_mtime, UTC) for file in files]
    # The meters are triggered between the journal's `starting` and `injected`, so this errs on the long side.
    ended = written or [at + timedelta(minutes=batch.method.cycle.run_min) for at in starts]
    delays_s = [(versions[0].at - ended[seq - 1]).total_seconds() for seq, versions in batch.versions.items()]
    print(f"{method} at {speed_up}x for {elapsed_s / 60:.0f} min")
    print(
        f"CPU {100 * used_s / elapsed_s:.2f} % of a core, start-up included; peak memory {memory_mb:.0f} MB"
    )
    print("Verdict after the last point or the complete file, s:", *(f"{each:.2f}" for each in delays_s))


if __name__ == "__main__":
    main(*sys.argv[1:])
