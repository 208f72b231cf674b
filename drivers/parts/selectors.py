"""Selectors in a chain, each fed from the last port of the one before."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ...model.errors import BenchError
from ..devices.vici import Selector
from ..waiting import check_all


def chain_problems(names: Sequence[str], settings: Sequence[Any]) -> list[str]:
    problems = []
    if settings[0].first != 1:
        problems.append(f"selectors: {names[0]} leads the chain, so its `first` must be 1")
    for name, (before, after) in zip(names[1:], pairwise(settings), strict=True):
        if after.first != before.last:
            problems.append(
                f"selectors: {name} hangs on port {before.last}, so its `first` must be {before.last}, "
                f"not {after.first}"
            )
    return problems


class SelectorChain:
    def __init__(self, selectors: Sequence[Selector]) -> None:
        self.selectors = selectors
        self.home: int = selectors[-1].settings.last

    def require(self, position: int) -> None:
        if not 1 <= position < self.home:
            raise BenchError(f"position {position} is not on this sampler, which has 1 to {self.home - 1}")

    async def select(self, position: int) -> None:
        on_the_way = [each for each in self.selectors if each.settings.first <= position]
        await check_all(each.move(min(position, each.settings.last)) for each in on_the_way)

    async def check(self) -> None:
        await check_all(each.check() for each in self.selectors)
