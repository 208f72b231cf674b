"""A heated zone: it warms at a steady rate and cools exponentially."""

import math
from dataclasses import dataclass

AMBIENT_C = 22.0


@dataclass
class Zone:
    temperature_c: float = AMBIENT_C
    heating_c_s: float = 5.0
    burnt_out: bool = False
    # As the bench stands now:
    heated_to_c: float | None = None
    chilled_to_c: float | None = None  # where the controller shuts the coolant off
    sink_c: float = AMBIENT_C
    cooling_s: float = 90.0  # time constant

    def after(self, seconds: float) -> float:
        """The temperature that long from now, if nothing changes."""
        now_c = self.temperature_c
        drifted_c = self.sink_c + (now_c - self.sink_c) * math.exp(-seconds / self.cooling_s)
        if self.chilled_to_c is not None:
            drifted_c = max(drifted_c, min(self.chilled_to_c, now_c))
        if self.heated_to_c is None or self.burnt_out:
            return drifted_c
        return max(drifted_c, min(now_c + self.heating_c_s * seconds, self.heated_to_c))

    def advance(self, seconds: float) -> None:
        self.temperature_c = self.after(seconds)
