"""suricata-update feeds a running fyke, on a machine without Suricata or a network."""
import os
import re
import shlex
import shutil
import subprocess
import tarfile

import pytest
from cli import FYKE, PATIENCE, ROOT, rule
from network import EVIL, GOOD

PROGRAM = shutil.which("suricata-update")
PAGE = (ROOT / "docs/from-suricata.md").read_text()


@pytest.fixture
def update(net, tmp_path):
    """Publishes rules as a vendor would, and runs the manual's command."""
    if not PROGRAM:
        pytest.skip("suricata-update is not installed")
    # It looks for Suricata beside itself, and on the PATH.
    programs = tmp_path / "bin"
    programs.mkdir()
    (programs / "suricata-update").symlink_to(PROGRAM)
    (programs / "fyke").symlink_to(os.path.abspath(FYKE))
    (tmp_path / "drop.conf").write_text("re:bad word")
    (tmp_path / "update.yaml").write_text(
        f"sources: ['file://{tmp_path}/set.tar.gz']\ndist-rule-directory: {programs}\n"
        + "".join(f"{kind}-conf: {tmp_path}/{kind}.conf\n"
                  for kind in ("enable", "disable", "modify", "drop")))
    command = shlex.split(re.search(r"^    sudo (suricata-update .*)", PAGE, re.M)[1])
    command[-1] += f" --socket {net.folder / 'socket'}"

    def run(*rules):
        (tmp_path / "set.rules").write_text("\n".join(rules) + "\n")
        with tarfile.open(tmp_path / "set.tar.gz", "w:gz") as archive:
            archive.add(tmp_path / "set.rules", "rules/set.rules")
        done = subprocess.run(
            [*net.sensor.enter, "env", f"PATH={programs}", *command, "--force",
             "--config", tmp_path / "update.yaml", "--data-dir", tmp_path / "lib"],
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stdout
        assert "No suricata application binary found" in done.stdout
        return done.stdout
    return run


def test_an_update_reaches_the_running_sensor(net, tmp_path, update):
    known = rule('msg:"a fine word"; content:"good"; rev:1;', sid=1)
    update(known)
    (tmp_path / "suricata.yaml").write_text(
        f"%YAML 1.1\n---\ndefault-rule-path: {tmp_path}/lib/rules\nrule-files: [suricata.rules]")
    sensor = net.start_fyke("-c", tmp_path / "suricata.yaml")
    assert net.crosses(EVIL)

    said = update(known, rule('msg:"a bad word"; content:"evil"; endswith; rev:1;', sid=2))
    assert "newly blocking 1: 2" in said
    assert net.crosses(GOOD)
    with net.client.raw_socket("wire") as wire:
        wire.send(EVIL)
    sensor.wait_for("a bad word")
    done = sensor.stop()
    assert done.sids == [1, 2]
    assert done.counts["dropped.rule"] == 1
