"""Waits with deadlines, and steps run side by side."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Mapping
from typing import Any, TypeVar

from ..model.bench import Cycle
from ..model.errors import BenchError

T = TypeVar("T")

SAFE_STEP_S = 15.0  # the longest that one step towards safety may take


def now_s() -> float:
    return asyncio.get_running_loop().time()


def tick_s(cycle: Cycle) -> float:
    """How often to look while waiting: a five-hundredth of a run, so that looking costs no throughput."""
    return min(max(cycle.run_min * 60 / 500, 0.02), 3.0)


def allowance_s(expected_min: float) -> float:
    """The deadline for a step that should take this long."""
    return expected_min * 60 * 4 + 10


async def until(
    read: Callable[[], Awaitable[T]],
    good: Callable[[T], bool],
    *,
    awaited: str,
    timeout_s: float,
    every_s: float,
    show: Callable[[T], str] = str,
) -> T:
    """Read until the value is good, quickly at first and then every `every_s`."""
    deadline = now_s() + timeout_s
    pause_s = every_s / 16
    while True:
        last_chance = now_s() >= deadline  # judged before reading, so that a slow link fails nothing
        value = await read()
        if good(value):
            return value
        if last_chance:
            raise BenchError(f"waited {timeout_s:.4g} s for {awaited}; last saw {show(value)}")
        await asyncio.sleep(min(pause_s, deadline - now_s()))
        pause_s = min(pause_s * 2, every_s)


async def watch(look: Callable[[], Awaitable[None]], duration_s: float, every_s: float) -> None:
    """Let a timed step run, looking at it now and then. A slow link does not lengthen it."""
    end = now_s() + duration_s
    try:
        async with asyncio.timeout_at(end):
            while end - now_s() > 2 * every_s:
                await asyncio.sleep(every_s)
                await look()
    except TimeoutError:
        return
    await asyncio.sleep(end - now_s())


async def together(*steps: Coroutine[Any, Any, Any]) -> None:
    """Run steps side by side. The first to fail stops the others, and its error is raised as it is."""
    try:
        async with asyncio.TaskGroup() as group:
            for step in steps:
                group.create_task(step)
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None


async def uninterrupted(clean_up: Awaitable[T]) -> T:
    """See a bounded clean-up through. A cancellation meanwhile is dropped: the caller is already leaving."""
    task = asyncio.ensure_future(clean_up)
    while not task.done():
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.wait([task])
    return task.result()


async def check_all(checks: Iterable[Awaitable[Any]]) -> None:
    """Run every check to its end, and raise one error with a line for each problem."""
    problems: list[str] = []
    for outcome in await asyncio.gather(*checks, return_exceptions=True):
        if isinstance(outcome, BenchError):
            problems += str(outcome).splitlines()
        elif isinstance(outcome, BaseException):
            raise outcome
    if problems:
        raise BenchError("\n".join(dict.fromkeys(problems)))


async def try_all(steps: Mapping[str, Awaitable[Any]]) -> list[str]:
    """Try steps towards safety side by side, each for a bounded time. Returns those that failed."""

    async def attempt(name: str, step: Awaitable[Any]) -> str:
        try:
            async with asyncio.timeout(SAFE_STEP_S):
                await step
        except TimeoutError:
            return f"could not {name} within {SAFE_STEP_S:g} s"
        except Exception as error:  # not even a bug may stop the other steps
            return f"could not {name}: {error}"
        return ""

    outcomes = await asyncio.gather(*(attempt(name, step) for name, step in steps.items()))
    return [outcome for outcome in outcomes if outcome]
