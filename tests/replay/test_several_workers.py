"""Replay on several workers gives what one gives."""
import re

import pytest
from cli import fyke, only_in_full, read_pcap, replay, rule, shared
from packets import UDP, pcap, udp, with_ports, write_pcap
from wrappings import TEREDO, TUNNELS, fragments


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


QUESTION_THEN_ANSWER = [
    "--rule", rule('content:"ask"; flowbits:set,asked; flowbits:noalert;', sid=2,
                   header="udp any any -> any 9"),
    "--rule", rule('content:"answer"; flowbits:isset,asked;', sid=3)]


def dialogues(prefix="198.51.100."):
    """Of 20 pairs of hosts. Each word ends a datagram that is long enough to cut."""
    for n in range(1, 21):
        ends = (f"{prefix}{n}", 40000), (f"{prefix}99", 9)
        for way, word in (ends, b"ask"), (ends[::-1], b"answer"):
            payload = bytes(1200) + word
            yield with_ports(*way, UDP, (8 + len(payload)).to_bytes(2, "big"), payload)


def answers(frames):
    done = replay(*QUESTION_THEN_ANSWER, "-Q", "-z", 4, "-", input=pcap(frames))
    assert done.counts["dropped"] == 0
    return done.sids.count(3)


@pytest.mark.parametrize("tunnel", [*TUNNELS, "teredo"])
def test_the_directions_of_a_flow_meet_from_different_tunnel_ends(tunnel):
    inner = dialogues("2001:db8::") if tunnel == "teredo" else dialogues()
    wrap = TUNNELS.get(tunnel, TEREDO)
    assert answers(wrap(each, f"10.0.0.{n}", "10.9.9.9") for n, each in enumerate(inner)) == 20


@pytest.mark.parametrize("workers", [1, 4])
def test_a_tunnel_has_a_flow_for_each_pair_of_hosts_in_it(workers):
    """Either end of it may start a dialogue, and a block ends only that dialogue."""
    ends = "10.0.0.1", "10.0.0.2"
    frames = [TUNNELS["gre"](each, *ends[::1 if n % 4 in (0, 3) else -1])
              for n, each in enumerate(dialogues())]
    outer = rule('flow:to_client; ip_proto:47;', header="ip 10.0.0.0/24 any -> any any", sid=2)
    assert sorted(alert["pkt_num"] for alert in replay(
        "--rule", outer, "-z", workers, "-", input=pcap(frames)).alerts) == list(range(2, 41, 2))
    frames = [TUNNELS["vxlan"](each, *ends) for each in dialogues()]
    block = rule('content:"ask"; content:"|c6 33 64 01|";', "block",
                 "udp 10.0.0.0/24 any -> any any", sid=2)
    done = replay("--rule", block, "-Q", "-z", workers, "-", input=pcap(frames))
    assert done.counts["dropped"] == 2


@pytest.mark.parametrize("prefix", ["10.0.0.", "2001:db8::"])
@pytest.mark.parametrize("inner_size, outer_size", [(512, 9999), (9999, 512), (9999, 16),
                                                    (800, 512)])
@pytest.mark.parametrize("order", [list, reversed])
def test_they_meet_in_fragments_too(prefix, inner_size, outer_size, order):
    """Each tunnel end uses one identification again and again."""
    assert answers(
        outer for n, each in enumerate(dialogues())
        for inner in order(fragments(each, inner_size))
        for outer in order(fragments(
            TUNNELS["vxlan"](inner, f"{prefix}{1 + n % 2}", f"{prefix}9"), outer_size))) == 20


def test_they_meet_from_a_fragmented_tunnel_in_another():
    assert answers(
        outer for n, each in enumerate(dialogues())
        for middle in fragments(TUNNELS["gtp"](each, f"10.1.0.{n}", "10.9.9.9"), 1104)
        for outer in fragments(TUNNELS["gre"](middle, f"10.0.0.{n}", "10.9.9.9"), 512)) == 20


def test_a_first_fragment_that_comes_too_late_to_steer_by_is_dropped_inline(tmp_path):
    halves = [fragments(TUNNELS["gre"](each, "10.0.0.1", "10.0.0.2"), 800, ident=n)
              for n, each in enumerate(dialogues())]
    path = write_pcap(tmp_path / "in.pcap", [*(last for _, last in halves), *[udp(b"")] * 2500,
                                             *(first for first, _ in halves)])
    passive, inline = (replay("-z", 4, *flags, path).counts for flags in ([], ["-Q"]))
    assert passive["dropped"] == 0
    assert inline["dropped"] == passive["limit hits.fragments"] > 0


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
