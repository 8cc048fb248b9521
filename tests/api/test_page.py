"""The page, in Chromium."""

import json
import re
import subprocess

import pandas as pd
import pytest
from playwright.sync_api import expect

from browsers import chromium
from oracles_of_examples import battery_regret, example, overpaid_by_lane
from servers import ROOT, serving


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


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
        ("from_taken", "Overpaid by group"),
        ("from_archive", "Share by column"),
        ("from_problem", "The loss and its parts"),
        ("forecast_value", "R² of the forecast"),
        ("compare", "gut feel"),
        ("rolling", "Predicted and realised"),
        ("from_demand", "best fixed order"),
        ("two_stage", "The plans side by side"),
    ],
)
def test_each_example_gives_a_sentence_and_charts_that_fit_a_phone(page, question, chart):
    page.check(f"input[value={question}]")
    page.click("#example")
    expect(page.locator(".headline")).to_contain_text(re.compile("per (week|day)"))
    expect(page.locator("#report figure", has_text=chart).first).to_be_visible()
    expect(page.locator(".advice")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_keyboard_is_enough(page):
    page.focus("#access summary")
    for key in ("Tab", "ArrowDown", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("input[value=from_archive]")).to_be_checked()
    expect(page.locator("#result")).to_be_focused()


def test_uploads_give_the_report_that_the_curl_call_repeats(page, no_proxy):
    page.check("input[value=from_archive]")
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
    page.check("input[value=from_archive]")
    header = "<script>,<img src=x>\n"
    give(page, 0, "<i>.csv", header + "1,3\n2,1\n1,4\n4,3\n")
    give(page, 1, "best.csv", header + "1,0\n0,1\n1,0\n0,1\n")
    page.click("#ask")
    for place in (".slot", "#report table", "#report svg"):
        expect(page.locator(place).first).to_contain_text("<script>")
    assert not page.locator("main :is(script, img, i)").count()


def test_a_refusal_names_the_control_that_mends_it(page):
    page.check("input[value=from_archive]")
    give(page, 0, "costs.csv", "a,b\n1,3\n2,\n1,4\n4,3\n")
    give(page, 1, "best.csv", "a,b\n1,0\n0,1\n1,0\n0,1\n")
    page.click("#ask")
    expect(page.locator("#error")).to_contain_text("“Missing cells” to “drop their rows”")
    page.select_option("#missing", "drop_rows")
    page.click("#ask")
    expect(page.locator(".headline")).to_be_visible()


def test_a_buyer_drops_two_workbooks_names_the_lane_and_reads_what_she_overpaid(page, tmp_path):
    for slot, name in enumerate(["quotes", "booked"]):
        pd.read_csv(ROOT / f"examples/{name}.csv", parse_dates=["week"]).to_excel(
            tmp_path / f"{name}.xlsx", index=False
        )
        page.locator(".slot input").nth(slot).set_input_files(tmp_path / f"{name}.xlsx")
    expect(page.locator(".slot").first).to_contain_text("times not on offer")
    expect(page.locator(".slot").nth(1)).to_contain_text("39 periods")
    assert "missing" not in page.inner_text("#slots")
    assert not page.locator(".slot :is(.warning, .fault)").count()
    assert page.input_value("#lane") == "", "the lane is never guessed"
    page.select_option("#lane", label="lane")
    page.click("#ask")
    lanes, spend = overpaid_by_lane()
    expect(page.locator(".headline")).to_contain_text(f"overpaid {lanes.sum():,} in all")
    expect(page.locator(".headline")).to_contain_text(f"{lanes.sum() / spend:.1%} of the {spend:,} spent")
    for lane, overpaid in lanes.items():
        expect(page.locator("#report tr", has_text=lane)).to_contain_text(f"{overpaid:,}")
    expect(page.locator("#report")).to_contain_text("The loss so far")


def test_one_workbook_may_hold_both_sheets_and_further_numbers(page, tmp_path):
    with pd.ExcelWriter(tmp_path / "both.xlsx") as workbook:
        example("quotes").to_excel(workbook, sheet_name="rates", index=False)
        example("booked").assign(tonnes=lambda sheet: 20.5 * sheet.loads).to_excel(
            workbook, sheet_name="booked", index=False
        )
    for slot in range(2):
        page.locator(".slot input").nth(slot).set_input_files(tmp_path / "both.xlsx")
    page.select_option("#lane", label="lane")
    for control, name, text in [
        ("#taken_sheet", "“Sheet of what", "booked"),
        ("#taken_columns", "“Column of the", "loads"),
    ]:
        page.click("#ask")
        expect(page.locator("#error")).to_contain_text(name)
        page.fill(control, text)
        page.locator(control).blur()
    expect(page.locator(".slot").nth(1)).to_contain_text("39 periods")
    page.click("#ask")
    expect(page.locator(".headline")).to_contain_text(f"overpaid {overpaid_by_lane()[0].sum():,} in all")
    expect(page.locator("#report .warning")).to_contain_text("“Sheet” picks another")


def test_the_remedies_for_other_headings_and_dates_work(page):
    rates = "week,lane,carrier,rate\n" + "".join(
        f"2024-01-{day},{lane},{carrier}\n" for day in (15, 22, 29) for lane in "NS" for carrier in ("p,10", "q,13")
    )
    booked = "date,rate week,lane,haulier,loads\n" + "".join(
        f"2024-01-{day + 2},2024-01-{day},{lane}\n" for day in (15, 22, 29) for lane in ("N,p,4", "S,q,5")
    )
    give(page, 0, "rates.csv", rates)
    give(page, 1, "booked.csv", booked)
    page.select_option("#lane", label="lane")
    for control, name, text in [
        ("#taken_item", "“Item columns of what", "lane\nhaulier"),
        ("#taken_period", "“Period column of what", "rate week"),
    ]:
        page.click("#ask")
        expect(page.locator("#error")).to_contain_text(name)
        page.fill(control, text)
        page.locator(control).blur()
    page.click("#ask")
    expect(page.locator(".headline")).to_contain_text("overpaid 45 in all")


def long_table(headings, items, weeks):
    """Each of `weeks` has the last cells of each item's line."""
    lines = [
        f"2024-01-0{day},{item},{cells}"
        for day, week in enumerate(weeks, 1)
        for item, cells in zip(items, week, strict=True)
    ]
    return "\n".join([f"week,{headings}", *lines])


RATES = [[10, 12, 50, 55], [13, 11, 54, 50], [10, 14, 50, 51]]


@pytest.mark.parametrize("one_file", [False, True])
@pytest.mark.parametrize(
    ("headings", "items", "lane"),
    [
        ("<img src=x>,carrier", ["n,a", "n,b", "s,a", "s,b"], "<img src=x>"),
        ("lane,carrier", ["n,a", "n,b", "s,c", "s,d"], "lane"),
    ],
    ids=["shared carriers", "the carrier alone tells the lines apart"],
)
def test_each_lane_is_scored_alone(page, headings, items, lane, one_file):
    if one_file:
        both = [[f"{rate},{loads}" for rate, loads in zip(week, [3, 0, 2, 0], strict=True)] for week in RATES]
        give(page, 0, "both.csv", long_table(f"{headings},rate,loads", items, both))
    else:
        give(page, 0, "rates.csv", long_table(f"{headings},rate", items, RATES))
        give(page, 1, "booked.csv", long_table(f"{headings},loads", items[::2], [[3, 2]] * 3))
    page.select_option("#lane", label=lane)
    page.click("#ask")
    expect(page.locator(".headline")).to_contain_text(f"overpaid {3 * (13 - 11) + 2 * (54 - 50)} in all")
    expect(page.locator(".slot").first).to_contain_text(f"4 items by {lane} and carrier")
    assert not page.locator(".slot .fault").count()
    assert not page.locator("main img").count()


def test_a_lane_may_be_an_origin_and_a_destination(page):
    items = [f"{origin},{end},{carrier}" for origin in "pq" for end in "xy" for carrier in "ab"]
    give(page, 0, "rates.csv", long_table("origin,destination,carrier,rate", items, [week * 2 for week in RATES]))
    give(page, 1, "booked.csv", long_table("origin,destination,carrier,loads", items[::2], [[1] * 4] * 3))
    page.select_option("#lane", label="origin and destination")
    page.click("#ask")
    expect(page.locator(".headline")).to_contain_text(f"overpaid {2 * (13 - 11 + 54 - 50)} in all")


def test_rates_alone_ask_for_the_second_file(page):
    page.locator(".slot input").first.set_input_files(ROOT / "examples/quotes.csv")
    page.select_option("#lane", label="lane")
    page.click("#ask")
    expect(page.locator("#error")).to_contain_text("Add the second file")


def test_each_lanes_volume_comes_from_the_known_file(page):
    page.check("input[value=from_problem]")
    page.select_option("#kind", "sourcing")
    give(page, 0, "rates.csv", long_table("lane,carrier,rate", ["up,a", "up,b", "down,a", "down,b"], RATES))
    give(page, 1, "volumes.csv", "week,down,up\n2024-01-01,7,5\n2024-01-02,8,2\n2024-01-03,6,3\n")
    page.select_option("#lane", label="lane")
    page.click("#ask")
    expect(page.locator("#error")).to_contain_text("Nothing uses the known file")
    page.select_option("#demand_from", "known")
    page.fill("#max_share", "75")
    page.click("#ask")
    # Only in the second week is b cheaper, and half of each lane's volume could then have moved to it.
    expect(page.locator(".headline")).to_contain_text(f"costs {(2 * (13 - 11) + 8 * (54 - 50)) / 2 / 3:g} per day")


def test_a_battery_takes_one_long_column_of_prices(page):
    page.check("input[value=from_problem]")
    page.select_option("#kind", "storage")
    page.locator(".slot input").first.set_input_files(ROOT / "examples/power.csv")
    for box, number in {"#capacity": "2", "#power": "1", "#efficiency": "90"}.items():
        page.fill(box, number)
    page.check("#by_day")
    expect(page.locator(".slot").first).to_contain_text("35 rows")
    page.click("#ask")
    expect(page.locator(".headline")).to_contain_text(f"costs {-battery_regret():.4g} per day")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_monitor_is_drawn_through_time(page, server):
    name, days = "<img src=x> desk", [f"{1800 + row}-01-01" for row in range(200)]
    costs = {"index": days, "data": [[1], [-1]] * 100}
    server.http.put(f"/monitors/{name}", json={"problem": {"lower": 0, "upper": 1}, "limit": 0.1})
    server.http.post(f"/monitors/{name}/rows", json={"costs": costs, "taken": [[1]] * 200})
    page.click("#monitors summary")
    page.get_by_role("button", name=name).click()
    expect(page.locator("#monitor .headline")).to_contain_text(f"“{name}” has 200 rows")
    expect(page.locator("#monitor figure").first).to_contain_text("alarm")
    expect(page.locator("#monitor figure").first).to_contain_text("-01-01")
    since = server.http.get(f"/monitors/{name}").json()["alarm"]["since"]
    expect(page.locator("#monitor .headline")).to_contain_text(f"ALARM since {since}")
    assert not page.locator("main img").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.click("#acknowledge")
    expect(page.locator("#monitor .headline")).to_contain_text("the alarm is off")
    expect(page.locator("#acknowledge")).to_be_hidden()


def test_the_page_takes_a_key_and_never_shows_it(page):
    with serving(api_keys="sesame", processes=1) as server:
        page.goto(server.url)
        page.click("#example")
        expect(page.locator("#error")).to_contain_text("needs a key")
        page.fill("#key", "sesame")
        page.click("#ask")
        expect(page.locator("#curl")).to_contain_text("Bearer $COVREGRET_API_KEY")


def wide_model(count):
    return f"Minimize\n{' + '.join(f'x{at}' for at in range(count))}\nSubject To\nneed: x0 >= 1\nEnd\n"


def test_a_planner_ticks_the_first_stage_and_the_curl_call_repeats_her_report(page, no_proxy):
    page.check("input[value=two_stage]")
    page.locator(".slot input").nth(0).set_input_files(ROOT / "examples/depot_demand.csv")
    page.locator(".slot input").nth(1).set_input_files(ROOT / "examples/depot.lp")
    page.click("#ask")
    expect(page.locator("#error")).to_contain_text("Tick the variables")
    page.check("#variables [value=stock_north]")
    page.fill("#variable_filter", "STOCK_s")
    page.click("#tick_matching")
    expect(page.locator("#variable_count")).to_have_text("2 of 8 ticked.")
    page.click("#ask")
    expect(page.locator("#curl")).to_contain_text('"first_stage":["stock_north","stock_south"]')
    printed = subprocess.check_output(page.inner_text("#curl"), shell=True, cwd=ROOT / "examples")
    expect(page.locator(".advice")).to_contain_text(f"{json.loads(printed)['vss']['estimate']:.4g} of that")
    page.click("#tick_none")
    expect(page.locator("#result")).to_be_hidden()
    page.check("input[value=from_archive]")
    expect(page.locator("#first_stage")).to_be_hidden()


def test_a_long_list_of_variables_is_filtered_and_has_a_limit(page):
    page.check("input[value=two_stage]")
    give(page, 1, "wide.lp", wide_model(1000))
    expect(page.locator("#variables input")).to_have_count(60)
    page.fill("#variable_filter", "x9")
    page.click("#tick_matching")
    expect(page.locator("#variable_count")).to_contain_text("111 of 1,000 ticked")
    give(page, 1, "marked.json", '{"names": ["<img src=x>", "x9"], "cost": [1, 2]}')
    expect(page.locator("#variables")).to_contain_text("<img src=x>")
    expect(page.locator("#variable_count")).to_have_text("0 of 2 ticked.")
    for text, words in [
        (wide_model(50_001), "at most 50,000"),
        ('{"lower": 0}', "does not name"),
        ("a,b\n1,2", "line"),
    ]:
        give(page, 1, "other.lp", text)
        expect(page.locator(".slot .fault")).to_contain_text(words, ignore_case=True)
        expect(page.locator("#first_stage")).to_be_hidden()


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path().read_text("utf-8-sig")


def test_the_report_and_its_tables_are_downloaded_and_all_follows_dark_mode(page):
    page.check("input[value=from_archive]")
    give(page, 0, "costs.csv", "day,=a(),b\n" + "".join(f"2024-01-0{d},€{d},€{6 - d}.5\n" for d in range(1, 6)))
    give(page, 1, "best.csv", "=a(),b\n1,0\n1,0\n1,0\n0,1\n0,1\n")
    page.click("#ask")
    expect(page.locator(".advice")).to_contain_text("the question “Which forecast is worth buying?”")
    assert downloaded(page, "By item").splitlines()[1].startswith("'=a(),3.0,")
    assert downloaded(page, "By period").splitlines()[-2:] == ["2024-01-04,1.5", "2024-01-05,3.5"]
    report = downloaded(page, "The report (HTML)")
    assert "costs €1.00 per day" in report and "prefers-color-scheme" in report and "<link" not in report

    def brightness(selector, part):
        colour = page.locator(selector).first.evaluate(f"node => getComputedStyle(node).{part}")
        return sum(map(int, re.findall(r"\d+", colour)[:3])) / 765

    assert brightness("body", "backgroundColor") > 0.9 and brightness("#report svg text", "fill") < 0.5
    page.emulate_media(color_scheme="dark")
    assert brightness("body", "backgroundColor") < 0.2 and brightness("#report svg text", "fill") > 0.5
