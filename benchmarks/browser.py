"""The workbench in a real browser, as a user's hands would work it. The tests use this too."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

CHROMIUM = os.environ.get("HEATRIG_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
LAPTOP = {"width": 1366, "height": 680}
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_MODEL = "Bokeh.documents[0].get_model_by_name"
_PIXEL = f"""([name, x, y]) => {{
    const view = Bokeh.index.get_one({_MODEL}(name).children[0]), box = view.el.getBoundingClientRect()
    const down = y === null ? view.frame.bbox.vcenter : view.frame.y_scale.compute(y)
    return [box.left + view.frame.x_scale.compute(x), box.top + down]
}}"""


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)


@contextmanager
def served(path):
    """The address that `heatrig open` prints."""
    command = [sys.executable, "-m", "reduction", "open", str(path), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()


class Tab:
    """`faults` are the page's errors, and `requests` the addresses that it asked for."""

    def __init__(self, browser):
        self.page = browser.new_page(viewport=LAPTOP)
        self.page.set_default_timeout(60_000)
        self.faults, self.requests = [], []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def field(self, key):
        return self.page.locator(f'[data-key="{key}"]')

    def type(self, key, text):
        self.field(key).locator("input").fill(text)
        self.field(key).locator("input").press("Enter")

    def pick(self, key, label):
        self.field(key).locator("select").select_option(label=label)

    def choose(self, key, label):
        self.field(key).locator("input").click()
        self.field(key).locator(".choices__list--dropdown .choices__item", has_text=label).first.click()
        self.page.keyboard.press("Escape")

    def press(self, label):
        self.page.get_by_role("button", name=label).click()

    def see(self, text):
        self.page.get_by_text(text).first.wait_for()

    def pixel(self, x, y=None, chart="log"):
        """Of a place in a chart's own units."""
        return self.page.evaluate(_PIXEL, [chart, x, y])

    def drag(self, start, end, release=True):
        self.page.mouse.move(*self.pixel(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel(end), steps=4)
        if release:
            self.page.mouse.up()

    def model(self, name, attribute):
        return self.page.evaluate(f"{_MODEL}({name!r}).{attribute}")

    def until(self, name, condition):
        """At the first frame in which a model of the page meets a condition."""
        self.page.wait_for_function(f"window.Bokeh?.documents[0] && {_MODEL}({name!r}).{condition}")

    def cells(self):
        """Of the table of points, as they are shown."""
        return [row.locator(".slick-cell").all_inner_texts() for row in self.page.locator(".slick-row").all()]
