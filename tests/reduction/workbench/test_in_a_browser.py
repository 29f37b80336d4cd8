"""The workbench as a user works it. The plate is simulated, with Nu = 0.55 Ra^0.25."""

import os
import tomllib
from contextlib import ExitStack
from dataclasses import replace

import pytest
from browser import CHROMIUM, Tab, chromium, served
from served_rig import Rig, until
from studies import PLATE, write_study

import reduction
from reduction.quantities.rounding import plus_minus

pytestmark = pytest.mark.skipif(
    not (CHROMIUM or os.environ.get("HEATRIG_NEEDS_BROWSER")),
    reason="no chromium is on the path; install it, or name a Chrome or an Edge in HEATRIG_CHROMIUM",
)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def open_(browser):
    with ExitStack() as stack:
        tab, addresses = Tab(browser), []

        def go_to(path):
            addresses.append(stack.enter_context(served(path)))
            tab.page.goto(addresses[0])
            return tab

        yield go_to
        tab.page.close()
    assert not tab.faults
    assert all(url.startswith((addresses[0], "data:")) for url in tab.requests)


def first_run(study):
    return tomllib.loads(study.read_text("utf-8"))["runs"][0]


def shows_what_reduce_gives(tab, study):
    points = reduction.reduce(study).points
    wanted = [plus_minus(*pair) for pair in zip(points["h"], points["U95_h"], strict=True)]
    column = 1 + any(points["flags"])
    return until(lambda: [row[column] for row in tab.cells()] == wanted, 20)


def test_from_a_log_to_a_report(tmp_path, open_):
    PLATE.sweep().noisy().write(tmp_path / "plate.csv")
    tab = open_(tmp_path / "plate.csv")
    tab.press("Body")
    tab.see("Still needed")
    tab.pick("rig.shape", "vertical_plate")
    tab.type("rig.length", "100")
    assert "has no unit" in tab.field("rig.length").get_by_role("alert").inner_text()
    for key, text in {
        "length": "100 mm",
        "area": "200 cm^2",
        "emissivity": "0.1",
        "loss_conductance": "12 mW/K",
    }.items():
        tab.type(f"rig.{key}", text)
    for sensor, channel in {"wall": "wall", "ambient": "air", "power": "power"}.items():
        tab.choose(f"sensors.{sensor}.channels", channel)
    with tab.page.context.expect_page() as report:
        tab.page.get_by_role("link", name="Report").click()
    assert report.value.locator(".equation").inner_text() == tab.page.locator(".equation").inner_text()
    assert (tmp_path / "results/plate/report.html").exists()
    fit = reduction.reduce(tmp_path / "plate.toml").fits[0]
    assert fit.predict(2e6) == pytest.approx(0.55 * 2e6**0.25, rel=0.005)


def test_windows_points_and_an_editor(tmp_path, open_):
    record = PLATE.sweep().noisy()
    record.wall[500] += 30
    record.write(tmp_path / "plate.csv")
    study = write_study(tmp_path, runs='[[runs]]\nlog = "plate.csv"  # of Tuesday')
    original = study.read_bytes()
    tab = open_(tmp_path)
    assert shows_what_reduce_gives(tab, study)

    # The axis is in hours. The first window is pulled back onto the rise, where its point is not steady.
    left, right = (tab.model("points", f"data.{edge}[0]") for edge in ("left", "right"))
    tab.drag((left + right) / 2, (right - left) / 2 + 0.2)
    tab.see("not_steady")
    assert reduction.reduce(study).points["t_start"][0] == pytest.approx(720, abs=60)
    assert "# of Tuesday" in study.read_text("utf-8")
    assert shows_what_reduce_gives(tab, study)
    tab.press("Undo")
    assert until(lambda: study.read_bytes() == original, 20)
    assert shows_what_reduce_gives(tab, study)

    tab.press("Skip a stretch")
    tab.see("scans to leave out")
    tab.drag(5.8, 5.9)
    tab.until("skip", "data.left.length == 1")
    assert len(first_run(study)["method"]["skip"]) == 1

    second = tab.pixel(*(tab.model("points", f"data.{axis}[1]") for axis in "xy"), chart="fit")
    tab.page.mouse.move(*second)
    tab.until("points", "inspected.indices[0] == 1")
    tab.page.mouse.click(*second)
    tab.see("excluded")
    assert first_run(study)["exclude"] == [2]

    tab.press("1 spike")
    tab.until("marked", "data.left.length == 1")
    assert tab.model("marked", "data.left[0]") == pytest.approx(500 * 20 / 3600)
    tab.until("log", "children[0].x_range.start > 2")

    # The same number of rows, with other values.
    study.write_text(study.read_text("utf-8").replace("200 cm^2", "150 cm^2"), encoding="utf-8")
    tab.see("changed elsewhere")
    assert shows_what_reduce_gives(tab, study)
    assert tab.page.get_by_role("button", name="Undo").is_disabled()

    # An editor's save overtakes what is being typed.
    tab.press("Describe the rig")
    tab.field("rig.length").locator("input").fill("12")
    study.write_text(study.read_text("utf-8").replace("100 mm", "150 mm"), encoding="utf-8")
    tab.see("changed elsewhere, to '150 mm'")
    tab.page.keyboard.type("3 mm\n")
    tab.see("'123 mm' was not saved")
    assert tab.field("rig.length").locator("input").input_value() == "150 mm"
    assert 'length = "150 mm"' in study.read_text("utf-8")


def test_names_stay_text(tmp_path, open_):
    name = "<img src=x class=planted>$$x^2$$"
    record = PLATE.sweep().noisy()
    replace(record, more={f"{name} (K)": record.wall}).write(tmp_path / "plate.csv")
    runs = f"[[runs]]\nlog = 'plate.csv'\nname = '{name}'\n[[runs]]\nlog = 'plate.csv'\nexclude = [9]\nname = '{name}2'"
    study = write_study(tmp_path, sensors={"wall": f"{{ channels = ['wall', '{name}'] }}"}, runs=runs)
    study.write_text(f"title = '{name}'\n{study.read_text('utf-8')}", encoding="utf-8")
    tab = open_(study)
    tab.press("Describe the rig")
    tab.field("sensors.ambient.channels").locator("input").click()
    tab.page.mouse.move(*tab.pixel(4))
    tab.type("rig.length", name)
    tab.field("rig.length").get_by_role("alert").wait_for()
    assert tab.page.locator(".planted").count() == 0
    assert tab.page.locator(".name b").inner_text() == name


def test_a_run_is_watched_and_stopped(tmp_path, open_):
    rig = Rig(tmp_path)
    try:
        process = rig.heating()
        tab = open_(tmp_path)
        tab.see("Running")
        tab.see("1 of 2, 2 W")
        tab.see("steady within")
        assert tab.page.locator(".tile", has_text="W/(m² K)").count() == 1
        assert "101 <wall 1>" in tab.model("channels", "labels")
        assert rig.is_on()
        tab.press("Stop the run")
        assert rig.goes_off(5)
        tab.see("The heater was read back as off")
        assert "Stopped on request. The heater is off." in process.communicate(timeout=30)[1]
        assert not list((tmp_path / "out").glob("*.stop"))
    finally:
        rig.close()
