"""The files that `sparge init` writes and that the demo runs on."""

import socket
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from ..methods.schema import Method
from ..model.samples import Sample

PREFIXES = {"water": "MW", "air": "IA"}  # monitoring well, indoor air


def bench_text(
    method: Method, ports: Mapping[str, int], poll_s: float, *, commercial: bool, purge_permission: bool
) -> str:
    kind = "contact-closure" if commercial or method.inlet == "syringe" else method.inlet
    template = files("sparge.cli").joinpath("templates", f"{kind}.toml.j2").read_text(encoding="utf-8")
    return (
        Environment(undefined=StrictUndefined, keep_trailing_newline=True)
        .from_string(template)
        .render(
            detectors=method.detectors,
            ports=ports,
            poll_s=poll_s,
            inlet=method.inlet,
            purge_permission=purge_permission and method.inlet != "syringe",
        )
    )


@contextmanager
def free_ports() -> Iterator[Mapping[str, int]]:
    """A different free loopback port for each name that is asked for."""
    with ExitStack() as held:

        def another() -> int:
            listener = held.enter_context(socket.socket())
            listener.bind(("127.0.0.1", 0))
            return listener.getsockname()[1]

        yield defaultdict(another)


def example_samples(method: Method, count: int, now: datetime) -> list[Sample]:
    matrix = next(iter(method.matrices))
    morning = now.astimezone().replace(hour=9, minute=0, second=0, microsecond=0)
    return [
        Sample(
            f"{PREFIXES.get(matrix, 'S')}-{number:02d}",
            matrix=matrix,
            collected=morning - timedelta(days=2),
            received=morning - timedelta(days=1),
            ph=1.5 if matrix == "water" else None,
            receipt_temperature_c=4 if matrix != "air" else None,
        )
        for number in range(1, count + 1)
    ]
