"""--engine verilator, its cache of models, and the `fyke hw` commands."""
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from cli import CACHE, ROOT, fyke, only_in_full, rule, shared

ARCHITECTURES = ["bitparallel", "clark", "nfa-split", "mnfau", "systolic"]
BUILDING = "building a model"
BUILD_TIME = 1200

# Text that would end a comment or a string, or mean something to Verilog, C++ or a shell.
AWKWARD = r"""/a\*\/ endmodule `include "x" \$system\("touch made"\); \\/"""
PATTERNS = ["/ab+c/", "/b(?!c)./", "/^x|c$/", AWKWARD, "/verilator lint_off \xe9\t/", "/(a)\\1/"]
TEXT = b'abbc aa*/ endmodule `include "x" $system("touch made"); \\c'


@pytest.fixture
def patterns(tmp_path):
    path = tmp_path / "patterns"
    path.write_text("\n".join(PATTERNS), encoding="latin-1")
    return path


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=BUILD_TIME)
    assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
    return done.stdout


def on_both_engines(*arguments, arch="nfa-split"):
    arguments = ["replay", "-A", "json", *arguments]
    done = fyke(*arguments, "--engine", "verilator", "--arch", arch, timeout=BUILD_TIME)
    assert done.alerts == fyke(*arguments).alerts != []
    assert "circuit faults" not in done.counts
    return done


@pytest.mark.parametrize("arch", [
    name if name == "nfa-split" else pytest.param(name, marks=only_in_full)
    for name in [*ARCHITECTURES, "auto"]])
def test_the_demo_goes_through_a_circuit(tmp_path, arch):
    run(sys.executable, "-B", ROOT / "scripts" / "demo_capture.py", "demo.pcap", cwd=tmp_path)
    done = on_both_engines("-R", ROOT / "rules", tmp_path / "demo.pcap", tmp_path / "demo.pcap",
                           arch=arch)
    assert done.counts["circuit jobs"] > 0 == done.counts["jobs redone"]
    assert done.counts["circuit bytes"] > 0
    assert arch == "auto" or done.counts["circuit cycles"] > done.counts["circuit bytes"]
    assert re.search(r"\d\.\d\d cycles a byte", done.err)


@only_in_full
@pytest.mark.parametrize("arch, exact", [("nfa-split", 0.8), ("auto", 0.75)])
def test_the_community_rules_give_the_same_alerts(arch, exact):
    corpus = shared() / "corpus"
    rules = ["-R", corpus / "rules" / "snort3-community.rules"]
    done = on_both_engines(*rules, corpus / "aimed" / "community.pcap", arch=arch)
    assert done.counts["jobs redone"] < 0.01 * done.counts["circuit jobs"]
    report = json.loads(fyke("check", "--json", "--engine", "verilator", "--arch", arch, *rules,
                             timeout=300).out)
    assert report["regexes_exact"] >= exact * len(report["regexes"])


def test_a_saved_circuit_serves_other_rules(tmp_path):
    run(sys.executable, "-B", ROOT / "scripts" / "demo_capture.py", "demo.pcap", cwd=tmp_path)
    fyke("hw", "generate", "-R", ROOT / "rules", "-o", tmp_path / "saved")
    newer = rule('content:"HTTP/1.1 200";', header="tcp any any -> any any")
    done = on_both_engines("--rule", newer, "-R", ROOT / "rules", "--circuit", tmp_path / "saved",
                           tmp_path / "demo.pcap")
    assert 1 in done.sids and "lacks 1 of the" in done.err and done.counts["jobs redone"] == 0


def test_a_fitted_circuit_takes_a_new_literal_and_leaves_a_new_regex_to_software(tmp_path):
    run(sys.executable, "-B", ROOT / "scripts" / "demo_capture.py", "demo.pcap", cwd=tmp_path)
    fyke("hw", "generate", "-R", ROOT / "rules", "--arch", "auto", "--lanes", 2,
         "-o", tmp_path / "saved")
    newer = rule('content:"HTTP/1.1 200"; pcre:"/200 +OK/";', header="tcp any any -> any any")
    done = on_both_engines("--rule", newer, "-R", ROOT / "rules", "--circuit", tmp_path / "saved",
                           tmp_path / "demo.pcap")
    assert 1 in done.sids and "lacks 1 of the" in done.err and done.counts["jobs redone"] == 0


