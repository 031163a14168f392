"""What passes when an operator says so, when fyke is overloaded, and when it is not there."""
import concurrent.futures
import json
import random
import re
import socket

import pytest
from cli import rule
from network import ALL_PROTOCOLS, ELSEWHERE, EVIL, GOOD, apart_from, send, wait_until
from packets import ACK, CLIENT, PSH, tcp, udp

TCP = "tcp any any -> any any"


def test_a_monitor_forwards_everything_until_it_is_turned_off(net, connect):
    sensor = net.start_fyke("--monitor", "--rule", rule(action="drop"),
                            "--rule", rule(action="reject", header=TCP, sid=2))
    client, server = connect()
    for words in b"evil", b"more":
        client.sendall(words)
        assert server.recv(9) == words
    assert net.crosses(EVIL) and sensor.ctl("monitor").out == "monitor mode is on\n"
    sensor.ctl("monitor", "off")
    assert not net.crosses(EVIL)
    done = sensor.stop()
    assert [alert["action"] for alert in done.alerts] == ["would_block", "would_drop", "drop"]
    assert (done.counts["would drop"], done.counts["dropped"]) == (2, 1)


@pytest.mark.parametrize("cure", [["unblock", CLIENT], ["monitor", "on"]], ids=lambda c: c[0])
def test_a_blocked_connection_goes_on_once_the_block_is_undone(net, connect, cure):
    sensor = net.start_fyke("--rule", rule(action="block", header=TCP), "-z", 2)
    client, server = connect()
    client.sendall(b"evil")
    sensor.wait_for('"action":"block"')
    client.sendall(b", and more")
    assert "unblocked 0 flows" in sensor.ask(b"unblock address=10.0.0.0/8")
    [flow] = map(json.loads, sensor.ctl("flows", "--blocked", "--json").out.splitlines())
    assert flow["client_port"] == client.getsockname()[1]
    sensor.ctl(*cure)
    assert server.makefile("rb").read(14) == b"evil, and more"
    assert "on request" in sensor.stop().err


def test_listed_networks_pass_uninspected_and_are_counted(net, tmp_path):
    (tmp_path / "fyke.yaml").write_text("bypass: [198.51.100.64/26]")
    sensor = net.start_fyke("--rule", rule(action="drop"), "-c", tmp_path / "fyke.yaml")
    assert net.crosses(udp(b"evil", destination="198.51.100.70"))
    assert net.crosses(udp(b"evil", source="198.51.100.70", destination=ELSEWHERE))
    assert not net.crosses(EVIL)
    (tmp_path / "fyke.yaml").write_text(f"bypass: [{ELSEWHERE}]")
    sensor.ctl("reload")
    assert net.crosses(EVIL)
    assert sensor.stop().counts["bypassed"] == 6


@pytest.mark.parametrize("fail, steering",
                         [("open", "ports"), ("open", "auto"), ("closed", "auto")])
def test_lasting_overload_is_shed_or_dropped_as_the_policy_says(net, tmp_path, fail, steering):
    (tmp_path / "fyke.yaml").write_text(
        f"fail: {fail}\ndpdk: {{ring_frames: 128}}\nworkers: {{count: 2, steering: {steering}}}")
    (tmp_path / "slow.rules").write_text("\n".join(
        rule(f'content:"aaaa"; pcre:"/a[ab]{{{n}}}[^a]/";', sid=n) for n in range(1, 21)))
    sensor = net.start_fyke("-c", tmp_path / "fyke.yaml", "-R", tmp_path / "slow.rules")
    flood = [udp(b"a" * 1400, destination=ELSEWHERE)] * 5000

    def is_overloaded():
        send(net.client, "wire", flood)
        stats = sensor.stats()
        return stats["shed"] > 0 if fail == "open" else sum(stats["workers"].values()) > 1000
    with apart_from(sensor):
        wait_until(is_overloaded, "overload")
    counts = sensor.stop().counts
    assert counts["dropped"] == counts.get("dropped.receive_ring_full", 0)
    assert counts["dropped"] > 0 or fail == "open"  # Shedding may keep the ring from filling.
    assert counts.get("uninspected bytes", 0) == counts.get("shed", 0) * len(flood[0])
    assert ("shed" in counts) == (fail == "open")


