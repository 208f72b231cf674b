"""Alicat mass flow controller and pressure gauge, in the ASCII protocol of firmware 10v20."""

import re
from collections.abc import Callable

from .base import Seconds, Wait, split_line

ATMOSPHERE_PSIA = 14.696
STREAM_INTERVAL_S = 0.05
_FIRMWARE = "10v20.0-R24"
_GASES = {0: "Air", 1: "Ar", 6: "H2", 7: "He", 8: "N2"}
_STATUS_WORDS = ("OPL", "POV", "P2O", "TOV", "VOV", "MOV", "TMF", "OVR", "COM", "HLD", "EXH", "GTA", "LCK")
# By statistic: its name, unit code and unit label.
_STATISTICS = {
    2: ("Abs Press", 10, "PSIA"),
    3: ("Flow Temp", 2, "`C"),
    4: ("Volu Flow", 12, "CCM"),
    5: ("Mass Flow", 12, "SCCM"),
    37: ("Mass Flow Setpt", 12, "SCCM"),
    9: ("Mass Total", 6, "Scm3"),
}
_NUMBER = r"[+-]?(?:\d{1,9}\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?"


def _number(value: float) -> str:
    return f"{value:+07.2f}"


class AlicatGauge:
    """What every Alicat answers. A controller adds to it."""

    def __init__(self, letter: str = "A", full_scale: float = 100.0, serial_number: int = 521642) -> None:
        self.pressure_psia: Callable[[], float] = lambda: ATMOSPHERE_PSIA
        self.letter = letter.upper()  # "@" while streaming
        self.full_scale = full_scale
        self._serial_number = serial_number
        self._locked = False

    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        return split_line(received, b"\r")

    def answer(self, request: bytes) -> bytes | Wait:
        text = request.decode("ascii", "replace").strip().upper()
        if not text.startswith(self.letter):
            return b""
        command = text[1:].replace("$$", "").strip()
        if renamed := re.fullmatch(r"@[= ] ?([A-Z@])", command):
            self.letter = renamed[1]
            return b""
        if averaged := re.fullmatch(r"DV (\d{1,4})((?: \d{1,3})+)", command):
            statistics = [int(each) for each in averaged[2].split()]
            return Wait(int(averaged[1]) / 1000, lambda: self._averages(statistics))
        return (self._obey(command) + "\r").encode("ascii")

    def frame(self) -> str:
        fields = [_number(value) for value in self._readings().values()] + self._text_fields()
        return " ".join([self.letter.replace("@", ""), *fields, *self._status()]).lstrip()

    def _model(self) -> str:
        return f"P-{self.full_scale:g}PSIA-D"

    def _readings(self) -> dict[int, float]:
        return {2: self.pressure_psia()}

    def _full_scales(self) -> dict[int, float]:
        return {2: self.full_scale}

    def _text_fields(self) -> list[str]:
        return []

    def _status(self) -> list[str]:
        return ["POV"] * (self.pressure_psia() > self._full_scales()[2]) + ["LCK"] * self._locked

    def _averages(self, statistics: list[int]) -> bytes:
        readings = self._readings()
        if any(statistic not in readings for statistic in statistics):
            return b"?\r"
        return " ".join(_number(readings[each]) for each in statistics).encode("ascii") + b"\r"

    def _obey(self, command: str) -> str:
        if command in ("", "L", "U", "P", "PC"):
            self._locked = {"L": True, "U": False}.get(command, self._locked)
            return self.frame()
        if command == "VE":
            return f"{self.letter}   {_FIRMWARE} Jan  9 2025,15:04:07"
        if command == "??M*":
            return "\r".join(f"{self.letter}  M{row:02} {text}" for row, text in enumerate(self._identity()))
        if command == "??D*":
            return "".join(f"{self.letter} D{row:02} {text}\r" for row, text in enumerate(self._layout()))
        asked = re.fullmatch(r"(FPF|DCU) ?(\d{1,3})", command)
        if asked and int(asked[2]) in self._full_scales():
            _, code, label = _STATISTICS[int(asked[2])]
            scale = [_number(self._full_scales()[int(asked[2])])] if asked[1] == "FPF" else []
            return " ".join([self.letter, *scale, str(code), label])
        return "?"

    def _identity(self) -> list[str]:
        return [
            "ALICAT SCIENTIFIC",
            "www.alicat.com",
            "Ph   (simulated)",
            "Fax  (simulated)",
            f"Model Number {self._model()}",
            f"Serial Number {self._serial_number}",
            "Date Manufactured 03/02/2025",
            "Date Calibrated   03/02/2025",
            "Calibrated By     BL",
            f"Software Revision {_FIRMWARE}",
        ]

    def _layout(self) -> list[str]:
        def row(statistic: int, name: str, kind: str, width: str, notes: str = "") -> str:
            return f"{statistic:03} {name:<26} {kind:<11} {width:>5} {notes}".rstrip()

        rows = ["ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________"]
        rows.append(row(700, "Unit ID", "string", "1"))
        for statistic in self._readings():
            name, code, label = _STATISTICS[statistic]
            rows.append(row(statistic, name, "s decimal", "7/2", f"{code:03} 02 {label}"))
        if self._text_fields():
            rows.append(row(703, "Gas", "string", "6"))
        rows.append(row(701, "*Error", "string", "3", "ADC"))
        return rows + [row(702, "*Status", "string", "3", word) for word in _STATUS_WORDS]


