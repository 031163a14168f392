"""Each filter means the same on the page as to the command, on a log made to tell them apart."""
import json
import random
import time

import pytest
from browsers import ENTER
from cli import fyke, only_in_full
from packets import START

pytestmark = only_in_full

HOSTS = ["192.168.1.1", "192.168.1.10", "192.168.1.122", "::ffff:192.168.1.1", "172.19.0.3",
         "10.0.0.22", "::ffff:a00:16", "2001:db8::1", "2001:0db8:0:0:0:0:0:0001", "2001:db8:1::22",
         "::1", "0.0.0.0"]
PORTS = [0, 22, 25, 80, 2222, 8022, 65535]
RULES = [(1, 1411, "SNMP public access"), (1, 2101411, "GPL SNMP public access"),
         (1, 22, "ET SCAN Nmap"), (119, 22, 'INDICATOR-SCAN "NETBIOS" probe 38'),
         (3, 17, "It's a café \\ CAFÉ"), (None, 17, "-- no gid")]
CLASSES = ["Attempted Information Leak", "Information Leak", "Detection of a Network Scan", "none"]
ACTIONS = ["allow", "drop", "block", "would_drop", "would_block"]
FLOWS = [0, 5, 2 ** 32 + 5, 2 ** 63 + 5, 2 ** 63 + 6]
MOMENTS = [START * 10 ** 6 + step * 250_000_001 for step in range(40)]


def random_alert(draw):
    gid, sid, message = draw.choice(RULES)
    seconds, microseconds = divmod(draw.choice(MOMENTS) + draw.choice((-1, 0, 0, 1)), 10 ** 6)
    groups = [{"seconds": seconds, "timestamp": f"11/14-00:00:00.{microseconds:06}"},
              {"src_addr": draw.choice(HOSTS), "dst_addr": draw.choice(HOSTS)},
              {"src_port": draw.choice(PORTS), "dst_port": draw.choice(PORTS)},
              {"priority": draw.randint(0, 4)}, {"class": draw.choice(CLASSES)},
              {"action": draw.choice(ACTIONS)}, {"flow_id": draw.choice(FLOWS)},
              {"proto": draw.choice(("TCP", "UDP"))}, {"sensor": draw.choice(("dmz", "DMZ 2"))}]
    alert = {"gid": gid, "sid": sid, "rev": draw.randint(1, 2), "msg": message,
             "verdict": draw.choice((None, None, "blocked"))}
    for group in groups:
        alert.update(group if draw.random() < 0.95 else {})
    return {name: value for name, value in alert.items() if value is not None}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path, draw = tmp_path_factory.mktemp("filters") / "it's a log", random.Random(1)
    path.write_text("".join(json.dumps(random_alert(draw)) + "\n" for _ in range(3000)))
    return path


def random_filters(draw):
    """Names and values, which may repeat where the command lets them."""
    def some(make):
        return ",".join(str(make()) for _ in range(draw.choice((1, 1, 2, 3))))

    def network():
        host = draw.choice(HOSTS)
        width = 128 if ":" in host else 32
        return draw.choice(("", "", "", "!")) + draw.choice((
            host, f"{host}/{draw.choice((0, 8, width - 7, width - 4, width))}",
            f"{f'[{host}]' if ':' in host else host}:{draw.choice(PORTS)}",
            "192.168.1.2-192.168.1.122"))

    def rule():
        gid, sid, _ = draw.choice(RULES)
        return draw.choice((sid, f"{gid or 1}:{sid}", f"[{gid or 1}:{sid}:9]", f"{sid}-{sid * 99}"))

    def part_of(text):
        start = draw.randrange(len(text))
        return draw.choice((str, str.upper, str.lower))(text[start:start + draw.randint(1, 9)])

    def moment():
        seconds, fraction = divmod(draw.choice(MOMENTS), 10 ** 6)
        utc, ahead = (time.strftime("%FT%T", time.gmtime(seconds + by)) for by in (0, 5400))
        return draw.choice((str(seconds), f"{utc}.{fraction:06}", f"{utc}.{fraction:06}5Z",
                            f"{ahead}+01:30", f"{ahead}+0130", utc[:16].replace("T", " "),
                            utc[:10], "2h", "999w"))

    makers = {
        **dict.fromkeys(("host", "src", "dst"), lambda: some(network)),
        "sid": lambda: some(rule),
        "port": lambda: some(lambda: draw.choice((*PORTS, "22-80", "1024-65535"))),
        "priority": lambda: some(lambda: draw.choice((0, 1, 2, 3, "1-2", "3-9"))),
        "action": lambda: some(lambda: draw.choice((*ACTIONS, "allowed", "BLOCKED"))),
        "msg": lambda: part_of(draw.choice(RULES)[2])}
    once = {"since": moment, "until": moment, "flow": lambda: str(draw.choice(FLOWS)),
            "class": lambda: draw.choice(("attempted-recon", "successful-recon-limited",
                                          part_of(draw.choice(CLASSES)))),
            "proto": lambda: draw.choice(("tcp", "UDP")),
            "sensor": lambda: draw.choice(("DMZ", "dmz 2"))}
    names = [*draw.choices([*makers], k=draw.randint(0, 3)),
             *draw.sample([*once], k=draw.randint(0, 1))] or ["host"]
    return [(name, {**makers, **once}[name]()) for name in names]


