"""Going on with an acquisition that was broken off."""

from pathlib import Path

import pytest
from pytest import approx
from rigs import TRUE_H, fault
from studies import message, usable

import reduction
from instruments import read_log

pytestmark = pytest.mark.usefixtures("benches")


def test_resume_records_a_changed_sensor(run):
    assert run(acquire={"powers": '["2 W"]'}, rest=TRUE_H)[0] == 0
    current = '{ channels = "106", shunt = "0.5 ohm" }'
    assert run("--simulate", "--resume", sensors={"current": current}, rest=TRUE_H)[0] == 0
    results = reduction.reduce("out/study.toml")
    assert results.points.Q_in.tolist() == approx([2, 5], rel=0.01)
    assert "sensors.current" in message(results, "study_changed")


def test_resume_takes_an_unfinished_step_at_another_power(run):
    assert run(acquire={"powers": '["2 W", "30 W"]'})[0] == 1
    assert run("--simulate", "--resume")[0] == 0
    assert set(read_log("out/log-2.csv").data.set_power.dropna()) == {5}


def test_resume_never_mixes_simulated_scans_with_measured_ones(run):
    assert run(acquire={"powers": '["2 W"]'})[0] == 0
    status, errors = run("--resume", acquire={"library": '"@nothing"'})
    assert (status, "holds simulated scans" in errors) == (2, True)
    log = Path("out/log-1.csv")
    log.write_text(log.read_text("utf-8").replace("warning simulated", "note"), "utf-8")
    status, errors = run("--simulate", "--resume")
    assert (status, "holds measured scans" in errors, Path("out/log-2.csv").exists()) == (2, True, False)


def test_resume_does_only_the_steps_that_are_left_and_changes_no_file(run):
    assert run(rest=fault("lost_link", 900))[0] == 1
    before = {path: path.read_bytes() for path in Path("out").glob("log-*")}
    assert run()[0] == 2
    assert run("--simulate", "--resume", acquire={"powers": '["3 W", "5 W"]'})[0] == 2
    assert run("--simulate", "--resume")[0] == 0
    assert {path: path.read_bytes() for path in before} == before
    assert set(read_log("out/log-2.csv").data.set_power.dropna()) == {5}
    # The step that was broken off is of use too, since the study gives the heat capacity.
    assert usable(reduction.reduce("out/study.toml")).Q_in.tolist() == approx([2, 5, 5], rel=0.01)
