"""Rule sets as operators have them: archives, tuning and tags."""
import io
import json
import re
import tarfile

import pytest
from cli import fyke, read_pcap, replay, rule
from packets import CLIENT, SERVER, udp, write_pcap

RULE_SET = {
    "rules/a.rules": "include ../more/extra.inc\ninclude b.rules\n",
    "rules/b.rules": rule('content:"evil"; classtype:odd;'),
    "rules/._b.rules": "\0",
    "more/extra.inc": rule('content:"fine";', sid=2) + "\n" + rule('content:"good";', sid=3),
    "so_rules/stub.rules": rule("gid:3;", sid=4),
    "z/classification.config": "config classification: odd,Odd traffic,4\n",
    "z/threshold.conf": "suppress gen_id 1, sig_id 3\n",
}


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return folder


def write_archive(path, files, mode="w:gz"):
    with tarfile.open(path, mode) as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return path


def alerts(*arguments, **options):
    return fyke("replay", "-A", "json", *arguments, **options)


@pytest.mark.parametrize("write", [
    write_files, write_archive,
    lambda path, files: write_archive(path, {f"./{k}": v for k, v in files.items()}, "w")])
def test_a_rule_set_loads_packed_or_not(tmp_path, capture, write):
    done = alerts("-R", write(tmp_path / "set", RULE_SET), capture)
    assert [(alert["sid"], alert["priority"]) for alert in done.alerts] == [(1, 4), (2, 0)]
    assert "set/so_rules/stub.rules:1:" in done.err and "shared-object" in done.err
    assert "warning" not in done.err


def test_an_archive_for_suricata_is_read_as_that_throughout(tmp_path):
    header = "alert tcp any any -> any any"
    files = {"a.rules": "".join(f'{header} (http.uri; content:"a"; sid:{n};)\n' for n in (1, 2)),
             "b.rules": f"{header} (asn1:oversize_length 9; dsize:>9; sid:3;)\n"
                        f'{header} (content:"a"; nocase; sid:4;)\n'}
    assert "3 loaded, 1 skipped" in fyke("check", "-R", write_files(tmp_path / "set", files)).err
    packed = write_archive(tmp_path / "set.tgz", files)
    assert "4 loaded, 0 skipped" in fyke("check", "-R", packed).err


def test_an_archive_reaches_nothing_outside_it(tmp_path):
    outside = write_files(tmp_path, {"outside.rules": rule(sid=2)}) / "outside.rules"
    files = {"a.rules": f"{rule()}\ninclude ../outside.rules\ninclude {outside}\n"}
    done = fyke("check", "-R", write_archive(tmp_path / "a.tgz", files), status=1)
    assert done.err.count("is not in the archive") == 2 and "rules: 1 loaded" in done.err
    escaping = write_archive(tmp_path / "b.tgz", {"a/../../b.rules": rule()})
    assert "lies outside" in fyke("check", "-R", escaping, status=2).err


