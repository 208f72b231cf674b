"""Links move bytes, devices speak protocols, and roles are what the engine sees."""

from ..model.bench import Capabilities
from .bench import open_bench
from .bench_file import load_bench
from .devices.base import DeviceSettings, ModbusDevice, ModbusSettings, TextDevice
from .devices.digital import DigitalIo
from .devices.temperature import TemperatureController
from .parts.apg import ApgChromatograph
from .roles import Chromatograph, Detector, Sampler
from .wiring import Counter, Input, Needs, Output, RoleSettings, SamplerSettings, Wiring

__all__ = [
    "ApgChromatograph",
    "Capabilities",
    "Chromatograph",
    "Counter",
    "Detector",
    "DeviceSettings",
    "DigitalIo",
    "Input",
    "ModbusDevice",
    "ModbusSettings",
    "Needs",
    "Output",
    "RoleSettings",
    "Sampler",
    "SamplerSettings",
    "TemperatureController",
    "TextDevice",
    "Wiring",
    "load_bench",
    "open_bench",
]
