"""Runs the fyke under test, which $FYKE names, and reads what it prints."""
import json
import os
import re
import struct
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FYKE = os.environ.get("FYKE", str(ROOT / "build" / "fyke"))
PATIENCE = 60  # Seconds after which something is taken to hang.

only_in_full = pytest.mark.skipif(os.environ.get("FYKE_FULL") != "1", reason="FYKE_FULL is not 1")

# A sanitizer's report must not pass for one of fyke's own exit statuses.
for options in "ASAN_OPTIONS", "UBSAN_OPTIONS":
    os.environ[options] = "exitcode=99:" + os.environ.get(options, "")
os.environ["LSAN_OPTIONS"] = (f"print_suppressions=0:suppressions={ROOT}/tests/support/leaks.supp:"
                              + os.environ.get("LSAN_OPTIONS", ""))

# Models are kept with the build, and not among the user's own.
CACHE = Path(FYKE).resolve().parent / "test-cache"
os.environ["XDG_CACHE_HOME"] = str(CACHE)


def rule(options='content:"evil";', action="alert", header="udp any any -> any any", sid=1):
    return f"{action} {header} ({options} sid:{sid};)"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def alerts(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def sids(self):
        return [alert["sid"] for alert in self.alerts]

    @property
    def counts(self):
        """The rows of the summary, and the parts of those rows."""
        counts = {}
        for name, value, parts in re.findall(r"^([a-z ]+?) +(\d+)(?:  (.*))?$", self.err, re.M):
            counts[name] = int(value)
            for part, number in re.findall(r"(\w+) (\d+)", parts):
                counts[f"{name}.{part}"] = int(number)
        assert counts["received"] == counts["forwarded"] + counts["dropped"]
        return counts


def fyke(*arguments, status=0, before=(), timeout=PATIENCE, **options):
    done = subprocess.run([*before, FYKE, *map(str, arguments)], capture_output=True,
                          timeout=timeout, **options)
    outcome = Outcome(done.returncode, done.stdout.decode(), done.stderr.decode())
    assert outcome.status == status, outcome.err[-4000:]
    return outcome


def replay(*arguments, **options):
    """With the default rule(), and alerts as JSON."""
    return fyke("replay", "-A", "json", "--rule", rule(), *arguments, **options)


def read_pcap(path):
    data, at, frames = path.read_bytes(), 24, []
    while at < len(data):
        size = struct.unpack_from("<I", data, at + 8)[0]
        frames.append(data[at + 16:at + 16 + size])
        at += 16 + size
    return frames


def shared():
    """The folder of the corpus and its tools. Skips the test where it is absent."""
    folder = os.environ.get("FYKE_SHARED")
    if not folder or not Path(folder, "corpus").is_dir():
        pytest.skip("FYKE_SHARED does not name the corpus")
    return Path(folder)
