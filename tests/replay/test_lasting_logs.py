"""Replay's logs through rotation, a full disk, a kill and a Redis server that is away."""
import json
import os
import select
import signal
import socket
import subprocess

import pytest
from cli import FYKE, PATIENCE, fyke, replay, rule
from logs import Background, Redis, eventually, read_back, small_disk
from packets import pcap, udp, write_pcap

EVIL = udp(b"evil")


def numbers(alerts):
    return [alert["pkt_num"] for alert in alerts]


def start_replay(tmp_path, *arguments, **options):
    return Background(tmp_path / "replay", "replay", "--rule", rule(), *arguments, **options)


def test_rotation_under_load_falls_between_records(tmp_path):
    (tmp_path / "fyke.yaml").write_text("alerts: {rotate_size: 20 kB, directory: logs}")
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/alert_json.txt").touch()
    with Background(tmp_path / "follow", "alerts", "-f", "--since", 0, "--json",
                    tmp_path / "logs/alert_json.txt") as follower:
        replay("-c", tmp_path / "fyke.yaml", "-", input=pcap([EVIL]))
        eventually(follower.alerts)
        replay("-c", tmp_path / "fyke.yaml", "-A", "unified2", "-A", "pcapng", "-A", "full", "-",
               input=pcap([EVIL] * 2000))
        eventually(lambda: len(follower.alerts()) >= 2001)
        assert numbers(follower.alerts()) == [1, *range(1, 2001)]
    assert numbers(read_back(tmp_path / "logs")) == [1, *range(1, 2001)]
    files = list((tmp_path / "logs").iterdir())
    assert len(files) > 60 and all(0 < file.stat().st_size <= 20_000 for file in files)
    assert fyke("alerts", "--count", *files).out == "8001\n"


def test_only_so_many_rotated_files_are_kept(tmp_path):
    (tmp_path / "fyke.yaml").write_text("alerts: {rotate_size: 1, rotate_keep: 2, directory: logs}")
    replay("-c", tmp_path / "fyke.yaml", "-", input=pcap([EVIL] * 9))
    assert numbers(read_back(tmp_path / "logs")) == [7, 8, 9]


def test_a_start_deletes_no_log(tmp_path):
    (tmp_path / "fyke.yaml").write_text("alerts: {rotate_keep: 1, directory: logs}")
    for _ in range(4):
        replay("-c", tmp_path / "fyke.yaml", "-A", "unified2", "-", input=pcap([EVIL]))
    assert fyke("alerts", "--count", *tmp_path.glob("logs/unified2*")).out == "4\n"


def test_replay_waits_for_the_reader_of_a_fifo(tmp_path):
    capture = write_pcap(tmp_path / "in.pcap", [EVIL] * 1000)
    os.mkfifo(tmp_path / "alert_json.txt")
    with start_replay(tmp_path, "-A", "json", "-l", tmp_path, capture) as sensor:
        sensor.wait_for("it is not being read; waiting")
        assert numbers(read_back(tmp_path / "alert_json.txt")) == list(range(1, 1001))
        assert sensor.process.wait(PATIENCE) == 0


def test_a_stop_ends_the_wait_for_standard_output(tmp_path):
    capture = write_pcap(tmp_path / "in.pcap", [EVIL] * 1000)
    reader, writer = os.pipe()
    command = [FYKE, "replay", "--rule", rule(), "-A", "json", capture]
    with subprocess.Popen(command, stdout=writer, stderr=subprocess.PIPE, text=True) as sensor, \
            open(reader) as out:
        eventually(lambda: not select.select([], [writer], [], 0)[1])
        assert os.get_blocking(writer)
        os.close(writer)
        sensor.terminate()
        assert "alerts lost" in sensor.communicate(timeout=PATIENCE)[1]
        read = numbers(map(json.loads, out))
        assert read == list(range(1, len(read) + 1))


def test_replay_waits_for_room_on_a_full_disk(tmp_path):
    capture = write_pcap(tmp_path / "in.pcap", [EVIL] * 300)
    with small_disk(tmp_path / "disk") as disk, \
            start_replay(tmp_path, "-A", "json", "-l", disk, capture) as sensor:
        sensor.wait_for("No space left on device; waiting")
        (disk / "filler").unlink()
        assert sensor.process.wait(PATIENCE) == 0
        assert numbers(read_back(disk)) == list(range(1, 301))


