"""The rows of `maintenance`, each with the time in which it may be done."""

import math
from collections.abc import Iterator, Sequence

from models.errors import BadInput, Flaw
from models.plant.calendar import Calendar
from models.plant.clock import minutes_after
from models.studies.shop.build.corrections import Row
from models.studies.shop.build.floor import Floor
from models.studies.shop.build.kinds import text_of
from models.studies.shop.build.roster import AHEAD
from models.studies.shop.problem import Crew, Machine, Service, whole_minutes

MOST_SERVICES = 1_000


def services_of(floor: Floor, machines: Sequence[Machine]) -> Iterator[Service]:
    """Those that may begin within a year. A work centre's row is for each of its machines. Raises BadInput."""
    tables, start = floor.plant.tables, floor.start
    if (rows := tables.get("maintenance")) is None:
        return
    rows = rows.assign(**{name: minutes_after(start, rows[name]) for name in ("earliest", "latest")})
    if len(rows := rows[rows["earliest"] < AHEAD]) > MOST_SERVICES:
        raise BadInput(Flaw(f"{len(rows):,} rows; the limit is {MOST_SERVICES:,}", "maintenance"))
    busy = {machine.name: machine.calendar for machine in machines}
    known = {*busy, *(one for name in ("routings", "machines") if name in tables for one in tables[name]["machine"])}
    for row in rows.itertuples():
        first, last = math.ceil(row.earliest), math.floor(min(row.latest, 2 * AHEAD))
        for name in floor.machines_in(row.machine):
            if name not in known:
                problem = f"{name} is to be serviced, but no other table names it."
                floor.correct(None, None, Row("maintenance", row.Index), problem, "The row is ignored.")
                continue
            calendar = busy.get(name) or floor.plant.calendar(name, start, 0, max(1, last), 0).in_whole_minutes()
            setter = text_of(row.setter)
            crew = Crew(setter, tuple(floor.roster.able.get(setter, ()))) if setter else None
            allowed = calendar.within(Calendar.of([max(0, first)], [last]))
            yield Service(name, text_of(row.name), whole_minutes(row.minutes), first, last, allowed, crew)
