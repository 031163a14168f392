"""--engine fpga on a simulated card, that card's own behaviour, and the project for a real one."""
import errno
import json
import os
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from card import BUILD_TIME, Card
from cli import PATIENCE, ROOT, fyke, only_in_full, rule, shared

RULES = ["-R", ROOT / "rules"]
AUTO = ["--arch", "auto"]


@pytest.fixture
def card(tmp_path):
    with Card(tmp_path, *RULES, *AUTO) as made:
        yield made


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Replays the demo, often enough for many reads, and wants the default engine's alerts."""
    path = tmp_path_factory.mktemp("demo") / "demo.pcap"
    subprocess.run([sys.executable, "-B", ROOT / "scripts" / "demo_capture.py", path], check=True)
    arguments = ["replay", "-A", "json", *RULES, *[path] * 12]
    expected = sorted(fyke(*arguments).out.splitlines())
    assert expected

    def replay(*options, status=0):
        done = fyke(*arguments, *AUTO, *options, status=status)
        assert sorted(done.out.splitlines()) == (expected if status == 0 else [])
        return done
    return replay


@pytest.mark.parametrize("workers", [1, 3])
def test_a_card_gives_the_same_alerts(card, demo, workers):
    counts = demo(*card.plug().engine(audit=0), "-z", workers).counts
    assert counts["circuit cycles"] > 0 and counts["circuit bytes"] > 0 == counts["jobs redone"]
    assert counts["regex jobs done"] > 0 and "jobs audited" not in counts


def test_a_sample_is_audited_and_only_a_new_regex_goes_to_software(card, demo, capture):
    counts = demo(*card.plug().engine(audit=10)).counts
    assert counts["jobs audited"] == counts["circuit jobs"] // 10 > 0 == counts["jobs redone"]

    newer = fyke("replay", "-A", "json", *RULES, "--rule",
                 rule('content:"evil"; pcre:"/e+vil/";'), capture, *card.engine(),
                 "--circuit", card.circuit)
    assert newer.sids == [1] and "lacks 1 of the" in newer.err
    assert newer.counts["regex jobs left.missing"] == 1


@pytest.mark.parametrize("fault", ["short:1", "delay:2"])
def test_short_reads_and_short_delays_are_no_fault(card, demo, fault):
    counts = demo(*card.plug("--fault", fault, "--delay", "10").engine(audit=0)).counts
    assert counts["circuit bytes"] > 0 == counts["jobs redone"]


@pytest.mark.parametrize("fault, delay, settings, cause", [
    # The first three reads are of the load and the self-test.
    ("delay:5", 4000, {"deadline_ms": 2000}, "it did not answer in 2000 ms"),
    ("error:5", 1, {}, "xdma0_c2h_0: Input/output error"),
    ("vanish:5", 60_000, {}, "xdma0_c2h_0: Input/output error"),
    ("corrupt:5", 1, {"audit": 0}, ": it "),
    ("flip:4", 1, {"audit": 1}, ": "),
    ("miss:4", 1, {"audit": 1}, "it missed a match"),
], ids=["delay", "error", "vanish", "corrupt", "flip", "miss"])
def test_a_fault_loses_no_alert(card, demo, fault, delay, settings, cause):
    card.plug("--fault", fault, "--delay", str(delay))
    done = demo(*card.engine(**settings))
    [warning, *_] = (line for line in done.err.splitlines() if "the circuit failed" in line)
    assert cause in warning.split("software scans")[1]
    assert done.counts["circuit faults"] > 0 and done.counts["jobs redone.unanswered"] > 0


def test_a_wrong_or_missing_card_is_named_at_the_start(card, demo, tmp_path):
    def refusal(*options):
        return demo(*card.engine(), *options, status=2).err
    assert "xdma driver loaded" in refusal()

    card.plug("--fault", "miss:1")
    assert "in its self-test, it missed a match" in refusal()
    assert "made for other patterns" in refusal("--rule", rule())
    assert "manifest.json" in refusal("--circuit", tmp_path)
    with open(card.device / "xdma0_c2h_0", "rb"):
        assert "another program is using the card" in refusal()
    assert "is another card there?" in fyke("hw", "simulate", card.circuit, status=2).err

    card.process.terminate()
    assert card.process.wait(PATIENCE) == 0 and list(card.device.iterdir()) == []


