"""Proves the shell's handshakes for all inputs and all time, with Yosys and ABC's pdr. The claims
are in tests/rtl/shell_proof.sv. Every register starts at 0 there, and is then reset."""
import shutil
import subprocess
from pathlib import Path

import pytest
from cli import ROOT, only_in_full

PATIENCE = 900


def prove(folder: Path, top: str, lanes: int = 1, table_bits: int = 0,
          fault: tuple[str, str, str] | None = None) -> bool:
    """False if pdr finds a counter-example. A fault is a file, a text in it and a replacement."""
    for path in [*ROOT.glob("fpga_rtl/shell/*.sv"), *ROOT.glob("fpga_rtl/literals/*.sv"),
                 ROOT / "tests" / "rtl" / "shell_proof.sv"]:
        shutil.copy(path, folder)
    if fault:
        name, sound, broken = fault
        text = (folder / name).read_text()
        assert text.count(sound) == 1
        (folder / name).write_text(text.replace(sound, broken))
    sources = " ".join(sorted(path.name for path in folder.glob("*.sv")))
    (folder / "design.v").write_text(
        f"package fyke_design; localparam Identity = 128'd0, AcceptBits = 1, Lanes = {lanes}, "
        f"TableBits = {table_bits}, SramWords = 0; endpackage")

    # What the literal stage finds and what the queues hold is left free.
    script = f"""
        read_verilog -sv -formal -defer design.v {sources}; hierarchy -top {top};
        {'blackbox *fyke_survivors* *fyke_candidates*;' if table_bits else ''}
        proc; flatten; memory_collect;
        {'cutpoint t:*fyke_* t:$mem_v2;' if top == 'shell_proof' else 'memory_map;'}
        opt_clean; techmap; opt -fast -keepdc; dffunmap; setundef -anyseq -undriven;
        setundef -zero -init; aigmap; write_aiger -zinit proof.aig"""
    # scorr merges the registers that are provably equal. pdr takes seconds, but a small change to
    # the netlist can make it search without end. Other passes before it, such as dc2, then help.
    commands = [["yosys", "-q", "-p", " ".join(script.split())],
                ["yosys-abc", "-c", "read proof.aig; strash; scleanup; scorr; pdr"]]
    for command in commands:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stdout + done.stderr
    is_proved = "Property proved" in done.stdout
    assert is_proved or "was asserted in frame" in done.stdout, done.stdout
    return is_proved


def test_a_queue_keeps_every_word_in_order(tmp_path: Path) -> None:
    assert prove(tmp_path, "queue_proof")


@pytest.mark.parametrize("lanes, table_bits", [
    (1, 0), *(pytest.param(*shape, marks=only_in_full) for shape in [(3, 0), (1, 15), (2, 15)])])
def test_the_shell_keeps_to_axi_and_no_queue_overflows(tmp_path: Path, lanes: int,
                                                       table_bits: int) -> None:
    assert prove(tmp_path, "shell_proof", lanes, table_bits)


@pytest.mark.parametrize("top, fault", [
    ("queue_proof", ("fyke_ring.sv", "level_o < Fullest", "level_o <= Fullest")),
    ("shell_proof", ("fyke_top.sv", "m_axis_tready && !holds", "1'b1")),
    *(pytest.param("shell_proof", fault, marks=only_in_full) for fault in [
        ("fyke_top.sv", "record_valid && !holds", "record_valid"),
        ("fyke_registers.sv", "(rvalid_o && !rready_i)", "1'b0"),
        ("fyke_request_reader.sv", "in_valid_i && in_ready_o", "in_valid_i")])])
def test_a_planted_fault_fails_the_proof(tmp_path: Path, top: str,
                                         fault: tuple[str, str, str]) -> None:
    assert not prove(tmp_path, top, fault=fault)
