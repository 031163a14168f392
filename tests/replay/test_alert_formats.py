"""The alert formats, against Snort's own files and the tools that read them."""
import base64
import json
import re
import socket
import struct
import subprocess

import pytest
from cli import FYKE, PATIENCE, fyke, only_in_full, replay, rule, shared
from logs import RULES, SIDS, TRAFFIC, needs, read_back
from packets import CLIENT, SERVER, START, ip_frame, pcap, udp, write_pcap

FILES = {"fast": "alert_fast.txt", "full": "alert_full.txt", "csv": "alert_csv.txt",
         "json": "alert_json.txt", "eve": "eve.json", "unified2": "unified2.log",
         "pcapng": "evidence.pcapng"}
EVERY_FORMAT = [word for name in FILES for word in ("-A", name)]


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    fyke("replay", "-Q", "-U", "--rule", RULES, "--sensor", "dmz", "-l", folder, *EVERY_FORMAT, "-",
         input=pcap(TRAFFIC))
    return folder


def test_a_csv_log_with_payloads_is_read_without_naming_its_columns(tmp_path):
    fyke("replay", "--rule", rule(), "-d", "-A", "csv", "-l", tmp_path, "-",
         input=pcap([udp(b"so evil")]))
    shown = fyke("alerts", tmp_path / FILES["csv"], "-A", "json", "--fields", "sid,b64_data").out
    assert json.loads(shown) == {"sid": 1, "b64_data": base64.b64encode(b"so evil").decode()}


def test_snorts_layout_byte_for_byte(tmp_path):
    corpus = shared() / "corpus"
    fyke("replay", "-U", "-R", corpus / "rules/probe.rules", "-l", tmp_path, *EVERY_FORMAT,
         corpus / "captures/zeek/http-get.pcap")

    def on_raw_packets(folder):
        csv = (folder / "alert_csv.txt").read_text().splitlines(True)
        fast = (folder / "alert_fast.txt").read_text().splitlines(True)
        full = re.split(r"(?m)^(?=\[\*\*\])", (folder / "alert_full.txt").read_text())[1:]
        assert len(csv) == len(fast) == len(full)
        return [records for records in zip(csv, fast, full) if ", raw," in records[0]]

    snorts = on_raw_packets(corpus / "formats")
    assert len(snorts) == 5 and on_raw_packets(tmp_path) == snorts
    three_events = 3 * (8 + 124 + 8 + 106)
    assert ((tmp_path / "unified2.log").read_bytes()[:three_events]
            == (corpus / "formats/unified2.log").read_bytes()[:three_events])


def test_all_of_snorts_files_say_the_same():
    files = sorted((shared() / "corpus/formats").iterdir())
    alerts = read_back("-U", "--year", 2013, *files)
    assert len(files) == 5 and len(alerts) == 5 * 13
    essence = [(alert["seconds"], alert["timestamp"], alert["rule"]) for alert in alerts]
    assert essence == essence[:13] * 5
    assert alerts[-10]["http_uri"].startswith("/download/")


@pytest.mark.parametrize("name", FILES)
def test_each_format_round_trips(logs, tmp_path, name):
    with (tmp_path / "again").open("wb") as again:
        subprocess.run([FYKE, "alerts", "-U", "-A", name, logs / FILES[name],
                        *(["--fields", "default"] if name == "json" else [])],
                       stdout=again, check=True, timeout=PATIENCE)
    # These are not among an alert's fields.
    expected = re.sub(rb',"(tx_id|length)":\d+|,"files":\[.*?]', b"",
                      (logs / FILES[name]).read_bytes())
    if name == "eve":
        assert list(map(json.loads, (tmp_path / "again").open())) == list(
            map(json.loads, expected.splitlines()))
    else:
        assert (tmp_path / "again").read_bytes() == expected


def test_the_formats_agree(logs):
    alerts = read_back("-U", "--year", 2023, *(logs / name for name in FILES.values()))
    keys = "seconds", "timestamp", "rule", "proto", "src_ap", "dst_ap"
    essence = [[alert[key] for key in keys] for alert in alerts]
    assert [alert["sid"] for alert in alerts] == SIDS * len(FILES)
    assert essence == essence[:len(SIDS)] * len(FILES)
    assert essence[3][-2:] == ["2001:db8::1:40000", "2001:db8::2:9"]


def test_eve_has_suricatas_fields(logs):
    asked, answered, dropped, _, pinged = map(json.loads, (logs / "eve.json").open())
    assert asked["timestamp"] == "2023-11-14T22:13:20.003000+0000" and asked["host"] == "dmz"
    assert asked["alert"] == {
        "action": "allowed", "gid": 1, "signature_id": 1, "rev": 2, "signature": "Admin page",
        "category": "Web Application Attack", "severity": 1, "xff": "198.51.100.9",
        "metadata": {"policy": ["balanced-ips drop"]},
        "references": ["http://cve.mitre.org/cgi-bin/cvename.cgi?name=2014-0160",
                       "http://example.com/a"]}
    assert asked["http"] == {
        "hostname": "shop.example", "url": "/admin?a=1", "http_user_agent": "curl/8.0",
        "http_method": "GET", "protocol": "HTTP/1.1", "xff": "198.51.100.9", "length": 0}
    assert answered["http"] == {**asked["http"], "status": 200, "length": 17}
    assert answered["flow_id"] == asked["flow_id"] != dropped["flow_id"]
    assert dropped["alert"]["action"] == "blocked" and pinged["icmp_type"] == 8


