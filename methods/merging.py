"""Laying a laboratory's file over the one that it extends."""

from copy import deepcopy
from typing import Any

from ..model.errors import InputError
from ..model.settings import nearest

Table = dict[str, Any]
ANALYTE_TABLES = ("compounds", "ranges", "sums")


def merge(base: Table, changes: Table) -> Table:
    """Tables merge key by key; any other value, lists included, replaces the old one."""
    merged = deepcopy(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merge(merged[key], value) if both_tables else deepcopy(value)
    return merged


def overlay(base: Table, layer: Table, source: str) -> Table:
    """Remove the inherited keys that `drop` names, then merge."""
    layer = dict(layer)
    dropped = layer.pop("drop", [])
    if not isinstance(dropped, list) or not all(isinstance(key, str) for key in dropped):
        raise InputError(f'{source}: drop: should be a list of keys, such as ["compounds.Toluene"]')
    kept = deepcopy(base)
    for key in dropped:
        _drop(kept, key, source)
    _check_new_compounds(kept, layer, source)
    _forget(kept, _analytes(base) - _analytes(kept) - _analytes(layer))
    return merge(kept, layer)


def _drop(table: Table, key: str, source: str) -> None:
    here, rest = table, key
    while rest not in here:
        head, _, rest = rest.partition(".")
        if not isinstance(here.get(head), dict):
            raise InputError(f"{source}: drop: there is no {key!r} to drop; {nearest(head, here)}")
        here = here[head]
    del here[rest]


def _analytes(table: Table) -> set[str]:
    return {name for key in ANALYTE_TABLES if isinstance(table.get(key), dict) for name in table[key]}


def _check_new_compounds(base: Table, layer: Table, source: str) -> None:
    """A misspelt name would otherwise be taken for a new compound with most of its keys missing."""
    inherited, own = base.get("compounds"), layer.get("compounds")
    if not inherited or not isinstance(inherited, dict) or not isinstance(own, dict):
        return
    problems = [
        f"{source}: compounds.{name}: unknown compound (a new one needs a role); {nearest(name, inherited)}"
        for name, entry in own.items()
        if name not in inherited and isinstance(entry, dict) and "role" not in entry
    ]
    if problems:
        raise InputError(*problems)


def _forget(table: Table, gone: set[str]) -> None:
    """Take dropped analytes out of the inherited limits. A range's markers and components must be mended."""
    if not gone:
        return
    if "resolution" in table:
        pairs = table["resolution"]
        table["resolution"] = [p for p in pairs if not gone & {p.get("compound"), p.get("neighbour")}]
    if table.get("internal_standard") in gone:
        del table["internal_standard"]
    for key in ("limits", "studies", "standards"):
        _prune(table.get(key), gone)


def _prune(value: Any, gone: set[str]) -> None:
    if isinstance(value, list):
        value[:] = [item for item in value if not (isinstance(item, str) and item in gone)]
    elif isinstance(value, dict):
        for name in gone & value.keys():
            del value[name]
        for each in value.values():
            _prune(each, gone)
