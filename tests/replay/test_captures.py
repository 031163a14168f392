"""What `fyke replay` reads and writes."""
import bz2
import gzip
import json
import lzma
import os
import pty
import select
import shutil
import signal
import struct
import subprocess

import pytest
from cli import FYKE, PATIENCE, Outcome, fyke, read_pcap, replay, rule
from packets import START, connection, pcap, udp, write_pcap

EVIL, GOOD = udp(b"evil"), udp(b"good")


def pcapng(frames):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    time = divmod(START * 10**6, 1 << 32)
    return b"".join([
        block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)),
        block(1, struct.pack("<HHI", 1, 0, 0)),
        *(block(6, struct.pack("<5I", 0, *time, len(each), len(each)) + each) for each in frames)])


def two_members(data):
    return gzip.compress(data[:50]) + gzip.compress(data[50:])


def xz(data):
    return lzma.compress(data)


def zstd(data):
    if not shutil.which("zstd"):
        pytest.skip("zstd is not installed")
    return subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout


def big_endian(frames):
    return struct.pack(">IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 0, 1) + b"".join(
        struct.pack(">4I", START, 0, len(each), len(each)) + each for each in frames)


def version_2_3(frames):
    return pcap(frames).replace(b"\2\0\4\0", b"\2\0\3\0", 1)


@pytest.mark.parametrize("container, compress", [
    *((container, bytes) for container in (pcap, pcapng, big_endian, version_2_3)),
    *((pcap, compress) for compress in (gzip.compress, two_members, xz, zstd, bz2.compress)),
    (pcapng, gzip.compress), (pcapng, zstd)])
@pytest.mark.parametrize("piped", [False, True])
def test_containers(tmp_path, container, compress, piped):
    data = compress(container([EVIL, *[udp(bytes(1400))] * 300, EVIL]))
    (tmp_path / "in").write_bytes(data)
    done = replay("-", input=data) if piped else replay(tmp_path / "in")
    assert [alert["pkt_num"] for alert in done.alerts] == [1, 302]
    assert done.alerts[0]["seconds"] == START


@pytest.mark.parametrize("link_type, header", [
    (0, b"\2\0\0\0"), (108, b"\0\0\0\2"), (101, b""), (228, b""), (9, b"\0\x21"),
    (50, b"\xff\3\0\x21"), (104, b"\x0f\0\x08\0"), (113, bytes(14) + b"\x08\0"),
    (276, b"\x08\0" + bytes(18)),
])
def test_link_types(link_type, header):
    assert replay("-", input=pcap([header + EVIL[14:]], link_type)).sids == [1]


def test_the_longest_datagrams_are_inspected_to_their_end():
    assert replay("-", input=pcap([udp(bytes(65500) + b"evil")] * 40)).sids == [1] * 40