def test_new_rules_need_no_new_systolic_model(capture):
    on_both_engines("--rule", rule(), capture, arch="systolic")
    again = on_both_engines("--rule", rule('pcre:"/go+d/";'), capture, arch="systolic")
    assert BUILDING not in again.err


class Cache:
    """A cache of the test's own, in a folder whose name a shell or make would trip over."""

    def __init__(self, folder, patterns):
        self.home = folder / "a $(cache); 'of' \"mine\""
        self.tools = folder / "tools"
        self.tools.mkdir()
        self.patterns = patterns
        (self.home / "fyke").mkdir(0o700, parents=True)
        for runtime in CACHE.glob("fyke/runtime-*/"):  # Only to save time.
            if runtime.is_dir():
                shutil.copytree(runtime, self.home / "fyke" / runtime.name)

    def scan(self, path=None, **options):
        env = {**os.environ, "XDG_CACHE_HOME": str(self.home)}
        env["PATH"] = path or f"{self.tools}:{env['PATH']}"
        return fyke("scan", "--engine", "verilator", self.patterns, "-", input=TEXT, env=env,
                    timeout=BUILD_TIME, **options)

    def replace_compiler(self, script):
        (self.tools / "g++").write_text(f"#!/bin/sh\n{script}\n")
        (self.tools / "g++").chmod(0o755)

    def models(self):
        return [path for path in self.home.glob("fyke/model-*") if path.is_dir()]


@pytest.fixture
def cache(tmp_path, patterns):
    return Cache(tmp_path, patterns)


def test_the_cache_comes_through_every_mishap(cache, patterns):
    expected = fyke("scan", patterns, "-", input=TEXT).out
    assert "4\t" in expected

    cache.replace_compiler("echo 'error: no space left' >&2; exit 1")
    assert "g++ failed: error: no space left" in cache.scan(status=2).err
    assert cache.models() == []

    cache.replace_compiler("kill -KILL $PPID")  # Its parent is the fyke that this test started.
    cache.scan(status=-signal.SIGKILL)
    assert [".partial" in path.name for path in cache.models()] == [True]

    (cache.tools / "g++").unlink()
    with ThreadPoolExecutor() as pool:
        both = list(pool.map(lambda _: cache.scan(), range(2)))
    assert [done.out for done in both] == [expected, expected]
    assert sorted(BUILDING in done.err for done in both) == [False, True]
    [model] = cache.models()

    assert cache.scan(path="/nowhere").out == expected
    os.truncate(model / "model.so", 5000)
    assert "package verilator" in cache.scan(path="/nowhere", status=2).err
    assert cache.scan().out == expected


def test_a_cache_that_others_can_write_is_refused(cache):
    (cache.home / "fyke").chmod(0o777)
    assert "can be written by another user" in cache.scan(status=2).err


@pytest.mark.parametrize("arch", [*ARCHITECTURES, "auto"])
def test_a_folder_is_clean_rtl_and_says_what_it_holds(tmp_path, patterns, arch):
    folder = tmp_path / "new" / "circuit"
    done = fyke("hw", "generate", patterns, "--arch", arch, "-o", folder)
    run("verilator", "--lint-only", "-Wall", "--timing", "-f", "bench.f",
        "--top-module", "fyke_bench", cwd=folder)

    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["format"], manifest["architecture"]) == (2, arch)
    assert [pattern["source"] for pattern in manifest["patterns"]] == PATTERNS
    [identity] = re.findall(r"identity (\w{32})", done.err)
    assert identity in (folder / "fyke_design.sv").read_text()

    patterns.write_text("/other/")
    other = fyke("hw", "generate", patterns, "--arch", arch, "-o", folder)
    assert (identity in other.err) == (arch == "systolic")


@pytest.mark.parametrize("options", [
    "--arch mnfau", *(pytest.param(options, marks=only_in_full) for options in
                      ["--arch systolic", "--arch auto --lanes 2",
                       "--arch clark --reports starts --longest-job 1500"])])
