"""A study that can be acquired."""

from studies import toml, write_study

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
