"""`fyke replay -w` spoils no file."""
import os
import subprocess

import pytest
from cli import FYKE, PATIENCE, fyke, read_pcap, replay, rule
from packets import pcap, udp, write_pcap

EVIL = udp(b"evil")


@pytest.fixture
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pcap(tmp_path / "in.pcap", [EVIL])
    (tmp_path / "keep").write_text("precious")
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("arguments", [
    ["absent.pcap"], ["-R", "absent.rules", "in.pcap"], ["--bpf", "bad (", "in.pcap"],
    ["-l", "keep/logs", "in.pcap"]])
@pytest.mark.parametrize("output", ["keep", "new"])
def test_a_run_that_cannot_start_changes_nothing(work, arguments, output):
    before = contents(work)
    replay("-w", output, *arguments, status=2)
    assert contents(work) == before


def test_a_run_that_fails_leaves_its_frames_beside_an_existing_file(work):
    (work / "torn.pcap").write_bytes(pcap([EVIL, EVIL])[:-5])
    done = replay("-w", "keep", "torn.pcap", status=1)
    [beside] = work.glob("keep.*")
    assert (work / "keep").read_text() == "precious"
    assert beside.name in done.err and read_pcap(beside) == [EVIL]
    replay("-w", "new", "torn.pcap", status=1)
    assert read_pcap(work / "new") == [EVIL]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("name", ["in.pcap", "fyke.yaml", "rules/main.rules", "included.txt",
                                  "logs/alert_json.txt", "logs/alert_json.txt.1"])
def test_no_input_or_log_may_be_named(work, name, link):
    for folder in "rules", "logs":
        (work / folder).mkdir()
    (work / "fyke.yaml").write_text("rules: [rules]\n")
    (work / "rules/main.rules").write_text("include ../included.txt\n")
    (work / "included.txt").write_text(rule() + "\n")
    for log in "alert_json.txt", "alert_json.txt.1":
        (work / "logs" / log).write_text("{}\n")
    if link:
        link(name, "link")
    before = contents(work)
    done = fyke("replay", "-c", "fyke.yaml", "-A", "json", "-l", "logs",
                "-w", "link" if link else name, "in.pcap", status=2)
    assert "would overwrite" in done.err and contents(work) == before


@pytest.mark.parametrize("name", ["alert_json.txt", "tagged.pcap"])
def test_nor_may_a_log_that_is_yet_to_be_made(work, name):
    assert "is a log" in replay("-l", "logs", "-w", f"./logs/{name}", "in.pcap", status=2).err
    replay("-l", "logs", "-w", "logs/forwarded.pcap", "in.pcap")


def test_the_file_is_as_private_as_a_log_and_a_link_to_it_stays(work):
    os.symlink("keep", "link")
    replay("-l", "logs", "-w", "link", "in.pcap", umask=0o022)
    assert (work / "link").is_symlink() and read_pcap(work / "keep") == [EVIL]
    assert (work / "keep").stat().st_mode == (work / "logs/alert_json.txt").stat().st_mode
    (work / "keep").chmod(0o600)
    replay("-w", "keep", "in.pcap")
    assert (work / "keep").stat().st_mode & 0o777 == 0o600


def test_pipes_and_devices_are_written_directly(work):
    def run(output):
        return subprocess.run([FYKE, "replay", "-A", "none", "-w", output, "in.pcap"], check=True,
                              capture_output=True, timeout=PATIENCE).stdout

    assert run("-") == run("/dev/stdout") == pcap([EVIL])
    os.mkfifo("fifo")
    with open(os.open("fifo", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        run("fifo")
        assert reader.read() == pcap([EVIL])
    assert replay("-w", "/dev/null", "in.pcap").sids == [1]
    assert "share standard output" in replay("-w", "/dev/stdout", "in.pcap", status=2).err
