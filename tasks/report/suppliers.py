"""What goes to each supplier, and comes back."""

import pandas as pd

_COLUMNS = ["supplier", "order", "part", "quantity", "step", "leaves", "back", "is_out", "due", "due_day", "late"]


def supplier_tables(dispatch: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    """What is still to send, and all that is to expect, each by supplier and time. Only those that have rows."""
    if dispatch is None or "outside" not in dispatch:
        return {}
    names = {"machine": "supplier", "start_time": "leaves", "end_time": "back", "running": "is_out"}
    steps = dispatch[dispatch["outside"]].drop(columns="quantity")
    steps = steps.rename(columns=names | {"quantity_left": "quantity"})[
        [*_COLUMNS, *["proposed"] * ("proposed" in steps)]
    ]
    steps = steps.assign(leaves=steps["leaves"].mask(steps["is_out"]), place=steps["supplier"].factorize()[0])
    tables = {
        "to send": steps[~steps["is_out"]].drop(columns="is_out").sort_values(["place", "leaves"]),
        "to expect": steps.sort_values(["place", "back"]),
    }
    return {name: table.drop(columns="place").reset_index(drop=True) for name, table in tables.items() if len(table)}
