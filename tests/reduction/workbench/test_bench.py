"""What each change does to the study file, with no browser."""

import codecs
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies
from studies import PLATE, TRANSIENT, write_study

import reduction
from instruments import InputError
from instruments.logs.log import Channel
from reduction import kinds
from reduction.report.result_files import point_columns
from reduction.study.run_tables import read_window, rig_inputs
from reduction.workbench import points, windows
from reduction.workbench.bench import Bench
from reduction.workbench.dragging import hold_at
from reduction.workbench.fields import Field
from reduction.workbench.form import Form, place_of
from reduction.workbench.strips import Strip
from reduction.workbench.workspace import Workspace

EXAMPLES = sorted((Path(__file__).parents[3] / "raw_data").glob("*/study.toml"))


def bench_of(study, log=None):
    bench = Bench(Workspace(study.parent), study, log)
    bench.refresh()
    return bench


def plate(folder, record=None, **study):
    (record or PLATE.sweep()).noisy().write(folder / "plate.csv")
    return bench_of(write_study(folder, **study))


def shown(bench):
    return point_columns([bench.outcome.reduced])


def found(bench):
    return windows.stretches_of(bench.outcome, bench.run, "windows")


def form_of(bench):
    return Form(bench.outcome, bench.run, bench.log, ["plate.csv"], [])


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.parent.name)
def test_each_example_shows_what_the_command_gives_and_its_form_changes_nothing(example, tmp_path):
    bench = bench_of(shutil.copytree(example.parent, tmp_path / "copy") / "study.toml")
    results = reduction.reduce(bench.path)
    np.testing.assert_equal(shown(bench), results.points.to_dict("list"))
    assert bench.outcome.reduced.notices == results.warnings
    for picture in points.pictures_of(bench.outcome.reduced):
        assert np.isfinite(points.drawn(bench.outcome.reduced, picture, picture.y)[0]).any()
    form = form_of(bench)
    for item in (item for group in form.groups() for item in group.fields):
        if (value := form.value(item.key)) is not None:
            assert item.shown(item.changes(item.shown(value))[item.key]) == item.shown(value)


def test_moving_one_window_leaves_the_others_on_their_scans(tmp_path):
    bench = plate(tmp_path)
    before = shown(bench)
    bench.restretch("plate", "windows", found(bench)[1], (12_000, 13_800))
    after = shown(bench)
    assert (after["t_start"][1], after["t_end"][1]) == (12_000, 13_800)
    assert all(after[name][i] == before[name][i] for name in ("t_start", "t_end", "h") for i in (0, 2, 3))
    np.testing.assert_equal(after, reduction.reduce(bench.path).points.to_dict("list"))
    assert '["200 min", "230 min"]' in bench.path.read_text("utf-8")


def test_the_plateau_for_zeroing_is_kept_among_the_windows(tmp_path):
    bench = plate(tmp_path, PLATE.sweep((0, 20, 40)), rest="[method]\nzero = true")
    bench.restretch("plate", "windows", found(bench)[-1], (20_000, 21_000))
    assert shown(bench)["dT"] == pytest.approx([20, 40], abs=0.05)


def test_a_new_window_replaces_those_it_overlaps_and_a_moved_one_stops_at_them(tmp_path):
    bench = plate(tmp_path, rest='[method]\nwindows = [["100 min", "110 min"], ["220 min", "230 min"]]')
    bench.restretch("plate", "windows", None, (6300, 7080))
    bench.restretch("plate", "windows", (13_200, 13_800), (6900, 9000))
    assert found(bench) == ((6300, 7080), (7080, 9000))
    with pytest.raises(InputError, match="fewer than two scans"):
        bench.restretch("plate", "windows", None, (101, 109))
    bench.find_windows("plate")
    assert len(found(bench)) == 4


def test_a_curve_is_one_window(tmp_path):
    bench = plate(tmp_path, PLATE.sweep((40,), 3000, 5), **TRANSIENT)
    bench.restretch("plate", "windows", found(bench)[0], (300, 1500))
    assert 300 <= min(shown(bench)["t_start"]) < max(shown(bench)["t_end"]) <= 1500


