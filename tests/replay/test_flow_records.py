"""What an EVE alert says of its flow."""
import json
import struct

import pytest
from cli import fyke
from logs import read_back
from packets import START, connection, pcap

RULE = 'alert tcp any any -> any any (content:"evil"; sid:1;)'
TALK = connection(b"evil question", b"evil answer", port=999)
DAY = 86400


def two_days():
    later = b"".join(struct.pack("<IIII", START + DAY, 1000 * number, len(frame), len(frame))
                     + frame for number, frame in enumerate(TALK))
    return pcap(TALK) + later


def eve(*flags):
    return fyke("replay", "-U", "-A", "eve", "--rule", RULE, *flags, "-", input=two_days()).out


def records(log):
    return sorted(map(json.loads, log.splitlines()), key=lambda alert: alert["timestamp"])


@pytest.mark.parametrize("workers", [1, 2])
def test_each_connection_has_its_own_id(workers):
    alerts = records(eve("--workers", workers))
    ids = [alert["flow_id"] for alert in alerts]
    assert [alert["direction"] for alert in alerts] == ["to_server", "to_client"] * 2
    assert ids[0] == ids[1] != ids[2] == ids[3]
    assert ids == [alert["flow_id"] for alert in records(eve())]
    assert len({alert["community_id"] for alert in alerts}) == 1


def test_the_flow_is_counted_up_to_the_alert():
    first, _, again, _ = records(eve())
    assert first["flow"] == {
        "pkts_toserver": 3, "pkts_toclient": 1, "start": "2023-11-14T22:13:20.000000+0000",
        "bytes_toserver": len(TALK[0] + TALK[2] + TALK[3]), "bytes_toclient": len(TALK[1]),
        **{key: first[key] for key in ("src_ip", "src_port", "dest_ip", "dest_port")}}
    assert again["flow"] == {**first["flow"], "start": "2023-11-15T22:13:20.000000+0000"}


def test_the_flow_survives_conversion():
    log = eve()
    flat = fyke("alerts", "-U", "--json", "-", input=log.encode()).out
    assert fyke("alerts", "-U", "-A", "eve", "-", input=flat.encode()).out == log
    chosen = read_back("-", "--where", f"flow_id={records(log)[2]['flow_id']}", input=log.encode())
    assert [alert["flowstart_time"] for alert in chosen] == [START + DAY] * 2


def test_another_programs_flow_id_is_kept():
    theirs = {**records(eve())[0], "flow_id": 2**63 + 1}
    del theirs["flow"]
    line = json.dumps(theirs) + "\n"
    assert records(fyke("alerts", "-U", "-A", "eve", "-", input=line.encode()).out) == [theirs]


def test_a_csv_log_of_all_fields_opens_after_fyke_has_gained_some(tmp_path):
    fields = ["--fields", "all"]
    line = fyke("replay", "-A", "csv", *fields, "--rule", RULE, "-", input=pcap(TALK)).out
    cells_up_to_matches = line.splitlines()[0].split(", ")[:74]
    assert cells_up_to_matches[-1].startswith("pkt_data ")
    (tmp_path / "old.csv").write_text(", ".join(cells_up_to_matches) + "\n")
    assert [alert["sid"] for alert in read_back(tmp_path / "old.csv", "--columns", "all")] == [1]
