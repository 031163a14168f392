"""Looking into a running fyke: by its socket, over HTTP, and as systemd does."""
import contextlib
import http.client
import json
import random
import re
import shutil
import signal
import socket
import stat
import subprocess
import tempfile
from pathlib import Path

import network
import pytest
from cli import FYKE, PATIENCE, ROOT, fyke, only_in_full, rule
from network import ELSEWHERE, EVIL, GOOD, wait_until
from packets import CLIENT, SERVER, udp

METRICS_PORT = 9477


def get(net, path, port=METRICS_PORT):
    with net.sensor.inside():
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
        connection.request("GET", path)
    with contextlib.closing(connection):
        response = connection.getresponse()
        return response.status, response.read().decode()


@pytest.fixture
def sensor(net):
    net.sensor.run("ip link set lo up")
    slow = rule('msg:"slow\x1b"; content:"aaaa"; pcre:"/a[ab]{100}[^a]/";', sid=2)
    return net.start_fyke("--rule", rule(action="drop"), "--rule", slow, "--metrics", METRICS_PORT)


def test_stats_metrics_and_health_tell_the_same_truth(net, sensor):
    assert not net.crosses(EVIL)
    wait_until(lambda: sensor.stats()["received"] == 2, "the count")
    stats = json.loads(sensor.ctl("stats", "--json").out)
    assert [stats[name] for name in ("forwarded", "dropped", "alerts", "open_flows")] == [1] * 4
    assert re.search(r"^dropped +1  rule 1$", sensor.ctl("stats").out, re.M)
    command = [FYKE, "ctl", "stats", "--watch", "--json", "--socket", sensor.socket]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as watch:
        assert [json.loads(watch.stdout.readline())["received"] for _ in range(2)] == [2, 2]
        watch.terminate()

    lines = get(net, "/metrics")[1].splitlines()
    assert {'fyke_packets_dropped_total{reason="rule"} 1', "fyke_packets_received_total 2",
            'fyke_latency_seconds_bucket{le="+Inf"} 2', 'fyke_link_up{port="east"} 1'} < set(lines)
    assert get(net, "/health") == (200, "ok\n") and get(net, "/else")[0] == 404
    assert net.sensor.run("ss -ltnH").stdout.split()[3::5] == [f"127.0.0.1:{METRICS_PORT}"]
    net.server.run("ip link set wire down")
    wait_until(lambda: get(net, "/health") == (503, "east has no link\n"), "ill health")
    sensor.stop()


def test_flows_and_costly_rules_are_listed(net, sensor, connect):
    client, server = connect()
    client.sendall(b"hello")
    server.recv(5)
    assert net.crosses(udp(b"a" * 1400, destination=ELSEWHERE))
    done = sensor.ctl("flows", "--limit", 1)
    assert done.out.splitlines()[1].split()[:7] == [
        "tcp", f"{CLIENT}:{client.getsockname()[1]}", f"{SERVER}:7", "-", "established", "5", "0"]
    assert "the busiest 1 of 2 flows" in done.err
    assert json.loads(sensor.ctl("flows", "198.51.100.0/24", "--json").out)["proto"] == "udp"
    assert "expected an address" in sensor.ctl("flows", "any", status=2).err

    costly = json.loads(sensor.ctl("rules", "--top", "--json").out)
    assert (costly["sid"], costly["tries"]) == (2, 1) and costly["nanoseconds"] > 0
    assert sensor.ctl("rules").out.endswith("slow\\x1b\n")
    sensor.stop()


def test_nonsense_and_stalled_clients_hold_up_nothing(net, sensor):
    def both_doors():
        control = net.enter_context(socket.socket(socket.AF_UNIX))
        control.connect(str(sensor.socket))
        web = net.enter_context(net.sensor.socket())
        web.connect(("127.0.0.1", METRICS_PORT))
        return control, web

    for _ in range(80):
        for door in both_doors():
            door.sendall(b"GET /met")
    for nonsense in random.Random(1).randbytes(3000) + b"\r\n\r\n", b"\r\n\r\n", b"x" * 100_000:
        for door in both_doors():
            with contextlib.suppress(ConnectionError):
                door.sendall(nonsense)
    assert "is not a request" in sensor.ask(b"\xff\x1b[2J")
    assert "--limit" in sensor.ask(b"flows limit=-1")
    assert net.crosses(GOOD) and get(net, "/health")[0] == 200 and sensor.stats()["rules"] == 2
    sensor.stop()


@pytest.mark.parametrize("head, status, body", [
    (b"GET /health?a=1 HTTP/1.0", b"200", b"ok\n"), (b"HEAD /health HTTP/1.1", b"200", b""),
    (b"GET /health HTTP/1.1\r\nAccept-Encoding: br, gzip\r\nRange: bytes=1-1", b"200", b"ok\n"),
    (b"GET /health HTTP/1.1\r\nRange: bytes=" + b"0-0," * 1900 + b"0-0", b"200", b"ok\n"),
    (b"POST /health HTTP/1.1\r\nContent-Length: 9", b"405", b""), (b"hello", b"400", b"")],
    ids=["query", "head", "options", "ranges", "post", "nonsense"])
