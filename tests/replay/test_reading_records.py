"""`fyke alerts` on EVE's other records: --type, --flow, and fields by their paths."""
import gzip
import json
import re
import subprocess
import unicodedata

import demo_capture
import eve
import pytest
from cli import PATIENCE, ROOT, fyke, shared
from eve import CLIENT, FLOW, SERVER, SHA256, as_log, download
from logs import Background, Redis, eventually, needs, read_back
from packets import pcap

STORY = f"""\
Flow {FLOW}: TCP {CLIENT}:40000 -> {SERVER}:80
2023-11-14 22:13:25.010000  dns       A files.example -> cdn.example, {SERVER}
2023-11-14 22:13:32.000000  http      GET files.example/x -> 200
2023-11-14 22:13:32.000000  fileinfo  /x, 1234 bytes, sha256 {SHA256}
2023-11-14 22:13:32.000000  alert     [1:1:1] Program fetched, priority 1
2023-11-14 22:13:33.000000  flow      http, closed, lasted 3 s, 400 bytes in 5 packets to the \
server, 2,000 bytes in 4 packets to the client
"""


def alerts(records, *flags, **options):
    return fyke("alerts", "-U", "-", *flags, input=as_log(records), **options)


def top(records, field, *flags):
    rows = alerts(records, "--top", field, "--json", *flags).alerts
    return {row[field]: row["count"] for row in rows}


def test_only_alerts_are_read_unless_others_are_asked_for():
    assert alerts(download(), "--count").out == "1\n"
    assert alerts(download()).out.startswith("1 alert of 1 rule\n")
    assert alerts(download(), "--host", SERVER).out.count("\n") == 1
    assert "none of these has the field tls.sni" in alerts(download(), "--top", "tls.sni").err


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("grouped", [False, True])
def test_a_flows_story(version, grouped):
    assert alerts(download(version, grouped), "--flow", FLOW).out == STORY


def test_a_story_is_told_across_rotated_logs_beside_other_formats(tmp_path):
    records = download()
    (tmp_path / "eve.json.1.gz").write_bytes(gzip.compress(as_log(records[8:])))
    (tmp_path / "eve.json").write_bytes(b"{torn\n" + as_log(records[:8]))
    (tmp_path / "alert_json.txt").write_text(alerts(records, "-A", "json").out)
    done = fyke("alerts", "-U", tmp_path, "--flow", FLOW, status=1)
    assert done.out == STORY
    assert done.err.count("not valid JSON") == 1 == done.err.count("reading eve")


def test_an_answer_to_another_host_says_so_and_a_stale_one_is_left_out():
    flow = [eve.alert(100_000)]
    told = alerts(eve.lookup(99_999, "a.example", 3, client="10.0.0.8") + flow, "--flow", FLOW).out
    assert f"{SERVER} (asked by another host, 10.0.0.8)\n" in told
    assert "dns" not in alerts(eve.lookup(1, "a.example", 3) + flow, "--flow", FLOW).out


def test_as_json_records_are_what_the_log_has():
    records = download(2)
    assert alerts(records, "--type", "all", "--json").alerts == records
    assert alerts(records, "--flow", FLOW, "-A", "eve").alerts == records[6:10]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("flags, count", [
    ("--type dns", 10),
    ("--type tls,files --type alert", 4),
    (f"--flow {FLOW}", 4),
    (f"--flow {FLOW} --type http", 1),
    (f"--type all --host {SERVER}", 5),
    (f"--type all --dst {SERVER}:443,[::1]:443", 2),
    (f"--type all --host {SERVER},!{CLIENT}:40000", 1),
    ("--type all --src 2001:db8::/32 --port 443", 1),
    ("--type all --since 2023-11-14T22:13:40 --until 2023-11-14T22:13:50", 2),
    ("--type all --sid 1 --priority 1", 1),
    ("--type all --action allowed", 1),
    ("--type all --msg FILES.example", 4),
    ("--type dns --msg files --msg cdn", 1),
    ("--type dns --where dns.rrname=Files.Example", 2),
    ("--type dns --where dns.queries.rrname=files.example", 2),
    (f"--type dns --where dns.answers.rdata={SERVER}", 4),
    (f"--type all --where fileinfo.sha256={SHA256.upper()}", 1),
    ("--type all --where http_host=files.example --where http.status=200", 2),
    ("--type tls --where src_ip=2001:db8:0::1 --where tls.session_resumed=true", 1),
])
def test_filters(version, flags, count):
    done = alerts(download(version), "--count", *flags.split())
    assert (done.out, done.err) == (f"{count}\n", "")


def test_top_values():
    records = download()
    assert top(records, "tls.sni", "--type", "tls") == {"files.example": 1, "other.example": 1}
    assert top(records, "tls.session_resumed", "--type", "tls") == {True: 1, None: 1}
    assert top(records, "dest_port", "--type", "tls,http") == {443: 2, 80: 1}
    assert top(records, "src_addr", "--type", "tls") == {"10.0.0.8": 1, "2001:db8::1": 1}
    assert top(records, "event_type", "--type", "all", "-n", 2) == {"dns": 10, "tls": 2}
    assert top(records, "dns.answers.rrtype", "--type", "dns") == {"A": 5, "CNAME": 5, None: 5}


def test_an_alert_of_suricata_7_has_its_question():
    question = {"version": 2, "query": [{"type": "query", "rrname": "a.example", "rrtype": "A"}]}
    records = [eve.alert(1, dns=question)]
    assert alerts(records, "--json").alerts[0]["dns.queries.rrname"] == ["a.example"]
    assert top(records, "dns.rrname") == {"a.example": 1}


