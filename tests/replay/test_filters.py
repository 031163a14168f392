"""`--bpf` and `--bypass` mean the same whatever a packet is wrapped in."""
import struct

import pytest
from cli import replay
from packets import CLIENT, SERVER, ip_frame, pcap, udp
from wrappings import TUNNELS, fragments, tagged

OTHER = "198.51.100.9"
WANTED, UNWANTED = udp(b"evil", 53), udp(b"evil", 22, destination=OTHER)


def inspected(expression, frames, link_type=1):
    """The numbers of the frames that alert."""
    done = replay("--bpf", expression, "-", input=pcap(frames, link_type))
    return [alert["pkt_num"] for alert in done.alerts]


def under(ether_type, header):
    return lambda frame: frame[:12] + struct.pack("!H", ether_type) + header + frame[14:]


LINKS = {
    "802.1q": lambda frame: tagged(frame, 0x8100),
    "802.1ad": lambda frame: tagged(frame, 0x88A8, 0x8100),
    "three-tags": lambda frame: tagged(frame, 0x9100, 0x8100, 0x8100),
    "mpls": under(0x8847, b"\0\0\0\x40\0\0\1\x40"),
    "pppoe": under(0x8864, b"\x11\0\0\1\0\x22\0\x21"),
    "snap": under(40, b"\xaa\xaa\3\0\0\0\x08\0"),
}


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("expression", ["net 192.0.2.0/24", "udp port 53", "not port 22"])
def test_a_filter_sees_through_link_layers(link, expression):
    assert inspected(expression, map(LINKS[link], [WANTED, UNWANTED])) == [1]


@pytest.mark.parametrize("expression, expected", [
    ("vlan", [2, 3, 4]), ("not vlan", [1]), ("vlan 20", [3]), ("vlan 10 and port 53", [2, 4]),
    ("vlan and vlan and port 53", [4]), ("port 53 or (vlan and port 53)", [1, 2, 3, 4]),
    ("ether proto 0x88a8", [4]), ("mpls and port 53", []), ("not ip", [])])
def test_a_filter_that_names_a_wrapping_sees_it(expression, expected):
    frames = [WANTED, tagged(WANTED, 0x8100), tagged(WANTED, 0x8100, vlan=20),
              tagged(WANTED, 0x88A8, 0x8100)]
    assert inspected(expression, frames) == expected


def test_a_filter_sees_through_a_tag_in_a_cooked_capture():
    frames = [bytes(2) + tagged(frame, 0x8100) for frame in (WANTED, UNWANTED)]
    assert inspected("port 53", frames, link_type=113) == [1]


def test_a_filter_on_ethernet_addresses_leaves_other_links_inspected():
    assert inspected("ether host 2:0:0:0:0:9", [WANTED]) == []
    done = replay("--bpf", "ether host 2:0:0:0:0:9", "-", input=pcap([WANTED[14:]] * 2, 101))
    assert done.sids == [1, 1] and done.err.count("not valid for link type RAW") == 1


@pytest.mark.parametrize("tunnel", TUNNELS)
def test_a_filter_matches_a_tunnel_or_what_is_in_it(tunnel):
    frames = [TUNNELS[tunnel](frame, "10.0.0.1", "10.0.0.2") for frame in (WANTED, UNWANTED)]
    assert inspected("port 53", frames) == [1]
    assert inspected("host 10.0.0.1", frames) == [1, 2]
    assert inspected("not host 10.0.0.1", frames) == []


@pytest.mark.parametrize("ends", [(CLIENT, SERVER), ("2001:db8::1", "2001:db8::2")])
@pytest.mark.parametrize("expression", ["port 53", "not port 22"])
def test_the_fragments_of_a_datagram_share_its_answer(ends, expression):
    wanted, unwanted = (fragments(udp(bytes(998) + b"evil", port, *ends), 504, ident=port)
                        for port in (53, 22))
    assert inspected(expression, wanted + unwanted) == [3]
    assert inspected(expression, wanted[::-1]) == [3]
    assert replay("--bpf", expression, "-", input=pcap(unwanted)).counts["filtered"] == 3


@pytest.mark.parametrize("size", [16, 504])
def test_a_filter_sees_into_a_fragmented_tunnel(size):
    frames = fragments(TUNNELS["vxlan"](udp(bytes(999) + b"evil"), "10.0.0.1", "10.0.0.2"), size)
    assert inspected(f"host {SERVER}", frames) == [len(frames)]


def test_a_filter_on_ports_sees_past_ipv6_extensions():
    ends = "2001:db8::1", "2001:db8::2"
    frames = [ip_frame(*ends, 60, b"\x11\0\1\4" + bytes(4) + udp(b"evil", port, *ends)[54:])
              for port in (53, 22)]
    assert inspected("udp port 53", frames) == [1]


@pytest.mark.parametrize("link", LINKS)
def test_bypass_sees_through_link_layers(link):
    done = replay("--bypass", OTHER, "-", input=pcap(map(LINKS[link], [WANTED, UNWANTED])))
    assert (done.sids, done.counts["bypassed"]) == ([1], 1)


def test_an_address_inside_a_tunnel_earns_no_bypass():
    frame = TUNNELS["vxlan"](UNWANTED, "10.0.0.1", "10.0.0.2")
    assert replay("--bypass", OTHER, "-", input=pcap([frame])).sids == [1]