def test_a_bad_archive_loads_nothing(tmp_path):
    whole = write_archive(tmp_path / "a", {"a.rules": str(list(range(99999)))}).read_bytes()
    huge = tarfile.TarInfo("a.rules")
    huge.size = 2 << 30
    for data, cause in (whole[:len(whole) // 2], "damaged"), (huge.tobuf(), "than 1024 MiB"):
        (tmp_path / "a").write_bytes(data)
        assert cause in fyke("check", "-R", tmp_path / "a", status=2).err


def tuned(folder, settings):
    rules = [rule('content:"good"; flowbits:set,seen; classtype:misc-activity;'),
             rule('content:"evil"; flowbits:isset,seen;', sid=2),
             "# " + rule('content:"fine"; metadata:policy balanced-ips drop;', sid=3)]
    write_files(folder, {"fyke.yaml": "rules: [a.rules]\n" + settings, "a.rules": "\n".join(rules),
                         "sids.conf": "\ufeff1:3 # why\r\n"})
    return folder / "fyke.yaml"


@pytest.mark.parametrize("settings, expected", [
    ("tuning: {disable: [{class: misc-activity}]}", "2:allow"),
    ("tuning: {disable: [{file: a.rules}], enable: [3]}", "3:allow"),
    ("tuning:\n  drop:\n    - sid: [1, 2]\n  block: 1:3\n  enable: 3", "1:drop 2:drop 3:block"),
    ("policy: balanced", "3:drop"),
    ("tuning: {enablesid: sids.conf}", "1:allow 2:allow 3:allow"),
    ("tuning: {dropsid: [sids.conf]}", "1:allow 2:allow 3:drop"),
    ("tuning: {enablesid: sids.conf, disablesid: sids.conf}", "1:allow 2:allow"),
    (f"tuning: {{suppress: [{{sid: 1, source: {CLIENT}}}, {{sid: 2, source: {SERVER}}}]}}",
     "2:allow"),
    (f"tuning: {{suppress: [{{address: [10.0.0.0/8, {SERVER}]}}]}}", ""),
    (f"tuning: {{suppress: [2, {{destination: {CLIENT}}}]}}", "1:allow"),
])
def test_tuning(tmp_path, capture, settings, expected):
    done = alerts("-Q", "-c", tuned(tmp_path, settings), capture)
    assert [f"{alert['sid']}:{alert['action']}" for alert in done.alerts] == expected.split()


def test_check_reports_what_tuning_did(tmp_path):
    config = tuned(tmp_path, "tuning: {disable: [1, 99], dropsid: sids.conf, suppress: [2]}")
    done = fyke("check", "--json", "-c", config)
    report = json.loads(done.out)
    assert report["rules_loaded"] == 3 and "warning: tuning: '99' matches no rule" in done.err
    assert report["tuning"] == dict.fromkeys(
        ["enabled", "disabled", "actions_changed", "suppressed", "kept_for_flowbits"], 1)


@pytest.mark.parametrize("settings, cause", [
    ("policy: strict", "balanced"), ("tuning: {disable: [9-3]}", "not a sid"),
    ("tuning: {disable: [{sids: 1}]}", "unknown key 'sids'"),
    ("tuning: {drop: [{sid: 1, class: a}]}", "one of sid, class and file"),
    ("tuning: {suppress: [{source: 10.0.0}]}", "not an IP address"),
    ("tuning: {enablesid: absent.conf}", "absent.conf")])
def test_bad_tuning_cannot_run(tmp_path, settings, cause):
    assert cause in fyke("check", "-c", tuned(tmp_path, settings), status=2).err


def test_tagged_packets_are_saved(tmp_path):
    frames = [udp(b"first"), udp(b"other", port=53), udp(b"a"), udp(b"", port=7), udp(b"b"),
              udp(b"c")]
    arguments = ["--rule", rule('content:"first"; tag:session, packets 2;', sid=2),
                 "--bpf", "not port 53", write_pcap(tmp_path / "in.pcap", frames)]
    for name in "tagged.pcap", "tagged.1.pcap":
        assert replay(*arguments, "-l", tmp_path / "log").counts["tagged saved"] == 2
        assert read_pcap(tmp_path / "log" / name) == [frames[2], frames[4]]
    assert replay(*arguments).err.count("not saved without -l") == 1
    done = fyke("replay", "-A", "none", *arguments, "-l", tmp_path / "in.pcap", status=1)
    assert done.counts["tagged lost"] == 2


def test_a_comment_that_ends_in_a_backslash_keeps_the_next_rule(tmp_path):
    text = "# in C:\\temp\\\n" + rule('content:"a";')
    text += "\n# alert ip any any -> \\\nany any (sid:2;)"
    done = fyke("check", "--json", "--strict", "-R", write_files(tmp_path, {"a.rules": text}))
    assert json.loads(done.out)["rules_loaded"] == 1


@pytest.mark.parametrize("opening", ["/* old", "#begin"])
def test_a_comment_that_is_never_closed_is_an_error(tmp_path, opening):
    text = "\n".join([rule('content:"a";'), opening, rule('content:"b";', sid=2)])
    done = fyke("check", "-R", write_files(tmp_path, {"a.rules": text}), status=1)
    assert "a.rules:2:1: error: this comment is never closed" in done.err


def test_a_folder_follows_links_once_and_names_a_configuration(tmp_path):
    write_files(tmp_path, {"set/snort.conf": "ipvar HOME_NET any", "far/a.rules": rule("")})
    (tmp_path / "set/linked").symlink_to(tmp_path / "far")
    (tmp_path / "far/back").symlink_to(tmp_path / "set")
    done = fyke("check", "--json", "-R", tmp_path / "set")
    assert json.loads(done.out)["rules_loaded"] == 1
    assert "snort.conf in the folder" in done.err and "warning" not in done.err


def test_a_configurations_variables_serve_rules_named_before_it(tmp_path):
    write_files(tmp_path, {"snort.conf": "portvar ODD_PORTS 7",
                           "a.rules": "alert udp any any -> any $ODD_PORTS (sid:1;)"})
    fyke("check", "--strict", "-R", tmp_path / "a.rules", "-R", tmp_path / "snort.conf")


def test_rules_in_utf_16_load(tmp_path, capture):
    (tmp_path / "a.rules").write_bytes((rule() + "\r\n").encode("utf-16"))
    assert alerts("-R", tmp_path / "a.rules", capture).sids == [1]


def test_an_extension_may_be_in_capitals(tmp_path, capture):
    write_files(tmp_path, {"set/A.RULES": rule(), "SITE.LUA": "ips = { action_override = 'drop' }"})
    done = alerts("-Q", "-c", tmp_path / "SITE.LUA", "-R", tmp_path / "set", capture)
    assert done.counts["dropped"] == 1


def test_many_skipped_rules_are_counted_by_cause(tmp_path):
    rules = [rule(), *(rule(f"ttl:{300 + n};", sid=100 + n) for n in range(300)),
             *(rule("asn1:a;", sid=500 + n) for n in range(20)), rule("cvs:a;", sid=9)]
    folder = write_files(tmp_path, {"a.rules": "\n".join(rules)})
    brief = fyke("check", "-R", folder).err
    assert re.findall(r"\(sid (\d+) skipped", brief) == ["100", "500", "9"]
    assert re.findall(r"(\d+) in all have this cause", brief) == ["300", "20"]
    assert "3 of 321 messages are shown" in brief and "321 skipped" in brief
    assert fyke("check", "--verbose", "-R", folder).err.count(" skipped)") == 321


def test_slips_that_silence_a_rule_are_in_one_warning():
    done = fyke("check", "--json", "--strict", "--var", "HOME_NETS=any",
                "--rule", rule("service:htpt; classtype:mine;"),
                "--rule", rule("flowbits:isset,loged.in;", sid=2))
    assert ("warning: some rules may never fire; fyke does not know the services htpt (sid 1); "
            "no rule sets the flowbits loged.in (sid 2)\n") in done.err
    assert "mine (sid 1)" in done.err and "no rule uses the variable HOME_NETS" in done.err
    report = json.loads(done.out)
    assert [report[key] for key in ("unknown_services", "unknown_classes", "unset_flowbits")] == [
        ["htpt"], ["mine"], ["loged.in"]]


@pytest.mark.parametrize("line, count, cause", [
    ("include /dev/zero\n", 1, "/dev/zero: a line is longer than 4 MiB"),
    ("x", 20_000_000, "a line is longer than 4 MiB"),
    ("\n", 17_000_000, "more than 16000000 lines"),
    ("pass(\n", 2_000_001, "more than 2000000 rules"),
    ("x\n", 300_000, "more than 250000 errors and warnings"),
    ("pass(;)", 300_000, "more than 250000 errors and warnings")])
def test_input_beyond_a_limit_is_refused(tmp_path, line, count, cause):
    write = write_files if "/dev" in line else write_archive
    path = write(tmp_path / "set", {"a.rules": rule() + "\n" + line * count})
    said = fyke("check", "-R", path, status=2).err
    assert cause in said and len(said) < 1000
