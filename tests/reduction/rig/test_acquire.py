"""Acquisition on the simulated bench, in this process."""

from pathlib import Path

import numpy as np
import pytest
import pyvisa
from pytest import approx
from rigs import TRUE_H, fault, write_rig
from studies import codes, usable

import reduction
from instruments import read_log
from instruments.models import SUPPLIES
from reduction.rig.acquire import runs_to_acquire, wire
from reduction.rig.specimens import specimens_of
from reduction.study.load import load_study

pytestmark = pytest.mark.usefixtures("benches")


@pytest.mark.parametrize(
    ("logger", "model", "language", "trips_at"),
    [
        *(("34970A", "6032A", language, 64) for language in ("SCPI", "ARPS")),
        *(("34972A", "6655A", language, 33) for language in ("SCPI", "ARPS")),
        *(("DAQ970A", model, "SCPI", 33) for model in ("N5746A", "N5747A", "N5748A")),
        *(("DAQ973A", model, "SCPI", 33) for model in ("N5749A", "N5750A")),
    ],
)
def test_a_sweep_reduces_to_the_h_that_the_model_was_given(run, benches, logger, model, language, trips_at):
    settings = {
        "logger": f'{{ model = "{logger}", address = "GPIB0::9::INSTR" }}',
        "supply": f'{{ model = "{model}", address = "GPIB0::5::INSTR", language = "{language}" }}',
        "powers": '["1 W", "2 W", "4 W", "8 W"]',
    }
    assert run(acquire=settings, rest=TRUE_H + 'temperature_coefficient = "0.004 1/K"')[0] == 0
    points = reduction.reduce("out/study.toml").points
    assert points["flags"].tolist() == [""] * 4
    assert (abs(points.h - 7) < points.U95_h).all()
    assert points.Q_in.tolist() == approx([1, 2, 4, 8], rel=0.01)
    supply = benches[0].supplies[0].settings
    assert (supply.output, supply.voltage, supply.current) == (False, 0, 2)
    assert supply.protection == approx(trips_at)


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("model", ["6032A", "6655A", "N5746A"])
def test_a_readback_at_the_edge_of_its_specification_neither_stops_nor_overheats(run, model, sign):
    offsets = {"voltage": sign * SUPPLIES[model].volts.offset, "current": sign * SUPPLIES[model].amperes.offset}
    settings = {"supply": f'{{ model = "{model}", address = "GPIB0::5::INSTR" }}', "powers": '"0.2 W"'}
    status, errors = run(acquire=settings, prepare=lambda bench: bench.supplies[0].offsets.update(offsets))
    log = read_log("out/log-1.csv").data
    assert (status, "warning" in errors) == (0, False)
    assert (log["105"] * log["106"]).max() < 0.21


def test_a_low_limit_of_voltage_leaves_room_for_the_error_of_the_trip(run, benches):
    limits = '{ temperature = "120 degC", voltage = "8 V", current = "2 A" }'
    run(acquire={"supply": '{ model = "6655A", address = "GPIB0::6::INSTR" }', "limits": limits, "powers": '"1 W"'})
    assert benches[0].supplies[0].settings.protection >= 8 + 2.4


def test_an_n5700_that_would_come_back_on_after_a_power_cut_is_set_not_to(run):
    status, errors = run(
        acquire={"supply": '{ model = "N5747A", address = "GPIB0::5::INSTR" }'},
        rest=fault("power_cycle", 100, instrument="supply"),
        prepare=lambda bench: setattr(bench.supplies[0], "comes_back_on", True),
    )
    assert (status, "by hand or by a power cut" in errors) == (1, True)


def test_a_transcript_replays_to_the_same_log_but_not_with_another_study(run, heatrig):
    run(rest=fault("lost_link", 100, lasts="8 s"))
    assert heatrig("acquire", "rig.toml", "--replay", "out/log-1.jsonl", "--out", "again")[0] == 0
    assert Path("again/log-1.csv").read_bytes() == Path("out/log-1.csv").read_bytes()
    changed = write_rig(Path(), {"interval": '"4 s"'})
    status, _, errors = heatrig("acquire", changed, "--replay", "out/log-1.jsonl", "--out", "other")
    assert (status, "the replay differs" in errors) == (2, True)


