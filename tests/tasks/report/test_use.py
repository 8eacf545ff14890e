"""A morning with the page of an awkward shop: on paper, on a phone, and by its address."""

import re
import shutil

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from deployments.reports import serving_reports
from deployments.stores import PREFECT_FROM_AFAR
from tasks.adopt import Wish, adopt
from tasks.store.links import REPORTS_LINK, run_path
from tasks.store.workspace import Workspace
from tasks.track.mlflow_store import MLFLOW_LINK
from tests.browser import CHROMIUM, chromium_page, printed
from tests.nights import night
from tests.plants import write_plant
from tests.release.record import HERE, plant_of

LONG_NAME = "Hydraulikzylinderkolbenstangenführungsbuchse" * 2
TOUR = [f"Bench {number}" for number in range(1, 15)]

on_paper = pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")


def awkward_plant(folder, last_stops_minutes):
    """Day shifts from Thursday 7 January. Light's changeover ends Thursday's shift, and its drying makes it late."""
    orders = [
        ("Slow", "Casting", 1, "", ""),
        ("Dark", "Dark", 1, "2027-01-07 15:30", ""),
        ("Light", "Light", 1, "2027-01-08 10:00", ""),
        ("WO-4162", "Tour", 1, "2099-12-31", ""),
        ("Feeder", "Pin", 1, "", "WO-4162"),
        ("Scrapped", "Shaft", 30, "2027-01-15", ""),
        *((f"{number} {LONG_NAME}", LONG_NAME, 1, "", "") for number in range(30)),
    ]
    routings = [
        ("Casting", 10, "Furnace", 1800, "", 0),
        ("Dark", 10, "Paint", 450, "dark", 0),
        ("Light", 10, "Paint", 60, "light", 3000),
        ("Pin", 10, "Bench 1", 10, "", 0),
        ("Shaft", 10, "Bench 1", 1, "", 0),
        ("Shaft", 20, "Lathe", 1, "", 0),
        ("Shaft", 30, "", 0, "", 10),
        (LONG_NAME, 10, "Saw", 5, "", 0),
        *(("Tour", step, machine, 30, "", 0) for step, machine in enumerate(TOUR, 1)),
    ]
    days = pd.date_range(end="2027-01-05 09:00", periods=40, freq="7D")
    stops = [("Furnace", day, day + pd.Timedelta(minutes=30)) for day in days]
    stops += [("Saw", day, day + pd.Timedelta(minutes=last_stops_minutes if day > days[-5] else 30)) for day in days]
    start = {"start": "2027-01-07 08:00"}
    return write_plant(
        folder,
        {"name": "Works", "shop": start, "scheduling": start | {"machine": "Press"}},
        orders=pd.DataFrame(orders, columns=["order", "part", "quantity", "due", "for_order"]),
        routings=pd.DataFrame(routings, columns=["part", "step", "machine", "minutes", "family", "wait_minutes"]),
        changeovers="from_family,to_family,minutes\ndark,light,30\nlight,dark,9000\n",
        bookings="order,step,machine,finished_at,quantity,scrap\nScrapped,10,Shears,2027-01-06 15:00,27,3\n",
        shifts="days,start,end\nMon-Fri,08:00,16:00\n",
        downtime=pd.DataFrame(stops, columns=["machine", "failed_at", "repaired_at"]),
        jobs="job,duration,due,earliness_cost,tardiness_cost\nStamping,60,60,0,1\n",
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory, with_stores):
    folder = tmp_path_factory.mktemp("use")
    night(awkward_plant(folder / "plant", 30), with_stores(folder / "workspace"), only=["scheduling"])
    return folder


@pytest.fixture(scope="module")
def tonight(folder):
    return night(awkward_plant(folder / "plant", 720), folder / "workspace")


@pytest.fixture(scope="module")
def reports(folder):
    with serving_reports(Workspace.open(folder / "workspace"), "127.0.0.1", 0, None) as port:
        yield f"http://127.0.0.1:{port}/"


@pytest.fixture(scope="module")
def context(reports):
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with chromium_page(reports) as page:
        yield page.context


