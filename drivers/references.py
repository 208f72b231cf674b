"""Checks that the names in a bench file lead somewhere, and that nothing is used twice."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..model.settings import nearest
from .devices.base import DeviceSettings
from .devices.digital import DigitalIo
from .links.addresses import is_modbus_tcp
from .wiring import Needs, RoleSettings, Wired, split_line


def reference_problems(
    prefix: str,
    model: type[RoleSettings],
    table: Mapping[str, Any],
    drivers: Mapping[str, Any],
    used: dict[object, str],
) -> list[str]:
    """`drivers` has each device's class, or None if that is unknown. `used` gathers who has what."""
    problems = []
    for key, mark, text in _references(model, table):
        try:
            thing = (
                _device(text, mark.device, drivers) if isinstance(mark, Needs) else _line(text, mark, drivers)
            )
        except ValueError as error:
            problems.append(f"{prefix}.{key}: {error}")
            continue
        if thing in used:
            problems.append(f"{prefix}.{key}: {text!r} is already used by {used[thing]}")
        used.setdefault(thing, f"{prefix}.{key}")
    return problems


def link_clashes(devices: Mapping[str, DeviceSettings]) -> list[str]:
    """Only Modbus TCP units behind one gateway can share a link."""
    owners: dict[object, str] = {}
    problems = []
    for name, settings in devices.items():
        unit = getattr(settings, "address", None) if is_modbus_tcp(settings.link) else None
        owner = owners.setdefault((settings.link, unit), name)
        if owner != name:
            problems.append(f"devices.{name}.link: {settings.link!r} is already used by devices.{owner}")
    return problems


def _references(
    model: type[RoleSettings], table: Mapping[str, Any]
) -> Iterator[tuple[str, Needs | Wired, str]]:
    for key, field in model.model_fields.items():
        value = table.get(key)
        texts = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
        for mark in field.metadata:
            if isinstance(mark, Needs | Wired):
                yield from ((key, mark, text) for text in texts)


def _device(name: str, kind: type, drivers: Mapping[str, Any]) -> str:
    suitable = [each for each, driver in drivers.items() if driver is None or issubclass(driver, kind)]
    if name in suitable:
        return name
    cause = f"{name!r} is the wrong kind of device" if name in drivers else f"there is no device {name!r}"
    raise ValueError(f"{cause}; {nearest(name, suitable) if suitable else 'the bench has none that suits'}")


def _line(text: str, mark: Wired, drivers: Mapping[str, Any]) -> tuple[str, int, bool]:
    parts = split_line(text)
    if not parts:
        raise ValueError(f'{text!r} is not a line; write "device:channel", such as "io:3"')
    name, channel = parts
    module = drivers[_device(name, DigitalIo, drivers)]
    if module and channel not in module.channels:
        raise ValueError(f"{name} has channels {module.channels[0]} to {module.channels[-1]}, not {channel}")
    if module and mark.use == "counter" and not module.counts:
        raise ValueError(f"{name} has no input that counts")
    return name, channel, mark.use == "output" and not (module and module.shares_channels)
