"""The manual's recipes do what it says, as they are printed."""
import re
import subprocess

import pytest
from cli import ROOT, fyke, read_pcap
from packets import (CLIENT, client_hello, connection, dns_query, request, response, udp,
                     write_pcap)


def section(title, page="recipes.md"):
    text = (ROOT / "docs" / page).read_text()
    return text.split(f"\n## {title}\n")[1].split("\n## ")[0]


@pytest.fixture
def follow(tmp_path):
    """Runs a section's command that makes a list, and then its rules. Gives what was forwarded."""
    def run(text, frames):
        for command in re.findall(r"^    (.* > \S+)$", text, re.M):
            subprocess.run(command, shell=True, check=True, cwd=tmp_path)
        (tmp_path / "local.rules").write_text(re.search(r"^```\n(.*?)^```", text, re.M | re.S)[1])
        done = fyke("replay", "-R", "local.rules", "-Q", "-A", "json", "-w", "out.pcap", "--var",
                    f"HOME_NET={CLIENT}", write_pcap(tmp_path / "in.pcap", frames), cwd=tmp_path)
        assert " 0 skipped" in done.err
        return done.sids, read_pcap(tmp_path / "out.pcap")
    return run


def tls(name, **options):
    return connection(client_hello(name), port=443, **options)


def test_a_domain(follow):
    def visit(name):
        return follow(section("Block a domain"), [dns_query(name), *tls(name)])[0]
    assert visit("bad.example") == visit("www.BAD.example") == [1002001, 1002002]
    assert visit("notbad.example") == visit("bad.example.org") == []


def test_a_list_of_names(follow, tmp_path):
    def visit(name):
        return follow(section("Block a list of names"), [dns_query(name), *tls(name)])[0]
    (tmp_path / "names.txt").write_bytes(b"One.example\r\n\r\ntwo.example")
    assert visit("one.example") == visit("TWO.example") == [1002011, 1002012]
    assert visit("www.one.example") == []


def test_a_file(follow, tmp_path):
    def download(body):
        return follow(section("Block a file by its hash"), connection(request("/"), response(body)))
    sample = b"x" * 3000 + b"the end"
    (tmp_path / "samples").mkdir()
    (tmp_path / "samples" / "one").write_bytes(sample)
    sids, forwarded = download(sample)
    assert sids == [1002021] and b"the end" not in b"".join(forwarded)
    sids, forwarded = download(b"y" + sample)
    assert sids == [] and b"the end" in b"".join(forwarded)


@pytest.mark.parametrize("mss", [1460, 30, 1])
def test_an_allow_list(follow, mss):
    recipe = section("Allow only some sites")
    allowed = [dns_query("good.example"), *tls("www.good.example", mss=mss)]
    assert follow(recipe, allowed) == ([], allowed)

    other = tls("good.example.org", mss=mss)
    last_of_hello = 3 + (len(client_hello("good.example.org")) - 1) // mss
    sids, forwarded = follow(recipe, [udp(b"quic", port=443), *other])
    assert set(sids) == {1002032, 1002033}
    assert forwarded[:last_of_hello] == other[:last_of_hello]
    assert other[last_of_hello] not in forwarded


def test_failed_logins_block_a_client(follow):
    def logins(count):
        frames = connection(*[b"PASS x\r\n", b"530 No\r\n"] * count, port=21)
        return follow(section("State that rules keep", "tuning.md"),
                      frames + connection(b"hello", client_port=40001))[0]
    assert logins(2) == []
    assert logins(3) == [12, 13]
