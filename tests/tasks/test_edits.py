"""How long a kept edit holds, and what it survives."""

import os
import shutil
import sys

import pytest
from typer.testing import CliRunner

from deployments.cli import app
from models.errors import BadInput
from models.plant.rows import Row
from tasks import asking
from tasks.adopt import Wish, adopt
from tasks.edits import with_kept
from tasks.ingest.plant import read_plant
from tasks.solves import standing_of
from tasks.store import prune
from tasks.store.edits import kept_edits, withdraw
from tasks.store.workspace import Workspace
from tests.nights import night
from tests.plants import small_plant

ORDERS = "order,part,quantity,due\nA,Shaft,2,2027-01-05\nB,Pin,1,2027-01-06\n"
ROUTINGS = "part,step,machine,minutes\nShaft,10,Saw,30\nShaft,20,Lathe,60\nPin,10,Saw,20\n"
RUSH = "orders: order=R, part=Pin, quantity=5, due=2027-01-07"
STOP = "closures: machine=Lathe, start=2027-01-04 08:00, end=2027-01-04 12:00"
PIN = "progress: order=B, step=10, machine=Saw, pinned_at=2027-01-05 09:00"
SOONER = "orders: order=A, due=2027-01-04 15:00"
AGAIN = "orders: order=Again, part=Pin, quantity=1, due=2027-01-06"  # as B is
EDIT = STOP, PIN, RUSH, SOONER, AGAIN


def export(folder, start="2027-01-04 08:00", **tables):
    settings = {"name": "Works", "shop": {"start": start}}
    return small_plant(folder, settings, **{"orders": ORDERS, "routings": ROUTINGS} | tables)


def keep(served, *rows):
    asking.keep(served, "", list(map(Row.parse, rows)), "", "Ann")


def served_from(folder):
    return asking.Served(Workspace.open(folder / "workspace"), "Works", folder / "plant")


@pytest.fixture(scope="module")
def first_day(tmp_path_factory):
    """A night, and then one edit of many rows."""
    folder = tmp_path_factory.mktemp("edits")
    night(export(folder / "plant"), folder / "workspace", only=["shop"])
    keep(served_from(folder), *EDIT)
    return folder


@pytest.fixture
def served(first_day, tmp_path):
    return served_from(shutil.copytree(first_day, tmp_path / "own"))


def tonight(served, is_night=True, **changes):
    """The plant as a night takes it, after a new export."""
    return with_kept(served.workspace, read_plant(export(served.path, **changes), (), ["shop"]), is_night)


def endings(served):
    return {EDIT[at]: ending.why for at, ending in kept_edits(served.workspace)[0].endings.items()}


def planned(served):
    return set(standing_of(served.workspace, "Works", "shop")[1].recommended()["order"])


def test_each_row_lapses_when_its_own_time_has_passed(served):
    assert (len(tonight(served, False, start="2027-01-05 08:00").kept), endings(served)) == (4, {}), "only by night"
    plant = tonight(served, start="2027-01-12 08:00")
    assert (endings(served), plant.warnings) == (dict.fromkeys([STOP, PIN], "its time has passed"), ())
    assert "R" in set(plant.data.tables["orders"]["order"]), "it may yet reach the ERP"
    warning, _ = tonight(served, start="2027-01-18 08:00").warnings
    assert "Order R: 5 × Pin" in warning and "never reached the plant's own table" in warning
    assert len(tonight(served).kept) == 1, "what has ended does not come back"


@pytest.mark.parametrize("name", ["R", "WO-17"])
def test_a_row_ends_when_the_plants_own_tables_have_it_but_a_repeat_order_holds(served, name):
    orders = ORDERS.replace("2027-01-05", "2027-01-04 15:00") + f"{name},Pin,5,2027-01-07\n"
    plant = tonight(served, orders=orders, closures="machine,start,end\nLathe,2027-01-04 08:00,2027-01-04 12:00\n")
    assert endings(served) == dict.fromkeys([STOP, RUSH, SOONER], "the plant's own tables have it")
    assert (list(plant.data.tables["orders"]["order"]), plant.warnings) == (["A", "B", name, "Again"], ())


def test_a_change_gives_way_to_a_later_one_in_the_tables(served):
    [warning] = tonight(served, orders=ORDERS.replace("2027-01-05", "2027-01-08")).warnings
    assert endings(served) == {SOONER: "the plant's own tables say otherwise now"}
    assert "Order A is due Mon 4 Jan, 15:00" in warning


def test_a_row_that_no_longer_fits_is_passed_over_with_a_warning(served):
    plant = tonight(served, routings=ROUTINGS.replace("Lathe", "Mill"))
    [warning] = plant.warnings
    assert all(words in warning for words in ("Lathe is stopped", "kept by Ann", "passed over", "no such machine"))
    assert (len(plant.kept), endings(served)) == (4, {}), "the others hold, and so will it once it fits again"


def test_who_adopts_an_earlier_plan_is_told_what_it_lacks(served):
    assert adopt(served.workspace, Wish("shop", 0)).warnings[0].startswith("This plan lacks 'Lathe is stopped")


def test_a_kill_at_any_moment_leaves_an_edit_and_its_plan_both_or_neither(served, tmp_path):
    """What is on the disk at a moment is all that a kill would leave, so it is read after each write."""
    states = []

    def look(_, event, function):
        if event == "c_return" and function in (os.mkdir, os.replace, os.rename):
            states.append((len(kept_edits(served.workspace)), "S" in planned(served)))
            if len(states) == 10:
                shutil.copytree(served.path.parent, tmp_path / "killed")

    sys.setprofile(look)
    try:
        keep(served, "orders: order=S, part=Pin, quantity=1")
    finally:
        sys.setprofile(None)
    assert (set(states), states[9]) == ({(1, False), (2, True)}, (1, False))
    keep(killed := served_from(tmp_path / "killed"), "orders: order=T, part=Pin, quantity=1")
    assert planned(killed) == {"A", "B", "R", "Again", "T"}


def test_an_edit_is_in_the_next_night_and_outlives_its_run_and_the_command_lists_and_withdraws_it(served):
    def edits(*arguments):
        done = CliRunner().invoke(app, ["edits", "--workspace", str(served.workspace.root), *arguments])
        assert done.exit_code == 0, done.exception
        return " ".join(done.output.split())

    run = night(served.path, served.workspace.root, only=["shop"])
    plan = run.result(run.find("shop", "nominal")).recommended().set_index(["order", "step"])["start_time"]
    assert (str(plan["B", 10]), plan["A", 20].hour, ("R", 10) in plan) == ("2027-01-05 09:00:00", 12, True)
    [edit], [gone] = (
        kept_edits(served.workspace),
        prune.remove(served.workspace, prune.choose(served.workspace, 0).runs),
    )
    assert (gone.record.id, len(tonight(served).kept), "R" in planned(served)) == (edit.adoption.run, 5, True)
    assert edits() == f"{edit.adoption.id} Works, {edit.origin} {' '.join(EDIT)}"

    assert edits("--withdraw", edit.adoption.id, "--by", "Bo").endswith("No edit is in force.")
    assert (edits("--all").endswith("(ended: Bo withdrew it)"), tonight(served).kept) == (True, ())
    for name, cause in (edit.adoption.id, "ended already: Bo withdrew it"), ("1", "no such edit"):
        with pytest.raises(BadInput, match=cause):
            withdraw(served.workspace, name, "Ann")
