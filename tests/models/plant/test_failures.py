import os
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models.errors import BadInput
from models.plant.clock import PlantClock
from models.plant.distributions import Distribution
from models.plant.failures import doubts, likelihood
from models.plant.failures.estimate import estimate, rate_interval
from models.plant.failures.laws import fit_law
from models.plant.failures.log import read_history
from models.plant.failures.tables import FailureSettings
from models.plant.failures.window import Window, every_hour
from tasks.ingest.plant import read_plant
from tests.plants import plant_of

START = pd.Timestamp("2026-01-01")


def at(hours):
    return None if hours is None else START + pd.Timedelta(hours=hours)


def log(*events):
    return [{"machine": name, "failed_at": at(start), "repaired_at": at(end)} for name, start, end in events]


def reliability(*events, window=(0, 100), **tables):
    settings = {"observed_from": str(at(window[0])), "observed_to": str(at(window[1]))} if window else {}
    tables |= {"downtime": log(*events)} if events else {}
    return plant_of({"failures": settings}, **tables).data.reliability


def figures(machine):
    return machine.failures, machine.mtbf_hours, machine.mttr_hours


@pytest.mark.parametrize(
    ("spells", "expected"),
    [
        pytest.param([(10, 12), (50, 54)], (2, 47, 3), id="apart"),
        pytest.param([(50, 54), (10, 12), (10, 12)], (2, 47, 3), id="unsorted and repeated"),
        pytest.param([(10, 20), (12, 13), (15, 22), (22, 30)], (1, 80, 20), id="overlapping and touching"),
        pytest.param([(-20, -10), (-5, 2), (96, 110), (120, 130)], (1, 94, 14), id="only the running time is clipped"),
        pytest.param([(10, 12), (90, None)], (2, 44, 2), id="still down"),
        pytest.param([(10, None), (50, 54)], (2, 48, 4), id="a repair that nobody logged"),
        pytest.param([(10, 14), (12, None)], (1, 96, 4), id="an open ticket that a repair overtook"),
        pytest.param([(10, 10), (20, 23), (30, 30)], (3, 97 / 3, 3), id="repairs that were not timed"),
        pytest.param([(10, 10)], (1, 100, None), id="no repair was timed"),
        pytest.param([(10, None), (90, None)], (2, 50, None), id="no repair times"),
    ],
)
def test_events_are_merged_and_clipped(spells, expected):
    assert figures(reliability(*(("A", *spell) for spell in spells)).machines["A"]) == pytest.approx(expected)


def test_the_window_is_by_default_that_of_the_whole_log():
    machines = reliability(("A", 10, 12), ("B", 58, 60), window=None).machines
    assert [machine.mtbf_hours for machine in machines.values()] == pytest.approx([48, 48])


def test_the_window_is_that_of_the_export_before_it_is_filtered():
    rows = log(("A", 0, 8), ("A", 1000, 1002), ("A", 1048, 1050), ("A", 2392, 2400))
    export = pd.DataFrame(rows).assign(kind=["Run", "Stop", "Stop", "Run"])
    plant = plant_of({"tables": {"downtime": {"where": {"kind": "Stop"}}}}, downtime=export)
    assert figures(plant.data.reliability["A"]) == pytest.approx((2, 1198, 2))


def test_a_machine_is_watched_only_while_it_is_there():
    machines = {
        "machine": ["late", "retired", "old", "gone"],
        "observed_from": [at(70), None, at(-9000), None],
        "observed_to": [None, at(40), at(9000), at(-5)],
    }
    events = [(name, hour, hour + 1) for name in machines["machine"] for hour in (10, 80)]
    found = reliability(*events, machines=machines)
    mtbf = {name: one.mtbf_hours for name, one in found.machines.items()}
    assert mtbf == pytest.approx({"late": 29, "retired": 39, "old": 49})
    assert "leave nothing of the log's window" in found.why_unknown("gone")


@pytest.mark.parametrize(("days", "mtbf", "warnings"), [(7, 3599, 1), (300, 119, 0)])
def test_a_ticket_that_is_open_for_too_long_was_forgotten(days, mtbf, warnings):
    settings = {"observed_from": str(at(0)), "observed_to": str(at(7200)), "open_ticket_days": days}
    plant = plant_of({"failures": settings}, downtime=log(("A", 100, 102), ("A", 240, None)))
    assert figures(plant.data.reliability["A"]) == pytest.approx((2, mtbf, 2))
    assert sum("nobody closed: A in row 3" in warning for warning in plant.warnings) == warnings


