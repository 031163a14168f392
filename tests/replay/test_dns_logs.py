"""A protocol's declared fields in the logs, and in each view of `fyke alerts`, by way of DNS."""
import base64
import json
import re
import struct
import zlib

import pytest
from cli import fyke
from logs import read_back
from packets import connection, pcap, udp

RULE = 'alert dns (msg:"Lookup"; dns.queries.rrname; content:"example"; sid:1;)'
HOSTILE = 'a;b,%41"\\</script>'


def record(owner, kind, data):
    return owner + struct.pack("!HHIH", kind, 1, 300, len(data)) + data


QUESTION = b"\3www\7example\0" + struct.pack("!HH", 1, 1)
QUERY = struct.pack("!6H", 7, 0x0100, 1, 0, 0, 0) + QUESTION
ANSWER = (struct.pack("!6H", 7, 0x8180, 1, 3, 0, 0) + QUESTION
          + record(b"\xc0\x0c", 5, b"\3cdn\xc0\x10") + record(b"\0", 1, bytes([192, 0, 2, 1]))
          + record(b"\xc0\x10", 16, bytes([len(HOSTILE)]) + HOSTILE.encode()))
TRAFFIC = [udp(QUERY, port=53),
           *connection(*(struct.pack("!H", len(each)) + each for each in (QUERY, ANSWER)), port=53)]


def log(*flags):
    return fyke("replay", "-U", "--rule", RULE, *flags, "-", input=pcap(TRAFFIC)).out.encode()


def fields_in(line):
    """The part of a `dns` object that the other formats have too."""
    return {key: value for key, value in json.loads(line)["dns"].items()
            if key not in ("tx_id", "flags", "qr", "rd", "ra", "grouped")}


def test_eve_has_suricatas_dns_object():
    over_udp, over_tcp, answered = map(json.loads, log("-A", "eve").splitlines())
    assert over_udp["dns"] == over_tcp["dns"] == {
        "type": "request", "id": 7, "opcode": 0, "rcode": "NOERROR",
        "version": 3, "tx_id": 0, "flags": "100", "rd": True,
        "queries": [{"rrname": "www.example", "rrtype": "A"}]}
    assert answered["dns"] == {**over_udp["dns"], "type": "response", "answers": [
        {"rrname": "www.example", "rrtype": "CNAME", "ttl": 300, "rdata": "cdn.example"},
        {"rrname": "", "rrtype": "A", "ttl": 300, "rdata": "192.0.2.1"},
        {"rrname": "example", "rrtype": "TXT", "ttl": 300, "rdata": HOSTILE}],
        "grouped": {"CNAME": ["cdn.example"], "A": ["192.0.2.1"], "TXT": [HOSTILE]},
        "tx_id": 1, "flags": "8180", "qr": True, "ra": True}


@pytest.mark.parametrize("name, flags", [("eve", []), ("json", []), ("csv", ["--columns", "all"])])
def test_the_fields_survive_conversion(name, flags):
    written = log("-A", name, "--fields", "all")
    converted = fyke("alerts", "-U", "-A", "eve", *flags, "-", input=written).out
    assert ([json.loads(line)["dns"] for line in converted.splitlines()]
            == [fields_in(line) for line in log("-A", "eve").splitlines()])


def test_bytes_that_are_not_text_cannot_break_a_record():
    query = QUERY.replace(b"www", b"\n\xff\0")
    line = fyke("replay", "-A", "eve", "--rule", RULE, "-", input=pcap([udp(query, port=53)])).out
    assert json.loads(line)["dns"]["queries"][0]["rrname"] == "\n\xff\0.example"


def test_a_row_that_lacks_a_key_does_not_shift_the_others():
    theirs = json.loads(log("-A", "eve").splitlines()[-1])
    del theirs["dns"]["answers"][0]["ttl"]
    converted = fyke("alerts", "-A", "eve", "-", input=json.dumps(theirs).encode() + b"\n").out
    assert json.loads(converted)["dns"] == fields_in(json.dumps(theirs))


def test_the_fields_can_be_searched_counted_and_shown():
    eve = log("-A", "eve")
    found, = read_back("-", "--where", f"dns.answers.rdata={HOSTILE}", input=eve)
    assert found["dns.answers.ttl"] == [300] * 3 and found["dns.id"] == 7
    assert read_back("-", "--top", "dns.queries.rrname", input=eve) == [
        {"dns.queries.rrname": "www.example", "count": 3}]
    assert "dns.answers.rrtype: CNAME, A, TXT" in fyke("alerts", "-", "--show", input=eve).out

    page = fyke("alerts", "-", "--html", "-", input=eve).out
    tables = zlib.decompress(base64.b64decode(re.search(r"eA[\w+/]{200,}=*", page)[0]))
    assert json.loads(tables)["records"][-1]["dns.answers.rdata"][-1] == HOSTILE
