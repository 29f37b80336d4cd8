"""Serving a simulated bench on loopback sockets, to several clients at once."""

import select
import socket
import socketserver
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Self

from instruments.messages import InputError
from instruments.simulators.bench import Bench
from instruments.simulators.device import Device
from instruments.simulators.session import Session

HOST = "127.0.0.1"
_TICK = 0.02


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True
    # On Windows this would let a second server take the same port.
    allow_reuse_address = sys.platform != "win32"


class Server:
    """The logger on `port`, and each supply on the next. With port 0 the system chooses them all."""

    def __init__(self, bench: Bench, port: int = 0) -> None:
        self.bench = bench
        self.lock = threading.Lock()
        self._stopping = threading.Event()
        self._listeners: list[_Listener] = []
        for offset, device in enumerate(bench.devices.values()):
            try:
                handler = partial(self._serve_socket, device)
                self._listeners.append(_Listener((HOST, port and port + offset), handler))  # type: ignore[arg-type]
            except (OSError, OverflowError) as error:
                for listener in self._listeners:
                    listener.server_close()
                raise InputError(f"Port {port + offset} cannot be used: {error}. Choose another with --port.") from None
        self.ports = [int(listener.server_address[1]) for listener in self._listeners]
        self.addresses = [f"TCPIP0::{HOST}::{number}::SOCKET" for number in self.ports]
        for listener in self._listeners:
            threading.Thread(target=listener.serve_forever, args=(0.05,), daemon=True).start()

    def _serve_socket(self, device: Device, connection: socket.socket, *_: object) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with self.lock:
            session = self.bench.connect(device, "socket")
        with suppress(OSError):
            self.relay(session, connection.fileno(), lambda: connection.recv(4096), connection.sendall)

    def relay(
        self, session: Session, stream: int, receive: Callable[[], bytes], send: Callable[[bytes], object]
    ) -> None:
        """Pass bytes between a stream and a session until either ends."""
        while not self._stopping.is_set():
            readable = select.select([stream], [], [], _TICK)[0]
            data = receive() if readable else b""
            replies = b""
            with self.lock:
                self.bench.advance()
                if (readable and not data) or (session.is_down and session.interface == "socket"):
                    return
                if not session.is_down:
                    session.write(data)
                    while session.has_reply():
                        replies += session.read(2**30, None)[0]
            if replies:
                send(replies)

    def tick(self) -> None:
        """Keep up with the clock while no client is connected."""
        with self.lock:
            self.bench.advance()

    def close(self) -> None:
        """End every client's connection, and free the ports."""
        self._stopping.set()
        for listener in self._listeners:
            listener.shutdown()
            listener.server_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
