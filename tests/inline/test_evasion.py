"""Each class of ambiguous TCP and IP, sent through fyke to a real Linux socket."""
import concurrent.futures
import random
import select
import socket
import threading

import pytest
import raw_client
from cli import rule
from namespaces import Host
from network import ALL_PROTOCOLS, on_both_kinds, wait_until
from packets import ACK, CLIENT, FIN, RST, SERVER, SYN, TCP, URG, ip_frame
from raw_client import CLIENT_MAC, DESTINATION_OPTIONS, HOP_BY_HOP, OTHER_MAC, SERVER_MAC, RawClient

BLOCK = rule('content:"attack";', "block", "tcp any any -> any any")
TRICKS = {}


def trick(event, version=4, syn_data=b""):
    def register(send):
        TRICKS[send.__name__] = (send, event, version, syn_data)
    return register


@trick("tcp_conflict")
def segments_that_disagree(client):
    client.send(0, b"benign", mac=OTHER_MAC)
    client.send(0, b"attack")


@trick("tcp_conflict")
def early_segments_that_disagree(client):
    client.send(3, b"ire", mac=OTHER_MAC)
    client.send(3, b"ack")
    client.send(0, b"att")


@trick("tcp_gap_filled")
def a_gap_filled_last(client):
    for offset in 5, 0, 4, 1, 3, 2:
        client.send(offset, b"attack"[offset:offset + 1])


@trick("tcp_syn_data", syn_data=b"xxx")
def data_on_a_syn(client):
    client.send(0, b"att")
    client.send(3, b"ack")


@trick("tcp_stray_reset")
def a_reset_out_of_window(client):
    client.send(0, b"att")
    client.send(1 << 24, flags=RST)
    client.send(3, b"ack")


@trick("tcp_stray_fin")
def a_fin_out_of_window(client):
    client.send(0, b"att")
    client.send(-99, flags=FIN | ACK)
    client.send(3, b"ack")


@trick("tcp_data_after_end")
def a_fin_that_never_arrives(client):
    client.send(0, b"att")
    client.send(3, flags=FIN | ACK, ttl=2)
    client.send(3, b"ack")


@trick("bad_checksum")
def a_bad_checksum(client):
    client.send(0, b"att")
    client.transmit(client.segment(3, b"ack")[:-3] + b"ire")
    client.send(3, b"ack")


@trick("low_ttl")
def a_low_ttl(client):
    client.send(0, b"att")
    client.send(3, b"ire", ttl=2)
    client.send(3, b"ack")


@trick("tcp_urgent")
def urgent_data(client):
    client.transmit(client.segment(0, b".", URG | ACK, urgent=5))
    client.send(1, b"att!ack")


@trick("tcp_old_timestamp")
def an_old_timestamp(client):
    client.send(0, b"att")
    client.transmit(client.segment(3, b"ire", age=500_000))
    client.send(3, b"ack")


@trick("tcp_stray_data")
def data_without_an_ack(client):
    client.send(0, b"att")
    client.send(3, b"ire", flags=0)
    client.send(3, b"ack")


@trick("tcp_port_reuse")
def a_new_connection_that_is_none(client):
    client.send(0, b"att")
    client.send(2, flags=SYN, ttl=2)
    client.send(3, flags=RST, ttl=2)
    client.send(2, flags=SYN, ttl=2)
    client.send(3, b"ack")


@trick("wrong_side")
def a_forged_acknowledgment(client):
    client.send(0, b"benign", ttl=2)
    client.transmit(client.segment(6, forged=True), forged=True)
    client.send(0, b"attack")


@trick("fragment_conflict")
def fragments_that_disagree(client):
    decoy, real = (client.segment(0, text) for text in (b"benign......", b"attack......"))
    client.send_fragment(decoy, 0, 40, ttl=2)
    client.send_fragment(real, 0, 40)
    client.send_fragment(real, 40, 44)


@trick("fragments_uneven")
def a_datagram_that_only_the_sensor_completes(client):
    decoy, real = (client.segment(0, text) for text in (b"benign......", b"attack......"))
    client.send_fragment(real, 40, 44)
    client.send_fragment(decoy, 0, 40, ttl=2)
    client.send_fragment(real, 0, 40)


