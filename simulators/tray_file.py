"""The file through which a program plays the analyst at a bench that is served by another."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from ..methods.schema import Method
from ..model.errors import InputError
from ..model.samples import Sample


@dataclass(frozen=True)
class Loading:
    loading: str  # a new value is a whole new tray; the same one is a top-up
    canisters_open: bool
    method: Method
    vials: list[Sample]


def write_tray_file(
    path: Path, method: Method, vials: Sequence[Sample], *, canisters_open: bool, loading: str
) -> None:
    _replace(path, TypeAdapter(Loading).dump_json(Loading(loading, canisters_open, method, list(vials))))


def read_tray_file(path: Path) -> Loading:
    try:
        return TypeAdapter(Loading).validate_json(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a simulated tray: {error}") from None


def write_truth(path: Path, truth: dict[str, object]) -> None:
    _replace(path, json.dumps(truth, indent=1, ensure_ascii=False).encode("utf-8"))


def _replace(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_bytes(content)
    draft.replace(path)