def test_the_metrics_port_speaks_http(net, sensor, head, status, body):
    web = net.enter_context(net.sensor.socket())
    web.connect(("127.0.0.1", METRICS_PORT))
    web.sendall(head + b"\r\n\r\n")
    response = web.makefile("rb").read()
    assert (response.split()[1], response.split(b"\r\n\r\n")[1]) == (status, body)
    sensor.stop()


def test_the_socket_is_private_and_has_one_fyke(net, sensor, tmp_path):
    def second(path):
        return fyke("run", "-i", "west", "--socket", path, before=net.sensor.enter, status=2).err
    assert stat.S_IMODE(sensor.socket.stat().st_mode) == 0o660
    assert "another fyke is running on it" in second(sensor.socket)
    (tmp_path / "notes").write_text("kept")
    assert "another kind of file" in second(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "kept" and sensor.stats()["rules"] == 2

    sensor.process.kill()
    sensor.process.wait()
    assert "no fyke is running" in sensor.ctl("stats", status=2).err
    net.start_fyke("--metrics", METRICS_PORT).stop()
    assert not sensor.socket.exists()


def test_only_a_default_socket_that_is_out_of_reach_is_done_without(net, tmp_path):
    def start(mode):
        """With this test's folder for /run, and a port that ends fyke just after."""
        mounted = ["sh", "-c", f'mount --bind -o {mode} "$0" /run && exec "$@"', tmp_path]
        return fyke("run", "-i", "net_nonsense0", before=net.sensor.enter + mounted, status=2).err
    assert "Read-only file system; for `fyke ctl` to reach" in start("ro")
    (tmp_path / "fyke").mkdir()
    first = net.enter_context(socket.socket(socket.AF_UNIX))
    first.bind(str(tmp_path / "fyke" / "fyke.sock"))
    first.listen()
    said = start("rw")
    assert "another fyke is running on it" in said and "net_nonsense0" not in said


def test_the_units_user_and_capabilities_are_enough_and_systemd_is_told(net, monkeypatch):
    unit = (ROOT / "systemd" / "fyke.service").read_text()
    names = re.search("^AmbientCapabilities=(.*)", unit, re.M)[1].lower().split()
    granted = "-all," + ",".join(name.replace("cap_", "+") for name in names)
    net.folder = Path(net.enter_context(tempfile.TemporaryDirectory()))
    shutil.chown(net.folder, "nobody")
    monkeypatch.setattr(network, "FYKE", shutil.copy(FYKE, net.folder))
    systemd = net.enter_context(net.sensor.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind("\0notify")
    sensor = net.start_fyke("--rule", rule(action="drop"), "-z", 2, "--join", before=[
        "env", "NOTIFY_SOCKET=@notify", "WATCHDOG_USEC=400000", f"RUNTIME_DIRECTORY={net.folder}",
        "setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", "--no-new-privs",
        *(f"--{kind}={granted}" for kind in ("inh-caps", "ambient-caps", "bounding-set"))])

    def hear():
        return systemd.recv(100).split()[0].decode()

    def hear_news():
        return next(word for word in iter(hear, None) if word != "WATCHDOG=1")
    assert [hear() for _ in range(3)] == ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
    sensor.process.send_signal(signal.SIGHUP)
    assert [hear_news(), hear_news()] == ["RELOADING=1", "READY=1"]
    assert not net.crosses(EVIL)
    sensor.process.terminate()
    assert hear_news() == "STOPPING=1" and sensor.process.wait(PATIENCE) == 0


@only_in_full
def test_prometheus_scrapes_it(net, sensor, tmp_path):
    assert not net.crosses(EVIL)
    checked = subprocess.run(["promtool", "check", "metrics"], input=get(net, "/metrics")[1],
                             capture_output=True, text=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")

    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [{
        "job_name": "fyke", "scrape_interval": "1s",
        "static_configs": [{"targets": [f"127.0.0.1:{METRICS_PORT}"]}]}]}))
    prometheus = subprocess.Popen(
        [*net.sensor.enter, "prometheus", "--web.listen-address=127.0.0.1:9090",
         f"--config.file={tmp_path}/prometheus.yml", f"--storage.tsdb.path={tmp_path}/data"])
    net.callback(prometheus.wait)
    net.callback(prometheus.kill)

    def has_the_drop():
        with contextlib.suppress(ConnectionError):
            query = "/api/v1/query?query=sum(fyke_packets_dropped_total)"
            return '"1"]' in get(net, query, 9090)[1]
    wait_until(has_the_drop, "a scrape")
