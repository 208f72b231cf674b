"""Reading TOML settings, with mistakes named by key."""

import difflib
import re
import tomllib
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from .errors import InputError
from .text import decode, foreign_line

MAX_BYTES = 5_000_000
MAX_CHOICES = 30
_WINDOWS_PATH = r"""write a Windows path between single quotes, as in 'C:\data'"""
# What word processors, Windows and a European keyboard put into a line, and the remedy.
_SLIPS = {
    r"[\u00a0\u2000-\u200b\u202f]": "the line holds a non-breaking or invisible space; type it again",
    r"[\u2018\u2019\u201c-\u201e]": "use straight quotation marks",
    r'"[^"]*\\': _WINDOWS_PATH,
    r"=\s*-?\d+,\d": "write numbers with a decimal point and no thousands mark",
    r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "write true or false",
    r"=\s*-?[\d.]+ ?[^\W\d_]": "write the number without its unit",
    r"=\s*(?!true|false)[^\W\d]": "put text between quotation marks",
}


class Settings(BaseModel):
    """A table of a method or bench file. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


Model = TypeVar("Model", bound=BaseModel)


def nearest(word: str, choices: Iterable[str]) -> str:
    """The tail of an error message: the nearest valid choice, or else a list of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    if close:
        return f"did you mean {by_folded[close[0]]!r}?"
    shown = list(by_folded.values())[:MAX_CHOICES]
    return "choose from " + ", ".join(shown) + (", ..." if len(by_folded) > len(shown) else "")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than {MAX_BYTES // 1_000_000} MB, so not a settings file")
        data = path.read_bytes()
        if line := foreign_line(data):
            raise InputError(f"{path}, line {line}: seems to be in a non-Western code page; save it as UTF-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    lines = re.split(r"\r\n?|\n", decode(data))
    for number, line in enumerate(lines, 1):
        if re.match(r'[^#]*=\s*"[A-Za-z]:\\[^\\]', line):  # "C:\temp" is valid TOML, with a tab in it
            raise InputError(f"{path}, line {number}: {_WINDOWS_PATH}")
    try:
        return tomllib.loads("\n".join(lines))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_remedy(lines, str(error))}") from None


def _remedy(lines: list[str], error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = lines[int(place[1]) - 1 if place else -1][:500].partition(" #")[0]
    return next((f"; {remedy}" for slip, remedy in _SLIPS.items() if re.search(slip, line)), "")


def validate(model: type[Model], data: Mapping[str, Any], source: str, prefix: str = "") -> Model:
    """Build `model`, or raise one InputError that lists every mistake under its dotted key."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError(*(f"{source}: {_explain(model, each, prefix)}" for each in error.errors())) from None


def _explain(model: type[BaseModel], error: Mapping[str, Any], prefix: str) -> str:
    location = [part for part in error["loc"] if part != "[key]"]
    key = ".".join(str(part) for part in ([prefix] if prefix else []) + location)
    if error["type"] == "extra_forbidden":
        cause = f"unknown key; {nearest(str(location[-1]), _keys_at(model, location[:-1]))}"
    elif error["type"] == "missing":
        cause = "is required"
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        cause = f"{error['msg'][0].lower()}{error['msg'][1:]}, not {error['input']!r}"
    return f"{key}: {cause}" if key else cause


def _keys_at(model: type[BaseModel], location: list[Any]) -> list[str]:
    for part in location:
        if part in model.model_fields:  # anything else is a dictionary's key or a list's index
            model = _model_in(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None:
        return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
