"""Writes a small database of countries in MaxMind's format, version 2.0."""
import ipaddress

STRING, UINT16, UINT32, MAP, UINT64, ARRAY = 2, 5, 6, 7, 9, 11


def field(kind, size, content=b""):
    assert size < 29
    return bytes([kind << 5 | size] if kind < 8 else [size, kind - 7]) + content


def text(value):
    return field(STRING, len(value), value.encode())


def number(kind, value):
    return field(kind, 2, value.to_bytes(2))


def mapping(**members):
    return field(MAP, len(members), b"".join(text(key) + each for key, each in members.items()))


def country_database(countries):
    """`countries` gives the code of each network. They must not overlap."""
    nodes, data = [[None, None]], b""
    for name, code in countries.items():
        network = ipaddress.ip_network(name)
        length = network.prefixlen + 128 - network.max_prefixlen  # IPv4 lies under ::/96.
        *path, last = map(int, f"{int(network.network_address):0128b}"[:length])
        node = nodes[0]
        for bit in path:
            if node[bit] is None:
                node[bit] = len(nodes)
                nodes.append([None, None])
            node = nodes[node[bit]]
        node[last] = -16 - len(data)
        data += mapping(country=mapping(iso_code=text(code)))

    def record(link):
        return (len(nodes) - (link or 0) if link is None or link < 0 else link).to_bytes(3)

    metadata = mapping(
        node_count=number(UINT32, len(nodes)), record_size=number(UINT16, 24),
        ip_version=number(UINT16, 6), database_type=text("Test"), languages=field(ARRAY, 0),
        binary_format_major_version=number(UINT16, 2), build_epoch=number(UINT64, 1),
        binary_format_minor_version=number(UINT16, 0), description=mapping())
    tree = b"".join(record(link) for node in nodes for link in node)
    return tree + bytes(16) + data + b"\xab\xcd\xefMaxMind.com" + metadata
