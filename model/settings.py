"""Reading TOML settings, with mistakes named by key."""

import difflib
import tomllib
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from .errors import InputError
from .text import decode, foreign_line

MAX_BYTES = 5_000_000


class Settings(BaseModel):
    """A table of a method or bench file. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


Model = TypeVar("Model", bound=BaseModel)


def nearest(word: str, choices: Iterable[str]) -> str:
    """The tail of an error message: the nearest valid choice, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    if close:
        return f"did you mean {by_folded[close[0]]!r}?"
    return "choose from " + ", ".join(by_folded.values())


def read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than {MAX_BYTES // 1_000_000} MB, so not a settings file")
        data = path.read_bytes()
        if line := foreign_line(data):
            raise InputError(f"{path}, line {line}: seems to be in a non-Western code page; save it as UTF-8")
        return tomllib.loads(decode(data).replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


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
