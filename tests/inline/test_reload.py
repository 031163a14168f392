"""New rules for a running fyke."""
import concurrent.futures
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from cli import Outcome, fyke, only_in_full, rule
from network import ELSEWHERE, EVIL, Sensor, wait_until
from packets import SERVER, udp

TCP = "tcp any any -> any any"


def rules(sids, action="alert"):
    return "".join(rule(f'content:"word{sid}.";', action, sid=sid) + "\n" for sid in sids)


def word(sid):
    return udp(f"word{sid}.".encode(), destination=ELSEWHERE)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "local.rules").write_text(rules(range(1, 21)))
    return tmp_path / "local.rules"


@pytest.mark.parametrize("how", [signal.SIGHUP, signal.SIGUSR2])
def test_a_reload_says_what_changed_and_takes_effect(net, file, how):
    sensor = net.start_fyke("-R", file, "-z", 2)
    file.write_text(rules(range(3, 21)) + rules([2, 30], "drop") + rules([31]))
    assert sensor.ctl("reload").out == (
        "added 2: 30 31\nremoved 1: 1\nchanged 1: 2\nnewly blocking 2: 2 30\n")
    assert [net.crosses(word(sid)) for sid in (1, 2, 30, 31)] == [True, False, False, True]

    file.write_text(rules(range(1, 21), "drop"))
    sensor.process.send_signal(how)
    sensor.wait_for("reloaded: removed 2: 30 31")
    assert not net.crosses(word(1))
    assert sensor.stop().sids == [2, 30, 31, 1]


def test_a_reload_lists_each_rule_whose_meaning_changed(net, file, tmp_path):
    edits = [('content:"a";', 'content:"b";'), ('content:"a";', 'content:"a",nocase;'),
             ('content:"a",depth 5;', 'content:"a",depth 6;'), ('pcre:"/a+/";', 'pcre:"/a+/i";'),
             ("ttl:1;", "ttl:2;"), ("flowbits:set,a;", "flowbits:set,b;"),
             ("byte_test:1,=,1,0;", "byte_test:1,>,1,0;"), ('msg:"a";', 'msg:"b";'),
             ('http_uri; content:"a";', 'http_header; content:"a";')]
    settings = tmp_path / "fyke.yaml"

    def write(side, blank):
        lines = [rule(edit[side], header=TCP, sid=sid) for sid, edit in enumerate(edits, 1)]
        lines += [rule(header="udp any any -> any $MINE", sid=20), rule(sid=21),
                  rule(f'content:"a";{blank} pcre:"/b+/"; http_uri; content:"c";', header=TCP,
                       sid=22)]
        file.write_text("\n".join(lines[::-1] if side else lines))
        suppressed = "[{sid: 21, source: 10.0.0.1}]" if side else "[]"
        settings.write_text(f"variables: {{MINE: {80 + side}}}\ntuning: {{suppress: {suppressed}}}")
    write(0, "")
    sensor = net.start_fyke("-R", file, "-c", settings)
    assert "\nchanged 0\n" in sensor.ctl("reload").out
    write(1, "  ")
    assert "\nchanged 11: 1 2 3 4 5 6 7 8 9 20 21\n" in sensor.ctl("reload").out
    sensor.stop()


def test_signals_during_the_start_wait_for_it(net, tmp_path):
    os.mkfifo(tmp_path / "slow.rules")
    sensor = Sensor(net, ["-i", "west:east", "-R", tmp_path / "slow.rules"], (), None)
    net.callback(sensor.process.wait)
    net.callback(sensor.process.kill)
    with open(tmp_path / "slow.rules", "w") as fifo:
        for how in signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2:
            sensor.process.send_signal(how)
        (tmp_path / "slow.rules").unlink()
        (tmp_path / "slow.rules").write_text(rules([1, 2]))
        fifo.write(rules([1]))
    sensor.wait_for("reloaded: added 1: 2")


def test_a_refused_reload_repeats_no_password(net, file, tmp_path):
    settings = tmp_path / "fyke.yaml"
    settings.write_text("")
    sensor = net.start_fyke("-R", file, "-c", settings)
    settings.write_text("alerts:\n  reddis: redis://u:hunter2@127.0.0.1:1")
    for said in sensor.ctl("reload", status=2).err, sensor.stop().err:
        assert "reddis" in said and "hunter2" not in said


def test_a_reload_that_fails_keeps_the_old_rules(net, file, tmp_path):
    settings = tmp_path / "fyke.yaml"
    settings.write_text("tuning: {drop: [20]}")
    sensor = net.start_fyke("-R", file, "-c", settings)

    def refusal():
        said = sensor.ctl("reload", status=2).err
        assert "the old rules still run" in said and not net.crosses(word(20))
        return said
    file.unlink()
    assert "No such file" in refusal()
    file.write_text(rules(range(1, 20)) + "include missing.rules\n")
    assert "missing.rules" in refusal()
    file.write_text(rules(range(1, 18)))
    assert "fall from 20 to 17" in refusal()
    settings.write_text("tunning: {}")
    assert "did you mean 'tuning'?" in refusal()

    settings.write_text("fail: closed\ntuning: {drop: [17]}")
    assert "fail has changed, which takes a restart" in sensor.ctl("reload", "--force").err
    assert net.crosses(word(20)) and not net.crosses(word(17))
    stats = sensor.stats()
    assert (stats["rules"], stats["reloads"], stats["failed_reloads"]) == (17, 1, 4)
    sensor.stop()