def test_a_machine_is_down_while_its_ticket_is_open_and_recent():
    found = reliability(("A", 10, 12), ("A", 500, None), ("B", 20, None), ("B", 30, 31))
    assert (found["A"].down_since, found["B"].down_since) == (at(500), None)
    assert [found["A"].is_down_at(at(hours)) for hours in (499, 500, 668, 669)] == [False, True, True, False]
    assert found["A"].is_down_at(at(501).tz_localize("Europe/Berlin"))
    assert not found["B"].is_down_at(at(25))


def test_work_orders_give_a_rate_and_leave_the_repair_time_to_be_typed():
    tables = {"downtime": "machine,failed_at\nM,2026-01-01T00:00Z\nM,2026-01-11T00:00Z\n"}
    plant = plant_of(**tables)
    assert figures(plant.data.reliability["M"]) == (2, 120, None)
    assert plant.data.reliability["M"].down_since is None
    assert "has no repair times" in plant.warnings[0]
    for study in ("lines", "buffers", "scheduling"):
        with pytest.raises(BadInput, match="mttr_hours"):
            plant_using_m(study, **tables)
        assert study in plant_using_m(study, **tables, machines="machine,mttr_hours\nM,2\n").problems


def test_with_a_work_log_only_the_hours_worked_count():
    spans = [(6, 12), (10, 16), (90, 110)]
    work = [{"machine": "A", "started_at": at(start), "finished_at": at(end)} for start, end in spans]
    events = [("A", 9, 10), ("A", 15, 20), ("B", 9, 10)]
    found = reliability(*events, work_log=work)
    assert (*figures(found["A"]), *figures(found["B"])) == pytest.approx((2, 9, 3, 1, 99, 1))
    assert (found.caveats(["A"]), found.warnings) == ((), ())
    assert reliability(*events, work_log=work, machines="machine,operating_hours\nA,50\n")["A"].mtbf_hours == 25
    assert "work_log spans only 10%" in reliability(*events, work_log=work, window=(0, 1000)).warnings[0]


@pytest.mark.parametrize(
    ("stop", "expected"),
    [
        pytest.param(("01-08 15:30", "01-11 08:30"), (1, 79, 1), id="over a weekend"),
        pytest.param(("01-15 15:00", "01-19 10:00"), (1, 79, 11), id="beyond the window"),
        pytest.param(("01-09 10:00", "01-09 12:00"), (1, 80, 0), id="on a Saturday"),
        pytest.param(("01-15 12:00", None), (1, 76, 2), id="still down"),
    ],
)
def test_with_shifts_only_open_hours_count(stop, expected):
    events = [("Mill", *stop), ("Oven", "01-09 10:00", "01-09 12:00")]
    rows = [(name, *(time and f"2027-{time}" for time in times)) for name, *times in events]
    tables = plant_of(downtime=pd.DataFrame(rows, columns=["machine", "failed_at", "repaired_at"])).data.tables
    shifts = {"machine": "Mill", "days": "Mon-Fri", "start": 480.0, "end": 960.0, "from": None, "to": None}
    clock = PlantClock.of({"shifts": pd.DataFrame([shifts])})
    found = estimate(tables, FailureSettings(observed_from="2027-01-04", observed_to="2027-01-18"), clock=clock)
    assert figures(found["Mill"]) == pytest.approx(expected)
    assert figures(found["Oven"]) == pytest.approx((1, 334, 2))
    assert (found["Mill"].in_calendar_hours, found["Oven"].in_calendar_hours) == (False, True)


def test_doubtful_input_is_a_warning():
    found = reliability(("A", 10, 10), ("B", 20, 22), machines="machine,operating_hours\nA,100\nB,101\n")
    assert len(found.warnings) == 2
    assert "1 stop of no length, on A" in found.warnings[0]
    assert "window for B (101 in 100)" in found.warnings[1]


# For each study, its settings and the least tables with which it needs the machine M.
USES = {
    "lines": (
        {"horizon_hours": 10},
        {
            "products": "product,demand,line_cost,line_space,holding_cost,shortage_cost,max_lines\nP,50,1,1,1,1,2\n",
            "line_steps": "product,machine,minutes\nP,M,5\n",
        },
    ),
    "buffers": ({}, {"stations": "station,process_minutes,buffer_max,machine\nFeed,0.5,2,\nPress,1,,M\n"}),
    "scheduling": (
        {"machine": "M", "period_minutes": 60},
        {"jobs": "job,duration,due,earliness_cost,tardiness_cost\nJ,2,3,0,1\n"},
    ),
    "redundancy": ({"mission_hours": 8}, {"components": "subsystem,component,cost,weight,machine\nS,c,1,1,M\n"}),
}


