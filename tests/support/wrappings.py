"""Puts Ethernet frames under tags and into tunnels, and cuts them into fragments."""
import socket
import struct

from packets import UDP, ip_frame, with_ports


def tagged(frame, *types, vlan=10):
    return frame[:12] + b"".join(struct.pack("!HH", each, vlan) for each in types) + frame[12:]


def over_udp(port, header, starts_at):
    def wrap(frame, source, destination):
        payload = header + frame[starts_at:]
        return with_ports((source, 50000), (destination, port), UDP,
                          struct.pack("!H", 8 + len(payload)), payload)
    return wrap


def over_ip(protocol, header, starts_at):
    return lambda frame, source, destination: ip_frame(source, destination, protocol,
                                                       header + frame[starts_at:])


# Each takes a frame of IPv4, and the addresses of the tunnel's ends.
TUNNELS = {
    "ipip": over_ip(4, b"", 14),
    "mpls": over_ip(137, b"\0\0\1\x40", 14),
    "gre": over_ip(47, b"\0\0\x08\0", 14),
    "erspan2": over_ip(47, b"\x10\0\x88\xbe" + bytes(12), 0),
    "erspan3": over_ip(47, b"\x10\0\x22\xeb" + bytes(16), 0),
    "vxlan": over_udp(4789, b"\x08" + bytes(7), 0),
    "geneve": over_udp(6081, b"\0\0\x65\x58" + bytes(4), 0),
    "gtp": over_udp(2152, b"\x30\xff" + bytes(6), 14),
}
TEREDO = over_udp(3544, b"", 14)  # For a frame of IPv6.


def fragments(frame, size, ident=7):
    """Of a frame of either IP version, without tags, options or extensions."""
    is_v6 = frame[12:14] == b"\x86\xdd"
    family, at, length = (socket.AF_INET6, 22, 16) if is_v6 else (socket.AF_INET, 26, 4)
    ends = [socket.inet_ntop(family, frame[each:each + length]) for each in (at, at + length)]
    protocol, data = frame[20 if is_v6 else 23], frame[at + 2 * length:]
    if len(data) <= size:
        return [frame]

    def fragment(offset):
        more, piece = offset + size < len(data), data[offset:offset + size]
        if is_v6:
            return ip_frame(*ends, 44, struct.pack("!BxHI", protocol, offset | more, ident) + piece)
        return ip_frame(*ends, protocol, piece, ident=ident, fragment=more << 13 | offset // 8)
    return [fragment(offset) for offset in range(0, len(data), size)]