@pytest.fixture
def visit(context, tonight):
    """Opens a view, and fails on any error in the scripts."""
    page, errors = context.new_page(), []
    page.on("pageerror", errors.append)

    def opened(view, run=tonight):
        page.goto(f"{(run.folder / 'report.html').as_uri()}#{view}")
        page.wait_for_selector(".current[data-started]")
        return page

    yield opened
    page.close()
    assert errors == []


def sheets(page, machine):
    page.select_option("[name=day]", "")
    page.select_option("select[name=machine]", machine)
    return printed(page)


def drawn(page, colour):
    """From where to where the Gantt chart has marks of that colour, as shares of its width."""
    script = """colour => {
        const { x_range, renderers } = [...Bokeh.index.all_views()]
            .map((view) => view.model).find((model) => model.toolbar && model.x_range);
        const share = (time) => (time - x_range.start) / (x_range.end - x_range.start);
        const spans = ({ left, right, fill_color = [] }) =>
            fill_color.flatMap((own, at) => (own === colour ? [[share(left[at]), share(right[at])]] : []));
        return renderers.flatMap((renderer) => spans(renderer.data_source.data));
    }"""
    return page.evaluate(script, colour)


@on_paper
def test_a_machine_that_only_goes_on_has_a_sheet_on_each_open_day(visit):
    _, friday, monday, tuesday = sheets(visit("dispatch"), "Furnace")
    assert ("Friday 08" in friday, "Monday 11" in monday) == (True, True)
    assert all("Go on with Slow, step 10, all day, until Tue 12 Jan, 14:00." in own for own in (friday, monday))
    assert "First finish Slow, step 10, by 14:00." in tuesday


@on_paper
def test_a_changeover_is_on_the_sheet_of_its_own_day(visit):
    thursday, friday = sheets(visit("dispatch"), "Paint")
    assert "15:30 16:00 Change over for Light, step 10: 30 min" in thursday
    assert ("08:00 09:00 Light" in friday, "30 min" in friday) == (True, False)


@on_paper
def test_every_page_of_a_long_list_is_headed_and_long_names_wrap(visit):
    page = visit("dispatch")
    pages = sheets(page, "Saw")
    assert len(pages) > 1
    assert all(own.startswith("Saw Thursday 07 January 2027") and "Due Done" in own for own in pages)
    for width in (1400, 900, 360):
        page.set_viewport_size({"width": width, "height": 900})
        for view, table in (("dispatch", "[data-machine=Saw] table"), ("schedule", ".orders")):
            assert visit(view).locator(table).evaluate("one => one.offsetWidth <= one.parentElement.clientWidth + 1")


@on_paper
def test_scheduling_has_its_list_beside_the_shop_and_scrap_is_not_left_to_make(visit):
    page = visit("dispatch")
    assert {"Press", "Saw"} < set(page.locator("select[name=machine] option").all_inner_texts())
    (press,), (lathe,) = sheets(page, "Press"), sheets(page, "Lathe")
    assert all(words in press for words in ("scheduling/nominal", "Job", "08:00 09:00 Stamping"))
    assert ("Scrapped Shaft 27 20" in lathe, "left of" in lathe, "what-if" in lathe) == (True, False, False)


@on_paper
def test_a_what_if_says_what_it_is_until_it_is_adopted(visit, folder, monkeypatch):
    for name, link in ((REPORTS_LINK, "reports"), (PREFECT_FROM_AFAR, "prefect/api"), (MLFLOW_LINK, "mlflow")):
        monkeypatch.setenv(name, f"http://127.0.0.1/{link}")
    change = "scheduling.machine=Other"
    run = night(folder / "plant", folder / "workspace", change, kind="what-if", only=["scheduling"])
    page = visit("dispatch", run)
    assert f"Not for the floor. This is a what-if of scheduling: {change}" in printed(page)[0]
    assert f"What-if of scheduling: {change}" in page.inner_text(".side")
    assert change in list(openpyxl.load_workbook(run.folder / "plans.xlsx")["Summary"].values)[1]
    links = [page.get_by_role("link", name=name).get_attribute("href") for name in ("All reports", "Prefect", "MLflow")]
    paths = ["reports/", f"prefect/runs/flow-run/{run.record.prefect_flow_run}", "mlflow"]
    assert links == [f"http://127.0.0.1/{path}" for path in paths]

    adopted = adopt(Workspace.open(folder / "workspace"), Wish("scheduling", 0, run=run.record.id))
    page.goto((adopted.folder / "dispatch.html").as_uri())
    (sheet,) = printed(page)
    assert (change in sheet, "adopted point 0" in sheet, "Not for the floor" in sheet) == (True, True, False)


