"""The one shape that every study's result has."""

from dataclasses import dataclass

Cell = str | int | float | None


@dataclass(frozen=True)
class Study:
    """A table to print. `passed` is None where the method sets no limit, or there is too little to judge."""

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]
    passed: bool | None = None
    notes: tuple[str, ...] = ()
    clause: str = ""
