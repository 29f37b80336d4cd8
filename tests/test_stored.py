"""Studies, logs, transcripts and results of every released format still open."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import instruments
import reduction

pytestmark = pytest.mark.parametrize(
    "stored", sorted(Path(__file__).with_name("stored").glob("[0-9]*")), ids=lambda p: p.name
)


def test_the_study_gives_the_h_that_its_rig_was_given(stored):
    points = reduction.reduce(stored / "study.toml").points
    assert len(points) == 2 and ((points["h"] - 6).abs() < points["U95_h"]).all()


def test_the_logs_open_whole(stored):
    lines = (stored / "log-1.csv").read_text("utf-8-sig").splitlines()
    plain = [[float(cell) for cell in line.split(",")[2:]] for line in lines if line[0].isdigit()]
    for name in ("log-1.csv", "log.parquet"):
        log = instruments.read_log(stored / name)
        assert log.data.to_numpy() == pytest.approx(np.array(plain))


def test_the_transcript_replays(heatrig, stored):
    assert heatrig("acquire", stored / "study.toml", "--replay", stored / "log-1.jsonl", "--out", "again")[0] == 0
    assert instruments.read_log("again/log-1.csv").data.equals(instruments.read_log(stored / "log-1.csv").data)


def test_the_results_verify_and_keep_their_fields(heatrig, stored):
    assert heatrig("verify", stored / "results")[0] == heatrig("reduce", stored / "study.toml", "--out", "now")[0] == 0
    for name in ("points.csv", "budget.csv"):
        assert set(pd.read_csv(stored / "results" / name)) <= set(pd.read_csv(Path("now", name)))
    then, now = (json.loads((folder / "results.json").read_bytes()) for folder in (stored / "results", Path("now")))
    assert then.keys() <= now.keys()
    for part in ("studies", "comparisons", "warnings"):
        assert then[part][0].keys() <= now[part][0].keys()
