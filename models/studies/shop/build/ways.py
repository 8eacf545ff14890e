"""The ways of the problem, from the work that is left."""

from collections.abc import Sequence

from models.plant.clock import never_opens
from models.studies.shop.build.roster import Roster, heads_for
from models.studies.shop.build.routings import Alternative
from models.studies.shop.build.work import Task
from models.studies.shop.problem import Machine, Way, whole_minutes


class Ways:
    def __init__(self, machines: Sequence[Machine], roster: Roster, is_bad_day: bool) -> None:
        self.machines, self.roster, self.is_bad_day = machines, roster, is_bad_day
        self.numbers = {machine.name: number for number, machine in enumerate(machines)}
        self.longest = [(one.running_on or one.calendar).open_total * bool(one.calendar.open_total) for one in machines]

    @property
    def idle(self) -> Way:
        return Way(self.numbers[""], 0, None, 0)

    def of(self, task: Task) -> tuple[Way, ...]:
        """Without the machines that close for good too soon. Raises BadInput if that leaves none."""
        ways: list[Way] = []
        for name, alternative in task.alternatives.items():
            if alternative.others:
                ways += sorted((self._way(task, name, one) for one in alternative.choices), key=lambda way: way.minutes)
            else:
                ways.append(self._way(task, name, alternative))
        if kept := tuple(way for way in ways if max(1, way.minutes) <= self.longest[way.machine]):
            return kept
        machine = self.machines[ways[0].machine]
        raise never_opens(machine.name, ways[0].minutes, machine.calendar)

    def _way(self, task: Task, name: str, own: Alternative) -> Way:
        machine, minutes = self.machines[self.numbers[name]], task.minutes(own, self.is_bad_day)
        fixed = own.setup_minutes * task.needs_setup - task.worked
        times = min(minutes, max(0, whole_minutes(fixed))), fixed, own.minutes_high if self.is_bad_day else own.minutes
        way = Way(self.numbers[name], minutes, own.family, own.wait, *times)
        if machine.days is not None:
            is_away = own.lead_days or task.back_at is not None
            return Way(
                way.machine, 0 if is_away else minutes, None, own.wait, lead_days=own.lead_days, back_at=task.back_at
            )
        if own.spread and (own.doubt or not self.is_bad_day):  # else its bad day is in its minutes already
            way = way._replace(spread=own.spread, doubt=own.doubt)
        if machine.capacity:
            loads, fill = (1, 0.0) if task.is_running else own.loads(task.quantity)
            way = way._replace(loads=loads, fill=fill, full_load=own.full_load if loads > 1 else 0)
        if self.roster.skills and (own.setter or own.operator):
            way = self._staffed(way, name, own)
        return (
            self._within_a_stretch(way, name)
            if machine.never_pauses and self.is_bad_day and not task.is_running
            else way
        )

    def _staffed(self, way: Way, machine: str, own: Alternative) -> Way:
        setter, operator = (self.roster.crew(name, machine) for name in (own.setter or own.operator, own.operator))
        is_manned = operator and len(operator.people) >= heads_for(own.attention)
        needs_setter = way.setup or (way.family and self.machines[way.machine].changeovers) or way.loads
        attention = own.attention if is_manned and own.attention > 0 else 1.0
        return way._replace(
            setter=setter if needs_setter else None, operator=operator if is_manned else None, attention=attention
        )

    def _within_a_stretch(self, way: Way, machine: str) -> Way:
        """A bad day may take longer than any stretch. The plan then keeps the whole of one free."""
        roster = self.roster
        time = roster.staffed_time(way.operator.name, machine, way.heads) if way.operator else roster.open_time(machine)
        most = way.setup + max(1, way.loads) * (int(time.longest_span) - way.setup)
        return way._replace(minutes=min(way.minutes, most))