def test_a_run_that_was_stopped_replays_to_the_same_log(run, heatrig):
    assert run(acquire={"limits": '{ temperature = "40 degC", voltage = "30 V", current = "2 A" }'})[0] == 1
    assert heatrig("acquire", "rig.toml", "--replay", "out/log-1.jsonl", "--out", "again")[0] == 1
    assert Path("again/log-1.csv").read_bytes() == Path("out/log-1.csv").read_bytes()


def test_an_h_left_from_a_rehearsal_does_not_lower_what_the_guard_expects(tmp_path):
    def rises(rest):
        study = load_study(write_rig(tmp_path, rest=rest))
        wiring, schedule = wire(study, runs_to_acquire(study)[0])
        return specimens_of(wiring, schedule.steps)[0].predicted_rises

    assert rises('[simulate]\nh = "40 W/(m^2 K)"') == rises("") != {}


def test_a_transcript_replays_whatever_steadiness_now_means(run, heatrig):
    run()
    stricter = write_rig(Path(), rest='[method]\nwindow = "2 h"')
    assert heatrig("acquire", stricter, "--replay", "out/log-1.jsonl", "--out", "again")[0] == 0
    assert read_log("again/log-1.csv").data.equals(read_log("out/log-1.csv").data)


def test_a_log_replays_to_the_same_readings_and_points(run, heatrig):
    run()
    assert heatrig("acquire", "rig.toml", "--replay", "out/log-1.csv", "--out", "again")[0] == 0
    first, second = (read_log(f"{folder}/log-1.csv").data.drop(columns="set_power") for folder in ("out", "again"))
    assert "played_back" in codes(read_log("again/log-1.csv"))
    assert second.iloc[: len(first) - 1].equals(first.iloc[:-1])
    assert reduction.reduce("again/study.toml").points.h.tolist() == approx(
        reduction.reduce("out/study.toml").points.h.tolist(), rel=1e-3
    )


@pytest.mark.parametrize(
    ("curves", "signs"), [('["heating", "cooling"]', {1, -1}), ('"heating"', {1}), ('"cooling"', {-1})]
)
def test_transient_runs(run, curves, signs):
    assert (
        run(
            acquire={"powers": '"8 W"', "interval": '"1 s"', "curves": curves},
            rest=TRUE_H + 'offsets = false\n[method]\ntype = "transient"',
        )[0]
        == 0
    )
    points = usable(reduction.reduce("out/study.toml")).query("dT > 12")
    assert set(np.sign(points.Q_stored)) == signs
    assert points.h.tolist() == approx([7] * len(points), rel=0.03)


def test_logging_alone_needs_no_limits(run):
    settings = {"supply": None, "powers": None, "limits": None, "duration": '"5 min"'}
    assert (
        run(acquire=settings, sensors={"voltage": None, "current": None}, rest='[method]\ntype = "transient"')[0] == 0
    )
    assert read_log("out/log-1.csv").elapsed[-1] == approx(300, abs=5)
    assert len(usable(reduction.reduce("out/study.toml"))) > 5


def test_the_supplys_readback_as_the_sensors_with_an_unpowered_baseline(run):
    sensors = {name: f'{{ channels = "supply_{name}", accuracy = "6655A" }}' for name in ("voltage", "current")}
    settings = {"supply": '{ model = "6655A", address = "GPIB0::6::INSTR" }', "powers": '["0 W", "4 W"]'}
    assert run(acquire=settings, sensors=sensors, rest=TRUE_H + "[method]\nzero = true")[0] == 0
    assert reduction.reduce("out/study.toml").points.h.tolist() == approx([7], rel=0.005)


def test_a_time_limit_moves_on_and_the_point_is_flagged(run):
    assert run(acquire={"time_limit": '"150 s"'})[0] == 0
    results = reduction.reduce("out/study.toml")
    assert results.points["flags"].tolist() == ["not_steady"] * 2
    assert "time_limit" in codes(results)


