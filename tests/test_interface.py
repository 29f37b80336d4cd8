"""What programs may rely on. Names and arguments can be added here, but never removed or reordered."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from studies import PLATE, write_study

import instruments
import reduction
from reduction.cli.arguments import make_parser

READING = "date_order time_column time_unit interval encoding decimal sheet cells transpose fill_down"
# The arguments of each, and then its members.
PUBLIC = {
    instruments: {
        "read_log": (f"path {READING}", ""),
        "Log": ("", "data channels start dialect warnings"),
        "Logger": (
            "address library adapter timeout baud_rate clock recorder model flow_control",
            "configure read scan start take stop write query close",
        ),
        "Supply": (
            "address model language library adapter timeout clock recorder",
            "set on off read settings protect clear_protection write query close",
        ),
        "Recorder": ("path", "watch close"),
        "Thermocouple": ("type junction nplc", ""),
        "RTD": ("r0 wires alpha nplc", ""),
        "Thermistor": ("ohms nplc", ""),
        "Voltage": ("range nplc", ""),
        "Current": ("range nplc", ""),
        "Resistance": ("range nplc wires", ""),
        **dict.fromkeys(("InputError", "InstrumentError", "LinkError"), ("", "")),
    },
    reduction: {
        "reduce": ("studies monte_carlo executor", ""),
        "Results": ("", "points budget comparisons fits warnings skipped figures uncertain save report"),
        "FilmHeater": (
            "height width thickness conductivity emissivity sheet_resistance convection electrodes passes "
            "track_width film_conductance heat_capacity ambient fluid cells layers edges electrode_width "
            "electrode_thickness",
            "steady transient resistance potential",
        ),
        "InputError": ("", ""),
    },
}
OPTIONS = {
    "demo": "out",
    "open": "port no_browser",
    "init": f"kind out {READING}",
    "inspect": f"json plot {READING}",
    "convert": f"out to {READING}",
    "reduce": "out monte_carlo jobs dask",
    "report": "out monte_carlo jobs dask",
    "verify": "study",
    "plan": "out powers run sweep",
    "acquire": "out simulate replay check resume",
    "simulate": "port speed",
    "correlations": "",
}


@pytest.mark.parametrize("package", PUBLIC, ids=lambda package: package.__name__)
def test_the_public_names(package):
    assert set(package.__all__) == PUBLIC[package].keys()
    for name, (arguments, members) in PUBLIC[package].items():
        found = getattr(package, name)
        assert not arguments or " ".join(inspect.signature(found).parameters).startswith(arguments)
        assert set(members.split()) <= {*dir(found), *getattr(found, "__dataclass_fields__", ())}


@pytest.mark.parametrize("package", PUBLIC, ids=lambda package: package.__name__)
def test_each_has_help_text(package):
    for name, (_, members) in PUBLIC[package].items():
        found = getattr(package, name)
        # A plain field is described in its class's text.
        methods = set(members.split()) - set(getattr(found, "__dataclass_fields__", ()))
        described = [found, *(getattr(found, member) for member in methods)]
        assert all(inspect.getdoc(item) for item in described), name


def test_the_manual_has_each_name_argument_and_member():
    page = (Path(__file__).parents[1] / "docs/python.md").read_text("utf-8")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    public = {
        word
        for names in PUBLIC.values()
        for name, lists in names.items()
        for word in f"{name} {' '.join(lists)}".split()
    }
    assert public - named == set()


@pytest.mark.parametrize("command", OPTIONS)
def test_the_options(capsys, command):
    with pytest.raises(SystemExit):
        make_parser().parse_args([command, "--help"])
    assert {f"--{option.replace('_', '-')}" for option in OPTIONS[command].split()} <= set(
        capsys.readouterr().out.split()
    )


def run(*arguments, **environment):
    command = [sys.executable, "-X", "importtime", "-m", "reduction", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, env=os.environ | environment, check=False)
    assert done.returncode == 0, done.stderr[-500:]
    return done.stdout, {line.split()[-1].decode("latin-1") for line in done.stderr.splitlines() if line.strip()}


def test_commands_load_only_what_they_need(tmp_path):
    assert "numpy" not in run("--help")[1]
    PLATE.sweep().noisy().write(tmp_path / "plate.csv")
    run("reduce", study := write_study(tmp_path))
    assert (
        not {"CoolProp", "pint", "pandas", "matplotlib", "scipy", "pyvisa", "bokeh", "tornado"}
        & run("reduce", study)[1]
    )


@pytest.mark.parametrize("code_page", ["cp437", "cp949", "ascii"])
def test_output_survives_a_legacy_console_and_a_korean_path(tmp_path, code_page):
    folder = tmp_path / "실험 자료"
    folder.mkdir()
    PLATE.sweep().noisy().write(folder / "평판 1.csv")
    output, _ = run("reduce", write_study(folder, runs='[[runs]]\nlog = "평판 1.csv"'), PYTHONIOENCODING=code_page)
    assert "Ra^0.25" in output.decode(code_page) or "Ra^0.24" in output.decode(code_page)
    assert "평판 1" in (folder / "results/study/points.csv").read_text("utf-8-sig")
