"""Who may see and change what: the token, and the checks on Host and Origin."""

import hmac
import ipaddress
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlsplit


class Refused(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass(frozen=True)
class Guard:
    token: str
    names: frozenset[str]  # by which this PC may be asked for, besides its addresses
    private: bool  # only this PC can connect, so reading needs no token

    def check_source(self, headers: Mapping[str, str]) -> None:
        """A foreign Host is a DNS name rebound to this PC; a foreign Origin is another site's script."""
        host = headers.get("host", "").lower()
        if not self._is_ours(host):
            raise Refused(421, "this console is not known by that name; see console.names in monitor.toml")
        origin = headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            raise Refused(403, "requests from other sites are refused")

    def check_token(self, headers: Mapping[str, str]) -> None:
        if not _same(headers.get("authorization", ""), f"Bearer {self.token}"):
            raise Refused(401, "this needs the token that Sparge printed with the console's address")

    def key_for(self, path: str) -> str:
        """A link cannot send the token, so it carries a key that opens its own file and nothing else."""
        return hmac.new(self.token.encode(), path.encode(), "sha256").hexdigest()[:32]

    def check_key(self, path: str, key: str) -> None:
        if not self.private and not _same(key, self.key_for(path)):
            raise Refused(401, "this link has expired; open it again from the console")

    def _is_ours(self, host: str) -> bool:
        try:
            parts = urlsplit(f"//{host}")
            name = parts.hostname or ""
            if "@" in host or parts.netloc != host:
                return False
            return name in self.names or ipaddress.ip_address(name).is_loopback or not self.private
        except ValueError:
            return False


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(), wanted.encode())
