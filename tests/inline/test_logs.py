"""A live sensor's logs: whatever befalls them, frames move and each alert is accounted for."""
import json
import os
import shutil
import signal
import socket

import pytest
from cli import fyke, rule
from logs import Background, Redis, read_back, small_disk
from network import EVIL, send, wait_until


class Sender:
    """Sends frames that alert, and waits until the far end has them all."""

    def __init__(self, net, far_end):
        self.client = net.client
        self.far_end = far_end
        self.sent = 0

    def send(self, count):
        send(self.client, "wire", [EVIL] * count)
        self.sent += count
        host, interface = self.far_end
        wait_until(lambda: host.count(interface, "rx_packets") >= self.sent, "every frame")


def lines_in(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def test_a_full_disk_costs_alerts_until_there_is_room(net, tmp_path):
    with small_disk(tmp_path / "disk") as disk:
        net.sensor.run("ip link set lo up")
        sensor = net.start_fyke("--rule", rule(), "-A", "unified2", "-l", disk, "--metrics", 9477)
        sender = Sender(net, (net.server, "wire"))
        sender.send(300)
        sensor.wait_for("alert_json.txt: No space left")
        sensor.wait_for("unified2.log: No space left")
        assert "No space left" in health(net)
        (disk / "filler").unlink()
        wait_until(lambda: health(net) == "ok\n200", "health")
        sender.send(10)
        done = sensor.stop()
        assert done.counts["forwarded"] == 310 and "again" in done.err
        assert read_back(disk / "alert_json.txt")[-1]["pkt_num"] == 310
        for log in disk.iterdir():
            present = int(fyke("alerts", "--count", log).out)
            assert f"{log} lacks {310 - present} alerts" in done.err
            assert present + done.counts["alerts lost"] >= 310


@pytest.mark.parametrize("how", [signal.SIGUSR1, signal.SIGHUP, None])
def test_a_renamed_log_is_reopened(net, tmp_path, how):
    log = tmp_path / "logs/alert_json.txt"
    sensor = net.start_fyke("--rule", rule(), "-l", log.parent)
    sender = Sender(net, (net.server, "wire"))
    for turn in range(3):
        sender.send(200)
        wait_until(lambda: lines_in(log) > 0, "an alert")
        log.rename(f"{log}.{turn}")
        if how:
            sensor.process.send_signal(how)
        wait_until(log.exists, "a new log")
    sender.send(1)
    assert "alerts lost" not in sensor.stop().counts
    assert [alert["pkt_num"] for alert in read_back(log.parent)] == list(range(1, 602))


def health(net):
    command = "curl -q -sS --noproxy * -w %{http_code} http://127.0.0.1:9477/health"
    return net.sensor.run(command).stdout


def test_a_removed_folder_is_made_anew_or_its_alerts_are_counted(net, tmp_path):
    logs = tmp_path / "logs"
    log = logs / "alert_json.txt"
    net.sensor.run("ip link set lo up")
    sensor = net.start_fyke("--rule", rule('content:"evil"; tag:session,99,packets;'), "-l", logs,
                            "-A", "pcapng", "--metrics", 9477)
    sender = Sender(net, (net.server, "wire"))

    def send_and_read(count):
        sender.send(count)
        wait_until(lambda: lines_in(log) == count and (logs / "tagged.pcap").exists(), "alerts")
        wait_until(lambda: len(read_back(logs / "evidence.pcapng")) == count, "the evidence")
    send_and_read(3)
    sensor.pause()
    shutil.rmtree(logs)
    sensor.process.send_signal(signal.SIGCONT)
    send_and_read(4)
    assert health(net) == "ok\n200"

    sensor.pause()
    shutil.rmtree(logs)
    logs.write_text("in the way")
    sensor.process.send_signal(signal.SIGCONT)
    sender.send(5)
    wait_until(lambda: sensor.stats()["alerts_lost"] == 5, "the loss")
    assert f"{log}: it was removed" in health(net) and health(net).endswith("503")
    logs.unlink()
    wait_until(lambda: health(net) == "ok\n200", "health")
    send_and_read(6)
    assert sensor.stop().counts["alerts lost"] == 5


def test_a_syslog_daemon_that_hangs_costs_only_its_own_alerts(net, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as daemon:
        daemon.bind(str(tmp_path / "log"))
        (tmp_path / "fyke.yaml").write_text(f"alerts: {{syslog: {tmp_path}/log}}")
        sensor = net.start_fyke("--rule", rule(), "-A", "syslog", "-c", tmp_path / "fyke.yaml")
        Sender(net, (net.server, "wire")).send(1000)
        done = sensor.stop()
        daemon.setblocking(False)
        assert len(done.alerts) == 1000 > done.counts["alerts lost"] > 0
        for _ in range(1000 - done.counts["alerts lost"]):
            assert b"[1:1:0]" in daemon.recv(999)


def test_a_fifo_that_is_not_read_costs_only_its_own_alerts(net, tmp_path):
    logs = tmp_path / "logs"
    logs.mkdir()
    os.mkfifo(logs / "alert_json.txt")
    longer_than_a_page = rule(f'msg:"{"x" * 9000}"; content:"evil";')
    sensor = net.start_fyke("--rule", longer_than_a_page, "-A", "fast", "-l", logs)
    sender = Sender(net, (net.server, "wire"))
    with open(os.open(logs / "alert_json.txt", os.O_RDONLY | os.O_NONBLOCK), "rb") as fifo:
        sender.send(100)
        wait_until(lambda: lines_in(logs / "alert_fast.txt") == 100, "the other log")
        sensor.wait_for("it is not being read")
        read = fifo.read()
        assert not read.endswith(b"\n")
        sender.send(1)
        lost = sensor.stop().counts["alerts lost"]
        alerts = [json.loads(line) for line in (read + fifo.read()).splitlines()]
    assert len(alerts) + lost == 101 == alerts[-1]["pkt_num"]


def test_two_sensors_outlast_a_restart_of_redis(net, tmp_path):
    with Redis(tmp_path) as redis, Background(tmp_path / "follow", "alerts", "-f", "--since", 0,
                                              "--json", redis.url) as follower:
        sensors = {}
        for name, room in ("roomy", "1 MiB"), ("tight", "64 KiB"):
            net.folder = tmp_path / name
            net.folder.mkdir()
            (net.folder / "fyke.yaml").write_text(
                f"alerts: {{redis: '{redis.url}', sensor: {name}, redis_queue: {room}}}")
            sensors[name] = net.start_fyke("--rule", rule(), "-c", net.folder / "fyke.yaml",
                                           ports="west")
        sender = Sender(net, (net.sensor, "west"))
        sender.send(100)
        wait_until(lambda: len(follower.alerts()) == 200, "the first alerts")
        redis.stop()
        sender.send(500)
        for sensor in sensors.values():
            sensor.wait_for('"pkt_num":600')
            sensor.wait_for("cannot write alerts to the Redis stream")
        redis.start()
        for sensor in sensors.values():
            sensor.wait_for("again")
        sender.send(10)
        for sensor in sensors.values():
            sensor.wait_for('"pkt_num":610')

        lost = {name: each.stop().counts.get("alerts lost", 0) for name, each in sensors.items()}
        alerts = read_back(redis.url)
        for name in sensors:
            numbers = [alert["pkt_num"] for alert in alerts if alert["sensor"] == name]
            assert numbers == sorted(set(numbers)) and numbers[-1] == 610
            assert len(numbers) + lost[name] == 610
        assert lost["tight"] > lost["roomy"] == 0
        wait_until(lambda: follower.alerts() == alerts, "the follower")
