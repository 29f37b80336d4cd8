"""A real `heatrig acquire` process on a simulated bench, which is served on loopback."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil
from benches import HP6032A, LOGGER, Adapter
from rigs import write_rig

from instruments.clocks import RealClock
from instruments.simulators.server import Server
from reduction.rig.twin_bench import bench_for_study


def until(holds, seconds):
    deadline = time.monotonic() + seconds
    while not holds() and time.monotonic() < deadline:
        time.sleep(0.05)
    return holds()


class Rig:
    """The bench is served from this process, so the heater's state is looked at and not asked of heatrig."""

    def __init__(self, folder, logger="34970A", supply="6032A"):
        self.folder, self.processes, self.models = folder, [], (logger, supply)
        study = write_rig(folder, self._connections(f'address = "{address}"' for address in (LOGGER, HP6032A)))
        self.bench = bench_for_study(study, RealClock(speed=2))
        self.server = Server(self.bench)
        self.adapter = Adapter(self.server)
        self.describe()

    def _connections(self, routes):
        pairs = zip(("logger", "supply"), self.models, routes, strict=True)
        return {key: f'{{ model = "{model}", {route} }}' for key, model, route in pairs}

    def describe(self, adapter=False, **settings):
        routes = [f'address = "{address}"' for address in self.server.addresses]
        if adapter:
            routes = [f'address = "{address}", adapter = "{self.adapter.address}"' for address in (LOGGER, HP6032A)]
        write_rig(self.folder, self._connections(routes) | {"interval": '"0.5 s"', "library": '"@py"'} | settings)

    def is_on(self):
        self.server.tick()
        return self.bench.supplies[0].settings.output

    def goes_off(self, seconds):
        return until(lambda: not self.is_on(), seconds)

    def start(self, *options, out="out", stderr=subprocess.PIPE):
        command = [sys.executable, "-m", "reduction", "acquire", "rig.toml", "--out", out, *options]
        process = subprocess.Popen(command, cwd=self.folder, text=True, stderr=stderr)
        self.processes.append(psutil.Process(process.pid))
        return process

    def scans(self, log="log-1.csv"):
        path = self.folder / "out" / log
        return path.read_bytes().count(b"\n20") if path.exists() else 0

    def heating(self, *options, log="log-1.csv", **streams):
        process = self.start(*options, **streams)
        assert until(lambda: self.scans(log) >= 3, 60)
        assert self.is_on()
        self.processes += psutil.Process(process.pid).children(recursive=True)
        return process

    def helper(self, name):
        return next(process for process in self.processes if name in process.cmdline()[-1])

    def close(self):
        for process in self.processes:
            with suppress(psutil.Error):
                process.kill()
        self.server.close()
