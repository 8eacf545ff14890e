"""Charts that belong to no one study: the machines' reliability, a search, a sweep, a tuning."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from models.contract.result import Result
from tasks.report.briefing import label
from tasks.report.charts.style import BLUE, PALETTE, Chart, legend_above, name_ticks, new_axes, new_figure, short

_MOST_MACHINES = 40


def draw_reliability(machines: pd.DataFrame, confidence: float) -> Iterator[Chart]:
    worst = machines.nsmallest(_MOST_MACHINES, "mtbf_hours")
    rows = np.arange(len(worst))
    figure, axes = new_axes(0.9 + 0.26 * len(worst))
    axes.hlines(rows, 1000 * worst["failure_rate_low"], 1000 * worst["failure_rate_high"], color=BLUE, lw=4, alpha=0.35)
    axes.scatter(1000 / worst["mtbf_hours"], rows, color=BLUE, zorder=3)
    name_ticks(axes.yaxis, worst["machine"].tolist())
    axes.set(xlabel="Failures in 1,000 hours", xlim=0, ylim=(len(worst) - 0.5, -0.5))
    axes.grid(axis="x")
    which = f"The {len(worst)} machines that fail most" if len(machines) > len(worst) else "Each machine"
    yield Chart("reliability", f"{which}: the rate, and its typed or {confidence:.0%} confidence interval.", figure)


def draw_search(result: Result) -> Iterator[Chart]:
    if (trail := result.tables.get("search")) is None:
        return
    name, (figure, axes) = trail.columns[-1], new_axes(2.4)
    axes.step(trail["seconds"], trail[name], where="post", color=BLUE)
    is_wide = trail[name].max() > 10 * trail[name].min() > 0
    axes.set(xlabel="Seconds", ylabel=f"Best {label(result.summary.study, name)}", xlim=0)
    if is_wide:
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter="{x:,g}", minor_formatter="")
    axes.grid()
    yield Chart(
        "search",
        "The best plan so far, as the search went on. If it still moves at the end, more time would help.",
        figure,
    )


def draw_sweep(table: pd.DataFrame, keys: Sequence[str], objectives: Sequence[str]) -> Iterator[Chart]:
    """The first key runs along the axis, and each combination of the others is a line."""
    figure = new_figure(1 + 1.9 * len(objectives))
    numbers = pd.to_numeric(table[keys[0]], errors="coerce")
    codes, names = table[keys[0]].factorize()
    table = table.assign(_x=numbers if numbers.notna().all() else codes).sort_values("_x")
    lines = list(table.groupby(list(keys[1:]), sort=False)) if len(keys) > 1 else [((), table)]
    panels = figure.subplots(len(objectives), sharex=True, squeeze=False)[:, 0]
    for axes, objective in zip(panels, objectives, strict=True):
        for number, (values, rows) in enumerate(lines):
            named = ", ".join(f"{key.rpartition('.')[2]} {short(v)}" for key, v in zip(keys[1:], values, strict=True))
            axes.plot(rows["_x"], rows[objective], marker="o", color=PALETTE[number % len(PALETTE)], label=named)
        axes.set_ylabel(objective.replace("_", " "))
        axes.grid()
    panels[-1].set_xlabel(keys[0])
    if numbers.isna().any():
        name_ticks(panels[-1].xaxis, names)
    if 1 < len(lines) <= len(PALETTE):
        legend_above(panels[0])
    yield Chart("sweep", "The recommended plan's objectives in each case. A case with no plan leaves a gap.", figure)


def draw_tuning(table: pd.DataFrame, keys: Sequence[str]) -> Iterator[Chart]:
    figure = new_figure(2.8)
    panels = figure.subplots(1, len(keys), sharey=True, squeeze=False)[0]
    for axes, key in zip(panels, keys, strict=True):
        effect = table.groupby(key, sort=False)["vikor"].mean()
        axes.plot(range(len(effect)), effect, marker="o", color=BLUE)
        name_ticks(axes.xaxis, effect.index)
        axes.set_xlabel(key.rpartition(".")[2])
        axes.grid(axis="y")
    panels[0].set_ylabel("Mean VIKOR index")
    yield Chart("tune", "The main effect of each parameter; lower is better.", figure)
