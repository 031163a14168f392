"""The command line: flags, settings, rule files, alert logs and exit statuses."""
import json
import os
import re

import pytest
from cli import ROOT, fyke, replay, rule
from packets import pcap, udp

BROKEN = rule("no_such_option;", sid=7)


def test_help_and_version():
    assert re.fullmatch(r"fyke \d+\.\d+\.\d+\n", fyke("--version").out)
    assert "Examples:\n  fyke run" in fyke("--help").out
    assert "Usage" in fyke(status=2).err


@pytest.mark.parametrize("command", ["run", "replay", "check"])
def test_each_flag_is_in_the_manual(command):
    text = fyke(command, "--help").out
    assert f"Examples:\n  fyke {command}" in text
    flags = {flag for names in re.findall(r"^  (-\S+)", text, re.M) for flag in names.split(",")}
    documented = set(re.findall(r"`(-[-\w]+)", (ROOT / "docs" / "commands.md").read_text()))
    assert len(flags) > 15 and flags <= documented


@pytest.mark.parametrize("arguments, cause", [
    ("repaly", "did you mean replay?"),
    ("-q", "give a subcommand"),
    ("replay", "name a capture"),
    ("replay --no-such-flag x", "--no-such-flag"),
    ("replay -i eth0 x", "-i"),
    ("replay -A xml x", "syslog or none, not 'xml'"),
    ("replay -A fast -A json x", "cannot share standard output"),
    ("replay -k some x", "expected count, all or none"),
    ("replay --var HOME_NET x", "expected a name and a value"),
    ("replay --var HOME_NET=10.0.0.300 x", "10.0.0.300"),
    ("replay --bpf )( x", "bad BPF filter"),
    ("check --bpf inbound", "only a frame's own bytes"),
    ("replay --engine steam x", "bitparallel"),
    ("replay --arch gothic x", "architecture"),
    ("replay -R absent.rules x", "cannot read absent.rules: No such file"),
    ("replay -R . x", "holds no *.rules"),
    ("replay -c absent.yaml x", "cannot read absent.yaml"),
    ("replay -l /dev/null/logs x", "cannot write alerts to /dev/null/logs"),
    ("check -l /dev/null/logs", "cannot write alerts to /dev/null/logs"),
    ("run", "name the ports"),
    ("run -i fyke-absent0", "no interface is named fyke-absent0"),
    ("-i fyke-absent0:fyke-absent1", "no interface is named fyke-absent0"),
    ("run -Q -i fyke-absent0", "-Q needs a pair"),
    ("check -i ffff:ff:1f.7", "no PCI device is at ffff:ff:1f.7"),
    ("check -i net_null0:net_null1 -i net_null1:net_null2", "net_null1 is named twice"),
])
def test_what_cannot_run_says_why(tmp_path, arguments, cause):
    done = fyke(*arguments.split(), status=2, cwd=tmp_path)
    assert cause in done.err and done.out == ""


def test_snorts_forms(capture):
    assert fyke("--rule", rule(), "-A", "alert_json", "-qr", capture).sids == [1]
    assert "1 loaded" in fyke("--rule", rule(), "-T").err


def test_alerts_alone_go_to_standard_output(capture):
    done = fyke("replay", "--rule", rule('msg:"Evil"; content:"evil";'), "-U", "-y", capture)
    assert done.out == ('23/11/14-22:13:20.001000 [**] [1:1:0] "Evil" [**] [Priority: 0] {UDP} '
                        "203.0.113.7:40000 -> 192.0.2.80:9\n")
    assert done.counts == {"received": 3, "forwarded": 3, "dropped": 0, "bytes": 138, "flows": 2,
                           "alerts": 1, "events": 1, "events.dns_malformed": 1}
    assert replay("-q", capture).err == ""
    assert fyke("replay", "--rule", rule(), "-A", "none", capture).out == ""


def test_times_are_local_unless_asked_otherwise(capture):
    east = {**os.environ, "TZ": "XYZ-3"}
    assert replay(capture, env=east).alerts[0]["timestamp"] == "11/15-01:13:20.001000"
    assert replay("-U", capture, env=east).alerts[0]["timestamp"] == "11/14-22:13:20.001000"


def test_logs_are_appended_to_in_a_folder(tmp_path, capture):
    logs = tmp_path / "new" / "logs"
    for _ in range(2):
        assert replay("-A", "fast", "-l", logs, capture).out == ""
    assert (logs / "alert_fast.txt").read_text().count("[1:1:0]") == 2
    assert [json.loads(line)["sid"] for line in (logs / "alert_json.txt").open()] == [1, 1]


def test_alerts_that_cannot_be_written_are_counted(tmp_path, capture):
    (tmp_path / "alert_json.txt").symlink_to("/dev/full")
    done = replay("-l", tmp_path, capture, status=1)
    assert "No space left" in done.err and done.counts["alerts lost"] == 1


def test_replay_waits_for_a_short_queue(tmp_path):
    (tmp_path / "fyke.yaml").write_text("alerts: {queue: 2}")
    done = replay("-c", tmp_path / "fyke.yaml", "-", input=pcap([udp(b"evil")] * 500))
    assert [alert["pkt_num"] for alert in done.alerts] == list(range(1, 501))


