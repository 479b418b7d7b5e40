"""The report in a real browser."""

import re
from datetime import datetime, timedelta

import pytest
from plotly.offline import get_plotlyjs

from lagdb.db.connection import connect
from lagdb.report.html import render
from lagdb.report.overview import render_overview
from lagdb.report.plan import read_plan
from tests.outside import require
from tests.processes import eventually
from tests.report.browser import Browser, find_chromium
from tests.report.shops import as_reader, broken_plant, busy_shop, held_plant, shift_shop
from tests.shop import Shop
from tests.sql.staffed_plants import one_operator

GANTT = ".draglayer .xy .nsewdrag"
MARKUP = ["<script>", "</script><img src=x onerror=alert(1)>", '<a href="x">a</a>', "<b>b</b>", "&lt;<br>", "<!--"]


@pytest.fixture(scope="module")
def browser():
    require(find_chromium(), "Chromium")
    with Browser() as browser:
        yield browser


@pytest.fixture
def open_report(browser, tmp_path_factory):
    """Open a shop's report, and afterwards check that the page raised no error and fetched nothing.

    Chromium compiles Plotly, which takes seconds, only once if it is always at the same line of the same file.
    """
    path = tmp_path_factory.getbasetemp() / "report.html"

    def open_report(shop):
        top, plotly, rest = render(read_plan(shop.connection, shop.name)).partition(
            f"<script>{get_plotlyjs()}</script>"
        )
        path.write_text(top.replace("</head>", f"{plotly}</head>", 1) + rest, encoding="utf-8")
        return browser.open(path)

    yield open_report
    assert browser.errors() == []
    assert browser.requests() == [path.as_uri()]


def trace(page, name):
    return page.evaluate(f"chart.data.find((trace) => trace.name === '{name}')")


def bars(page, name):
    """Give each bar's start and end in a one-machine chart, as day and hour. Its top corners are above 0."""
    points = trace(page, name)
    corners = [datetime.fromisoformat(x) for x, y in zip(points["x"], points["y"], strict=True) if y and y < 0]
    times = [f"{corner + timedelta(minutes=5):%dT%H}" for corner in corners]  # a bar ends a pixel early
    return list(zip(times[::2], times[1::2], strict=True))


def spans(page, name):
    """Give one of the counts above the Gantt chart, in hours from the start of the plan."""
    start = page.evaluate("plan.start")
    return [((a - start) / 3600, (b - start) / 3600, count) for a, b, count in page.evaluate(f"scope.{name}")]


def hours_in_view(page):
    return page.evaluate("(view.end - view.start) / 3600")


def test_the_checks_would_notice_an_error_or_a_request(browser, tmp_path):
    (tmp_path / "bad.html").write_text("<img src='missing.png'><script>undefined.x</script>")
    browser.open(tmp_path / "bad.html")
    assert (len(browser.errors()), len(browser.requests())) == (2, 2)


def test_work_closed_time_downtime_and_load_are_drawn_in_plant_time(shop, open_report):
    shift_shop(shop).solve()
    page = open_report(shop)
    assert page.texts(".figures .value") == ["1 of 3", "6", "6", "0%"]
    assert bars(page, "on time") == [("04T09", "04T13"), ("05T11", "05T13")]
    assert bars(page, "late") == [("04T13", "04T16"), ("05T08", "05T09")]
    assert bars(page, "closed") == [("04T16", "05T08")]
    assert bars(page, "down") == [("05T09", "05T11")]
    assert spans(page, "busy") == [(0, 7, 1), (23, 24, 1), (26, 28, 1)]
    assert spans(page, "available")[:3] == [(0, 7, 1), (7, 23, 0), (23, 24, 1)]
    drawn = page.evaluate("plan.pools[0].steps.reduce((sum, [start, end, price]) => sum + (end - start) * price, 0)")
    assert drawn / 3600 == pytest.approx(sum(slot.price for slot in shop.view("shadow_prices")))
    late = ["B", "M1", "Tue 5 Jan 2027 07:00", "Tue 5 Jan 2027 09:00", "2 h", "3", "6", "2 h queueing, behind A"]
    assert page.texts("#late td") == late