def plant_using_m(study, failures=None, **tables):
    settings, own = USES[study]
    return plant_of({study: settings, "failures": failures or {}}, **own, **tables)


@pytest.mark.parametrize("study", USES)
def test_a_machine_that_never_ran_is_an_error_only_for_a_study_that_needs_it(study):
    window = {"observed_from": str(at(0)), "observed_to": str(at(100))}
    plant = plant_using_m(study, window, downtime=log(("M", 1, 2), ("Wreck", -5, 200)))
    assert "No failure rate for Wreck: down for the log's whole window" in plant.warnings[0]
    with pytest.raises(BadInput, match="'M': down for the log's whole window"):
        plant_using_m(study, window, downtime=log(("M", -5, 200)))


@pytest.mark.parametrize("study", USES)
def test_an_empty_log_means_no_failures(study):
    plant = plant_using_m(study, downtime="machine,failed_at,repaired_at\n")
    assert (plant.data.reliability["M"].rate, list(plant.problems)) == (0, [study])


def test_an_empty_log_with_a_window_bounds_the_rate():
    found = reliability(downtime="machine,failed_at,repaired_at\n", machines="machine\nA\n")
    assert figures(found["A"]) == figures(found["unlisted"]) == (0, 200, None)


@pytest.mark.parametrize(("power", "words"), [(0.4, ["ever more often"]), (1, []), (2.5, ["ever less often"])])
def test_a_clear_trend_is_a_note(power, words):
    hours = 100 * np.linspace(0.02, 0.98, 25) ** power
    notes = reliability(*(("A", hour, hour + 0.001) for hour in hours)).caveats(["A"])
    assert [way for way in ("ever more often", "ever less often") if way in " ".join(notes)] == words


@pytest.mark.parametrize(("failures", "confidence"), [(1, 0.9), (15, 0.9), (400, 0.99)])
def test_the_interval_is_that_of_chi_squared(failures, confidence):
    tail = (1 - confidence) / 2
    expected = stats.chi2.ppf([tail, 1 - tail], [2 * failures, 2 * failures + 2]) / 500
    assert rate_interval(failures, 250, confidence) == pytest.approx(expected)


@pytest.mark.parametrize("mtbf", [25, 100, 400])
def test_the_interval_covers_the_true_rate(mtbf):
    rng, count = np.random.default_rng(0), 600
    repairs = rng.exponential(3, (count, 80))
    repaired = (rng.exponential(mtbf, repairs.shape) + repairs).cumsum(axis=1)
    downtime = pd.DataFrame({"machine": np.repeat(np.arange(count).astype(str), 80)})
    for column, hours in (("failed_at", repaired - repairs), ("repaired_at", repaired)):
        downtime[column] = START + pd.to_timedelta(hours.ravel(), unit="h")
    machines = estimate({"downtime": downtime}, FailureSettings(observed_from=at(0), observed_to=at(1000))).machines
    covered = [machine.rate_low <= 1 / mtbf <= machine.rate_high for machine in machines.values()]
    assert len(covered) == count
    assert 0.88 <= np.mean(covered) < 0.99


def test_typed_values_stand_and_the_log_fills_the_blanks():
    machines = (
        "machine,mtbf_hours,failure_rate_low,failure_rate_high,mttr_hours,operating_hours\n"
        "mtbf,50,,,,\ninterval,,0.01,0.03,1,\nboth,80,0.01,0.03,1,\nworked,,,,,30\nsound,,,,,\n"
    )
    found = reliability(("mtbf", 10, 12), ("worked", 20, 24), machines=machines)
    rows = {name: (m.rate, m.rate_low, m.rate_high, m.mttr_hours, m.source) for name, m in found.machines.items()}
    assert rows["mtbf"] == (0.02, 0.02, 0.02, 2, "typed and log")
    assert rows["interval"] == (0.02, 0.01, 0.03, 1, "typed")
    assert rows["both"] == (1 / 80, 0.01, 0.03, 1, "typed")
    assert rows["worked"][0] == 1 / 30
    assert rows["sound"] == (0.005, 0, pytest.approx(-np.log(0.05) / 100), 3, "log")
    assert found.table().set_index("machine")["availability"]["mtbf"] == pytest.approx(50 / 52)
    assert found.caveats(["mtbf", "worked"]) == ()
    assert "sound are per calendar hour" in found.caveats(["sound"])[0]


