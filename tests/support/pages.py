"""The page of `fyke alerts --html` in each browser, at the widths of a desktop and of a phone.
Screenshots go to $FYKE_SCREENSHOTS."""
import json
import os
import shlex
import subprocess
from pathlib import Path

import browsers
import pytest
from cli import FYKE, PATIENCE, fyke
from logs import eventually

SCREENS = {"desktop": (1280, 960), "phone": (390, 844)}


class Page:
    def __init__(self, browser, screen, folder):
        self.browser, self.screen, self.folder = browser, screen, folder

    def __getattr__(self, name):
        return getattr(self.browser, name)

    def open(self, *arguments, **options):
        path = self.folder / "page.html"
        fyke("alerts", *arguments, "--html", path, timeout=600, **options)
        self.visit(path.as_uri())
        self.wait_for("#axis span")

    def wait_for(self, selector):
        eventually(lambda: self.texts(selector) or self.errors)
        assert self.errors == []

    def text(self, selector):
        [text] = self.texts(selector)
        return text

    def count(self):
        return int(self.text("#totals").split()[0].replace(",", ""))

    def search(self, text):
        """As if pasted."""
        self.of_each("#search", f"Object.assign(it, {{value: {json.dumps(text)}}})"
                                ".dispatchEvent(new Event('input'))")
        return self.count()

    def back(self):
        before = self.value("location.href")
        self.on_tab("traverseHistory", delta=-1)
        eventually(lambda: self.value("location.href") != before)

    def run(self, selector, *more):
        """The output of the command that is shown there, as a shell runs it."""
        line = f'fyke() {{ {shlex.quote(FYKE)} "$@"; }}; {self.text(selector + " code")}'
        return subprocess.run(["sh", "-c", f"{line} {shlex.join(more)}"], check=True, text=True,
                              capture_output=True, timeout=PATIENCE).stdout

    def check(self, name):
        """That nothing has gone wrong, and that nothing scrolls sideways."""
        assert self.errors == []
        assert not any(self.of_each("html, section, #detail-body, pre, .scrolled",
                                    "it.scrollWidth > it.clientWidth"))
        if folder := os.environ.get("FYKE_SCREENSHOTS"):
            Path(folder, f"{name}-{self.name}-{self.screen}.png").write_bytes(self.screenshot())


@pytest.fixture(scope="session", params=["chromium", "firefox"])
def browser(request, tmp_path_factory):
    with getattr(browsers, request.param)(tmp_path_factory.mktemp(request.param)) as started:
        started.name = request.param
        yield started


@pytest.fixture(params=SCREENS)
def page(request, browser, tmp_path):
    browser.resize(*SCREENS[request.param])
    browser.errors.clear()
    return Page(browser, request.param, tmp_path)
