"""`fyke alerts`: its inputs, filters and views."""
import gzip
import json
import lzma
import os
import pty
import re
import subprocess

import pytest
from cli import FYKE, PATIENCE, ROOT, fyke
from logs import RULES, SIDS, TRAFFIC, Background, eventually, read_back
from packets import START, pcap


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("logs")
    (made / "a.rules").write_text(RULES)
    fyke("replay", "-R", made, "-l", made, "-d", "-A", "json", "-A", "unified2", "-",
         input=pcap(TRAFFIC))
    return made


@pytest.fixture
def log(folder):
    return folder / "alert_json.txt"


def lines(*sids):
    return "".join(json.dumps({"seconds": START, "sid": sid}) + "\n" for sid in sids)


def fast(sid):
    return (f'03/07-21:42:06.869344 [drop] [**] [1:{sid}:0] "some" [**] [Priority: 0] {{TCP}} '
            "203.0.113.7:1024 -> 192.0.2.80:80\n")


@pytest.mark.parametrize("flags, sids", [
    ("--since 2023-11-14T22:13:20.005 --until 2023-11-14T23:13:20.011+01:00", [2, 3]),
    ("--since 2h", []),
    ("--sid 1,3-9 --sid 2 --priority 1-2", [1, 2, 3, 3]),
    ("--sid 1:4:0", [4]),
    ("--sid 1:4,3:1,1:2", [2, 4]),
    ("--sid 1:4 --sid [1:1:2] --sid 2", [1, 2, 4]),
    ("--host 192.0.2.0/24,2001:db8::2,!203.0.113.7", [3]),
    ("--host !2001:db8::1 --host 192.0.2.80", [1, 2, 3, 4]),
    ("--host [2001:db8::2,192.0.2.80,![2001:db8::1,10.0.0.1]]", [1, 2, 3, 4]),
    ("--class misc-attack --action would_block --host 2001:db8::/32", [3]),
    ("--class WEB --where proto=tcp", [1]),
    ("--src 192.0.2.0/24 --port 80", [2]),
    ("--host !203.0.113.7 --msg EVIL", [3]),
    ("--dst 192.0.2.80 --action allow -n 1", [4]),
])
def test_filters(log, flags, sids):
    assert [alert["sid"] for alert in read_back("-U", log, *flags.split())] == sids


@pytest.mark.parametrize("flags, cause", [
    ("--since lately", "--since: expected a time"),
    ("--until 20240307", "--until: write a date with dashes"),
    ("--port 80,!53", "not '!53'"),
    ("--host 10.0.0.300", "10.0.0.300"),
    ("--top src_adr", "did you mean src_addr?"),
    ("--count -f", "do not go together"),
    ("--nth 6", "no alert 6 among 5"),
    ("--html LOG", "would overwrite"),
])
def test_what_cannot_run_says_why(log, flags, cause):
    assert cause in fyke("alerts", log, *flags.replace("LOG", str(log)).split(), status=2).err


def test_counts(log):
    assert fyke("alerts", log, "--count", "--port", "53").out == "1\n"
    assert fyke("alerts", log, "--top", "sid", "-n", 2).out == (
        "        2  3  Evil datagram\n        1  1  Admin page\n")
    assert read_back(log, "--top", "proto")[0] == {"proto": "TCP", "count": 2}


def test_the_summary_fits_a_screen_and_has_colour_only_on_a_terminal(folder):
    done = fyke("alerts", "-U", folder)
    assert "reading json" in done.err and "\x1b" not in done.out
    assert done.out.startswith("5 alerts of 4 rules, 2 would be blocked\n")
    assert "2  1:3:0         Evil datagram\n" in done.out and "3  203.0.113.7 " in done.out
    assert "2023-11-14 22:13:20" in done.out and done.out.count("\n") < 24

    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as out:
        subprocess.run([FYKE, "alerts", folder], stdout=out, env={**os.environ, "TERM": "xterm",
                       "NO_COLOR": ""}, check=True, timeout=PATIENCE)
        assert shown.read(9999).startswith(b"\x1b[1m5 alerts")


@pytest.mark.parametrize("name, buffer", [
    ("alert_json.txt", "pkt_data"), ("unified2.log", "payload")])
