"""Plots. Each study has a module of its own name here, whose `draw(result)` yields its charts, the main one first."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from itertools import chain, islice

import matplotlib as mpl

from models.contract.result import Result
from tasks.report.charts.overview import draw_search
from tasks.report.charts.style import STYLE, Chart

_DRAWING = threading.Lock()  # matplotlib's settings are global
_FONTS = "Inter, system-ui, 'Segoe UI', sans-serif"


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    svg: str


def study_pictures(result: Result, most: int | None = None) -> list[Picture]:
    if not result.summary.has_plan:
        return []
    own = import_module(f"tasks.report.charts.{result.summary.study}")
    return render(lambda: islice(chain(own.draw(result), draw_search(result)), most))


def render(draw: Callable[[], Iterable[Chart]]) -> list[Picture]:
    with _DRAWING, mpl.rc_context(STYLE), warnings.catch_warnings():
        # Text stays text in the SVG, and the viewer's fonts draw the scripts that matplotlib's own lack.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return [_picture(chart) for chart in draw()]


def _picture(chart: Chart) -> Picture:
    svg = io.StringIO()
    chart.figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
    # Matplotlib can name only fonts that it has. These are the page's, and none is wider than the one it measured.
    return Picture(chart.name, chart.caption, re.sub(r"'DejaVu Sans',[^;\"<]* sans-serif", _FONTS, svg.getvalue()))
