"""Does memory stay flat while logging for a simulated week?    python benchmarks/long_run.py"""

import tempfile
from pathlib import Path

from processes import HEATRIG, once

STUDY = """kind = "custom"
[sensors]
wall = { channels = ["101", "102", "103"], probe = "T" }
room = { channels = "104", probe = "T" }
[acquire]
logger = { model = "34970A", address = "GPIB0::9::INSTR" }
interval = "10 s"
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for days in (1, 7):
            study = Path(scratch, f"{days}.toml")
            study.write_text(f'{STUDY}duration = "{24 * days} h"\n', "utf-8")
            cost = once(HEATRIG, "acquire", study, "--simulate", "--out", Path(scratch, str(days)))
            print(f"{days} d, {8640 * days:,} scans: {cost.seconds:.0f} s, {cost.megabytes:.0f} MB")
