"""The page, in Chromium."""

import json
import os
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from servers import ROOT, serving

CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="the page's tests need Chromium on PATH, or its path in CHROMIUM")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, server):
    """On a phone's screen. It fails a test in which a script breaks, or anything is asked of another host."""
    page, faults = browser.new_page(viewport={"width": 360, "height": 700}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url.startswith(("http://127.0.0.1:", "data:", "blob:")) or faults.append(sent))
    page.goto(server.url)
    yield page
    page.close()
    assert not faults


def give(page, slot, name, text):
    page.locator(".slot input").nth(slot).set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )


@pytest.mark.parametrize(
    ("question", "chart"),
    [
        ("from_archive", "Largest contributions"),
        ("from_problem", "Regret and its parts"),
        ("compare", "gut feel"),
        ("rolling", "Predicted and realised"),
        ("from_demand", "best fixed order"),
    ],
)
def test_each_example_gives_a_sentence_and_charts_that_fit_a_phone(page, question, chart):
    page.check(f"input[value={question}]")
    page.click("#example")
    expect(page.locator(".headline")).to_contain_text("per period")
    expect(page.locator(".charts")).to_contain_text(chart)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_keyboard_is_enough(page):
    page.focus("#access summary")
    for key in ("Tab", "ArrowDown", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("input[value=from_problem]")).to_be_checked()
    expect(page.locator("#result")).to_be_focused()


def test_uploads_give_the_report_that_the_curl_call_repeats(page, no_proxy):
    page.locator(".slot input").nth(0).set_input_files(ROOT / "examples/rates.csv")
    page.locator(".slot input").nth(1).set_input_files(ROOT / "examples/cheapest.csv")
    expect(page.locator(".slot").first).to_contain_text("60 rows")
    page.click("#ask")
    expect(page.locator("#curl")).to_contain_text("curl")
    printed = subprocess.check_output(page.inner_text("#curl"), shell=True, cwd=ROOT / "examples")
    expect(page.locator(".headline")).to_contain_text(f"{-json.loads(printed)['regret']['estimate']:.4g}")
    page.select_option("#sense", "max")
    expect(page.locator("#result")).to_be_hidden()


def test_a_users_text_stays_text(page):
    header = "<script>,<img src=x>\n"
    give(page, 0, "<i>.csv", header + "1,3\n2,1\n1,4\n4,3\n")
    give(page, 1, "best.csv", header + "1,0\n0,1\n1,0\n0,1\n")
    page.click("#ask")
    for place in (".slot", ".summary", ".charts"):
        expect(page.locator(place).first).to_contain_text("<script>")
    assert not page.locator("main :is(script, img, i)").count()


def test_a_refusal_names_the_control_that_mends_it(page):
    give(page, 0, "costs.csv", "a,b\n1,3\n2,\n1,4\n4,3\n")
    give(page, 1, "best.csv", "a,b\n1,0\n0,1\n1,0\n0,1\n")
    page.click("#ask")
    expect(page.locator("#error")).to_contain_text("“Missing cells” to “drop their rows”")
    page.select_option("#missing", "drop_rows")
    page.click("#ask")
    expect(page.locator(".headline")).to_be_visible()


def test_a_monitor_is_drawn_through_time(page, server):
    name = "<img src=x> desk"
    server.http.put(f"/monitors/{name}", json={"problem": {"lower": 0, "upper": 1}, "limit": 0.1})
    server.http.post(f"/monitors/{name}/rows", json={"costs": [[1], [-1]] * 100, "taken": [[1]] * 200})
    page.click("#monitors summary")
    page.get_by_role("button", name=name).click()
    expect(page.locator("#monitor .headline")).to_contain_text(f"“{name}” has 200 rows")
    expect(page.locator("#monitor .charts")).to_contain_text("alarm")
    assert not page.locator("main img").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_page_takes_a_key_and_never_shows_it(page):
    with serving(api_keys="sesame", processes=1) as server:
        page.goto(server.url)
        page.click("#example")
        expect(page.locator("#error")).to_contain_text("needs a key")
        page.fill("#key", "sesame")
        page.click("#ask")
        expect(page.locator("#curl")).to_contain_text("Bearer $COVREGRET_API_KEY")