def test_show_marks_the_bytes(folder, name, buffer):
    shown = fyke("alerts", folder / name, "--sid", 3, "--nth", 1, "-R", folder).out
    assert shown.startswith("[1:3:0] Evil datagram\n")
    assert f"a.rules:3\n  {RULES.splitlines()[2]}\n" in shown
    assert shown.endswith(f"{buffer}\n  000000  73 6f 20 65 76 69 6c{' ' * 30}so evil\n"
                          f"{' ' * 19}^^ ^^ ^^ ^^{' ' * 33}^^^^\n")


def test_show_gives_the_references(log):
    assert "References    http://cve.mitre.org/" in fyke("alerts", log, "--sid", 1, "--show").out


def test_a_folder_is_read_from_its_oldest_file(tmp_path):
    files = {"alert_json.txt.2.gz": b"".join(gzip.compress(lines(sid).encode()) for sid in (1, 2)),
             "alert_json.txt.1": lines(3.0).encode(), "notes.txt": b"no log\n",
             "alert_json.txt": b"\xef\xbb\xbf" + lines(4).replace("\n", "\r\n").encode()}
    for age, (name, data) in enumerate(files.items()):
        (tmp_path / name).write_bytes(data)
        os.utime(tmp_path / name, (START + age, START + age))
    assert [alert["sid"] for alert in read_back(tmp_path)] == [1, 2, 3, 4]


def test_a_log_that_was_compressed_later_still_comes_before_the_live_one(tmp_path):
    files = {"alert_fast.txt": fast(2).encode(), "old.xz": lzma.compress(fast(1).encode())}
    for age, (name, data) in enumerate(files.items()):
        (tmp_path / name).write_bytes(data)
        os.utime(tmp_path / name, (START + age, START + age))
    assert [alert["sid"] for alert in read_back(tmp_path)] == [1, 2]


def test_the_live_log_is_last_and_an_empty_one_hides_none(tmp_path):
    (tmp_path / "alert_json.txt").touch()
    for age, (name, sid) in enumerate([("alert_fast.txt", 2), ("alert_fast.txt.1", 1)]):
        (tmp_path / name).write_text(fast(sid))
        os.utime(tmp_path / name, (START + age, START + age))
    assert [alert["sid"] for alert in read_back(tmp_path)] == [1, 2]


def test_a_page_overwrites_no_log_in_a_folder(tmp_path):
    log = tmp_path / "alert_json.txt"
    log.write_text(lines(1))
    assert "would overwrite" in fyke("alerts", tmp_path, "--html", log, status=2).err
    assert log.read_text() == lines(1)
    for _ in range(2):
        fyke("alerts", tmp_path, "--html", tmp_path / "page.html")


@pytest.mark.parametrize("end", ["03/0", ":06.8", '"so', "[Pr", "-> ", "-> 192.0", "2.80"])
@pytest.mark.parametrize("newline", ["", "\n"])
def test_a_torn_fast_line_costs_only_itself(end, newline):
    torn = "".join(fast(2).partition(end)[:2]) + newline
    done = fyke("alerts", "--json", "-", input=(fast(1) + torn + fast(3)).encode(), status=1)
    assert done.sids == [1, 3] and "standard input:2: " in done.err


def test_a_message_cannot_pass_for_the_line_after_a_torn_one():
    alert = json.dumps({"seconds": START, "sid": 1, "gid": 1, "rev": 1, "msg": fast(2).strip()})
    line = fyke("alerts", "-A", "fast", "-", input=alert.encode()).out
    assert [alert["sid"] for alert in read_back("-", input=line.encode())] == [1]


def test_a_torn_syslog_alert_is_reported():
    whole = 'Mar  7 21:42:06 fyke: [1:4:0] "some" {TCP} 192.0.2.1:1 -> 192.0.2.80:80\n'
    log = "Mar  7 21:42:06 host cron: [12:30:00] done\n" + whole[:50] + "\n" + whole
    done = fyke("alerts", "--json", "-", input=log.encode(), status=1)
    assert done.sids == [4] and "input:2: " in done.err and "input:1: " not in done.err