def options_headers(count):
    """Destination options that hold only padding, and lead to TCP."""
    return b"".join(bytes([after, 0, 1, 4, 0, 0, 0, 0])
                    for after in [DESTINATION_OPTIONS] * (count - 1) + [TCP])


@trick("ipv6_odd_chain", version=6)
def a_long_header_chain(client):
    client.send(0, b"att")
    client.transmit(options_headers(9) + client.segment(3, b"ack"), DESTINATION_OPTIONS)


@trick("ipv6_odd_chain", version=6)
def a_jumbogram_without_its_option(client):
    datagram = options_headers(1) + client.segment(0, b"attack")
    frame = ip_frame(client.source, client.destination, HOP_BY_HOP, datagram)
    client.wire.send(SERVER_MAC + frame[6:18] + bytes(2) + frame[20:])


@trick("fragment_conflict", version=6)
def first_fragments_that_name_different_headers(client):
    datagram = options_headers(1) + client.segment(0, b"....attack")
    client.send_fragment(datagram, 0, 48, protocol=99, mac=OTHER_MAC)
    client.send_fragment(datagram, 0, 48, protocol=DESTINATION_OPTIONS)
    client.send_fragment(datagram, 48, 50, protocol=DESTINATION_OPTIONS)


def what_arrives(net, port, send, version=4, syn_data=b""):
    client = RawClient(net, port, version)
    client.connect(syn_data)
    send(client)
    return client.read()


@on_both_kinds
def test_no_trick_brings_the_word_though_each_does_without_the_sensor(net):
    raw_client.prepare(net)
    sensor = net.start_fyke("--rule", BLOCK, "--monitor")
    for port, (name, (send, _, *how)) in enumerate(TRICKS.items(), 20000):
        assert b"attack" in what_arrives(net, port, send, *how), name
    sensor.ctl("monitor", "off")
    for port, (name, (send, event, *how)) in enumerate(TRICKS.items(), 21000):
        before = sensor.stats()["events"][event]
        assert b"attack" not in what_arrives(net, port, send, *how), name
        assert sensor.stats()["events"][event] > before, name


@pytest.mark.parametrize("translates", [True, False], ids=["nat", "plain"])
def test_nor_does_any_through_a_router(router, translates):
    """The router's own reassembly and connection tracking spoil some before fyke sees them."""
    if not translates:
        router.firewall("-t nat -F")
    router.queue("--queue-num 0")  # So that the datagrams that settle a trick come after it.
    raw_client.prepare_router(router)
    sensor = router.start_fyke("--rule", BLOCK, "--monitor", ports="0")
    working = [name for port, (name, (send, _, *how)) in enumerate(TRICKS.items(), 20000)
               if b"attack" in what_arrives(router, port, send, *how)]
    assert len(working) >= 13, set(TRICKS) - set(working)
    sensor.ctl("monitor", "off")
    for port, (name, (send, event, *how)) in enumerate(TRICKS.items(), 21000):
        before = sensor.stats()
        assert b"attack" not in what_arrives(router, port, send, *how), name
        if name in working:
            assert sensor.stats()["dropped"] > before["dropped"], name


def test_urgent_data_that_matches_nothing_arrives_out_of_band(net):
    raw_client.prepare(net)
    net.start_fyke("--rule", BLOCK)
    client = RawClient(net, 20000)
    client.connect()
    client.transmit(client.segment(0, b"abc!def", URG | ACK, urgent=4))
    client.settle()
    assert client.connection.recv(1, socket.MSG_OOB) == b"!"
    assert client.read() == b"abcdef"


def test_a_word_that_is_typed_and_echoed_does_not_arrive(net, connect):
    sensor = net.start_fyke("--rule", BLOCK)
    client, server = connect()
    for key in b"attac":
        client.sendall(bytes([key]))
        assert server.recv(1) == bytes([key])
        server.sendall(b"*")
        assert client.recv(1) == b"*"
    client.sendall(b"k")
    wait_until(lambda: sensor.stats()["drops"]["rule"] == 1, "the last key to be dropped")
    assert not select.select([server], [], [], 0.5)[0]


@pytest.mark.parametrize("options, request_text", [
    ('http_header; content:"attack";',
     b"GET / HTTP/1.1\r\nX: " + 70_000 * b"." + b"\r\nY: attack\r\n\r\n"),
    (r'pcre:"/(a|aa)+(b|c)\2 attack/";', 60 * b"a" + b"bc attack abb attack")],
    ids=["head", "regex"])
