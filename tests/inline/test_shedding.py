"""Under overload with `fail: open`, what was blocked or dropped stays so."""
import socket
import struct

import pytest
from cli import rule
from network import (ALL_PROTOCOLS, ELSEWHERE, SO_RCVBUFFORCE, apart_from, on_both_kinds, send,
                     wait_until)
from packets import ACK, CLIENT, PSH, tcp, udp
from wrappings import TUNNELS, fragments

TCP = "tcp any any -> any any"
FLOOD = [udp(b"a" * 1400, destination=ELSEWHERE)] * 2000
PACKET_STATISTICS, SOL_PACKET = 6, 263


def start_slow_sensor(net, tmp_path, workers, *rules):
    (tmp_path / "fyke.yaml").write_text(
        f"fail: open\ndpdk: {{ring_frames: 128}}\nworkers: {{count: {workers}}}")
    slow = [rule(f'content:"aaaa"; pcre:"/a[ab]{{{n}}}[^a]/";', sid=100 + n) for n in range(1, 9)]
    (tmp_path / "slow.rules").write_text("\n".join([*slow, *rules]))
    return net.start_fyke("-c", tmp_path / "fyke.yaml", "-R", tmp_path / "slow.rules")


def flood_until_shed(net, sensor, frames, shed):
    """`frames` are strewn through the flood, so that they meet a full ring."""
    mixed = [each for frame in frames for each in (*FLOOD[:10], frame)]

    def has_shed_enough():
        send(net.client, "wire", 6 * FLOOD + mixed)
        return sensor.stats()["shed"] > shed
    with apart_from(sensor):
        wait_until(has_shed_enough, "overload")


@pytest.mark.parametrize("workers", [1, 3])
@on_both_kinds
def test_no_request_of_a_blocked_connection_reaches_the_server(net, tmp_path, connect, workers):
    sensor = start_slow_sensor(net, tmp_path, workers, rule(action="block", header=TCP))
    connections = [connect() for _ in range(100)]
    with net.client.raw_socket("wire", ALL_PROTOCOLS) as tap:
        tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        for number, (client, _) in enumerate(connections, 1):
            client.sendall(b"evil request")
            wait_until(lambda: sensor.stats()["alerts"] == number, "the block")
        requests = {}  # By the client's port. The flood repeats them, besides the kernel.
        while len(requests) < len(connections):
            if (frame := tap.recv(2000)).endswith(b"evil request"):
                requests[frame[34:36]] = frame
    before = sensor.stats()["drops"]["blocked_flow"]
    flood_until_shed(net, sensor, requests.values(), 3000)
    for _, server in connections:
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.recv(99)
    assert sensor.stats()["drops"]["blocked_flow"] > before


@pytest.mark.parametrize("is_inline", [True, False])
def test_costly_flows_are_cut_short_only_under_overload(net, tmp_path, is_inline):
    (tmp_path / "fyke.yaml").write_text("dpdk: {ring_frames: 128}")
    sensor = net.start_fyke("-c", tmp_path / "fyke.yaml", "--rule", rule(r'pcre:"/(a|b).*\1c/";'),
                            ports=None if is_inline else net.pair.split(":")[0])
    costly = udp(b"." * 1100 + b"a" * 250 + b"bccbbc", destination=ELSEWHERE)
    for count in range(1, 11):
        send(net.client, "wire", [costly])
        wait_until(lambda: sensor.stats()["alerts"] == count, "the alert")
    assert sensor.stats()["limit_hits"]["regex_steps"] == 0

    def has_cut_short():
        send(net.client, "wire", [costly] * 2000)
        return sensor.stats()["limit_hits"]["regex_steps"] > 0
    with apart_from(sensor):
        wait_until(has_cut_short, "overload")


def whole(frame):
    return [frame]


def in_gre(frame):
    return [TUNNELS["gre"](frame, "10.0.0.1", "10.0.0.2")]


def in_fragments(frame):
    """The word is in the second, which does not show the ports."""
    return fragments(frame, 24)


@pytest.mark.parametrize("wrap", [whole, in_gre, in_fragments])
@pytest.mark.parametrize("action, workers", [("block", 3), ("drop", 1)])
def test_a_dropped_segment_is_not_shed_when_it_comes_again(net, tmp_path, wrap, action, workers):
    sensor = start_slow_sensor(net, tmp_path, workers, rule(action=action, header=TCP))
    frames = wrap(tcp((CLIENT, 40000), (ELSEWHERE, 7), PSH | ACK, 1, 1, b"....evil"))
    with net.server.raw_socket("wire", ALL_PROTOCOLS) as wire:
        wire.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20)
        send(net.client, "wire", frames)
        sensor.wait_for(f'"action":"{action}"')
        flood_until_shed(net, sensor, frames * 100, 1000)
        sensor.stop()
        arrived, lost = struct.unpack("II", wire.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
        assert lost == 0 and arrived > 1000
        assert not any(wire.recv(2000).endswith(b"evil") for _ in range(arrived))