def test_why_jobs_are_late_where_they_queue_and_what_was_resequenced(shop, open_report):
    shop.job("A", 10, due_on="2027-01-04", weight=2).job("B", 10, due_on="2027-01-04").job("C", 1).solve()
    shop.down("M1", 0, 1).update("job", "A", release_at=9).solve()
    page = open_report(shop)
    assert page.texts("#late td:nth-child(3)") == ["Mon 4 Jan 2027"]
    assert page.texts("#late td:last-child") == ["3 h in any plan; 1 h queueing, behind B; 1 h downtime"]
    assert page.texts("#queues td") == ["all machines", "Mon 4 Jan 2027 17:00", "Mon 4 Jan 2027 19:00", "1", "2"]
    assert max(trace(page, "queue")["y"]) == 1
    assert page.texts("#changes td:nth-child(2)") == ["resequenced", "moved", "moved"]
    assert page.texts("#changes .note")[0].startswith("1 job resequenced")


def test_a_wide_gap_is_put_as_what_could_still_be_saved(shop, open_report):
    shift_shop(shop).solve()
    shop.execute("UPDATE lagdb_private.run SET lower_bound = 1.996, is_optimal = false")
    page = open_report(shop)
    assert (page.texts(".figures dt")[3], page.texts(".figures .value")[3]) == ("Could still be saved", "At most 4.01")
    assert "does not mean that time is free" in page.texts("#timeline .note")[0]


def test_a_machine_with_overtime_is_not_drawn_as_closed_then(shop, open_report):
    shift_shop(shop).machine("M2").insert("overtime", machine="M2", starts_at=7, ends_at=10).solve()
    closed = open_report(shop).evaluate("machines.map(({ closed }) => (closed[0][1] - closed[0][0]) / 3600)")
    assert closed == [16, 13]


def test_pointing_and_zooming(shop, open_report):
    shift_shop(shop).solve()
    page = open_report(shop)
    area, whole = page.box(GANTT), hours_in_view(page)
    left, right, y = area["x"] + area["width"] * 0.2, area["x"] + area["width"] * 0.7, area["y"] + area["height"] / 2
    page.mouse("mouseMoved", left, y)
    assert page.texts("#tip")[0].splitlines()[:2] == ["B on M1", "Mon 4 Jan 2027 13:00 to Tue 5 Jan 2027 09:00"]

    page.mouse("mousePressed", left, y, button="left", clickCount=1)
    page.mouse("mouseMoved", right, y, button="left", buttons=1)
    page.mouse("mouseReleased", right, y, button="left", clickCount=1)
    assert hours_in_view(page) == pytest.approx(whole / 2, rel=0.02)
    assert page.evaluate("chart.layout.xaxis2.range") == page.evaluate("chart.layout.xaxis.range")
    page.click("[data-days='7']")
    assert hours_in_view(page) == 168
    for kind, count in [("mousePressed", 1), ("mouseReleased", 1), ("mousePressed", 2), ("mouseReleased", 2)]:
        page.call("Input.dispatchMouseEvent", type=kind, x=left, y=y, button="left", clickCount=count)
    assert hours_in_view(page) == whole

    page.evaluate("find = document.forms.find; find[0].value = 'c'; find.requestSubmit()")
    assert bars(page, "found") == [("05T11", "05T13")]


def test_problems_changes_and_staleness_are_shown(shop, open_report):
    page = open_report(busy_shop(shop).job("later", 1))
    unplanned, stale = page.texts("body > .warning")
    assert ("out of date" in stale, "1 job could not be planned" in unplanned) == (True, True)
    assert page.texts("#problems td")[:2] == ["E", "no"]
    assert page.texts("#changes td:first-child") == [row.job for row in shop.view("changes", "start_at")] != []


def choose(page, control, value):
    box = f"document.querySelector({control!r})"
    page.evaluate(f"{box}.value = {value!r}; {box}.dispatchEvent(new Event('change'))")
    page.settle()


def point(page, hour, row):
    """Give the place on the screen of a time and a row of the Gantt chart."""
    area, view = page.box(GANTT), page.evaluate("view")
    x = (page.evaluate("plan.start") + 3600 * hour - view["start"]) / view["secondsPerPixel"]
    return area["x"] + x, area["y"] + (row - view["top"]) * view["rowPixels"]


def test_a_changeover_pauses_overnight_and_bars_can_be_coloured_by_family(shop, open_report):
    shop.calendar("days", ("08:00", "16:00")).set(calendar="days").update("machine", "M1", family="blue").changeover(2)
    shop.job("A", 7, family="blue", machine="M1", pinned_at=0, due_at=1)
    shop.job("B", 3, family=MARKUP[3], machine="M1", pinned_at=25).solve()
    page = open_report(shop)
    assert bars(page, "changeover") == [("04T15", "04T16"), ("05T08", "05T09")]
    assert (spans(page, "busy"), spans(page, "changing")) == ([(0, 7, 1), (25, 28, 1)], [(7, 8, 1), (24, 25, 1)])
    page.mouse("mouseMoved", *point(page, 7.5, 0))
    assert page.texts("#tip")[0].splitlines()[:2] == ["Changeover for B", "From blue to <b>b</b>"]

    choose(page, "#colouring", "family")
    assert page.texts("#legend li")[:4] == ["<b>b</b>", "blue", "Late", "No family"]
    assert (
        len(set(page.evaluate("chart.data.filter(({ name }) => name === 'work').map((trace) => trace.fillcolor)"))) == 2
    )
    assert len(trace(page, "late")["x"]) == 6  # A's mark, and the two ends of the row