@on_paper
def test_a_due_date_that_was_given_alone_stays_a_date(visit):
    (sheet,) = sheets(visit("dispatch"), "Lathe")
    assert sheet.endswith("Fri 15 Jan")
    assert "due Fri 15 Jan." in visit("morning").inner_text(".matters")


def test_what_to_correct_is_a_click_away_and_fits_a_phone(visit):
    page = visit("morning")
    page.click(".onward[href='#corrections']")
    row = page.locator(".corrections tbody tr")
    expect(row).to_contain_text(re.compile("Scrapped.*done on Shears.*counts all the same.*bookings.csv, row 2"))
    page.set_viewport_size({"width": 360, "height": 700})
    for cell in row.locator("td").all():
        expect(cell).to_be_in_viewport(ratio=1)


def test_a_step_that_needs_no_machine_is_drawn(tonight):
    assert "No machine" in (tonight.folder / "shop/nominal/gantt.svg").read_text()


@on_paper
def test_the_bookmark_leads_to_the_adopted_lists_and_the_index_names_the_run(visit, folder, reports):
    """The cheapest plan waits for the due time, and point 0 starts at once."""
    jobs = "job,duration,due,earliness_cost,tardiness_cost\nA,2,2027-01-04 14:00,9,9\n"
    settings = {"name": "Annexe", "scheduling": {"start": "2027-01-04 08:00", "period_minutes": 60}}
    run = night(write_plant(folder / "annexe", settings, jobs=jobs), folder / "workspace", solver="auto")
    page = visit("morning")
    page.goto(f"{reports}Annexe/latest")
    page.click("nav [href='#dispatch']")
    expect(page.locator(".list")).to_contain_text("12:00")

    adopt(Workspace.open(folder / "workspace"), Wish("scheduling", 0, run=run.record.id))
    page.goto(f"{reports}Annexe/latest")
    page.get_by_role("link", name="Dispatch lists").click()
    page.get_by_text("Print 1 list").wait_for()
    assert "08:00 10:00 A" in printed(page)[0]
    page.goto(reports)
    expect(page.locator("main")).to_contain_text(re.compile(rf"from run {run.record.id} .*cost 36\b"))


def test_a_report_written_before_serving_still_leads_to_the_index(visit, tonight, reports):
    page = visit("morning")
    assert not page.get_by_text("All reports").is_visible()
    page.goto(reports + run_path("Works", tonight.record.id))
    assert page.get_by_text("All reports").is_visible()
    page.get_by_text("All reports").click()
    expect(page).to_have_url(reports)


def test_the_waits_of_an_order_are_drawn_named_and_in_view(visit):
    page = visit("schedule")
    page.click(".orders [data-order=Light]")
    told = page.inner_text("#schedule .path")
    assert "Then a wait until Sun 10 Jan, 11:00" in told
    assert "Longest wait: step 10 waits for Paint, Thu 7 Jan, 08:00 to Fri 8 Jan, 08:00." in told
    (longest,), (drying,) = drawn(page, "#7c3aad"), drawn(page, "#3f9c8f")
    assert 0 < longest[0] < longest[1] < drying[0] < 0.9 < drying[1] < 1


def test_an_order_due_in_2099_keeps_the_plans_span_and_shows_its_whole_path(visit):
    page = visit("schedule")
    page.set_viewport_size({"width": 1400, "height": 620})
    page.click(".orders [data-order=WO-4162]")
    assert "Due Thu 31 Dec 2099." in page.inner_text("#schedule .path")
    assert "Thu 31 Dec 2099" in page.inner_text(".orders")
    assert page.locator("#schedule .days span").all_inner_texts() == ["Thu 7 Jan"]
    assert page.locator("#schedule .frame").evaluate("frame => frame.scrollHeight <= frame.clientHeight")


