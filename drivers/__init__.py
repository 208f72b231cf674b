"""Links move bytes, devices speak protocols, and roles are what the engine sees."""

from .bench import open_bench
from .bench_file import load_bench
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
