"""usage: training_inputs.py OUT.rules OUT.pcap

Writes the rules and the traffic from which the compiler learns what is usual on the packet path.
They need only be ordinary: common protocols in many flows at once, and rules of the common shapes,
of which many have a hit and few match.
"""
import base64
import gzip
import random
import string
import struct
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from packets import (client_hello, connection, dns_query, ping, request, response, sized, udp,
                     write_pcap)

FLOWS, AT_ONCE, RULES = 3000, 200, 2500

rng = random.Random(1)
WORDS = ["".join(rng.choices(string.ascii_lowercase, k=rng.randint(4, 11))) for _ in range(2000)]
COMMON, RARE = WORDS[:300], WORDS[300:]

# A rule's {a} is its fast pattern.
SHAPES = [
    'tcp any any -> any any (flow:established; content:"{a}"; content:"{b}",distance 0',
    'tcp any any -> any 21 (flow:to_server; content:"{a}",nocase; isdataat:200,relative',
    'tcp any any -> any [21,25] (content:"{a}",nocase; pcre:"/^\\w+\\s+{a}\\s[^\\n]{{99}}/im"',
    'tcp any any -> any 445 (content:"|FE|SMB",offset 4,depth 4; content:"{a}",within 40',
    'tcp any 80 -> any any (flow:to_client; content:"{a}"; pcre:"/{a}\\s*=\\s*-\\d+/"',
    'tcp any any -> $HOME_NET 80 (http_uri; content:"{a}"; content:"{b}",nocase; service:http',
    'http (flow:to_server; http_header; content:"{a}"; content:!"{b}"; pcre:"/^{b}:.+{a}/m"',
    'http (http_client_body; content:"{a}"; content:"=",within 3',
    'http (flow:to_client; file_data; content:"{a}"; content:"{b}",within 50',
    'http (flow:to_client; file_data; content:"{a}"; byte_test:2,>,65000,0,relative',
    'http (file_data; content:"{a}"; flowbits:isset,seen; content:"{b}"',
    'http (http_uri; content:"{a}"; flowbits:set,seen; flowbits:noalert',
    'smtp (file_data; content:"{a}"; content:"{b}"',
    'udp any any -> any any (content:"{a}"; byte_jump:1,0,relative; content:"{b}",within 20',
    'udp any any -> any 53 (content:"|01 00|",offset 2,depth 2; content:"{a}|00|"',
    'icmp any any -> any any (itype:8; content:"{a}"; dsize:>800',
    'dns any any -> any any (dns.query; dotprefix; content:".{a}.{b}"; nocase; endswith',
    'tls any any -> any any (tls.sni; content:"{a}"; startswith; content:".{b}"',
    'http any any -> any any (http.host; content:"{a}"; http.method; content:"PUT"',
    'http any any -> any any (http.user_agent; content:"{a}"; bsize:<9',
    'http any any -> any any (http.uri; content:"{a}"; pcre:"/\\d{{8}}$/"; http.header_names; '
    'content:!"Referer"',
    'tcp any any -> any 21 (ftp.command; content:"SITE"; ftp.command_data; content:"{a}"',
]
FEW = [
    'tcp any any -> any 0 (flags:S',
    'udp any any -> any any (dsize:>1400',
    'icmp any any -> any any (itype:8; ttl:64; icode:0',
    'tcp any any -> any any (content:"|05 00|",depth 2; byte_test:1,&,128,3',
    'udp any any -> any any (content:"|00 01|",depth 2; content:"|00 09|",offset 2,depth 2',
    'tcp any any -> any 21 (content:"CWD",nocase; pcre:"/^CWD\\s+~/im"',
    'tcp any 80 -> any any (content:"Content-Length",nocase; pcre:"/^Content-Length:\\s*-/im"',
]


def rules() -> Iterator[str]:
    for sid in range(1, RULES):
        a = rng.choice(COMMON if sid % 15 == 0 else RARE)
        shape = FEW[sid - 1] if sid <= len(FEW) else rng.choice(SHAPES)
        yield f'alert {shape.format(a=a, b=rng.choice(RARE)[:4])}; msg:"training"; sid:{sid};)\n'


def words(count: int, between: str = " ") -> str:
    return between.join(rng.choices(COMMON, k=count))


def usual_size() -> int:
    return min(int(rng.lognormvariate(7.5, 1.6)), 300_000) + 1