@pytest.mark.parametrize("mode, alerts, counted, dropped", [
    ("count", 1, 1, 0), ("none", 1, 0, 0), ("all", 0, 1, 1)])
def test_bad_checksums(mode, alerts, counted, dropped):
    done = replay("-Q", "-k", mode, "-", input=pcap([udp(b"evil?")[:-1] + b"!"]))
    assert (len(done.alerts), done.counts.get("bad checksums", 0)) == (alerts, counted)
    assert done.counts["dropped"] == dropped


@pytest.mark.parametrize("fail, dropped", [("open", 0), ("closed", 1)])
def test_fail_decides_a_packet_past_a_limit(tmp_path, capture, fail, dropped):
    (tmp_path / "fyke.yaml").write_text(f"fail: {fail}\nlimits:\n  flows: 1\n")
    counts = replay("-Q", "-c", tmp_path / "fyke.yaml", capture).counts
    assert (counts["limit hits"], counts["dropped"]) == (1, dropped)


def test_a_malformed_packet_is_counted():
    assert replay("-", input=pcap([udp(b"evil")[:20]])).counts["malformed"] == 1


def test_a_folder_of_rules_is_read_in_order(tmp_path, capture):
    (tmp_path / "classification.config").write_text("config classification: odd,Odd traffic,4\n")
    (tmp_path / "a.rules").write_text("portvar ODD 9\ninclude more/extra.inc\n")
    (tmp_path / "b.rules").write_text(rule("classtype:odd;", header="udp any any -> any $ODD"))
    (tmp_path / "c.rules.disabled").write_text(rule(sid=3))
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "extra.inc").write_text(rule('content:"fine";', sid=2))
    done = fyke("replay", "-A", "json", "-R", tmp_path, capture)
    assert [(alert["sid"], alert["class"]) for alert in done.alerts] == [
        (1, "Odd traffic"), (1, "Odd traffic"), (2, "none")]


def test_flags_win_over_the_file_whose_paths_start_from_its_folder(tmp_path, capture):
    (tmp_path / "local.rules").write_text(rule(header="udp any any -> $HOME_NET any"))
    config = tmp_path / "fyke.yaml"
    config.write_text("rules: [local.rules]\nvariables:\n  HOME_NET: [10.0.0.0/8, 192.0.2.0/24]\n"
                      "alerts:\n  formats: [json]\n")
    assert fyke("replay", "-c", config, capture).sids == [1]
    assert fyke("replay", "-c", config, "--var", "HOME_NET=[10.0.0.0/8,::1]", capture).sids == []
    assert "[1:1:0]" in fyke("replay", "-c", config, "-A", "fast", capture).out


def test_a_bad_key_is_pointed_at(tmp_path):
    (tmp_path / "fyke.yaml").write_text("limits:\n  flws: 10\n")
    assert fyke("check", "-c", "fyke.yaml", cwd=tmp_path, status=2).err == (
        "fyke.yaml:2:3: error: unknown key 'limits.flws'\n    flws: 10\n    ^~~~\n"
        "  help: did you mean 'flows'?\n")


def test_a_bad_rule_is_skipped_and_named(tmp_path, capture):
    rules = tmp_path / "local.rules"
    rules.write_text(f"{rule()}\n{BROKEN}\n")
    done = fyke("replay", "-q", "-A", "json", "-R", rules, capture)
    assert done.sids == [1] and f"{rules}:2:31: error: " in done.err

    report = json.loads(fyke("check", "--json", "-R", rules).out)
    assert (report["rules_loaded"], report["rules_skipped"]) == (1, 1)
    assert "no_such_option" in report["skipped"][0].pop("cause")
    assert report["skipped"] == [{"sid": 7, "file": str(rules), "line": 2}]
    fyke("check", "--strict", "-R", rules, status=1)


@pytest.mark.parametrize("text", [BROKEN.encode(), b"junk", "alert".encode("utf-16")])
def test_with_no_good_rule_nothing_runs(capture, tmp_path, text):
    rules = tmp_path / "only.rules"
    rules.write_bytes(text)
    assert "no rule could be loaded" in fyke("replay", "-R", rules, capture, status=2).err


def test_a_missing_include_is_damage(capture):
    done = replay("--rule", "include absent.rules", capture, status=1)
    assert done.sids == [1] and "absent.rules" in done.err


def test_the_shipped_files_pass_the_check():
    done = fyke("check", "--strict", "-c", ROOT / "config" / "fyke.yaml", "-R", ROOT / "rules")
    assert re.fullmatch(r"rules: \d+ loaded, 0 skipped\n", done.err)


def test_a_core_that_is_listed_twice_gets_a_warning(tmp_path):
    core = min(os.sched_getaffinity(0))
    (tmp_path / "fyke.yaml").write_text(f"workers: {{count: 2, cores: [{core}, {core}]}}")
    for arguments in ["-c", tmp_path / "fyke.yaml"], ["--cores", f"{core}-{core},{core},{core}"]:
        assert fyke("check", *arguments).err.count(f"lists core {core} more than once") == 1
    assert "more than once" not in fyke("check", "--cores", core).err
