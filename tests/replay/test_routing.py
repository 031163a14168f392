"""`fyke hw report` for the families that are placed and routed."""
import json
import shutil

import pytest
from cli import fyke, only_in_full

ECP5_TOOLS = ["nextpnr-ecp5", "ecppack"]
with_ecp5_tools = pytest.mark.skipif(not all(map(shutil.which, ECP5_TOOLS)),
                                     reason="nextpnr-ecp5 or ecppack is not on PATH")


def report(*arguments, patterns="/abc.*de/s"):
    done = fyke("hw", "report", "-", "--json", *arguments, input=patterns.encode(), timeout=1200)
    return json.loads(done.out)


def test_a_matcher_is_routed_without_its_shell(tmp_path):
    found = report("--arch", "clark", "--family", "ice40", "--no-shell", "-o", tmp_path)
    assert found["luts"] > 0 and "shell_luts" not in found
    log = (tmp_path / "clark" / "route.log").read_text()
    last = [line for line in log.splitlines() if "Max frequency" in line][-1]
    assert float(last.split("': ")[1].split()[0]) == pytest.approx(found["clock_mhz"], abs=0.06)


@only_in_full
@with_ecp5_tools
def test_a_circuit_is_routed_and_packed_for_an_ecp5(tmp_path):
    found = report("--arch", "nfa-split", "--family", "ecp5", "-o", tmp_path)
    assert found["clock_mhz"] > 20 and 0 < found["luts"] < found["total_luts"]
    assert found["ffs"] > 0 and found["bram_kbit"] == 18
    bitstream = (tmp_path / "nfa-split" / "bitstream.bit").read_bytes()
    assert b"LFE5U-85F" in bitstream[:64] and len(bitstream) == found["bitstream_bytes"]


@only_in_full
@with_ecp5_tools
def test_a_lane_of_the_literal_stage_reaches_100_mhz_with_its_shell():
    assert report("--arch", "auto", "--family", "ecp5", patterns="/ab+c/")["clock_mhz"] >= 100


@pytest.mark.parametrize("missing", ECP5_TOOLS)
def test_a_missing_tool_is_named_before_synthesis(tmp_path, missing):
    for tool in set(ECP5_TOOLS) - {missing}:
        (tmp_path / tool).symlink_to(shutil.which("true"))
    done = fyke("hw", "report", "-", "--family", "ecp5", input=b"/a/", status=2,
                env={"PATH": str(tmp_path)})
    assert f"{missing} is not installed" in done.err


@pytest.mark.parametrize("arguments, cause", [
    (["--arch", "auto", "--estimate", "--no-shell"], "runs no Yosys"),
    (["--arch", "auto", "--each", "--no-shell"], "give no --no-shell"),
    (["-o", ""], "needs the name of a folder"),
    (["-o", "/dev/null"], "cannot write /dev/null"),
])
def test_a_mistake_is_named(arguments, cause):
    assert cause in fyke("hw", "report", "-", *arguments, input=b"/a/", status=2).err