def test_a_phone_has_a_time_axis_at_every_zoom(visit):
    page = visit("morning")
    page.set_viewport_size({"width": 360, "height": 700})
    visit("schedule").click(".orders [data-order=Slow]")
    expect(page.locator("#schedule .days")).to_be_in_viewport()
    for _ in range(4):
        assert page.locator("#schedule .days span").count() > 1
        page.click("#schedule [value=out]")


def test_time_lost_has_a_trend_and_a_steady_machine_says_so(visit):
    page = visit("morning")
    assert "a usual stop has grown from 30 min to 12 h." in page.inner_text(".matters")
    names = visit("machines").locator(".fleet .name").all_inner_texts()
    assert [" ".join(name.split()) for name in names] == ["Saw longer stops", "Furnace steady"]
    cards = visit("trends").locator(".trends .card", has_text="time lost").all_inner_texts()
    assert [(card.split()[0], "▲" in card, "Steady" in card) for card in cards] == [
        ("Saw", True, False),
        ("Furnace", False, True),
    ]


def test_a_search_is_forgiving_and_does_not_outstay_its_use(visit):
    page = visit("schedule")
    search, path, listed = (page.locator(f"#schedule {one}") for one in ("[name=search]", ".path", ".orders a:visible"))
    search.fill("wo 4162")
    assert listed.all_inner_texts() == ["WO-4162"]
    path.get_by_role("link", name="Feeder").press("Enter")
    expect(path.get_by_role("heading", name="Feeder")).to_be_focused()
    search.fill("Slow")
    path.get_by_text("Clear").click()
    assert (search.input_value(), listed.count()) == ("", 36)
    search.fill("Slow")
    page.click("nav [href='#morning']")
    page.locator(".onward[href='#schedule']").first.click()
    expect(search).to_have_value("")
    assert (listed.count(), path.is_visible()) == (36, False)


def test_a_cost_of_cells_is_not_labelled_as_a_count(visit, tmp_path):
    plant = plant_of(HERE / "20de376", tmp_path / "plant")
    page = visit("cells", night(plant, tmp_path / "workspace", only=["cells"], solver="auto"))
    expect(page.locator("#cells .explorer")).to_contain_text("machine moves (cost)", ignore_case=True)


def test_a_point_that_does_not_exist_is_refused(visit, run):
    page, count = visit("redundancy", run), run.summary(run.find("redundancy", "nominal")).points
    point, command = page.locator("#redundancy [name=point]"), page.locator("#redundancy code:has-text('adopt')")
    point.clear()
    point.press_sequentially("199")
    assert not command.is_visible()
    assert page.inner_text("#redundancy .refusal") == f"There is no point 199. Type a point from 0 to {count - 1}."
    point.fill("1")
    assert (command.is_visible(), "--point 1 " in command.inner_text()) == (True, True)


def test_the_address_keeps_the_day_machine_order_and_point(visit, run):
    def reloaded(ending):
        expect(page).to_have_url(re.compile(f"{re.escape(ending)}$"))
        page.reload()
        page.wait_for_selector(".current[data-started]")

    page = visit("dispatch")
    page.select_option("[name=day]", "2027-01-08")
    page.select_option("select[name=machine]", "Paint")
    reloaded("#dispatch?day=2027-01-08&machine=Paint")
    assert page.locator(".list:visible h3").inner_text().split()[:2] == ["Paint", "Friday"]
    page.click("nav [href='#schedule']")
    page.fill("#schedule [name=search]", "Slow")
    reloaded("#schedule?order=Slow")
    assert page.inner_text("#schedule .path h4") == "Slow"
    page.go_back()
    expect(page.locator("select[name=machine]")).to_have_value("Paint")

    visit("redundancy", run).get_by_role("slider", name="cost").press("Home")
    point = page.input_value("#redundancy [name=point]")
    reloaded(f"#redundancy?variant=nominal&point={point}")
    assert f"--point {point} " in page.inner_text("#redundancy code:has-text('adopt')")
