"""Setting up a bench: init, simulate, check."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from . import options
from .printing import as_json, say, table, wrapped

_ERRNO = re.compile(r"(Could not open port \S+ )?\[Errno -?\d+\] ")  # the link is named already


class SamplerKind(StrEnum):
    built = "built"
    commercial = "commercial"
    commercial_no_permission = "commercial-no-permission"


SamplerOption = Annotated[
    SamplerKind,
    Option(
        "--sampler", help="Built from valves, or a commercial one with or without purge permission wired."
    ),
]
Faults = Annotated[
    list[str] | None, Option("--fault", metavar="KIND@TYPE:N", help="Such as drift@SAMPLE:3. Repeatable.")
]
Seed = Annotated[int, Option("--seed", min=0, help="The same seed gives the same results.")]


def init(
    folder: Annotated[Path, Argument(metavar="DIR")],
    method: options.MethodName = "massdep-vph",
    sampler: SamplerOption = SamplerKind.built,
    quick: Annotated[
        bool, Option("--quick", help="A cycle of seconds, to try a batch in real time.")
    ] = False,
) -> None:
    """Write a bench, a method and a worklist to start from."""
    from datetime import UTC, datetime

    from ..formats.tables import write_csv
    from ..methods import BUILT_IN, load_method
    from ..methods.describe import starter_text
    from ..model.errors import InputError
    from .starters import bench_text, example_samples, free_ports

    loaded = load_method(method)
    paths = [folder / name for name in ("bench.toml", "method.toml", "worklist.csv")]
    if existing := [path for path in paths if path.exists()]:
        raise InputError(*(f"{path}: exists already, and is left as it is" for path in existing))
    if folder.is_file():
        raise InputError(f"{folder}: is a file, not a folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None
    with free_ports() as ports:
        wiring = bench_text(
            loaded,
            ports,
            0.5 if quick else 2,
            commercial=sampler is not SamplerKind.built,
            purge_permission=sampler is SamplerKind.commercial,
        )
    paths[0].write_text(wiring, encoding="utf-8")
    # `extends` is read from the new file's folder, not from here.
    text = starter_text(method if method.casefold() in BUILT_IN else Path(method).resolve().as_posix())
    if quick:
        text = re.sub(
            r"(?m)^# To rehearse.*\n# (speed_up.*)",
            r"\1  # for rehearsal only; delete it for real work",
            text,
        )
    if quick and loaded.inlet == "canister":  # a draw lasts its volume over its flow, whatever the speed-up
        text = re.sub(r"(?m)^purge_flow_ml_min = .*", "purge_flow_ml_min = 1500  # for rehearsal only", text)
    paths[1].write_text(text, encoding="utf-8")
    samples = example_samples(loaded, 3, datetime.now(UTC))
    rows = [(s.name, s.type, "", s.matrix, s.collected, s.received, 1) for s in samples]
    write_csv(paths[2], ("name", "type", "parent", "matrix", "collected", "received", "dilution"), rows)
    for path in paths:
        say(f"Wrote {path}")
    say(f"Next: `sparge simulate {paths[0]}`, and in another terminal `sparge check {paths[0]}`.")


def simulate(
    bench: options.BenchPath, json: options.AsJson = False, seed: Seed = 0, fault: Faults = None
) -> None:
    """Serve a bench's simulators on real ports until stopped."""
    import asyncio

    from ..drivers.bench_file import load_bench
    from ..model.clock import Clock
    from ..model.settings import read_toml
    from ..simulators import SimulatedBench
    from ..simulators.faults import parse_fault
    from ..simulators.serving import serve
    from .attending import until_signalled

    folder, faults = load_bench(bench).folder, [parse_fault(text) for text in fault or ()]

    async def serve_forever() -> None:
        simulated = SimulatedBench(read_toml(bench), folder, seed=seed, faults=faults, now=Clock().now)
        async with serve(simulated) as devices:
            if json:
                as_json({"devices": devices})
            else:
                table(("Device", "Driver", "Host", "Port"), (list(each.values()) for each in devices))
                say("Listening. Ctrl-C stops.")
            await asyncio.Event().wait()

    asyncio.run(until_signalled(serve_forever()))


def check(bench: options.BenchPath, log_wire: options.LogWire = None) -> None:
    """Connect to every device and identify it."""
    import asyncio

    from ..drivers.bench_file import load_bench
    from ..drivers.survey import survey
    from .attending import logging_wire

    bench_file = load_bench(bench)
    with logging_wire(log_wire):
        findings = asyncio.run(survey(bench_file))
    rows = [(f.name, f.driver, f.link, "PROBLEM" if f.problem else "ok", f.identity) for f in findings]
    table(("Device", "Driver", "Link", "", "Identity"), rows)
    say("\nNo driver has been tested on physical hardware. Each leans on facts that are unconfirmed:")
    for driver, facts in {finding.driver: finding.unconfirmed for finding in findings}.items():
        say("\n".join([f"  {driver}", *(wrapped(f"    - {fact}", 6) for fact in facts)]))
    problems = [
        f"{each.name} ({each.link}): {_ERRNO.sub('', each.problem)}" for each in findings if each.problem
    ]
    if bench_file.simulation and len(problems) == len(findings):
        say(f"\nThis bench is simulated. Is `sparge simulate {bench}` running?")
    for name, detector in bench_file.detectors.items():
        if detector.kind == "vendor-files" and not (bench_file.folder / detector.folder).is_dir():
            problems.append(
                f"{name}: the watched folder {bench_file.folder / detector.folder} does not exist"
            )
    say("\n" + ("\n".join(f"Problem: {problem}" for problem in problems) or "Every device answered."))
    raise Exit(options.NOT_IN_ORDER if problems else 0)
