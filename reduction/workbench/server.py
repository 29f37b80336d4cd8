"""The server, and the gate that every request passes: a page, a script or a socket."""

import asyncio
import hmac
import logging
import socket
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from bokeh.resources import Resources
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from markupsafe import escape
from tornado import httpserver, httputil, ioloop, web

from instruments.messages import InputError
from reduction.results import reduce
from reduction.workbench.views.page import in_words
from reduction.workbench.views.routes import open_page
from reduction.workbench.workspace import Workspace

# The browser itself then refuses to load anything from elsewhere. Bokeh compiles its own templates.
_POLICY = (
    "default-src 'self'; connect-src 'self' ws://{host}; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; "
    "script-src 'self' 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)
_WAKE = 0.25  # seconds: Windows delivers Ctrl-C only to a loop that wakes


class _Refusal(web.RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish("Use the address that `heatrig open` printed, with its key.\n")


class _Report(web.RequestHandler):
    """Does what `heatrig report` does, and shows the page."""

    def initialize(self, workspace: Workspace, worker: Executor) -> None:
        self._workspace, self._worker = workspace, worker

    async def get(self) -> None:
        try:
            study = self._workspace.inside(self.get_argument("file", "", strip=False))
            page = await asyncio.get_running_loop().run_in_executor(self._worker, self._write, study)
        except Exception as error:
            self.set_status(400)
            page = f"<!doctype html><title>No report</title><p>No report was made. {escape(in_words(error))}".encode()
        self.set_header("Cache-Control", "no-store")
        await self.finish(page)

    def _write(self, study: Path) -> bytes:
        folder = study.parent / "results" / study.stem
        if not all(map(self._workspace.holds, (folder, folder / "figures", folder / "tables"))):
            raise InputError(f"{folder} leads out of the folder that was opened.")
        return reduce(study).report(folder).read_bytes()


class _Guarded(web.OutputTransform):
    def __init__(self, request: httputil.HTTPServerRequest) -> None:
        self._host = request.host

    def transform_first_chunk(
        self, status_code: int, headers: httputil.HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, httputil.HTTPHeaders, bytes]:
        if status_code != 403:
            headers["Content-Security-Policy"] = _POLICY.format(host=self._host)
        # The address holds the key.
        headers["Referrer-Policy"], headers["X-Content-Type-Options"] = "same-origin", "nosniff"
        return status_code, headers, chunk


class _Application(BokehTornado):  # type: ignore[misc]
    """The key is the first part of every path. A cookie would also be sent to this computer's other ports."""

    def __init__(self, workspace: Workspace, opened: Path | None, port: int, key: str, worker: Executor) -> None:
        self._key, self._hosts = key, [f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]
        super().__init__(
            partial(open_page, workspace, opened, worker),
            prefix=key,
            extra_websocket_origins=[f"{name}:{port}" for name in ("127.0.0.1", "localhost")],
            extra_patterns=[("/report", _Report, {"workspace": workspace, "worker": worker})],
            ico_path="none",
            include_cookies=[],
            transforms=[_Guarded],
        )

    def find_handler(self, request: httputil.HTTPServerRequest, **more: Any) -> httputil.HTTPMessageDelegate:
        host = request.headers.get("Host")
        is_own = host in self._hosts and request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        given = request.path.removeprefix("/").partition("/")[0]
        if is_own and hmac.compare_digest(given.encode(errors="replace"), self._key.encode()):
            return super().find_handler(request, **more)
        return self.get_handler_delegate(request, _Refusal)

    def resources(self, absolute_url: object = None) -> Resources:
        """Always from this server, whatever Bokeh's settings say; and without the parts that no page uses."""
        parts = ["bokeh", "bokeh-widgets", "bokeh-tables"]
        root = f"/{self._key}/"
        return Resources(
            "server", root_url=root, path_versioner=StaticHandler.append_version, components=parts, log_level="warn"
        )


async def serve(folder: Path, opened: Path | None, listener: socket.socket, key: str) -> None:
    """Until it is cancelled."""
    for name in ("tornado.access", "bokeh"):  # a refused address may be a mistyped key
        logging.getLogger(name).setLevel(logging.ERROR)
    # One thread: neither the reducer's memory nor matplotlib's settings can be shared.
    worker = ThreadPoolExecutor(1)
    application = _Application(Workspace(folder), opened, listener.getsockname()[1], key, worker)
    application.initialize(ioloop.IOLoop.current())
    server = httpserver.HTTPServer(application)
    listener.setblocking(False)
    server.add_socket(listener)
    application.start()
    try:
        while True:
            await asyncio.sleep(_WAKE)
    finally:
        server.stop()
        worker.shutdown(cancel_futures=True)
