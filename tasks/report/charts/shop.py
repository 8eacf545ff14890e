from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from models.contract.result import Result
from tasks.report.charts.style import MOST_VECTOR_MARKS, RED, SKY, Chart, legend_above, name_ticks, new_axes


def draw(result: Result) -> Iterator[Chart]:
    plan, orders, closed = result.recommended(), result.tables["orders"], result.tables["closed"]
    plan = plan.assign(machine=plan["machine"].astype("str").fillna("No machine"))
    machines = pd.Index(sorted(plan["machine"].unique()))
    figure, axes = new_axes(min(9, 1.3 + 0.26 * len(machines)))
    is_late = plan["order"].isin(orders.loc[orders["hours_late"] > 0, "order"])
    layers = (plan[~is_late], SKY, "On time"), (plan[is_late], RED, "Late"), (closed, "#ebebebd8", "Closed")
    for spans, colour, label in layers:
        if len(bars := _bars(spans[spans["machine"].isin(machines)], machines)):
            crowded = len(bars) > MOST_VECTOR_MARKS
            axes.add_collection(PolyCollection(bars, fc=colour, ec="white", lw=0.3, label=label, rasterized=crowded))
    name_ticks(axes.yaxis, machines.tolist())
    locator = AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.autoscale()
    axes.set(ylim=(len(machines) - 0.5, -0.5))
    legend_above(axes)
    yield Chart("gantt", "What each machine does, and whether its order is late.", figure)


def _bars(spans: pd.DataFrame, machines: pd.Index) -> list[np.ndarray]:
    start, end = (date2num(spans[column].dt.tz_localize(None)) for column in ("start_time", "end_time"))
    rows = machines.get_indexer(spans["machine"])
    return list(
        np.array([(start, rows - 0.35), (end, rows - 0.35), (end, rows + 0.35), (start, rows + 0.35)]).transpose(
            2, 0, 1
        )
    )
