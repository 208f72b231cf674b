"""The one shape that every study's result has."""

from collections.abc import Iterable
from dataclasses import dataclass

Cell = str | int | float | None


@dataclass(frozen=True)
class Study:
    """A table to print, unrounded. `passed` is None where there is no limit, or too little to judge by."""

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]
    passed: bool | None = None
    notes: tuple[str, ...] = ()
    clause: str = ""


def verdict(passed: bool | None) -> str:
    return "not-evaluable" if passed is None else "pass" if passed else "fail"


def all_of(outcomes: Iterable[bool | None]) -> bool | None:
    """False if any is. Otherwise None, unless there are outcomes and every one is known."""
    known = set(outcomes)
    if False in known:
        return False
    return True if known == {True} else None
