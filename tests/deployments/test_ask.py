"""The Ask view in a browser, and the server behind it. The tests share both, since each is slow to start."""

import csv
import io
import shutil
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import httpx
import openpyxl
import pytest
from playwright.sync_api import expect

from deployments.ask import MOST_BYTES, MOST_WAITING
from deployments.reports import serving_reports
from tasks.solves import standing_of
from tasks.store.adoptions import newest_adoption
from tasks.store.edits import kept_edits
from tasks.store.runs import Run
from tasks.store.workspace import Workspace
from tests.browser import CHROMIUM, chromium_page
from tests.hands import Keys, Mouse, settle
from tests.nights import night
from tests.plants import small_plant

LOGIN = "admin", "a long enough one"
MARKUP, FORMULA = "</script><img src=x onerror=alert(1)>", "=1+1"
# Big needs ten hours of the lathe on Friday, and so is late unless someone stays.
TABLES = {
    "orders": "order,part,quantity,due,release\n"
    "Big,Shaft,10,2027-01-09,\nSmall,Pin,4,2027-01-12,\nLast,Clip,1,,2027-01-12\n",
    "routings": "part,step,machine,minutes\nShaft,10,Lathe,60\nPin,10,Saw,30\nPin,10,Shears,40\nClip,10,Shears,5\n",
    "machines": "machine,operator\nSaw,Sawing\nShears,Sawing\n",
    "people": "person,skill\nAnn,Sawing\n",
    "shifts": "days,start,end\nMon-Fri,08:00,16:00\n",
}
OWN = "Big", "Small", "Last"
MORNING = {"start": "2027-01-08T08:00", "end": "2027-01-08T11:00"}
# Each form's entries, the edit in words, and an order with the end that the edit gives it.
EDITS = {
    "pin": (
        {"order": "Small", "pinned_at": "2027-01-08T12:00"},
        "Small step 10 is pinned to Saw on Fri 8 Jan, 12:00",
        "Small",
        "Fri 8 Jan, 14:00",
    ),
    "promise": ({"part": "Shaft", "quantity": "1"}, "Order Quote 1: 1 × Shaft", "Quote 1", "Mon 11 Jan, 11:00"),
    "rush": (
        {"order": "R", "part": "Pin", "quantity": "2", "due": "2027-01-08", "at": "09:00"},
        "Order R: 2 × Pin, due Fri 8 Jan, 09:00",
        "R",
        "Fri 8 Jan, 09:00",
    ),
    "stop": ({"machine": "Lathe"} | MORNING, "Lathe is stopped from Fri 8 Jan, 08:00", "Big", "Mon 11 Jan, 13:00"),
    "absence": ({"person": "Ann"} | MORNING, "Ann is away from Fri 8 Jan, 08:00", "Small", "Fri 8 Jan, 13:00"),
    "overtime": ({"machine": "Lathe"}, "Overtime for Lathe from Sat 9 Jan, 06:00", "Big", "Sat 9 Jan, 08:00"),
}
FIGURE = "[...Bokeh.index.all_views()].map((view) => view.model).find((model) => model.toolbar && model.x_range)"
LATE_IS_DRAWN = f"{FIGURE}.renderers.some((one) => one.data_source.data.fill_color?.includes('#f4b5a3'))"


@dataclass
class Works:
    folder: Path
    workspace: Workspace
    run: Run
    client: httpx.Client  # of the plant's own path

    def post(self, what, headers=None, **body):
        return self.client.post(f"ask/{what}", json=body, headers=headers)

    def keep(self, answer, who="Ann"):
        return self.post("keep", who=who, **{name: answer[name] for name in ("answer", "seen", "rows")})

    def kept(self):
        return [edit for edit in kept_edits(self.workspace) if edit.rows]

    def ends(self):
        """Of the orders in the standing plan."""
        orders = standing_of(self.workspace, "Works", "shop")[1].recommended().groupby("order")["end_time"].max()
        return {order: f"{end:%a} {end.day} {end:%b, %H:%M}" for order, end in orders.items()}

    def files(self):
        return {path: path.stat().st_mtime_ns for path in self.folder.parent.rglob("*")}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ask")
    plant = small_plant(folder / "plant", {"name": "Works", "shop": {"start": "2027-01-08 08:00"}}, **TABLES)
    workspace = Workspace.open(folder / "workspace")
    run = night(plant, workspace.root, only=["shop"], advised=True)
    with (
        serving_reports(workspace, "127.0.0.1", 0, ":".join(LOGIN), {"Works": plant}) as port,
        httpx.Client(base_url=f"http://127.0.0.1:{port}/Works/", auth=LOGIN, trust_env=False, timeout=300) as client,
    ):
        yield Works(plant, workspace, run, client)


