"""A simulated bench behind each transport. Everything stays in this process or on loopback."""

import json
import os
import re
import socket
import sys
import threading
from contextlib import contextmanager, suppress

import pytest

from instruments.clocks import RealClock
from instruments.simulators.backend import SimulatedLibrary
from instruments.simulators.bench import Bench
from instruments.simulators.server import Server
from instruments.transcripts import Playback

LOGGER, HP6032A, HP6655A = "GPIB0::9::INSTR", "GPIB0::5::INSTR", "GPIB0::6::INSTR"
TRANSPORTS = [
    "gpib",
    "socket",
    "prologix",
    pytest.param("serial", marks=pytest.mark.skipif(sys.platform == "win32", reason="no pseudo-terminals")),
]


def make_bench(language="SCPI", **options):
    return Bench(supplies=[(HP6032A, "6032A", language, 0), (HP6655A, "6655A", language, 1)], **options)


@contextmanager
def served(transport, language="SCPI"):
    """The bench, and a function that gives a driver's arguments for an instrument on it."""
    if transport == "gpib":
        bench = make_bench(language)
        library = SimulatedLibrary.of(bench)
        yield bench, lambda address: {"address": address, "library": library}
        return
    bench = make_bench(language, clock=RealClock(speed=10))
    with Server(bench) as server:
        route = {"socket": _socket, "serial": _terminal, "prologix": _prologix}[transport](server)
        yield bench, lambda address: {"library": "@py", "timeout": 1.0, **route(address)}


def _socket(server):
    return lambda address: {"address": server.addresses[list(server.bench.devices).index(address)]}


def _terminal(server):
    import tty

    def route(address):
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        session = server.bench.connect(server.bench.devices[address], "serial")
        streams = (session, ours, lambda: os.read(ours, 4096), lambda data: os.write(ours, data))
        threading.Thread(target=server.relay, args=streams, daemon=True).start()
        return {"address": f"ASRL{os.ttyname(theirs)}::INSTR"}

    return route


def _prologix(server):
    """An adapter that, like the real one, reads only when told to and waits no longer than `++read_tmo_ms`."""
    bench, listener = server.bench, socket.create_server(("127.0.0.1", 0))
    sessions = {address.split("::")[1]: bench.connect(device, "gpib") for address, device in bench.devices.items()}

    def serve():
        settings = {}
        with listener, listener.accept()[0] as connection, suppress(OSError):
            for line in connection.makefile("rb"):
                word, _, value = line.decode().strip().partition(" ")
                settings[word] = value
                session = sessions.get(settings.get("++addr"))
                bench.advance()
                if word == "++read":
                    deadline = bench.clock.now() + 10 * min(int(settings["++read_tmo_ms"]) / 1000, 0.9)
                    while not session.has_reply() and bench.clock.now() < deadline:
                        bench.clock.sleep(0.05)
                        bench.advance()
                        session.pump()
                    connection.sendall(
                        session.read(2**20, None)[0] if session.has_reply() else session.timed_out() or b""
                    )
                elif word == "++clr":
                    session.clear()
                elif not word.startswith("++"):
                    session.write(re.sub(rb"\x1b(.)", rb"\1", line))

    threading.Thread(target=serve, daemon=True).start()
    adapter = f"PRLGX-TCPIP0::127.0.0.1::{listener.getsockname()[1]}::INTFC"
    return lambda address: {"address": address, "adapter": adapter}


@contextmanager
def expecting(folder, address, *exchange):
    """A library that allows exactly this exchange: commands, and pairs of a query and its reply (None for none)."""
    events = [{"format": 1, "transcript": "heatrig"}]
    for item in exchange:
        sent, *replies = [item] if isinstance(item, str) else item
        events.append({"address": address, "write": f"{sent}\n"})
        events += [
            {"address": address, "read": reply} | ({} if reply else {"error": "error_timeout"}) for reply in replies
        ]
    path = folder / "exchange.jsonl"
    path.write_text("".join(f"{json.dumps(event)}\n" for event in events), encoding="ascii")
    playback = Playback(path)
    yield SimulatedLibrary.of(playback)
    playback.finish()
