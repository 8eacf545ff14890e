"""What a plan asks of the buyer: what to chase, buy and make, and the orders that nothing can be had for."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from models.contract.schedule import Schedule
from tasks.report.awaited import awaited_pegs

_SOURCE = ["source", "part", "comes"]


@dataclass(frozen=True)
class Materials:
    """In each table, `orders` has the names of those that take the units, and `late_orders` of those that wait."""

    to_chase: pd.DataFrame  # purchase, part, quantity, comes, overdue, needed, late_orders, orders
    to_buy: pd.DataFrame  # part, quantity, comes, needed, late_orders, orders
    to_make: pd.DataFrame  # order, part, quantity, start, end, needed, orders
    blocked: pd.DataFrame  # order, part, quantity, needed

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that have rows, the most pressing first."""
        tables = {"blocked": self.blocked, "to chase": self.to_chase, "to buy": self.to_buy, "to make": self.to_make}
        return {name: table for name, table in tables.items() if len(table)}


def materials_of(schedule: Schedule | None, shortages: pd.DataFrame | None) -> Materials | None:
    """Of one point. None without a bill of materials. With no plan, only the blocked orders are known."""
    if shortages is None:
        return None
    blocked = shortages[shortages["action"] == "blocked"].rename(columns={"needed_at": "needed"})
    blocked = blocked[["order", "part", "quantity", "needed"]].reset_index(drop=True)
    if schedule is None or (supply := schedule.supply) is None:
        return Materials(pd.DataFrame(), pd.DataFrame(), pd.DataFrame(), blocked) if len(blocked) else None
    bought = _by_source(supply[supply["origin"].isin(["purchase", "to buy"])])
    awaited = [(peg, name) for (_, name), pegs in awaited_pegs(schedule).items() for peg in pegs]
    waiting = _grouped(((peg.source, peg.part, peg.comes) for peg, _ in awaited), (name for _, name in awaited))
    bought.insert(6, "late_orders", [waiting.get(key, []) for key in bought[_SOURCE].itertuples(index=False)])
    is_awaited = bought["late_orders"].map(len) > 0
    bought = pd.concat([bought[is_awaited], bought[~is_awaited]])
    to_chase = bought[(bought["origin"] == "purchase") & (is_awaited | bought["overdue"])[bought.index]]
    return Materials(
        to_chase.drop(columns="origin").rename(columns={"source": "purchase"}),
        bought[bought["origin"] == "to buy"].drop(columns=["origin", "source", "overdue"]),
        _proposed(schedule, supply),
        blocked,
    )


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """For a sheet, whose cell holds no list."""
    return table.assign(**{name: table[name].map(", ".join) for name in ("late_orders", "orders") if name in table})


def _by_source(supply: pd.DataFrame) -> pd.DataFrame:
    """The supply comes in the order in which it is taken, and so do its sources."""
    sums = supply.groupby(_SOURCE, sort=False, as_index=False).agg(
        quantity=("quantity", "sum"), overdue=("overdue", "max"), needed=("taken", "min"), origin=("origin", "first")
    )
    takers = _grouped(supply[_SOURCE].itertuples(index=False), supply["order"])
    sums["orders"] = [takers[key] for key in sums[_SOURCE].itertuples(index=False)]
    return sums[["source", "part", "quantity", "comes", "overdue", "needed", "orders", "origin"]]


def _proposed(schedule: Schedule, supply: pd.DataFrame) -> pd.DataFrame:
    orders = schedule.orders.loc[schedule.orders["proposed"].eq(True), ["order", "part", "quantity", "end"]]
    made = supply[(supply["origin"] == "order") & supply["source"].isin(orders["order"])]
    takers = _grouped(made["source"], made["order"])
    starts, needed = schedule.steps.groupby("order")["start"].min(), made.groupby("source")["taken"].min()
    orders.insert(3, "start", starts.reindex(orders["order"]).to_numpy())
    return orders.assign(
        needed=needed.reindex(orders["order"]).to_numpy(), orders=[takers.get(name, []) for name in orders["order"]]
    ).sort_values("start", kind="stable")


def _grouped(keys: Iterable[object], names: Iterable[str]) -> dict[object, list[str]]:
    groups: dict[object, dict[str, None]] = defaultdict(dict)
    for key, name in zip(keys, names, strict=True):
        groups[key][name] = None
    return {key: list(own) for key, own in groups.items()}
