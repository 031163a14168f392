"""Lists in a running fyke: changed by `ctl`, read again on reload, and holding back a file."""
import base64
import hashlib
import random
import threading

import pytest
from cli import rule
from network import ELSEWHERE
from packets import dns_query, request, response, udp


def encoded(name):
    return base64.b64encode(name.encode()).decode() + "\n"


def resolves(net, name):
    """From a new address each time, since a dropped query blocks its flow."""
    net.queries = getattr(net, "queries", 0) + 1
    return net.crosses(udp(dns_query(name)[42:], 53, f"10.0.0.{net.queries}", ELSEWHERE))


def start(net, folder, options):
    (folder / "fyke.yaml").write_text("rules: [a.rules]\nlists: {state_folder: state}")
    (folder / "a.rules").write_text(rule(options, "drop", "dns any any -> any any"))
    return net.start_fyke("-c", folder / "fyke.yaml")


def test_changes_and_reloads(net, tmp_path):
    (tmp_path / "a.lst").write_text(encoded("one.example") + encoded("two.example"))
    sensor = start(net, tmp_path,
                   "dns.query; dataset:isset, names, type string, load a.lst, save a.lst;")

    def blocked():
        return [word for word in ("one", "two", "three", "four")
                if not resolves(net, f"{word}.example")]

    assert blocked() == ["one", "two"]
    assert "is added to names" in sensor.ctl("add", "names", "three.example").out
    assert "was already in" in sensor.ctl("add", "names", "two.example").out
    assert "is removed from" in sensor.ctl("remove", "names", "one.example").out
    assert "they use names" in sensor.ctl("add", "nmaes", "x", status=2).err
    assert blocked() == ["two", "three"]

    (tmp_path / "a.lst").write_text(encoded("one.example") + encoded("four.example"))
    sensor.ctl("reload")
    assert blocked() == ["three", "four"]

    (tmp_path / "a.lst").write_text("<html>Not found</html>")
    assert "a.lst:1:1" in sensor.ctl("reload", status=2).err
    (tmp_path / "a.lst").unlink()
    sensor.ctl("reload", status=2)
    assert blocked() == ["three", "four"]
    sensor.stop()
    assert sorted((tmp_path / "state/a.lst").read_text().splitlines(True)) == sorted(
        map(encoded, ["three.example", "four.example"]))


def test_a_hash_is_added_with_a_reputation(net, tmp_path):
    sensor = start(net, tmp_path, "dns.query; to_md5; datarep:scores, >, 200, type md5;")
    digest = hashlib.md5(b"one.example").hexdigest()
    assert "32 hexadecimal digits" in sensor.ctl("add", "scores", "one.example", status=2).err
    assert "0 to 65535" in sensor.ctl("add", "scores", digest, "--reputation=65536", status=2).err
    sensor.ctl("add", "scores", digest, "--reputation", 200)
    assert resolves(net, "one.example")
    sensor.ctl("add", "scores", digest.upper(), "--reputation", 201)
    assert not resolves(net, "one.example")


FRAMINGS = {
    "length": response,
    "chunks": lambda body: b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s" % (
        len(body), body),
    "close": lambda body: b"HTTP/1.0 200 OK\r\n\r\n" + body,
}


@pytest.mark.parametrize("framing", FRAMINGS)
def test_a_listed_file_never_arrives_whole(net, connect, tmp_path, framing):
    """The server does not say that the file has ended, unless by its length."""
    def arrives(body):
        client, server = connect()
        client.sendall(request("/file"))
        server.recv(1000)
        answer, received = FRAMINGS[framing](body), b""
        sender = threading.Thread(target=server.sendall, args=[answer])
        sender.start()
        try:
            while len(received) < len(answer) and (more := client.recv(65536)):
                received += more
        except ConnectionResetError:
            pass
        sender.join()
        return received == answer

    listed = random.Random(1).randbytes(10_000)
    (tmp_path / "bad.sha256").write_text(hashlib.sha256(listed).hexdigest())
    (tmp_path / "fyke.yaml").write_text("lists: {data_folder: .}")
    sensor = net.start_fyke("-c", tmp_path / "fyke.yaml", "--rule",
                            rule("filesha256:bad.sha256;", "rejectboth", "tcp any any -> any any"))
    assert arrives(listed[:-1] + b"?")
    assert not arrives(listed)
    assert sensor.stop().sids == [1]