def test_eves_names_work_on_other_formats():
    log = alerts(download(), "-A", "fast").out.encode()
    assert read_back("-", "--top", "dest_ip", input=log) == [{"dest_ip": CLIENT, "count": 1}]
    assert fyke("alerts", "-", "--type", "dns", "--count", input=log).out == "0\n"


def test_the_views_of_records():
    assert alerts(download(), "--type", "tls,stats", "-n", 2).out == (
        "2023-11-14 22:13:41.000000  tls       flow 9  TCP [2001:db8::1]:40002 -> [::1]:443  "
        "other.example\n2023-11-14 22:13:50.000000  stats     uptime 30\n")
    shown = alerts(download(), "--type", "tls", "--nth", 1).out
    assert re.search(rf"^  tls.ja3.hash +{'ef' * 16}$", shown, re.M)
    summary = alerts(download(), "--type", "all", "--summary").out
    assert summary.startswith("17 records of 7 types\n") and "       10  dns\n" in summary


@pytest.mark.parametrize("flags, cause", [
    ("--type dsn,tsl", "no type of record is named 'dsn'"),
    ("--type fileinf", "did you mean fileinfo?"),
    ("--flow 12x", "--flow: expected the number"),
    ("--flow 12", "no record of flow 12"),
    ("--type dns -A fast", "-A fast is for alerts"),
    ("--type dns --html -", "leave out --type"),
    (f"--host {SERVER}:70000", "70000"),
])
def test_what_cannot_run_says_why(flags, cause):
    assert cause in alerts(download(), *flags.split(), status=2).err


@pytest.mark.parametrize("flags", [
    "--type all", "--type all --json", "--type all --show", "--type all --summary", "--show",
    "--type all --top tls.sni", "--type all --top tls.sni --json", "--type all --top event_type",
    f"--flow {FLOW}", "--sid 1", "--json", "-A eve", "-A csv", "-A full"])
def test_text_from_packets_stays_text(flags):
    text = "a\x1b[2J\x9b\x7f\r\nforged\u202e\u2066\u200f\u061c\u2028 é"
    records = [eve.alert(1, message=text, http={"url": text}),
               eve.record(1, "tls", tls={"sni": text}),
               eve.record(2, text, source=(text, 1), proto=text, **{text: {text: text}})]
    done = alerts(records, *flags.split())
    shown = done.out + done.err
    assert "\nforged" not in shown and done.out
    assert not [each for each in shown.replace("\n", "")
                if unicodedata.category(each) in ("Cc", "Cf", "Zl")]
    if flags == "--type all --json":
        assert done.alerts == records


def test_following_a_flow(tmp_path):
    log, records = tmp_path / "eve.json", download()
    log.write_bytes(as_log(records[:8]))
    with Background(tmp_path / "follow", "alerts", "-f", "--json", "--flow", FLOW, log) as follower:
        eventually(lambda: len(follower.alerts()) == 2)
        with log.open("ab") as out:
            out.write(as_log(records[8:]))
        eventually(lambda: follower.alerts() == records[6:10])


def test_redis_tells_the_same_story_as_the_log(tmp_path):
    with Redis(tmp_path) as redis:
        fyke("replay", "-R", ROOT / "rules", "--records", "all", "-A", "eve", "-l", tmp_path,
             "--redis", redis.url, "-", input=pcap(demo_capture.downloads()))
        [alert] = read_back(redis.url)
        for flags in ["--flow", alert["flow_id"]], ["--type", "dns,tls"]:
            told = fyke("alerts", redis.url, *flags).out
            assert told == fyke("alerts", tmp_path / "eve.json", *flags).out
            assert told.count("\n") > 4


def test_suricatas_own_log_is_counted_as_by_jq(tmp_path):
    needs("suricata", "jq")
    corpus = shared() / "corpus"
    subprocess.run(["suricata", "-c", corpus / "suricata.yaml", "-S", "/dev/null", "-l", tmp_path,
                    "-r", corpus / "captures" / "zeek", "--runmode", "single"],
                   check=True, capture_output=True, timeout=PATIENCE)
    log = tmp_path / "eve.json"
    for kind, field, path in [("tls", "tls.sni", ".tls.sni"),
                              ("http", "http_host", ".http.hostname"),
                              ("dns", "dns.queries.rrname", ".dns.rrname"),
                              ("fileinfo", "fileinfo.sha256", ".fileinfo.sha256"),
                              ("flow", "dest_port", ".dest_port")]:
        program = (f'map(select(.event_type == "{kind}") | {path} | select(. != null and . != ""))'
                   "| group_by(.) | map([.[0], length])")
        expected = dict(json.loads(subprocess.check_output(["jq", "-s", program, log])))
        rows = read_back(log, "--type", kind, "--top", field, "-n", 10 ** 6)
        counts = {row[field]: row["count"] for row in rows if row[field] is not None}
        assert counts and counts == expected


@pytest.mark.parametrize("method, url, shown", [
    ("GET", "/a?b=http://c", "a.example:81/a?b=http://c"),
    ("GET", "http://a.example:81/a", "http://a.example:81/a"),
    ("CONNECT", "a.example:81", "a.example:81")])
def test_a_requests_line_has_its_host_once(method, url, shown):
    http = {"http_method": method, "hostname": "a.example", "http_port": 81, "url": url}
    line = alerts([eve.record(0, "http", http=http)], "--type", "http").out
    assert line.endswith(f"  {method} {shown}\n")
