"""People, materials, ovens, suppliers and split lots: in the page, on paper and in the workbook."""

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from models.studies.registry import STUDIES
from tasks.adopt import Wish, adopt
from tasks.report.dispatch import dispatch_table
from tasks.report.page import write_dispatch_page
from tasks.report.people import duty_table
from tasks.report.sections import floor_plan, sections_of
from tasks.store.agenda import digest, read_agenda
from tasks.store.workspace import Workspace
from tests.browser import CHROMIUM, chromium_page, printed
from tests.models.studies.test_shop_people import planned
from tests.nights import night
from tests.plants import write_plant
from tests.tasks.report.conftest import FORMULA, MARKUP
from tests.tasks.report.test_use import drawn, on_paper

SETTER, PURCHASE = MARKUP, FORMULA
LIT_LATE = "#c2410c"

ORDERS = """order,part,quantity,due,tardiness_cost
Rush,Block,1,2027-01-04 11:00,100
Next,Plate,1,2027-01-04 10:00,1
Long,Beam,1,2027-01-05 12:00,1
Pump,Pump,5,2027-01-05 12:00,1
Valve,Valve,2,2027-01-29,1
Stuck,Clock,1,2027-01-08,1
Gear A,Gear,4,2027-01-04 10:00,1
Gear B,Gear,6,2027-01-04 10:00,1
Springs,Spring,25,2027-01-29,1
Cap A,Cap,7,2027-01-06 08:00,1
Cap B,Cap,8,2027-01-06 08:00,1
Pins,Pin,40,2027-01-04 10:00,1
"""
ROUTINGS = """part,step,machine,minutes,setup_minutes,setter,operator,lead_days,max_machines,family
Block,10,Mill 1,60,120,Setting,,,,
Plate,10,Mill 2,60,60,Setting,,,,
Beam,10,Planer,360,0,,Planing,,,
Pump,10,Bench,12,0,,,,,
Rotor,10,Lathe,12,0,,,,,
Valve,10,Press,10,0,,,,,
Clock,10,Bench,10,0,,,,,
Gear,10,Oven,120,0,,,,,hard
Spring,10,Oven,60,0,,,,,soft
Cap,10,Plater,0,0,,,2,,
Pin,10,Saw 1,6,0,,,,2,
Pin,10,Saw 2,6,0,,,,2,
"""


def means_plant(folder, **shop):
    """Day shifts from a Monday, and Bo only until noon. Pump takes a Rotor, to be made of a casting that is late."""
    return write_plant(
        folder,
        {"name": "Works", "shop": {"start": "2027-01-04 08:00"} | shop},
        orders=ORDERS,
        routings=ROUTINGS,
        machines="machine,batch_capacity,outside\nOven,10,\nPlater,,yes\n",
        people={"person": [SETTER, "Bo"], "skill": ["Setting", "Planing"]},
        shifts="days,start,end,person\nMon-Fri,08:00,16:00,\nMon-Fri,08:00,12:00,Bo\n",
        bom="part,component\nPump,Rotor\nRotor,Casting\nValve,Seal\nValve,Bolt\nValve,Nut\nClock,Dial\n",
        stock="part,quantity,lead_days\nSeal,0,3\nDial,0,\n",
        purchases={
            "part": ["Casting", "Bolt", "Nut"],
            "quantity": [5, 2, 2],
            "arrives_at": ["2027-01-06 09:00", "2026-12-28 09:00", "2027-01-05 09:00"],
            "reference": [PURCHASE, "PO-2", "PO-3"],
        },
    )


@pytest.fixture(scope="module")
def workspace(tmp_path_factory, with_stores):
    return Workspace.open(with_stores(tmp_path_factory.mktemp("means") / "workspace"))


@pytest.fixture(scope="module")
def tonight(workspace):
    return night(means_plant(workspace.root.parent / "plant"), workspace.root, iterations=2000)


@pytest.fixture(scope="module")
def context():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with chromium_page() as page:
        yield page.context


@pytest.fixture
def visit(context, tonight):
    """Opens a view, and fails on any error in the scripts, or on a name that became markup."""
    page, errors = context.new_page(), []
    page.on("pageerror", errors.append)

    def opened(view, run=tonight):
        page.goto(f"{(run.folder / 'report.html').as_uri()}#{view}")
        page.wait_for_selector(".current[data-started]")
        return page

    yield opened
    assert (errors, page.locator("img[src=x]").count()) == ([], 0)
    page.close()