@pytest.fixture
def works(served):
    """Every test finds the night's own plan standing, and no edit."""
    yield served
    shutil.rmtree(served.workspace.root / "adoptions", ignore_errors=True)


@pytest.fixture(scope="module")
def context(served):
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with chromium_page(str(served.client.base_url), login=LOGIN) as page:
        yield page.context


@pytest.fixture
def visit(works, context):
    """Opens a run's view, and fails on any error in the scripts."""
    page, errors = context.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))

    def opened(view, run=works.run, is_served=True):
        report = f"{works.client.base_url}{run.record.id}/" if is_served else (run.folder / "report.html").as_uri()
        page.goto(f"{report}#{view}")
        page.wait_for_selector(f"#{view}[data-started]")
        return page

    yield opened
    page.close()
    assert errors == []


@pytest.fixture
def page(visit):
    settle(page := visit("ask"))
    return page


def change_of(page, order):
    """Its change, and its new end."""
    cells = page.locator(".changes tr", has=page.get_by_role("link", name=order, exact=True)).locator("td")
    return tuple(cells.all_text_contents()[1:4:2])


def order_row(name, **cells):
    return {"table": "orders", "cells": {"order": name, "part": "Pin", "quantity": "1"} | cells}


@pytest.mark.parametrize(
    ("hand", "width", "forms"), [(Mouse, 1400, "promise stop overtime"), (Keys, 390, "pin rush absence")]
)
def test_each_kind_of_edit_is_asked_kept_and_withdrawn(works, page, hand, width, forms):
    """Each is slow, and all share their controls, so each is tried one way."""
    page.set_viewport_size({"width": width, "height": 800})
    planner, before = hand(page), works.ends()
    for form in forms.split():
        entries, words, order, end = EDITS[form]
        planner.ask(form, **entries)
        assert page.locator(".faults li").all_inner_texts() == []
        assert (words in page.inner_text(".answer h3"), change_of(page, order)[1]) == (True, end), form
        assert (works.ends(), works.kept()) == (before, []), "asking changes nothing"
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        expect(page.locator(".answer h3")).to_be_in_viewport()
        planner.keep()
        assert (works.ends()[order], words in page.inner_text(".kept")) == (end, True), form
        assert words in works.client.get("latest/").text
        planner.send(".kept button")
        assert (works.ends(), works.kept(), page.inner_text(".kept")) == (before, [], ""), form
        expect(page.locator("[name=withdraw] .told")).to_be_focused()


def test_advice_is_tried_and_kept_and_the_old_lists_lead_to_the_new(works, page):
    planner = Mouse(page)
    planner.send(".advice button >> nth=0")
    change, end = change_of(page, "Big")
    assert change == "saved"
    for side, is_late in ("before", True), ("after", False):
        planner.press(f".sides [value={side}]")
        assert page.evaluate(LATE_IS_DRAWN) == is_late
    planner.keep()
    page.press("[name=withdraw] [name=who]", "Enter")
    settle(page)
    assert len(works.kept()) == 1, "Enter in the name withdraws nothing"
    planner.press("nav [href='#dispatch']")
    planner.press(".outdated a")
    expect(page.locator("main li")).to_contain_text("Overtime for Lathe")
    assert works.ends()["Big"] == end


