"""What a sampler needs of a temperature controller, whoever made it."""

from .base import ModbusDevice

IDLE_C = 25.0  # the setpoint of a bench at rest


class TemperatureController(ModbusDevice):
    async def temperature_c(self) -> float:
        """Raises on a sensor fault."""
        raise NotImplementedError

    async def heat_percent(self) -> float:
        raise NotImplementedError

    async def limits_c(self) -> tuple[float, float]:
        """The lowest and highest setpoints that it allows."""
        raise NotImplementedError

    async def setpoint_c(self) -> float:
        raise NotImplementedError

    async def set_setpoint(self, setpoint_c: float) -> None:
        """Returns only once it has been read back."""
        raise NotImplementedError

    async def rest(self) -> None:
        await self.set_setpoint(max(IDLE_C, (await self.limits_c())[0]))
