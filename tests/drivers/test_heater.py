import asyncio

import pytest

from sparge.drivers.parts.heater import Heater
from sparge.model.errors import BenchError
from tests.drivers.peers import virtually


class Controller:
    """A zone whose temperature moves at a steady rate, whatever it is asked."""

    name = "trap"

    def __init__(self, start_c, rate_c_s, percent, reset_to_c=None):
        self.start_c, self.rate_c_s, self.percent, self.reset_to_c = start_c, rate_c_s, percent, reset_to_c

    async def check(self):
        pass

    async def set_setpoint(self, setpoint_c):
        self.held_c = setpoint_c

    async def setpoint_c(self):
        return self.reset_to_c or self.held_c

    async def temperature_c(self):
        return self.start_c + self.rate_c_s * asyncio.get_running_loop().time()

    async def heat_percent(self):
        return self.percent


async def check_at_100_c(controller):
    heater = Heater(controller)
    await heater.hold(100, 3)
    await heater.check()


@pytest.mark.parametrize(
    "controller",
    [Controller(97.1, 0, 100), Controller(40, 1, 100), Controller(250, -1, 0), Controller(95, -0.01, 20)],
    ids=["near its setpoint", "heating", "cooling", "undershooting"],
)
def test_a_healthy_heater_passes(controller):
    virtually(check_at_100_c(controller))


@pytest.mark.parametrize(
    ("controller", "cause"),
    [
        (Controller(96.9, 0, 100), "at 96.9 °C and not heating"),
        (Controller(22, 0, 0), "not heating"),
        (Controller(120, 1, 0), "still heating"),
        (Controller(100, 0, 30, reset_to_c=25), "has been reset to 25.0 °C"),
    ],
)
def test_a_heater_that_does_not_follow_is_named(controller, cause):
    with pytest.raises(BenchError, match=cause):
        virtually(check_at_100_c(controller))
