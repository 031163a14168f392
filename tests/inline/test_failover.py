"""A running fyke whose circuit dies, comes back, or has its rules changed."""
import re
from pathlib import Path

import pytest
from card import BUILD_TIME, Card
from cli import fyke, rule
from network import ELSEWHERE, EVIL, GOOD
from packets import udp


@pytest.fixture
def file(tmp_path):
    (tmp_path / "local.rules").write_text(rule(action="drop"))
    return tmp_path / "local.rules"


@pytest.mark.parametrize("fail", ["open", "closed"])
def test_software_stands_in_for_a_card_until_it_is_back(net, file, tmp_path, fail):
    card = net.enter_context(Card(tmp_path, "-R", file)).plug()
    options = card.engine(retry=1)
    card.settings.write_text(card.settings.read_text() + f"\nfail: {fail}")
    sensor = net.start_fyke("-R", file, "-z", 2, *options)

    def is_scanned_by_the_card():
        before = sensor.stats()["circuit_unanswered"]
        assert net.crosses(GOOD) and not net.crosses(EVIL)
        return sensor.stats()["circuit_unanswered"] == before

    assert is_scanned_by_the_card()
    card.unplug()
    assert not is_scanned_by_the_card()
    sensor.wait_for("the circuit failed, so software scans")

    file.write_text(rule(action="drop") + "\n" + rule('content:"newer";', "drop", sid=2))
    assert "lacks 1 of the 2 patterns" in sensor.ctl("reload").err
    card.plug()
    sensor.wait_for("the circuit is back")
    assert is_scanned_by_the_card() and not net.crosses(udp(b"newer", destination=ELSEWHERE))
    done = sensor.stop()
    assert done.sids == [1, 1, 1, 2] and done.counts["dropped"] == 4


def test_a_card_that_went_while_idle_is_found_again_after_a_reload(net, file, tmp_path):
    card = net.enter_context(Card(tmp_path, "-R", file)).plug()
    sensor = net.start_fyke("-R", file, *card.engine(retry=1))
    card.unplug()
    assert "the circuit failed" in sensor.ctl("reload").err
    card.plug()
    sensor.wait_for("the circuit is back")
    assert not net.crosses(EVIL) and sensor.stop().counts["jobs redone"] == 0


def test_a_systolic_card_is_loaded_with_new_patterns_at_a_reload(net, file, tmp_path):
    source = ["-R", file, "--arch", "systolic"]
    card = net.enter_context(Card(tmp_path, *source)).plug()
    sensor = net.start_fyke(*source, "-z", 2, *card.engine(audit=0))
    newer = udp(b"newer", destination=ELSEWHERE)
    assert net.crosses(newer) and not net.crosses(EVIL)

    # A reload that is refused has already tried its patterns on the card.
    file.write_text(rule('content:"newer";', "drop", sid=2) + "\ninclude missing.rules")
    sensor.ctl("reload", status=2)
    assert net.crosses(newer) and not net.crosses(EVIL)

    assert "lacks" not in sensor.ctl("reload", "--force").err
    assert not net.crosses(newer) and net.crosses(EVIL)
    counts = sensor.stop().counts
    assert counts["jobs redone"] == counts.get("jobs redone.reloading", 0) < counts["circuit jobs"]


def test_a_fitted_card_takes_a_new_literal_at_a_reload(net, file, tmp_path):
    counted = rule('pcre:"/zebra[^;]{20}/";', "drop", sid=3)
    file.write_text(rule(action="drop") + "\n" + counted)
    shape = ["--arch", "auto", "--lanes", 2]
    card = net.enter_context(Card(tmp_path, "-R", file, *shape)).plug()
    sensor = net.start_fyke("-R", file, "-z", 2, "--circuit", card.circuit, *card.engine(audit=1))
    newer = udp(b"newer", destination=ELSEWHERE)
    assert net.crosses(newer) and not net.crosses(EVIL)
    assert not net.crosses(udp(b"zebra" + b"." * 40, destination=ELSEWHERE))

    file.write_text(file.read_text() + "\n" + rule('content:"newer";', "drop", sid=2))
    assert "lacks" not in sensor.ctl("reload").err
    assert not net.crosses(newer) and not net.crosses(EVIL) and net.crosses(GOOD)
    done = sensor.stop()
    assert done.sids == [1, 3, 2, 1] and "circuit faults" not in done.counts
    assert done.counts["regex jobs done"] == 1


def test_no_worker_opens_a_circuit_at_a_reload(net, file):
    """Each instance of a model reads its memory images, and the kernel counts that by thread."""
    def bytes_read():
        return [int(re.search(r"rchar: (\d+)", counts)[1])
                for name, counts in sensor.of_threads(lambda thread: (thread / "io").read_text())
                if name.startswith("worker")]

    if not Path("/proc/self/io").exists():
        pytest.skip("this kernel does not count what a thread reads")
    circuit = file.parent / "circuit"
    fyke("hw", "generate", "-R", file, "-o", circuit)
    images = sum(image.stat().st_size for image in circuit.glob("*.hex"))
    options = ["-R", file, "-z", 2, "--engine", "verilator"]
    fyke("check", *options, timeout=BUILD_TIME)
    sensor = net.start_fyke(*options)
    sensor.stats()  # Both workers have begun.

    before = bytes_read()
    sensor.ctl("reload")
    assert not net.crosses(EVIL)
    assert [after - earlier < images for earlier, after in zip(before, bytes_read())] == [True] * 2
    counts = sensor.stop().counts
    assert counts["circuit bytes"] > 0 == counts["jobs redone"]
