"""Watching a data folder, or a fleet of benches. Each part works from a thread of its own."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..acquisition.journal import Journal
from ..model.errors import InputError, JournalError
from .settings import FILE_NAME, alert_urls, load_settings
from .workers import Job, working


@dataclass(frozen=True)
class Watch:
    url: str | None = None  # the console's, with the token in its fragment


@contextmanager
def watch(
    folder: Path, *, console_port: int | None = None, alerts: bool = True, host: str | None = None
) -> Iterator[Watch]:
    """Raises InputError on entering and nothing afterwards. `host` overrides that of the settings."""
    settings = load_settings(folder / FILE_NAME)
    with Journal(folder) as journal:
        first_id = journal.head()[0]
    jobs: dict[str, Job] = {}
    last_words: list[str] = []
    url = None
    with ExitStack() as stack:
        if alerts and alert_urls():
            from .alerts import alert_jobs

            jobs |= alert_jobs(folder, settings.name, first_id, last_words)
        if alerts and settings.mqtt:
            from .publishing import Publisher

            jobs["MQTT"] = Publisher(folder, settings.name, settings.mqtt, first_id).work
        if console_port is not None:
            from .console import Console
            from .web import listening

            server = stack.enter_context(listening(settings.console, host, console_port))
            console = stack.enter_context(Console(folder, settings.name))
            jobs["console"], url = partial(server.work, console.site()), server.url
        with working(jobs):
            try:
                yield Watch(url)
            except JournalError as error:
                last_words.append(str(error))
                raise


@contextmanager
def watch_fleet(settings_path: Path, *, port: int, host: str | None = None) -> Iterator[Watch]:
    from .broker import Broker
    from .fleet import Fleet
    from .notifying import destinations
    from .web import listening

    settings = load_settings(settings_path) if settings_path.exists() else None
    if settings is None or settings.mqtt is None:
        raise InputError(
            f"{settings_path}: the fleet page needs this file, with an [mqtt] table naming the broker"
        )
    broker = Broker(settings.mqtt, settings_path.parent)
    fleet = Fleet(broker, settings.fleet.silent_after_s, destinations())
    with (
        listening(settings.console, host, port) as server,
        working({**fleet.jobs(), "console": partial(server.work, fleet.site())}),
    ):
        yield Watch(server.url)
