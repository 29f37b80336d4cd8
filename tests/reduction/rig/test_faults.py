"""Faults on the simulated bench: the run goes on, or the heater goes off."""

import errno
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from rigs import fault, was_read_back_off
from studies import codes, usable

import reduction
from instruments import Logger, read_log
from instruments.acquisition.journal import Journal
from instruments.simulators.simulated_supply import SimulatedSupply
from reduction.rig.twin import Twin
from reduction.rig.wiring import Wiring

pytestmark = pytest.mark.usefixtures("benches")


@pytest.mark.parametrize(
    ("trouble", "warning", "lost"),
    [
        (fault("lost_link", 100, lasts="9 s"), "link_lost", 0),
        (fault("timeout", 100), "link_lost", 0),
        (fault("garbled", 100), "link_lost", 0),
        (fault("lost_link", 100, lasts="6 s", instrument="supply"), None, 0),
        (fault("power_cycle", 100), None, 0),
        (fault("open_thermocouple", 100, channel=102), "dead_channel", 0),
    ],
)
def test_the_run_goes_on_through_passing_faults(run, trouble, warning, lost):
    assert run(rest=trouble)[0] == 0
    assert np.count_nonzero(np.abs(np.diff(read_log("out/log-1.csv").elapsed) - 5) > 0.01) <= lost
    results = reduction.reduce("out/study.toml")
    assert len(usable(results)) == 2
    assert warning in {None, *codes(results)}


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (
            {"acquire": {"limits": '{ temperature = "40 degC", voltage = "30 V", current = "2 A" }'}},
            "past the limit of 40.0 °C",
        ),
        (
            {"rest": fault("open_thermocouple", 100, channel=101) + fault("open_thermocouple", 150, channel=102)},
            "wall has failed",
        ),
        ({"rest": fault("lost_link", 100)}, "logger has been silent"),
        ({"rest": fault("power_cycle", 100, instrument="supply")}, "was turned off"),
        ({"rest": '[simulate]\nh = "1e6 W/(m^2 K)"', "rig": {"heat_capacity": '"1e5 J/K"'}}, "has not risen"),
    ],
)
def test_the_heater_goes_off_when_the_rig_is_unsafe(run, benches, study, cause):
    status, errors = run(**study)
    assert (status, cause in errors, was_read_back_off(benches[0])) == (1, True, True)
    assert "stopped" in {notice.code for notice in read_log("out/log-1.csv").warnings}


def test_a_voltage_lead_that_comes_off_does_not_drive_the_heater_to_its_limit(run, benches, monkeypatch):
    value = Wiring.value

    def with_lead_off(wiring, name, row):
        return 1e-6 if name == "voltage" and benches[0].clock.now() > 60 else value(wiring, name, row)

    monkeypatch.setattr(Wiring, "value", with_lead_off)
    assert "sensors show" in run()[1]
    assert read_log("out/log-1.csv").data.supply_voltage.max() < 8
    assert was_read_back_off(benches[0])


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), ZeroDivisionError("a bug")])
def test_the_heater_goes_off_on_a_full_disk_or_an_exception(run, benches, monkeypatch, tmp_path, failure):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    write = Journal._write

    def failing(journal, text):
        if getattr(journal, "scans", 0) >= 10:
            raise failure
        write(journal, text)

    monkeypatch.setattr(Journal, "_write", failing)
    monkeypatch.delenv("HEATRIG_DEBUG")
    status, errors = run()
    assert (status, was_read_back_off(benches[0]), read_log("out/log-1.csv").scans) == (1, True, 10)
    assert failure.args[-1] in errors


def test_it_is_loud_when_the_heater_cannot_be_confirmed_off(run):
    status, errors = run(rest=fault("lost_link", 100, instrument="supply"))
    assert (status, "THE HEATER MAY STILL BE ON" in errors) == (1, True)


def test_an_output_that_says_it_is_off_but_is_not_raises_the_alarm(run, monkeypatch):
    def welded(supply, ohms):
        if supply.now > 100:
            return 10.0, 10 / ohms, "CV"
        return operating_point(supply, ohms)

    operating_point = SimulatedSupply.operating_point
    monkeypatch.setattr(SimulatedSupply, "operating_point", welded)
    status, errors = run()
    assert (status, "THE HEATER MAY STILL BE ON" in errors, "The heater is off" in errors) == (1, True, False)


@pytest.mark.parametrize(("setting", "cause"), [("voltage", "is set to 50 V"), ("current", "and 50 A")])
def test_a_supply_that_ignores_its_setting_is_never_turned_on(run, monkeypatch, setting, cause):
    change = SimulatedSupply.change
    monkeypatch.setattr(
        SimulatedSupply, "change", lambda self, **to: change(self, **to | ({setting: 50} if to.get(setting) else {}))
    )
    status, errors = run()
    assert (status, cause in errors, "OUTP 1" in Path("out/log-1.jsonl").read_text("ascii")) == (1, True, False)


@pytest.mark.parametrize(("factor", "status", "said"), [(4, 1, "stopped"), (1 / 4, 1, "stopped"), (1.3, 0, "warning")])
def test_a_wrong_resistance_is_seen_in_the_supplys_current(run, monkeypatch, factor, status, said):
    monkeypatch.setattr(Twin, "stated_resistance", lambda self, prefix: 25.0)
    found, errors = run(rig={"resistance": f'"{25 * factor} ohm"'}, sensors={"current": None})
    assert found == status
    assert any(said in line and "rig.resistance" in line for line in errors.splitlines())


def test_a_heater_whose_leads_take_most_of_the_power_runs(run, benches, monkeypatch):
    monkeypatch.setattr(Twin, "shunt", lambda self, prefix: 40.0)
    status, errors = run(acquire={"powers": '"4 W"'})
    assert (status, "the heater and its leads" in errors) == (0, True)


def test_a_stop_during_the_check_applies_no_power(run, benches, monkeypatch):
    configure = Logger.configure
    monkeypatch.setattr(Logger, "configure", lambda *given: (signal.raise_signal(signal.SIGINT), configure(*given)))
    status, errors = run()
    assert (status, "Stopped on request" in errors, benches[0].rig.temperatures) == (1, True, [294.15])


def test_a_silent_logger_is_not_waited_for_when_the_wall_is_near_its_limit(run, benches):
    settings = {"powers": '"20 W"', "silence": '"10 min"'}
    status, errors = run(acquire=settings, rest=fault("lost_link", 60))
    assert (status, "scans are overdue" in errors) == (1, True)
    assert 100 < benches[0].rig.temperatures[0] - 273.15 < 125


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not delete a file that is open")
def test_a_folder_that_vanishes_stops_the_run_and_its_scans_are_saved(run, benches, monkeypatch, tmp_path):
    add = Journal.add
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(
        Journal, "add", lambda log, *scan: (log.scans == 9 and shutil.rmtree("out", True), add(log, *scan))
    )
    status, errors = run()
    (saved,) = tmp_path.glob("heatrig-log-1-*.csv")
    assert (status, saved.name in errors, benches[0].supplies[0].settings.output) == (1, True, False)
    assert read_log(saved).elapsed.tolist() == list(range(0, 50, 5))