def test_a_full_table_of_thresholds_drops_nothing(net, tmp_path):
    rate = 'content:"evil"; detection_filter:track by_src, count 5, seconds 3600;'
    (tmp_path / "rates.rules").write_text(
        "\n".join(rule(rate, "drop", sid=n + 1) for n in range(64)))
    (tmp_path / "fyke.yaml").write_text("dpdk: {ring_frames: 8192}")
    sensor = net.start_fyke("-c", tmp_path / "fyke.yaml", "-R", tmp_path / "rates.rules")
    sources = [f"10.0.{n // 256}.{n % 256}" for n in range(2**18 // 64 + 1)]
    send(net.client, "wire", [udp(b"evil", 9, source, ELSEWHERE) for source in sources])
    counts = sensor.stop().counts
    assert (counts["limit hits.thresholds"], counts["dropped"]) == (64, 0)


def test_a_lost_link_is_logged_and_forwarding_resumes_with_it(net):
    sensor = net.start_fyke("--rule", rule(), "-z", 2)
    net.server.run("ip link set wire down")
    sensor.wait_for("east has lost its link")
    send(net.client, "wire", [GOOD] * 10)
    wait_until(lambda: sensor.stats()["drops"]["link_down"] == 10, "the drops")
    net.server.run("ip link set wire up")
    sensor.wait_for("east has its link again")
    assert net.crosses(EVIL)
    assert sensor.stop().counts["forwarded"] == 2


def test_frames_wait_for_a_busy_link_and_leave_in_order(net):
    sensor = net.start_fyke("--rule", rule())
    frames = [udp(b"%d" % number, destination=ELSEWHERE) for number in range(150)]
    slow = "tc qdisc add dev east root tbf rate 200kbit burst 1600 limit 100000"
    if net.sensor.run(slow, check=False).returncode != 0:
        pytest.skip("this kernel cannot slow a link down")
    with net.server.raw_socket("wire", ALL_PROTOCOLS) as wire:
        send(net.client, "wire", frames)
        assert [wire.recv(2000) for _ in frames] == frames
    assert sensor.stop().counts["forwarded"] == len(frames)


def test_frames_that_a_link_refuses_are_counted_and_hold_up_no_others(net):
    sensor = net.start_fyke("--rule", rule())
    refuse = ("nft add table netdev busy ; add chain netdev busy out { type filter hook egress "
              "device east priority 0 ; udp dport 7 drop ; }")
    if net.sensor.run(refuse, check=False).returncode != 0:
        pytest.skip("this kernel has no egress hook")
    sensor.pause()
    send(net.client, "wire", [udp(b"", port, destination=ELSEWHERE) for port in [7, 7, 9, 9] * 20])
    counts = sensor.stop().counts
    assert counts["forwarded"] == counts["dropped.send_failed"] == 40


def test_with_a_join_a_transfer_survives_a_kill_and_a_restart(net, connect):
    def start():
        sensor = net.start_fyke("--join", "--rule", rule(action="drop"))
        assert not net.crosses(EVIL)
        return sensor

    def transfer_while(event):
        data = random.Random(1).randbytes(2_000_000)
        with concurrent.futures.ThreadPoolExecutor() as pool:
            pool.submit(client.sendall, data)
            first = arrivals.read(100_000)
            outcome = event()
            assert first + arrivals.read(len(data) - len(first)) == data
        return outcome

    sensor = start()
    client, server = connect()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 50_000)
    arrivals = server.makefile("rb")
    transfer_while(lambda: (sensor.process.kill(), sensor.process.wait()))
    assert net.crosses(EVIL) and "PROMISC" in net.sensor.run("ip link show west").stdout
    sensor = transfer_while(start)
    transfer_while(sensor.stop)
    assert net.crosses(EVIL)

    sensor = net.start_fyke("--rule", rule(action="drop"))
    assert not net.crosses(EVIL), "a fyke without --join removes the join"


@pytest.mark.parametrize("flags, left", [(["--join"], {"west", "north"}), ([], set())])
def test_a_new_peer_ends_both_halves_of_the_old_join(net, flags, left):
    net.sensor.run("ip link add north type veth peer name south")
    net.sensor.run("ip link set north up")
    net.start_fyke("--join").stop()
    net.start_fyke(*flags, ports="west:north").stop()
    assert set(re.findall(r"fyke_join_(\w+)", net.sensor.run("nft list tables").stdout)) == left


def test_a_reset_that_cannot_be_sent_is_counted(net):
    sensor = net.start_fyke("--rule", rule("", action="reject", header=TCP))
    net.server.run("ip link set wire down")
    sensor.wait_for("east has lost its link")
    send(net.client, "wire", [tcp((CLIENT, 40000), (ELSEWHERE, 7), PSH | ACK, 1, 1, b"evil")])
    assert sensor.stop().counts["resets lost"] == 1
