"""Watching a data folder: alerts, MQTT and the console, each from a thread of its own."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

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
    jobs: dict[str, Job] = {}
    url = None
    with ExitStack() as stack:
        if alerts and alert_urls():
            from .alerts import alert_jobs

            jobs |= alert_jobs(folder, settings)
        if alerts and settings.mqtt:
            from .publishing import Publisher

            jobs["MQTT"] = Publisher(folder, settings).work
        if console_port is not None:
            from .console import console_site
            from .web import listening

            server = stack.enter_context(listening(settings.console, host, console_port))
            jobs["console"] = server.job(console_site(folder, settings))
            url = server.url
        with working(jobs):
            yield Watch(url)