class AlicatController(AlicatGauge):
    def __init__(self, seconds: Seconds, letter: str = "A", full_scale: float = 500.0) -> None:
        super().__init__(letter, full_scale, serial_number=521641)
        self.flow_ml_min: Callable[[], float] = lambda: self.demand_ml_min
        self._seconds = seconds
        self._setpoint = 0.0
        self._held_at: float | None = None
        self._source = "S"
        self._gas = 8
        self._totalizer = [1, 0, 0, 7, 2]  # statistic (1 is none), mode, limit mode, digits, decimals
        self._total_ml, self._totalled_s = 0.0, seconds()
        self._batch_ml = 0.0

    @property
    def demand_ml_min(self) -> float:
        """The flow that the valve will pass if the plumbing lets it."""
        if self._batch_ml and self._total_ml >= self._batch_ml:
            return 0.0
        return self._setpoint if self._held_at is None else self._held_at

    def answer(self, request: bytes) -> bytes | Wait:
        now_s = self._seconds()
        self._total_ml += self.flow_ml_min() * (now_s - self._totalled_s) / 60
        self._total_ml = min(self._total_ml, self._batch_ml or self._total_ml)
        self._totalled_s = now_s
        return super().answer(request)

    def _model(self) -> str:
        return f"MC-{self.full_scale:g}SCCM-D"

    def _readings(self) -> dict[int, float]:
        flow, pressure = self.flow_ml_min(), self.pressure_psia()
        volumetric = flow * ATMOSPHERE_PSIA / max(pressure, 1.0) * (273.15 + 21.89) / 298.15
        readings = {2: pressure, 3: 21.89, 4: volumetric, 5: flow, 37: self._setpoint}
        return readings if self._totalizer[0] == 1 else readings | {9: self._total_ml}

    def _full_scales(self) -> dict[int, float]:
        return {2: 160.0, 3: 60.0} | dict.fromkeys((4, 5, 37), self.full_scale)

    def _text_fields(self) -> list[str]:
        return [f"{_GASES[self._gas]:>6}"]

    def _status(self) -> list[str]:
        return ["HLD"] * (self._held_at is not None) + super()._status()

    def _obey(self, command: str) -> str:
        if setpoint := re.fullmatch(rf"(L?S) ?({_NUMBER})|(\d{{1,5}})", command):
            value = float(setpoint[2]) if setpoint[1] else int(setpoint[3]) / 64000 * self.full_scale
            if self._source != "A":  # an analog source ignores it without a word
                self._setpoint = min(max(value, 0.0), self.full_scale)
            return self._obey("LS" if setpoint[1] == "LS" else "")
        if gas := re.fullmatch(r"G ?(\d{1,3})", command):
            if int(gas[1]) not in _GASES:
                return "?"
            self._gas = int(gas[1])
            return self.frame()
        if command in ("H", "HP", "HC", "C"):
            self._held_at = {"HC": 0.0, "C": None}.get(command, self.demand_ml_min)
            return self.frame()
        if command == "V":
            return self.frame()
        if command.startswith("T"):
            return self._totalize(command)
        return self._control_setting(command) or super()._obey(command)

    def _control_setting(self, command: str) -> str:
        if source := re.fullmatch(r"LSS(?: ([SUA]))?", command):
            self._source = source[1] or self._source
            return f"{self.letter} {self._source}"
        replies = {
            "LS": f"{self.letter} {_number(self._setpoint)} {_number(self._setpoint)} 12 SCCM",
            "LV": f"{self.letter} 37",
            "R122": f"{self.letter}   122 = 37",
            "??G*": "\r".join(f"{self.letter} G{number:02} {gas:>8}" for number, gas in _GASES.items()),
        }
        return replies.get(command, "")

    def _totalize(self, command: str) -> str:
        if command in ("T", "T 1"):
            self._total_ml = 0.0
            return self.frame()
        if setup := re.fullmatch(r"TC 1((?: -?\d{1,3}){0,5})", command):
            numbers = [int(each) for each in setup[1].split()]
            self._totalizer[: len(numbers)] = numbers
            return " ".join(map(str, [self.letter, 1, *self._totalizer]))
        if batch := re.fullmatch(rf"TB 1 ({_NUMBER})(?: \d+)?", command):
            self._batch_ml = max(float(batch[1]), 0.0)
            return f"{self.letter} 1 {_number(self._batch_ml)} 6 Scm3"
        return "?"
