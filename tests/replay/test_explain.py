"""`fyke explain` names each cause, and agrees with replay."""
import random
import re
from collections import Counter

import pytest
from cli import fyke, only_in_full, read_pcap, rule, shared
from packets import CLIENT, PSH, SERVER, SYN, connection, pcap, request, tcp, udp, write_pcap

EVIL = [udp(b"good"), udp(b"so evil")]
WEB = connection(request("/Admin/login?user=root", "User-Agent: curl/8.0"))
TCP = "tcp any any -> any any"


def explain(rules, frames, *flags):
    return fyke("explain", "--rule", rules, "--sid", 1, *flags, "-", input=pcap(frames))


@pytest.mark.parametrize("cause, words, rules, frames, flags", [
    ("fired", "On packet 2 it matches", rule(), EVIL, ""),
    ("skipped", "unknown option 'contnet'", rule('contnet:"evil";'), EVIL, ""),
    ("disabled", "commented out", "# " + rule(), EVIL, ""),
    ("disabled", "policy", rule("metadata:policy security-ips drop;"), EVIL, "--policy balanced"),
    ("protocol", "this is UDP", rule(header=TCP), EVIL, ""),
    ("address", "packet 2, the closest, to $HOME_NET fails: $HOME_NET excludes 192.0.2.80",
     rule(header="udp any any -> $HOME_NET any"), EVIL, "--var HOME_NET=10.0.0.0/8"),
    ("port", "53 excludes 9", rule(header="udp any any <> any 53"), EVIL, ""),
    ("direction", "go to the server", rule('flow:to_client; content:"evil";'), EVIL, ""),
    ("not_established", "not established", rule('flow:established; content:"evil";', header=TCP),
     [tcp((CLIENT, 1), (SERVER, 2), SYN), tcp((CLIENT, 1), (SERVER, 2), PSH, 1, 0, b"evil")],
     ""),
    ("flow", "fragments", rule('flow:only_frag; content:"evil";'), EVIL, ""),
    ("header", "has 7 bytes", rule('dsize:>99; content:"evil";'), EVIL, ""),
    ("flowbit", "not set; it is set by sid 2", rule('flowbits:isset,a; content:"evil";') + "\n"
     + rule('content:"never"; flowbits:set,a;', sid=2), EVIL, ""),
    ("no_buffer", "no http_cookie", "alert http (http_cookie; content:\"a\"; sid:1;)", WEB, ""),
    ("option", "at 3 to 7, but must lie within 0 to 5", rule('content:"evil",depth 5;'), EVIL, ""),
    ("option", "its first 4 bytes are at 3", rule('content:"evildoer";'), EVIL, ""),
    ("noalert", "only changes flowbits", rule("flowbits:set,a; flowbits:noalert;"), EVIL, ""),
    ("detection_filter", "more than 5 matches",
     rule("detection_filter:track by_src, count 5, seconds 60;"), EVIL, ""),
    ("threshold", "holds the alert back",
     rule("threshold:type threshold, track by_src, count 5, seconds 60;"), EVIL, ""),
    ("suppressed", "suppressed", rule() + "\nsuppress gen_id 1, sig_id 1", EVIL, ""),
    ("passed", "pass rule: sid 2", rule() + "\n" + rule(action="pass", sid=2), EVIL, ""),
    ("passed", "excused this message", 'pass http (http_uri; content:"/"; sid:2;)\n'
     'alert http (http_client_body; content:"evil"; sid:1;)',
     connection(request("/", body=b"." * 2000 + b"evil")), ""),
    ("bad_checksum", "1 packet, from packet 2", rule(), [EVIL[0], udp(b"evil?")[:-1] + b"!"],
     "-k all"),
    ("blocked", "from packet 2", rule() + "\n" + rule("", action="block", sid=2), EVIL, "-Q"),
    ("filtered", "--bypass: 2 packets", rule(), EVIL, "--bypass 192.0.2.80"),
    ("malformed", "could not be decoded", rule(), [EVIL[1][:-2]], ""),
    ("limit", "rule_steps", rule('content:"a"; byte_extract:1,0,n,relative; content:"a",distance n;'
                                 'content:"a",distance n; content:"zz",distance n;'),
     [udp(b"zz" + b"a\0" * 700)], ""),
    ("no_packets", "no IP packet", rule(), [], ""),
], ids=lambda value: value if isinstance(value, str) and value.isidentifier() else "")
def test_each_cause(cause, words, rules, frames, flags):
    [answer] = explain(rules, frames, "--json", *flags.split()).alerts
    assert answer["fired"] == (cause == "fired")
    assert any(each["cause"] == cause and words in each["why"]
               for each in [answer, *answer["notes"]]), answer


