"""A study that can be acquired, and faults for its simulated bench."""

import json
from pathlib import Path

from studies import toml, write_study

TRUE_H = '[simulate]\nh = "7 W/(m^2 K)"\n'
SENSORS = {
    "wall": '{ channels = ["101", "102"], probe = "T", u = "0.1 K" }',
    "ambient": '{ channels = "104", probe = "T", u = "0.1 K" }',
    "power": None,
    "voltage": '{ channels = "105", u = "0.05 %" }',
    "current": '{ channels = "106", shunt = "1 ohm ± 0.1 %" }',
}
ACQUIRE = {
    "logger": '{ model = "34970A", address = "GPIB0::9::INSTR" }',
    "supply": '{ model = "6032A", address = "GPIB0::5::INSTR" }',
    "interval": '"5 s"',
    "powers": '["2 W", "5 W"]',
    "limits": '{ temperature = "120 degC", voltage = "30 V", current = "2 A" }',
}


def write_rig(folder, acquire=(), rest="", rig=(), sensors=(), runs="", name="rig.toml"):
    rig = {"heat_capacity": '"15 J/K"', "resistance": '"25 ohm"'} | dict(rig)
    return write_study(
        folder, rig, SENSORS | dict(sensors), toml("acquire", ACQUIRE | dict(acquire)) + rest, runs, name=name
    )


def fault(kind, after, **more):
    return f'[[simulate.faults]]\ntype = "{kind}"\nafter = "{after} s"\n' + "".join(
        f"{k} = {json.dumps(v)}\n" for k, v in more.items()
    )


def was_read_back_off(bench):
    sent = [
        event["write"]
        for event in map(json.loads, Path("out/log-1.jsonl").read_text("ascii").splitlines())
        if "write" in event
    ]
    after_last_on = sent[len(sent) - sent[::-1].index("OUTP 1\n") :]
    return not bench.supplies[0].settings.output and "OUTP?" in "".join(
        after_last_on[after_last_on.index("OUTP 0\n") :]
    )
