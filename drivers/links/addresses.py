"""The `link` key of a bench file."""

import re
from typing import Literal

Family = Literal["serial", "modbus", "visa"]

_NETWORK = re.compile(r"(socket|modbus-tcp)://([\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", re.ASCII)
_PORT = re.compile(r"COM\d+|.*[/\\].*", re.IGNORECASE)
_VISA = re.compile(r"(TCPIP|USB|GPIB)\d*::\S+::(SOCKET|INSTR)")

_EXAMPLES: dict[Family, str] = {
    "serial": '"COM3", "/dev/ttyUSB0" or "socket://HOST:PORT"',
    "modbus": '"modbus-tcp://HOST:PORT", or for RTU "COM3", "/dev/ttyUSB0" or "socket://HOST:PORT"',
    "visa": '"TCPIP0::HOST::5025::SOCKET"',
}


def network_address(link: str) -> tuple[str, int] | None:
    """The host and port of a `socket://` or `modbus-tcp://` link."""
    match = _NETWORK.fullmatch(link)
    if match and 0 < int(match[3]) < 65536:
        return match[2].strip("[]"), int(match[3])
    return None


def is_modbus_tcp(link: str) -> bool:
    return link.startswith("modbus-tcp://")


def check_link(link: str, family: Family) -> str:
    if family == "visa":
        valid = _VISA.fullmatch(link)
    elif "://" in link:
        valid = network_address(link) and (family == "modbus" or not is_modbus_tcp(link))
    else:
        valid = _PORT.fullmatch(link)
    if not valid:
        raise ValueError(f"{link!r} is no link for this device; write {_EXAMPLES[family]}")
    return link