def test_the_bench_passes_and_can_fail(tmp_path, patterns, options):
    with patterns.open("a") as more:
        more.write("\n/[^c]{2}/\n")
    fyke("hw", "generate", patterns, *options.split(), "-o", tmp_path)
    run("verilator", "--binary", "-f", "bench.f", "--top-module", "fyke_bench",
        "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", cwd=tmp_path)
    assert "PASS" in run("obj_dir/Vfyke_bench", cwd=tmp_path)

    vectors = (tmp_path / "bench.txt").read_text()
    for wrong, complaint in [(vectors + "must 0 0 1\n", "was missed"),
                             (re.sub(r"must \d+ 0 .*\n", "", vectors), "does not match")]:
        (tmp_path / "bench.txt").write_text(wrong)
        with pytest.raises(AssertionError, match=complaint):
            run("obj_dir/Vfyke_bench", cwd=tmp_path)


def report(*arguments, **options):
    return fyke("hw", "report", *arguments, timeout=BUILD_TIME, **options)


def test_a_report_has_the_matcher_apart_from_the_shell_and_a_clock_rate():
    found = json.loads(report("-", "--arch", "nfa-split", "--family", "ice40", "--json",
                              input=b"/abc.*de/s").out)
    assert (found["states"], found["deterministic_states"]) == (6, 5)
    assert 0 < found["luts"] < found["shell_luts"] and 0 < found["ffs"] < found["shell_ffs"]
    assert found["bram_kbit"] > 0 and found["clock_mhz"] > 10 and found["longest_path"] > 2


def test_a_report_on_a_manifest_is_of_that_circuit(tmp_path):
    shape = "--arch", "clark", "--longest-job", 1500, "--reports", "starts"
    fyke("hw", "generate", "-", *shape, "-o", tmp_path, input=b"/a(?=b+c)/")
    found = json.loads(report(tmp_path / "manifest.json", "--no-shell", "--json").out)
    assert found["bram_kbit"] == 54  # With the default options, its stacks would take 2,304.


def test_an_estimate_says_where_each_pattern_went_and_what_each_part_holds():
    rules = [argument for sid, options in enumerate(
        ['content:"ab";', 'content:"word"; pcre:"/word[^;]{200}/";',
         *(f'content:"literal number {number}";' for number in range(10))], 1)
        for argument in ("--rule", f"alert tcp any any -> any 80 ({options} sid:{sid};)")]
    found = json.loads(report(*rules, "--part", "xc7a50t", "--estimate", "--json").out)
    assert (found["arch"], found["part"], "luts" in found) == ("auto", "xc7a50t", False)
    went = {pattern["source"]: pattern for pattern in found["patterns"]}
    assert went['"literal number 3"']["home"] == "filter"
    assert went["/word[^;]{200}/"]["shift_registers"] == 1
    assert 0 < sum(pattern["luts"] for pattern in went.values()) < found["estimated_luts"]
    assert [part["lanes"] for part in found["parts"]] == [1, 2, 2, 2, 2]

    text = report(*rules, "--arch", "auto", "--estimate", "--each").out
    assert "is a projection" in text and re.search(r'filter +exact +"literal number 3"', text)


def test_an_estimate_does_not_pass_for_another_familys(patterns):
    done = report(patterns, "--arch", "auto", "--family", "ecp5", "--estimate", "--json")
    assert json.loads(done.out)["family"] == "xc7" and "ignores --family" in done.err


def test_auto_takes_the_flags_that_it_has_outgrown_with_a_warning(patterns):
    done = report(patterns, "--arch", "auto", "--estimate", "--json", "--lanes", 4, "--cells", 0)
    assert json.loads(done.out)["lanes"] == 2
    assert "gets 2 lanes" in done.err and "ignores --cells" in done.err


@only_in_full
def test_suricatas_et_open_fits_an_xc7a100t_by_the_estimate():
    rules = shared() / "corpus" / "rules" / "et-open-suricata.tar.gz"
    found = json.loads(report("-R", rules, "--part", "xc7a100t", "--lanes", 2, "--estimate",
                              "--json").out)
    assert found["declined"] == 0 and found["estimated_luts"] <= 40_000


def assert_fits_as_estimated(found, **budget):
    for resource, most in budget.items():
        assert found[f"total_{resource}"] <= most
        # Fitting leaves 5% of the budget free, so an estimate may be no lower than that.
        assert 0.95 <= found[f"estimated_{resource}"] / found[f"total_{resource}"] <= 1.15


