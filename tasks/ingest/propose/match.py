"""Which of an export's columns is which of ours, by its header and by what it holds."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from models.plant.tables import Column, Table
from tasks.ingest.propose.candidates import Candidate
from tasks.ingest.propose.fitness import can_hold, holds_marks
from tasks.ingest.propose.keys import best_key, repeats, rises, with_line
from tasks.ingest.propose.words import UNKNOWN, in_header
from tasks.ingest.values.cell import label

# Beside the words of a column's own name: the meanings that a header may have, and how surely it is then that column.
_LENGTH = {"each": 1, "run": 1, "length": 0.9, "time": 0.8}
_ORDER = {"order": 1, "run id": 0.6, "ticket": 0.5, "purchase": 0.45}
_WHOSE = {"person": 1, "crew": 0.9}
_SIGNS: dict[str, dict[str, float]] = {
    "machine": {"machine": 1, "centre": 0.9, "station": 0.8, "line": 0.7, "cell": 0.65},
    "failed_at": {"start": 1, "failure": 0.95, "actual start": 0.75, "report": 0.8, "date": 0.7, "time": 0.7},
    "repaired_at": {"end": 1, "actual end": 1, "repair end": 1.05, "repair": 0.95},
    "downtime.duration": {
        "actual length": 0.8,
        "length": 0.9,
        "failure length": 1,
        "failure": 0.9,
        "repair": 0.8,
        "time": 0.65,
    },
    "started_at": {"start": 1},
    "bookings.started_at": {"start": 1, "date": 0.6, "ticket date": 0.6},
    "finished_at": {"end": 1},
    "bookings.minutes": _LENGTH | {"actual length": 1, "actual time": 0.9},
    "bookings.quantity": {"quantity": 0.95, "quantity done": 1, "done": 0.95, "quantity end": 0.95},
    "scrap": {"scrap": 1, "scrap quantity": 1},
    "complete": {"end": 1, "done": 1, "step end": 1},
    "reference": {"ticket": 0.9},
    "total_minutes": {f"total {sign}": 1.05 for sign in _LENGTH},
    "person": {"person": 1, "name": 0.5},
    "shifts.person": _WHOSE,
    "closures.person": _WHOSE,
    "overtime.person": _WHOSE,
    "maintenance.name": {"text": 1, "name": 0.9, "type": 0.7},
    "earliest": {"release": 1, "release start": 1, "start": 0.9},
    "latest": {"due": 1, "due end": 1, "end": 0.9},
    "setter": {"setter": 1, "setup person": 1, "setup skill": 1},
    "operator": {"person": 0.9, "skill": 0.8, "person skill": 1, "run person": 1, "run skill": 1},
    "batch_capacity": {"order capacity": 1, "capacity": 0.55},
    "transfer_quantity": {"transfer": 1, "transfer quantity": 1, "transfer order": 1},
    "max_machines": {"split": 0.8},
    "ships": {},
    "lead_days": {"lead": 0.55, "lead supplier": 1, "lead outside": 1},
    "stock.lead_days": {"lead": 1, "lead supplier": 1, "lead purchase": 1},
    "stock.quantity": {"stock": 1.05, "stock quantity": 1.1, "quantity": 0.9, "open": 0.8, "release": 0.7},
    "purchases.quantity": {"open quantity": 1.25, "open": 1.1, "quantity": 1, "order quantity": 1, "order": 0.7},
    "purchases.reference": {"purchase": 1, "purchase order": 1, "purchase ticket": 1, "order": 0.9, "ticket": 0.9},
    "arrives_at": {"receipt": 1, "plan receipt": 1, "due receipt": 1, "due": 0.95, "plan due": 0.95, "date": 0.6},
    "bom.part": {"parent": 1.1, "parent part": 1.1, "subsystem": 1, "subsystem part": 1, "part": 0.9, "model": 0.8},
    "bom.quantity": {"quantity": 1, "component quantity": 1, "each quantity": 1, "subsystem quantity": 1},
    "crew": {"crew": 1, "shift": 0.7},
    "closures.start": {"start": 1, "date": 0.8, "day": 0.8},
    "shifts.days": {"weekdays": 1, "day": 0.9},
    "shifts.from": {},
    "shifts.to": {},
    "job": _ORDER | {"part": 0.5},
    "order": _ORDER,
    "model": {"model": 1, "part": 0.8},
    "part": {"part": 1, "model": 0.8},
    "for_order": {"parent order": 0.55},
    "product": {"part": 1, "model": 0.8},
    "component": {"component": 1, "component part": 1, "part": 0.8},
    "station": {"station": 1, "centre": 0.8, "machine": 0.7},
    "quantity": {"quantity": 1, "order quantity": 1.05, "open quantity": 0.95},
    "quantity_done": {"quantity done": 1, "quantity end": 0.9, "done": 0.9},
    "due": {"due": 1, "due end": 1, "end": 0.7},
    "release": {"release": 1, "release start": 1},
    "jobs.duration": _LENGTH,
    "minutes": _LENGTH,
    "process_minutes": _LENGTH,
    "changeovers.minutes": _LENGTH | {"setup": 1},
    "setup_minutes": {"setup": 1},
    "wait_minutes": {"wait": 1},
    "mtbf_hours": {"mtbf": 1},
    "mttr_hours": {"mttr": 1, "repair": 0.8},
    "operating_hours": {"operating": 1},
    "work_centre": {"centre": 0.85},
    "tardiness_cost": {"late cost": 1, "late": 0.8, "priority": 0.7},
}
_FAINT, _LIKELY, _SURE, _CLOSE = 0.4, 0.6, 0.68, 0.12
_FIGURES = ("number", "integer", "distribution")


@dataclass
class Match:
    table: Table
    columns: dict[str, Candidate] = field(default_factory=dict)
    scores: dict[str, float] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    marked: list[Candidate] = field(default_factory=list)  # the columns of a grid of marks

    def is_free(self, one: Candidate) -> bool:
        """Two times may share a day, but nothing else."""
        taken = [own.headers for own in self.columns.values()]
        return all(one.headers[-1] not in own and own[-1] not in one.headers for own in taken)


def match(table: Table, offered: list[Candidate]) -> Match:
    found = Match(table, marked=[one for one in offered if table.marks and holds_marks(one)])
    offered = [one for one in offered if one not in found.marked]
    scores = {column.name: {one: _score(table, column, one) for one in offered} for column in table.columns}
    pairs = [(column, one, score) for column in table.columns for one, score in scores[column.name].items()]
    for column, one, score in sorted(pairs, key=lambda pair: -pair[2] - 0.1 * pair[0].required):
        if (
            column.name not in found.columns
            and found.is_free(one)
            and score >= (_FAINT if column.required else _LIKELY)
        ):
            found.columns[column.name], found.scores[column.name] = one, score
    _settle_key(found, scores)
    for column in table.columns:
        if column.name in found.columns:
            found.doubts += _doubts(column, found, scores[column.name])
        elif guess := _by_contents(column, found, [one for one in offered if found.is_free(one)]):
            found.columns[column.name], found.scores[column.name] = guess, 0.2
            found.doubts.append(f"{column.name}: no header says so, and {guess} was taken for what it holds.")
    for name in (column.name for column in table.columns if column.name not in found.columns):
        if near := [one for one, score in scores[name].items() if score >= _FAINT / 2 and found.is_free(one)]:
            found.doubts.append(f"{name}: it is left out, but could be {' or '.join(map(str, near[:3]))}.")
    _settle_ends(found)
    _complete_machine(found, [one for one in offered if found.is_free(one) and one.holds in ("text", "numbers")])
    return found


def _settle_key(found: Match, scores: dict[str, dict[Candidate, float]]) -> None:
    """The machine and the operator are part of some keys, but only to allow alternatives."""
    names = [name for name in found.table.key if name not in ("machine", "operator") or len(found.table.key) == 1]
    if not names or not all(name in found.columns for name in names):
        return
    key = {name: found.columns[name] for name in names}
    whole = [found.columns[name] for name in found.table.key if name in found.columns]
    if repeats(whole) or ("step" in key and not rises(key["step"], key[names[0]])) or _is_constant(key.get("step")):
        likely = {name: sorted(scores[name], key=scores[name].__getitem__, reverse=True) for name in names}
        rivals = {n: [one for one in likely[n] if scores[n][one] >= _LIKELY and found.is_free(one)] for n in names}
        best = best_key({name: [key[name], *rivals[name]] for name in names})
        for name, one in ((name, one) for name, one in best.items() if one is not key[name]):
            found.doubts.append(f"{name}: {one} was taken, since {key[name]} does not tell the rows apart.")
            found.columns[name], found.scores[name] = one, scores[name][one]
    first = found.columns[names[0]]
    if names in (["order"], ["job"]) and repeats([first]) and (joined := with_line(first, list(scores[names[0]]))):
        found.doubts.append(f"{names[0]}: {first} has several rows, so each is named by {joined}.")
        found.columns[names[0]] = joined
    if "step" in key and not rises(found.columns["step"], first):
        found.doubts.append(f"step: {found.columns['step']} does not rise within each {names[0]}, as a step must.")


def _is_constant(one: Candidate | None) -> bool:
    return one is not None and one.rows > 2 and one.values.nunique() == 1


def _score(table: Table, column: Column, one: Candidate) -> float:
    score = _header_score(table, column, one)
    has_steps = any(own.name == "step" for own in table.columns)
    if column.name == "machine" and has_steps and one.holds == "numbers" and one.meanings - {"id"} == {"line"}:
        return 0  # the line of a sales order
    if column.name == "part" and score and one.holds == "numbers" and one.values.isin(range(10, 1000, 10)).all():
        return score - 0.1  # an `Item` of 10, 20 and 30 is more likely a document's line
    return min(score, _LIKELY) if column.name == "step" and _is_constant(one) else score


def _header_score(table: Table, column: Column, one: Candidate) -> float:
    if list(map(label, one.headers)) == [label(column.name)] and (column.required or can_hold(column, one)):
        return 1.2
    own = in_header(column.name)
    by_name = {} if UNKNOWN in own or len(own) <= column.name.count("_") else {" ".join(own): 1.0}
    signs = _SIGNS.get(f"{table.name}.{column.name}", _SIGNS.get(column.name, by_name))
    others = one.meanings - _says_nothing(table, column) - {UNKNOWN}
    fits = [
        weight - 0.35 * len(others - set(sign.split()))
        for sign, weight in signs.items()
        if set(sign.split()) <= one.meanings
    ]
    hints = 0.03 * ("id" in one.meanings) + 0.05 * (one.holds == "times") - 0.1 * (UNKNOWN in one.meanings)
    return max(fits) + hints - 0.3 * (one.holds == "nothing") if fits and can_hold(column, one) else 0


def _says_nothing(table: Table, column: Column) -> set[str]:
    """The meanings that make a header no less likely."""
    of_table = {"failure"} if table.name == "downtime" else {"actual"} if column.kind == "time" else {"plan"}
    if column.kind == "name":
        is_log = any(own.name in ("started_at", "failed_at") for own in table.columns)
        return {"id", "name"} | of_table | ({"actual"} if is_log else set())
    if column.kind in _FIGURES:
        return (
            of_table
            | (
                {"length", "time", "unit", "machine", "part", "step", "run", "each", "subsystem"}
                if column.unit
                else {"unit", "measure"}
            )
            | {"total"}
            | ({"day", "weekdays"} if column.unit == "days" else set())
            | ({"customer", "due"} if column.name == "quantity" else set())
            | ({"id"} if column.name == "step" else set())
        )
    return (
        of_table
        | {"date", "time", "day", "shift", "open"}
        | ({"customer", "weekdays"} if column.name == "due" else set())
    )


def _doubts(column: Column, found: Match, scores: dict[Candidate, float]) -> Iterator[str]:
    chosen, score = found.columns[column.name], found.scores[column.name]
    rivals = [one for one, own in scores.items() if own >= max(_FAINT, score - _CLOSE) and found.is_free(one)]
    if rivals:
        yield f"{column.name}: {chosen} was taken, but it could be {' or '.join(map(str, rivals[:3]))}."
    elif score < _SURE:
        yield f"{column.name}: {chosen} is only a guess."


def _by_contents(column: Column, found: Match, free: list[Candidate]) -> Candidate | None:
    """Only among columns whose headers say nothing else."""
    silent = {UNKNOWN, "id", "name", "date", "time", "text"}
    if column.name == "machine" and "step" in found.columns:
        silent |= {"step"}  # the name of an operation, such as Saw, is often that of its machine
    free = [one for one in free if one.meanings <= silent and can_hold(column, one)]
    if column.name == "days":
        return next(iter(free), None)
    if column.kind in _FIGURES and column.required and (bare := [one for one in free if one.has_no_header]):
        return bare[0]
    if column.kind == "name" and column.required:
        is_key = found.table.key == (column.name,)
        names = [one for one in free if len(one.values) and (is_key or not one.values.is_unique or one.holds == "text")]
        if names and names[0].has_no_header:
            return names[0]
        return max(
            names,
            key=lambda one: (one.values.is_unique == is_key, one.holds == "text", "text" not in one.meanings),
            default=None,
        )
    if column.kind in ("time", "period_or_time", "time_of_day") and (column.required or column.name == "repaired_at"):
        return next((one for one in free if one.holds != "numbers"), None)
    return (
        next((one for one in free if one.holds == "lengths"), None)
        if column.needs_unit or (column.unit and column.required)
        else None
    )


def _settle_ends(found: Match) -> None:
    """An end comes after its start, and a length stands in only for an end that is missing or has no time of day."""
    for column in found.table.columns:
        end, start = (found.columns.get(name or "") for name in (column.name, column.not_below))
        is_guessed = min(found.scores.get(name or "", 1) for name in (column.name, column.not_below)) < _LIKELY
        if (
            end
            and start
            and is_guessed
            and len(end.headers) == len(start.headers) == 1
            and end.values.dtype == start.values.dtype
        ):
            later, earlier = end.values.align(start.values, join="inner")
            if (later < earlier).sum() > (later > earlier).sum():
                found.columns |= {column.name: start, str(column.not_below): end}
        if (other := found.columns.get(column.instead_of or "")) and column.name in found.columns:
            del found.columns[column.name if other.holds == "times" else str(column.instead_of)]


def _complete_machine(found: Match, free: list[Candidate]) -> None:
    """Each line may have its own `Press 1`, and a machine may be known by its line and a number."""
    if found.table.name not in ("downtime", "work_log") or not (machine := found.columns.get("machine")):
        return
    for one in free:
        is_line = one.meanings - {"id", "name"} == {"line"} and one.values.groupby(machine.values).nunique().max() > 1
        is_number = "line" in machine.meanings and one.meanings == {"id"} and not one.values.is_unique
        if is_line or is_number:
            headers = (*one.headers, *machine.headers) if is_line else (*machine.headers, *one.headers)
            found.columns["machine"] = replace(machine, headers=headers)
            found.doubts.append(f"machine: {machine} alone seems not to name one, so {one} is joined to it.")
            return