def test_a_machine_that_nothing_describes_is_named_with_the_nearest():
    found = reliability(machines="machine,mtbf_hours\nLathe,50\nMill,\n")
    flaws = list(found.undescribed(pd.DataFrame({"machine": ["Lathe", "Lahte", "Mill"]}), "line_steps"))
    assert [flaw.value for flaw in flaws] == ["Lahte", "Mill"]
    assert "did you mean 'Lathe'?" in flaws[0].cause


@pytest.mark.parametrize(
    ("events", "machines", "words"),
    [
        ([("A", 12, 10)], None, "row 2, column repaired_at.*is before failed_at"),
        ([], "machine,failure_rate_low,failure_rate_high\nA,0.2,0.1", "is below failure_rate_low"),
        ([], "machine,failure_rate_low\nA,0.2", "an interval needs both ends"),
        ([], "machine,mtbf_hours,failure_rate_low,failure_rate_high\nA,100,0.1,0.2", "outside the typed rates"),
        ([], "machine,observed_from,observed_to\nA,2026-02-01,2026-01-01", "is before observed_from"),
        ([("Lathe 1", 1, 2), ("lathe1", 5, 6)], None, "row 3.*'lathe1'.*case or spaces from 'Lathe 1' in row 2"),
        ([("LATHE 1", 1, 2)], "machine\nLathe 1", "case or spaces from 'Lathe 1' in machines"),
    ],
)
def test_bad_input_is_named(events, machines, words):
    with pytest.raises(BadInput, match=words):
        reliability(*events, **({"machines": machines} if machines else {}))


def test_names_alike_are_two_machines_if_both_are_listed():
    machines = reliability(("a", 1, 2), ("A", 5, 6), ("A", 8, 9), machines="machine\na\nA").machines
    assert (machines["a"].failures, machines["A"].failures) == (1, 2)


@pytest.mark.parametrize("text", ["exp(40)", "weibull(3, 40)", "gamma(3, 10)", "lognormal(40, 30)"])
def test_a_fit_recovers_the_law(text):
    law = Distribution.parse(text)
    fit = fit_law(law.sample(np.random.default_rng(1), 5_000))
    assert (fit.law.family, fit.clearly_not_exponential) == (law.family, law.family != "exp")
    assert fit.law.parameters == pytest.approx(law.parameters, rel=0.06)


@pytest.mark.parametrize("censored", [0, 20, 400])
@pytest.mark.parametrize(
    ("fit", "peer"),
    [(likelihood.weibull, stats.weibull_min), (likelihood.gamma, stats.gamma), (likelihood.lognormal, stats.lognorm)],
)
def test_a_fit_with_a_censored_spell_is_scipys(fit, peer, censored):
    spells = np.random.default_rng(0).gamma(3, 10, 12)
    best = peer(*peer.fit(stats.CensoredData(spells, right=[censored] if censored else []), floc=0))
    law, aic = fit(spells, censored)
    assert (law.mean, law.sd) == pytest.approx((best.mean(), best.std()), rel=1e-3)
    assert aic == pytest.approx(4 - 2 * (best.logpdf(spells).sum() + best.logsf(censored)), abs=1e-3)


def test_a_long_quiet_spell_shows_in_the_law():
    events = [("A", 5 * n, 5 * n + 1) for n in range(20)]
    assert reliability(*events)["A"].up_hours.sd == 0
    assert reliability(*events, window=(0, 1000))["A"].up_hours.sd > 100


@pytest.mark.parametrize(("short", "long"), [(12, 8), (5, 2), (190, 10)])
def test_what_is_drawn_has_the_logs_mean_and_about_its_spread_and_longest(short, long):
    rng = np.random.default_rng(0)
    repairs = np.r_[rng.integers(2, 6, short) / 3600, rng.integers(3, 9, long)]
    events = [("A", 10 * n, 10 * n + hours) for n, hours in enumerate(repairs)]
    found = reliability(*events, window=(0, 3000), machines="machine\nA\nsound\n")
    for machine in found.machines.values():
        draws = machine.repair_hours.sample(rng, 200_000)
        assert (draws.mean(), draws.std(), draws.max()) == pytest.approx(
            (repairs.mean(), repairs.std(), repairs.max()), rel=0.03
        )


