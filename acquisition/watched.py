"""A mass spectrometer's runs, taken from the folder that its vendor's software writes.

No name travels with a remote start, so a file is matched by order and by time, and any doubt is an error.
The folder is often a network share, whose every access can block, so none is made on the event loop.
"""

import asyncio
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

from ..formats.signals import pack, parse_signals
from ..model.clock import Clock, local_text
from ..model.errors import BenchError, InputError
from ..model.signals import MsRun

SUFFIXES = (".cdf", ".nc", ".d", ".ms")
POLL_S = 0.25
COMPLETE_FRACTION = 0.97  # of the run; the last scan falls a little short of the oven programme


class FileError(BenchError):
    """Files and injections can no longer be paired with certainty."""


@dataclass
class WatchedFolder:
    folder: Path
    late_s: float
    clock_tolerance_s: float
    _accounted: set[str] = field(default_factory=set)

    def begin(self) -> None:
        """What is there now belongs to earlier work."""
        self._accounted = set()
        self._accounted = {path.name for path in self._new()}

    def check(self) -> None:
        """Call only while no run is awaiting its file."""
        if new := self._new():
            raise FileError(f"{self.folder}: {new[0].name} appeared, but no injection accounts for it")

    async def collect(self, injected_at: datetime, run_s: float, clock: Clock) -> tuple[bytes, str]:
        """The complete file of the run that started at `injected_at`, and the name of its scan signal."""
        ends_at = injected_at + timedelta(seconds=run_s)
        await asyncio.sleep(max(0.0, (ends_at - clock.now()).total_seconds()))
        deadline = max(ends_at, clock.now()) + timedelta(seconds=self.late_s)
        last_seen, last_size = "no new file (ANDI, or a .D folder that holds an .ms file)", None
        while clock.now() <= deadline:
            try:
                new = await asyncio.to_thread(self._new)
            except FileError as error:  # a share may come back in time
                new, last_seen = [], f"that {str(error).removeprefix(f'{self.folder}: ')}"
            if len(new) > 1:
                raise FileError(f"{self.folder}: one injection, but files {', '.join(p.name for p in new)}")
            size = await asyncio.to_thread(_size, new[0]) if new else None
            if size is not None and size == last_size:  # it has stopped growing
                try:
                    data, run = await asyncio.to_thread(_read, new[0], run_s)
                except (InputError, OSError) as error:
                    last_seen = str(error)
                    await asyncio.sleep(2 * POLL_S)
                else:
                    self._check_time(new[0], run, injected_at)
                    self._accounted.add(new[0].name)
                    return data, run.name
            last_size = size
            await asyncio.sleep(POLL_S)
        raise FileError(
            f"{self.folder}: waited {self.late_s:g} s after the run for its whole file; last saw {last_seen}"
        )

    def recover(self, injected_at: datetime, run_s: float) -> tuple[bytes, str] | None:
        """The file of a run that ended while no controller was watching, if exactly one fits its time."""
        newest = sorted(self._entries(), key=_modified_s)[-3:]
        fitting = []
        for path in newest:
            try:
                data, run = _read(path, run_s)
            except (InputError, OSError):
                continue
            if (off_s := _offset_s(run, injected_at)) is not None and abs(off_s) <= self._tolerance_s(run_s):
                fitting.append((data, run.name))
        return fitting[0] if len(fitting) == 1 else None

    def _tolerance_s(self, run_s: float) -> float:
        return min(self.clock_tolerance_s, run_s / 2)  # never wide enough to take in a neighbour

    def _check_time(self, path: Path, run: MsRun, injected_at: datetime) -> None:
        off_s = _offset_s(run, injected_at)
        if off_s is not None and abs(off_s) > self.clock_tolerance_s:
            raise FileError(
                f"{path} was injected {off_s:+.0f} s from our start at {local_text(injected_at)}: "
                "it is another run's file, or the two computers' clocks differ"
            )

    def _entries(self) -> list[Path]:
        try:
            return sorted(path for path in self.folder.iterdir() if path.suffix.lower() in SUFFIXES)
        except OSError as error:
            raise FileError(f"{self.folder}: the watched folder cannot be read: {error.strerror}") from None

    def _new(self) -> list[Path]:
        return [path for path in self._entries() if path.name not in self._accounted and _has_begun(path)]


def _offset_s(run: MsRun, injected_at: datetime) -> float | None:
    """A stamp without a zone is the laboratory's local time."""
    return (run.injected_at.astimezone() - injected_at).total_seconds() if run.injected_at else None


def _has_begun(path: Path) -> bool:
    """A data system may make a run's folder while it still waits for the start."""
    try:
        return not path.is_dir() or any(f.suffix.lower() == ".ms" and _size(f) for f in path.iterdir())
    except OSError:
        return True


def _modified_s(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0


def _size(path: Path) -> int | None:
    try:
        return sum(each.stat().st_size for each in (path.rglob("*") if path.is_dir() else [path]))
    except OSError:
        return None  # the vendor's software is moving it


def _read(path: Path, run_s: float) -> tuple[bytes, MsRun]:
    data = pack(path)
    runs = [signal for signal in parse_signals(data, path.name) if isinstance(signal, MsRun)]
    if not runs:
        raise InputError(f"{path.name} holds no mass spectra")
    run = max(runs, key=lambda each: len(each.mz))  # the full scan, where selected ions lie beside it
    if run.times_s[-1] < COMPLETE_FRACTION * run_s:
        raise InputError(f"{path.name} ends at {run.times_s[-1] / 60:.2f} of {run_s / 60:.2f} min")
    return data, run
