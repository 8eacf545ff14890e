"""Tables as people read them, in a page, a workbook or a CSV file."""

from pathlib import Path

import pandas as pd

from models.plant.tables import Table, day_that_ends, flags
from tasks.store.atomic import replacing


def as_said(frame: pd.DataFrame) -> pd.DataFrame:
    """A result's table, in which a due date that was given alone is a date again."""
    if "due_day" not in frame:
        return frame
    due = "due_time" if "due_time" in frame else "due"
    return frame.assign(**{due: _or_dates(frame[due], frame["due_day"])}).drop(columns="due_day")


def as_typed(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """An input's declared columns, with dates and times of day as one would type them."""
    shown = {}
    for name, kind in ((column.name, column.kind) for column in table.columns):
        shown[name] = frame[name]
        if kind == "time_of_day":
            shown[name] = pd.to_datetime(frame[name], unit="m").dt.strftime("%H:%M")
        elif (is_date := flags(frame, f"{name}_is_date")).any():
            shown[name] = _or_dates(frame[name], day_that_ends(frame[name]).where(is_date))
    return pd.DataFrame(shown)


def _or_dates(times: pd.Series, days: pd.Series) -> pd.Series:
    return times.astype(object).where(days.isna(), days.dt.date) if days.notna().any() else times


def write_csv(table: pd.DataFrame | None, path: Path) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    if table is None:
        path.unlink(missing_ok=True)  # an earlier plan's would pass for this one's
        return
    texts = table.select_dtypes("str")
    guarded = {column: cells.str.replace(r"^(\s*[=+\-@])", r"'\1", regex=True) for column, cells in texts.items()}
    text = table.assign(**guarded).to_csv(
        index=False, date_format="%Y-%m-%d %H:%M", float_format="%.12g", lineterminator="\n"
    )
    with replacing(path) as scratch:  # without the mark, Excel garbles any other script
        scratch.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")
