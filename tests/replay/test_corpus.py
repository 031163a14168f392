"""Real rules on real and aimed captures, against what Snort 3 and Suricata raised on them."""
import json
import re
import subprocess
import sys

import pytest
from cli import FYKE, fyke, only_in_full, shared


def assert_agreement(tool, suites, floor, mode):
    command = [sys.executable, shared() / "tools" / tool, FYKE, *suites.split(),
               "--floor", str(floor), "--show", "10", "--", *mode]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("suites, floor, mode", [
    ("aimed-community aimed-community-cut", 99, []),
    pytest.param("aimed-community aimed-community-cut aimed-et-open", 99, ["-Q"],
                 marks=only_in_full),
    pytest.param("aimed-et-open", 99, [], marks=only_in_full),
    pytest.param("real-probe", 97, [], marks=only_in_full),
    # Their precision is lower, since fyke reads kinds of ERSPAN that Snort does not.
    pytest.param("real-community real-et-open", 93, [], marks=only_in_full)])
def test_agreement_with_snort(suites, floor, mode):
    assert_agreement("agreement", suites, floor, mode)


@pytest.mark.parametrize("suites, floor, mode", [
    ("aimed-cut", 99, ["-Q"]),
    pytest.param("aimed aimed-cut", 99, [], marks=only_in_full),
    pytest.param("real probe verify", 95, [], marks=only_in_full),
    pytest.param("real probe verify", 95, ["-Q"], marks=only_in_full),
    pytest.param("records", 95, [], marks=only_in_full),
    # Suricata does not undo the escapes in an HTTP/2 path.
    pytest.param("aimed-h2", 90, [], marks=only_in_full)])
def test_agreement_with_suricata(suites, floor, mode):
    assert_agreement("suricata-agreement", suites, floor, mode)


@pytest.mark.parametrize("mode", [[], ["-Q"]], ids=["passive", "inline"])
def test_every_capture_replays(mode):
    corpus = shared() / "corpus"
    rules = [f"--rules={corpus}/rules/{name}.rules" for name in ("snort3-community", "probe")]
    done = fyke("replay", *rules, *mode, "-A", "json", corpus / "captures", corpus / "other-links",
                status=1, timeout=900)
    errors = [line for line in done.err.splitlines() if line.startswith("fyke: error: ")]
    damaged = [line for line in errors if f"{corpus}/captures/" in line]
    assert len(damaged) == 1 and "damaged after packet" in damaged[0]
    assert all(re.search("link type|snapshot length", line) for line in set(errors) - set(damaged))
    assert done.counts["alerts"] == len(done.alerts) > 0


def test_other_links_replay_or_have_their_link_type_named():
    corpus = shared() / "corpus"
    done = fyke("replay", "-R", corpus / "rules" / "probe.rules", "-A", "none",
                corpus / "other-links", status=1, timeout=900)
    errors = [line for line in done.err.splitlines() if line.startswith("fyke: error: ")]
    assert errors and done.counts["alerts"] > 0
    # libpcap refuses a pcapng file whose interfaces differ in their snapshot lengths.
    causes = r"cannot decode its link type, \w+ \(|different from the snapshot length"
    assert all(re.search(causes, line) for line in errors)


@pytest.mark.parametrize("name, arguments, total, most_skipped", [
    ("snort3-community.rules", [], 4017, 0),
    ("snort2-community.rules", ["-c", "all.yaml"], 3402, 10),
    ("et-open", [], 14644, 7),
    ("probe-suricata.rules", ["--dialect", "suricata"], 142, 0),
    pytest.param("et-open-suricata.tar.gz", ["--var", "HOME_NET=10.0.0.0/8"], 24827, 0,
                 marks=only_in_full)])
def test_real_rule_sets_load(tmp_path, name, arguments, total, most_skipped):
    (tmp_path / "all.yaml").write_text("tuning: {enable: [0-4294967295]}")
    done = fyke("check", "--json", "-R", shared() / "corpus" / "rules" / name, *arguments,
                cwd=tmp_path, timeout=900)
    report = json.loads(done.out)
    assert report["rules_loaded"] + report["rules_skipped"] == total
    assert report["rules_skipped"] == len(report["skipped"]) <= most_skipped


@only_in_full
@pytest.mark.parametrize("engine", ["nfa-split", "nfa-split --arch clark", "mnfau", "systolic",
                                    "hyperscan"])
@pytest.mark.parametrize("rules, captures", [
    ("snort3-community.rules", "aimed/community*.pcap"),
    ("et-open-suricata.tar.gz", "aimed/suricata-*.pcap"),
    ("probe-suricata.rules", "captures/zeek/*")])
def test_every_engine_raises_the_default_engines_alerts(engine, rules, captures):
    corpus = shared() / "corpus"
    if engine == "hyperscan" and engine not in fyke("check", "--engine", "?", status=2).err:
        pytest.skip("this build has no Hyperscan")
    arguments = ["replay", "-A", "json", "-R", corpus / "rules" / rules,
                 *sorted(corpus.glob(captures))]
    if "suricata" in rules:
        arguments += ["-c", corpus / "suricata.yaml"]
    expected = fyke(*arguments, timeout=900).alerts
    assert expected
    assert fyke(*arguments, "--engine", *engine.split(), timeout=3600).alerts == expected


def test_fast_lines_are_snorts():
    """On the alerts that Snort, too, raises on the packet itself rather than at a later ACK."""
    corpus = shared() / "corpus"
    lines, records = ((corpus / "formats" / name).read_text().splitlines()
                      for name in ("alert_fast.txt", "alert_json.txt"))
    expected = {line for line, record in zip(lines, records) if '"pkt_gen" : "raw"' in record}
    done = fyke("replay", "-U", "-R", corpus / "rules" / "probe.rules",
                corpus / "captures" / "zeek" / "http-get.pcap")
    assert expected and expected <= set(done.out.splitlines())
