"""What the first screen raises, and what it leaves alone."""

import numpy as np
import pandas as pd

from models.plant.data import Outage
from tasks.report.briefing import label
from tasks.report.machines import fleet_of
from tasks.store.agenda import digest, read_agenda
from tests.nights import night
from tests.plants import SMALL_TABLES, plant_of, write_plant


def log_of(days_by_machine, end):
    """Stops of an hour, so many days before the end."""
    rows = [(name, end - pd.Timedelta(days=day)) for name, days in days_by_machine.items() for day in days]
    log = pd.DataFrame(rows, columns=["machine", "failed_at"])
    log["failed_at"] = log["failed_at"].dt.floor("min")
    return log.assign(repaired_at=log["failed_at"] + pd.Timedelta(hours=1))


def test_a_good_night_is_one_line_and_a_bad_one_has_the_worst_first(tmp_path):
    now, components = pd.Timestamp.now(), SMALL_TABLES["components"]
    steady = log_of({"Saw": range(10, 360, 30), "Lathe": range(20, 360, 40)}, now)
    plant = write_plant(
        tmp_path / "plant", {"redundancy": {"max_components": 2}}, components=components, downtime=steady
    )
    calm = night(plant, tmp_path / "workspace", solver="auto")
    assert digest(read_agenda(calm.folder)) == "Nothing needs a decision."

    burst = log_of({"Saw": range(1, 20, 2), "Lathe": [0.5, 100]}, now)
    burst.loc[burst["machine"] == "Lathe", "repaired_at"] = pd.NaT  # one is still down, and one was never closed
    write_plant(
        plant,
        {"redundancy": {"max_components": 2}, "scheduling": {"horizon": 3}},
        components=components.replace("A,x,1", "A,x,90"),
        downtime=pd.concat([steady, burst]),
        jobs="job,duration,due,earliness_cost,tardiness_cost\nA,5,2,0,1\n",
    )
    matters = read_agenda(night(plant, tmp_path / "workspace", solver="auto").folder)
    assert [matter.title for matter in matters] == [
        "Scheduling has no plan",
        "Lathe is down",
        "1 doubt about the input",
        "Saw is failing more",
    ]
    assert "11 stops in the log's last 28 days" in digest(matters).splitlines()[-1]


def test_a_plan_without_a_clock_is_late_in_periods_and_has_no_lists(tmp_path):
    plant = write_plant(
        tmp_path / "plant", jobs="job,duration,due,earliness_cost,tardiness_cost\nA,5,5,0,9\nB,2,4,0,1\n"
    )
    run = night(plant, tmp_path / "workspace", iterations=2000)
    told = "1 of 2 jobs will be late. B, 3 periods late: Due period 4. The machine first runs A."
    assert (digest(read_agenda(run.folder)), list(run.folder.rglob("dispatch.csv"))) == (told, [])


def test_steady_machines_are_seldom_said_to_fail_more():
    rng, end = np.random.default_rng(0), pd.Timestamp("2027-01-01")
    days = {f"M{number}": rng.uniform(0, 365, rng.poisson(25)) for number in range(100)}
    fleet = fleet_of(plant_of(downtime=log_of(days, end)).data, [end])
    assert sum(machine.worsening is not None for machine in fleet.machines) <= 1
    hours = [machine.estimate.down_hours for machine in fleet.machines]
    assert (hours == sorted(hours, reverse=True), hours[0]) == (True, max(map(len, days.values())))


def test_stops_that_lengthen_bit_by_bit_are_told_from_those_that_only_vary():
    rng, end = np.random.default_rng(0), pd.Timestamp("2027-01-01")
    log = log_of({f"M{number}": range(40, 360, 8) for number in range(60)}, end)
    minutes = rng.lognormal(4, 1, len(log))
    minutes[log["machine"] == "M0"] = np.geomspace(720, 30, 40)
    log["repaired_at"] = log["failed_at"] + pd.to_timedelta(minutes.round(), "min")
    log = pd.concat([log, log_of({"New": [0]}, end)])  # so that no other has a stop in the log's last weeks
    fleet = fleet_of(plant_of(downtime=log).data, [end])
    told = {machine.name: machine.lengthening for machine in fleet.machines if not machine.is_steady}
    assert (set(told), told["M0"][:18], told["New"]) == ({"M0", "New"}, "Over the whole log", None)


def test_a_repair_time_and_a_cost_are_worded_as_such():
    told = [Outage("Lathe", pd.Timestamp(0), None, hours).in_plans.partition(", ")[2] for hours in (2.287, 0.5, 3)]
    assert told == ["2 h 17 min.", "30 min.", "3 h."]
    assert label("cells", "machine_moves") == "machine moves (cost)"


def test_a_fault_in_the_explorer_costs_the_night_only_its_scripts(tmp_path, monkeypatch):
    monkeypatch.setattr("tasks.report.page.explorer_data", lambda *_: 1 / 0)
    plant = write_plant(tmp_path / "plant", components=SMALL_TABLES["components"])
    run = night(plant, tmp_path / "workspace", solver="auto")
    page = (run.folder / "report.html").read_text()
    assert ("could not be drawn" in page, "ZeroDivisionError" in page, "<script" in page) == (True, True, False)
    assert run.summary(run.solved[0]).message.partition(";")[0] in page
