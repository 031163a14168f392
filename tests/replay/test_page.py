"""The page of `fyke alerts --html`, as a person uses it. test_page_filters.py has its filters."""
import base64
import json
import random
import re

import eve
import pytest
from browsers import DOWN, ENTER, ESCAPE, RIGHT
from cli import fyke, only_in_full
from logs import RULES, TRAFFIC, eventually
from packets import START, pcap
from sample_alerts import sample_alerts

MARKUP = "</script><img src=x onerror=document.title=1><!--{{columns}}"
HOSTILE, HOSTILE_SHOWN = MARKUP + "\u202e\x1b\n", MARKUP + r"\u202e\x1b\x0a"


def hostile_log():
    excerpt = {"buffer": "<b>", "b64": base64.b64encode(HOSTILE.encode()).decode(),
               "marks": [[1, 4]]}
    alert = eve.alert(9, message=HOSTILE, proto=HOSTILE, host=HOSTILE, http={"url": HOSTILE},
                      direction="to_server", fyke={"matches": [excerpt]})
    alert["alert"].update(category=HOSTILE, references=["javascript:alert(1)"])
    return eve.as_log([eve.alert(1, sid=2, source=(HOSTILE, 1)), *eve.lookup(2, HOSTILE, 3), alert,
                       eve.record(9, HOSTILE), eve.record(9, "tls", tls={"sni": "x" * 250})])


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    path = tmp_path_factory.mktemp("day") / "alert_json.txt"
    path.write_text("".join(sample_alerts(20_000)))
    return path


def test_the_page_needs_nothing_else_and_holds_no_text_of_the_log():
    page = fyke("alerts", "-", "--html", "-", input=hostile_log()).out
    assert "onerror" not in page and "{{" not in page and page.count("</script>") == 3
    assert not re.search(r"""(src|href)=|url\(|@import""", page)


@only_in_full
def test_filters_are_kept_in_the_url(page, day):
    page.open("-U", day)
    assert page.count() == 20_000 and "whole records" in page.text("#about")
    page.check("overview")
    page.click("#top-ports button")
    of_port = page.count()
    page.press("/ union select" + ENTER)
    of_both = page.count()
    assert 0 < of_both < of_port < 20_000
    page.click("#older")
    page.click("#rows tr")
    shown = page.text("#detail-note")

    page.on_tab("reload", wait="complete")
    page.wait_for("dialog[open]")
    assert (page.count(), page.text("#detail-note")) == (of_both, shown)
    assert page.text("#page-note").startswith("51 to 100")
    for _ in range(3):
        page.back()
    eventually(lambda: page.count() == of_port)
    assert page.texts("dialog[open]") == []
    page.click("#clear")
    assert page.count() == 20_000 and page.texts("#filters button") == []


@only_in_full
def test_the_timeline(page, day):
    page.open("-U", day)
    page.drag("#timeline", 0.5, 0.75)
    zoomed = page.count()
    assert 0 < zoomed == int(page.run("#command", "--count")) < 20_000
    page.click("#theme")
    page.check("dark")
    page.press(RIGHT)
    assert 0 < page.count() != zoomed
    page.press("0")
    assert page.count() == 20_000


@only_in_full
def test_zooming_in_keeps_to_the_alerts(page):
    page.open("-", input=eve.as_log(eve.alert(seconds) for seconds in (0, 1, 1, 1, 9e7)))
    page.press("+" * 45)
    assert page.count() == 3
    page.press("-" * 45)
    assert page.count() == 5


@only_in_full
def test_an_alerts_detail_by_keyboard(page, tmp_path):
    rules = tmp_path / "a.rules"
    rules.write_text(RULES)
    log = fyke("replay", "-R", rules, "-A", "eve", "-d", "-", input=pcap(TRAFFIC)).out.encode()
    page.open("-", "-R", rules, input=log)
    page.press("/" + ENTER + DOWN * 4 + ENTER)
    assert "Admin page" in page.text("#detail-title") and page.texts("#revision") == []
    assert RULES.splitlines()[0] in page.texts("#detail pre")
    assert "".join(text for text in page.texts("mark") if len(text) == 1) == "/admincurl/8.0"
    assert page.of_each("#detail a", "it.href")[0].endswith("2014-0160")
    page.check("detail")

    page.of_each("#detail-body", "it.scrollTop = it.scrollHeight")
    assert page.boxes("#close")[0]["top"] >= 0
    assert len({round(line["height"]) for line in page.boxes(".bytes div")}) == 1
    page.check("bytes")
    page.press(ESCAPE)
    eventually(lambda: page.texts("dialog[open]") == [])
    assert "Admin page" in page.value("document.activeElement.textContent")