def test_a_bar_is_pinned_by_dragging_and_by_keys(works, page):
    page.locator("#ask .frame").scroll_into_view_if_needed()
    plot, rows = page.locator("#ask .plot").bounding_box(), page.locator("#ask .names > *")
    heights = {row.inner_text(): row.bounding_box()["y"] + 13 for row in rows.all()}
    first, last = page.evaluate(f"['start', 'end'].map((side) => {FIGURE}.x_range[side])")

    def across(hour):
        time = datetime(2027, 1, 8, hour, tzinfo=UTC).timestamp() * 1000
        return plot["x"] + plot["width"] * (time - first) / (last - first)

    page.mouse.move(across(9), heights["Saw"])
    page.mouse.down()
    page.mouse.move(across(12), heights["Lathe"], steps=3)  # which cannot do it
    expect(page.locator(".ghost")).to_have_text("Saw, Fri 8 Jan, 11:00")
    page.mouse.up()
    settle(page)
    assert change_of(page, "Small") == ("later", "Fri 8 Jan, 13:00")

    planner = Keys(page)
    planner.press("[name=grab]")
    for key in "Shift+ArrowRight", "ArrowLeft", "ArrowDown", "Enter":
        page.keyboard.press(key)
    settle(page)
    assert page.inner_text(".answer h3") == "Small step 10 is pinned to Shears on Fri 8 Jan, 11:45"
    assert change_of(page, "Small") == ("later", "Fri 8 Jan, 14:25")


def test_a_sooner_promise_is_shown_and_discarded_and_a_bad_form_names_its_field(works, page):
    planner, before = Mouse(page), works.files()
    planner.ask("promise", part="Shaft", quantity="1")
    planner.send(".options button >> nth=-1")
    assert (change_of(page, "Quote 1"), change_of(page, "Big")[0]) == (("new", "Fri 8 Jan, 09:00"), "later")
    planner.keep(" ")
    assert page.locator(".faults li").all_inner_texts() == ["Your name: is needed"]
    planner.send("[name=discard]")
    assert (page.is_visible(".answer"), page.inner_text(".plans h3")) == (False, "The standing plan")
    for form, entries, field, fault in [
        ("promise", {"part": "Shat"}, "part", "Part: the plant has no such part; did you mean 'Shaft'?"),
        ("promise", {"part": "Pin", "quantity": "0"}, "quantity", "Quantity: must be above 0"),
        ("promise", {"quantity": "1", "order": "Big"}, "order", "Order's name: the plant has this order already"),
        ("stop", {"machine": "Saw", "end": "2027-01-07T08:00"}, "end", "Until: is before"),
        ("absence", {"person": "Bo"}, "person", "Person: the plant has no such person"),
    ]:
        planner.ask(form, **entries)
        assert page.inner_text(".faults li").startswith(fault)
        expect(page.locator(f"[name={form}] [name={field}][aria-invalid]")).to_be_focused()
    assert (works.files(), page.is_visible(".answer")) == (before, False)


def test_markup_and_formulas_stay_text_in_the_page_and_on_the_lists(works, page):
    planner = Mouse(page)
    works.post("keep", who=FORMULA, rows=[order_row(FORMULA)]).raise_for_status()
    planner.ask("rush", order=MARKUP, part="Pin", quantity="1", due="2027-01-11")
    assert change_of(page, MARKUP)[0] == "new"
    planner.keep(MARKUP)
    assert (page.inner_text(".kept").count(MARKUP), page.locator("#ask img").count()) == (2, 0)
    planner.press(".answer .told a")
    files = {
        name: page.get_by_role("link", name=name).evaluate("a => a.href") for name in ("dispatch.csv", "plans.xlsx")
    }
    assert (page.inner_text("main").count(MARKUP), page.locator("img").count()) == (3, 0)
    planner.press("text=Dispatch lists")
    expect(page.locator("main")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
    rows = csv.DictReader(io.StringIO(works.client.get(files["dispatch.csv"]).text))
    assert {row["order"] for row in rows} == {*OWN, MARKUP, f"'{FORMULA}"}
    book = openpyxl.load_workbook(io.BytesIO(works.client.get(files["plans.xlsx"]).content))
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if FORMULA in str(cell.value)} == {"s"}


def test_a_button_adopts_the_picked_point_of_its_own_run(works, visit):
    run = night(works.folder, works.workspace.root, kind="what-if", only=["redundancy"])
    planner = Mouse(page := visit("redundancy", run))
    planner.enter("#redundancy [name=point]", "1")
    planner.enter("#redundancy [name=who]", "Bo")
    planner.press("#redundancy [name=adopt] button")
    planner.press("#redundancy [name=adopt] a")
    expect(page.locator("main")).to_contain_text("Bo adopted point 1 of redundancy/nominal")
    assert newest_adoption(works.workspace, "Works", "redundancy").run == run.record.id
    answer = works.post("adopt", study="shop", variant="nominal", point=0, run="20200101", who="Bo")
    assert (answer.status_code, newest_adoption(works.workspace, "Works", "shop")) == (404, None)


