"""Chromium and Firefox, headless and cut off from the network, driven by WebDriver BiDi. Debian has
no geckodriver for Selenium, and Firefox speaks this protocol by itself."""
import base64
import contextlib
import itertools
import json
import os
import re
import shutil
import signal
import subprocess

import pytest
from cli import PATIENCE
from logs import eventually, needs

ENTER, ESCAPE, BACKSPACE, DOWN, RIGHT = "\ue007", "\ue00c", "\ue003", "\ue015", "\ue014"


class Browser:
    """One tab. `errors` has what its pages have thrown or logged."""

    def __init__(self, port, capabilities):
        websocket = pytest.importorskip("websocket")
        self.socket = websocket.create_connection(
            f"ws://127.0.0.1:{port}/session", timeout=PATIENCE, suppress_origin=True,
            http_no_proxy=["127.0.0.1"], skip_utf8_validation=True)
        self.numbers, self.errors = itertools.count(1), []
        self.ask("session.new", capabilities={"alwaysMatch": capabilities})
        self.ask("session.subscribe", events=["log.entryAdded"])
        self.tab = self.ask("browsingContext.create", type="tab")["context"]

    def ask(self, method, **parameters):
        number = next(self.numbers)
        self.socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (reply := json.loads(self.socket.recv())).get("id") != number:
            if reply.get("method") == "log.entryAdded":
                self.errors.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]

    def on_tab(self, method, **parameters):
        return self.ask("browsingContext." + method, context=self.tab, **parameters)

    def resize(self, width, height):
        self.on_tab("setViewport", viewport={"width": width, "height": height})

    def visit(self, url):
        for each in "about:blank", url:
            self.on_tab("navigate", url=each, wait="complete")

    def value(self, expression):
        done = self.ask("script.evaluate", target={"context": self.tab}, awaitPromise=True,
                        expression=f"(async () => JSON.stringify(await ({expression}) ?? null))()")
        assert done["type"] == "success", done
        return json.loads(done["result"]["value"])

    def of_each(self, selector, expression):
        """The expression's value for each element, which it calls `it`."""
        return self.value(
            f"[...document.querySelectorAll({json.dumps(selector)})].map(it => {expression})")

    def texts(self, selector):
        return self.of_each(selector, "it.textContent")

    def boxes(self, selector):
        return self.of_each(selector, "it.getBoundingClientRect()")

    def act(self, kind, actions):
        self.ask("input.performActions", context=self.tab,
                 actions=[{"type": kind, "id": kind, "actions": actions}])

    def press(self, keys):
        self.act("key", [{"type": move, "value": key}
                         for key in keys for move in ("keyDown", "keyUp")])

    def drag(self, selector, start, end, nth=0):
        """With the mouse, between these shares of an element's width."""
        self.value(f"document.querySelectorAll({json.dumps(selector)})[{nth}]"
                   ".scrollIntoView({block: 'nearest'})")
        box = self.boxes(selector)[nth]
        there, away = ({"type": "pointerMove", "x": int(box["x"] + share * box["width"]),
                        "y": int(box["y"] + box["height"] / 2)} for share in (start, end))
        self.act("pointer", [there, {"type": "pointerDown", "button": 0}, away,
                             {"type": "pointerUp", "button": 0}])

    def click(self, selector, nth=0):
        self.drag(selector, 0.5, 0.5, nth)

    def screenshot(self):
        return base64.b64decode(self.on_tab("captureScreenshot")["data"])


@contextlib.contextmanager
def listening(command, folder, announcement):
    """Yields the port that the program says it has chosen."""
    log = folder / "browser.log"
    with log.open("w") as out:
        process = subprocess.Popen(command, stdout=out, stderr=out, start_new_session=True,
                                   env={**os.environ, "HOME": str(folder), "TMPDIR": str(folder),
                                        "XDG_CACHE_HOME": str(folder), "TZ": "Asia/Kolkata"})
    try:
        eventually(lambda: re.search(announcement, log.read_text()))
        yield int(re.search(announcement, log.read_text())[1])
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextlib.contextmanager
def chromium(folder):
    needs("chromium", "chromedriver")
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking",
             "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND",
             "--hide-scrollbars"] + ["--no-sandbox"] * (os.geteuid() == 0)
    with listening(["chromedriver", "--port=0"], folder, r"successfully on port (\d+)\.") as port:
        yield Browser(port, {"goog:chromeOptions": {"binary": shutil.which("chromium"),
                                                    "args": flags}})


@contextlib.contextmanager
def firefox(folder):
    needs("firefox-esr")
    (folder / "user.js").write_text('user_pref("network.dns.disabled", true);\n'
                                    'user_pref("network.connectivity-service.enabled", false);\n')
    command = ["firefox-esr", "--headless", "--no-remote", "--profile", folder,
               "--remote-debugging-port", "0"]
    with listening(command, folder, r"BiDi listening on ws://127.0.0.1:(\d+)\n") as port:
        yield Browser(port, {})
