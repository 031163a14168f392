"""A domain is blocked for real clients over DNS, TLS 1.3 and QUIC, and a look-alike is not."""
import contextlib
import shutil
import socketserver
import ssl
import subprocess
import threading
from pathlib import Path

import pytest
from cli import ROOT
from network import wait_until
from packets import CLIENT, SERVER

BLOCKED = ["bad.example", "www.bad.example"]
ALLOWED = ["notbad.example", "bad.example.org"]
TEST = 'dotprefix; content:".bad.example"; nocase; endswith;'
ADDRESS = "203.0.113.7"


def program(name):
    return shutil.which(name) or shutil.which(f"/usr/sbin/{name}") or pytest.skip(
        f"{name} is not installed")


@contextlib.contextmanager
def blocking(net, action, service, field):
    """Afterwards, there must be an alert for each blocked name."""
    sensor = net.start_fyke(
        f"--rule={action} {service} any any -> any any ({field}; {TEST} sid:1;)")
    yield
    assert len(sensor.stop().out.splitlines()) >= len(BLOCKED)


@contextlib.contextmanager
def serving(net, kind, port, handle):
    with net.server.inside():
        server = kind((SERVER, port), lambda request, peer, _: handle(request, peer))
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=[0.02]).start()
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()


def run_clients(net, command_for):
    """All at once, since the blocked ones may wait for their timeouts."""
    clients = {name: subprocess.Popen(net.client.enter + command_for(name), text=True,
                                      stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
               for name in BLOCKED + ALLOWED}
    return {name: client.communicate()[0] for name, client in clients.items()}


def served(outputs, sign):
    return [name for name, output in outputs.items() if sign in output]


@pytest.fixture
def credentials(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    subprocess.run([program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=test", "-keyout", key,
                    "-out", certificate], check=True, capture_output=True)
    return key, certificate


@pytest.mark.parametrize("transport", ["+notcp", "+tcp"])
def test_over_dns(net, transport):
    dig, asked = program("dig"), []

    def answer(query):
        asked.append(query)
        return (query[:2] + bytes.fromhex("8180 0001 0001 0000 0000") + query[12:]
                + bytes.fromhex("c00c 0001 0001 0000003c 0004 cb007107"))

    def over_udp(request, peer):
        request[1].sendto(answer(request[0]), peer)

    def over_tcp(client, _):
        with contextlib.suppress(OSError), client.makefile("rb") as stream:
            if query := stream.read(int.from_bytes(stream.read(2))):
                reply = answer(query)
                client.sendall(len(reply).to_bytes(2) + reply)

    with (blocking(net, "reject", "dns", "dns.query"),
          serving(net, socketserver.UDPServer, 53, over_udp),
          serving(net, socketserver.ThreadingTCPServer, 53, over_tcp)):
        outputs = run_clients(net, lambda name: [dig, f"@{SERVER}", name, transport, "+short",
                                                 "+noedns", "+tries=1", "+timeout=3"])
    assert served(outputs, ADDRESS) == ALLOWED, outputs
    assert len(asked) == len(ALLOWED)


def test_over_tls_1_3(net, credentials):
    context, asked = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.load_cert_chain(credentials[1], credentials[0])
    context.sni_callback = lambda _, name, __: asked.append(name)

    def greet(client, _):
        with contextlib.suppress(OSError), context.wrap_socket(client, server_side=True) as secure:
            secure.recv(4096)
            secure.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\nwelcome")

    with (blocking(net, "reject", "tls", "tls.sni"),
          serving(net, socketserver.ThreadingTCPServer, 443, greet)):
        outputs = run_clients(net, lambda name: [
            "curl", "-sSk", "--noproxy", "*", "--max-time", "5", "--resolve",
            f"{name}:443:{SERVER}", f"https://{name}/"])
    assert served(outputs, "welcome") == ALLOWED, outputs
    assert sorted(asked) == sorted(ALLOWED)


@pytest.mark.parametrize("padding", [0, 40], ids=["one segment", "several"])
def test_an_allow_list_lets_one_domain_through_whole(net, credentials, padding):
    context, asked = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    context.load_cert_chain(credentials[1], credentials[0])
    context.sni_callback = lambda _, name, __: asked.append(name)

    def echo(client, _):
        with contextlib.suppress(OSError), context.wrap_socket(client, server_side=True) as secure:
            secure.sendall(secure.recv(100))

    def visit(name):
        caller = ssl.create_default_context()
        caller.check_hostname, caller.verify_mode = False, ssl.CERT_NONE
        caller.set_alpn_protocols(["x" * 100] * padding)
        with net.client.socket() as plain:
            plain.connect((SERVER, 443))
            with caller.wrap_socket(plain, server_hostname=name,
                                    do_handshake_on_connect=False) as secure:
                if name != "www.good.example":
                    secure.setblocking(False)
                    with pytest.raises(ssl.SSLWantReadError):
                        secure.do_handshake()
                    return sensor.wait_for("Not on the allow-list")
                secure.do_handshake()
                secure.sendall(b"hello")
                assert secure.recv(100) == b"hello"

    recipe = (ROOT / "docs/recipes.md").read_text().split("## Allow only some sites")[1]
    (net.folder / "local.rules").write_text(recipe.split("```")[1])
    sensor = net.start_fyke("--var", f"HOME_NET={CLIENT}", "-R", net.folder / "local.rules")
    with serving(net, socketserver.ThreadingTCPServer, 443, echo):
        visit("www.good.example")
        assert sensor.out.read_text() == ""
        visit("good.example.org")
        assert set(sensor.stop().sids) == {1002032}
    assert asked == ["www.good.example"]


@pytest.mark.parametrize("retry", [[], ["--validate-addr"]], ids=["at once", "with Retry"])
def test_over_quic(net, credentials, tmp_path, retry):
    client = program("gtlsclient")
    (tmp_path / "hello").write_text("welcome")
    # This client ignores --sni, so it gets a mount namespace in which the names resolve.
    (tmp_path / "hosts").write_text(" ".join([SERVER, *BLOCKED, *ALLOWED]))
    with_hosts = ["unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"',
                  tmp_path / "hosts"]
    command = [program("gtlsserver"), "-q", *retry, "-d", tmp_path, SERVER, "443", *credentials]
    with subprocess.Popen(net.server.enter + command) as server:
        try:
            sockets = Path(f"/proc/{server.pid}/net/udp")
            wait_until(lambda: ":01BB " in sockets.read_text(), "gtlsserver")
            with blocking(net, "drop", "quic", "quic.sni"):
                outputs = run_clients(net, lambda name: [
                    *with_hosts, client, "--no-quic-dump", "--exit-on-all-streams-close",
                    "--handshake-timeout=2500ms", name, "443", f"https://{name}/hello"])
        finally:
            server.kill()
    assert served(outputs, "welcome") == ALLOWED, outputs
    assert served(outputs, "Received packet") == ALLOWED