@only_in_full
def test_each_alert_has_its_own_priority_and_another_revision_is_noted(page, tmp_path):
    (tmp_path / "a.rules").write_text(RULES)
    log = [{"seconds": START + priority, "sid": 1, "rev": 1, "msg": "Admin", "priority": priority}
           for priority in (1, 2, 3)]
    page.open("-", "-R", tmp_path / "a.rules", input=eve.as_log(log))
    assert page.texts("td.priority") == ["3", "2", "1"] and page.texts("#top-rules .count") == ["3"]
    page.click("#rows tr")
    assert page.text("#revision") == "This is the text of revision 2. The alert is of revision 1."


@only_in_full
def test_the_newest_alerts_are_whole_and_a_command_shows_any_other(page, tmp_path):
    alerts = [eve.alert(number // 4, source=("10.0.0.1", number)) for number in range(3000)]
    random.Random(1).shuffle(alerts)
    (tmp_path / "eve.json").write_bytes(eve.as_log(alerts))
    page.open(tmp_path / "eve.json")
    whole = page.value("""Promise.resolve([...document.querySelectorAll("#rows tr")].filter(row =>
        (row.click(), !document.getElementById("rest"))).length)""")
    assert whole == 50
    page.click("#close")
    eventually(lambda: page.texts("dialog[open]") == [])
    for port in range(100, 104):
        page.search(f"src:10.0.0.1:{port}")
        page.click("#rows tr")
        assert f"TCP 10.0.0.1:{port} -> " in page.run("#rest")
        page.back()
        eventually(lambda: page.texts("dialog[open]") == [])


@only_in_full
@pytest.mark.parametrize("version", [2, 3])
def test_an_alerts_flow_and_a_hosts_names_and_peers(page, tmp_path, version):
    (tmp_path / "eve.json").write_bytes(eve.as_log(eve.download(version)))
    page.open("-U", tmp_path / "eve.json")
    assert page.count() == 1
    page.click("#rows tr")
    told = [line[28:].split(None, 1) for line in page.run("#detail").splitlines()[1:]]
    told[3][1] = "Program fetched"
    assert [*map(list, zip(page.texts("#story .type"), page.texts("#story .summary")))] == told
    page.check("flow")

    page.click(".ends button")
    assert page.text("#host-title") == eve.SERVER and page.texts("dialog[open]") == []
    assert page.texts("#host li") == ["files.example DNS, HTTP, TLS", "later.example DNS",
                                      "neighbour.example DNS", "old.example DNS"]
    peers = page.of_each("#peers tbody tr", "[...it.cells].map(cell => cell.textContent.trim())")
    assert peers == [[eve.CLIENT, "http", "1", "2.4 kB", "1"], ["10.0.0.8", "tls", "", "", "0"]]
    page.check("host")


@only_in_full
def test_a_row_shows_its_message_and_addresses_on_any_screen(page):
    ends = {"source": ("2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff", 65535), "destination": ("::1", 1)}
    page.open("-", input=eve.as_log([eve.alert(1, message="long " * 99, **ends)]))
    page.search("long " * 90)
    assert page.count() == 1
    width = page.value("innerWidth")
    for box in page.boxes("td.message, td.source, td.destination, .chip"):
        assert box["width"] > 30 and 0 <= box["left"] < box["right"] <= width
    page.check("long")


@only_in_full
def test_hostile_text_stays_text(page):
    page.open("-", input=hostile_log())
    page.search(eve.SERVER)
    assert page.texts("td").count(HOSTILE_SHOWN) == 2
    page.check("hostile-host")
    page.click("#rows tr")
    assert page.texts("dd").count(HOSTILE_SHOWN) == 3
    assert HOSTILE_SHOWN in page.texts("#story .type")
    everything = json.dumps(page.of_each("main, dialog, [title]", "[it.textContent, it.title]"))
    assert not re.search(r"(?<!\\)\\u(202e|001b)", everything)
    assert page.value("document.title") == "fyke alerts" and page.texts("img, b, a") == []
    page.check("hostile")


@only_in_full
@pytest.mark.parametrize("page", ["desktop"], indirect=True)
@pytest.mark.parametrize("total", [0, 1_000_000])
def test_no_alerts_and_a_million(page, total):
    lines = list(sample_alerts(total))
    page.open("-", input="".join(lines).encode())
    assert page.count() == total
    loading = page.value("performance.now()")
    found = page.search("sql")
    searching = page.value("performance.now()") - loading
    assert found == sum("SQL" in line for line in lines)
    megabytes = (page.folder / "page.html").stat().st_size / 1e6
    print(f"{total}: {megabytes:.0f} MB, loaded in {loading:.0f} ms, searched in {searching:.0f}")
    page.check(f"{total}")