@only_in_full
def test_the_community_rules_fit_an_xc7a100t_in_two_lanes_with_all_their_regexes():
    rules = shared() / "corpus" / "rules" / "snort3-community.rules"
    found = json.loads(fyke("hw", "report", "-R", rules, "--part", "xc7a100t", "--lanes", 2,
                            "--json", timeout=3 * BUILD_TIME).out)
    assert found["declined"] == 0
    assert_fits_as_estimated(found, luts=40_000, ffs=80_000, bram_kbit=3_420)


@only_in_full
def test_the_largest_tables_fit_an_xc7a200t_in_two_lanes():
    found = json.loads(report("--rule", rule(), "--part", "xc7a200t",
                              "--lanes", 2, "--json").out)
    assert_fits_as_estimated(found, luts=107_000, ffs=214_000, bram_kbit=11_700)


@only_in_full
def test_a_report_sets_the_architectures_side_by_side(patterns):
    lines = report(patterns, "--longest-job", 1500).out.splitlines()
    rows = [(line[:22].strip(), line[22:].split()) for line in lines]
    assert rows[0] == ("xc7", ARCHITECTURES)
    assert [int(luts) > 0 for luts in dict(rows)["matcher LUTs"]] == [True] * len(ARCHITECTURES)


@only_in_full
def test_nfa_split_saves_what_its_paper_says():
    backdoor = shared() / "corpus" / "patterns" / "snort-backdoor.pcre"
    clark, split = (json.loads(report(backdoor, "--arch", arch, "--family", "xc5v", "--json").out)
                    for arch in ("clark", "nfa-split"))
    assert clark["states"] == split["states"] and clark["declined"] == split["declined"] == 0
    assert clark["luts"] < 4680 and clark["ffs"] < 4043  # The paper's own baseline.
    assert split["luts"] <= 0.53 * clark["luts"]
    # The paper's count. Its share, a fifth, is of a baseline with 600 more flip-flops.
    assert split["ffs"] <= 821


def test_a_report_names_the_package_that_it_lacks_and_leaves_nothing(tmp_path, patterns):
    env = {**os.environ, "PATH": "/nowhere", "TMPDIR": str(tmp_path)}
    assert "package yosys" in report(patterns, env=env, status=2).err
    assert list(tmp_path.iterdir()) == [patterns]


@pytest.mark.parametrize("arguments, cause", [
    ("hw", "hw generate"),
    ("hw generat", "did you mean hw generate?"),
    ("hw generate", "name either a file of patterns, or rules"),
    ("hw generate missing", "cannot read missing"),
    ("hw generate patterns --arch tpu", "it has bitparallel, clark"),
    ("hw generate patterns --longest-job 1e9", "--longest-job takes a number"),
    ("hw generate patterns --reports middles", "ends or starts"),
    ("hw generate patterns --reports starts --arch systolic", "cannot report starts"),
    ("hw generate patterns -o patterns", "cannot write patterns: Not a directory"),
    ("hw generate patterns --reports starts --arch auto", "cannot report starts"),
    ("hw generate patterns --part xc9", "there are xc7a50t, "),
    ("hw generate patterns --part xc7a50t --arch clark", "only --arch auto"),
    ("hw generate patterns --part xc7a50t --lanes 2", "more than the 1197 that are free"),
    ("hw generate patterns --part xc7a200t --board litefury", "give no other --part"),
    ("hw generate patterns --lanes 9", "--lanes takes a number from 1 to 8"),
    ("hw report patterns --part xc7a50t --family ice40", "give no --family"),
    ("hw report patterns --estimate", "are for --arch auto"),
    ("hw report patterns --family xc8", "there are xc4v, xc5v"),
    ("hw report patterns --arch tpu", "no architecture 'tpu'"),
    ("hw report patterns --reports starts --arch systolic", "cannot report starts"),
    ("hw report patterns --units 9", "--units takes a number from 1 to 8"),
    ("hw report patterns --cells 1", "--cells takes a number"),
    ("scan patterns patterns --engine verilator --arch tpu", "no architecture 'tpu'"),
    ("scan patterns patterns --engine verilog", "verilator"),
])
def test_a_mistake_is_named(patterns, arguments, cause):
    assert cause in fyke(*arguments.split(), status=2, cwd=patterns.parent).err