def test_the_file_opened_offline_says_what_needs_the_server(visit):
    for view, notice in ("ask", ".offline"), ("shop", ".unserved"):
        page = visit(view, is_served=False)
        assert "plantplan serve" in page.locator(f"#{view} {notice}:visible").inner_text()
        assert page.locator(f"#{view} :is(form, [data-rows]):visible").count() == 0


def test_only_the_page_itself_may_ask_and_only_with_rows(works):
    keep, before = {"who": "Ann", "rows": [order_row("R")]}, works.files()
    assert works.client.get("ask/kept", auth=None).status_code == 401
    for auth in None, ("admin", "a wrong one"):
        assert works.client.post("ask/keep", json=keep, auth=auth).status_code == 401
    strangers = [{"Origin": "http://elsewhere.example"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"}]
    for headers in [*strangers, {"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site"}]:
        assert works.post("keep", headers, **keep).status_code == 403
    assert works.post("keep", {"Content-Type": "text/plain"}, **keep).status_code == 415
    assert works.post("keep", **keep, answer=" " * MOST_BYTES).status_code == 413
    unannounced = iter([b" " * MOST_BYTES, b"{}"])
    assert (
        works.client.post("ask/plan", content=unannounced, headers={"Content-Type": "application/json"}).status_code
        == 413
    )

    path = str(works.folder / "orders.csv")
    for extra, field in [
        ({"rows": [order_row("R", path=path)]}, "path"),
        ({"rows": [order_row("R", query="select * from orders")]}, "query"),
        ({"rows": [order_row("R") | {"file": path}]}, "file"),
        ({"rows": [order_row("R") | {"table": "../plant/orders.csv"}]}, None),
        ({"rows": [{"table": "shop", "cells": {"start": "now"}}]}, None),
        ({"rows": [order_row("R\nS")]}, "order"),
        ({"overrides": ["shop.start=now"]}, "overrides"),
        ({"answer": "../runs"}, "answer"),
    ]:
        answer = works.post("keep", **keep | extra)
        assert (answer.status_code, [error["field"] for error in answer.json()["errors"]]) == (400, [field])
    assert works.files() == before
    assert works.post("plan", {"Origin": f"http://{works.client.base_url.netloc.decode()}"}).status_code == 200


def test_a_full_queue_refuses_and_then_recovers(works):
    works.post("keep", who="Ann", rows=[order_row("R")]).raise_for_status()
    [edit] = works.kept()
    with ThreadPoolExecutor(MOST_WAITING + 1) as people:
        with works.workspace.lock("edits"):  # for which the first of them waits
            sent = [
                people.submit(works.post, "withdraw", edit=edit.adoption.id, who="Bo") for _ in range(MOST_WAITING + 1)
            ]
            refused = next(as_completed(sent)).result()
        assert (refused.status_code, "Retry-After" in refused.headers) == (503, True)
        assert sorted(one.result().status_code for one in sent) == [200, *[400] * (MOST_WAITING - 1), 503]
    assert (works.post("plan").status_code, works.kept()) == (200, [])


def test_two_who_keep_at_once_lose_nothing_and_the_second_is_told(works):
    answers = {who: works.post("try", rows=[order_row(f"For {who}")]).json() for who in ("Ann", "Bo")}
    with ThreadPoolExecutor(2) as people:
        told = dict(zip(answers, people.map(works.keep, answers.values(), answers), strict=True))
    first, second = (edit.adoption.by for edit in works.kept())
    assert (told[first].json()["told"], set(works.ends())) == ([], {*OWN, "For Ann", "For Bo"})
    assert told[second].json()["told"][0].startswith(f"Meanwhile, {first} kept")

    alike = [works.post("try", rows=[order_row("R", quantity=quantity, due="2027-01-11")]).json() for quantity in "23"]
    kept, refused = map(works.keep, alike, ("Ann", "Bo"))
    assert (kept.status_code, refused.status_code) == (200, 409), "the second would replace the first"
    assert refused.json()["errors"][0]["text"].startswith("Meanwhile, Ann kept 'Order R: 2 × Pin")
    assert [edit.words for edit in works.kept()[2:]] == ["Order R: 2 × Pin, due Mon 11 Jan"]
