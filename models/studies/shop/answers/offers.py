"""What might save the late orders: overtime, a purchase that comes sooner, or one more person with a skill."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from models.errors import listed
from models.plant.calendar import Calendar
from models.plant.clock import DAY, minutes_after
from models.plant.data import PlantData
from models.plant.rows import Row
from models.studies.shop.answers.repair import Planned
from models.studies.shop.evaluate import runs_of
from models.studies.shop.explain.supply import Peg, pegs_of
from models.studies.shop.explain.waits import Cause, Waits
from models.studies.shop.problem import Crew
from models.studies.shop.stock import Origin, Supply

_SHIFT, _EVENING = 8 * 60, 2 * 60  # the minutes of a Saturday, and of a longer day
_SATURDAY, _MOST_DAYS = 5, 21
_LEAD = 2 * DAY  # before a step is ready, in which more hours on its machine may still clear its way
_TRAINEES = 2  # for each skill


@dataclass(frozen=True, eq=False)
class Offer:
    action: str
    subject: str
    start: float  # clock minutes, or NaN
    end: float
    price: float  # NaN if nobody has named one
    rows: tuple[Row, ...]  # the edits that take it
    words: str
    hope: float  # a rough guess at what it saves, by which offers are tried in turn


class _Need(NamedTuple):
    """A step on the path that decides a late order's end."""

    step: int
    weight: float  # of a minute
    late: float


def together(offers: Sequence[Offer]) -> Offer:
    """One offer for several of the same action."""
    offers = sorted(offers, key=lambda offer: offer.start)
    prices = [offer.price for offer in offers if not np.isnan(offer.price)]
    return Offer(
        offers[0].action,
        ", ".join(dict.fromkeys(offer.subject for offer in offers)),
        offers[0].start,
        max(offer.end for offer in offers),
        sum(prices) if prices else np.nan,
        tuple(row for offer in offers for row in offer.rows),
        " ".join(offer.words for offer in offers),
        max(offer.hope for offer in offers),
    )


def offers_for(planned: Planned, data: PlantData, now: int, may_suggest: bool = True) -> list[Offer]:
    """The likeliest first. Where no overtime is on offer, it `may_suggest` some."""
    needs, overtime = _Needs(planned, now), data.tables.get("overtime")
    priced = (
        [] if overtime is None else [needs.offered(row, data) for row in overtime.dropna(subset="price").itertuples()]
    )
    hours = [offer for offer in priced if offer.end > now]
    offers = [*(hours or (needs.extra_hours() if may_suggest else ())), *needs.chases(data), *needs.trainings()]
    return sorted(offers, key=lambda offer: np.nan_to_num(offer.price) - offer.hope)


