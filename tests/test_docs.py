"""Every example in the manual runs, and every link in it leads somewhere.

A TOML block that opens with `# NAME` is written to that file, and one with `# add to NAME` is appended.
A Python block that opens with `# reduction/kinds/NAME.py` is added as a kind, for that page alone.
"""

import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter
from ht import Nu_vertical_plate_Churchill

from instruments import read_log
from reduction import kinds
from reduction.kinds.kind import kind_named
from reduction.physics.correlations import CATALOGUE
from reduction.study.run_tables import rig_inputs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def write_what_the_recipes_name():
    log = read_log("plate.csv")
    scans = log.data.assign(power=log.data["105"] * log.data["106"])
    clock = pd.Timestamp(log.start) + pd.to_timedelta(scans.index + 95, "s")
    pd.DataFrame({"Time": clock, "Output (W)": scans["power"].to_numpy()}).to_csv("supply.csv", index=False)
    with xlsxwriter.Workbook("results.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["Lab 3", 2024, 5, 14])
        sheet.write_row("E7", ["Plate (°C)", "Room (°C)", "Power (W)"])
        for row, end in enumerate((172, 204, 232), 8):
            sheet.write_row(f"E{row}", scans.loc[60 * (end - 2) : 60 * end, ["101", "104", "power"]].mean())


@pytest.mark.parametrize("page", [p for p in PAGES[1:] if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.stem)
def test_the_examples_run(heatrig, page, monkeypatch):
    shutil.copytree(ROOT / "raw_data", "raw_data")
    shutil.copy("raw_data/body/plate-1.csv", "plate.csv")
    if page.stem == "recipes":
        write_what_the_recipes_name()
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "toml":
            adding, name = re.match(r"# (add to )?(\S+)", code).groups()
            with Path(name).open("a" if adding else "w", encoding="utf-8") as file:
                file.write(code)
        elif new_kind := re.match(r"# reduction/kinds/(\w+)\.py", code):
            assert len(code.splitlines()) < 60
            Path(f"{new_kind[1]}.py").write_text(code, encoding="utf-8")
            monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(Path.cwd())])
            monkeypatch.setattr(kinds, "NAMES", (*kinds.NAMES, new_kind[1]))
        elif language == "python":
            exec(code, {})
        elif language == "sh":
            for line in code.splitlines():
                program, *arguments = shlex.split(line)
                status, _, errors = heatrig(*arguments)
                assert (program, status) == ("heatrig", 0), f"{line}\n{errors}"
    if page.stem == "recipes":  # each way gives the law that the plate was simulated with
        points = pd.read_csv("compared/points.csv").query("study == 'plate'")
        assert points.groupby("run", sort=False).size().tolist() == [6, 6, 3, 3]
        assert points["Nu"].tolist() == pytest.approx(
            [*map(Nu_vertical_plate_Churchill, points["Pr"], points["Ra"] / points["Pr"])], rel=0.02
        )
        assert Path("compared/figures/overlay-Nu-Ra.pdf").exists()
    if page.stem == "architecture":  # the new kind finds the conductivity that its simulated slab was given
        (k,) = json.loads(Path("slab/results/study/results.json").read_bytes())["constants"]
        assert k["ci95"][0] < 0.2 < k["ci95"][1] < 0.21


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]+\.md)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        headings = re.findall(r"^#+ (.*)", (page.parent / name).read_text("utf-8"), re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_catalogue_page_lists_every_entry():
    page = (ROOT / "docs/catalogue.md").read_text("utf-8")
    assert all(f"| `{name}` | {entry.title} | {entry.confirmed} |" in page for name, entry in CATALOGUE.items())


@pytest.mark.parametrize("name", kinds.NAMES)
def test_init_lists_every_key_of_the_rig(heatrig, name):
    assert heatrig("init", "--kind", name)[0] == 0
    keys = {key for key in rig_inputs(kind_named(name)) if key in kind_named(name).rig}
    assert keys <= set(re.findall(r"(\w+) = ", Path("study.toml").read_text("utf-8")))
