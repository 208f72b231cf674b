"""The bench file: what is wired where. Every mistake in it is reported at once, under its key."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, SerializeAsAny, field_validator

from ..model.bench import Capabilities
from ..model.errors import InputError
from ..model.settings import Settings, nearest, read_toml, validate
from .devices.base import DeviceSettings
from .references import link_clashes, reference_problems
from .registry import device_class, role_class
from .wiring import RoleSettings, SamplerSettings

VERSION = 1
VENDOR_FILES = "vendor-files"


class Simulation(Settings):
    tray: str = Field(min_length=1)


class VendorFilesSettings(RoleSettings):
    """A detector whose own software writes a file for each run."""

    folder: str = Field(min_length=1)  # relative to the bench file
    late_s: PositiveFloat = 300.0
    clock_tolerance_s: NonNegativeFloat = 120.0

    @field_validator("folder")
    @classmethod
    def _no_escapes(cls, folder: str) -> str:
        """Between double quotes, TOML reads the backslash of a folder named "new" as a line break."""
        if any(character < " " for character in folder):
            raise ValueError("a backslash in it was read as an escape; put a Windows path in 'single quotes'")
        return folder


class _Head(Settings):
    version: Literal[1]
    name: str = Field(min_length=1)
    poll_s: float = Field(2.0, ge=0.01, le=60)
    simulation: Simulation | None = None


class _Outline(_Head):
    """The file, before its drivers and kinds have said what their tables may hold."""

    devices: dict[str, dict[str, Any]]
    sampler: dict[str, Any]
    gc: dict[str, Any]
    detectors: dict[str, dict[str, Any]] = Field(min_length=1)


class BenchFile(_Head):
    folder: Path
    devices: dict[str, SerializeAsAny[DeviceSettings]]
    sampler: SerializeAsAny[SamplerSettings]
    gc: SerializeAsAny[RoleSettings]
    detectors: dict[str, Any]  # VendorFilesSettings, or the settings of a detector's role

    @property
    def capabilities(self) -> Capabilities:
        return self.sampler.capabilities(self.devices)


def load_bench(path: str | Path) -> BenchFile:
    path = Path(path)
    data = read_toml(path)
    version = data.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path}: version: {version} is newer than this Sparge reads ({VERSION}); upgrade Sparge"
        )
    reader = _Reader(str(path))
    outline = reader.validate(_Outline, data, "")
    tables = _tables(data, "devices")
    drivers = {
        name: reader.find(f"devices.{name}", table, "driver", device_class) for name, table in tables.items()
    }
    devices = {
        name: reader.validate(driver.Settings, tables[name], f"devices.{name}") if driver else None
        for name, driver in drivers.items()
    }
    roles = reader.read_roles(data, drivers, devices)
    reader.note(*link_clashes({name: each for name, each in devices.items() if each}))
    if reader.problems:
        raise InputError(*reader.problems)
    return BenchFile(
        **{key: getattr(outline, key) for key in _Head.model_fields},
        folder=path.absolute().parent,
        devices={name: each for name, each in devices.items() if each},
        sampler=roles.pop("sampler"),
        gc=roles.pop("gc"),
        detectors={key.removeprefix("detectors."): settings for key, settings in roles.items()},
    )


def _tables(data: Mapping[str, Any], key: str) -> dict[str, dict[str, Any]]:
    """The tables under a key. The outline reports whatever else is there."""
    group = data.get(key)
    items = group.items() if isinstance(group, dict) else ()
    return {name: table for name, table in items if isinstance(table, dict)}


class _Reader:
    """Gathers problems, and gives None for whatever cannot be built."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.problems: list[str] = []

    def note(self, *problems: str) -> None:
        self.problems += [f"{self.source}: {problem}" for problem in problems]

    def validate(self, model: Any, table: Mapping[str, Any], key: str) -> Any:
        try:
            return validate(model, table, self.source, key)
        except InputError as error:
            self.problems += error.problems
            return None

    def find(self, key: str, table: Mapping[str, Any], chooser: str, look_up: Callable[[str], Any]) -> Any:
        """The class that a table's `driver` or `kind` names."""
        if chooser not in table:
            hint = nearest(chooser, table)
            misspelt = f"; is it misspelt as {hint.split()[-1]}" if hint.endswith("?") else ""
            self.note(f"{key}.{chooser}: is required{misspelt}")
            return None
        try:
            return look_up(str(table[chooser]))
        except InputError as error:
            self.note(f"{key}.{chooser}: {error}")
            return None

    def read_roles(
        self, data: Mapping[str, Any], drivers: Mapping[str, Any], devices: Mapping[str, Any]
    ) -> dict[str, Any]:
        tables = {key: data[key] for key in ("sampler", "gc") if isinstance(data.get(key), dict)}
        tables |= {f"detectors.{name}": table for name, table in _tables(data, "detectors").items()}
        used: dict[object, str] = {}
        roles = {}
        for key, table in tables.items():
            if not (model := self._role_model(key, table)):
                continue
            roles[key] = self.validate(model, table, key)
            broken = reference_problems(key, model, table, drivers, used)
            self.note(*broken)
            if roles[key] and not broken and all(devices.values()):
                self.note(*(f"{key}.{problem}" for problem in roles[key].problems(devices)))
        self._check_who_starts(tables)
        return roles

    def _role_model(self, key: str, table: Mapping[str, Any]) -> Any:
        group = key.partition(".")[0]
        also = (VENDOR_FILES,) if group == "detectors" else ()
        if table.get("kind") in also:
            return VendorFilesSettings
        role = self.find(key, table, "kind", lambda kind: role_class(group, kind, also))
        return role.Settings if role else None

    def _check_who_starts(self, tables: Mapping[str, Mapping[str, Any]]) -> None:
        sampler, gc = tables.get("sampler", {}).get("kind"), tables.get("gc", {})
        if gc.get("kind") != "apg-remote":
            return
        if sampler in ("purge-and-trap", "canister") and "start" not in gc:
            self.note(f"gc.start: is required, because Sparge starts the GC for a {sampler} sampler")
        if sampler == "contact-closure" and "start" in gc:
            self.note("gc.start: remove it; a contact-closure sampler starts the GC itself")
