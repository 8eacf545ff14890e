"""When the minutes of one step are worked, given its start and its stints."""

import math
from bisect import bisect_right

from models.plant.calendar import Calendar
from models.studies.shop.problem import Booking, Machine, Task, Way

Span = tuple[float, float]


class Progress:
    """Work that needs someone goes on in the stints, and the rest whenever the machine allows."""

    def __init__(self, machine: Machine, way: Way, booking: Booking) -> None:
        self.machine, self.way, self.start = machine, way, booking.start
        self.stretches = sorted({stint[2:] for stint in booking.stints if stint.task != Task.CHANGEOVER})
        self.staffed = sum(end - start for start, end in self.stretches)
        self.calendar = machine.running_on or machine.calendar
        self.alone_from = self.stretches[-1][1] if self.stretches else self.start

    def end_of(self, minutes: int) -> float:
        """The clock minute by which so many are worked. Of an oven's loads, it knows the first and the staffed."""
        return self.start_of(minutes - 1) + 1 if minutes else self.start

    def start_of(self, minutes: int) -> float:
        """The clock minute at which work goes on after so many."""
        for start, end in self.stretches:
            if minutes < end - start:
                return start + minutes
            minutes -= end - start
        return float(self.calendar.start_of(self.calendar.open_minutes(self.alone_from) + minutes))

    def loads(self) -> list[Span]:
        """The start and the end of each load. Anywhere but in an oven, the whole step is one."""
        way = self.way
        if self.machine.days is not None and (way.lead_days or way.back_at is not None):
            return [(self.start, self._back())]
        worked = way.minutes - max(0, way.loads - 1) * way.load_minutes
        spans = [(float(self.start), self.end_of(worked))]
        for _ in range(1, way.loads):
            start = self.start_of(worked) if way.operator else self._next_load(spans[-1][1])
            worked += way.load_minutes
            spans.append(
                (start, self.end_of(worked) if way.operator else after(self.calendar, start, way.load_minutes))
            )
        return spans

    def _next_load(self, moment: float) -> float:
        calendar, least = self.machine.calendar, self.way.load_minutes if self.machine.never_pauses else 1
        starts = calendar.opens.clip(min=moment)
        return float(starts[calendar.closes - starts >= least].min(initial=math.inf))

    def _back(self) -> float:
        days, way = self.machine.days, self.way
        assert days is not None
        if way.back_at is not None:
            return max(self.start, way.back_at)
        day = max(0, bisect_right(days, self.start) - 1)
        return (
            float(days[day + way.lead_days] + self.start - days[day]) if day + way.lead_days < len(days) else math.inf
        )


def after(calendar: Calendar, moment: float, minutes: int) -> float:
    """The clock minute by which so many open minutes have passed since that moment."""
    return float(calendar.end_of(calendar.open_minutes(moment) + minutes)) if moment < math.inf else moment
