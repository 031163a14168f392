"""pcapng files whose interfaces and sections differ."""
import json
import struct
import subprocess

import pytest
from cli import FYKE, PATIENCE, fyke, replay, rule
from packets import START, pcap, udp

EVIL = udp(b"evil")
ETHERNET, RAW, COOKED, USB = 1, 101, 113, 220


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def section(order="<"):
    return block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link, snapshot=0, options=b"", order="<"):
    return block(1, struct.pack(order + "HHI", link, 0, snapshot) + options, order)


def packet(index, frame, ticks=START * 10**6, order="<"):
    fields = index, *divmod(ticks, 1 << 32), len(frame), len(frame)
    return block(6, struct.pack(order + "5I", *fields) + frame, order)


MIXED = b"".join([
    section(), interface(ETHERNET, 1514), packet(0, EVIL),
    interface(RAW, 65535, struct.pack("<HHB3x", 9, 1, 9)),
    packet(1, udp(b"evil", 2)[14:], (START + 1) * 10**9 + 250_000_000),
    block(4, bytes(4)),
    section(">"),
    interface(COOKED, 0, struct.pack(">HHB3xHHq", 9, 1, 0x8A, 14, 8, START), ">"),
    packet(0, bytes(2) + udp(b"evil", 3), 2 * 1024 + 512, ">"),
    block(3, struct.pack(">I", len(EVIL) + 2) + bytes(2) + EVIL, ">")])


def seen(done):
    return [(alert["pkt_num"], alert["timestamp"][-9:], alert["dst_port"])
            for alert in done.alerts]


def test_each_interface_has_its_own_link_type_and_clock():
    assert seen(replay("-", input=MIXED)) == [
        (1, "20.000000", 9), (2, "21.250000", 2), (3, "22.500000", 3), (4, "22.500000", 9)]


def test_a_filter_holds_for_every_interface():
    assert [each[0] for each in seen(replay("--bpf", "port 2 or 3", "-", input=MIXED))] == [2, 3]


@pytest.mark.parametrize("workers", [1, 2])
def test_w_saves_several_link_types_as_pcapng(tmp_path, workers):
    original = replay("-z", workers, "-w", tmp_path / "out", "-", input=MIXED)
    assert (tmp_path / "out").read_bytes().startswith(section())
    assert seen(replay(tmp_path / "out")) == sorted(seen(original))
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_pipe_takes_several_link_types_if_they_are_described_first():
    def through_pipe(data):
        return subprocess.run([FYKE, "replay", "-A", "none", "-w", "-", "-"], input=data,
                              capture_output=True, timeout=PATIENCE)

    done = through_pipe(section() + interface(ETHERNET) + interface(RAW) + packet(0, EVIL)
                        + packet(1, EVIL[14:]))
    assert done.returncode == 0 and replay("-", input=done.stdout).sids == [1, 1]
    done = through_pipe(MIXED)
    assert done.returncode == 1 and b"name a regular file" in done.stderr


def test_an_evidence_file_of_several_link_types_replays(tmp_path):
    fyke("replay", "--rule", rule(), "-A", "pcapng", "-l", tmp_path, "-", input=MIXED)
    assert replay(tmp_path / "evidence.pcapng").sids == [1] * 4


def test_packets_of_an_unknown_link_type_are_counted_and_keep_their_numbers():
    start = section() + interface(USB) + interface(ETHERNET) + packet(0, bytes(64))
    done = replay("-", input=start + packet(1, EVIL))
    assert seen(done)[0][0] == 2 and "1 packets were left out" in done.err
    assert "cannot decode its link type, USB" in replay("-", input=start, status=2).err


@pytest.mark.parametrize("tail, cause", [
    (packet(1, EVIL), "interface 1"), (section() + packet(0, EVIL), "interface 0"),
    (packet(0, EVIL)[:-4] + bytes(4), "lengths"), (struct.pack("<3I", 6, 1 << 30, 0), "claims"),
    (block(6, struct.pack("<5I", 0, 0, 0, 99, 99)), "claims 99"), (block(6, b""), "too short"),
    (interface(RAW, 0, struct.pack("<HH", 9, 8)), "overruns"),
    (interface(RAW, 0, struct.pack("<HHB3x", 9, 1, 20)), "too fine"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_damage_is_named(tail, cause):
    done = replay("-", input=section() + interface(ETHERNET) + packet(0, EVIL) + tail, status=1)
    assert done.sids == [1] and "damaged after packet 1" in done.err and cause in done.err


@pytest.mark.parametrize("data", [section() + interface(ETHERNET) + packet(0, EVIL) * 2,
                                  pcap([EVIL] * 2)], ids=["pcapng", "pcap"])
def test_a_packet_alerts_while_the_next_is_still_coming(data):
    command = ["timeout", str(PATIENCE), FYKE, "replay", "-A", "json", "--rule", rule(), "-"]
    with subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as process:
        for number, piece in enumerate([data[:-9], data[-9:]], 1):
            process.stdin.write(piece)
            assert json.loads(process.stdout.readline())["pkt_num"] == number