def test_an_excluded_point_stays_the_same_point(tmp_path):
    bench = plate(tmp_path)
    bench.toggle("plate", 3)
    bench.restretch("plate", "windows", found(bench)[0], None)
    assert shown(bench)["flags"] == ["", "excluded", ""]
    bench.restretch("plate", "windows", found(bench)[1], (6000, 7000))
    assert shown(bench)["flags"] == ["excluded", "", ""]
    assert "no longer left out: point 1 of plate" in bench.restretch("plate", "windows", found(bench)[0], None)
    assert shown(bench)["flags"] == ["", ""]


def test_one_run_of_a_pattern_is_changed_alone(tmp_path):
    PLATE.sweep().noisy(1).write(tmp_path / "plate2.csv")
    runs = '[[runs]]\nname = "May"\nlog = "plate*.csv"  # both\nrig.emissivity = 0.1'
    bench = plate(tmp_path, rest='[method]\nskip = [["1 min", "2 min"]]', runs=runs)
    assert "a run of its own" in bench.restretch("May plate2", "skip", (60, 120), None)
    assert [(run.name, run.setup.method.skip) for run in bench.outcome.runs] == [
        ("May plate", ((60, 120),)),
        ("May plate2", ()),
    ]


def test_an_editors_change_is_never_overwritten(tmp_path):
    bench = plate(tmp_path)
    bench.toggle("plate", 1)
    bench.path.write_bytes(edited := bench.path.read_bytes() + b"# mine\n")
    assert bench.is_stale
    for change in (bench.undo, lambda: bench.toggle("plate", 2)):
        with pytest.raises(InputError, match="changed elsewhere"):
            change()
    bench.refresh()
    bench.toggle("plate", 2)
    bench.undo()
    bench.undo()
    assert bench.path.read_bytes() == edited
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plate.csv", "study.toml"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_study_from_windows_keeps_its_line_ends_and_is_undone_to_the_byte(tmp_path, encoding):
    study = plate(tmp_path, rest="# 20 °C ± 1").path
    study.write_bytes(original := study.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    bench = bench_of(study)
    bench.toggle("plate", 1)
    assert "# 20 °C ± 1\r\n".encode() in study.read_bytes()
    assert study.read_bytes().startswith(codecs.BOM_UTF8) == (encoding != "utf-8")
    bench.undo()
    assert study.read_bytes() == original
    bench.redo()
    assert tomllib.loads(study.read_text("utf-8-sig"))["runs"][0]["exclude"] == [1]


def test_a_log_that_changes_is_read_again(tmp_path):
    bench = plate(tmp_path)
    PLATE.sweep((15, 30)).noisy().write(tmp_path / "plate.csv")
    assert bench.is_stale
    bench.refresh()
    assert shown(bench)["dT"] == pytest.approx([15, 30], abs=0.05)


@pytest.mark.parametrize("kind", kinds.NAMES)
def test_a_new_study_asks_for_each_thing_at_its_own_place(tmp_path, kind):
    PLATE.sweep((10,)).write(log := tmp_path / "plate.csv")
    bench = bench_of(tmp_path / "plate.toml", log)
    bench.begin(kind)
    groups = form_of(bench).groups()
    keys = {key for group in groups for key in (group.key, *(item.key for item in group.fields))}
    assert {("rig", name) for name in rig_inputs(bench.outcome.kind)} <= keys
    assert bench.outcome.problems
    assert all(place_of(problem, keys) for problem in bench.outcome.problems)
    assert bench.workspace.study_of(log) == bench.path


def test_the_form_names_no_file_outside_the_folder_and_no_instrument(tmp_path):
    runs = '[[runs]]\nlog = "plate.csv"\nwith = [{ log = "plate.csv" }]\nacquire.interval = "1 s"'
    fields = [item for group in form_of(plate(tmp_path, runs=runs)).groups() for item in group.fields]
    assert not any({"acquire", "with"} & {*item.key} for item in fields)
    for item in (item for item in fields if item.key[-1] == "log"):
        with pytest.raises(InputError, match="offered"):
            item.changes("../other.csv")


@pytest.mark.parametrize(
    ("sort", "entry", "value"),
    [
        ("value", " 0.08 ", 0.08),
        ("value", "0,08", "0,08"),
        ("value", "2 W # or so", "2 W # or so"),
        ("value", '{ limit = "1 K" }', {"limit": "1 K"}),
        ("list", "1 W, 2 W; 3 W,", ["1 W", "2 W", "3 W"]),
        ("list", "0,5, 1", ["0,5", 1]),
        ("text", "101", "101"),
        ("flag", "true", True),
        ("value", "", None),
    ],
)
def test_what_is_typed(sort, entry, value):
    assert Field(("key",), sort=sort).changes(entry) == {("key",): value}


@given(strategies.integers(0, 10**6), strategies.sampled_from([0.001, 0.02, 1, 15.003]), strategies.integers(0, 90))
def test_a_window_is_written_with_the_same_scans(seed, interval, percent):
    time = np.append(0, np.cumsum(np.random.default_rng(seed).uniform(0.5, 1.5, 200) * interval))
    span = (percent / 100 * time[-1], (percent + 8) / 100 * time[-1])
    start, end = read_window(windows.spelt_span(span, time))
    assert np.array_equal((time >= start - 1e-6) & (time <= end + 1e-6), (time >= span[0]) & (time <= span[1]))


@given(strategies.integers(0, 99_999) | strategies.integers(99_900, 99_999), strategies.floats(1, 1e5))
def test_no_spike_is_thinned_away(place, width):
    values = np.zeros(100_000)
    values[place] = -7
    time, drawn = Strip(Channel("101"), np.arange(100_000.0), values).line((place - 0.9 * width, place + 0.1 * width))
    assert (time[drawn.argmin()], drawn.min()) == (place, -7)
    assert len(time) < 6000


def test_a_drag_takes_the_edge_the_whole_or_nothing():
    def dragged(start, end):
        hold = hold_at(start, {"windows": [(100, 200)], "skip": [(140, 180)]}, pixel=1)
        return hold and (hold.sort, hold.dragged_to(end, (0, 1000), pixel=1))

    assert dragged(97, 77) == ("windows", (80, 200))
    assert dragged(120, 0) == ("windows", (0, 100))
    assert dragged(160, 260) == ("skip", (240, 280))
    assert dragged(300, 400) is None


def test_an_exclusion_is_not_passed_to_another_log_or_shifted_unseen(tmp_path):
    PLATE.sweep().noisy(1).write(tmp_path / "other.csv")
    bench = plate(tmp_path, runs='[[runs]]\nlog = "plate.csv"\nexclude = [3]')
    bench.change({("rig", "length"): 100})
    with pytest.raises(InputError, match="Mend the study first"):
        bench.restretch("plate", "skip", None, (0, 7200))
    bench.undo()
    bench.path.write_text(bench.path.read_text("utf-8") + 'method.skip = [["0 s", "2 h"]]\n', encoding="utf-8")
    assert "now names other points" in bench.refresh()
    assert "no longer left out" in bench.change({("runs", 0, "log"): "other.csv"})
    assert not any(shown(bench)["flags"])


def test_windows_that_take_typed_powers_out_of_turn_are_warned_of(tmp_path):
    record = PLATE.sweep()
    typed = ", ".join(f'"{power:.6g} W"' for power in np.unique(record.power))
    bench = plate(tmp_path, record, sensors={"power": f"{{ steps = [{typed}] }}"})
    bench.restretch("plate", "windows", found(bench)[0], (6000, 7000))
    assert "unexplained_step" not in {notice.code for notice in bench.outcome.reduced.notices}
    bench.restretch("plate", "windows", found(bench)[0], (11_000, 12_000))
    (notice,) = (notice for notice in bench.outcome.reduced.notices if notice.code == "unexplained_step")
    assert points.place_of(notice) == ("plate", [(11_000, 12_000)])
