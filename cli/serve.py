"""`sparge serve`: the console, alerts and MQTT of one bench, or the page of all benches."""

import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from .options import CONSOLE_PORT, Port

Folder = Annotated[Path | None, Option("--data", metavar="DIR", help="The bench's data folder.")]
Fleet = Annotated[bool, Option("--fleet", help="Show every bench that publishes to the MQTT broker.")]
SettingsFile = Annotated[
    Path | None,
    Option("--settings", metavar="FILE", help="For --fleet. Default: monitor.toml, in DIR or else here."),
]
Host = Annotated[
    str | None, Option("--host", help="The address to listen on. Default: 127.0.0.1, this PC alone.")
]


def serve(
    data: Folder = None,
    fleet: Fleet = False,
    settings: SettingsFile = None,
    host: Host = None,
    port: Port = CONSOLE_PORT,
) -> None:
    """Serve the console, and send alerts, until interrupted."""
    from ..model.errors import InputError
    from ..monitor.settings import FILE_NAME
    from ..monitor.watching import watch, watch_fleet

    if fleet:
        watching = watch_fleet(settings or (data or Path()) / FILE_NAME, port=port, host=host)
    elif data is None:
        raise InputError("give --data DIR for one bench, or --fleet for all of them")
    elif settings is not None:
        raise InputError(f"--settings is for --fleet; a bench's settings are {data / FILE_NAME}")
    else:
        watching = watch(data, console_port=port, host=host)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a service manager's stop is no death
    with watching as watched, suppress(KeyboardInterrupt):
        print(f"Console: {watched.url}", flush=True)
        while True:
            time.sleep(1)
