"""What every device shares: its settings, and exchanges that ride out a passing link fault."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from pydantic import Field, PositiveInt, field_validator

from ...model.bench import Connect
from ...model.errors import BenchError, LinkError
from ...model.settings import Settings
from ..links.addresses import Family, check_link, is_modbus_tcp
from ..links.text import TextLink
from ..links.transports import MemoryTransport, SerialTransport, VisaTransport
from ..waiting import now_s

if TYPE_CHECKING:
    from ..links.modbus import ModbusLink

T = TypeVar("T")

link_log = logging.getLogger("sparge.link")


class DeviceSettings(Settings):
    """A `[devices.NAME]` table."""

    family: ClassVar[Family] = "serial"

    driver: str
    link: str
    baud: PositiveInt = 9600
    timeout_s: float = Field(2.0, gt=0, le=60)  # for one reply
    patience_s: float = Field(25.0, ge=0)  # how long a link may stay down before the batch is held

    @field_validator("link")
    @classmethod
    def _suits_the_device(cls, link: str) -> str:
        return check_link(link.strip(), cls.family)


class ModbusSettings(DeviceSettings):
    family: ClassVar[Family] = "modbus"

    address: int = Field(1, ge=1, le=247)


class Device:
    """A subclass gives `identify`, and does all its talking inside `exchange`."""

    Settings: ClassVar[type[DeviceSettings]] = DeviceSettings
    unconfirmed: ClassVar[tuple[str, ...]] = ()  # what the driver assumes that no manual confirms

    link: Any

    def __init__(self, name: str, settings: Any) -> None:
        self.name = name
        self.settings = settings
        self.identity = ""
        self.connections = 0
        self._in_step = False
        self._turn = asyncio.Lock()

    async def identify(self) -> str:
        """Say who answers, using the link directly and changing nothing. Runs on every (re)connection."""
        raise NotImplementedError

    async def check(self) -> None:
        """Raise if the device reports a fault. Changes nothing."""

    async def start(self) -> None:
        """Set the device up for a batch."""

    async def keep_alive(self) -> None:
        """Runs in a task of its own for as long as the bench is open."""

    async def connect(self) -> None:
        await self.exchange(lambda: asyncio.sleep(0))

    async def close(self) -> None:
        self._in_step = False
        await self.link.close()

    async def exchange(
        self, talk: Callable[[], Awaitable[T]], *, repeat: bool = True, patience_s: float = 0.0
    ) -> T:
        """Run `talk` alone on the link. After a link fault: reconnect, confirm identity and run it again.

        With `repeat=False` it runs at most once, and a LinkError means that its outcome is unknown.
        `patience_s` lengthens the settings' own, where nothing is lost by waiting.
        """
        failures = 0
        deadline = now_s() + max(self.settings.patience_s, patience_s)
        while True:
            begun = False
            try:
                async with self._turn:
                    if not self._in_step:
                        await self._reconnect()
                    begun = True
                    self._in_step = False  # stays so if the exchange fails or is cancelled
                    result = await talk()
                    self._in_step = True
                    return result
            except LinkError as error:
                failures += 1
                # A device that has never answered is more likely unplugged than having a bad moment.
                given_up = failures > 1 and (now_s() >= deadline or not self.identity)
                if given_up or (begun and not repeat):
                    raise LinkError(f"{self.name} ({self.settings.link}): {error}") from None
                if failures == 1 and self.identity:
                    link_log.warning("%s: %s; reconnecting", self.name, error)
            except BenchError as error:
                raise BenchError(f"{self.name}: {error}") from None
            await asyncio.sleep(min(0.1 * (failures - 1), 1.0))

    async def _reconnect(self) -> None:
        await self.link.close()
        await self.link.open()
        try:
            identity = await self.identify()
        except BenchError as error:  # it suited before, so this may be no more than a garbled digit
            raise (LinkError(str(error)) if self.identity else error) from None
        if self.identity and identity != self.identity:
            raise LinkError(f"{identity} answers in place of {self.identity}")
        self.identity = identity
        self.connections += 1


class TextDevice(Device):
    """Speaks lines of ASCII, over a serial or VISA link as its settings' `family` says."""

    ending: ClassVar[bytes] = b"\r"

    link: TextLink

    def __init__(self, name: str, settings: DeviceSettings, connect: Connect | None = None) -> None:
        super().__init__(name, settings)
        if connect:
            transport = MemoryTransport(name, connect)
        elif settings.family == "visa":
            transport = VisaTransport(settings.link, settings.timeout_s)
        else:
            transport = SerialTransport(settings.link, settings.baud, settings.timeout_s)
        self.link = TextLink(name, transport, self.ending, settings.timeout_s)


class ModbusDevice(Device):
    Settings = ModbusSettings

    link: "ModbusLink"

    def __init__(self, name: str, settings: ModbusSettings, connect: Connect | None = None) -> None:
        from ..links.modbus import ClientCarrier, ModbusLink, StreamCarrier  # pymodbus is slow to import

        super().__init__(name, settings)
        tcp = is_modbus_tcp(settings.link)
        if connect:
            carrier = StreamCarrier(name, MemoryTransport(name, connect), tcp, settings.timeout_s)
        else:
            carrier = ClientCarrier(name, settings.link, settings.baud, settings.timeout_s)
        self.link = ModbusLink(carrier, settings.address, quiet_s=0 if tcp else settings.timeout_s)
