"""From a name or a file to a resolved, checked method."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.settings import nearest, read_toml, validate
from ..model.text import decode
from .crosschecks import problems
from .merging import Table, merge, overlay
from .modifications import modifications
from .schema import Method

VERSION = 1
FOLDER = Path(__file__).parent / "builtin"
BUILT_IN = (
    "massdep-vph",
    "massdep-aph",
    "epa-clp-voa",
    "bc-vh",
    "epa-8015c-gro",
    "epa-8015c-dro",
    "epa-8015c-solvents",
)
COMPUTED = ("based_on", "source_text", "modifications")


def load_method(name_or_path: str | Path) -> Method:
    """A built-in method by name, or a laboratory's file. Raises InputError with every mistake found."""
    if isinstance(name_or_path, str) and name_or_path.casefold() in BUILT_IN:
        return _built_in(name_or_path.casefold())
    return _load(_locate(str(name_or_path), Path(), "method"))


@cache
def _built_in(name: str) -> Method:
    return _load(FOLDER / f"{name}.toml")


def _load(path: Path) -> Method:
    chain = _chain(path)
    table: Table = {}
    published: Table = {}
    for file, layer in reversed(chain):
        options = _chosen_options(file, layer, table)
        for option in options:
            table = merge(table, option)
            published = merge(published, option) if published else published
        table = overlay(table, layer, str(file))
        if _is_built_in(file):
            published = table
    method = _build(table, str(path))
    if mistakes := problems(method):
        raise InputError(*(f"{path}: {mistake}" for mistake in dict.fromkeys(mistakes)))
    if not published and method.name in BUILT_IN:  # an edited copy of a built-in file
        published = read_toml(FOLDER / f"{method.name}.toml")
    filled: dict[str, Any] = {"source_text": "\n".join(_text(file) for file, _ in chain)}
    if published:
        filled["based_on"] = published["name"]
    if published and published is not table:
        filled["modifications"] = modifications(method, _build(published, str(path)))
    elif method.speed_up != 1:
        filled["modifications"] = modifications(method, method)
    return _sped_up(method).model_copy(update=filled)


def _is_built_in(file: Path) -> bool:
    return file.resolve().parent == FOLDER.resolve()


def _locate(reference: str, folder: Path, where: str) -> Path:
    if reference.casefold() in BUILT_IN:
        return FOLDER / f"{reference.casefold()}.toml"
    path = folder / reference
    if not path.is_file():
        raise InputError(
            f"{where}: {reference!r} is neither a file nor a built-in method; {nearest(reference, BUILT_IN)}"
        )
    return path


def _chain(path: Path) -> list[tuple[Path, Table]]:
    """The file, then each one that it extends."""
    chain: list[tuple[Path, Table]] = []
    while True:
        if any(path.samefile(seen) for seen, _ in chain):
            names = " extends ".join(file.name for file in [*(seen for seen, _ in chain), path])
            raise InputError(f"{chain[-1][0]}: extends: a loop: {names}")
        layer = read_toml(path)
        _check_header(path, layer)
        chain.append((path, layer))
        if "extends" not in layer:
            return chain
        path = _locate(layer.pop("extends"), path.parent, f"{path}: extends")


def _check_header(path: Path, layer: Table) -> None:
    version = layer.get("version", VERSION)
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path}: version: this file is version {version}, and this Sparge reads version {VERSION}; "
            "upgrade Sparge"
        )
    if not isinstance(layer.get("extends", ""), str):
        raise InputError(f"{path}: extends: should be a built-in method's name or a file's path, in quotes")
    if not isinstance(offered := layer.get("option", {}), dict) or not all(
        isinstance(each, dict) for each in offered.values()
    ):
        raise InputError(f"{path}: option: unknown key; did you mean 'options'?")
    for key in COMPUTED:
        if key in layer:
            raise InputError(f"{path}: {key}: Sparge works this out; a file cannot set it")
    if "extends" not in layer and not layer.keys() >= {"compounds", "limits"}:
        choices = ", ".join(BUILT_IN)
        raise InputError(
            f"{path}: extends: is required unless the file is a whole method; choose from {choices}"
        )
    search = layer.get("library_search")
    if isinstance(search, dict) and isinstance(search.get("library"), str) and search["library"]:
        search["library"] = str((path.parent / search["library"]).resolve())


def _chosen_options(file: Path, layer: Table, inherited: Table) -> list[Table]:
    """The published variants that this file takes up."""
    offered = inherited.get("option", {})
    chosen = layer.pop("options", [])
    if not isinstance(chosen, list):
        raise InputError(f'{file}: options: should be a list, such as ["{next(iter(offered), "name")}"]')
    for name in chosen:
        if str(name) not in offered:
            advice = nearest(str(name), offered) if offered else "this method has none"
            raise InputError(f"{file}: options: {name!r} is not an option; {advice}")
    return [offered[name] for name in chosen]


def _text(file: Path) -> str:
    text = decode(file.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
    return f"# ---- {file.name}\n{text.rstrip()}\n"


def _build(table: Table, source: str) -> Method:
    method = validate(Method, {key: value for key, value in table.items() if key != "option"}, source)
    compounds = {}
    for name, compound in method.compounds.items():
        defaults: dict[str, Any] = {"detectors": compound.detectors or method.detectors[:1]}
        if compound.role in ("target", "surrogate"):
            defaults["internal_standard"] = compound.internal_standard or method.internal_standard
        compounds[name] = compound.model_copy(update=defaults)
    ranges = {
        name: each.model_copy(
            update={"internal_standard": each.internal_standard or method.internal_standard}
        )
        for name, each in method.ranges.items()
    }
    return method.model_copy(update={"compounds": compounds, "ranges": ranges})


def _sped_up(method: Method) -> Method:
    """Every duration divided by `speed_up`. The clocks of `order` are real hours and stay."""
    factor = method.speed_up
    if factor == 1:
        return method
    table = _scale_times(method.model_dump(), factor)
    table["cycle"]["rate_hz"] *= factor
    table["events"] = [replace(e, start_s=e.start_s / factor, end_s=e.end_s / factor) for e in method.events]
    if shift := table["limits"]["is_retention"]:
        shift["high"] = shift["high"] and shift["high"] / factor
    return Method.model_validate(table)


def _scale_times(value: Any, factor: float, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _scale_times(each, factor, str(name)) for name, each in value.items()}
    if isinstance(value, float) and key.endswith("_min") and not key.endswith("_ml_min"):
        return value / factor
    return value