def test_names_stay_text(dsn, open_report):
    with Shop(dsn, MARKUP[1]) as shop:
        shop.insert("work_center").solve()
        for name in MARKUP:
            shop.machine(name[:24]).job(name, 4, due_at=0, machine=name[:24])
        shop.job("<i>stuck", 1, machine=MARKUP[0], pinned_at=-1).solve()
        page = open_report(shop)
    assert page.texts("h1") == [MARKUP[1]]
    for place in ("#chart .textpoint text", "#late td:first-child", "#changes td:first-child"):
        assert sorted(page.texts(place)) == sorted(MARKUP), place
    assert sorted(page.texts("#chart .ytick text")) == sorted(name[:24] for name in MARKUP)
    assert page.texts("#problems td")[0] == "<i>stuck"
    area = page.box(GANTT)
    page.mouse("mouseMoved", area["x"] + 50, area["bottom"] - 15)
    assert page.texts("#tip")[0].startswith("<script> on <script>")
    assert (page.texts("a, b, br, img"), len(page.texts("script"))) == ([], 3)


def test_a_shop_with_no_jobs_and_no_machines(dsn, open_report):
    with Shop(dsn) as shop:
        shop.insert("work_center").solve()
        assert open_report(shop).texts(".figures .value") == ["0 of 0", "0", "0", "0%"]


def test_one_far_job_does_not_squeeze_the_rest(shop, open_report):
    shop.job("A", 4).job("B", 4).job("instant", 0, machine="M1").job("far", 1, release_at=40_000).solve()
    page = open_report(shop)
    assert hours_in_view(page) < 10
    page.click("#whole-plan")
    assert hours_in_view(page) > 40_000


def test_ten_thousand_jobs_make_a_light_page(shop, open_report):
    shop.execute("""
        INSERT INTO lagdb.machine SELECT 'shop', 'M' || generate_series(2, 100);
        INSERT INTO lagdb.job (work_center, job, duration, due_on)
        SELECT 'shop', 'J' || n, (1 + mod(n, 7)) * interval '1 hour', date '2027-01-04' + mod(n, 11)
        FROM generate_series(1, 10000) AS n""")
    shop.solve(time_limit="0.5 s")
    page = open_report(shop)
    assert page.texts("#chart .ytick text") == [f"M{number}" for number in range(1, 101)]
    assert page.evaluate("document.querySelectorAll('*').length") < 3000
    page.click("#late table + button")
    assert len(page.texts("#late tbody tr")) == 515
    page.click("#late td button")
    assert page.texts("#late td")[0] in page.texts("#chart .textpoint text")


@pytest.fixture
def works(plant):
    """R is assembled from P and Q. The saw is down for an hour, cuts Q and then P, which cools for 2 h."""
    plant.down("M1", 0, 1, work_center="Saw").order("P", ("Saw", 2, {"wait_after": 2}))
    plant.order("Q", ("Saw", 3), due_at=4, weight=9).order(MARKUP[3], ("Mill", 1), ("Saw", 1), due_at=7)
    plant.link(MARKUP[3], "P").link(MARKUP[3], "Q").job("own", 1, work_center="Mill", due_at=0).solve()
    return plant


def test_a_plant_ranks_its_work_centers_and_lists_late_orders_apart_from_late_jobs(works, open_report):
    page = open_report(works)
    assert page.texts(".figures .value")[:3] == ["1 of 3", "1 of 1", "4"]
    assert page.texts("#centers td:first-child") == ["Saw", "Mill"]
    assert page.texts("#chart .ytick text") in (["Saw", "M1", "Mill", "M1"], ["Mill", "M1", "Saw", "M1"])
    *late, why = page.texts("#late-orders td")
    assert late == ["<b>b</b>", "Mon 4 Jan 2027 15:00", "Mon 4 Jan 2027 18:00", "3 h", "1", "3"]
    assert "queueing, most at Saw" in why
    assert page.texts("#late td")[:2] == ["own", "Mill: M1"]
    assert page.texts("#weights td:last-child") == ["0", "4"]

    choose(page, "#center", "Saw")
    assert page.texts("#chart .ytick text") == ["Saw", "M1"]
    assert (spans(page, "busy"), spans(page, "queue")) == ([(1, 6, 1), (9, 10, 1)], [(0, 1, 2), (1, 4, 1)])
    assert read_plan(works.connection, "Mill").name == "works"


