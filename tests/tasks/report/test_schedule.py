"""The page tells of every point what the study worked out for it."""

import pandas as pd
import pytest

from tasks.adopt import Wish, adopt
from tasks.report.sections import floor_plan, sections_of
from tasks.store.agenda import read_agenda
from tasks.store.workspace import Workspace
from tests.nights import night
from tests.plants import write_plant


def two_points(folder, start, due, dries, **settings):
    """Long is painted on Spray, or on Dip and then dries. Spray is also Rush's only machine, for 9 hours."""
    return write_plant(
        folder,
        {"shop": {"start": start, "objectives": ["cost", "makespan"]}} | settings,
        orders=f"order,due\nLong,{due}\nRush,\n",
        routings=f"part,step,machine,minutes,wait_minutes\nLong,1,Spray,60,\nLong,1,Dip,30,{dries}\nRush,1,Spray,540,\n",
    )


def test_an_adopted_point_whose_order_is_late_through_its_last_wait(tmp_path, browser, with_stores):
    plant = two_points(tmp_path / "plant", "2027-01-04 08:00", "2027-01-04 10:00", dries=210)
    workspace = Workspace.open(with_stores(tmp_path / "workspace"))
    assert read_agenda(night(plant, workspace.root).folder) == []
    lists = pd.read_csv(adopt(workspace, Wish("shop", 1)).folder / "dispatch.csv").set_index("order")
    assert lists.loc["Long", ["machine", "late"]].tolist() == ["Dip", True]

    run = night(plant, workspace.root)
    (line,) = read_agenda(run.folder)[0].lines
    assert (line.subject, line.figure) == ("Long", "2 h late")
    assert "slower" in line.text
    load = floor_plan(sections_of(run)).schedule.load
    assert load.groupby("machine")["work_hours"].sum().to_dict() == {"Dip": 0.5, "Spray": 9}
    with browser() as page:
        page.goto(f"{(run.folder / 'report.html').as_uri()}#schedule")
        page.click("#schedule .orders a[data-order=Long]")
        told = page.locator("#schedule .path").inner_text()
        assert all(words in told for words in ("2 h late", "slower", "Complete Mon 4 Jan, 12:00"))
        assert page.locator("#schedule .load").is_visible()


@pytest.mark.parametrize(("day", "end"), [("2027-03-28", "05:00"), ("2027-10-31", "03:00")])
def test_lateness_is_the_time_that_elapses_across_a_clock_change(tmp_path, browser, day, end):
    jobs = f"job,duration,due,earliness_cost,tardiness_cost\nLong,240,{day} 01:00,0,1\n"
    settings = {"timezone": "Europe/Berlin", "scheduling": {"start": f"{day} 00:00"}}
    plant = two_points(tmp_path / "plant", f"{day} 00:00", f"{day} 01:00", dries=210, **settings)
    (plant / "jobs.csv").write_text(jobs)
    run = night(plant, tmp_path / "workspace")
    shop, scheduling = (section.in_force for section in sections_of(run))
    for choice, point in ((shop, 1), (scheduling, 0)):
        order = choice.schedule_of([point]).orders.set_index("order").loc["Long"]
        assert (order["late"], f"{order['end']:%H:%M}") == (3, end)
    with browser() as page:
        page.goto(f"{(run.folder / 'report.html').as_uri()}#shop")
        page.locator("#shop .gantt").wait_for()
        page.fill("#shop [name=point]", "1")
        page.fill("#shop [name=search]", "Long")
        assert "3 h late" in page.locator("#shop .path").inner_text()


def test_the_view_of_a_study_shows_how_its_search_went(run):
    result = run.result(run.find("shop", "nominal"))
    trail = result.tables["search"]
    assert (trail["seconds"].is_monotonic_increasing, trail["cost"].is_monotonic_decreasing) == (True, True)
    assert trail["cost"].iloc[-1] == result.summary.metrics["cost"]
    assert "The best plan so far, as the search went on" in (run.folder / "report.html").read_text()