def test_scan_takes_a_card(card, tmp_path):
    manifest = json.loads((card.circuit / "manifest.json").read_text())
    held = [each["source"] for each in manifest["patterns"] if each["source"].startswith("/")]
    (tmp_path / "patterns").write_text("\n".join([*held, "/not held/"]))
    scan = ["scan", tmp_path / "patterns", "-"]
    text = b"not held: 1 union select ../../etc/passwd ${jndi:ldap://a} uid=0(root)"
    done = fyke(*scan, "--engine", "fpga", "--device", card.plug().device / "xdma0",
                "--circuit", card.circuit, input=text)
    assert done.out == fyke(*scan, input=text).out != "" and "circuit bytes" in done.err


def test_the_files_behave_as_the_drivers_do(card):
    def device(name, flags):
        descriptor = os.open(card.device / f"xdma0_{name}", flags)
        return os.fdopen(descriptor, "rb" if name == "c2h_0" else "r+b", buffering=0)

    def error_of(call, *arguments):
        with pytest.raises(OSError) as raised:
            call(*arguments)
        return raised.value.errno

    card.plug("--timeout", "2000")
    close = struct.pack("<QQ", 4 << 61 | 1 << 56 | 7 << 24, 0)  # With TLAST, and the tag 7.
    closed = struct.pack("<Q", 3 << 62 | 7 << 24)
    with device("user", os.O_RDWR) as user, device("h2c_0", os.O_RDWR) as h2c, \
            ThreadPoolExecutor() as pool:
        assert user.read(16) == b"ekyf"
        assert error_of(os.pread, user.fileno(), 4, 2) == errno.EPROTO
        assert error_of(h2c.read, 8) == errno.EINVAL
        with device("c2h_0", os.O_RDONLY | os.O_TRUNC) as c2h:
            assert error_of(device, "c2h_0", os.O_RDONLY) == errno.EBUSY
            pool.submit(h2c.write, close)
            assert c2h.read(4096) == closed
        with device("c2h_0", os.O_RDONLY) as c2h:
            pool.submit(h2c.write, close * 3)
            assert c2h.read(16) == closed * 2
            assert error_of(c2h.read, 16) == errno.ETIMEDOUT


@only_in_full
def test_the_community_rules_give_the_same_alerts_on_a_card(tmp_path):
    corpus = shared() / "corpus"
    rules = ["-R", corpus / "rules" / "snort3-community.rules"]
    replay = ["replay", "-A", "json", *rules, corpus / "aimed" / "community.pcap"]
    with Card(tmp_path, *rules, *AUTO) as card:
        done = fyke(*replay, *AUTO, *card.plug().engine(audit=4), timeout=BUILD_TIME)
    assert done.alerts == fyke(*replay).alerts != [] and "circuit faults" not in done.counts


@pytest.mark.parametrize("arguments, cause", [
    ("hw simulate nowhere", "cannot read nowhere/manifest.json"),
    ("hw simulate . --fault fire:1", "corrupt"),
    ("hw simulate . --fault error", "expected KIND:N"),
    ("hw simulate . --delay soon", "--delay"),
    ("hw generate - --board nitefury", "there is litefury"),
    ("hw generate - --board litefury --arch mnfau", "needs an external SRAM"),
    ("hw generate - --board litefury --reports starts", "reports starts"),
    ("check --engine fgpa", "verilator, fpga"),
])
def test_a_mistake_is_named(tmp_path, arguments, cause):
    long_literal = "".join(map(str, range(200)))
    done = fyke(*arguments.split(), status=2, cwd=tmp_path, input=f"/{long_literal}/".encode())
    assert cause in done.err and list(tmp_path.iterdir()) == []
