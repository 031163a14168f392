"""`fyke scan`, and what `fyke check` says of regexes."""
import json

import pytest
from cli import fyke, rule, shared

ENGINES = ["bitparallel", "nfa-split", "nfa-split --arch clark", "mnfau", "systolic"]


@pytest.fixture
def scan(tmp_path):
    def run(patterns, text, *arguments, **options):
        (tmp_path / "patterns").write_text("\n".join(patterns))
        return fyke("scan", *arguments, tmp_path / "patterns", "-", input=text, **options)
    return run


@pytest.mark.parametrize("engine", ENGINES)
def test_scan_is_exact_on_every_engine(scan, engine):
    patterns = ["/(a|b)\\1/", "# a comment", "/AB+/i", "", "/b(?!b)/", "/^/", "/\\x00$/"]
    outcome = scan(patterns, b"abba\0", "--engine", *engine.split())
    assert outcome.out == "6\t0\n3\t2\n1\t3\n3\t3\n5\t3\n7\t5\n"
    assert outcome.err == ""


def test_scan_names_bad_patterns_and_runs_the_rest(scan):
    outcome = scan(["/[z-a]/", "/(a{999}){999}/", "/a/"], b"a", status=1)
    assert outcome.out == "3\t1\n"
    assert "patterns:1:3: error: the range runs backwards" in outcome.err
    assert "patterns:2: error: it needs more than 100000 states" in outcome.err


def test_scan_reports_an_overrun_and_prints_nothing_false(scan):
    outcome = scan(["/(a+)+(b|c)\\2/", "/c/"], b"a" * 50 + b"bc", "--budget", 1000, status=1)
    assert outcome.out == "2\t52\n"
    assert "patterns:1: error: PCRE2 ran out of its budget of 1000 steps" in outcome.err


@pytest.mark.parametrize("patterns, arguments, cause", [
    (["# nothing"], [], "has no valid /regex/flags line"),
    (["/(a{999}){999}/"], [], "more than 100000 states"),
    (["/a/"], ["--engine", "grep"], "no engine 'grep'"),
    (["/a/"], ["--budget", "lots"], "--budget takes a number"),
])
def test_scan_cannot_run(scan, patterns, arguments, cause):
    assert cause in scan(patterns, b"a", *arguments, status=2).err


def check(engine, *arguments):
    options = ['pcre:"/ab+c/";', 'pcre:"/ab+c/";', 'pcre:"/(a|b)\\1/";',
               'content:"x"; pcre:"/^yz/R";', 'pcre:"/a(bc){3000}/";']
    rules = [f"--rule={rule(text, sid=sid)}" for sid, text in enumerate(options, 1)]
    return fyke("check", "--engine", engine, *rules, *arguments)


@pytest.mark.parametrize("engine, counts", [("bitparallel", [3, 1, 0]), ("nfa-split", [1, 2, 1])])
def test_check_counts_distinct_regexes(engine, counts):
    report = json.loads(check(engine, "--json").out)
    assert [report[f"regexes_{how}"] for how in ("exact", "superset", "declined")] == counts
    assert report["regexes"][0] == {"regex": "/ab+c/", "sids": [1, 2], "compiled": "exact",
                                    "reason": ""}


def test_check_says_how_and_why():
    said = check("nfa-split").err
    assert "sid 1,2: exact: /ab+c/" in said
    assert "sid 3: superset (it has a back-reference): /(a|b)\\1/" in said
    assert "sid 4: superset (it is relative" in said
    assert "sid 5: declined (" in said


@pytest.mark.parametrize("engine, share", zip(ENGINES, [0.9, 0.8, 0.8, 0.8]))
def test_most_community_regexes_are_exact(engine, share):
    rules = shared() / "corpus" / "rules" / "snort3-community.rules"
    report = json.loads(fyke("check", "--json", "-R", rules, "--engine", *engine.split()).out)
    assert report["regexes_exact"] >= share * len(report["regexes"]) > 500
