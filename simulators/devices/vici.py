"""VICI universal actuator, on a two-position valve or a selector."""

import re

from .base import Seconds, split_line

_COMMANDS = "AL AM CC CNT CP CW DEL DT GO HM ID IFM LG LRN NP SB SM SO STAT TM TO TT VR"
_COMMAND = re.compile(f"({_COMMANDS.replace(' ', '|')}) *(.*)")
_SETTINGS = {
    "AM": range(1, 4),
    "NP": range(2, 41, 2),
    "SO": range(1, 97),
    "DT": range(65536),
    "CNT": range(65536),
    "IFM": range(3),
    "LG": range(2),
    "SB": (48, 96, 192, 384, 576, 1152),
    "DEL": range(3),
}
_DIGITS = {"NP": 2, "SO": 2, "DT": 4, "CNT": 5}
_SWING_S, _STEP_S = 0.10, 0.03  # to start and stop; and for each position passed


class _BadCommand(Exception):
    pass


class Vici:
    def __init__(
        self,
        seconds: Seconds,
        positions: int | None = None,
        *,
        first: int = 1,
        unit_id: str = "",
        rs485: bool = False,
        long_replies: bool = True,
    ) -> None:
        """A selector of so many `positions`, numbered from `first`; without them, a valve with stops."""
        self.stuck = False
        self.speed_up = 1.0
        self._seconds = seconds
        self._rs485 = rs485
        self._id = unit_id.upper() or ("Z" if rs485 else "")
        self._direction = "A"
        self._settings = {"AM": 3 if positions else 1, "NP": positions or 6, "SO": first, "DT": 100}
        self._settings |= {"CNT": 0, "IFM": 0, "LG": int(long_replies), "SB": 96, "DEL": 0}
        self._index = 0
        self._arrivals: list[tuple[float, int]] = []
        self._last_move_ms = 0

    @property
    def index(self) -> int:
        """Where the rotor last came to rest, from 0. On a two-position valve 0 is A."""
        while self._arrivals and self._arrivals[0][0] <= self._seconds() + 1e-6:
            self._index = self._arrivals.pop(0)[1]
        return self._index

    @property
    def port(self) -> int:
        return self.index + self._settings["SO"]

    @property
    def on_last_port(self) -> bool:
        return self.index == self._settings["NP"] - 1

    @property
    def arrives_at_s(self) -> float | None:
        """When the move under way ends."""
        for at_s, _ in self._arrivals:
            if at_s > self._seconds() + 1e-6:
                return at_s
        return None

    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        return split_line(received, b"\r\n")

    def answer(self, request: bytes) -> bytes:
        text = self._addressed(request.decode("ascii", "replace").strip().upper())
        if not text:
            return b""
        try:
            lines = self._obey(text)
        except _BadCommand:
            lines = [f"{text} = Bad command"]
        end = ("\r", "\n", "\r\n")[self._settings["DEL"]]
        return "".join(line + end for line in lines).encode("ascii", "replace")

    def _addressed(self, text: str) -> str:
        """The command without its address, or nothing if it is for another unit."""
        if self._rs485:
            text = text[1:] if text.startswith("/") else ""
        if text.startswith("*"):
            return text[1:]
        return text[len(self._id) :] if text.startswith(self._id) else ""

    def _obey(self, text: str) -> list[str]:
        if text == "/?":
            return [*_COMMANDS.split()]
        match = _COMMAND.fullmatch(text)
        if match is None:
            raise _BadCommand
        name, argument = match.groups()
        if name in _SETTINGS:
            return self._setting(name, argument)
        if name in ("ID", "SM") and argument:
            return self._set_letter(name, argument)
        if name in ("GO", "CW", "CC", "HM", "TO", "TT", "LRN", "AL"):
            return self._move(name, argument)
        if argument and text != "VR2":
            raise _BadCommand
        return self._query(name)

    def _query(self, name: str) -> list[str]:
        match name:
            case "CP":
                return [self._position(self.index)]
            case "STAT":
                return [self._position(self.index), *self._setting("AM", ""), *self._setting("NP", "")]
            case "VR":
                return ["MUA_MAIN_EQ", "Jan 15 2020"]
            case "ID":
                return [self._styled("ID", self._id or "not used")]
            case "SM":
                return [self._styled("SM", self._direction)]
        return [self._styled("TM", str(self._last_move_ms))]

    def _styled(self, name: str, value: str) -> str:
        return f"{name} = {value}" if self._settings["LG"] else name + value.zfill(_DIGITS.get(name, 0))

    def _position(self, index: int) -> str:
        if self._settings["AM"] != 3:
            letter = "AB"[index % 2]
            return f'Position is "{letter}"' if self._settings["LG"] else f"CP{letter}"
        number = index + self._settings["SO"]
        return f"Position is  = {number}" if self._settings["LG"] else f"CP{number:02}"

    def _setting(self, name: str, argument: str) -> list[str]:
        if argument:
            if not re.fullmatch(r"\d{1,5}", argument) or int(argument) not in _SETTINGS[name]:
                raise _BadCommand
            self._settings[name] = int(argument)
            if not self._settings["IFM"]:
                return []
        return [self._styled(name, str(self._settings[name]))]

    def _set_letter(self, name: str, letter: str) -> list[str]:
        if name == "SM" and letter in ("F", "R", "A"):
            self._direction = letter
        elif name == "ID" and re.fullmatch(r"[0-9A-Z*]", letter):
            self._id = letter.strip("*") or ("Z" if self._rs485 else "")
        else:
            raise _BadCommand
        return self._query(name) if self._settings["IFM"] else []

    def _move(self, name: str, argument: str) -> list[str]:
        here = self._arrivals[-1][1] if self._arrivals else self._index
        if self._settings["AM"] == 3:
            target, steps = self._selector_move(name, argument, here)
        else:
            target = self._valve_move(name, argument, here)
            steps = int(target != here)
        if name == "TT":
            if self._settings["DT"]:
                self._travel(target, 1)
                self._travel(here, 1, after_s=self._settings["DT"] / 1000)
            target = here
        elif steps:
            self._travel(target, steps)
        if not self._settings["IFM"]:
            return []
        if name == "GO":
            return [name + argument]
        return [self._position(here if self.stuck else target)]

    def _valve_move(self, name: str, argument: str, here: int) -> int:
        targets = {"GOA": 0, "GOB": 1, "CW": 0, "CC": 1, "LRN": 0, "AL": here}
        targets |= dict.fromkeys(("GO", "TO", "TT"), 1 - here % 2)
        if name + argument not in targets:
            raise _BadCommand
        return targets[name + argument]

    def _selector_move(self, name: str, argument: str, here: int) -> tuple[int, int]:
        """The target's index, and the positions passed on the way."""
        count = self._settings["NP"]
        direction = {"CW": "F", "CC": "R"}.get(name, self._direction)
        if name in ("HM", "AL") and not argument:
            target = 0
        elif name not in ("GO", "CW", "CC") or not re.fullmatch(r"\d{0,2}", argument):
            raise _BadCommand
        elif argument:
            target = int(argument) - self._settings["SO"]
        else:
            target = (here + (-1 if direction == "R" else 1)) % count
        # The microelectric actuator, which the long style imitates, objects to a move to where it is.
        if not 0 <= target < count or (name == "GO" and target == here and self._settings["LG"]):
            raise _BadCommand
        forward, reverse = (target - here) % count, (here - target) % count
        return target, {"F": forward, "R": reverse, "A": min(forward, reverse)}[direction]

    def _travel(self, target: int, steps: int, after_s: float = 0.0) -> None:
        if self.stuck:
            return
        duration_s = (_SWING_S + _STEP_S * steps) / self.speed_up
        leaves_s = max(self._arrivals[-1][0] if self._arrivals else 0.0, self._seconds())
        self._arrivals.append((leaves_s + after_s + duration_s, target))
        self._last_move_ms = round(duration_s * 1000)
        self._settings["CNT"] = (self._settings["CNT"] + steps) % 65536