def content() -> bytes:
    """Text has a word of the rules now and then."""
    size = usual_size()
    if rng.random() < 0.5:
        return rng.randbytes(size)
    return b"".join(words(1).encode() + base64.b64encode(rng.randbytes(200)) + b"\r\n"
                    for _ in range(size // 280 + 1))


def answer() -> bytes:
    headers = ["Server: nginx", "Content-Type: text/html; charset=utf-8", f"ETag: {words(1)}"]
    body = content()
    if rng.random() < 0.2:
        body, headers = gzip.compress(body, mtime=0), [*headers, "Content-Encoding: gzip"]
    if rng.random() < 0.7:
        return response(body, *headers)
    head = "\r\n".join(["HTTP/1.1 200 OK", *headers, "Transfer-Encoding: chunked", "", ""])
    return head.encode() + b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)


def web() -> list[bytes]:
    turns = []
    for _ in range(rng.randint(1, 3)):
        form = f"{words(2, '=')}&q=%20{words(9, '+')}".encode() if rng.random() < 0.15 else b""
        headers = [f"User-Agent: Mozilla/5.0 {words(3)}", "Accept: */*", "Accept-Encoding: gzip",
                   f"Cookie: {words(2, '=')}"]
        turns += [request(f"/{words(3, '/')}?{words(2, '=')}", *headers, body=form), answer()]
    return turns


def tls() -> list[bytes]:
    def data(size: int) -> bytes:
        return b"".join(b"\x17\3\3" + sized(2, rng.randbytes(min(size - at, 16384) + 17))
                        for at in range(0, size, 16384))

    hello = b"\3\3" + rng.randbytes(32) + bytes.fromhex("00 1301 00 0006 002b 0002 0304")
    switch = b"\x14\3\3\0\1\1"
    return [client_hello(words(3, ".")),
            b"\x16\3\3" + sized(2, b"\2" + sized(3, hello)) + switch + data(2500),
            switch + data(50) + data(400), data(3 * usual_size())]


def ftp() -> list[bytes]:
    lines = ["220 FTP", "USER anonymous", "230 Welcome"]
    for _ in range(rng.randint(1, 8)):
        lines += [f"CWD /{words(1)}", "250 Done", "PASV",
                  f"227 OK (192,0,2,80,200,{rng.randrange(256)})", f"RETR {words(1)}", "550 No"]
    return [b"", *(line.encode() + b"\r\n" for line in lines)]


def smtp() -> list[bytes]:
    mail = (f'Subject: {words(5)}\nContent-Type: multipart/mixed; boundary="b"\n\n'
            f'--b\n\n{words(30)}\n'
            f'--b\nContent-Disposition: attachment; filename="{words(1)}"\n'
            f'Content-Transfer-Encoding: base64\n\n{base64.encodebytes(content()).decode()}'
            '--b--\n.')
    lines = ["220 ESMTP", "EHLO client", "250 OK", f"MAIL FROM:<{words(2, '@')}>", "250 OK",
             f"RCPT TO:<{words(2, '@')}>", "250 OK", "DATA", "354 Go on", mail, "250 OK"]
    return [b"", *((line + "\n").replace("\n", "\r\n").encode() for line in lines)]


def smb() -> list[bytes]:
    turns = []
    for number in range(rng.randint(2, 20)):
        command = rng.choice([3, 5, 6, 8, 9, 16])
        for is_answer in 0, 1:
            header = struct.pack("<HHIHHIIQ", 64, 1, 0, command, 1, is_answer, 0, number)
            turns.append(sized(4, b"\xfeSMB" + header + bytes(32 + 60) + words(2).encode()))
    return turns


def unknown() -> list[bytes]:
    return [b"\0\7" + content() for _ in range(rng.randint(1, 4))]


def datagrams() -> list[bytes]:
    def one() -> bytes:
        return rng.choice([dns_query(words(3, ".")), ping(words(7).encode()),
                           udp(b"\0\1" + words(9).encode() + bytes(9), rng.randrange(100, 999))])
    return [one() for _ in range(rng.randint(1, 12))]


def flow(number: int) -> list[bytes]:
    kinds: list[tuple[Callable[[], list[bytes]], int]] = [
        *[(web, 80)] * 6, *[(tls, 443)] * 3, (ftp, 21), (smtp, 25), (smb, 445), (unknown, 7000)]
    if rng.random() < 0.25:
        return datagrams()
    turns, port = rng.choice(kinds)
    frames = connection(*turns(), port=port, client_port=20000 + number)
    if rng.random() < 0.05:
        late = rng.randrange(3, len(frames) - 1)
        frames.insert(late + 1, frames.pop(late))
    return frames


def traffic() -> Iterator[bytes]:
    playing: list[list[bytes]] = []
    for number in range(FLOWS):
        playing.append(flow(number)[::-1])
        while len(playing) > min(AT_ONCE, FLOWS - 1 - number):
            place = rng.randrange(len(playing))
            yield playing[place].pop()
            if not playing[place]:
                del playing[place]


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    Path(sys.argv[1]).write_text("".join(rules()))
    write_pcap(Path(sys.argv[2]), traffic())
