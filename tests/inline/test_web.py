"""A real HTTP server and curl, with fyke between them."""
import contextlib
import random
import socket
import subprocess

import pytest
from card import Card
from cli import ROOT, fyke, rule
from network import on_both_kinds
from packets import SERVER

SECRET = b"launch-the-missiles"
RAW_RULE = rule(f'content:"{SECRET.decode()}";', "block", "tcp any any -> any 80")
URI_RULE = f'block http (http_uri; content:"{SECRET.decode()}"; sid:1;)'


@pytest.fixture
def tap(net):
    """The TCP payload that has reached the server's interface, whatever its stack made of it."""
    wire = net.enter_context(net.server.raw_socket("wire", protocol=0x0800))
    wire.setblocking(False)

    def payload():
        data = b""
        with contextlib.suppress(BlockingIOError):
            while frame := wire.recv(65536):
                data += frame[34 + 4 * (frame[46] >> 4):]
        return data
    return payload


def curl_command(path, options="--max-time 50"):
    return f"curl -q -sS --noproxy * {options} http://{SERVER}/{path}"


def curl(net, *arguments):
    return net.client.run(curl_command(*arguments), check=False)


def ask_until_blocked(net, sensor):
    with subprocess.Popen(net.client.enter + curl_command(SECRET.decode()).split()) as client:
        try:
            sensor.wait_for('"action":"block"')
            assert client.poll() is None, "curl got an answer"
        finally:
            client.kill()


@pytest.mark.parametrize("mtu", [1500, 9000])
def test_a_download_arrives_intact(net, site, mtu):
    for host, interface in net.links:
        host.run(f"ip link set {interface} mtu {mtu}")
    data = random.Random(1).randbytes(20_000_000)
    (site / "large").write_bytes(data)
    sensor = net.start_fyke("-R", ROOT / "rules")

    assert curl(net, "large", f"--max-time 55 -o {site}/copy").returncode == 0
    assert (site / "copy").read_bytes() == data
    done = sensor.stop()
    assert done.alerts == [] and done.counts["forwarded"] > len(data) / mtu
    assert done.counts["dropped"] == sum(done.counts.get(f"dropped.{reason}", 0)
                                         for reason in ("receive_ring_full", "congestion"))


@pytest.mark.parametrize("block", [RAW_RULE, URI_RULE], ids=["raw", "uri"])
@on_both_kinds
def test_a_blocked_request_never_arrives(net, site, tap, block):
    sensor = net.start_fyke("--rule", block)
    ask_until_blocked(net, sensor)

    assert curl(net, "hello").stdout == "hello"
    seen = tap()
    assert b"GET /hello" in seen and SECRET not in seen
    done = sensor.stop()
    assert done.sids == [1] and done.counts["dropped.rule"] == 1


@pytest.mark.parametrize("block", [RAW_RULE, URI_RULE], ids=["raw", "uri"])
@on_both_kinds
def test_nor_does_one_split_over_two_segments(net, site, tap, block):
    sensor = net.start_fyke("--rule", block)
    with net.client.socket() as client:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.connect((SERVER, 80))
        client.sendall(b"GET /" + SECRET[:10])
        client.sendall(SECRET[10:] + b" HTTP/1.1\r\nHost: a\r\n\r\n")
        sensor.wait_for('"action":"block"')
        client.settimeout(1)  # Long enough for retransmissions to be tried.
        with pytest.raises(TimeoutError):
            client.recv(1)
    assert tap() == b"GET /" + SECRET[:10]

    assert curl(net, "hello").stdout == "hello"
    done = sensor.stop()
    assert done.sids == [1] and done.counts["dropped.blocked_flow"] > 0


@on_both_kinds
def test_reject_resets_the_connection(net, site, tap):
    sensor = net.start_fyke("--rule", RAW_RULE.replace("block", "reject"))
    assert "reset by peer" in curl(net, SECRET.decode()).stderr
    assert SECRET not in tap() and sensor.stop().sids == [1]


@pytest.mark.parametrize("engine", ["verilator", "fpga"])
def test_a_simulated_circuit_passes_a_download_and_blocks(net, site, tap, engine):
    options = ["--rule", RAW_RULE,
               "--rule", rule('pcre:"/never-sent-[0-9]+/";', header="tcp any 80 -> any any", sid=2)]
    if engine == "fpga":
        options += [*net.enter_context(Card(site, *options)).plug().engine(), "-z", 2]
    else:
        options += ["--engine", engine]
    fyke("check", *options, timeout=600)  # Builds the model.
    data = random.Random(1).randbytes(1_000_000)
    (site / "large").write_bytes(data)
    sensor = net.start_fyke(*options)

    ask_until_blocked(net, sensor)
    assert SECRET not in tap()
    assert curl(net, "large", f"--max-time 55 -o {site}/copy").returncode == 0
    assert (site / "copy").read_bytes() == data
    done = sensor.stop()
    assert done.sids == [1] and done.counts["jobs redone"] == 0
    assert done.counts["circuit bytes"] > len(data)
