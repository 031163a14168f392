"""Real rules on real and aimed captures, against what Snort 3 raised on them."""
import re
import subprocess
import sys

import pytest
from cli import FYKE, fyke, shared


def test_agreement_with_snort_on_the_aimed_captures():
    command = [sys.executable, shared() / "tools" / "agreement", FYKE, "aimed-community",
               "aimed-community-cut", "--floor", "97", "--show", "10"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("mode", [[], ["-Q"]], ids=["passive", "inline"])
def test_every_capture_replays(mode):
    corpus = shared() / "corpus"
    rules = [f"--rules={corpus}/rules/{name}.rules" for name in ("snort3-community", "probe")]
    done = fyke("replay", *rules, *mode, "-A", "json", corpus / "captures", corpus / "other-links",
                status=1, timeout=900)
    errors = [line for line in done.err.splitlines() if line.startswith("fyke: error: ")]
    damaged = [line for line in errors if f"{corpus}/captures/" in line]
    assert len(damaged) == 1 and "damaged after packet" in damaged[0]
    assert all(re.search("link type|snapshot length", line) for line in set(errors) - set(damaged))
    assert done.counts["alerts"] == len(done.alerts) > 0


def test_fast_lines_are_snorts():
    """On the alerts that Snort, too, raises on the packet itself rather than at a later ACK."""
    corpus = shared() / "corpus"
    lines, records = ((corpus / "formats" / name).read_text().splitlines()
                      for name in ("alert_fast.txt", "alert_json.txt"))
    expected = {line for line, record in zip(lines, records) if '"pkt_gen" : "raw"' in record}
    done = fyke("replay", "-U", "-R", corpus / "rules" / "probe.rules",
                corpus / "captures" / "zeek" / "http-get.pcap")
    assert expected and expected <= set(done.out.splitlines())
