"""Small studies to test with."""

import numpy as np
from simulated_plate import Plate

import reduction

PLATE = Plate()
RIG = {
    "shape": '"vertical_plate"',
    "length": '"100 mm"',
    "area": '"200 cm^2"',
    "emissivity": "0.1",
    "loss_conductance": '"12 mW/K"',
}
SENSORS = {"wall": '{ channels = "wall" }', "ambient": '{ channels = "air" }', "power": '{ channels = "power" }'}
TRANSIENT = {"rig": {"heat_capacity": '"100 J/K"'}, "rest": '[method]\ntype = "transient"'}
ROWS = '[method]\ntype = "rows"\n'


def toml(name, entries):
    return f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in entries.items() if value is not None)


def write_study(
    folder, rig=(), sensors=(), rest="", runs='[[runs]]\nlog = "plate.csv"', kind="body", name="study.toml"
):
    """For `body`, the simulated plate's own study with some entries changed; None removes one."""
    rig, sensors = (
        base | dict(changes) if kind == "body" else dict(changes) for base, changes in ((RIG, rig), (SENSORS, sensors))
    )
    path = folder / name
    path.write_text(f'kind = "{kind}"\n{toml("rig", rig)}{toml("sensors", sensors)}{rest}\n{runs}\n', encoding="utf-8")
    return path


def reduce_record(folder, record, **study):
    record.write(folder / "plate.csv")
    return reduction.reduce(write_study(folder, **study))


def write_table(folder, columns, name="plate.csv"):
    rows = zip(*np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True)
    (folder / name).write_text(
        "\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows), ""]), encoding="utf-8"
    )


def reduce_table(folder, columns, rest="", monte_carlo=None, **study):
    """A table of points. For `custom`, each column is a sensor of its own name unless `sensors` says otherwise."""
    write_table(folder, columns)
    if study.setdefault("kind", "custom") == "custom":
        study.setdefault("sensors", {name: f'{{ channels = "{name}" }}' for name in columns})
    return reduction.reduce(write_study(folder, rest=ROWS + rest, **study), monte_carlo=monte_carlo)


def usable(results):
    return results.points[results.points["flags"] == ""]


def codes(results):
    return {notice.code for notice in results.warnings}


def message(results, code):
    return next(notice.message for notice in results.warnings if notice.code == code)
