"""Assumptions on work for which the plant lacks the means."""

import math
from collections.abc import Iterator

from models.errors import BadInput, Flaw, likely_meant
from models.studies.shop.build.assumptions.orders import is_over_a_fifth
from models.studies.shop.build.assumptions.sittings import set_aside
from models.studies.shop.build.floor import Floor, Stage
from models.studies.shop.build.kinds import WhenClosed
from models.studies.shop.build.roster import heads_for
from models.studies.shop.build.routings import Alternative, together
from models.studies.shop.problem import whole_minutes
from models.words import amount


def an_order_that_nobody_can_make_is_left_out(floor: Floor) -> None:
    """Unless many name skills or tools that no table has, which is a broken export."""
    reasons, flaws, never_pauses = {}, {}, _has_unbroken_work(floor)
    usable = set[tuple[int, str]]()  # the ways of a part that need no narrowing, by their id
    for lot in floor.lots if has_conditions(floor) else ():
        for stage in (stage for stage in lot.to_do if (id(stage.ways), lot.row.part) not in usable):
            all_ways = stage.ways
            if reason := narrow(floor, lot.row.part, stage):
                reasons[lot.name] = f"Step {stage.number} {reason}"
                flaws[lot.name] = list(_unknown_names(floor, lot.row.part, stage))
                break
            usable |= {(id(all_ways), lot.row.part)} if stage.ways is all_ways and not never_pauses else set()
            for sitting in [one for one in stage.running if one.machine in all_ways.keys() - stage.ways.keys()]:
                set_aside(
                    floor, lot, stage, sitting, f"It is running on {sitting.machine}, where nobody can go on with it."
                )
    if is_over_a_fifth(count := sum(map(bool, flaws.values())), floor):
        share = f"{count:,} of {len(floor.lots):,} orders need an unknown skill or tool, which is over a fifth"
        raise BadInput(*(flaw for own in flaws.values() for flaw in own), Flaw(share, "orders"))
    floor.leave_out(reasons)


def has_conditions(floor: Floor) -> bool:
    return bool(floor.roster.skills or floor.roster.needs or _has_unbroken_work(floor))


def _has_unbroken_work(floor: Floor) -> bool:
    return any(kind.when_closed == WhenClosed.NEVER for kind in floor.routings.kinds.values())


def narrow(floor: Floor, part: str, stage: Stage) -> str | None:
    """Leaves the step only the ways that can be done. If there is none, it changes nothing and returns why."""
    for tool, count in floor.roster.needs.get((part, stage.number), ()):
        if (copies := floor.roster.copies.get(tool)) is None:
            return f"needs the tool {tool}, which tools does not list.{_hint(tool, list(floor.roster.copies))}"
        if count > copies:
            return f"needs {count:,} of the tool {tool}, and the plant has {copies:,}."
    running, ways, reason = {sitting.machine for sitting in stage.running}, {}, None
    for machine, way in stage.ways.items():
        lacks = [_lack(floor, machine, one, 0 if machine in running else one.length(stage.left)) for one in way.choices]
        if kept := [one for one, lack in zip(way.choices, lacks, strict=True) if not lack]:
            ways[machine] = together(kept) if any(lacks) else way
        reason = reason or lacks[0]
    stage.ways = ways if ways and ways != stage.ways else stage.ways
    return None if ways else reason


def _lack(floor: Floor, machine: str, way: Alternative, minutes: float) -> str | None:
    roster, longest = floor.roster, math.inf
    never_pauses = floor.kinds[machine].when_closed == WhenClosed.NEVER
    for name, heads in _calls(floor, way):
        if name not in roster.able:
            return f"needs {name}, which is no skill or person of people.{_hint(name, list(roster.able))}"
        if (staffed := roster.staffed_time(name, machine, heads)).open_total < 1:
            who = f"{heads} of {name} at once, and so many are" if heads > 1 else f"{name}, and nobody with it is"
            return f"needs {who} {'never' if heads > 1 else 'ever'} on shift while {machine} is open."
        longest = staffed.longest_span if name == way.operator else longest
    if never_pauses and minutes:
        minutes = way.length(0) if way.capacity else minutes  # only each load must be unbroken
        if whole_minutes(minutes) > (longest := min(longest, roster.open_time(machine).longest_span)):
            hours = f"{amount(minutes / 60)} hours on {machine}, which must not pause"
            return f"takes {hours}, and can work for at most {amount(longest / 60)} at a time."
    return None


def _calls(floor: Floor, way: Alternative) -> Iterator[tuple[str, int]]:
    """The skills or people that the way needs, each with the number of heads."""
    if floor.roster.skills:
        setter, may_change_over = way.setter or way.operator, way.family and "changeovers" in floor.plant.tables
        yield from [(setter, 1)] if setter and (way.setup_minutes or may_change_over) else []
        yield from [(way.operator, heads_for(way.attention))] if way.operator and way.minutes_high else []


def _unknown_names(floor: Floor, part: str, stage: Stage) -> Iterator[Flaw]:
    for tool, _ in floor.roster.needs.get((part, stage.number), ()):
        if tool not in floor.roster.copies:
            rows = floor.plant.tables["tool_needs"]
            yield Flaw("not in tools", "tool_needs", rows.index[rows["tool"] == tool][0], "tool", tool)
    for way in stage.ways.values():
        for name in (name for name, _ in _calls(floor, way) if name not in floor.roster.able):
            yield Flaw(f"the step needs {name!r}, which is no skill or person of people", *way.row[:2])


def _hint(name: str, known: list[str]) -> str:
    return f" Did you mean {meant!r}?" if (meant := likely_meant(name, known)) else ""