def test_a_power_beyond_the_limits_runs_at_them(run):
    assert run(acquire={"limits": '{ temperature = "120 degC", voltage = "10 V", current = "2 A" }'})[0] == 0
    assert read_log("out/log-1.csv").data.supply_voltage.max() == approx(10, abs=0.03)
    assert "power_limited" in codes(reduction.reduce("out/study.toml"))


def test_runs_whose_names_would_share_files_do_not(run):
    names = ["A 1", "a/1", "a-1-preheating"]
    assert run(acquire={"powers": '["2 W"]'}, runs="".join(f'[[runs]]\nname = "{name}"\n' for name in names))[0] == 0
    assert reduction.reduce("out/study.toml").points.run.tolist() == names
    assert len({path.name.casefold() for path in Path("out").glob("*-1.csv")}) == 3


def test_runs_with_no_log_are_acquired_in_turn(run):
    runs = (
        '[[runs]]\nname = "short"\n[[runs]]\nname = "tall"\nrig.length = { value = "200 mm", u = "1 mm" }\n'
        'acquire.powers = ["3 W"]'
    )
    assert run(runs=runs)[0] == 0
    results = reduction.reduce("out/study.toml")
    assert results.points.run.tolist() == ["short", "short", "tall"]
    assert abs(results.comparisons.max_abs_error[0]) < 0.02


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        ({"acquire": {"limits": None}}, "acquire.limits.temperature: is missing"),
        (
            {"acquire": {"limits": '{ temperature = "120 degC", voltage = "70 V", current = "2 A" }'}},
            "beyond the 6032A",
        ),
        ({"acquire": {"limits": '{ temperature = "120 degC", voltage = "50 V", current = "40 A" }'}}, "envelope"),
        ({"acquire": {"limits": '{ temperature = "10 degC", voltage = "30 V", current = "2 A" }'}}, "past the limit"),
        ({"acquire": {"powers": '["100 W"]'}}, "cannot be reached"),
        ({"acquire": {"nplc": "100"}}, "5 s cannot be kept, since the logger takes 16.7 s"),
        (
            {
                "acquire": {
                    "logger": '{ model = "34970A", address = "ASRL3::INSTR", baud_rate = 1200 }',
                    "interval": '"1 s"',
                }
            },
            "the serial line takes 1.92 s",
        ),
        ({"acquire": {"supply": '{ model = "E3632A", address = "GPIB0::5::INSTR" }'}}, "cannot be 'E3632A'"),
        ({"acquire": {"intervall": '"1 s"'}}, "Did you mean 'interval'"),
        ({"sensors": {"ambient": '{ channels = "air" }'}}, "must be a channel's number"),
        ({"sensors": {"ambient": '{ channels = "121", probe = "T" }'}}, "measure current"),
        ({"rest": fault("open_thermocouple", 0, channel=104)}, "Channel 104 (ambient) reads an overload"),
    ],
)
def test_what_the_check_refuses_before_any_power(run, benches, study, cause):
    status, errors = run(**study)
    assert (status, cause in errors) == (2, True)
    assert not any(bench.supplies[0].settings.voltage for bench in benches)
    assert not list(Path("out").glob("*"))


def test_the_studys_rig_behind_pyvisa(tmp_path):
    manager = pyvisa.ResourceManager(
        f"{write_rig(tmp_path, rest=TRUE_H + 'offsets = false', rig={'emissivity': '0'})}@heatrig"
    )
    manager.open_resource("GPIB0::5::INSTR").write("VOLT 12;CURR 1;OUTP ON")
    logger = manager.open_resource("GPIB0::9::INSTR")
    manager.visalib.clock.sleep(1e6)
    wall, air = logger.query_ascii_values("MEAS:TEMP? TC,T,(@101,104)")
    volts, amperes = logger.query_ascii_values("MEAS:VOLT:DC? (@105,106)")
    assert wall - air == approx(volts * amperes / (7 * 0.02 + 0.012), abs=0.1)
    assert volts + amperes == approx(12, abs=1e-3)
