"""The page of `fyke alerts --html`, driven in Chromium. Screenshots go to $FYKE_SCREENSHOTS."""
import base64
import json
import os
import re
import shutil
import time
from pathlib import Path

import pytest
from cli import PATIENCE, fyke, only_in_full
from logs import RULES, TRAFFIC, needs
from packets import START, pcap
from sample_alerts import sample_alerts

HOSTILE = "</script><img src=x onerror=document.title=1><!--{{columns}}"


def hostile_log():
    texts = dict.fromkeys("msg class proto src_addr dst_addr sensor http_uri".split(), HOSTILE)
    excerpt = {"buffer": "<b>", "b64": base64.b64encode(HOSTILE.encode()).decode(),
               "marks": [[1, 4]]}
    return json.dumps({"seconds": START, "sid": 1, "references": ["javascript:alert(1)"],
                       "matches": [excerpt], **texts}).encode()


def test_the_page_needs_nothing_else_and_holds_no_text_of_the_log():
    page = fyke("alerts", "-", "--html", "-", input=hostile_log()).out
    assert "onerror" not in page and "{{" not in page and page.count("</script>") == 3
    assert not re.search(r"""(src|href)=|url\(|@import""", page)


@pytest.fixture(scope="module")
def browser():
    needs("chromium", "chromedriver")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("--headless --disable-gpu --disable-quic --no-first-run --disable-sync "
                 "--disable-background-networking --disable-component-update "
                 "--window-size=1280,960").split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    service = webdriver.chrome.service.Service(shutil.which("chromedriver"))
    with webdriver.Chrome(options=options, service=service) as driver:
        driver.implicitly_wait(PATIENCE)
        yield driver


class Page:
    def __init__(self, browser, folder, log, *flags):
        fyke("alerts", "-U", "-", "--html", folder / "page.html", *flags, input=log, timeout=600)
        self.browser = browser
        browser.get((folder / "page.html").as_uri())
        self.find("#axis span")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map(each => each.textContent)",
            selector)

    def count(self):
        return int(self.find("#totals").text.split()[0].replace(",", ""))

    def press(self, keys):
        self.browser.switch_to.active_element.send_keys(keys)

    def save(self, name):
        assert self.browser.get_log("browser") == []
        if folder := os.environ.get("FYKE_SCREENSHOTS"):
            self.browser.save_screenshot(str(Path(folder, name + ".png")))


@only_in_full
def test_filters_and_zoom(browser, tmp_path):
    from selenium.webdriver import ActionChains, Keys
    lines = list(sample_alerts(20_000))
    alerts = list(map(json.loads, lines))
    page = Page(browser, tmp_path, "".join(lines).encode())
    assert page.count() == 20_000 and "whole records" in page.find("#about").text
    page.save("light")

    page.find("#top-source button").click()
    attacks = [alert for alert in alerts if alert["src_addr"] == "203.0.113.7"]
    assert page.count() == len(attacks)
    page.press("/")
    page.press("jndi 8080")
    assert page.count() == sum("JNDI" in alert["msg"] for alert in attacks) > 0
    assert set(page.texts("td:nth-child(4)")) == {"JNDI lookup in an HTTP header"}
    page.press(Keys.BACKSPACE * 9)
    page.find("#filters button").send_keys(Keys.ENTER)
    assert page.count() == 20_000

    timeline = page.find("#timeline")
    ActionChains(browser).click_and_hold(timeline).move_by_offset(300, 0).release().perform()
    since, until = page.find("#filters button").text.split(" to ")
    stamps = [time.strftime("%F %T", time.gmtime(alert["seconds"])) for alert in alerts]
    assert (sum(since < stamp < until for stamp in stamps) <= page.count()
            <= sum(since <= stamp <= until for stamp in stamps) < 20_000)
    zoomed = page.count()
    page.find("#theme").click()
    page.save("dark")
    timeline.send_keys("+")
    assert 0 < page.count() < zoomed
    timeline.send_keys("0")
    assert page.count() == 20_000
    page.find("#older").click()
    assert page.find("#page-note").text.startswith("51 to 100")


@only_in_full
def test_an_alerts_detail_by_keyboard(browser, tmp_path):
    from selenium.webdriver import Keys
    (tmp_path / "a.rules").write_text(RULES)
    log = fyke("replay", "-R", tmp_path, "-A", "eve", "-d", "-", input=pcap(TRAFFIC)).out.encode()
    page = Page(browser, tmp_path, log, "-R", tmp_path)
    page.find("#rows tr").send_keys(Keys.DOWN * 4 + Keys.ENTER)
    assert page.find("#detail-title").text == "1:1:2 Admin page"
    assert RULES.splitlines()[0] in page.texts("#detail pre")
    assert "".join(text for text in page.texts("mark") if len(text) == 1) == "/admincurl/8.0"
    assert page.find("#detail a").get_attribute("href").endswith("2014-0160")
    page.save("detail")
    page.press(Keys.ESCAPE)
    assert not page.find("#detail").is_displayed()
    assert "Admin page" in browser.switch_to.active_element.text


@only_in_full
def test_hostile_text_stays_text(browser, tmp_path):
    page = Page(browser, tmp_path, hostile_log())
    page.find("#top-rule button").click()
    page.find("#rows tr").click()
    assert page.texts("td").count(HOSTILE) == 4 and HOSTILE in page.texts("dd")
    assert browser.title == "fyke alerts" and page.texts("img, b, a") == []
    page.save("hostile")


@only_in_full
@pytest.mark.parametrize("total", [0, 1_000_000])
def test_no_alerts_and_a_million(browser, tmp_path, total):
    lines = list(sample_alerts(total))
    page = Page(browser, tmp_path, "".join(lines).encode())
    assert page.count() == total
    loading = browser.execute_script("return performance.now()")
    searching = browser.execute_script("""
        const start = performance.now();
        Object.assign(document.getElementById("search"), {value: "sql"}).oninput();
        return performance.now() - start;""")
    assert page.count() == sum("SQL" in line for line in lines)
    megabytes = (tmp_path / "page.html").stat().st_size / 1e6
    print(f"{total}: {megabytes:.0f} MB, loaded in {loading:.0f} ms, searched in {searching:.0f}")
    page.save(f"{total}")
