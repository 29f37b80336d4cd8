"""Figures are the same whoever draws them, and slow work says what it is doing."""

import logging
import os
import subprocess
import sys
import time
from functools import partial

import pytest
from studies import PLATE, write_study

import reduction
from reduction.cli import progress
from reduction.report import painters

needs_cores = pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="one core has no helper")
SCRIPT = """import reduction
from reduction.report import painters
print("begun")
painters._FIGURES_WORTH_ONE = 1
reduction.reduce("study.toml").report("script")
"""


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_the_command_and_a_script_with_no_main_guard_give_the_bytes_of_one_process(tmp_path):
    PLATE.sweep().noisy().write(tmp_path / "plate.csv")
    reduction.reduce(write_study(tmp_path, {"emissivity": '"0.1 ± 0.02"'})).report(tmp_path / "alone")
    (tmp_path / "script.py").write_text(SCRIPT, encoding="ascii")
    run = partial(subprocess.run, cwd=tmp_path, check=True, capture_output=True, text=True)
    assert run([sys.executable, "script.py"]).stdout == "begun\n"
    run([sys.executable, "-m", "reduction", "report", "study.toml", "--out", "command"])
    assert contents(tmp_path / "alone") == contents(tmp_path / "script") == contents(tmp_path / "command")
    assert b"/FontFile2" in (tmp_path / "alone/figures/fit-Nu-Ra.pdf").read_bytes()


@needs_cores
def test_what_a_helper_drops_is_drawn_here(monkeypatch, tmp_path):
    takes_one_and_dies = (
        "import pickle, sys; pickle.load(sys.stdin.buffer); pickle.dump(None, sys.stdout.buffer); sys.stdout.flush(); "
        f"pickle.load(sys.stdin.buffer); open({str(tmp_path / 'taken')!r}, 'x')"
    )
    monkeypatch.setattr(painters, "_PROGRAM", takes_one_and_dies)
    monkeypatch.setattr(painters, "_render", lambda draw: {"svg": draw()})

    def until_one_is_taken():
        deadline = time.monotonic() + 30
        while not (tmp_path / "taken").exists() and time.monotonic() < deadline:
            time.sleep(0.02)

    painted = painters.paint({str(n): partial(bytes, n) for n in range(1, 10)}, until_one_is_taken)
    assert (tmp_path / "taken").exists()
    assert painted == {str(n): {"svg": bytes(n)} for n in range(1, 10)}


@pytest.mark.parametrize(("quiet", "said"), [(3600, ""), (-1, "Reading logs: 1 of 2\n")])
def test_only_slow_work_tells_its_stage(monkeypatch, capsys, quiet, said):
    monkeypatch.setattr(progress, "_QUIET", quiet)
    with progress.progress():
        logging.getLogger("reduction.analysis").info("Reading logs: %d of %d", 1, 2)
    assert capsys.readouterr().err == said


def test_the_demo_shows_its_result_and_not_its_acquisition(heatrig):
    status, output, errors = heatrig("demo")
    assert status == 0
    assert output.startswith("Heated vertical plate (simulated): 6 points")
    assert all(len(line) < 80 for line in errors.splitlines())
    assert "Logger:" not in errors
