"""What a link needs from a device."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

Seconds = Callable[[], float]  # the loop's time


@dataclass(frozen=True)
class Wait:
    """A reply that is not ready. The link takes no other request until `then` has given it."""

    seconds: float
    then: Callable[[], "bytes | Wait"]


class Device(Protocol):
    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        """The first whole request, or None, and what follows it."""
        ...

    def answer(self, request: bytes) -> bytes | Wait:
        """Carry out one request. Silence is an empty reply."""
        ...


def split_line(received: bytes, ends: bytes) -> tuple[bytes | None, bytes]:
    end = re.search(b"[" + ends + b"]", received)
    if end is None:
        return None, received
    return received[: end.start()], received[end.end() :]
