"""A TCP client that writes its own frames, against a real Linux socket behind the sensor."""
import socket
import struct

from network import ALL_PROTOCOLS
from packets import ACK, SERVER, SYN, TCP, checksum, ip_frame, packed, udp

CLIENT_MAC, SERVER_MAC, OTHER_MAC = (bytes.fromhex(f"02000000000{n}") for n in (1, 2, 3))
ADDRESSES = {4: ("203.0.113.99", SERVER), 6: ("2001:db8:1::99", "2001:db8::80")}
PORT, MARK_PORT = 7, 9
HOP_BY_HOP, FRAGMENT, DESTINATION_OPTIONS = 0, 44, 60


def prepare(net):
    """No host has the client's addresses, so no kernel resets its connections. The server is as
    good as five hops away."""
    net.server.run(f"ip link set wire address {SERVER_MAC.hex(':')}")
    net.server.set("ipv6/conf/wire/disable_ipv6", 0)
    net.server.run(f"ip address add {ADDRESSES[6][1]} dev wire nodad")
    for client, _ in ADDRESSES.values():
        net.server.run(f"ip route add {client} dev wire")
        net.server.run(f"ip neighbour add {client} lladdr {CLIENT_MAC.hex(':')} dev wire")
    discard_low_ttl(net.server)


def prepare_router(net):
    """The same, with the router taking the frames that are addressed to the server."""
    for interface in "west", "east":
        net.sensor.run(f"ip link set {interface} address {SERVER_MAC.hex(':')}")
    for client, _ in ADDRESSES.values():
        net.sensor.run(f"ip neighbour add {client} lladdr {CLIENT_MAC.hex(':')} dev west")
    discard_low_ttl(net.server)


def discard_low_ttl(host):
    host.run("nft add table ip far ; "
             "add chain ip far hops { type filter hook prerouting priority -500 ; } ; "
             "add rule ip far hops ip ttl lt 5 drop")


class RawClient:
    def __init__(self, net, port, version=4):
        self.net, self.port, self.version = net, port, version
        self.source, self.destination = ADDRESSES[version]
        self.wire = net.enter_context(net.client.raw_socket("wire", ALL_PROTOCOLS))
        self.answers = net.enter_context(net.server.raw_socket("wire", ALL_PROTOCOLS))
        self.far_wire = net.enter_context(net.server.raw_socket("wire"))
        self.listener = net.server.socket(socket.AF_INET6 if version == 6 else socket.AF_INET)
        self.listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.listener.bind((self.destination, PORT))
        self.listener.listen()
        self.first_seq, self.ack, self.clock = 1000, 0, 1_000_000

    def segment(self, offset, payload=b"", flags=ACK, urgent=0, age=0, forged=False):
        """`offset` counts from the first byte of the stream. A forged one is the server's."""
        self.clock += 1
        ends = (self.port, PORT, self.first_seq + offset, self.ack)
        if forged:
            ends = (PORT, self.port, self.ack, self.first_seq + offset)
        head = struct.pack("!HHIIBBH", *ends, 8 << 4, flags, 65535)
        tail = struct.pack("!HBBBBII", urgent, 1, 1, 8, 10, self.clock - age, 0) + payload
        pseudo = packed(self.source, self.destination) + struct.pack("!HH", TCP, 18 + len(tail))
        return head + checksum(pseudo + head + tail) + tail

    def transmit(self, datagram, protocol=TCP, ttl=64, mac=SERVER_MAC, fragment=0, forged=False):
        if self.net.is_router and mac == OTHER_MAC:  # It would not get as far as fyke.
            mac, ttl = SERVER_MAC, 2
        ends = (self.source, self.destination)
        frame = ip_frame(*(reversed(ends) if forged else ends), protocol, datagram, ttl, self.port,
                         fragment)
        self.wire.send(mac + frame[len(mac):])

    def send(self, offset, payload=b"", flags=ACK, **way):
        self.transmit(self.segment(offset, payload, flags), **way)

    def send_fragment(self, datagram, start, end, protocol=TCP, **way):
        more = end < len(datagram)
        if self.version == 4:
            return self.transmit(datagram[start:end], fragment=more << 13 | start // 8, **way)
        header = struct.pack("!BBHI", protocol, 0, start | more, self.port)
        return self.transmit(header + datagram[start:end], FRAGMENT, **way)

    def connect(self, payload=b""):
        """The answer is read at the server, since it may come back by another way."""
        self.send(-1, payload, SYN)
        start = 54 if self.version == 6 else 34
        while True:
            reply = self.answers.recv(2000)[start:].ljust(14, b"\0")
            source, port, seq, ack, _, flags = struct.unpack_from("!HHIIBB", reply)
            if (source, port, ack, flags) == (PORT, self.port, self.first_seq, SYN | ACK):
                break
        self.ack = seq + 1
        self.settle()
        self.send(0)
        self.connection = self.net.enter_context(self.listener.accept()[0])

    def settle(self):
        """A datagram there, and one back, show that all before them has been judged."""
        with self.net.server.socket(type=socket.SOCK_DGRAM) as marks:
            marks.bind((SERVER, MARK_PORT))
            self.wire.send(udp(b"there", MARK_PORT, ADDRESSES[4][0]))
            marks.recv(9)
        back = udp(b"back", self.port, SERVER, ADDRESSES[4][0])
        self.far_wire.send(back)
        while self.wire.recv(2000)[34:] != back[34:]:
            continue

    def read(self):
        """All that the application has been given."""
        self.settle()
        self.listener.close()
        self.connection.setblocking(False)
        text = b""
        try:
            while more := self.connection.recv(999):
                text += more
        except BlockingIOError:
            pass
        return text
