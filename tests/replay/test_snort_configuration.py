"""A snort.conf or a snort.lua in place of fyke's own configuration."""
import json
import os

import pytest
from cli import fyke, rule
from packets import CLIENT, SERVER, udp, write_pcap

SNORT_CONF = f"""# A comment
ipvar HOME_NET {SERVER}
portvar ODD_PORTS [9,53]
var RULE_PATH ../rules
config reference_net: 10.0.0.0/8
config classification: odd,Odd traffic,4
preprocessor stream5_global: track_tcp yes, \\
    track_udp yes
include $RULE_PATH/a.rules
suppress gen_id 1, sig_id 2, track by_src, ip\t{CLIENT}
event_filter gen_id 0, sig_id 0, type limit, track by_src, count 9, seconds 60
event_filter gen_id 1, sig_id 0, type limit, track by_src, count 1, seconds 60
"""

SNORT_LUA = f"""HOME_NET = "{SERVER}" -- a comment
include 'more.lua'
if tweaks ~= nil then HOME_NET = '10.0.0.2' end
ODD_PORTS = [[ 9
    ]] .. ' 53'
alert_fast = {{ file = true }}
stream = {{
    max_flows = 10,
}}
classifications = {{ {{ name = 'odd', priority = 4, text = 'Odd traffic' }} }}
suppress = {{ {{ gid = 1, sid = 2, track = 'by_src', ip = '{CLIENT}' }} }}
event_filter = {{ {{ gid = 1, sid = 1, type = 'limit', track = 'by_src',
    count = 1, seconds = 60 }} }}
ips = {{ mode = 'inline', variables = default_variables }}
ips.rules = [[
    include $RULE_PATH/a.rules
]]
"""


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def alerts(*arguments, **options):
    return fyke("replay", "-A", "json", *arguments, **options)


@pytest.mark.parametrize("flag", ["-R", "-c"])
@pytest.mark.parametrize("name, harmless, unused", [
    ("snort.conf", "config reference_net", "preprocessor stream5_global"),
    ("snort.lua", "ips.mode, alert_fast", "stream.max_flows")])
def test_each_setting_is_applied_or_named(tmp_path, capture, flag, name, harmless, unused):
    write_files(tmp_path, {
        "etc/snort.conf": SNORT_CONF, "etc/snort.lua": SNORT_LUA,
        "etc/more.lua": "RULE_PATH = '../rules'\nDNS_SERVERS = HOME_NET\n",
        "rules/a.rules": "\n".join([
            rule("classtype:odd;", header="udp any any -> $DNS_SERVERS $ODD_PORTS"), rule(sid=2),
            rule(header="udp any any -> !$HOME_NET !$GTP_PORTS", sid=3)])})
    path = tmp_path / "etc" / name
    done = alerts(flag, path, capture)
    assert done.sids == [1] and done.err.startswith(f"{path}: note: fyke does not use {harmless}\n")
    done = alerts("-q", flag, path, "--var", "HOME_NET=10.0.0.0/8", capture)
    assert done.sids == [3] and done.err.endswith(f"alerts or verdicts: {unused}\n")
    report = json.loads(fyke("check", "--json", "--strict", flag, path, status=1).out)
    assert report["unused_settings"] == [{"name": unused, "file": str(path), "line": 7}]


def test_a_setting_that_changes_nothing_passes_the_strict_check(tmp_path):
    write_files(tmp_path, {"snort.lua": "stream = {} alert_csv = {} ips = { mode = 'inline' }"})
    fyke("check", "--strict", "-c", tmp_path / "snort.lua", "--rule", rule())


def test_lua_reads_the_environment_and_acts_on_all_rules(tmp_path, capture):
    write_files(tmp_path, {"site.lua": "ips = { action_override = os.getenv('SITE_ACTION') }",
                           "a.rules": rule()})
    done = alerts("-Q", "-R", tmp_path / "a.rules", "-R", tmp_path / "site.lua", capture,
                  env={**os.environ, "SITE_ACTION": "drop"})
    assert [alert["action"] for alert in done.alerts] == ["drop"] and done.counts["dropped"] == 1


@pytest.mark.parametrize("text, cause", [
    ("a = 1\nb = 'open", "a.lua:2: error: unfinished string"), ("a = " + "{" * 9999, "overflow"),
    ("io.open('made', 'w')", "fyke offers only"), ("include 'a.lua'", "circle"),
    ("dofile '/dev/zero'", "longer than 4 MiB")], ids=range(5))
def test_after_a_lua_error_nothing_runs(tmp_path, text, cause):
    write_files(tmp_path, {"a.lua": text})
    assert cause in fyke("check", "-c", "a.lua", "--rule", rule(), status=2, cwd=tmp_path).err
    assert os.listdir(tmp_path) == ["a.lua"]


@pytest.mark.parametrize("allow, sids", [("do_not_block", [1, 4, 7, 7]), ("trust", [1, 4, 7])])
def test_reputation_lists(tmp_path, allow, sids):
    bad, good = "203.0.113.1", "203.0.113.2"
    write_files(tmp_path, {"bad": "203.0.113.0/30\n", "good": good, "snort.lua": f"""
        reputation = {{ blocklist = 'bad', allowlist = 'good', allow = '{allow}' }}"""})
    frames = [udp(b"a", source=bad), udp(b"a", destination=bad), udp(b"evil", source=good),
              udp(b"evil")]
    done = alerts("-Q", "-c", tmp_path / "snort.lua", "--rule", rule(sid=7),
                  write_pcap(tmp_path / "in.pcap", frames))
    assert done.sids == sids and done.alerts[0]["gid"] == 136 and done.counts["dropped"] == 2