@pytest.mark.parametrize("start", [b"\xff\n{x", b"\0\0\0\0", b"\0\0\0\n"])
@pytest.mark.parametrize("form, sids", [("unified2", SIDS[1:]), ("pcapng", SIDS)])
def test_a_binary_log_with_a_damaged_start_is_read(folder, form, sids, start):
    log = subprocess.check_output([FYKE, "alerts", "-A", form, folder / "unified2.log"])
    assert fyke("alerts", "--json", "-", input=start + log[4:], status=1).sids == sids


def test_suricatas_fast_log():
    line = b"03/07/2013-21:42:06.869344  [**] [1:2:3] X [**] {ICMP} 192.0.2.1:8 -> 192.0.2.2:0\n"
    [alert] = read_back("-Uy", "-", input=line)
    assert (alert["timestamp"], alert["src_addr"]) == ("13/03/07-21:42:06.869344", "192.0.2.1")


def test_damage_is_reported_with_its_place_and_the_rest_is_read(folder, tmp_path):
    (tmp_path / "torn").write_text("rubbish\n" + lines(1) + lines(2)[:9] + "\n" + lines(3, 4)[:-4])
    events = bytearray((folder / "unified2.log").read_bytes())
    events[4:8] = b"\xff" * 4
    (tmp_path / "events").write_bytes(events)
    (tmp_path / "short.gz").write_bytes(gzip.compress(lines(7).encode())[:-6])
    done = fyke("alerts", "--json", "torn", "events", "absent", "short.gz", cwd=tmp_path, status=1)
    assert done.sids == [1, 3, *SIDS[1:], 7]
    for place in ("torn:1: ", "torn:3: this is not valid JSON", "torn:5: the last record is torn",
                  "events: byte 0: ", "cannot read absent", "short.gz:2: the gzip data is cut"):
        assert place in done.err
    assert "no alert could be read" in fyke("alerts", "-", input=b"\x7fELF\n", status=2).err


def test_a_time_without_a_year_is_the_last_before_the_file_was_written(tmp_path):
    log = tmp_path / "alert"
    rest = "-00:00:00.000000  [**] [1:1:1] Snort 2 [**] {UDP} ::1:1 -> ::1:2\n"
    log.write_text("".join(day + rest for day in ("02/29", "12/31", "11/14")))
    os.utime(log, (START, START))
    assert [alert["timestamp"][:8] for alert in read_back("-Uy", log)] == [
        "20/02/29", "22/12/31", "23/11/14"]


def test_a_filter_on_a_field_that_the_log_lacks_says_so(folder):
    done = fyke("alerts", folder / "unified2.log", "--msg", "x")
    assert "lack the field that --msg tests" in done.err


def test_following_goes_on_across_rotations(tmp_path):
    log = tmp_path / "alert_json.txt"
    log.write_text(lines(*range(1, 13)))
    with Background(tmp_path / "follow", "alerts", "-f", "--json", log) as follower:
        def sees_up_to(last):
            eventually(lambda: len(follower.alerts()) >= last - 2)

        sees_up_to(12)
        with log.open("a", buffering=1) as old:  # As logrotate leaves it, for a while.
            log.rename(f"{log}.1700000000")
            log.touch()
            old.write(lines(13))
            sees_up_to(13)
        for sid in 14, 15, 16:
            log.write_text(lines(sid))
            log.rename(f"{log}.17000000{sid}")
        log.write_text(lines(17, 18))
        sees_up_to(18)
        log.write_text(lines(19))  # As copytruncate does.
        sees_up_to(19)
        follower.process.terminate()
        assert follower.process.wait(PATIENCE) == 0
        assert [alert["sid"] for alert in follower.alerts()] == list(range(3, 20))


@pytest.mark.parametrize("command", ["alerts", "explain"])
def test_each_flag_is_in_the_manual(command):
    listed = re.findall(r"^  (-\S+)", fyke(command, "--help").out, re.M)
    pages = "investigating.md", "tuning.md", "commands.md"
    manual = "".join((ROOT / "docs" / page).read_text() for page in pages)
    flags = {flag for names in listed for flag in names.split(",")}
    assert len(flags) > 15 and flags <= set(re.findall(r"`(-[-\w]+)", manual))
