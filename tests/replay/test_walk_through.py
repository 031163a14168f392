"""The investigation in docs/investigating.md: its commands print what it says that they do."""
import hashlib
import os
import re
import subprocess
import textwrap

import demo_capture
import pytest
from cli import FYKE, PATIENCE, ROOT, only_in_full
from logs import needs
from packets import write_pcap

STEPS = re.findall(r"^    \$ (.*)\n((?:    [^$].*\n)*)",
                   (ROOT / "docs" / "investigating.md").read_text(), re.M)
SHA256 = hashlib.sha256(demo_capture.PROGRAM).hexdigest()


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    """The folder in which the commands ran, and what each printed."""
    needs("jq")
    folder = tmp_path_factory.mktemp("walk")
    (folder / "rules").symlink_to(ROOT / "rules")
    (folder / "build").mkdir()
    (folder / "build" / "fyke").symlink_to(os.path.abspath(FYKE))
    write_pcap(folder / "build" / "demo.pcap", demo_capture.frames())
    with_fyke = {**os.environ, "PATH": f"{folder / 'build'}:{os.environ['PATH']}"}
    return folder, [subprocess.check_output(["bash", "-o", "pipefail", "-c", command], cwd=folder,
                                            env=with_fyke, text=True, timeout=PATIENCE)
                    for command, _ in STEPS]


def test_each_command_prints_what_the_manual_shows(walked):
    _, printed = walked
    assert [textwrap.indent(text, "    ") for text in printed] == [shown for _, shown in STEPS]
    assert SHA256 + "\n" in printed


@only_in_full
def test_the_page_tells_the_same(walked, page):
    """Its screenshot is the manual's picture."""
    page.visit((walked[0] / "alerts.html").as_uri())
    page.wait_for("#rows tr")
    page.click("#rows tr")
    assert page.texts("#story .type") == ["dns", "alert", "http", "fileinfo", "flow"]
    assert SHA256 in page.text("#story")
    page.check("investigation")
    page.click(".ends button")
    assert page.texts("#host li") == [f"{demo_capture.STORE_NAME} DNS, HTTP, TLS"]
    assert [text.strip() for text in page.texts("#peers td:first-child")] == [
        "192.0.2.80 shop.example", demo_capture.DATABASE]
    page.check("investigation-host")