def counted(log, *flags):
    return int(fyke("alerts", "-U", log, "--count", *flags).out)


def test_random_filters(page, log):
    page.open("-U", log)
    draw, counts = random.Random(f"{page.name} {page.screen}"), set()
    for _ in range(100):
        filters = random_filters(draw)
        text = " ".join(f"{name}:{json.dumps(value, ensure_ascii=False)}"
                        for name, value in filters)
        flags = [word for name, value in filters for word in (
            ("--where", f"{name}={value}") if name in ("proto", "sensor")
            else (f"--{name}", value))]
        count = page.search(text)
        assert page.texts(".faulty") == [], text
        assert count == counted(log, *flags) == int(page.run("#command", "--count")), text
        counts.add(count)
    assert len(counts) > 50
    page.check("filters")


def test_words_without_a_filters_name(page, log):
    page.open("-U", log)
    for text, *flags in [
            ("192.168.1.1", "--host", "192.168.1.1"), ("1411", "--sid", "1411"),
            ("2222", "--port", "2222"), (":22", "--port", "22"), ("119:22:1", "--sid", "119:22"),
            ("ET SCAN", "--msg", "ET SCAN"), ("probe 38", "--msg", "probe 38"),
            ('"snmp" "gpl"', "--msg", "snmp", "--msg", "gpl"),
            ("172.19.0.3:25", "--host", "172.19.0.3:25"), ("[::1]:80", "--host", "[::1]:80"),
            ("192.168.1.0/28 nmap 80", "--host", "192.168.1.0/28", "--msg", "nmap", "--port", "80"),
            ("!10.0.0.22 udp", "--host", "!10.0.0.22", "--where", "proto=udp"),
            (str(2 ** 63 + 6), "--flow", 2 ** 63 + 6), ("blocked sid:", "--action", "blocked")]:
        assert 3000 > page.search(text) == counted(log, *flags) > 0, text

    assert page.search("22") == max(counted(log, flag, 22) for flag in ("--port", "--sid"))
    page.click("#filters .link")
    assert page.count() == min(counted(log, flag, 22) for flag in ("--port", "--sid"))


def test_what_the_command_refuses_the_page_does_too(page, log):
    page.open("-U", log)
    for name, value in [("port", "9-5"), ("host", "10.0.0.300"), ("src", "::1/129"), ("sid", "x"),
                        ("since", "20240307"), ("until", "2023-02-30"), ("action", "eaten"),
                        ("dst", "10.0.0.9-10.0.0.1"), ("flow", "-1")]:
        fyke("alerts", log, f"--{name}={value}", status=2)
        assert page.search(f"{name}:{value}") == 3000 and value in page.text(".faulty")
    page.check("faulty")


def test_a_count_in_a_top_list_is_what_a_click_and_the_command_give(page, log):
    page.open("-U", log)
    for side, top in [("host", "#top-hosts"), ("src", "#top-hosts"), ("dst", "#top-hosts"),
                      ("host", "#top-ports"), ("host", "#top-rules")]:
        page.of_each("#host-side", f"Object.assign(it, {{value: '{side}'}}).onchange()")
        listed = int(page.texts(top + " .count")[0].replace(",", ""))
        page.click(top + " button")
        assert listed == page.count() == int(page.run("#command", "--count"))
        assert top != "#top-hosts" or f"--{side} " in page.text("#command code")
        page.click("#clear")


def test_a_page_of_filtered_alerts_gives_commands_for_just_those(page, log):
    page.open(log, "--port", "22", "--since", "999w")
    page.press("/port:80 since:2023-11-15T05:00" + ENTER)  # The browser is 5:30 ahead of UTC.
    assert 0 < page.count() == int(page.run("#command", "--count")) == sum(
        {alert.get("src_port"), alert.get("dst_port")} == {22, 80}
        and alert.get("seconds", 0) >= 1_700_004_600
        for alert in map(json.loads, log.read_text().splitlines()))