def test_no_limit_of_the_senders_own_hides_a_match(net, connect, tmp_path, options, request_text):
    (tmp_path / "fyke.yaml").write_text("fail: open")
    sensor = net.start_fyke("--rule", rule(options, "block", "tcp any any -> any any"),
                            "-c", tmp_path / "fyke.yaml")
    client, server = connect()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)
        pool.submit(client.sendall, request_text)
        arrived = b""
        while select.select([server], [], [], 1)[0]:
            arrived += server.recv(1 << 20)
    wait_until(lambda: sensor.stats()["drops"]["limit"] == 1, "the flow to be dropped")
    assert b"attack" not in arrived


def test_a_connection_whose_answers_go_another_way_is_still_guarded(net):
    raw_client.prepare(net)
    net.server.run("ip link add side type veth peer name void")
    for interface in "side", "void":
        net.server.run(f"ip link set {interface} up")
    address = raw_client.ADDRESSES[4][0]
    net.server.run(f"ip route replace {address} dev side")
    net.server.run(f"ip neighbour add {address} lladdr {CLIENT_MAC.hex(':')} dev side")
    sensor = net.start_fyke("--rule", BLOCK)
    for port, name in enumerate(["a_gap_filled_last", "a_low_ttl"], 20000):
        client = RawClient(net, port)
        client.answers = net.enter_context(net.server.raw_socket("side", ALL_PROTOCOLS))
        client.connect()
        TRICKS[name][0](client)
        assert client.read() in (b"at", b"att")
    assert sensor.stats()["events"]["tcp_one_sided"] == 2


def relay(ends, stop):
    """Loses one frame in fifty, and holds one in twenty back until the next."""
    dice, held = random.Random(1), {}
    while not stop.is_set():
        for source in select.select(ends, [], [], 0.05)[0]:
            frame, (_, _, kind, *_) = source.recvfrom(2000)
            fate = dice.random()
            if kind == socket.PACKET_OUTGOING or fate < 0.02:
                continue
            if fate < 0.07 and source not in held:
                held[source] = frame
                continue
            for each in [frame] + ([held.pop(source)] if source in held else []):
                ends[ends[0] is source].send(each)


def put_relay_before(net, host, address, peer):
    middle = Host("relay")
    net.add(middle)
    host.run(f"ip link set wire netns {middle.name}")
    middle.run(f"ip link add back type veth peer name wire netns {host.name}")
    for each, interface in (middle, "wire"), (middle, "back"), (host, "wire"):
        each.bring_up(interface)
    host.run(f"ip address add {address} peer {peer} dev wire")
    ends = [net.enter_context(middle.raw_socket(name, ALL_PROTOCOLS)) for name in ("wire", "back")]
    stop = threading.Event()
    thread = threading.Thread(target=relay, args=(ends, stop))
    thread.start()
    net.callback(thread.join)
    net.callback(stop.set)


@pytest.mark.parametrize("side", ["sender", "receiver"])
@on_both_kinds
def test_ordinary_traffic_that_is_lost_and_reordered_arrives_intact(net, connect, tmp_path, side):
    put_relay_before(net, *((net.client, CLIENT, SERVER) if side == "sender"
                            else (net.server, SERVER, CLIENT)))
    (tmp_path / "fyke.yaml").write_text("fail: closed")
    sensor = net.start_fyke("--rule", BLOCK, "-c", tmp_path / "fyke.yaml")
    client, server = connect()
    data = random.Random(2).randbytes(1 << 20)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        sending = pool.submit(client.sendall, data)
        assert server.makefile("rb").read(len(data)) == data
        sending.result()
    stats = sensor.stats()
    assert stats["events"]["tcp_gap_skipped"] == stats["drops"]["conflicting_overlap"] == 0
    # A segment that a later retransmission has overtaken is dropped, and then sent again.
    assert stats["drops"]["ambiguous"] == stats["events"]["tcp_old_timestamp"]
    assert stats["uninspected_bytes"] <= 1500 * stats["drops"]["ambiguous"]
    assert side == "receiver" or stats["events"]["tcp_gap_filled"] > 0
