"""The workbench's speed, in Chromium on the same computer:    python benchmarks/workbench.py [FOLDER]"""

import os
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from browser import Tab, chromium, served
from speed import study

SHOWN = "data.run.length > 0 && Bokeh.documents[0].is_idle"
LINE = "children[0].renderers.find(each => each.glyph.type == 'MultiLine').data_source.data"


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def opening(browser, path):
    tab, began = Tab(browser), time.perf_counter()
    with served(path) as address:
        tab.page.goto(address, wait_until="commit")
        tab.until("points", SHOWN)
        taken = time.perf_counter() - began
    tab.page.close()
    return taken


def moving(tab):
    """From letting go of a window to the new points."""
    left, right = (tab.model("points", f"data.{edge}[2]") for edge in ("left", "right"))
    middle = (left + right) / 2
    tab.drag(middle, middle - 0.08, release=False)
    tab.page.wait_for_timeout(300)
    return seconds(lambda: (tab.page.mouse.up(), tab.until("points", f"data.left[2] != {left!r}")))


def zooming(tab):
    """From a turn of the wheel to the lines of the new view."""
    before = tab.model("log", f"{LINE}.xs[0].reduce((sum, x) => sum + x)")
    tab.page.mouse.move(*tab.pixel(8))
    tab.page.wait_for_timeout(300)
    redrawn = f"{LINE}.xs[0].reduce((sum, x) => sum + x) != {before!r}"
    return seconds(lambda: (tab.page.mouse.wheel(0, -240), tab.until("log", redrawn)))


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["HEATRIG_CACHE"] = str(folder / "cache")
    print("| Work | 5,000 scans | 1,000,000 scans |\n|---|---|---|")
    rows = {"From the command to the points": [], "A moved window to new points": [], "A zoom to new lines": []}
    with chromium() as browser:
        for scans, rounds in ((5_000, 6), (1_000_000, 2)):
            path = study(folder, scans)
            opened = median([opening(browser, path) for _ in range(rounds)][1:])
            with served(path) as address:
                tab = Tab(browser)
                tab.page.goto(address)
                tab.until("points", SHOWN)
                found = [opened, *(median(work(tab) for _ in range(5)) for work in (moving, zooming))]
                tab.page.close()
            for row, taken in zip(rows.values(), found, strict=True):
                row.append(f"{taken:.2f} s")
    print(*(f"| {work} | {' | '.join(row)} |" for work, row in rows.items()), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