def test_jq_reads_the_json(logs):
    needs("jq")
    done = subprocess.run(["jq", ".sid // .alert.signature_id", logs / "alert_json.txt",
                           logs / "eve.json"], capture_output=True, check=True)
    assert list(map(int, done.stdout.split())) == SIDS * 2


def test_the_payload_and_the_matched_bytes():
    alerts = fyke("replay", "-d", "-A", "json", "--rule", RULES, "-", input=pcap(TRAFFIC)).alerts
    marked = [(excerpt["buffer"], base64.b64decode(excerpt["b64"])[start:end])
              for alert in alerts[:3] for excerpt in alert["matches"]
              for start, end in excerpt["marks"]]
    assert marked == [("http_uri", b"/admin"), ("http_header", b"curl/8.0"),
                      ("file_data", b"secret"), ("pkt_data", b"evil")]
    assert base64.b64decode(alerts[2]["b64_data"]) == b"so evil"


def test_the_verdict_is_what_became_of_the_frame(tmp_path):
    (tmp_path / "fyke.yaml").write_text("fail: closed\nlimits: {flows: 1}\n"
                                        "alerts: {fields: [sid, action, verdict, vlan, ruleset]}")
    tagged = udp(b"evil", port=2)[:12] + struct.pack("!HH", 0x8100, 7) + udp(b"evil", port=2)[12:]
    frames = pcap([udp(b"evil", port=1), tagged])
    first, second = replay("-Q", "-c", tmp_path / "fyke.yaml", "-", input=frames).alerts
    assert (first["action"], first["verdict"], first["vlan"]) == ("allow", "allowed", 0)
    assert (second["action"], second["verdict"], second["vlan"]) == ("allow", "blocked", 7)
    other = fyke("replay", "-A", "json", "--fields", "verdict,ruleset", "--rule",
                 rule(action="drop"), "-", input=frames).alerts[0]
    assert other["verdict"] == "would_block"
    assert other["ruleset"] != first["ruleset"] == second["ruleset"]


@pytest.mark.parametrize("is_local", [True, False])
def test_syslog(tmp_path, is_local):
    with socket.socket(socket.AF_UNIX if is_local else socket.AF_INET, socket.SOCK_DGRAM) as daemon:
        daemon.bind(str(tmp_path / "log") if is_local else ("127.0.0.1", 0))
        daemon.settimeout(PATIENCE)
        where = daemon.getsockname() if is_local else "%s:%d" % daemon.getsockname()
        (tmp_path / "fyke.yaml").write_text(
            f"alerts: {{syslog: '{where}', syslog_facility: local0, sensor: dmz, utc: true}}")
        fyke("replay", "-c", tmp_path / "fyke.yaml", "-A", "syslog", "--rule", RULES, "-",
             input=pcap([udp(b"evil")]))
        line = daemon.recv(999)
    assert line.decode() == (
        f'<134>Nov 14 22:13:20 {"" if is_local else "dmz "}fyke: [1:3:0] "Evil datagram" '
        f"[Classification: Misc Attack] [Priority: 2] {{UDP}} {CLIENT}:40000 -> {SERVER}:9")
    others = b"2023-11-14T22:13:19.5+00:00 dmz cron[1]: [a] b -> c\n"
    alerts = read_back("-U", "--year", 2023, "-", input=others + line + b"\n")
    assert [(alert["sid"], alert["seconds"]) for alert in alerts] == [(3, START)]


def test_the_evidence_can_be_replayed(logs):
    assert replay(logs / "evidence.pcapng").sids == [1, 1]


@only_in_full
def test_tshark_reads_the_evidence_and_has_the_same_community_ids(tmp_path):
    needs("tshark")
    v6 = "2001:db8::9", "2001:db8::2"
    odd = [ip_frame(CLIENT, SERVER, 1, bytes([kind, 1]) + bytes(30)) for kind in (0, 11, 13)]
    odd += [ip_frame(*v6, 58, bytes([kind, 0]) + bytes(22)) for kind in (128, 129, 135, 200)]
    odd += [ip_frame(CLIENT, SERVER, 50, bytes(40))]
    fyke("replay", "-A", "pcapng", "-A", "eve", "-A", "fast", "-Uy", "-l", tmp_path, "--rule",
         rule("", header="ip any any -> any any"), write_pcap(tmp_path / "in.pcap", TRAFFIC + odd))
    rows = subprocess.run(
        ["tshark", "-n", "-r", tmp_path / "evidence.pcapng", "--enable-protocol", "communityid",
         "-T", "fields", "-e", "frame.comment", "-e", "communityid"],
        capture_output=True, text=True, check=True).stdout.splitlines()
    lines = (tmp_path / "alert_fast.txt").read_text().splitlines()
    ids = [json.loads(line)["community_id"] for line in (tmp_path / "eve.json").open()]
    assert len(rows) == len(TRAFFIC + odd)
    assert [tuple(row.split("\t")) for row in rows] == list(zip(lines, ids))
