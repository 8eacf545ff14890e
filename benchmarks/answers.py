"""How soon the day's questions are answered, and whether the answers hold."""

import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks import floor_plant
from benchmarks.floor import lists_of
from benchmarks.floor_exports import exports
from benchmarks.floor_plant import SHIFT, clock, open_minute
from benchmarks.floor_simulation import Floor, Job, following
from benchmarks.measure import Row, timed
from deployments.reports import serving_reports
from models.contract.options import ANSWER_SECONDS, Options
from models.contract.result import Result
from models.plant import rows
from tasks.ingest.plant import Plant, read_plant
from tasks.ingest.plant.edited import with_rows
from tasks.questions import Question, questions_for
from tasks.store.links import segment
from tasks.store.workspace import Workspace
from tests.browser import chromium_page
from tests.hands import Mouse, settle
from tests.nights import night
from tests.plants import plant_of, solved

_SEEDS, _RUSH_ORDERS = range(5), 4
_MINUTE, _ADVICE_SECONDS, _NIGHT_SECONDS = 60, 25, 2
_SCREENING, _FINALISTS = 10, 5  # seconds, and machines
_SATURDAY = {"start": "2027-01-09 06:00", "end": "2027-01-09 14:00"}
_ONE_IN = 3  # of the orders that are released after the first day, so many are first asked for


def run(data: Path | None) -> Iterator[Row]:
    if data:
        yield in_the_page(data / "plants" / "shop-medium", 3)
        yield in_the_page(data / "plants" / "shop-large", 10)
        plant = read_plant(data / "plants" / "shop-medium")
        standing = solved("shop", plant.problems["shop"], time_limit=_MINUTE)
        yield rushed(plant, standing)
        yield saturday(plant, standing)
    yield promised()


def in_the_page(folder: Path, most_seconds: int) -> Row:
    plant, took = read_plant(folder), dict[str, list[float]]()
    stop = {"start": "2027-01-05T08:00", "end": "2027-01-05T12:00"}
    saturday = {name: time.replace(" ", "T") for name, time in _SATURDAY.items()}
    machines = plant.data.tables["routings"]["machine"].value_counts().index
    with tempfile.TemporaryDirectory() as scratch:
        run = night(folder, scratch, iterations=None, time_limit=_MINUTE / 2)
        steps = len(run.result(run.solved[0]).recommended())
        with (
            serving_reports(Workspace.open(scratch), "127.0.0.1", 0, None, {plant.name: folder}) as port,
            chromium_page(server := f"http://127.0.0.1:{port}") as page,
        ):
            page.goto(f"{server}/{segment(plant.name)}/latest/#ask")
            opening, _ = timed(lambda: settle(page))
            for cells, machine in zip(_rush_orders(plant), machines, strict=False):
                forms = {
                    "promise": {"part": cells["part"], "quantity": cells["quantity"]},
                    "rush": cells,
                    "stop": {"machine": machine} | stop,
                    "overtime": {"machine": machine} | saturday,
                }
                for form, entries in forms.items():
                    Mouse(page).fill_in(form, **entries)
                    took.setdefault(form, []).append(timed(partial(Mouse(page).send, f"[name={form}] .primary"))[0])
                    assert not page.locator(".faults li").count()
    medians = {form: median(own) for form, own in took.items()}
    return Row(
        f"`{folder.name}`, {steps:,} steps, in Chromium: from the click until the answer and its chart are there; "
        f"median of {_RUSH_ORDERS}",
        ", ".join(f"{form} {seconds:.1f} s" for form, seconds in medians.items())
        + f"; at worst {max(map(max, took.values())):.1f} s. The view first opens in {opening:.1f} s",
        target=f"{most_seconds} s",
        met=max(medians.values()) <= most_seconds,
    )


def rushed(plant: Plant, standing: Result) -> Row:
    changes, agreed = [], []
    for cells in _rush_orders(plant):
        answers = [_asked(plant, standing, Question("try", [rows.Row("orders", cells)]), seed=seed) for seed in _SEEDS]
        changes += [int(answer.summary.metrics["changes"]) for answer in answers]
        late = [set(one.tables["order_changes"].query("change == 'newly late'")["order"]) for one in answers]
        agreed.append((len(set.intersection(*late)), len(set.union(*late))))
    both, any_ = np.sum(agreed, axis=0)
    problems = with_rows(plant, [rows.Row("orders", cells)]).problems["shop"]
    anew = solved("shop", problems, standing=standing, time_limit=ANSWER_SECONDS).summary.metrics["changes"]
    return Row(
        f"{_RUSH_ORDERS} rush orders on `shop-medium`, {len(_SEEDS)} seeds each: steps that change place. A repair "
        "draws the same random numbers on every seed, so seeds can differ only where the time limit cuts in",
        f"{min(changes)} to {max(changes)}; all seeds name {both} of the {any_} newly late",
        f"solving the last one anew, for {ANSWER_SECONDS:g} s from the standing plan: {anew:.0f}",
        f"{changes[-1] / anew:.2f}",
        "under 60, and four in five",
        max(changes) < 60 and both >= 0.8 * any_,
    )


