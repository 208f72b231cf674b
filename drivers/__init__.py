"""Links move bytes, devices speak protocols, and roles are what the engine sees."""

from .bench import load_bench, open_bench
from .devices.base import DeviceSettings, ModbusDevice, ModbusSettings, TextDevice
from .wiring import Needs, RoleSettings, SamplerSettings, Wiring

__all__ = [
    "DeviceSettings",
    "ModbusDevice",
    "ModbusSettings",
    "Needs",
    "RoleSettings",
    "SamplerSettings",
    "TextDevice",
    "Wiring",
    "load_bench",
    "open_bench",
]
