import openpyxl
import pandas as pd

from tasks.adopt import Wish, adopt
from tasks.store.agenda import read_agenda
from tasks.store.workspace import Workspace
from tests.nights import night
from tests.plants import write_plant
from tests.tasks.report.conftest import FORMULA, MARKUP, PERSIAN


def test_each_step_is_listed_once_under_the_day_on_which_it_starts_and_names_stay_text(run):
    plan = run.result(run.find("shop", "nominal")).recommended()
    expected = {(f"{row.start_time:%Y-%m-%d}", row.machine, row.order, row.step) for row in plan.itertuples()}
    sheet = openpyxl.load_workbook(run.folder / "plans.xlsx")["shop dispatch"]
    header, *cells = sheet.values
    in_book = pd.DataFrame(cells, columns=header)
    assert "f" not in {cell.data_type for row in sheet for cell in row}
    assert len(sheet.row_breaks.brk) + 1 == len(in_book.groupby(["machine", "day"]))

    in_csv = pd.read_csv(run.folder / "shop/nominal/dispatch.csv")
    assert set(in_csv["machine"]) == {MARKUP, f"'{FORMULA}", PERSIAN}
    assert not in_csv.astype(str).stack().str.startswith("=").any()
    for table in (in_book, in_csv.replace(f"'{FORMULA}", FORMULA)):
        assert sorted(table[["day", "machine", "order", "step"]].itertuples(index=False)) == sorted(expected)
        assert set(table["order"][table["late"]]) == {MARKUP}
        for _, own in table.groupby(["machine", "day"]):
            assert (own["position"].tolist(), own["start_time"].is_monotonic_increasing) == (
                [*range(1, len(own) + 1)],
                True,
            )


def test_work_under_way_is_marked_and_shows_what_is_left(tmp_path, with_stores):
    start = {"start": "2027-01-04 08:00"}
    plant = write_plant(
        tmp_path / "plant",
        {"shop": start, "scheduling": start},
        orders="order,part,quantity\nA,Pin,40\n",
        routings="part,step,machine,minutes\nPin,10,Saw,1\nPin,20,Lathe,1\nPin,30,Washer,1\n",
        progress="order,step,started_at,quantity_done\nA,10,2027-01-04 07:00,28\nA,20,,5\n",
        jobs="job,duration,due,earliness_cost,tardiness_cost,running\nJ,9,9,0,1,yes\nK,9,18,0,1,\n",
    )
    run = night(plant, with_stores(tmp_path / "workspace"))
    adopted = adopt(Workspace.open(tmp_path / "workspace"), Wish("shop", 0)).folder
    for folder in (run.folder / "shop/nominal", adopted):
        steps = pd.read_csv(folder / "dispatch.csv").sort_values("step")
        assert (steps["quantity_left"].tolist(), steps["running"].tolist()) == ([12, 35, 40], [True, False, False])
    assert pd.read_csv(run.folder / "scheduling/nominal/dispatch.csv")["running"].tolist() == [True, False]
    page = (adopted / "dispatch.html").read_text()
    assert (page.count(">under way<"), page.count(">left of 40<")) == (1, 2)


def test_a_night_with_nothing_to_plan_has_its_corrections_in_the_workbook(tmp_path):
    plant = write_plant(
        tmp_path / "plant",
        orders="order,part,quantity\nA,Pin,50\nB,Nut,1\n",
        routings="part,step,machine,minutes\nPin,10,Saw,1\n",
        bookings="order,step,quantity\nA,10,52\n",
    )
    book = pd.read_excel(night(plant, tmp_path / "workspace").folder / "plans.xlsx", sheet_name=None, engine="calamine")
    assert [book[name]["order"].tolist() for name in ("shop corrections", "shop left out")] == [["A", "B"], ["B"]]


def test_the_floor_gets_the_adopted_schedule_while_it_stands(tmp_path, browser, with_stores):
    """Point 0 is the shortest: A is then done hours early, and B last. The cheapest waits for both due times."""
    jobs = "job,duration,due,earliness_cost,tardiness_cost\nA,2,2027-01-04 14:00,1,9\nB,2,2027-01-05 08:00,1,9\n"
    settings = {"scheduling": {"start": "2027-01-04 08:00", "period_minutes": 60}}
    plant = write_plant(tmp_path / "plant", settings, jobs=jobs)
    workspace = Workspace.open(with_stores(tmp_path / "workspace"))
    first = night(plant, workspace.root, iterations=2000)
    folder = adopt(workspace, Wish("scheduling", 0)).folder
    adopted, recommended = (pd.read_csv(own / "dispatch.csv") for own in (folder, first.folder / "scheduling/nominal"))
    assert (set(adopted["day"]), recommended["day"].max()) == ({"2027-01-04"}, "2027-01-05")

    second = night(plant, workspace.root, iterations=2000)
    assert read_agenda(second.folder) == []
    assert openpyxl.load_workbook(second.folder / "plans.xlsx")["scheduling dispatch"]["B3"].value == "2027-01-04"
    with browser() as page:
        for address in ((folder / "dispatch.html").as_uri(), f"{(second.folder / 'report.html').as_uri()}#dispatch"):
            page.goto(address)
            page.get_by_text("Print 1 list").wait_for()
            assert "adopted point 0 of scheduling/nominal" in page.inner_text("#dispatch header")
            assert page.locator(".list tbody td:nth-child(2)").all_inner_texts() == ["08:00", "10:00"]
