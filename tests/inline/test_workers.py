"""Several workers on live ports, steered by the kernel, by a port, or by software."""
import os
import socket
from pathlib import Path

import pytest
from cli import rule
from network import ALL_PROTOCOLS, EVIL, send, wait_until
from packets import SERVER, udp, with_ports
from wrappings import TUNNELS, fragments, tagged

QUESTION_THEN_ANSWER = [
    "--rule", rule('content:"ask"; flowbits:set,asked; flowbits:noalert;',
                   header="udp any any -> any 9"),
    "--rule", rule('content:"answer"; flowbits:isset,asked;', action="drop", sid=2)]


def datagram(source, destination, payload):
    return with_ports(source, destination, 17, (8 + len(payload)).to_bytes(2, "big"), payload)


def workers(tmp_path, settings):
    (tmp_path / "fyke.yaml").write_text(f"workers: {{{settings}}}")
    return "-c", tmp_path / "fyke.yaml"


@pytest.mark.parametrize("steering, steerer", [("ports", "the ports"), ("auto", "software")])
def test_both_directions_and_fragments_reach_one_worker(net, tmp_path, connect, steering, steerer):
    sensor = net.start_fyke(*QUESTION_THEN_ANSWER, "-z", 3, "--rule", rule(sid=3),
                            "--rule", rule(action="reject", header="tcp any any -> any 7", sid=4),
                            *workers(tmp_path, f"steering: {steering}"))
    for prefix in "198.51.100.", "2001:db8::":
        pairs = [((f"{prefix}{n}", 40000), (f"{prefix}{100 + n % 7}", 9)) for n in range(1, 41)]
        before = sensor.stats()
        send(net.client, "wire", [datagram(one, other, b"ask") for one, other in pairs])
        wait_until(lambda: sensor.stats()["received"] == before["received"] + 40, "the questions")
        send(net.server, "wire", [datagram(other, one, b"answer") for one, other in pairs])
        wait_until(lambda: sensor.stats()["received"] == before["received"] + 80, "the answers")
        assert all(count > before["workers"][n] for n, count in sensor.stats()["workers"].items())

    with net.server.socket(type=socket.SOCK_DGRAM) as server, \
            net.client.socket(type=socket.SOCK_DGRAM) as client:
        server.bind((SERVER, 9))
        client.sendto(bytes(5000) + b"evil", (SERVER, 9))
        assert server.recv(9000).endswith(b"evil")
    client, server = connect()
    client.sendall(b"evil")
    for end in client, server:
        with pytest.raises(ConnectionResetError):
            end.recv(1)
    done = sensor.stop()
    assert f"3 workers, steered by {steerer}" in done.err
    assert sorted(done.sids) == [2] * 80 + [3, 4]


@pytest.mark.parametrize("ports", ["west", "west:east"])
def test_a_mirrored_flow_reaches_one_worker_through_a_filter(net, ports):
    sensor = net.start_fyke(*QUESTION_THEN_ANSWER, "-z", 3, "--bpf", "net 198.51.100.0/24",
                            ports=ports)
    frames = []
    for n, wrap in enumerate([*TUNNELS.values()] * 3, 1):
        ends = (f"198.51.100.{n}", 40000), ("198.51.100.99", 9)
        question = wrap(datagram(*ends, b"ask"), f"10.0.1.{n}", "10.9.9.9")
        answer = wrap(datagram(*ends[::-1], bytes(900) + b"answer"), f"10.0.2.{n}", "10.9.9.9")
        frames += [tagged(each, 0x88A8, 0x8100) for each in (question, *fragments(answer, 512))]
    send(net.client, "wire", frames)
    assert sensor.stop().sids.count(2) == 3 * len(TUNNELS)


def test_each_pair_of_ports_keeps_its_own_frames(net):
    for side, end in ("north", net.client), ("south", net.server):
        net.sensor.run(f"ip link add {side} type veth peer name spare netns {end.name}")
        net.sensor.run(f"ip link set {side} up")
        end.run("ip link set spare up")
    sensor = net.start_fyke("--rule", rule(), "-z", 2, "-i", "west:east", ports="north:south")
    with net.server.raw_socket("spare", ALL_PROTOCOLS) as wire:
        send(net.client, "spare", [EVIL])
        assert wire.recv(2000) == EVIL
    assert net.server.count("wire", "rx_packets") == 0
    assert net.crosses(udp(b"good", destination="198.51.100.9"))
    assert net.server.count("spare", "rx_packets") == 1
    wait_until(lambda: sensor.stats()["forwarded"] == 3, "the count")


def test_ports_that_have_rss_get_a_queue_for_each_worker(net, tmp_path):
    sensor = net.start_fyke("--rule", rule(), *workers(tmp_path, "count: 2, steering: ports"),
                            ports="net_null0:net_null1")
    wait_until(lambda: all(sensor.stats()["workers"].values()), "both workers")
    assert "2 workers, steered by the ports" in sensor.stop().err


@pytest.mark.parametrize("busy_poll, state", [("false", "S"), ("true", "R")])
def test_a_worker_keeps_to_its_core_and_sleeps_unless_told_not_to(net, tmp_path, busy_poll, state):
    core = max(os.sched_getaffinity(0))
    sensor = net.start_fyke("--cores", core, *workers(tmp_path, f"busy_poll: {busy_poll}"))
    threads = sensor.of_threads(lambda thread: os.sched_getaffinity(int(thread.name)))
    assert dict(threads)["worker 0"] == {core}
    if len(os.sched_getaffinity(0)) > 1:
        assert [name for name, cores in threads if core in cores] == ["worker 0"]
    worker = dict(sensor.of_threads(Path))["worker 0"]
    wait_until(lambda: f"State:\t{state}" in (worker / "status").read_text(), "its state")
    assert net.crosses(EVIL)
    sensor.stop()
