"""The drivers and roles that a bench file can name: our own, and those that other packages add."""

from importlib.metadata import entry_points
from typing import Any

from ..model.errors import InputError
from ..model.settings import nearest
from .devices.alicat import FlowController, PressureGauge
from .devices.keysight import Keysight34465A
from .devices.labjack import LabJackT7
from .devices.moxa import MoxaE1214
from .devices.vici import Selector, TwoPositionValve
from .devices.watlow import WatlowPm
from .parts.analog import AnalogDetector
from .parts.apg import ApgChromatograph
from .parts.canister import Preconcentrator
from .parts.contact_closure import ContactClosureSampler
from .parts.purge_and_trap import PurgeAndTrap

DEVICES: dict[str, Any] = {
    "alicat-controller": FlowController,
    "alicat-gauge": PressureGauge,
    "keysight-34465a": Keysight34465A,
    "labjack-t7": LabJackT7,
    "moxa-e1214": MoxaE1214,
    "vici-selector": Selector,
    "vici-two-position": TwoPositionValve,
    "watlow-pm": WatlowPm,
}

# Named by the table that they fill, a dot, and their `kind`.
ROLES: dict[str, Any] = {
    "sampler.canister": Preconcentrator,
    "sampler.contact-closure": ContactClosureSampler,
    "sampler.purge-and-trap": PurgeAndTrap,
    "gc.apg-remote": ApgChromatograph,
    "detectors.analog": AnalogDetector,
}


def device_class(driver: str) -> Any:
    return _find(driver, "", DEVICES, "sparge.devices", ())


def role_class(table: str, kind: str, also: tuple[str, ...] = ()) -> Any:
    """`also` are kinds that are valid in that table but are no role, for the suggestion."""
    return _find(kind, f"{table}.", ROLES, "sparge.roles", also)


def _find(name: str, prefix: str, built_in: dict[str, Any], group: str, also: tuple[str, ...]) -> Any:
    if prefix + name in built_in:
        return built_in[prefix + name]
    added = {entry.name: entry for entry in entry_points(group=group)}
    if entry := added.get(prefix + name):
        try:
            return entry.load()
        except Exception as error:  # somebody else's code
            raise InputError(f"{name!r} is installed, but {entry.value} cannot be loaded: {error}") from None
    choices = [each.removeprefix(prefix) for each in (*built_in, *added) if each.startswith(prefix)]
    raise InputError(f"{name!r} is unknown; {nearest(name, [*choices, *also])}")