@on_paper
def test_a_late_order_leads_by_keyboard_to_its_person_and_their_sheet(visit):
    page = visit("morning")
    page.press(".matters [data-order=Next]", "Enter")
    meanwhile = page.locator("#schedule .meanwhile")
    expect(meanwhile).to_contain_text(f"{SETTER} takes it up. Meanwhile:")
    assert meanwhile.locator("li").all_inner_texts() == ["Mon 4 Jan, 08:00 to 10:00: sets up Mill 1 for Rush"]
    meanwhile.get_by_role("link", name="in the chart").press("Enter")
    expect(page.locator("#schedule [value=person]")).to_have_attribute("aria-pressed", "true")
    page.reload()
    expect(page.locator("#schedule .names > *")).to_have_text([SETTER, "Bo"])
    (wait,), (rush,), (own,) = (drawn(page, colour) for colour in ("#7c3aad", "#a9c6e8", LIT_LATE))
    assert (rush, own[0]) == (wait, wait[1])

    meanwhile.get_by_role("link", name="Their list").press("Enter")
    page.get_by_text("Print 1 list").wait_for()
    (sheet,) = printed(page)
    assert "onerror" in sheet.partition("Monday")[0]
    assert sheet.endswith("08:00 10:00 Mill 1 Set up Rush Block 1 10 10:00 11:00 Mill 2 Set up Next late Plate 1 10")


def test_a_person_whom_the_reason_names_is_a_click_away_though_the_longest_wait_is_another(visit, tmp_path):
    """Tight cannot be on time. It waits five hours for the saw, and then one for Ann's shift."""
    plant = write_plant(
        tmp_path / "plant",
        {"shop": {"start": "2027-01-04 08:00"}},
        orders="order,due\nBusy,\nTight,2027-01-04 08:00\n",
        routings="part,step,machine,minutes,operator\nBusy,1,Saw,300,\nTight,1,Saw,60,\nTight,2,Mill,60,Milling\n",
        progress="order,step,started_at\nBusy,1,2027-01-04 08:00\n",
        people="person,skill\nAbe,\nAnn,Milling\n",
        shifts="days,start,end,person\nMon-Fri,15:00,22:00,Ann\n",
    )
    page = visit("schedule?order=Tight", night(plant, tmp_path / "workspace"))
    assert "Longest wait: step 1 waits for Saw" in page.inner_text("#schedule .path")
    page.get_by_role("link", name="Show Ann in the chart").click()
    expect(page.locator("#schedule .names > *")).to_have_text(["Ann", "Abe"])


def test_a_step_is_not_drawn_as_work_while_it_waits_for_its_operator(visit):
    page = visit("schedule?order=Long")
    monday, tuesday = drawn(page, "#1f5fa8")
    hour = (tuesday[0] - monday[0]) / 24
    assert [(end - start) / hour for start, end in (monday, tuesday)] == pytest.approx([4, 2])


def test_the_load_is_shown_by_skill(visit):
    rows = [row.split("\t")[:3] for row in visit("schedule").locator(".skills tbody tr").all_inner_texts()]
    assert rows == [["Planing", "100", "50"], ["Setting", "38", "0"]]


@on_paper
def test_a_machines_list_names_who_sets_and_who_runs(visit):
    (planer,) = printed(visit("dispatch?machine=Planer&day=2027-01-05"))
    assert "First finish Long, step 10, by 10:00. Run by Bo from 08:00." in planer
    assert f"Set by {SETTER}." in printed(visit("dispatch?machine=Mill+2"))[0]


def test_the_digest_names_what_is_blocked_and_what_to_chase_buy_and_make(tonight):
    told = digest(read_agenda(tonight.folder))
    assert told.startswith("1 order is blocked for lack of Dial. Stuck: It lacks 1 of Dial")
    assert f"2 purchases to chase: {PURCHASE}, PO-2." in told
    assert "It comes Wed 6 Jan, 09:00. Pump waits for it, and is late." in told
    assert "1 part to buy: Seal. Seal, 2 to buy: Ordered now, it comes Thu 7 Jan, 08:00." in told
    assert "1 proposed order to make: Make Rotor." in told