def test_few_events_fit_no_law():
    machine = reliability(("A", 10, 12), ("A", 50, 54)).machines["A"]
    assert (str(machine.up_hours), str(machine.repair_hours)) == ("exp(47)", "exp(3)")


def test_regular_failures_are_reported_as_not_exponential():
    found = reliability(*(("A", 5 * n + n % 2 / 4, 5 * n + 1) for n in range(20)))
    assert "A are clearly not exponential" in found.caveats(["A"])[-1]
    assert found.machines["A"].up_hours.mean == pytest.approx(found.machines["A"].mtbf_hours)


@pytest.mark.skipif("PLANTPLAN_PUBLIC_DATA" not in os.environ, reason="PLANTPLAN_PUBLIC_DATA names no folder")
def test_the_machine_shops_log():
    plant = read_plant(Path(os.environ["PLANTPLAN_PUBLIC_DATA"], "plants", "machine-shop"))
    table = plant.data.reliability.table().set_index("machine")
    assert (len(table), table["failures"].sum()) == (11, 53)
    columns = ["failures", "mtbf_hours", "mttr_hours", "failure_rate_low", "failure_rate_high"]
    np.testing.assert_allclose(
        table.loc[["Machine 8 - Turning & Milling", "Machine 19 - Grinding"], columns].to_numpy(float),
        [[15, 140.669, 3.3311, 0.00438208, 0.0109463], [1, 2159.75, 0.25, 0.0000237496, 0.00219649]],
        rtol=1e-5,
    )


@pytest.mark.parametrize("lengths", [["45 min", "10 min", "30 min"], [""], ["", "20 min"]])
def test_every_stop_of_a_log_of_dates_counts(lengths):
    days = [*np.cumsum(np.random.default_rng(0).integers(1, 9, 21)), 200, 200, 200]
    rows = [f"A,{at(24 * day):%Y-%m-%d},{length}" for day, length in zip(days, cycle(lengths))]
    machine = plant_of(downtime="\n".join(["machine,failed_at,duration", *rows])).data.reliability["A"]
    assert machine.failures == 24 and machine.up_hours.mean > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(16))
def test_a_log_of_any_shape_can_be_cut_at_any_row(seed):
    rng = np.random.default_rng(seed)
    has_dates_alone, has_shifts, ending = seed % 2, seed // 2 % 2, ("duration", "repaired_at", "both", "")[seed // 4]
    starts = pd.Series(START + pd.to_timedelta(np.sort(rng.integers(0, 25 * 1440, 30)), "min"))
    lengths = pd.Series(rng.choice([0, 5, 45, 600, 4000, np.nan], 30, p=[0.1, 0.3, 0.3, 0.15, 0.05, 0.1]))
    form = "%Y-%m-%d" if has_dates_alone else "%Y-%m-%d %H:%M"
    export = pd.DataFrame({"machine": "A", "failed_at": starts.dt.strftime(form)})
    if ending in ("duration", "both"):
        export["duration"] = lengths.map("{:g} min".format, na_action="ignore")
    if ending in ("repaired_at", "both"):
        export["repaired_at"] = (starts + pd.to_timedelta(lengths.dropna(), "min")).dt.strftime(form)
    shifts = {"shifts": "days,start,end\nMon-Fri,06:00,14:00\n"} if has_shifts else {}
    data = plant_of(downtime=export, **shifts).data
    for count in range(1, 31):
        rows = data.tables["downtime"].iloc[:count]
        window = Window.of_log(rows, FailureSettings(), None)
        history = read_history(rows, window, None, every_hour, every_hour)
        assert min(history.last_spell, *history.up_spells, *history.repairs, history.running_hours) >= 0
        if has_dates_alone and ending in ("duration", ""):
            assert history.failures == count
        found = estimate({"downtime": rows}, FailureSettings(), clock=data.clock)
        assert "could be fitted" not in "".join(found.warnings)
        assert "A" in found.unrated or 0 < found["A"].up_hours.mean < np.inf


def test_a_law_that_cannot_be_fitted_is_the_exponential_with_a_warning():
    fit = fit_law(np.array([1e-150, 1e150] * 6))
    assert fit.law.family == "exp"
    assert "failures of Saw" in next(doubts.unfitted_warnings({"Saw": (fit, None), "Mill": (None, None)}))