def saturday(plant: Plant, standing: Result) -> Row:
    machines = plant.data.tables["routings"]["machine"].unique()
    offers = [rows.Row("overtime", {"machine": name, **_SATURDAY, "price": "0"}) for name in machines]
    offered = with_rows(plant, offers)
    took, answer = timed(lambda: _asked(offered, standing, Question("advise"), time_limit=_ADVICE_SECONDS))
    best = answer.tables["advice"].iloc[0]

    def cost(*machine: str, seconds: int = _MINUTE) -> float:
        worked = with_rows(plant, [rows.Row("overtime", {"machine": name, **_SATURDAY}) for name in machine])
        return solved("shop", worked.problems["shop"], earlier=standing, time_limit=seconds).summary.metrics["cost"]

    screened = pd.Series({name: cost(name, seconds=_SCREENING) for name in machines}).nsmallest(_FINALISTS)
    without, costs = cost(), pd.Series({name: min(own, cost(name)) for name, own in screened.items()})
    return Row(
        f"The first advice on `shop-medium`, with one Saturday of each of its {len(machines)} machines on offer: cost "
        f"saved. The peer solves each Saturday from the standing plan for {_SCREENING} s, and then the best "
        f"{_FINALISTS}, and none, for a minute",
        f"{best['cost_saved']:,.0f} on {best['subject']}, in {took:.0f} s",
        f"{without - costs.min():,.0f} on {costs.idxmin()}",
        f"{best['cost_saved'] / (without - costs.min()):.2f}",
        "0.9, in 30 s",
        best["cost_saved"] >= 0.9 * (without - costs.min()) and took <= 30,
    )


def promised() -> Row:
    kept = [*itertools.chain.from_iterable(_promises_kept(floor_plant.invented(1), seed) for seed in _SEEDS)]
    return Row(
        f"{len(kept)} orders on the [simulated floor](#floor), over {len(_SEEDS)} seeds, each promised by the "
        f"harmless option and entered as due at its end. Nights are planned in {_NIGHT_SECONDS} s",
        f"{np.mean(kept):.0%} kept",
        target="85 to 95%",
        met=bool(0.85 <= np.mean(kept) <= 0.95),
    )


def _promises_kept(works: floor_plant.Plant, seed: int) -> list[bool]:
    """Until the day of its release, the plant knows nothing of an order that will be asked for."""
    unknown = [order for order in works.orders if order.release][::_ONE_IN]
    floor = Floor(replace(works, orders=[order for order in works.orders if order not in unknown]), seed)
    promises, result = dict[Job, pd.Timestamp](), None

    def today() -> Plant:
        return plant_of({"shop": {"start": str(clock(floor.now))}}, **exports(floor))

    while len(promises) < len(unknown) or promises.keys() & floor.open_jobs:
        result = solved("shop", today().problems["shop"], standing=result, time_limit=_NIGHT_SECONDS)
        for order in (order for order in unknown if order.release == floor.now):
            cells = {"order": order.name, "part": order.part.name, "quantity": order.quantity}
            row = rows.Row(
                "orders", {name: str(cell) for name, cell in cells.items()} | {"tardiness_cost": str(order.cost)}
            )
            result = _asked(today(), result, Question("promise", [row]))
            option = result.tables["promises"].iloc[0]
            floor.jobs.append(Job(replace(order, due=open_minute(option["end_time"]))))
            promises[floor.jobs[-1]] = option["promise_time"]
        floor.run(following(lists_of(result)), floor.now + SHIFT)
    return [clock(job.ready, True) <= promise for job, promise in promises.items()]


def _rush_orders(plant: Plant) -> list[dict[str, str]]:
    """Of the parts that are ordered most often, due on the third day, and dear."""
    parts = plant.data.tables["orders"]["part"].value_counts().index[:_RUSH_ORDERS]
    rush = {"order": "Rush", "quantity": "40", "due": "2027-01-06", "tardiness_cost": "20"}
    return [rush | {"part": part} for part in parts]


def _asked(
    plant: Plant, standing: Result, question: Question, time_limit: float = ANSWER_SECONDS, seed: int = 0
) -> Result:
    return question.put_to(questions_for(plant, standing, Options(time_limit=time_limit, seed=seed)), plant).result