@on_paper
def test_a_late_order_lights_its_supply_and_leads_to_the_purchase_to_chase(visit):
    page = visit("materials")
    page.get_by_role("table", name="To chase").get_by_role("link", name="Pump").click()
    expect(page.locator("#schedule .names .lit")).to_have_text(["Bench", "Lathe"])
    assert [row.split("\t") for row in page.locator(".supply tbody tr").all_inner_texts()] == [
        ["5 × Casting", f"Purchase {PURCHASE} chase", "Wed 6 Jan, 09:00", "Make Rotor, step 10"],
        ["5 × Rotor", "Make Rotor proposed", "Wed 6 Jan, 10:00", "Step 10"],
    ]
    assert page.locator(".orders tr", has_text="proposed").locator("a").all_inner_texts() == ["Make Rotor"]
    visit("materials").get_by_text("as lists to print").click()
    page.get_by_text("Print 4 lists").wait_for()
    blocked, chase, buy, make = printed(page)
    assert ("Stuck Dial 1" in blocked, "Seal 2" in buy, "Rotor 5 Wed 6 Jan" in make) == (True, True, True)
    assert (f"{PURCHASE} Casting 5" in chase, "PO-2 Bolt 2 overdue" in chase, "PO-3" in chase) == (True, True, False)


@on_paper
def test_an_ovens_loads_and_a_suppliers_lists_are_printed(visit):
    (oven,) = printed(visit("dispatch?machine=Oven"))
    _, gears, *springs = oven.split(" Load ")
    assert ("Gear A Gear 4" in gears, "Gear B Gear 6" in gears) == (True, True)
    assert [load.split()[1:6] for load in springs] == [
        ["Springs", "Spring", units, "of", "25"] for units in ("10", "10", "5")
    ]
    page = visit("dispatch?kind=supplier")
    page.get_by_text("Print 2 lists").wait_for()
    send, expected = printed(page)
    assert send.startswith("Plater To send") and "Mon 4 Jan, 08:00 Cap A Cap 7 10 Wed 6 Jan, 08:00" in send
    assert expected.startswith("Plater To expect") and "Wed 6 Jan, 08:00 Cap B Cap 8 10 Mon 4 Jan, 08:00" in expected
    assert "Plater" not in page.locator("select[name=machine]").text_content()


@pytest.mark.parametrize(("machine", "orders"), [("Oven", {"Gear A", "Gear B"}), ("Plater", {"Cap A", "Cap B"})])
def test_bars_that_overlap_can_each_be_clicked(visit, machine, orders):
    page, clicked = visit("schedule"), set()
    for lane in (0, 1):
        page.fill("#schedule [name=search]", machine)
        page.click("#schedule [value=all]")
        row, plot = (page.locator(f"#schedule {one}").bounding_box() for one in (".names > *", ".plot"))
        page.mouse.click(plot["x"] + 0.03 * plot["width"], row["y"] + 13 + 26 * lane)
        clicked.add(page.inner_text("#schedule .path h4"))
    assert clicked == orders


def test_each_share_of_a_split_lot_has_its_quantity(visit):
    assert visit("schedule?order=Pins").inner_text("#schedule .path").count("A share of 20") == 2
    assert "20 share of 40" in " ".join(visit("dispatch?machine=Saw+2").inner_text(".list:visible").split())


def test_all_of_it_fits_a_phone(visit):
    visit("morning").set_viewport_size({"width": 360, "height": 700})
    lists = (f"dispatch?kind={kind}" for kind in ("machine", "person", "supplier", "materials"))
    for view in ("materials", "schedule?order=Pump", "schedule?order=Next", *lists):
        page = visit(view)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, view
        tables = page.locator(".current :is(.stacked, .steps, .supply table):visible")
        assert tables.evaluate_all("all => all.every(one => one.scrollWidth <= one.parentElement.clientWidth + 1)")


def test_a_plant_without_them_shows_none_of_it(visit, run):
    page = visit("schedule", run)
    assert page.locator("[value=person], #materials, .skills, select[name=person], [name=supplier]").count() == 0
    assert not visit("dispatch", run).locator(".kinds").is_visible()
    assert {"setter", "loads", "split", "outside"}.isdisjoint(pd.read_csv(run.folder / "shop/nominal/dispatch.csv"))


