"""The logic of scripts/bench. Nothing here is timed."""
import json
import re
import subprocess
import sys
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import pytest
from benchmark import captures, card_row, chart, report, results
from benchmark.costs import cost, output
from benchmark.figures import Failed, Goal, amount, ratio
from benchmark.near_misses import near_miss, wrong_reference
from benchmark.parser_floods import FLOODS, flood_frames
from benchmark.profile_row import count_samples
from benchmark.results import Result
from benchmark.rule_copies import multiply
from benchmark.session import Rules, Session
from benchmark.targets import Target, read_targets
from benchmark.worst_cases import hostile_frames
from cli import FYKE, ROOT, fyke, rule

TO_SERVER, TO_CLIENT = "tcp any any -> any 8080", "tcp any 2121 -> any any"


def describe(path: Path, *rules: str) -> list[Target]:
    path.write_text("\n".join(rules))
    return read_targets(output([Path(FYKE).parent / "tests/bench/describe_rules", path]))


def sids_raised(rules: Path, case: str, targets: list[Target]) -> set[int]:
    capture = captures.write(rules.with_suffix(".pcap"), hostile_frames(case, targets, 200_000, 1))
    return set(fyke("replay", "-R", rules, "-A", "json", "-k", "all", capture).sids)


def test_a_ratio_is_of_medians_and_its_range_of_pairs() -> None:
    figure = ratio("x", [10, 40, 20], [5, 4, 10], "s")
    assert (figure.value, figure.low, figure.high) == (4, 2, 10)
    with pytest.raises(Failed):
        ratio("x", [1], [0], "s")


def test_sides_take_turns_and_runs_take_seeds(tmp_path: Path) -> None:
    rules = Rules("", tmp_path)
    session = Session(*[tmp_path] * 4, rules, rules, [], runs=3, seeds=2, megabytes=1, seconds=1)
    order = []
    session.take_turns({name: lambda run, name=name: order.append(f"{name}{session.seed(run)}")
                        for name in "ab"})
    assert order == ["a1", "b1", "b2", "a2", "a1", "b1"]


def test_peak_memory_is_the_childs_own() -> None:
    ballast = b"x" * 100_000_000
    assert cost(["true"]).megabytes < len(ballast) / 1e6 / 2
    assert cost([sys.executable, "-c", "b'x' * 60_000_000"]).megabytes > 60
    with pytest.raises(Failed, match="no good"):
        cost(["sh", "-c", "echo no $0 >&2; exit 1", "good"])


def test_a_later_run_replaces_only_its_rows(tmp_path: Path) -> None:
    path = tmp_path / "results.json"
    old, kept, new = (Result([amount("x", [value], "s", Goal(2, 1, True))]) for value in (1, 2, 3))
    for row, result in ("a", old), ("b", kept), ("a", new):
        results.merge(path, row, result)
    assert results.load(path) == {"a": new, "b": kept}


def test_the_terminal_shows_goals_and_the_page_only_figures() -> None:
    saved = {"a": Result([ratio("fast, `x`", [8], [1], "s", Goal(4)),
                          ratio("fast, `y`", [4, 6], [1, 1], "s", Goal(4)),
                          ratio("fat", [2], [1], "MB", Goal(1, is_ceiling=True))]),
             "b": Result(excuse="skipped: no peer")}
    shown = report.figure_tables(saved)
    assert re.search(r"\| fast, `x` \| 8.00× .* ≥ 4, met", shown)
    assert re.search(r"\| fat \| 2.00× .* ≤ 1, \*\*missed", shown)
    page = report.fill_page((ROOT / "docs/performance.md").read_text(), report.sections(saved))
    assert "| Figure | `x` | `y` |\n|---|---|---|\n| fast | 8.00× | 5.00× (4.00 to 6.00) |" in page
    assert "| fat | 2.00× | 2.00 / 1.00 MB |\n" in page
    assert "| `b` | skipped: no peer" in page
    assert report.fill_page(page, report.sections(saved)) == page


def test_the_chart_has_a_bar_to_scale_for_each_speed() -> None:
    saved = {"a": Result([ratio(f"{what} / Snort's, <my> rules, `{workload}`", [value], [1], "s")
                          for what in ("Speed", "Peak memory")
                          for workload, value in (("web", 2), ("tls", 8))])}
    picture = ElementTree.fromstring(chart.chart(saved))
    assert [each.text for each in picture.findall("{*}text")] == [
        "Against Snort, with <my> rules", "web", "2.00×", "tls", "8.00×"]
    short, long = (int(bar.get("width")) for bar in picture.findall("{*}rect")[1:])
    assert long == 4 * short


def test_the_projection_heeds_the_scaling() -> None:
    saved = {"a": Result([amount("big", [20], report.BIT_RATE),
                          amount("small", [1], report.PACKET_RATE)])}
    rows = "| Cores: big | 1 | 2 | 5 |\n| Cores: small | 15 | 60 | 149 |"
    assert rows in report.projection(saved)
    saved[report.SCALING_ROW] = Result([ratio("two", [3], [2], "s")])
    assert "| Cores: big | 1 | 3 | 9 |" in report.projection(saved)


