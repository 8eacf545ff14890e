from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator, PercentFormatter

from models.contract.result import Result
from tasks.report.charts.style import (
    BLUE,
    GREEN,
    MOST_VECTOR_MARKS,
    RED,
    SKY,
    Chart,
    legend_above,
    mark_recommended,
    name_ticks,
    new_axes,
)

_LABELS = {"makespan": "Makespan (periods)", "cost": "Cost", "off_time_jobs": "Jobs off time"}
_MOST_CHANCES = 25


def draw(result: Result) -> Iterator[Chart]:
    jobs = result.tables["jobs"]
    yield _gantt(result.recommended(), jobs, result.tables.get("closed"))
    if len(result.tables["front"]) > 1:
        yield _front(result.tables["front"], result.summary.objectives)
    if "on_time_chance" in jobs:
        yield _chances(jobs)


def _gantt(plan: pd.DataFrame, jobs: pd.DataFrame, closed: pd.DataFrame | None) -> Chart:
    figure, axes = new_axes(min(8, 1.3 + 0.26 * len(jobs)))
    crowded, rows = len(plan) > MOST_VECTOR_MARKS, pd.Index(jobs["job"]).get_indexer(plan["job"])
    start, end = _along_axis(plan, "start"), _along_axis(plan, "end")
    bars = np.array([(start, rows - 0.32), (end, rows - 0.32), (end, rows + 0.32), (start, rows + 0.32)])
    side = np.sign(jobs["end"] - jobs["due"]).to_numpy()[rows]
    for sign, colour, label in ((-1, SKY, "Early"), (0, GREEN, "On time"), (1, RED, "Late")):
        if len(own := bars.transpose(2, 0, 1)[side == sign]):
            axes.add_collection(PolyCollection(list(own), color=colour, lw=0.5, label=label, rasterized=crowded))
    if closed is not None and len(closed):
        _veil(axes, closed, len(jobs))
    size = np.clip(2_000 / len(jobs), 3, 170)
    due = _along_axis(jobs, "due")
    axes.scatter(due, jobs.index, s=size, marker="|", color="black", label="Due", zorder=3, rasterized=crowded)
    reach = (end.max() - start.min()) or 1  # a due time years away must not shrink the plan to a line
    left, right = axes.get_xlim()
    if left < start.min() - reach or right > end.max() + reach:
        near = np.r_[start, end, due[(due >= start.min() - reach) & (due <= end.max() + reach)]]
        axes.set_xlim(near.min() - 0.05 * reach, near.max() + 0.05 * reach)
    name_ticks(axes.yaxis, jobs["job"].tolist())
    axes.set(ylim=(len(jobs) - 0.5, -0.5))
    if "start_time" in plan:
        locator = AutoDateLocator()
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    else:
        axes.xaxis.set(major_locator=MaxNLocator(integer=True), label_text="Period")
    axes.grid()
    legend_above(axes)
    return Chart("gantt", "When each job runs, and when it is due.", figure)


def _veil(axes: Axes, closed: pd.DataFrame, rows: int) -> None:
    """Over the bars, so that a piece that spans a night shows when it is worked."""
    start, end = _along_axis(closed, "start"), _along_axis(closed, "end")
    spans, crowded = np.c_[start, end - start].tolist(), len(closed) > MOST_VECTOR_MARKS
    axes.broken_barh(spans, (-0.5, rows), color="0.92", alpha=0.85, lw=0, label="Closed", zorder=2, rasterized=crowded)


def _along_axis(frame: pd.DataFrame, column: str) -> np.ndarray:
    if f"{column}_time" in frame:
        return date2num(frame[f"{column}_time"].dt.tz_localize(None))
    return frame[column].to_numpy()


def _front(front: pd.DataFrame, objectives: list[str]) -> Chart:
    figure, axes = new_axes()
    x, y, *shade = objectives
    dots = axes.scatter(
        front[x], front[y], c=front[shade[0]] if shade else BLUE, s=22, rasterized=len(front) > MOST_VECTOR_MARKS
    )
    if shade:
        figure.colorbar(dots, label=_LABELS[shade[0]], ticks=MaxNLocator(integer=True))
    mark_recommended(axes, front, front[x], front[y])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=_LABELS[x], ylabel=_LABELS[y])
    axes.grid()
    legend_above(axes)
    return Chart("front", "Every plan worth considering.", figure)


def _chances(jobs: pd.DataFrame) -> Chart:
    shown = jobs.nsmallest(_MOST_CHANCES, "on_time_chance")
    figure, axes = new_axes(0.9 + 0.22 * len(shown))
    bars = axes.barh(range(len(shown)), shown["on_time_chance"], color=BLUE)
    axes.bar_label(bars, fmt="{:.0%}", padding=3)
    name_ticks(axes.yaxis, shown["job"].tolist())
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlim=(0, 1.07), ylim=(len(shown) - 0.5, -0.5), xlabel="Chance of ending by the due time")
    return Chart("chances", "The jobs most at risk when the machine fails as it has before.", figure)
