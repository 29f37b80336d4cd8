"""What another program can tell of a run from its folder."""

import os

from rigs import write_rig

from reduction.rig.onlooker import Bulletin, sight


def test_a_run_that_is_done_and_one_that_was_killed(heatrig, tmp_path):
    assert sight(tmp_path) is None
    assert heatrig("acquire", write_rig(tmp_path), "--simulate", "--out", "out")[0] == 0
    done = sight(tmp_path / "out")
    assert (done.has_ended, done.is_running, done.is_off, done.log.name) == (True, False, True, "log-1.csv")
    assert Bulletin.of(tmp_path / "out") == Bulletin()

    done.transcript.write_bytes(done.transcript.read_bytes()[:50_000])
    assert sight(tmp_path / "out").is_running
    (tmp_path / "out/watchdog.txt").write_text("The heater is off.\n", encoding="utf-8")
    assert (sight(tmp_path / "out").is_running, sight(tmp_path / "out").watchdog) == (False, "The heater is off.")
    (tmp_path / "out/watchdog.txt").unlink()
    os.utime(done.transcript, (0, 0))
    killed = sight(tmp_path / "out")
    assert (killed.has_ended, killed.is_running, killed.is_off) == (False, False, None)


def test_a_request_that_was_left_behind_stops_no_later_run(heatrig, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/log-1.stop").touch()
    assert heatrig("acquire", write_rig(tmp_path), "--simulate", "--out", "out")[0] == 0
    assert not sight(tmp_path / "out").was_stopped
