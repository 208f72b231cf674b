"""SCPI syntax: short and long forms, optional nodes, compound messages and parameters."""

import math
import re
from collections.abc import Iterator, Sequence


class ScpiError(Exception):
    def __init__(self, number: int, text: str) -> None:
        self.number, self.text = number, text


def header_pattern(header: str) -> re.Pattern[str]:
    """From the manual's spelling, such as `[SENSe:]VOLTage[:DC]:NPLCycles?`."""
    pattern = header.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(re.sub("[a-z]+", lambda tail: f"(?:{tail[0].upper()})?", pattern))


def commands(message: str) -> Iterator[tuple[str, list[str]]]:
    """Each command's whole header and parameters. `;` stays in the subsystem and `;:` leaves it."""
    path = ""
    for command in message.split(";"):
        if not command.strip():
            continue
        header, *rest = command.upper().split(maxsplit=1)
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        yield header, [parameter.strip() for parameter in rest[0].split(",")] if rest else []


def first(parameters: Sequence[str]) -> str:
    if not parameters:
        raise ScpiError(-109, "Missing parameter")
    return parameters[0]


def choice(text: str, choices: Sequence[str]) -> str:
    """The short form of the choice that `text` spells."""
    for each in choices:
        if header_pattern(each).fullmatch(text):
            return re.sub("[a-z]", "", each)
    raise ScpiError(-224, "Illegal parameter value")


def number(text: str, low: float, high: float, default: float) -> float:
    if text[:1].isalpha():
        return {"MIN": low, "MAX": high, "DEF": default}[choice(text, ("MINimum", "MAXimum", "DEFault"))]
    try:
        value = float(text)
    except ValueError:
        raise ScpiError(-104, "Data type error") from None
    if not math.isfinite(value) or not low <= value <= high:
        raise ScpiError(-222, "Data out of range")
    return value


def switch(text: str) -> bool:
    return choice(text, ("ON", "OFF", "ONCE", "1", "0")) in ("ON", "1")
