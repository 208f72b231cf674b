"""The web server under the console and the fleet page."""

import asyncio
import ipaddress
import json
import math
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import uvicorn
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from ..model.errors import InputError, SpargeError
from .guard import Guard, Refused
from .settings import ConsoleSettings, fixed_token
from .workers import rest, run_on_selector_loop

STATIC = Path(__file__).parent / "static"
LARGEST_BODY = 65_536
# By hand, since Windows takes these from a registry that often calls a script plain text.
MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".html": "text/html",
    ".js": "text/javascript",
    ".pdf": "application/pdf",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
LOCKED_DOWN = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
HEADERS = {
    "Content-Security-Policy": f"{LOCKED_DOWN}; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# A report carries its own styles and pictures, and may run nothing.
REPORT_POLICY = f"{LOCKED_DOWN}; style-src 'unsafe-inline'; img-src data:; font-src data:"


@dataclass(frozen=True)
class Call:
    """The query of a reading, or the body of a change."""

    fields: Mapping[str, Any]
    guard: Guard

    def text(self, name: str, default: str | None = None) -> str:
        value = self.fields.get(name, default)
        if not isinstance(value, str):
            raise InputError(f"{name}: is required, as text")
        return value

    def number(self, name: str, default: float | None = None) -> float:
        try:
            value = float(self.fields.get(name, default))
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{name}: is required, as a number")
        return value

    def integer(self, name: str) -> int:
        if not self.number(name).is_integer():
            raise InputError(f"{name}: must be a whole number")
        return int(self.number(name))


Handler = Callable[[Call], Awaitable[object]]


@dataclass(frozen=True)
class Site:
    page: str
    readings: Mapping[str, Handler]
    changes: Mapping[str, Handler] = field(default_factory=dict)
    files: Callable[[str], Mapping[str, Path]] = lambda batch: {}  # those of a batch that may be fetched


@dataclass(frozen=True)
class Server:
    listener: socket.socket
    guard: Guard
    url: str

    def work(self, site: Site, leaving: threading.Event) -> None:
        config = uvicorn.Config(
            application(site, self.guard),
            log_config=None,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=10,
        )
        run_on_selector_loop(self._serve(uvicorn.Server(config), leaving))

    async def _serve(self, server: uvicorn.Server, leaving: threading.Event) -> None:
        def leave(_: object) -> None:
            server.should_exit = True

        waiting = asyncio.create_task(rest(leaving, math.inf))
        waiting.add_done_callback(leave)
        await server.serve([self.listener.dup()])


@contextmanager
def listening(settings: ConsoleSettings, host: str | None, port: int) -> Iterator[Server]:
    """The port is taken at once, so that a clash is found before the night starts."""
    token, host = fixed_token() or secrets.token_urlsafe(24), host or settings.host
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise InputError(f"the console cannot listen on {host}, port {port}: {error}") from None
    with listener:
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        names = {"localhost", *settings.names}
        names |= set() if address.is_loopback else {host, socket.gethostname()}
        # Other names mean a proxy, through which anyone may come.
        private = address.is_loopback and not settings.names
        shown = socket.gethostname() if address.is_unspecified else f"[{bound}]" if ":" in bound else bound
        guard = Guard(token, frozenset(name.lower() for name in names), private)
        yield Server(listener, guard, f"http://{shown}:{port}/#token={token}")


def application(site: Site, guard: Guard) -> Starlette:
    def route(path: str, endpoint: Callable[..., Awaitable[Response]], method: str = "GET") -> Route:
        return Route(path, partial(_guarded, partial(endpoint, site, guard), guard), methods=[method])

    return Starlette(
        routes=[
            route("/", _static),
            route("/static/{name}", _static),
            route("/files/{batch}/{name}", _file),
            route("/api/{name}", _read),
            route("/api/{name}", _change, "POST"),
        ]
    )


async def _guarded(
    endpoint: Callable[[Request], Awaitable[Response]], guard: Guard, request: Request
) -> Response:
    try:
        guard.check_source(request.headers)
        response = await endpoint(request)
    except Refused as refusal:
        response = _json({"error": str(refusal)}, refusal.status)
    except SpargeError as error:
        response = _json({"error": str(error)}, 400 if isinstance(error, InputError) else 503)
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)
    return response


async def _static(site: Site, _: Guard, request: Request) -> Response:
    """The pages hold no data, so they need no token."""
    files = {path.name: path for path in STATIC.iterdir()}
    path = _found(files, request.path_params.get("name", site.page))
    return Response(path.read_bytes(), media_type=MEDIA_TYPES[path.suffix])


async def _file(site: Site, guard: Guard, request: Request) -> Response:
    batch, name = request.path_params["batch"], request.path_params["name"]
    guard.check_key(f"{batch}/{name}", request.query_params.get("key", ""))
    path = _found(site.files(batch), name)
    return Response(
        await asyncio.to_thread(path.read_bytes),
        media_type=MEDIA_TYPES.get(path.suffix, "application/octet-stream"),
        headers={"Content-Security-Policy": REPORT_POLICY},
    )


async def _read(site: Site, guard: Guard, request: Request) -> Response:
    if not guard.private:
        guard.check_token(request.headers)
    handler = _found(site.readings, request.path_params["name"])
    return _json(await handler(Call(request.query_params, guard)))


async def _change(site: Site, guard: Guard, request: Request) -> Response:
    guard.check_token(request.headers)
    handler = _found(site.changes, request.path_params["name"])
    return _json(await handler(Call(await _body(request), guard)))


async def _body(request: Request) -> dict[str, Any]:
    body = b""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > LARGEST_BODY:
                raise Refused(413, f"a request may hold at most {LARGEST_BODY} bytes")
        fields = json.loads(body)
        json.dumps(fields, ensure_ascii=False).encode()  # half a surrogate pair could not be stored
    except (ValueError, RecursionError, ClientDisconnect):
        fields = None
    if not isinstance(fields, dict):
        raise InputError("the request must be a JSON object")
    return fields


def _found(choices: Mapping[str, Any], name: str) -> Any:
    if name not in choices:
        raise Refused(404, "there is no such thing here")
    return choices[name]


def _json(value: object, status: int = 200) -> Response:
    return Response(to_json(value, inf_nan_mode="null"), status, media_type="application/json")
