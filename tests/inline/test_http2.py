"""Real curl and nginx over HTTP/2, with fyke between them."""
import contextlib
import random
import shutil
import subprocess
import threading

import pytest
from network import wait_until
from packets import SERVER

NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
pytestmark = pytest.mark.skipif(not NGINX, reason="nginx is not installed")

CONFIGURATION = """
daemon off; master_process off; user root; pid nginx.pid;
events {{}}
http {{
    access_log access.log;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .;
    gzip on; gzip_types *; gzip_min_length 1;
    server {{ listen {server}:80 http2; listen {server}:81; root .; }}
}}
"""
RULES = """
reject http (http_uri; content:"/forbidden"; sid:1;)
reject tcp any any -> any any (content:"User-Agent|3a| scanner"; http_header; sid:2;)
reject http (http_cookie; content:"a=1; role=admin"; sid:3;)
reject http (http_client_body; content:"q=drop table"; sid:4;)
reject http (flow:to_client; http_uri; content:"/page"; file_data; content:"malware"; sid:5;)
"""
PRIOR = "--http2-prior-knowledge"


@pytest.fixture
def nginx(net, tmp_path):
    """Speaks HTTP/2 on port 80, and HTTP/1 on port 81."""
    for name, text in {"hello": "hello", "forbidden": "secret", "page": "malware " * 99,
                       "nginx.conf": CONFIGURATION.format(server=SERVER)}.items():
        (tmp_path / name).write_text(text)
    command = [NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
    with subprocess.Popen(net.server.enter + command) as server:
        try:
            wait_until((tmp_path / "nginx.pid").exists, "nginx")
            yield tmp_path
        finally:
            server.kill()


@pytest.fixture
def sensor(net):
    return net.start_fyke(*(f"--rule={rule}" for rule in RULES.strip().splitlines()))


@pytest.fixture
def upgrader(net):
    """nginx grants no upgrade, so on port 82 this does, and answers stream 1 with `malware`."""
    def frame(kind, flags, stream, content=b""):
        return len(content).to_bytes(3) + bytes([kind, flags]) + stream.to_bytes(4) + content

    def serve():
        for _ in range(2):
            with listener.accept()[0] as client, client.makefile("rb") as lines:
                while lines.readline().strip():
                    pass
                client.sendall(b"HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n"
                               + frame(4, 0, 0))
                lines.read(24)
                client.sendall(frame(4, 1, 0) + frame(1, 4, 1, b"\x88") + frame(0, 0, 1, b"mal")
                               + frame(0, 1, 1, b"ware"))
                with contextlib.suppress(ConnectionError):
                    lines.read()

    with net.server.socket() as listener:
        listener.bind((SERVER, 82))
        listener.listen()
        threading.Thread(target=serve, daemon=True).start()
        yield


def curl(net, path, *options, port=80):
    command = ["curl", "-q", "-sS", "--noproxy", "*", "--max-time", "50", "-w", " %{http_version}",
               *options, f"http://{SERVER}:{port}/{path}"]
    return subprocess.run(net.client.enter + command, capture_output=True, text=True)


def sids(done):
    return [alert["sid"] for alert in done.alerts]


def test_a_download_arrives_intact(net, nginx, sensor):
    data = random.Random(1).randbytes(3_000_000)
    (nginx / "large").write_bytes(data)
    assert curl(net, "large", PRIOR, "-o", nginx / "copy").stdout == " 2"
    assert (nginx / "copy").read_bytes() == data
    assert sensor.stop().alerts == []


def test_requests_are_blocked_as_the_rules_say(net, nginx, sensor):
    for path, *options in [["%66orbidden"], ["hello", "-A", "scanner"],
                           ["hello", "-H", "Cookie: a=1", "-H", "Cookie: role=admin"]]:
        assert curl(net, path, PRIOR, *options).returncode != 0
    assert (nginx / "access.log").read_text() == ""
    curl(net, "hello", PRIOR, "-d", "q=drop%20table")
    assert curl(net, "hello", PRIOR).stdout == "hello 2"
    assert sids(sensor.stop()) == [1, 2, 3, 4]


def test_a_compressed_page_is_blocked(net, nginx, sensor):
    got = curl(net, "page", PRIOR, "--compressed")
    assert got.returncode != 0 and "malware" not in got.stdout
    assert sids(sensor.stop()) == [5]


def test_a_refused_upgrade_stays_http1(net, nginx, sensor):
    assert curl(net, "hello", "--http2", port=81).stdout == "hello 1.1"
    assert curl(net, "page", "--http2", port=81).returncode != 0
    assert sids(sensor.stop()) == [5]


def test_the_answer_to_an_upgrade_is_judged_with_its_request(net, upgrader, sensor):
    assert curl(net, "other", "--http2", port=82).stdout == "malware 2"
    got = curl(net, "page", "--http2", port=82)
    assert got.returncode != 0 and "malware" not in got.stdout
    assert sids(sensor.stop()) == [5]
