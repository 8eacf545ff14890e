"""What needs a decision this morning, worst first."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

import pandas as pd

from models.errors import listed
from models.words import amount, counted
from tasks.report.answers import advice_of
from tasks.report.briefing import arrival, due, first_year, late_by, moment
from tasks.report.machines import Fleet
from tasks.report.sections import Choice, Section, floor_plan
from tasks.store.agenda import Line, Matter

_KINDS = get_args(Matter.model_fields["kind"].annotation)
_MOST_LINES = 5
_RISKY = 0.5  # an order that is planned on time, but less likely than this to be so


def agenda_of(
    sections: list[Section], fleet: Fleet | None, warnings: Sequence[str], kept: Sequence[str] = ()
) -> list[Matter]:
    floor, matters = floor_plan(sections), [*_doubts(warnings), *_machines(fleet), *_kept(kept)]
    for section in sorted(sections, key=lambda section: section.in_force is not floor):
        matters += [*_without_plan(section), *_assumed(section), *_supplies(section), *_unadopted(section)]
        if own := section.in_force:
            view = "schedule" if own is floor else section.name
            matters += [*_order_changes(own, view), *_lateness(own, view), *_advice(section), *_unserviced(section)]
    return sorted(matters, key=lambda matter: _KINDS.index(matter.kind))


def _matter(kind: Any, title: str, lines: list[Line], view: str = "", most: int = _MOST_LINES) -> Iterator[Matter]:
    if lines:
        yield Matter(kind=kind, title=title, lines=lines[:most], more=max(0, len(lines) - most), view=view)


def _without_plan(section: Section) -> Iterator[Matter]:
    causes = {
        variant: result.summary.message if result else entry.error or ""
        for variant, (entry, result) in section.variants.items()
        if result is None or result.summary.lacks_plan
    }
    which = f"{' or '.join(causes)} " if section.recommended else ""
    lines = [Line(text=cause) for cause in dict.fromkeys(causes.values())]
    return _matter("no plan", f"{section.name.capitalize()} has no {which}plan", lines, section.name, most=1)


def _assumed(section: Section) -> Iterator[Matter]:
    left_out = [Line(subject=row.order, text=row.reason) for row in section.finding("left_out").itertuples()]
    if section.materials and len(lacks := section.materials.blocked):
        names, parts = set(lacks["order"]), listed(lacks["part"].unique(), 3)
        blocked = [line for line in left_out if line.subject in names]
        left_out = [line for line in left_out if line.subject not in names]
        title = f"{counted(len(blocked), 'order')} {'are' if blocked[1:] else 'is'} blocked for lack of {parts}"
        yield from _matter("left out", title, blocked, "materials")
    yield from _matter("left out", f"{counted(len(left_out), 'order')} could not be planned", left_out)
    if len(corrections := section.finding("corrections")):
        orders = corrections["order"].dropna().unique()
        told = Line(text=f"The plan takes the likeliest reading{f', for {listed(orders, 5)}' * bool(len(orders))}.")
        yield from _matter(
            "to correct", f"{counted(len(corrections), 'thing')} to correct in the data", [told], "corrections"
        )


def _supplies(section: Section) -> Iterator[Matter]:
    if not (section.materials and section.in_force and section.in_force.schedule):
        return
    materials, year = section.materials, first_year(section.in_force.schedule)
    for kind, table, noun, told in (
        ("to chase", materials.to_chase, "purchase", _to_chase),
        ("to buy", materials.to_buy, "part", _to_buy),
        ("to make", materials.to_make, "proposed order", _to_make),
    ):
        lines = [told(row, year) for row in table.itertuples()]
        names = listed(dict.fromkeys(line.subject for line in lines), 3)
        yield from _matter(kind, f"{counted(len(lines), noun)} {kind}: {names}", lines, "materials", most=3)


def _to_chase(row: Any, year: int | None) -> Line:
    comes = "It is overdue." if row.overdue else f"It comes {arrival(row.comes, year)}."
    return Line(subject=row.purchase, figure=f"{amount(row.quantity)} × {row.part}", text=f"{comes} {_need(row, year)}")


def _to_buy(row: Any, year: int | None) -> Line:
    text = f"Ordered now, it comes {arrival(row.comes, year)}. {_need(row, year)}"
    return Line(subject=row.part, figure=f"{amount(row.quantity)} to buy", text=text)


def _to_make(row: Any, year: int | None) -> Line:
    start = f"It is planned to start {moment(row.start, year)}. " * pd.notna(row.start)
    return Line(
        subject=row.order, figure=f"{amount(row.quantity)} to make", text=f"{start}It is for {listed(row.orders, 3)}."
    )


def _need(row: Any, year: int | None) -> str:
    if late := row.late_orders:
        return f"{listed(late, 3)} {'wait for it, and are' if late[1:] else 'waits for it, and is'} late."
    return f"{row.orders[0]} needs it {moment(row.needed, year)}."


def _lateness(choice: Choice, view: str) -> Iterator[Matter]:
    if choice.schedule is None:
        return
    orders, noun, has_clock = choice.schedule.orders, choice.schedule.noun, choice.schedule.has_clock
    year = first_year(choice.schedule)
    late = [
        Line(
            subject=row.order,
            figure=f"{late_by(row.late, has_clock)} late",
            text=f"{_wanted(row, year)}. {_hope(row)}{row.why_late if pd.notna(row.why_late) else ''}".strip(),
            view=view,
        )
        for row in orders[orders["late"] > 0].itertuples()
    ]
    yield from _matter("late", f"{len(late):,} of {counted(len(orders), noun)} will be late", late, view)
    short = [
        Line(subject=row.order, figure=f"{amount(row.short)} short", text=f"{_wanted(row, year)}.", view=view)
        for row in orders[orders["short"] > 0].itertuples()
    ]
    yield from _matter("short", f"{counted(len(short), noun)} will be short, by scrap or a low count", short, view)
    risky = [
        Line(
            subject=row.order,
            figure=f"{row.on_time_chance:.0%} on time",
            text=f"{_wanted(row, year)}. It is planned to end {moment(row.end, year)}.",
            view=view,
        )
        for row in orders[(orders["late"] == 0) & (orders["on_time_chance"] < _RISKY)].itertuples()
    ]
    title = f"{counted(len(risky), noun)} will likely be late, with the usual failures and overruns"
    yield from _matter("at risk", title, risky, view, most=3)


def _hope(order: Any) -> str:
    return f"The floor may yet make it, at {order.on_time_chance:.0%}. " * bool(order.on_time_chance >= _RISKY)


def _wanted(order: Any, year: int | None) -> str:
    if pd.isna(order.part) or order.part == order.order:
        return f"Due {due(order, year)}" if pd.notna(order.due) else f"{amount(order.quantity)} ordered"
    whom, when = f" for {order.customer}" * pd.notna(order.customer), f", due {due(order, year)}" * pd.notna(order.due)
    return f"{amount(order.quantity)} × {order.part}{whom}{when}"


def _order_changes(choice: Choice, view: str) -> Iterator[Matter]:
    """They are those of the recommended plan."""
    changes = choice.result.tables.get("order_changes")
    if changes is None or choice.schedule is None or choice.point != choice.result.recommended_point:
        return
    late, year = choice.schedule.orders.set_index("order")["late"], first_year(choice.schedule)
    for kind in ("newly late", "saved"):
        lines = [
            Line(
                subject=row.order,
                figure=f"{late_by(late[row.order], True)} late" if late[row.order] else "on time",
                text=f"{row.cause} It ends {moment(row.end_time, year)}, not {moment(row.end_before, year)}.",
                view=view,
            )
            for row in changes[changes["change"] == kind].itertuples()
        ]
        names = listed(line.subject for line in lines)
        yield from _matter(
            kind, f"{counted(len(lines), 'order')} {'are' if lines[1:] else 'is'} {kind}: {names}", lines, view
        )


def _advice(section: Section) -> Iterator[Matter]:
    lines = [Line(text=f"{row['words']} {row['saving']}") for row in advice_of(section)]
    return _matter("advice", f"{counted(len(lines), 'thing')} would help the late orders", lines, "ask", most=3)


def _unserviced(section: Section) -> Iterator[Matter]:
    rows = section.finding("maintenance_left_out").fillna("").itertuples()
    lines = [Line(subject=row.machine, figure=row.name, text=row.reason) for row in rows]
    names = listed(dict.fromkeys(line.subject for line in lines), 3)
    return _matter("no window", f"There is no time for the maintenance of {names}", lines)


def _kept(rows: Sequence[str]) -> Iterator[Matter]:
    title = f"The plan counts on {counted(len(rows), 'kept row')} that the plant's own tables lack"
    return _matter("kept", title, [Line(text=row) for row in rows], "ask", most=3)


def _unadopted(section: Section) -> Iterator[Matter]:
    """A kept edit's plan was never meant to outlast the day."""
    own, adoption = section.in_force, section.adoption
    if not (own and adoption) or own.adoption or adoption.is_repair:
        return
    if len(changes := own.result.tables.get("changes", pd.DataFrame())):
        first = changes.iloc[0]
        told = Line(text=f"{adoption}. The recommended plan takes its place, unless you adopt another.")
        line = Line(
            subject=section.name.capitalize(),
            figure=counted(len(changes), "change"),
            text=f"{first['decision']}: {first['was']} → {first['now']}{', and more' * (len(changes) > 1)}.",
            view=section.name,
        )
        yield from _matter("changed", f"The adopted {section.name} plan has left the front", [told, line])


def _doubts(warnings: Sequence[str]) -> Iterator[Matter]:
    lines = [Line(text=warning) for warning in warnings]
    return _matter("input", f"{counted(len(lines), 'doubt')} about the input", lines, "run")


def _machines(fleet: Fleet | None) -> Iterator[Matter]:
    down, worse = [], []
    for machine in fleet.machines if fleet else ():
        if outage := machine.outage:
            down.append(Line(subject=machine.name, text=f"Since {moment(outage.since)}. {outage.in_plans}"))
        elif machine.is_forgotten:
            text = f"Its ticket has been open since {moment(machine.estimate.down_since)}. Plans take it to be running."
            yield from _matter("down", f"Does {machine.name} run?", [Line(text=text)], "machines")
        if signs := " ".join(filter(None, [machine.worsening, machine.lengthening])):
            worse.append(Line(subject=machine.name, text=signs))
    for kind, lines in (("down", down), ("failing more", worse)):
        names = listed((line.subject for line in lines), 3)
        title = f"{names} {'are' if len(lines) > 1 else 'is'} {kind}"
        yield from _matter(kind, title, [Line(text=lines[0].text)] if len(lines) == 1 else lines, "machines")
