"""Invented shops in which every rule of people, tools, materials and machines may meet every other."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2027-01-07 09:00")  # a Thursday, so that plans cross a weekend
MACHINES = ["Saw", "Lathe 1", "Lathe 2", "Lathe 3", "Mill", "Coater", "Oven 1", "Oven 2", "Plater"]
SKILLS = ["Setting", "Turning", "Milling"]


def at(hours):
    return START + pd.Timedelta(minutes=round(60 * hours))


def mixed_plant(seed, orders=9, booked=True):
    """Tables and settings."""
    rng = np.random.default_rng(seed)

    def maybe(value, chance=0.5):
        return value if rng.random() < chance else None

    def way(part, step, machine):
        is_oven = machine == "Ovens"
        return {
            "part": part,
            "step": step,
            "machine": machine,
            "minutes": rng.integers(30, 120) if is_oven else rng.integers(0, 120) / 10,
            "setup_minutes": rng.choice([0, 0, 12.5, 30]),
            "family": maybe(rng.choice(["a", "b"]), 0.8),
            "wait_minutes": rng.choice([0, 0, 0, 45]),
            "operator": maybe(rng.choice(["Ann", "Turning", "Milling"]), 0.2),
            "attention": maybe(rng.choice([0.25, 0.5, 1]), 0.3),
            "transfer_quantity": maybe(rng.integers(1, 8), 0.35),
            "max_machines": maybe(rng.integers(2, 4), 0.4),
            "size": rng.choice([0.5, 1, 2]),
            "lead_days": maybe(rng.integers(1, 4), 0.8),
        }

    parts, places = (
        [f"P{number}" for number in range(6)],
        ["Saw", "Lathes", "Lathes", "Mill", "Coater", "Ovens", "Plater"],
    )
    ways = [way(part, step, rng.choice(places)) for part in parts for step in (10, 20, 30)[: rng.integers(1, 4)]]
    ways += [one | {"operator": "Bo", "minutes": one["minutes"] * 0.8} for one in ways if rng.random() < 0.15]
    routings = pd.DataFrame(ways)
    routings["minutes_high"] = routings["minutes"] * 1.3
    machines = {
        "machine": MACHINES,
        "work_centre": [None, *["Lathes"] * 3, None, None, "Ovens", "Ovens", None],
        "setter": [maybe("Setting") for _ in MACHINES],
        "operator": [maybe(rng.choice(SKILLS[1:]), 0.2 if "Oven" in name else 0.6) for name in MACHINES],
        "attention": [maybe(rng.choice([0.5, 1 / 3, 2])) for _ in MACHINES],
        "batch_capacity": [None] * 6 + [12, 30, None],
        "outside": [name == "Plater" for name in MACHINES],
        "when_closed": [maybe(rng.choice(["run_on", "never"]), 0.4) for _ in MACHINES],
        "mtbf_hours": 30,
        "mttr_hours": 1,
    }
    people = [
        (name, skill, "Late" if name > "D" else "Early") for name in ("Ann", "Bo", "Cy", "Di", "Ed") for skill in SKILLS
    ]
    people = [row for row in people if row[0] in ("Ann", "Bo") or rng.random() < 0.6]
    shifts = [(None, None, "Mon-Fri", "06:00", "22:00"), ("Saw", None, "Mon-Sat", "07:00", "12:00")]
    shifts += [
        (None, "Early", "Mon-Fri", "06:00", "14:00"),
        (None, "Late", "Mon-Fri", rng.choice(["13:00", "14:00", "15:00"]), "23:00"),
    ]
    table = pd.DataFrame({"order": [f"O{number}" for number in range(orders)], "part": rng.choice(parts[:5], orders)})
    table["quantity"], table["tardiness_cost"] = rng.integers(1, 16, orders), rng.choice([1, 2, 5], orders)
    table["due"], table["ships"] = [at(hours) for hours in rng.uniform(0, 40, orders)], rng.random(orders) < 0.3
    table["release"] = [maybe(at(hours), 0.2) for hours in rng.uniform(0, 9, orders)]
    table["for_order"] = [maybe("O0", 0.2) if part > table["part"][0] else None for part in table["part"]]
    components = [*parts, "Bar", "Seal", "Motor", "Screw"]
    bom = [
        (part, one, rng.choice([0.5, 1, 2]), maybe(rng.choice([10, 20])))
        for place, part in enumerate(parts)
        for one in components[place + 1 :]
        if rng.random() < (0.05 if one == "Motor" else 0.25)
    ]
    needs = routings[["part", "step"]].drop_duplicates().sample(frac=0.3, random_state=rng)
    tables = {
        "orders": table,
        "routings": routings.drop_duplicates(["part", "step", "machine", "operator"]),
        "machines": machines,
        "people": pd.DataFrame(people, columns=["person", "skill", "crew"]),
        "shifts": pd.DataFrame(shifts, columns=["machine", "person", "days", "start", "end"]),
        "closures": {
            "machine": ["Mill", None],
            "person": [None, "Ann"],
            "start": [at(3), at(22)],
            "end": [at(4), at(26)],
        },
        "changeovers": {"from_family": ["a", "b"], "to_family": ["b", "a"], "minutes": [20, 35]},
        "tools": {"tool": ["Jig", "Gauge"], "count": [1, 2]},
        "tool_needs": needs.assign(tool=rng.choice(["Jig", "Gauge"], len(needs))),
        "bom": pd.DataFrame([*bom, ("P0", "Bar", 1, None)], columns=["part", "component", "quantity", "step"]),
        "stock": {
            "part": [*parts[3:], "Bar", "Seal", "Motor"],
            "quantity": rng.integers(0, 20, 6),
            "lead_days": [None] * 3 + [2, 1, None],
        },
        "purchases": {
            "part": ["Bar", "Bar", "Seal"],
            "quantity": 15,
            "arrives_at": [at(one) for one in rng.uniform(-5, 30, 3)],
        },
    }
    return tables | ({"progress": _progress(rng, table, routings)} if booked else {}), {"start": str(START)}


def _progress(rng, orders, routings):
    """Steps that are done, running, at the supplier, or pinned. No two pins can clash."""
    rows, pins = [], iter([at(1), at(100)])
    for order in orders.itertuples():
        steps = routings[routings["part"] == order.part].drop_duplicates("step")
        step, kind = steps.iloc[rng.integers(len(steps))], rng.random()
        row = {"order": order.order, "step": step["step"], "machine": step["machine"]}
        if kind < 0.3:
            rows.append(
                row | {"started_at": at(-rng.uniform(0, 2)), "quantity_done": rng.choice([None, order.quantity // 2])}
            )
            if step["step"] > 10 and rng.random() < 0.4:
                rows.append(
                    row | {"step": step["step"] - 10, "machine": None, "quantity_done": order.quantity // 2 + 1}
                )
        elif kind < 0.4:
            rows.append(row | {"started_at": at(-3), "finished_at": at(5 if step["machine"] == "Plater" else -1)})
        elif kind < 0.6 and step["step"] == 10 and pd.isna(order.release) and order.order != "O0":
            rows.append(row | {"pinned_at": next(pins, at(-2))})
    return pd.DataFrame(
        rows, columns=["order", "step", "machine", "started_at", "finished_at", "quantity_done", "pinned_at"]
    )
