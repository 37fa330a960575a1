"""A read-only web server for a run or an analysis. No route is ever used as a file's name."""

import asyncio
import ipaddress
import socket
import threading
from collections.abc import Sequence
from typing import Self

from aiohttp import web
from aiohttp.typedefs import Handler

from qfaray.errors import InputError, QfarayError
from qfaray.report.pages.live import LivePage
from qfaray.report.pages.page import live_page
from qfaray.store.reader import NoDrawsError

_ROUTES = (
    "/api/{name:status|overview|hits|fitness|points|gene|summary|history|traces|enrichment}",
    "/api/{name:plates|plate_maps|chromosomes|queries|profiles|doses}",
    "/files/{name:plate_map|predictive|residuals|cutoffs|estimates|prior_posterior}.png",
    "/files/{name:hits|fitness}.csv",
    "/files/{name:results}.xlsx",
)
_TYPES = {
    "png": "image/png",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Server:
    """Serves at `url` from a thread of its own, until `stop` or the end of a `with` block."""

    def __init__(self, live: LivePage, host: str, port: int, allowed: Sequence[str]) -> None:
        listener = _listen(host, port)
        address, port = ipaddress.ip_address(listener.getsockname()[0]), listener.getsockname()[1]
        self.private = address.is_loopback
        shown = socket.gethostname() if address.is_unspecified else host
        self.url = f"http://{f'[{shown}]' if ':' in shown else shown}:{port}/"
        self._names = {name.lower() for name in ("localhost", shown, *allowed)}
        self._live, self._page = live, live_page()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        started = asyncio.run_coroutine_threadsafe(self._start(listener), self._loop)
        self._runner = started.result()

    def stop(self) -> None:
        if self._thread.is_alive():
            asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"<qfaray server at {self.url}>"

    async def _start(self, listener: socket.socket) -> web.AppRunner:
        application = web.Application(middlewares=[self._guard])
        application.add_routes([web.get(route, self._answer) for route in _ROUTES])
        application.router.add_get("/", self._home)
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        return runner

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        response: web.StreamResponse
        try:
            if self._is_ours(request.headers.get("Host", "")):
                response = await handler(request)
            else:
                response = _refusal(403, "the Host header names another server: see --allow-host")
        except web.HTTPException as error:
            response = _refusal(error.status, error.reason)
        except QfarayError as error:
            known = 409 if isinstance(error, NoDrawsError) else 503
            response = _refusal(404 if isinstance(error, InputError) else known, str(error))
        response.headers.update(_HEADERS)
        return response

    def _is_ours(self, header: str) -> bool:
        """Return whether a Host header names this server.

        Another site could point its own name at this machine, so names must be known. It cannot
        pose as an IP address, so those need no such check.
        """
        name, colon, port = header.lower().rpartition(":")
        name = name if colon and port.isdigit() else header.lower()
        try:
            return ipaddress.ip_address(name.strip("[]")).is_loopback or not self.private
        except ValueError:
            return name in self._names

    async def _home(self, request: web.Request) -> web.Response:
        return web.Response(body=self._page, content_type="text/html", charset="utf-8")

    async def _answer(self, request: web.Request) -> web.Response:
        route = request.path[1:]
        body = await asyncio.to_thread(self._live.answer, route, request.query)
        kind = _TYPES.get(route.rpartition(".")[2], "application/json")
        return web.Response(body=body, content_type=kind)


def _refusal(status: int, reason: str) -> web.Response:
    return web.json_response({"error": reason}, status=status)


def _listen(host: str, port: int) -> socket.socket:
    if not host:
        raise InputError("the host is empty. To listen on every interface, give 0.0.0.0")
    if not isinstance(port, int) or not 0 <= port <= 65535:
        raise InputError(f"port must be a whole number from 0 to 65535, not {port!r}")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {host}, port {port}: {cause}. --port 0 takes any free port"
        ) from None
