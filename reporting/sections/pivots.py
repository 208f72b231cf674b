"""Many runs' checks in one table, with each limit and clause stated once."""

from collections.abc import Callable, Sequence

from ...methods.schema import Method
from ...model.results import Check
from ..document import Block, Cell, table, titled
from ..view import Analysis
from ..wording import limits
from .common import check_cell, column_title, on_detector

ACROSS = 7
FEW = 4
Checked = tuple[Analysis, list[Check]]
Key = tuple[str, str]


def _alike(
    runs: Sequence[Checked], rule: Callable[[Check], object]
) -> list[tuple[dict[Key, Check], list[Checked]]]:
    """Sets of runs whose checks agree in `rule`, each with an example of every check."""
    sets: list[tuple[dict[Key, Check], list[Checked]]] = []
    for analysis, checks in (each for each in runs if each[1]):
        own = _by_key(checks)
        for known, members in sets:
            if all(rule(known[key]) == rule(check) for key, check in own.items() if key in known):
                known.update(own)
                members.append((analysis, checks))
                break
        else:
            sets.append((own, [(analysis, checks)]))
    return sets


def _by_key(checks: list[Check]) -> dict[Key, Check]:
    return {(check.analyte, check.detector): check for check in checks}


def _rule(check: Check) -> tuple[str, str]:
    return limits(check), check.clause


def by_analyte(
    method: Method,
    title: str,
    runs: Sequence[Checked],
    cell: Callable[[Analysis, Check | None], Cell] = lambda _, check: check_cell(check),
) -> list[Block]:
    """A row for each analyte and a column for each run."""
    blocks: list[Block] = []
    for known, members in _alike(runs, _rule):
        for start in range(0, len(members), ACROSS):
            some = [(analysis, _by_key(checks)) for analysis, checks in members[start : start + ACROSS]]
            rows = [
                [
                    on_detector(method, *key),
                    *(cell(each, checks.get(key)) for each, checks in some),
                    *_rule(check),
                ]
                for key, check in known.items()
            ]
            titles = ["Analyte", *(column_title(each) for each, _ in some), ">Limits", ">Clause"]
            blocks.append(titled(title, table(titles, rows)))
    return blocks


def by_run(method: Method, title: str, runs: Sequence[Checked]) -> list[Block]:
    """A row for each run and a column for each analyte, for the few that are added to every vial."""
    if len({(check.analyte, check.detector) for _, checks in runs for check in checks}) > FEW:
        return by_analyte(method, title, runs)
    blocks: list[Block] = []
    for known, members in _alike(runs, limits):
        rows = []
        for each, checks in members:
            cells = [check_cell(_by_key(checks).get(key)) for key in known]
            rows.append([each.sample.name, str(each.seq), *cells, checks[0].clause])
        titles = [f">{on_detector(method, *key)}\n{limits(check)}" for key, check in known.items()]
        blocks.append(titled(title, table(["Name", ">Run", *titles, ">Clause"], rows)))
    return blocks
