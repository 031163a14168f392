"""fyke replaces no file that is someone else's, and a run that fails changes none."""
import os
import stat
import subprocess

import pytest
from cli import FYKE, ROOT, fyke, replay, rule
from logs import needs, small_disk


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def generate(folder, word, *arguments, **options):
    return fyke("hw", "generate", "--rule", rule(f'content:"{word}";'), "-o", folder, *arguments,
                **options)


@pytest.mark.parametrize("name", ["manifest.json", "files.f", "bench.txt", "fyke_top.sv",
                                  "fyke.xxh128"])
@pytest.mark.parametrize("holds_a_circuit", [False, True])
def test_a_circuit_replaces_no_one_elses_file(tmp_path, name, holds_a_circuit):
    if holds_a_circuit:
        generate(tmp_path, "one")
    (tmp_path / name).write_text('{"name": "an app"}')
    before = contents(tmp_path)
    assert f"will not replace {tmp_path / name}" in generate(tmp_path, "two", status=2).err
    assert contents(tmp_path) == before


def test_a_circuit_is_not_written_through_a_link(tmp_path):
    (tmp_path / "manifest.json").symlink_to(tmp_path / "elsewhere")
    generate(tmp_path, "one", status=2)
    assert not (tmp_path / "elsewhere").exists()


def test_a_circuit_replaces_earlier_ones_and_leaves_other_files(tmp_path):
    (tmp_path / "notes").write_text("mine")
    for word, architecture in ("one", "auto"), ("two", "systolic"), ("three", "auto"):
        generate(tmp_path, word, "--arch", architecture)
        assert word in (tmp_path / "manifest.json").read_text()
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_circuit_that_does_not_fit_the_disk_leaves_the_old_one(tmp_path):
    with small_disk(tmp_path / "disk") as disk:
        (disk / "filler").unlink()
        generate(disk / "circuit", "one")
        room = os.statvfs(disk)
        (disk / "filler").write_bytes(bytes((room.f_bavail - 3) * room.f_bsize))
        before = contents(disk / "circuit")
        assert "No space left" in generate(disk / "circuit", "two", status=2).err
        assert contents(disk / "circuit") == before


@pytest.fixture
def logs(tmp_path, capture):
    replay("-l", tmp_path / "logs", "-A", "fast", capture)
    return tmp_path / "logs"


def test_a_page_is_as_private_as_a_log(tmp_path, logs):
    (tmp_path / "old.html").write_text("old")
    for name in "old.html", "new/page", "new/page":
        fyke("alerts", logs, "--html", tmp_path / name, umask=0o022)
        assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o640
        assert "</html>" in (tmp_path / name).read_text()


@pytest.mark.parametrize("name", ["rules/a.rules", "variables", "link.html", "hard.html",
                                  "logs/alert_json.txt", "logs/alert_fast.txt", "three.pcap"])
def test_a_page_replaces_nothing_but_a_page(tmp_path, logs, name):
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules/a.rules").write_text("include ../variables\n" + rule())
    (tmp_path / "variables").write_text("var A any")
    (tmp_path / "link.html").symlink_to("variables")
    os.link(tmp_path / "rules/a.rules", tmp_path / "hard.html")
    before = (tmp_path / name).read_bytes()
    done = fyke("alerts", logs / "alert_json.txt", "-R", "rules", "--html", name, cwd=tmp_path,
                status=2)
    assert "would overwrite" in done.err and (tmp_path / name).read_bytes() == before


def test_a_page_that_fails_leaves_the_old_one(tmp_path, logs):
    with small_disk(tmp_path / "disk") as disk:
        (disk / "page.html").write_text("old")
        before = contents(disk)
        for log in logs, tmp_path / "missing":
            fyke("alerts", log, "--html", disk / "page.html", status=2)
            assert contents(disk) == before


def test_an_installation_keeps_the_operators_settings(tmp_path):
    needs("meson")
    build = os.path.dirname(FYKE)
    if not os.path.exists(f"{build}/build.ninja"):
        pytest.skip("FYKE is not in a build folder")

    def install():
        subprocess.run(["meson", "install", "-C", build, "--no-rebuild", "--tags", "settings",
                        "--destdir", tmp_path], check=True)
    install()
    etc = tmp_path / "etc"
    assert contents(etc / "fyke/rules") == contents(ROOT / "rules")
    edited = {"fyke/fyke.yaml": "config/fyke.yaml", "logrotate.d/fyke": "systemd/fyke.logrotate",
              "fyke/rules/web.rules": "rules/web.rules"}
    for name, source in edited.items():
        assert (etc / name).read_text() == (ROOT / source).read_text()
        (etc / name).write_text("# mine")
    (etc / "fyke/rules/selftest.rules").unlink()
    install()
    assert all((etc / name).read_text() == "# mine" for name in edited)
    assert not (etc / "fyke/rules/selftest.rules").exists()