def test_a_profile_joins_the_kernel_libraries_classes_and_templates() -> None:
    lines = """
        5  fyke       [.] fyke::(anonymous namespace)::f<fyke::A>   -   -
        4  [kernel]   [k] a
        3  [kernel]   [k] b
        2  libc.so.6  [.] memchr
        1  fyke       [.] fyke::f<2>
        1  fyke       [.] fyke::A::g    -   -
    """
    assert count_samples(lines) == {"The kernel": 7, "`f`": 6, "libc": 2, "`A`": 1}


def test_a_recorded_card_is_played_back_with_the_same_alerts(tmp_path: Path) -> None:
    """card_bench fails if it is not."""
    demo, rules = tmp_path / "demo.pcap", Rules("shipped", ROOT / "rules")
    output([sys.executable, "-B", ROOT / "scripts/demo_capture.py", demo])
    session = Session(Path(FYKE), Path(FYKE).parent / "tests/bench", tmp_path, tmp_path, rules,
                      rules, [demo], runs=2, seeds=1, megabytes=1, seconds=1)
    settings = card_row.settings(session, rules.path, card={"audit": 1})
    assert [figure.label for figure in card_row.with_card(session, rules.name, settings)] == [
        f"{what} CPU with a recorded card / without, shipped rules, `demo.pcap`"
        for what in ("Host", "Worker")]


def test_a_row_that_cannot_run_says_why(tmp_path: Path) -> None:
    done = subprocess.run([ROOT / "scripts/bench", "snort", "--fyke", FYKE, "--results",
                           tmp_path / "results.json", "--rules", ROOT / "rules"],
                          env={"PATH": "", "PYTHONDONTWRITEBYTECODE": "1"}, capture_output=True)
    assert done.returncode == 0 and b"snort: skipped: there is no `snort`" in done.stderr


def test_copies_of_rules_load_and_share_nothing(tmp_path: Path) -> None:
    path = tmp_path / "copies.rules"
    targets = describe(path, multiply(rule(r'content:"a\;|00 ff|\x41Z",depth 6; pcre:"/^b+/";'), 3))
    assert {target.searches[0].content for target in targets} == {
        b"a;\x00\xffAZ", b"b;\x01\xfeAA", b"c;\x02\xfdAB"}
    assert len(json.loads(fyke("check", "--json", "-R", path).out)["regexes"]) == 3


def test_open_flows_are_all_kept(tmp_path: Path) -> None:
    capture = captures.write(tmp_path / "flows.pcap", captures.open_flows(300))
    counts = fyke("replay", "--rule", rule('http_uri; content:"/";', header="http"), "-k", "none",
                  capture).counts
    assert counts["flows"] == counts["alerts"] == 300


def test_literals_reach_the_buffers_that_rules_read(tmp_path: Path) -> None:
    path = tmp_path / "a.rules"
    places = [(TO_SERVER, "flow:to_server;"), (TO_CLIENT, "flow:to_client;"),
              ("udp any any -> any 99", ""), ("icmp any any -> any any", ""),
              (TO_SERVER, "http_uri;"), (TO_SERVER, "flow:to_server; http_header;"),
              (TO_SERVER, "http_client_body;"), (TO_CLIENT, "flow:to_client; file_data;")]
    targets = describe(path, *(rule(f'{where} content:"key {sid}Q!";', header=header, sid=sid)
                               for sid, (header, where) in enumerate(places, 1)))
    assert sids_raised(path, "literals", targets) == set(range(1, len(places) + 1))


def test_a_near_miss_keeps_the_key_and_raises_nothing(tmp_path: Path) -> None:
    path = tmp_path / "a.rules"
    options = 'content:"ab",offset 2; content:"Rare#Key",distance 1;'
    targets = describe(path, rule(options, header=TO_SERVER))
    assert near_miss(targets[0], Random(1)) == {"payload": b"~~a~~Rare#Key"}
    assert sids_raised(path, "near-misses", targets) == set()


def test_only_the_back_reference_is_wrong(tmp_path: Path) -> None:
    path = tmp_path / "a.rules"
    targets = describe(path, rule(r'content:"Key#"; pcre:"/never|<(\w{9})=\1>/";', sid=1),
                       rule(r'content:"Key#"; pcre:"/<\w{9}=\w{9}>/";', sid=2))
    assert re.fullmatch(rb"Key#<(\w{9})=(?!\1)\w{9}>",
                        wrong_reference(targets[0], Random(1))["payload"])
    assert sids_raised(path, "back-references", targets) == {2}
    assert not list(hostile_frames("back-references", targets[1:], 1000, 1))


@pytest.mark.parametrize("case, options", [
    ("tiny HTTP/2 frames", "http.request_body; bsize:>50;"),
    ("HPACK expansion", "http.header; bsize:>50000;"),
    ("QUIC Initials", 'quic.version; content:"|00 00 00 01|";'),
    ("certificate chains", 'tls.cert_subject; content:"CN="; bsize:>200;')])
def test_a_flood_reaches_its_parser(tmp_path: Path, case: str, options: str) -> None:
    capture = captures.write(tmp_path / "flood.pcap", flood_frames(FLOODS[case], 1, seed=1))
    protocol = options.partition(".")[0]
    assert 1 in fyke("replay", "--dialect", "suricata", "-A", "json", "--rule",
                     f"alert {protocol} any any -> any any ({options} sid:1;)", capture).sids
