"""For the tests of alert logs: a sample of traffic and rules, a small disk and a Redis server."""
import contextlib
import json
import shutil
import subprocess
import time

import pytest
from cli import FYKE, PATIENCE, fyke
from packets import connection, ping, request, response, udp

RULES = """\
alert http (msg:"Admin page"; http_uri; content:"/admin"; http_header; pcre:"/curl\\/\\d\\.\\d/"; \
classtype:web-application-attack; reference:cve,2014-0160; reference:url,example.com/a; \
metadata:policy balanced-ips drop; sid:1; rev:2;)
alert http (msg:"Secret in a reply"; file_data; content:"secret"; priority:2; sid:2;)
drop udp any any -> any any (msg:"Evil datagram"; content:"evil"; classtype:misc-attack; sid:3;)
alert icmp any any -> any any (msg:"Ping"; itype:8; priority:3; sid:4;)
"""
TRAFFIC = [
    *connection(request("/admin?a=1", "User-Agent: curl/8.0", "X-Forwarded-For: 198.51.100.9"),
                response(b"the secret is out")),
    udp(b"so evil", port=53),
    udp(b"evil", source="2001:db8::1", destination="2001:db8::2"),
    ping(b"hello"),
]
SIDS = [1, 2, 3, 3, 4]


def needs(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


def read_back(*arguments, **options):
    return fyke("alerts", "--json", *arguments, **options).alerts


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


class Background:
    """A fyke that runs until it is stopped, and prints to files that start with `stem`."""

    def __init__(self, stem, *arguments, **options):
        self.out, self.err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self.out.open("w") as out, self.err.open("w") as err:
            self.process = subprocess.Popen([FYKE, *map(str, arguments)], stdout=out, stderr=err,
                                            **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def wait_for(self, text):
        eventually(lambda: text in self.err.read_text())

    def alerts(self):
        return [json.loads(line) for line in self.out.read_text().split("\n")[:-1]]


@contextlib.contextmanager
def small_disk(folder):
    """256 KiB, of which the file `filler` takes all but 16."""
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=256k", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True).returncode != 0:
        pytest.skip("mounting a file system takes root")
    try:
        (folder / "filler").write_bytes(bytes(240 << 10))
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


class Redis:
    """On a socket of its own, with a password. It keeps its data across a restart."""

    def __init__(self, folder, port=0):
        needs("redis-server", "redis-cli")
        self.folder, self.port, self.socket = folder, port, folder / "redis.sock"
        self.url = f"redis+unix://:p%40ss@{self.socket}"

    def start(self):
        self.process = subprocess.Popen(
            ["redis-server", "--port", str(self.port), "--bind", "127.0.0.1", "--unixsocket",
             self.socket, "--requirepass", "p@ss", "--appendonly", "yes", "--dir", self.folder],
            stdout=subprocess.DEVNULL)
        eventually(lambda: self.ask("PING") == "PONG")

    def ask(self, *words):
        command = ["redis-cli", "-s", self.socket, "-a", "p@ss", *words]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
