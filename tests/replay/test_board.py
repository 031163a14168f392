"""The project for a LiteFury, as far as it can be tried with no Vivado."""
import re
import subprocess

import pytest
from cli import PATIENCE, ROOT, fyke

# Stands in for Vivado: prints each command, and finds whatever is asked for.
VIVADO = """
proc unknown {command args} {
  if {$command eq "get_property"} { return $::env(SLACK) }
  if {[string match get_* $command]} { return [lindex $args end] }
  puts "$command [join $args]"
  if {$command eq "read_xdc"} { source [lindex $args 0] }
}
source $::env(SCRIPT)
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "a circuit"
    fyke("hw", "generate", "-", "--board", "litefury", "-o", folder, input=b"/ab+c/")
    return folder


def build(project, *arguments, slack=0.1):
    (project.parent / "vivado.tcl").write_text(VIVADO)
    return subprocess.run(["env", f"SLACK={slack}", f"SCRIPT={project}/litefury.tcl", "tclsh",
                           project.parent / "vivado.tcl", *arguments],
                          capture_output=True, text=True, timeout=PATIENCE)


@pytest.mark.parametrize("bits", [128, 64])
def test_the_top_level_is_clean_rtl(project, bits):
    done = subprocess.run(["verilator", "--lint-only", "-Wall", "-DSYNTHESIS", "-f", "files.f",
                           f"-DSTREAM_BITS={bits}", f"-GStreamBits={bits}", "fyke_widener.sv",
                           "fyke_litefury.sv", ROOT / "tests" / "rtl" / "vendor_cores.sv",
                           "--top-module", "fyke_litefury"],
                          cwd=project, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("arguments, lanes", [([], 4), (["62.5"], 2)])
def test_the_script_reads_every_file_and_gives_every_port_a_pin(project, arguments, lanes):
    done = build(project, *arguments)
    assert done.returncode == 0, done.stderr
    [sources] = re.findall(r"^read_verilog -sv (.*)", done.stdout, re.M)
    assert sources.split() == [*(project / "files.f").read_text().split(), "fyke_widener.sv",
                               "fyke_litefury.sv"]
    assert f"PcieLanes={lanes}" in done.stdout and "write_bitstream" in done.stdout

    ports = []
    top = (project / "fyke_litefury.sv").read_text()
    for width, name in re.findall(r"^  (?:in|out)put +logic (\[.*\])? *(\w+)", top, re.M):
        ports += [f"{name}[{lane}]" for lane in range(lanes)] if width else [name]
    pins = re.findall(r"PACKAGE_PIN (\w+) .*?(pcie_\S+)$", done.stdout, re.M)
    assert sorted(port for _, port in pins) == sorted(ports)
    assert len({pin for pin, _ in pins}) == len(ports) == 4 + 4 * lanes


def test_a_circuit_that_misses_its_timing_gets_no_bitstream(project):
    done = build(project, slack=-0.5)
    assert "setup slack is -0.5 ns" in done.stderr and "write_bitstream" not in done.stdout
