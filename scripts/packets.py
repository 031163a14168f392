"""Makes Ethernet frames and pcap files, for the demonstration and the tests."""
import ipaddress
import struct
from collections.abc import Iterable
from pathlib import Path

FIN, SYN, RST, PSH, ACK, URG = 1, 2, 4, 8, 16, 32
ICMP, TCP, UDP = 1, 6, 17
CLIENT, SERVER = "203.0.113.7", "192.0.2.80"  # RFC 5737 keeps these for examples.
START = 1_700_000_000  # 2023-11-14 22:13:20 UTC
ETHERNET = 1

End = tuple[str, int]


def checksum(data: bytes) -> bytes:
    """RFC 1071."""
    total: int = sum(struct.unpack(f"!{(len(data) + 1) // 2}H", data + b"\0" * (len(data) % 2)))
    return (-total % 0xFFFF).to_bytes(2, "big")


def packed(source: str, destination: str) -> bytes:
    return ipaddress.ip_address(source).packed + ipaddress.ip_address(destination).packed


def ip_frame(source: str, destination: str, protocol: int, payload: bytes, ttl: int = 64,
             ident: int = 0, fragment: int = 0) -> bytes:
    """The last two are IPv4's, and `fragment` has its flags too."""
    macs = bytes.fromhex("020000000002 020000000001")
    addresses = packed(source, destination)
    if ":" in source:
        header = struct.pack("!IHBB", 6 << 28, len(payload), protocol, ttl)
        return macs + b"\x86\xdd" + header + addresses + payload
    header = struct.pack("!BBHHHBB", 0x45, 0, 20 + len(payload), ident, fragment, ttl, protocol)
    return macs + b"\x08\x00" + header + checksum(header + addresses) + addresses + payload


def with_ports(source: End, destination: End, protocol: int, head: bytes, tail: bytes) -> bytes:
    """`head` lies between the ports and the checksum, and `tail` after it."""
    head = struct.pack("!HH", source[1], destination[1]) + head
    length = len(head) + 2 + len(tail)
    pseudo_header = packed(source[0], destination[0]) + struct.pack("!HH", protocol, length)
    segment = head + checksum(pseudo_header + head + tail) + tail
    return ip_frame(source[0], destination[0], protocol, segment)


def udp(payload: bytes, port: int = 9, source: str = CLIENT, destination: str = SERVER) -> bytes:
    length = struct.pack("!H", 8 + len(payload))
    return with_ports((source, 40000), (destination, port), UDP, length, payload)


def tcp(source: End, destination: End, flags: int, seq: int = 0, ack: int = 0,
        payload: bytes = b"") -> bytes:
    head = struct.pack("!IIBBH", seq, ack, 5 << 4, flags, 65535)
    return with_ports(source, destination, TCP, head, b"\0\0" + payload)


def ping(payload: bytes) -> bytes:
    head, tail = b"\x08\0", b"\0\1\0\1" + payload
    return ip_frame(CLIENT, SERVER, ICMP, head + checksum(head + tail) + tail)


def connection(*turns: bytes, port: int = 80, client_port: int = 40000,
               mss: int = 1460, client: str = CLIENT, server: str = SERVER) -> list[bytes]:
    """A whole TCP connection, in which the client and the server take `turns` to speak."""
    ends = [(client, client_port), (server, port)]
    seq = [1000, 5000]
    frames = []

    def send(side: int, flags: int, payload: bytes = b"") -> None:
        ack = seq[1 - side] if flags & ACK else 0
        frames.append(tcp(ends[side], ends[1 - side], flags, seq[side], ack, payload))
        seq[side] += len(payload) + bool(flags & (SYN | FIN))

    for side, flags in (0, SYN), (1, SYN | ACK), (0, ACK):
        send(side, flags)
    for number, turn in enumerate(turns):
        for at in range(0, len(turn), mss):
            send(number % 2, PSH | ACK, turn[at:at + mss])
        send(1 - number % 2, ACK)
    for side, flags in (0, FIN | ACK), (1, FIN | ACK), (0, ACK):
        send(side, flags)
    return frames


def request(uri: str, *headers: str, body: bytes = b"", host: str = "shop.example") -> bytes:
    lines = [f"{'POST' if body else 'GET'} {uri} HTTP/1.1", f"Host: {host}", *headers]
    lines += [f"Content-Length: {len(body)}"] if body else []
    return "\r\n".join([*lines, "", ""]).encode() + body


def response(body: bytes, *headers: str) -> bytes:
    lines = ["HTTP/1.1 200 OK", *headers, f"Content-Length: {len(body)}"]
    return "\r\n".join([*lines, "", ""]).encode() + body


def sized(length_size: int, content: bytes) -> bytes:
    return len(content).to_bytes(length_size, "big") + content


def dns_message(name: str, address: str = "") -> bytes:
    """A query for the name's IPv4 address, or the response that gives it."""
    question = b"".join(sized(1, label.encode()) for label in name.split(".")) + b"\0\0\1\0\1"
    if not address:
        return bytes.fromhex("0001 0100 0001 0000 0000 0000") + question
    answer = bytes.fromhex("c00c 0001 0001 0000003c 0004") + ipaddress.ip_address(address).packed
    return bytes.fromhex("0001 8180 0001 0001 0000 0000") + question + answer


def dns_query(name: str) -> bytes:
    """A whole frame."""
    return udp(dns_message(name), port=53)


def dns_lookup(name: str, address: str, client: str, resolver: str) -> list[bytes]:
    """The frames of a query and of its response."""
    asking, answering = (client, 40000), (resolver, 53)
    return [with_ports(source, destination, UDP, struct.pack("!H", 8 + len(message)), message)
            for source, destination, message in [(asking, answering, dns_message(name)),
                                                 (answering, asking, dns_message(name, address))]]


def client_hello(name: str) -> bytes:
    """A TLS record, with one cipher suite and no extension but the server's name."""
    extension = b"\0\0" + sized(2, sized(2, b"\0" + sized(2, name.encode())))
    hello = b"\3\3" + bytes(32) + bytes.fromhex("00 0002 c02f 0100") + sized(2, extension)
    return b"\x16\3\1" + sized(2, b"\1" + sized(3, hello))


def pcap(frames: Iterable[bytes], link_type: int = ETHERNET) -> bytes:
    """The frames are a millisecond apart, from START."""
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, link_type)]
    for number, frame in enumerate(frames):
        seconds, milliseconds = divmod(number, 1000)
        sizes = (len(frame), len(frame))
        records.append(struct.pack("<IIII", START + seconds, 1000 * milliseconds, *sizes) + frame)
    return b"".join(records)


def write_pcap(path: Path, frames: Iterable[bytes], link_type: int = ETHERNET) -> Path:
    path.write_bytes(pcap(frames, link_type))
    return path
