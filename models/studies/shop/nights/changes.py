"""Which orders end otherwise than in the standing plan, and why."""

import numpy as np
import pandas as pd

from models.contract.result import Result
from models.studies.shop.nights.causes import Causes
from models.studies.shop.nights.releases import releases
from models.studies.shop.nights.sides import Ending, Side
from models.studies.shop.problem import Problem

CHANGES = "newly late", "saved", "new", "later", "earlier", "gone"  # in the order of the table's rows
_COLUMNS = ["order", "customer", "end_before", "end_time", "change", "cause"]
_NONE = Ending(np.nan, np.nan)


def compare(problem: Problem, standing: Result, result: Result) -> dict[str, pd.DataFrame]:
    before = Side(problem, standing, releases(problem, {"plan": standing.recommended()}))
    now = Side(problem, result, {})
    causes, customers = Causes(problem, before, now), _customers(standing) | _customers(result)
    rows = []
    for order in now.endings | before.endings:
        was, has = before.endings.get(order, _NONE), now.endings.get(order, _NONE)
        if change := change_of(was, has):
            cause = _cause(problem, causes, order, change, was, has)
            rows.append((order, customers.get(order), was.end, has.end, change, cause, has.late - was.late))
    rows.sort(key=lambda row: (CHANGES.index(row[4]), -abs(row[6]), -abs(np.nan_to_num(row[3] - row[2])), row[0]))
    table = pd.DataFrame([row[:6] for row in rows], columns=_COLUMNS)
    times = {name: problem.times(table[name].to_numpy(float)) for name in ("end_before", "end_time")}
    return {"order_changes": table.astype("str").assign(**times)}


def change_of(was: Ending, has: Ending) -> str | None:
    """Each is late or not by the due time that its own plan had."""
    if was is _NONE or has is _NONE:
        return "new" if was is _NONE else "gone"
    if bool(was.late) != bool(has.late):
        return "newly late" if has.late else "saved"
    shift = has.end - was.end or has.late - was.late
    return None if not shift else "later" if shift > 0 else "earlier"


def _cause(problem: Problem, causes: Causes, order: str, change: str, was: Ending, has: Ending) -> str:
    if change == "new":
        return "The standing plan did not have it."
    if change == "gone":
        return dict(problem.left_out).get(order, "It is complete, or no longer among the orders.")
    is_worse = change in ("newly late", "later")
    is_by_due = has.end == was.end or (has.end > was.end) != is_worse
    if is_by_due or (change in ("newly late", "saved") and bool(has._replace(due=was.due).late) == bool(was.late)):
        return "It has no due time now." if np.isnan(has.due) else f"It is now due on {problem.when(has.due)}."
    return causes.of_order(order, is_worse)


def _customers(result: Result) -> dict[str, str]:
    orders = result.tables.get("orders", pd.DataFrame()).reindex(columns=["order", "customer"]).dropna()
    return dict(orders.to_numpy().tolist())
