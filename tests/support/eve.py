"""EVE records in the shapes that Suricata 7 and 8 write, made up for the tests of reading them."""
import json
import time

from packets import START

CLIENT, SERVER, RESOLVER = "10.0.0.7", "198.51.100.23", "10.0.0.53"
FLOW = 2 ** 63 + 5  # More than a double holds.
SHA256 = "ab" * 32


def stamp(seconds):
    whole, fraction = divmod(round(seconds * 1e6), 10 ** 6)
    return time.strftime("%FT%T", time.gmtime(START + whole)) + f".{fraction:06}+0000"


def record(seconds, kind, flow_id=FLOW, source=(CLIENT, 40000), destination=(SERVER, 80),
           proto="TCP", **members):
    return {"timestamp": stamp(seconds), "flow_id": flow_id, "event_type": kind,
            "src_ip": source[0], "src_port": source[1], "dest_ip": destination[0],
            "dest_port": destination[1], "proto": proto, **members}


def alert(seconds, sid=1, message="Program fetched", **others):
    return record(seconds, "alert", alert={
        "action": "allowed", "gid": 1, "signature_id": sid, "rev": 1, "signature": message,
        "category": "", "severity": 1}, **others)


def lookup(seconds, name, version, address=SERVER, client=CLIENT, grouped=False):
    """A request and its response. Version 3 has the response go from the resolver."""
    question = {"rrname": name, "rrtype": "A"}
    common = {"version": version, **({"queries": [question]} if version == 3 else question)}
    answers = {"grouped": {"CNAME": ["cdn.example"], "A": [address]}} if grouped else {"answers": [
        {"rrname": name, "rrtype": "CNAME", "rdata": "cdn.example"},
        {"rrname": "cdn.example", "rrtype": "A", "rdata": address}]}
    ends = [(client, 5000), (RESOLVER, 53)]
    request, response = ("request", "response") if version == 3 else ("query", "answer")
    return [record(seconds, "dns", 7, *ends, "UDP", dns={**common, "type": request}),
            record(seconds + 0.01, "dns", 7, *ends[::-1 if version == 3 else 1], "UDP",
                   dns={**common, "type": response, "rcode": "NOERROR", **answers})]


def download(version=3, grouped=False):
    """One flow among others, out of order as a sensor with several workers logs it."""
    http = {"hostname": "files.example", "url": "/x", "http_method": "GET", "status": 200}
    back = {"source": (SERVER, 80), "destination": (CLIENT, 40000)}
    flow = {"start": stamp(10), "end": stamp(13), "age": 3, "state": "closed", "pkts_toserver": 5,
            "pkts_toclient": 4, "bytes_toserver": 400, "bytes_toclient": 2000}
    return [
        *lookup(1, "old.example", version),
        *lookup(8, "neighbour.example", version, client="10.0.0.8"),
        *lookup(11, "later.example", version),
        record(0, "flow", app_proto="http", flow=flow),
        alert(12, direction="to_client", flow={"start": stamp(10)}, **back),
        record(12, "fileinfo", fileinfo={"filename": "/x", "size": 1234, "state": "CLOSED",
                                         "md5": "cd" * 16, "sha256": SHA256}, http=http, **back),
        record(12, "http", http=http),
        *lookup(5, "files.example", version, grouped=grouped),
        *lookup(9, "other.example", version, address="198.51.100.99"),
        record(20, "tls", 8, ("10.0.0.8", 40001), (SERVER, 443),
               tls={"sni": "files.example", "version": "TLS 1.3", "ja3": {"hash": "ef" * 16}}),
        record(21, "tls", 9, ("2001:0db8:0000:0000:0000:0000:0000:0001", 40002), ("::1", 443),
               tls={"sni": "other.example", "session_resumed": True}),
        {"timestamp": stamp(30), "event_type": "stats", "stats": {"uptime": 30}},
    ]


def as_log(records):
    return "".join(json.dumps(each, ensure_ascii=False) + "\n" for each in records).encode()