def test_a_connection_keeps_its_flowbits(net, file, connect):
    login = rule('content:"login"; flowbits:set,in; flowbits:noalert;', header=TCP, sid=5)
    file.write_text(login)
    sensor = net.start_fyke("-R", file)
    known, stranger = connect(), connect()
    known[0].sendall(b"login")
    assert known[1].recv(9) == b"login"
    file.write_text("\n".join([rule('content:"x"; flowbits:set,other;', header=TCP, sid=1), login,
                               rule('content:"take"; flowbits:isset,in;', header=TCP, sid=9)]))
    sensor.ctl("reload")
    for client, server in known, stranger:
        client.sendall(b"take")
        assert server.recv(9) == b"take"
    [alert] = sensor.stop().alerts
    assert (alert["sid"], alert["src_port"]) == (9, known[0].getsockname()[1])


def test_alerts_that_wait_to_be_written_outlive_their_rules(net, file):
    file.write_text(rule('msg:"the first"; content:"evil";'))
    sensor = net.start_fyke("-R", file, stdout=subprocess.PIPE)
    with net.client.raw_socket("wire") as wire:
        for _ in range(1000):  # More than the pipe holds.
            wire.send(EVIL)
    wait_until(lambda: sensor.stats()["alerts"] == 1000, "the alerts")
    file.write_text(rule('msg:"the second"; content:"evil";'))
    sensor.ctl("reload")
    sensor.process.terminate()
    written = sensor.process.communicate()[0]
    # A pipe that stays unread for long costs some, which are counted.
    lost = Outcome(0, "", sensor.err.read_text()).counts.get("alerts lost", 0)
    assert written.count(b'"the first"') == written.count(b"\n") == 1000 - lost


@only_in_full
def test_a_systolic_array_takes_new_patterns_with_no_new_model(net, file):
    file.write_text(rules([1], "drop"))
    options = ["-R", file, "--engine", "verilator", "--arch", "systolic"]
    fyke("check", *options, timeout=900)  # Builds the model.
    sensor = net.start_fyke(*options, before=["env", "PATH=/nonexistent"])  # So no Verilator.
    file.write_text(rules([2, 3], "drop"))
    sensor.ctl("reload")
    assert [net.crosses(word(sid)) for sid in (1, 2, 3)] == [True, False, False]
    counts = sensor.stop().counts
    assert counts["circuit bytes"] > 0 and counts["jobs redone"] == 0


@only_in_full
def test_a_hundred_reloads_under_load_lose_nothing(net, file, site):
    def resident_kilobytes():
        status = Path(f"/proc/{sensor.process.pid}/status").read_text()
        return int(re.search(r"RssAnon:\s+(\d+)", status)[1])

    def start(host, command):
        process = subprocess.Popen(host.enter + command.split(), stdout=subprocess.PIPE, text=True)
        net.callback(process.wait)
        net.callback(process.kill)
        return process

    def browse():
        fetched = 0
        while not concurrent.futures.wait([reloads], timeout=0.05).done:
            page = net.client.run(f"curl -q -sS --noproxy * http://{SERVER}/hello")
            assert page.stdout == "hello"
            fetched += 1
        return fetched

    def reload_often():
        sizes = []
        for sid in range(5001, 5101):
            file.write_text(rules(range(1, 2001)) + rules([sid], "drop"))
            assert f"newly blocking 1: {sid}\n" in sensor.ctl("reload").out
            assert not net.crosses(word(sid)) and net.crosses(word(sid - 1))
            sizes.append(resident_kilobytes())
        return sizes

    # AddressSanitizer finds leaks by itself, and must not keep what was freed.
    no_quarantine = f"ASAN_OPTIONS={os.environ['ASAN_OPTIONS']}:quarantine_size_mb=0"
    sensor = net.start_fyke("-R", file, "-z", 2, before=["env", no_quarantine])
    assert "-" in start(net.server, "iperf3 --server --one-off --forceflush").stdout.readline()
    iperf = start(net.client, f"iperf3 -c {SERVER} -P 2 -b 25M --window 128K --time 900 --json")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        reloads = pool.submit(reload_often)
        fetched, sizes = browse(), reloads.result()
    assert iperf.poll() is None
    iperf.send_signal(signal.SIGINT)
    sent = json.loads(iperf.communicate()[0])["end"]["sum_sent"]["bytes"]

    counts = sensor.stop().counts
    print(f"{fetched} fetches, {sent} bytes, {counts}; KiB resident: {sizes[9::10]}")
    assert fetched > 0 and sent > 1_000_000
    assert counts["dropped"] == counts["dropped.rule"] == 100 and "shed" not in counts
    assert min(sizes[-20:]) < max(sizes[10:30]) * 1.1