def test_each_option_is_shown_with_its_buffer_and_cursor():
    snort2 = rule('flow:established; content:"/admin"; nocase; http_uri; content:"USER"; '
                  'distance:0; http_uri; pcre:"/curl/H";', header="tcp any any -> any 80")
    assert explain(snort2, WEB, "-n", 1).out == """\
[1:1] no msg in rule  --rule:1
Did not fire. On packet 4, the closest, content:"USER"; distance:0; http_uri fails: \
it is at 13 in another case; add nocase.

Packet 4: 203.0.113.7:40000 -> 192.0.2.80:80, on the parsed head
  ok    tcp                                   this is TCP, of the service http
  ok    to port 80                            80
  ok    flow:established
  ok    (http_uri)                            http_uri, cursor 0: 22 bytes
  ok    content:"/admin"; nocase; http_uri    http_uri, cursor 0: found at 0 to 6
  FAIL  content:"USER"; distance:0; http_uri  http_uri, cursor 6: it is at 13 in another case; \
add nocase
        000000  2f 41 64 6d 69 6e 2f 6c  6f 67 69 6e 3f 75 73 65  /Admin/login?use
                                                        ^^ ^^ ^^               ^^^
        000010  72 3d 72 6f 6f 74                                 r=root
                ^^                                                ^
  -     (http_header)
  -     pcre:"/curl/H"
"""


@pytest.mark.parametrize("flags", [[], ["--sid", 1]])
@pytest.mark.parametrize("options, cause", [
    ('contnet:"evil"; sid:1; rev:6;', "skipped"),
    ('content:"evil; sid:1; rev:6;', "skipped"),
    ('content:"other"; sid:1; rev:4;', "superseded"),
    ('content:"other"; sid:1; rev:5;', "option"),
    ('content:"other"; gid:2; sid:1;', "option"),
])
def test_a_draft_is_not_taken_for_a_rule_of_the_same_sid(tmp_path, options, cause, flags):
    header = "alert udp any any -> any any"
    (tmp_path / "a.rules").write_text(f'{header} (content:"evil"; sid:1; rev:5;)')
    [answer] = fyke("explain", "--json", "-R", tmp_path, "--rule", f"{header} ({options})", *flags,
                    "-", input=pcap(EVIL)).alerts
    assert (answer["fired"], answer["cause"]) == (False, cause)


def test_a_rule_must_be_named_and_known(capture):
    assert "--sid N or --rule TEXT" in fyke("explain", capture, status=2).err
    done = fyke("explain", "--rule", rule(), "--sid", 9, capture, status=2)
    assert "no rule has the sid 9" in done.err


def test_no_escape_code_reaches_the_terminal():
    shown = explain(rule('msg:"\x1b[2J"; content:"\x1b]0;x";'), [udp(b"\x1b]0;y\x07")]).out
    assert "\\x1b[2J" in shown and not re.search(r"[\x00-\x09\x0b-\x1f]", shown)


@only_in_full
def test_it_agrees_with_replay_on_a_sample_of_the_community_rules(tmp_path):
    """Half of the aimed flows are left out, so that about half of the rules fire."""
    corpus = shared() / "corpus"
    lines = (corpus / "rules/snort3-community.rules").read_text("latin-1").splitlines()
    rules = {int(re.search(r"\bsid:(\d+)", line)[1]): line
             for line in lines if line.startswith("alert")}
    sample = random.Random(7).sample(sorted(rules), 200)
    loaded = [line for sid, line in rules.items() if sid in sample or "flowbits:set" in line]
    (tmp_path / "sample.rules").write_text("\n".join(loaded), "latin-1")
    frames = read_pcap(corpus / "aimed/community.pcap")
    half = write_pcap(tmp_path / "half.pcap", frames[:len(frames) // 2])
    inputs = "-R", tmp_path / "sample.rules", half

    alerts = Counter(fyke("replay", "-A", "json", *inputs).sids)
    causes = Counter()
    for sid in sample:
        [answer] = fyke("explain", "--json", "--sid", sid, *inputs).alerts
        assert (answer["fired"], answer["alerts"]) == (sid in alerts, alerts[sid]), sid
        assert "(payload option" not in str(answer) and answer["cause"] != "repeat", answer
        causes[answer["cause"]] += 1
    print(causes)
    assert 50 < causes["fired"] < 150
