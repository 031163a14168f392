"""What each release wrote or shipped goes on opening: $FYKE_SHARED/released has a folder each."""
import json
import os
import re
import shutil
from pathlib import Path

import pytest
from cli import ROOT, fyke, rule
from logs import needs, read_back

RELEASES = sorted(Path(os.environ.get("FYKE_SHARED") or "/nonexistent").glob("released/*/"))
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="FYKE_SHARED names no releases"))
pytestmark = pytest.mark.parametrize("release", RELEASES or [ABSENT],
                                     ids=lambda path: path.name if path else "none")


def logged(release):
    """The release's alerts, read without fyke."""
    lines = (release / "logs/alert_json.txt").read_text().splitlines()
    assert lines
    return [json.loads(line) for line in lines]


def essentials(alerts):
    names = "timestamp gid sid rev proto src_addr src_port dst_addr dst_port".split()
    return [[alert.get(name) for name in names] for alert in alerts]


def replayed(release, *arguments, **options):
    return fyke("replay", "-U", "-A", "json", "-R", release / "rules", *arguments,
                release / "demo.pcap", **options)


def test_nothing_in_it_goes_untested(release):
    assert {path.name for path in release.iterdir()} == {
        "circuit", "demo.pcap", "fyke.yaml", "logs", "rules"}


def test_each_log_reads_back_whole(release):
    for log in (release / "logs").iterdir():
        done = fyke("alerts", "-U", "--json", log)
        assert essentials(done.alerts) == essentials(logged(release)), log.name
        assert "warning" not in done.err
        for read, written in zip(done.alerts, logged(release)):
            assert read.get("msg", written["msg"]) == written["msg"]
    assert essentials(read_back("-U", release / "logs")) == essentials(logged(release))


def test_the_evidence_replays_as_a_capture(release):
    done = fyke("replay", "-A", "json", "--rule", rule("", header="ip any any -> any any"),
                release / "logs/evidence.pcapng")
    assert done.counts["received"] == len(logged(release))
    assert {alert["src_addr"] for alert in done.alerts} == {
        alert["src_addr"] for alert in logged(release)}


def test_the_rules_load_whole_under_the_settings(release):
    done = fyke("check", "--strict", "--json", "-c", release / "fyke.yaml", "-R", release / "rules")
    written = sum(len(re.findall(r"^(?:alert|drop|block|reject|pass) ", path.read_text(), re.M))
                  for path in (release / "rules").iterdir())
    assert json.loads(done.out)["rules_loaded"] == written


def test_the_settings_and_rules_raise_the_same_alerts(release):
    done = replayed(release, "-c", release / "fyke.yaml")
    assert essentials(done.alerts) == essentials(logged(release))


@pytest.fixture
def circuit(release, tmp_path):
    folder = shutil.copytree(release / "circuit", tmp_path / "circuit",
                             copy_function=shutil.copyfile)
    folder.chmod(0o755)
    return folder


def test_the_circuit_is_rebuilt_as_told_and_raises_the_same_alerts(release, circuit):
    def held():
        manifest = json.loads((circuit / "manifest.json").read_text())
        return (manifest["architecture"], manifest["groups"],
                [pattern["source"] for pattern in manifest["patterns"]])

    needs("verilator")
    engine = ["--engine", "verilator", "--circuit", circuit]
    before = held()
    [command] = re.findall(r"rebuild it with `fyke (.*)`", replayed(release, *engine, status=2).err)
    fyke(*command.split())
    assert held() == before

    done = replayed(release, *engine, timeout=900)
    assert essentials(done.alerts) == essentials(logged(release))
    assert done.counts["circuit bytes"] > 0 and done.counts["jobs redone"] == 0


def test_a_boards_project_is_rebuilt_in_a_new_folder_and_never_left_stale(circuit):
    (circuit / "fyke_litefury.sv").write_text("// The release's top level, which may be edited.")
    before = {path: path.read_bytes() for path in circuit.iterdir()}
    for board in [], ["--board", "litefury"]:
        refusal = fyke("hw", "generate", circuit / "manifest.json", *board, "-o", circuit, status=2)
    [command] = re.findall(r"rebuild it with `fyke (.*)`", refusal.err)
    fyke(*command.split())
    assert {path: path.read_bytes() for path in circuit.iterdir()} == before
    assert ((circuit.with_name("circuit-new") / "fyke_litefury.sv").read_text()
            == (ROOT / "fpga_rtl/boards/fyke_litefury.sv").read_text())


def test_the_circuit_can_be_generated_anew_in_its_folder(circuit):
    fyke("hw", "generate", "--rule", rule(), "-o", circuit)
    assert "evil" in (circuit / "manifest.json").read_text()
