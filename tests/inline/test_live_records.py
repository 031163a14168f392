"""Records on live traffic: by the clock, across a reload, at shutdown, and when a log is slow."""
import json
import os

from cli import rule
from network import ELSEWHERE, EVIL, send, wait_until
from packets import connection, request, response, udp
from records import of_type


def query(number):
    name = b"".join([b"\x3f" + b"%063d" % number] * 3)
    return udp(bytes.fromhex("0001 0100 0001 0000 0000 0000") + name + b"\0\0\1\0\1", 53,
               destination=ELSEWHERE)


def written(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def start(net, tmp_path, settings, *flags):
    (tmp_path / "fyke.yaml").write_text(settings)
    (tmp_path / "a.rules").write_text(rule())
    return net.start_fyke("-c", tmp_path / "fyke.yaml", "-R", tmp_path / "a.rules", "-A", "eve",
                          "-l", tmp_path / "logs", *flags)


def test_flows_and_stats_are_written_on_a_quiet_link(net, tmp_path):
    log = tmp_path / "logs/eve.json"
    sensor = start(net, tmp_path, "alerts: {records: [flow, stats], stats_interval: 1s}\n"
                   "timeouts: {datagram: 1s}\n", "-z", 2)
    send(net.client, "wire", [EVIL])
    wait_until(lambda: of_type(written(log), "flow") and of_type(written(log), "stats"), "records")
    [flow] = of_type(written(log), "flow")
    assert flow["flow"]["reason"] == "timeout" and flow["flow"]["alerted"]
    done = sensor.stop()
    assert written(log)[-1]["stats"]["capture"]["kernel_packets"] == done.counts["received"]
    assert done.counts["records"] == len(written(log)) - 1


def test_a_transaction_outlasts_a_reload_and_an_open_flow_is_written_at_the_end(net, tmp_path):
    sensor = start(net, tmp_path, "alerts: {records: [http, files, flow]}\n")
    frames = connection(request("/first"), response(b"x" * 2000), request("/second"))

    def play(some):
        for frame in some:
            seen = sensor.stats()["received"]
            send(net.client if frame[26:30] == frames[0][26:30] else net.server, "wire", [frame])
            wait_until(lambda: sensor.stats()["received"] > seen, "the frame")

    play(frames[:6])
    (tmp_path / "a.rules").write_text(rule('http_uri; content:"/none";', header="http"))
    sensor.ctl("reload")
    play(frames[6:9])
    sensor.stop()
    file, first, second, flow = written(tmp_path / "logs/eve.json")
    assert (file["fileinfo"]["state"], file["fileinfo"]["size"]) == ("CLOSED", 2000)
    assert (first["http"]["status"], second["http"]["url"]) == (200, "/second")
    assert (flow["flow"]["reason"], flow["flow"]["state"]) == ("shutdown", "established")


def test_a_reader_that_stalls_costs_records_and_no_alert(net, tmp_path):
    (tmp_path / "logs").mkdir()
    os.mkfifo(tmp_path / "logs/eve.json")
    reader = os.open(tmp_path / "logs/eve.json", os.O_RDONLY | os.O_NONBLOCK)
    sensor = start(net, tmp_path, "alerts: {records: [dns], record_queue: 1 MiB}\n")
    for turn in range(20):
        send(net.client, "wire", [*map(query, range(200)), EVIL])
        wait_until(lambda: sensor.stats()["alerts"] == turn + 1, "the alert")
    wait_until(lambda: sensor.stats()["records_lost"] > 0, "the loss")
    os.set_blocking(reader, True)
    with os.fdopen(reader) as log:
        lines = []
        while sum('"alert"' in line for line in lines) < 20:
            lines.append(log.readline())
        done = sensor.stop()
        lines += log.readlines()
    assert "alerts lost" not in done.counts and done.counts["records"] == 4000
    assert len(of_type(map(json.loads, lines), "dns")) == 4000 - done.counts["records lost"]
