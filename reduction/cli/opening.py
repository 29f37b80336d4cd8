"""`heatrig open`."""

import asyncio
import secrets
import socket
import sys
import threading
import webbrowser
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from instruments.messages import InputError

_LOOPBACK = "127.0.0.1"


def open(options: Namespace) -> None:
    path: Path = options.path.resolve()
    if not (path.is_dir() or path.is_file()):
        raise InputError(f"{options.path}: there is no such file or folder.")
    key = secrets.token_urlsafe(24)
    with _listen(options.port) as listener, suppress(KeyboardInterrupt):
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/{key}/"
        print(address, flush=True)
        print(
            "The workbench is at this address, for this computer alone. Ctrl-C closes it.", file=sys.stderr, flush=True
        )
        if not options.no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        # Only now, so that it loads while the browser starts. Its request waits in the socket.
        from reduction.workbench.server import serve

        folder, opened = (path, None) if path.is_dir() else (path.parent, path)
        asyncio.run(serve(folder, opened, listener, key))


def _listen(port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise InputError(f"--port: must be from 0 to 65535, not {port}.")
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"--port: {port} cannot be used: {error.strerror}. Leave it out, to take a free one."
        ) from None