@pytest.mark.parametrize("data, cause", [
    (b"", "it is empty"),
    (b"just some text\n" * 9, "not a pcap or pcapng file"),
    (pcap([])[:10], "truncated"),
    (pcap([EVIL], link_type=127), "cannot decode its link type, IEEE802_11_RADIO"),
    (lzma.compress(pcap([EVIL]))[:40], "xz data is damaged or cut short"),
    (lzma.compress(b""), "it is empty"),
    (b"\x1f\x8b" + bytes(40), "gzip data is damaged"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_an_unreadable_capture_is_named_and_the_others_are_read(tmp_path, capture, data, cause):
    bad = tmp_path / "bad.pcap"
    bad.write_bytes(data)
    assert cause in replay(bad, status=2).err
    done = replay(bad, capture, status=1)
    assert f"{bad}: " in done.err and done.sids == [1]


def test_a_missing_capture_is_named(tmp_path):
    assert "absent.pcap: No such file" in replay(tmp_path / "absent.pcap", status=2).err


@pytest.mark.parametrize("data", [
    pcap([EVIL, EVIL, EVIL])[:-5],
    pcapng([EVIL, EVIL, EVIL])[:-5],
    pcap([EVIL, EVIL]) + b"\xff" * 64,
    gzip.compress(pcap([EVIL, EVIL]))[:-3],
], ids=["cut", "cut-pcapng", "garbage", "cut-gzip"])
def test_a_damaged_capture_is_read_up_to_the_damage(tmp_path, data):
    (tmp_path / "torn.pcap").write_bytes(data)
    done = replay(tmp_path / "torn.pcap", status=1)
    assert done.sids == [1, 1]
    assert "torn.pcap: damaged after packet 2" in done.err


@pytest.mark.parametrize("compress", [gzip.compress, xz, zstd])
@pytest.mark.parametrize("piped", [False, True])
def test_compressed_data_that_is_cut_short_is_reported(tmp_path, compress, piped):
    data = compress(pcap([EVIL, *[udp(bytes(1400))] * 300]))[:-3]
    (tmp_path / "in").write_bytes(data)
    done = replay("-" if piped else tmp_path / "in", input=data, status=1)
    assert done.sids == [1] and "cut short" in done.err


@pytest.mark.parametrize("compress", [gzip.compress, xz, zstd])
def test_logs_are_decompressed_as_captures_are(tmp_path, capture, compress):
    log = replay(capture).out.encode() * 1000
    (tmp_path / "log").write_bytes(compress(log))
    plain = fyke("alerts", "-", input=log).out
    assert plain and fyke("alerts", tmp_path / "log").out == plain
    assert fyke("alerts", "-", input=compress(log)).out == plain


def test_a_folder_is_read_in_order_without_its_other_files(tmp_path):
    (tmp_path / "b").mkdir()
    paths = [write_pcap(tmp_path / name, [EVIL]) for name in ("c.cap", "a.pcap", "b/deep")]
    (tmp_path / "README").write_text("These are captures.\n")
    done = replay(tmp_path)
    assert [alert["capture"] for alert in done.alerts] == sorted(map(str, paths))
    assert "README: skipped" in done.err


def test_an_empty_folder_cannot_run(tmp_path):
    assert "found no capture" in replay(tmp_path, status=2).err


def test_an_unrelated_capture_starts_from_fresh_state(tmp_path):
    path = write_pcap(tmp_path / "flow.pcap", connection(b"evil", port=7))
    block = rule(action="block", header="tcp any any -> any any")
    done = fyke("replay", "-Q", "-A", "json", "--rule", block, path, path)
    assert [alert["pkt_num"] for alert in done.alerts] == [4, 4]
    assert done.counts["forwarded"] == 6


def test_w_saves_what_would_be_forwarded(tmp_path):
    frames = [udp(b"evil" if n % 7 == 0 else b"good", port=n) for n in range(1, 200)]
    source, saved = write_pcap(tmp_path / "in.pcap", frames), tmp_path / "out.pcap"
    done = fyke("replay", "--rule", rule(action="drop"), "-Q", "-w", saved, source)
    assert read_pcap(saved) == [frame for frame in frames if b"evil" not in frame]
    assert done.counts["dropped.rule"] == 28

    fyke("replay", "--rule", rule(action="drop"), "-w", saved, source)
    assert saved.read_bytes() == source.read_bytes()


def test_what_bpf_does_not_match_is_forwarded_uninspected(tmp_path):
    frames = [udp(b"evil", port=port) for port in (1, 2, 1, 3)]
    saved = tmp_path / "out.pcap"
    done = fyke("replay", "--rule", rule(action="drop"), "-Q", "--bpf", "port 1", "-w", saved, "-",
                input=pcap(frames))
    assert read_pcap(saved) == [frames[1], frames[3]]
    assert (done.counts["filtered"], done.counts["dropped"]) == (2, 2)


def test_w_refuses_what_would_spoil_a_file(tmp_path, capture):
    before = capture.read_bytes()
    assert "would overwrite" in replay("-w", capture, capture, status=2).err
    assert capture.read_bytes() == before
    assert "cannot share standard output" in replay("-w", "-", capture, status=2).err
    assert "No space left" in replay("-w", "/dev/full", capture, status=1).err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_open_pipe_alerts_at_once_and_a_signal_ends_it_in_order(stop):
    command = ["timeout", "-s", "KILL", "--foreground", str(PATIENCE),
               FYKE, "replay", "-A", "json", "--rule", rule(), "-"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        process.stdin.write(pcap([GOOD, EVIL]))
        assert json.loads(process.stdout.readline())["pkt_num"] == 2
        process.send_signal(stop)
        done = Outcome(process.wait(), "", process.stderr.read().decode())
    assert (done.status, done.counts["received"]) == (0, 2)


def test_a_terminal_shows_progress():
    ours, theirs = pty.openpty()
    with subprocess.Popen([FYKE, "replay", "--rule", rule(), "-"], stdin=subprocess.PIPE,
                          stderr=theirs, bufsize=0) as process:
        process.stdin.write(pcap([]))
        shown = b""
        for _ in range(PATIENCE * 10):
            process.stdin.write(pcap([GOOD])[24:])
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.1)
            shown += os.read(ours, 4096) if select.select([ours], [], [], 0)[0] else b""
            if b"MB/s" in shown:
                break
    os.close(ours)
    os.close(theirs)
    assert b"MB/s\x1b[K\r" in shown
