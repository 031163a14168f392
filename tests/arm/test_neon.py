"""The code for ARM, built with a cross compiler and run under QEMU."""
import subprocess

from cli import ROOT, only_in_full
from logs import needs

SOURCES = ["tests/arm/neon_scan.cpp", "engine/base/simd.cpp", "engine/match/literal_keys.cpp",
           "engine/match/literal_scan.cpp", "engine/match/literal_scan_neon.cpp",
           "engine/match/literal_table.cpp", "engine/pattern/literal_words.cpp"]


@only_in_full
def test_the_neon_scan_has_the_portable_scans_hits(tmp_path):
    needs("aarch64-linux-gnu-g++", "qemu-aarch64")
    subprocess.run(["aarch64-linux-gnu-g++", "-std=c++20", "-O2", "-Wall", "-Wextra",
                    "-Wconversion", "-Werror", "-static", "-I.", *SOURCES, "-o", tmp_path / "scan"],
                   cwd=ROOT, check=True)
    agreed = subprocess.run(["qemu-aarch64", tmp_path / "scan"], capture_output=True, check=True)
    assert int(agreed.stdout) > 10_000