def test_a_kill_costs_only_the_tail(tmp_path):
    logs = tmp_path / "logs"
    formats = "-A", "json", "-A", "unified2"
    with start_replay(tmp_path, *formats, "-l", logs, "-", stdin=subprocess.PIPE) as sensor:
        sensor.process.stdin.write(pcap([EVIL] * 5000))
        eventually(lambda: logs.exists() and any(file.stat().st_size for file in logs.iterdir()))
        sensor.process.send_signal(signal.SIGKILL)
        sensor.process.wait()
    *whole, _ = (logs / "alert_json.txt").read_text().split("\n")
    assert numbers(map(json.loads, whole)) == list(range(1, len(whole) + 1))

    # Whether or not the kill fell within a write, the next run must cope with one that did.
    with (logs / "alert_json.txt").open("a") as log:
        log.write('{"timest')
    fyke("replay", "--rule", rule(), *formats, "-l", logs, "-", input=pcap([EVIL]))
    done = fyke("alerts", "--json", logs, status=1)
    assert numbers(done.alerts) == [*range(1, len(whole) + 1), 1]
    assert f":{len(whole) + 1}: the last record is torn" in done.err
    assert fyke("alerts", "--count", logs / "unified2.log").out == "1\n"


def test_redis_by_tcp_with_a_user_a_database_and_a_stream(tmp_path, capture):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with Redis(tmp_path, port) as redis:
        redis.ask("ACL", "SETUSER", "dmz", "on", ">open", "~fleet", "+xadd", "+xread", "+select")
        url = f"redis://dmz:@127.0.0.1:{port}/3?stream=fleet"
        knowing = {"env": {**os.environ, "FYKE_REDIS_PASSWORD": "open"}}
        replay("--redis", url, "--sensor", "dmz", capture, **knowing)
        _, *entry = redis.ask("-n", "3", "XRANGE", "fleet", "-", "+").split("\n")
        assert entry[::2] == ["id", "sensor", "alert"]
        redis.ask("-n", "3", "XADD", "fleet", "*", *entry)
        redis.ask("-n", "3", "XADD", "fleet", "*", "other", "thing")
        done = fyke("alerts", "--json", url, status=1, **knowing)
        assert [(alert["sensor"], alert["id"]) for alert in done.alerts] == [("dmz", entry[1])]
        assert "this is no alert" in done.err

        wrong = url.replace(":@", ":sesame@")
        refused = replay("--redis", wrong, capture, status=1)
        assert refused.counts["alerts lost"] == 1 and refused.sids == [1]
        for said in refused.err, fyke("alerts", wrong, status=2).err:
            assert "WRONGPASS" in said and "sesame" not in said


def test_replay_waits_for_redis(tmp_path):
    redis = Redis(tmp_path)
    (tmp_path / "fyke.yaml").write_text(f"alerts: {{redis: '{redis.url}', redis_queue: 4 KiB}}")
    capture = write_pcap(tmp_path / "in.pcap", [EVIL] * 300)
    with start_replay(tmp_path, "-c", tmp_path / "fyke.yaml", capture) as sensor:
        sensor.wait_for("; waiting")
        with redis:
            assert sensor.process.wait(PATIENCE) == 0
            assert numbers(read_back(redis.url)) == list(range(1, 301))


@pytest.mark.parametrize("name", ["SIGHUP", "SIGUSR1", "SIGUSR2"])
def test_the_daemons_signals_do_not_end_a_replay(tmp_path, name):
    log = tmp_path / "logs/alert_json.txt"
    with start_replay(tmp_path, "-A", "json", "-l", log.parent, "-",
                      stdin=subprocess.PIPE) as sensor:
        sensor.process.stdin.write(pcap([EVIL] * 5000))
        eventually(lambda: log.exists() and log.stat().st_size > 0)
        sensor.process.send_signal(signal.Signals[name])
        sensor.process.stdin.close()
        assert sensor.process.wait(PATIENCE) == 0
    assert len(read_back(log)) == 5000
