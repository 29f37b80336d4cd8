"""The five rules, with a real `heatrig acquire` process on a served bench. The times are what the docs promise."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from served_rig import Rig, until

from instruments import read_log

AFTER_A_KILL, AFTER_A_HANG = 5, 15
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send this signal")

each_family = pytest.mark.parametrize(
    "rig", [("34970A", "6032A"), ("34972A", "6655A"), ("DAQ970A", "N5747A")], indirect=True, ids="-".join
)


@pytest.fixture
def rig(tmp_path, request):
    rig = Rig(tmp_path, *getattr(request, "param", ()))
    yield rig
    rig.close()


# 1. The loop does nothing else


@posix
@pytest.mark.parametrize("mishap", ["blocked console", "judge stopped", "judge killed"])
def test_the_limit_is_kept_whatever_becomes_of_the_display(rig, mishap):
    rig.describe(powers='["30 W"]', limits='{ temperature = "40 degC", voltage = "30 V", current = "2 A" }')
    reading, writing = os.pipe()
    rig.heating(stderr=writing)
    if mishap == "blocked console":
        with suppress(BlockingIOError), open(f"/dev/fd/{writing}", "wb", buffering=0) as other:  # noqa: PTH123
            os.set_blocking(other.fileno(), False)
            while other.write(b" " * 512):
                pass
    else:
        rig.helper("watching").send_signal(signal.SIGSTOP if mishap == "judge stopped" else signal.SIGKILL)
    assert rig.goes_off(30)
    assert 38 < read_log(rig.folder / "out/log-1.csv").data["101"].max() < 42
    os.close(reading), os.close(writing)


# 2. Off comes first


@posix
@each_family
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_turns_the_heater_off_and_the_transcript_still_replays(rig, tmp_path, heatrig, name):
    process = rig.heating()
    process.send_signal(getattr(signal, name))
    assert rig.goes_off(AFTER_A_KILL)
    assert "The heater is off" in process.communicate(timeout=30)[1]
    assert process.returncode == 1
    assert not (tmp_path / "out" / "watchdog.txt").exists()
    assert heatrig("acquire", "rig.toml", "--replay", "out/log-1.jsonl", "--out", "again")[0] == 1
    assert Path("again/log-1.csv").read_bytes() == Path("out/log-1.csv").read_bytes()


@posix
def test_a_termination_does_not_wait_for_a_silent_logger(rig):
    rig.describe(adapter=True)
    process = rig.heating()
    rig.bench.inject("lost_link")
    time.sleep(1)
    process.terminate()
    assert rig.goes_off(AFTER_A_KILL)


@each_family
@pytest.mark.parametrize("adapter", [False, True])
def test_the_watchdog_turns_it_off_after_a_kill_and_resume_saves_what_the_logger_held(rig, tmp_path, adapter):
    rig.describe(adapter)
    rig.heating().kill()
    assert rig.goes_off(AFTER_A_KILL)
    rig.heating("--resume", log="log-2.csv")
    assert "turned the supply" in (tmp_path / "out" / "watchdog.txt").read_text("utf-8")
    left = read_log(tmp_path / "out" / "log-left-in-logger-2.txt")
    assert [channel.id for channel in left.channels][:2] == ["101", "102"]


@each_family
def test_a_hung_holder_of_the_adapter_is_ended(rig):
    rig.describe(adapter=True)
    process = rig.heating()
    psutil.Process(process.pid).suspend()
    assert rig.goes_off(AFTER_A_HANG)
    assert process.wait(5)


def test_the_run_stops_if_its_watchdog_is_killed(rig):
    process = rig.heating()
    rig.helper("watchdog").kill()
    assert rig.goes_off(AFTER_A_KILL)
    assert "watchdog process has ended" in process.communicate(timeout=30)[1]


@each_family
def test_a_heater_that_was_left_on_goes_off_though_the_command_is_refused(rig):
    rig.bench.supplies[0].change(voltage=10, current=1, output=True)
    errors = rig.start("--resume").communicate(timeout=60)[1]
    assert ("nothing to carry on" in errors, rig.is_on()) == (True, False)


# 4. Only what was read back is said


@each_family
def test_in_an_outage_it_raises_the_alarm_and_the_watchdog_waits_for_the_link(rig):
    rig.describe(adapter=True, silence='"1 s"')
    process = rig.heating()
    rig.adapter.is_down = True
    rig.adapter.drop()
    errors = process.communicate(timeout=60)[1]
    assert ("THE HEATER MAY STILL BE ON" in errors, "The heater is off" in errors, rig.is_on()) == (True, False, True)
    rig.adapter.is_down = False
    assert rig.goes_off(AFTER_A_KILL)


@posix
def test_by_hand_the_alarm_outlives_the_judge_and_goes_on_until_the_heater_is_off(rig, tmp_path):
    rig.describe(supply='{ model = "manual" }', powers='"30 W"', limits='{ temperature = "40 degC" }')
    with (tmp_path / "said.txt").open("w", encoding="utf-8") as said:
        process = rig.start(stderr=said)
    assert until(lambda: rig.scans() >= 3, 60)
    rig.processes += psutil.Process(process.pid).children()
    rig.helper("watching").kill()
    with rig.server.lock:
        rig.bench.supplies[0].change(voltage=28, current=2, output=True)
    assert until(lambda: (tmp_path / "said.txt").read_text("utf-8").count("ALARM") > 1, 30)
    assert process.poll() is None
    process.terminate()
    assert (process.wait(10), "THE HEATER MAY STILL BE ON" in (tmp_path / "said.txt").read_text("utf-8")) == (1, True)


# 5. One owner


def test_a_second_run_is_refused_and_the_first_goes_on(rig):
    first = rig.heating()
    text = (rig.folder / "rig.toml").read_text("utf-8")
    (rig.folder / "rig.toml").write_text(text.replace("TCPIP0::127.0.0.1", "TCPIP::localhost"), "utf-8")
    second = rig.start(out="other")
    assert "in use by another heatrig" in second.communicate(timeout=60)[1]
    before = rig.scans()
    assert until(lambda: rig.scans() > before, 10)
    assert (second.returncode, first.poll(), rig.is_on()) == (2, None, True)
