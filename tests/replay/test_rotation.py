"""A capture that starts within a minute after the previous one's last packet continues it."""
import gzip
import lzma
import struct

import pytest
from cli import fyke, read_pcap, replay, rule
from packets import START, connection, pcap, udp
from wrappings import fragments

PHRASE = b"one phrase in many small segments"
RULE = rule(f'content:"{PHRASE.decode()}";', header="tcp any any -> any any")
FLOW = connection(PHRASE, port=7, mss=3)  # The 14th frame completes the phrase.


def write_part(path, frames, seconds):
    """All of its frames have one time stamp."""
    time = divmod(round((START + seconds) * 10**6), 10**6)
    data = pcap([]) + b"".join(struct.pack("<4I", *time, len(each), len(each)) + each
                               for each in frames)
    path.write_bytes({".gz": gzip.compress, ".xz": lzma.compress}.get(path.suffix, bytes)(data))
    return path


def places(*arguments):
    done = fyke("replay", "-A", "json", "--rule", RULE, *arguments)
    return [(alert["capture"], alert["pkt_num"]) for alert in done.alerts]


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("pause, continues",
                         [(0, True), (60, True), (60.000001, False), (-0.000001, False)])
def test_the_pause_between_two_files_decides(tmp_path, workers, pause, continues):
    first = write_part(tmp_path / "first", FLOW[:8], 0)
    second = write_part(tmp_path / "second", FLOW[8:], pause)
    assert places("-z", workers, first, second) == [(str(second), 6)] * continues


@pytest.mark.parametrize("names", [
    ["x", *(f"x{n}" for n in range(1, 14))],
    ["eth0.pcap.gz", *(f"eth0.pcap{n}.xz" for n in range(1, 13)), "eth0.pcap13"],
    [f"ring{(n + 5) % 14:02}" for n in range(14)],
    [f"part_{n:05}_{20231114221320 + n}.pcap" for n in range(14)],
], ids=["tcpdump-C", "compressed", "wrapped-ring", "dumpcap"])
@pytest.mark.parametrize("how", ["folder", "wildcard", "one-by-one"])
def test_parts_are_read_in_their_order(tmp_path, names, how):
    (folder := tmp_path / "parts").mkdir()
    paths = [write_part(folder / name, [FLOW[n]], 50 * n) for n, name in enumerate(names)]
    named = {"folder": [folder], "wildcard": sorted(paths), "one-by-one": paths}[how]
    assert places("-w", tmp_path / "out", *named) == [(str(paths[-1]), 1)]
    assert read_pcap(tmp_path / "out") == FLOW[:14]


def test_parts_with_equal_times_go_by_their_numbers(tmp_path):
    paths = [write_part(tmp_path / f"x{n or ''}", [FLOW[n]], 0) for n in range(14)]
    assert places(tmp_path) == places(*sorted(paths)) == [(str(paths[-1]), 1)]


def test_unrelated_captures_that_are_numbered_keep_their_order(tmp_path):
    paths = [write_part(tmp_path / f"test-{n}.pcap", FLOW[:14], 30 - n) for n in (1, 2)]
    assert places(tmp_path) == places(*paths) == [(str(path), 14) for path in paths]


def test_empty_parts_and_other_files_do_not_break_a_series(tmp_path):
    write_part(tmp_path / "a", FLOW[:8], 0)
    write_part(tmp_path / "b", [], 0)
    (tmp_path / "c").write_bytes(b"")
    (tmp_path / "d").write_text("These are captures of one link.\n")
    last = write_part(tmp_path / "e", FLOW[8:], 1)
    assert places(tmp_path) == [(str(last), 6)]


@pytest.mark.parametrize("workers", [1, 3])
def test_fragments_and_flowbits_carry_over(tmp_path, workers):
    start, rest = fragments(udp(b"......evil.."), 16)
    paths = [write_part(tmp_path / "a", [udp(b"ask"), start], 0),
             write_part(tmp_path / "b", [rest, udp(b"answer")], 1)]
    done = replay("--rule", rule('content:"ask"; flowbits:set,asked;', sid=2), "-z", workers,
                  "--rule", rule('content:"answer"; flowbits:isset,asked;', sid=3), *paths)
    assert [(alert["sid"], alert["capture"], alert["pkt_num"]) for alert in done.alerts] == [
        (2, str(paths[0]), 1), (1, str(paths[1]), 1), (3, str(paths[1]), 2)]


def test_a_file_does_not_continue_itself(tmp_path):
    path = write_part(tmp_path / "whole", FLOW[:14], 0)
    assert places(path, path) == [(str(path), 14)] * 2
