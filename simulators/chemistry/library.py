"""The simulator's table of approximate mass spectra."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import resources

from ...methods.schema import spelling

Ions = dict[int, float]  # abundance by mass


@dataclass(frozen=True)
class Library:
    spectra: dict[str, Ions]
    fuel: dict[str, list[str]]
    non_targets: dict[str, float]

    def find(self, *names: str) -> Ions | None:
        known = (self.spectra.get(spelling(name)) for name in names)
        return next((dict(ions) for ions in known if ions), None)


@cache
def library() -> Library:
    path = resources.files("sparge.simulators") / "data" / "spectra.toml"
    table = tomllib.loads(path.read_text(encoding="utf-8"))
    spectra = {spelling(name): _ions(text) for name, text in table["compounds"].items()}
    return Library(spectra, table["fuel"], table["non_targets"])


def _ions(text: str) -> Ions:
    pairs = (pair.split(":") for pair in text.split())
    return {int(mass): float(percent) for mass, percent in pairs}
