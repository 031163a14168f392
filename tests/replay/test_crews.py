"""Replay on several workers gives what one gives."""
import re

import pytest
from cli import fyke, only_in_full, read_pcap, replay, rule, shared
from packets import udp, write_pcap


def test_alerts_keep_their_packet_numbers_and_frames_their_order(tmp_path):
    frames = [udp(b"evil" if n % 3 == 0 else b"%d" % n, source=f"10.0.{n % 50}.1")
              for n in range(1, 3001)]
    done = fyke("replay", "-A", "json", "--rule", rule(action="drop"), "-Q", "-z", 4,
                "-w", tmp_path / "out.pcap", write_pcap(tmp_path / "in.pcap", frames))
    assert sorted(alert["pkt_num"] for alert in done.alerts) == list(range(3, 3001, 3))
    assert read_pcap(tmp_path / "out.pcap") == [frame for frame in frames if b"evil" not in frame]


def test_workers_share_their_thresholds(tmp_path):
    frames = [udp(b"knock", source=f"10.0.0.{n}") for n in range(1, 101)]
    late = rule('content:"knock"; detection_filter:track by_dst, count 90, seconds 60;', sid=2)
    done = replay("--rule", late, "-z", 4, write_pcap(tmp_path / "in.pcap", frames))
    assert done.sids == [2] * 10


@pytest.mark.parametrize("arguments, cause", [
    ("-z 65", "-z"), ("--bypass any", "expected an address"), ("--bypass 10.0.0.0/33", "expected"),
    ("--cores 3-1", "expected a core"), ("-z 2 --cores 0", "workers.cores lists 1"),
    ("--metrics example.org:80", "expected a port"), ("--metrics 70000", "expected a port")])
def test_a_bad_value_is_named(arguments, cause):
    assert cause in fyke("check", *arguments.split(), status=2).err


@only_in_full
def test_one_two_and_four_workers_agree_on_the_corpus():
    corpus = shared() / "corpus"
    rules = corpus / "rules" / "snort3-community.rules"
    counting = {int(sid) for sid in re.findall(r"detection_filter.*sid:(\d+)", rules.read_text())}
    captures = [corpus / "captures", *sorted(corpus.glob("aimed/community*.pcap"))]

    def alerts(workers):
        """A flow that times out is judged when its own worker next has a packet."""
        done = fyke("replay", "-A", "json", "-z", workers, "-R", rules,
                    "-R", corpus / "rules" / "probe.rules", *captures, status=1, timeout=900)
        return sorted(str({**alert, "pkt_num": 0, "timestamp": 0, "seconds": 0})
                      for alert in done.alerts if alert["sid"] not in counting)
    expected = alerts(1)
    assert len(expected) > 1000
    assert alerts(2) == expected and alerts(4) == expected