def test_the_workbook_has_the_lists_and_names_stay_text(tonight):
    book = openpyxl.load_workbook(tonight.folder / "plans.xlsx")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}

    def column(sheet, name):
        header, *rows = book[f"shop {sheet}"].values
        return [row[header.index(name)] for row in rows]

    assert (column("to chase", "purchase"), column("to chase", "late_orders")[0]) == ([PURCHASE, "PO-2"], "Pump")
    assert [column(name, "part") for name in ("to buy", "to make", "blocked")] == [["Seal"], ["Rotor"], ["Dial"]]
    assert (column("by person", "person"), column("to send", "part")) == ([SETTER, SETTER, "Bo", "Bo"], ["Cap"] * 2)
    assert column("oven loads", "load") == [1, 1, 2, 3, 4]
    assert set(column("dispatch", "setter")) == {SETTER, None}


@on_paper
def test_the_packed_lists_of_a_large_plan_print_the_same(visit, tonight, tmp_path, monkeypatch):
    monkeypatch.setattr("tasks.report.page._MOST_OPEN_ROWS", 5)
    write_dispatch_page(floor_plan(sections_of(tonight)), tonight.record, tmp_path)
    assert "Tuesday" not in (tmp_path / "dispatch.html").read_text()
    choice = "dispatch?kind=person&day="
    usual = printed(page := visit(choice))
    page.goto(f"{(tmp_path / 'dispatch.html').as_uri()}#{choice}")
    page.get_by_text("Print 3 lists").wait_for()
    assert printed(page) == usual


def test_a_night_on_which_every_order_is_blocked_still_says_what_lacks(tmp_path):
    tables = {"routings": "part,step,machine,minutes\nClock,1,Bench,1\n", "stock": "part,quantity\nDial,0\n"}
    plant = write_plant(tmp_path / "plant", orders="order\nClock\n", bom="part,component\nClock,Dial\n", **tables)
    run = night(plant, tmp_path / "workspace")
    assert "1 order is blocked for lack of Dial" in [matter.title for matter in read_agenda(run.folder)]
    assert 'aria-label="Blocked"' in (run.folder / "report.html").read_text()


def test_another_point_is_adopted_with_its_own_staffing(tmp_path, workspace):
    """Ann sets for the order that is due, or first for the one that runs longest."""
    plant = write_plant(
        tmp_path / "plant",
        {"name": "Annexe", "shop": {"start": "2027-01-04 08:00", "objectives": ["cost", "makespan"]}},
        orders="order,due\nDue,2027-01-04 09:10\nLong,\n",
        routings="part,step,machine,minutes,setup_minutes,setter\nDue,1,A,10,60,Ann\nLong,1,B,600,60,Ann\n",
        people="person\nAnn\n",
    )
    run = night(plant, workspace.root, iterations=200)
    folder = adopt(workspace, Wish("shop", 1, run=run.record.id)).folder
    assert floor_plan(sections_of(run)).duties["order"].tolist() == ["Due", "Long"]
    assert pd.read_parquet(folder / "staffing.parquet")["order"].tolist() == ["Long", "Due"]
    assert pd.read_excel(folder / "plans.xlsx", "shop by person", engine="calamine")["order"].tolist() == [
        "Long",
        "Due",
    ]


def test_whoever_fires_an_oven_is_told_of_the_whole_load():
    tables = {
        "orders": "order,part,quantity\nA,Gear,14\nB,Gear,6\n",
        "routings": "part,step,machine,minutes,operator\nGear,10,Oven,60,Ann\n",
        "machines": "machine,batch_capacity\nOven,10\n",
        "people": "person\nAnn\n",
    }
    schedule = STUDIES["shop"].schedule(planned(tables), [0], {})
    assert duty_table(schedule)[["task", "order", "quantity"]].to_numpy().tolist() == [
        ["run, load 1", "A", 10],
        ["run, load 2", "A", 4],
        ["run, load 2", "B", 6],
    ]
    assert dispatch_table(schedule)["operator"].tolist() == ["Ann", "Ann"]