def test_crews_are_listed_beside_the_work_centers_and_named_as_a_cause(plant, open_report):
    one_operator(plant).solve()
    page = open_report(plant)
    name, kind, worth, queue, held, _ = page.texts("#resources td")
    assert (name, kind, queue, held) == ("Ann", "crew", "4", "1") and float(worth) > 0
    assert page.texts("#late-orders td")[-1].endswith("it waits 4 h for Ann")


def test_a_click_on_an_order_shows_its_path_and_where_it_waits(works, open_report):
    page = open_report(works)
    choose(page, "#center", "Saw")
    for kind in ("mousePressed", "mouseReleased"):
        page.mouse(kind, *point(page, 9.5, 1), button="left", clickCount=1)
    eventually(lambda: page.texts("#path h2") == ["Order <b>b</b>"], 10)
    assert page.texts("#steps td:nth-child(3)") == ["Q/10", "P/10", "<b>b</b>/10", "<b>b</b>/20"]
    assert page.texts("#steps td:last-child") == ["1 h closed or down", "3 h behind Q/10; 1 h closed or down", "", ""]
    assert [len(trace(page, name)["x"]) for name in ("wait", "handover")] == [2 * 3, 3 * 4]
    page.click("#close-path")
    assert (page.texts("#chart .ytick text"), page.box("#path")["height"]) == (["Saw", "M1"], 0)
    page.click("#late-orders td button")
    assert (len(page.texts("#chart .ytick text")), page.texts("b")) == (4, [])


def test_orders_that_cannot_be_finished_come_first_everywhere(plant, shop, open_report):
    broken_plant(plant).solve()
    page = open_report(plant)
    assert page.texts("body > .warning")[0].startswith("3 orders cannot be finished, and 3 jobs could not be planned.")
    assert page.texts(".figures .value")[:4] == ["3 of 4", "3 of 6", "1 of 1", "1"]
    assert page.evaluate("document.querySelector('section').id") == "unplanned-orders"
    assert page.texts("#unplanned-orders td:first-child") == ["Y", "X", "Z"]
    _, of_x, of_z = page.texts("#unplanned-orders td:last-child")
    assert of_x.startswith("X/20 in Mill: ") and of_z.startswith("Z/20 in Saw: It waits for job X/20")
    assert page.texts("#centers td:first-child") == ["Mill", "Saw"]
    drawn = {name: trace(page, name) for name in ("unplanned", "late", "on time")}
    assert [name for name in drawn if drawn[name]] == ["unplanned", "late"]
    assert page.evaluate("jobs.filter((job) => job.outlook === 'unplanned').map((job) => job.name).sort()") == [
        "X/10",
        "Z/10",
    ]

    shop.job("A", 2, due_at=1).job("B", 2, due_at=1).solve()
    with connect(as_reader(shop.dsn)) as reader:
        overview = render_overview([read_plan(reader, name) for name in ("shop", "Mill")], {})
    assert re.findall("<td><button>(.*)</button>", overview) == ["works", "shop"]


def test_the_rule_that_makes_an_order_late_is_named(plant, open_report):
    held_plant(plant).solve()
    of_x, of_y = open_report(plant).texts("#late-orders td:last-child")
    assert of_x.endswith("; the rule may_pause accounts for 3 h of this") and of_y == "1 h in any plan"


def test_the_path_of_an_order_in_a_circle_or_with_no_work(plant, open_report):
    plant.set(slot="1 day").update("work_center", "Saw", work_center=MARKUP[3])
    plant.order("P", (MARKUP[3], "1 day"), ("Mill", "1 day")).order("Q", ("Mill", "1 day"))
    plant.link("P", "Q", 20).link("Q", "P")
    plant.order("instant", ("Mill", 0)).solve()
    page = open_report(plant)
    for order in ("instant", "Q", "P"):
        page.evaluate(f"document.forms.find[0].value = '{order}'; document.forms.find.requestSubmit()")
    [said] = page.texts("#path p")
    assert said.startswith("No due time. It cannot be finished. P/20 in Mill: ")
    assert any("circle" in text for text in page.texts("#problems td"))
    assert (page.texts("#chart .ytick text"), page.texts("b")) == ([MARKUP[3], "M1"], [])