class _Needs:
    def __init__(self, planned: Planned, now: int) -> None:
        self.problem, self.now, self.runs = planned.problem, now, runs_of(planned.problem, planned.plan)
        self.waits, self.by_machine = Waits(self.problem, self.runs), defaultdict[int, list[_Need]](list)
        for order in (order for order in self.problem.orders if order.name in planned.late and order.steps):
            for step in self.waits.back_from(order.steps[-1]):
                need = _Need(step, order.tardiness_cost / 60, planned.late[order.name])
                self.by_machine[int(self.runs.machine[step])].append(need)
        self.needs = [need for own in self.by_machine.values() for need in own]

    def offered(self, row: Any, data: PlantData) -> Offer:
        start, end = minutes_after(self.problem.start, [row.start, row.end]).tolist()
        named = {name: getattr(row, name) for name in ("machine", "person") if pd.notna(getattr(row, name))}
        machines = (
            number
            for number, one in enumerate(self.problem.machines)
            if pd.isna(row.machine) or row.machine in (one.name, data.clock.centres.get(one.name))
        )
        hope = sum(self._hope(machine, start, end) for machine in machines)
        cells = {**named, "start": _typed(row.start), "end": _typed(row.end), "price": ""}
        names = list(named.values()) or ["all"]
        words = self._working(names, start, end)
        return Offer("overtime", names[0], start, end, row.price, (Row("overtime", cells),), words, hope)

    def extra_hours(self) -> Iterator[Offer]:
        for number, needs in self.by_machine.items():
            machine = self.problem.machines[number]
            last = max(self.runs.end[need.step] for need in needs)
            for start, end in () if machine.is_shared else self._gaps(number, needs, last):
                if hope := self._hope(number, start, end):
                    when, people = (
                        {"start": self._typed(start), "end": self._typed(end)},
                        self._people(number, start, end),
                    )
                    owners = [{"machine": machine.name}, *({"person": name} for name in people)]
                    rows = tuple(Row("overtime", owner | when) for owner in owners)
                    words = self._working([machine.name, *people], start, end)
                    yield Offer("overtime", machine.name, start, end, np.nan, rows, words, hope)

    def chases(self, data: PlantData) -> Iterator[Offer]:
        """To when the first late order that waits for it could use it."""
        needed, hopes = dict[tuple[str, Supply], float](), Counter[tuple[str, Supply]]()
        bought = defaultdict[int, list[Peg]](list)
        for peg in (peg for peg in pegs_of(self.problem, self.runs) if peg.supply.origin == Origin.PURCHASE):
            bought[peg.step].append(peg)
        for need in self.needs:
            for wait in (wait for wait in self.waits.of(need.step) if wait.cause == Cause.SUPPLY):
                for peg in (peg for peg in bought[need.step] if peg.comes_at > max(wait.start, self.now)):
                    key, is_last = (peg.part, peg.supply), peg == self.waits.last_peg[need.step]
                    needed[key] = max(self.now, min(wait.start, needed.get(key, np.inf)))
                    hopes[key] += is_last * need.weight * min(need.late, wait.end - wait.start)  # type: ignore[assignment]
        for (part, supply), start in needed.items():
            is_named = (data.tables["purchases"]["reference"] == supply.name).any()
            cells = ({"reference": supply.name} if is_named else {}) | {"part": part, "arrives_at": self._typed(start)}
            words = f"Chase the purchase of {part} ({supply.name}), so that it comes by {self.problem.when(start)}."
            rows = (Row("purchases", cells),)
            yield Offer("chase", supply.name, start, supply.at, np.nan, rows, words, hopes[part, supply])

    def trainings(self) -> Iterator[Offer]:
        """Of those who have most time to spare while the machines that wait are open."""
        people, stints = self.problem.people, self.runs.stints
        hopes, calendars = Counter[str](), dict[str, Calendar]()
        for need in self.needs:
            for wait in (wait for wait in self.waits.of(need.step) if wait.crew):
                hopes[wait.name] += need.weight * min(need.late, wait.end - wait.start)  # type: ignore[assignment]
                calendars[wait.name] = self.problem.machines[self.runs.machine[need.step]].calendar
        busy, last = np.bincount(stints["person"], stints["end"] - stints["start"], len(people)), self.runs.end.max()
        for skill in sorted(hopes.keys() - {person.name for person in people}):
            spare = [one.calendar.within(calendars[skill]).open_minutes(last) for one in people] - busy
            others = [people[one] for one in np.argsort(-spare, kind="stable") if skill not in people[one].skills]
            for place, person in enumerate(others[:_TRAINEES], 1):
                rows, words = (
                    (Row("people", {"person": person.name, "skill": skill}),),
                    f"Train {person.name} in {skill}.",
                )
                yield Offer("train", person.name, np.nan, np.nan, np.nan, rows, words, hopes[skill] / place)

    def _working(self, names: list[str], start: float, end: float) -> str:
        since, until = self.problem.when(start), self.problem.when(end)
        until = until.removeprefix(since.rpartition(" ")[0]).strip()
        return f"Overtime for {names[0]}{f', with {listed(names[1:])},' * bool(names[1:])} on {since} to {until}."

    def _hope(self, machine: int, start: float, end: float) -> float:
        near = (one for one in self.by_machine.get(machine, ()) if self.runs.end[one.step] > start)
        return sum(one.weight * min(one.late, end - start) for one in near if self.waits.ready[one.step] < end + _LEAD)

    def _gaps(self, machine: int, needs: list[_Need], last: float) -> Iterator[tuple[float, float]]:
        """Each Saturday on which it stands, from its usual start, and two hours after each day's work."""
        worked = self.problem.machines[machine].calendar
        if crews := [crew for need in needs for crew in self._crews(need.step)]:
            worked = worked.within(
                Calendar.where_open([self.problem.people[one].calendar for one in crews[-1].people], 1)
            )
        days = pd.date_range(self.problem.start.tz_localize(None).normalize(), periods=_MOST_DAYS + 1)
        midnights = minutes_after(self.problem.start, days)
        # When most days' work begins. After a night shift, that is midnight.
        begins = (worked.start_of(worked.open_minutes(midnights[1:])) - midnights[1:]).tolist()
        usual = mode([one for one in begins if one < DAY] or [0])
        for day, first, end in zip(days, midnights, midnights[1:], strict=False):
            before, after = worked.open_minutes([first, end])
            if before < after and self.now <= (closes := worked.end_of(after)) < last and not worked.is_open(closes):
                yield closes, closes + _EVENING
            elif before == after and day.day_of_week == _SATURDAY and self.now <= first + usual < last:
                yield first + usual, first + usual + _SHIFT

    def _people(self, machine: int, start: float, end: float) -> list[str]:
        """Who the plan has on the machine's next work, one for each piece of it, unless they are at work anyway."""
        queue, left, found = self.runs.queues[machine], end - start, dict[Crew, list[int]]()
        for step in queue[self.runs.end[queue] > start].tolist():
            stints = [stint for stint in self.runs.bookings[step].stints if stint.end > start]
            for crew in self._crews(step):
                heads = self.runs.ways[step].heads if crew == self.runs.ways[step].operator else 1
                if own := list(dict.fromkeys(stint.person for stint in stints if stint.person in crew.people)):
                    found.setdefault(crew, own[:heads])
            if (left := left - self.runs.minutes[step]) <= -(end - start):
                break
        people = (self.problem.people[one] for one in dict.fromkeys(one for own in found.values() for one in own))
        return [one.name for one in people if one.calendar.open_minutes([start, end]) @ [-1, 1] < end - start]

    def _crews(self, step: int) -> list[Crew]:
        return [crew for crew in (self.runs.ways[step].setter, self.runs.ways[step].operator) if crew]

    def _typed(self, minute: float) -> str:
        return _typed(self.problem.times([minute])[0])


def _typed(time: pd.Timestamp) -> str:
    return str(time.isoformat(" ", "seconds" if time.second else "minutes"))
