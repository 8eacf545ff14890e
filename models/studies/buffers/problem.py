"""Tables and settings in, a frozen problem out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from models.contract.front import FrontSettings, Objective
from models.contract.options import Variant
from models.errors import Flaw, listed, reject
from models.plant.data import PlantData
from models.plant.distributions import Distribution
from models.plant.failures.estimate import Reliability
from models.plant.settings import Settings
from models.plant.tables import Column, Table, unknown_names

MOST_STATIONS = 100
MOST_MACHINES = 200
MOST_FACTORS = 60  # the design and its quadratic both grow with the square of this
MOST_BUFFER = 1_000
MOST_FAILURES_A_PART = 100
_MOST_MEGABYTES = 700

OBJECTIVES = (Objective("throughput", maximise=True), Objective("total_buffer"))

_PLACES: dict[str, Any] = {"optional": True, "at_least": 0, "at_most": MOST_BUFFER}
STATIONS = Table(
    "stations",
    "The stations of the production line, each with the buffer after it. The last row is the end of the line.",
    (
        Column("station", "name", "The station's name."),
        Column("process_minutes", "distribution", "Work on one part.", unit="minutes"),
        Column("machines", "integer", "Identical machines in parallel.", default=1, at_least=1, at_most=MOST_MACHINES),
        Column(
            "minutes_to_failure",
            "distribution",
            "Working time between a machine's failures.",
            unit="minutes",
            optional=True,
        ),
        Column("repair_minutes", "distribution", "Time to repair.", unit="minutes", optional=True),
        Column("machine", "name", "Takes both laws from machines and downtime instead.", optional=True),
        Column("next_station", "name", "Where its parts go; by default the next row.", optional=True),
        Column(
            "arrival_minutes",
            "distribution",
            "Time between parts reaching a first station.",
            unit="minutes",
            optional=True,
        ),
        Column("buffer_min", "integer", "Fewest places after the station.", **_PLACES),
        Column("buffer_max", "integer", "Most places after the station.", not_below="buffer_min", **_PLACES),
        Column("buffer_now", "integer", "Places there today.", **_PLACES),
    ),
    key=("station",),
)


class SearchSettings(Settings):
    population: int = Field(100, ge=4, le=1_000, description="Designs in each generation of the GA.")
    crossover: float = Field(0.9, ge=0, le=1, description="Chance that two parents are crossed.")
    mutation: float = Field(0.01, ge=0, le=1, description="Chance that a gene mutates.")
    sample: int = Field(
        600_000, ge=10_000, le=10_000_000, description="Parts × machines of the run on which designs are compared."
    )


class BuffersSettings(FrontSettings):
    front_points: int = Field(25, ge=2, le=100, description="Most totals for which an allocation is refined.")
    max_total_buffer: int | None = Field(None, ge=0, le=10**9, description="Most places in all buffers together.")
    parts: int | None = Field(
        None, ge=100, le=10**10, description="Of a replication; by default enough for a 95% half-width of 0.5%."
    )
    warmup_parts: int | None = Field(
        None, ge=0, le=10**10, description="Not counted; by default five times the largest total, and at least 1,000."
    )
    replications: int = Field(20, ge=2, le=50, description="Independent runs behind each reported throughput.")
    refine: bool = Field(True, description="Whether to improve the fitted surface's designs on the simulator.")
    tolerance: float = Field(
        0.01, ge=0, description="Share of the best throughput that the recommended point may lose."
    )
    search: SearchSettings = SearchSettings()

    @property
    def lead(self) -> str:
        return "throughput"


Design = tuple[int, ...]  # the places after each station but the last


@dataclass(frozen=True)
class Station:
    """Laws are in minutes."""

    name: str
    process: Distribution
    machines: int
    up: Distribution | None
    repair: Distribution | None
    arrival: Distribution | None
    feeds: int  # always a later station; for the last one, the number of stations


@dataclass(frozen=True)
class Problem:
    stations: tuple[Station, ...]
    low: Design
    high: Design
    now: Design | None
    caveats: tuple[str, ...]
    is_uncertain: bool
    settings: BuffersSettings

    @property
    def machines(self) -> int:
        return sum(station.machines for station in self.stations)

    @property
    def failures_a_part(self) -> float:
        """Of all machines together, if each worked on every part."""
        return sum(one.machines * one.process.mean / one.up.mean for one in self.stations if one.up)

    @property
    def head_start(self) -> int:
        """The finished parts with which a run begins, and which must not be counted."""
        return self.machines - len(self.stations)

    @property
    def factors(self) -> NDArray[np.intp]:
        """The buffers that are not fixed."""
        return np.flatnonzero(np.less(self.low, self.high))

    @property
    def most_total(self) -> int:
        limit = self.settings.max_total_buffer
        return sum(self.high) if limit is None else min(limit, sum(self.high))

    @property
    def warmup_parts(self) -> int:
        given = self.settings.warmup_parts
        return max(1_000, 5 * self.most_total) if given is None else max(given, self.head_start)


def build(plant: PlantData, settings: BuffersSettings) -> dict[Variant, Problem]:
    frame, reliability = plant.tables[STATIONS.name], plant.reliability
    reject(_size_flaws(frame, settings))
    reject([*_route_flaws(frame), *_buffer_flaws(frame), *_failure_flaws(frame, reliability)])
    frame = _in_flow_order(frame.assign(next_station=_next_stations(frame)))
    places = {name: place for place, name in enumerate(frame["station"])}
    nominal, robust = (
        tuple(_station(row, places.get(row.next_station, len(frame)), reliability, bad) for row in frame.itertuples())
        for bad in (False, True)
    )
    reject(_pace_flaws(frame, robust))
    inner = frame[:-1]
    low, high = _design(inner["buffer_min"].fillna(0)), _design(inner["buffer_max"])
    now = _design(inner["buffer_now"].fillna(inner["buffer_max"])) if inner["buffer_now"].notna().any() else None
    problem = Problem(
        nominal, low, high, now, reliability.caveats(frame["machine"].dropna()), nominal != robust, settings
    )
    return {Variant.NOMINAL: problem, Variant.ROBUST: replace(problem, stations=robust)}


def find_conflict(problem: Problem) -> str | None:
    least, limit = sum(problem.low), problem.most_total
    return f"The smallest buffers add up to {least:,}; max_total_buffer is {limit:,}." if least > limit else None


def _design(places: pd.Series) -> Design:
    return tuple(places.astype(int).tolist())


def _station(row: Any, feeds: int, reliability: Reliability, at_high_rate: bool) -> Station:
    up, repair, arrival = (
        None if pd.isna(text) else Distribution.parse(text)
        for text in (row.minutes_to_failure, row.repair_minutes, row.arrival_minutes)
    )
    if pd.notna(row.machine) and (known := reliability[row.machine]).up_hours and known.repair_hours:
        up = known.up_hours.scaled(60 * (known.rate / known.rate_high if at_high_rate else 1))
        repair = known.repair_hours.scaled(60)
    return Station(row.station, Distribution.parse(row.process_minutes), int(row.machines), up, repair, arrival, feeds)


def _next_stations(frame: pd.DataFrame) -> pd.Series:
    return frame["next_station"].astype("str").fillna(frame["station"].shift(-1))


def _routes(frame: pd.DataFrame) -> list[list[str]]:
    """From each station to the end of the line, or until a station comes round again."""
    following, routes = dict(zip(frame["station"], _next_stations(frame), strict=True)), []
    for name in following:
        route = [name]
        while following[route[-1]] in following and len(set(route)) == len(route):
            route.append(following[route[-1]])
        routes.append(route)
    return routes


def _in_flow_order(frame: pd.DataFrame) -> pd.DataFrame:
    """The table's own order, unless some station feeds an earlier row."""
    routes, names = _routes(frame), frame["station"].tolist()
    if all(names.index(route[1]) > place for place, route in enumerate(routes[:-1])):
        return frame
    return frame.iloc[np.argsort([-len(route) for route in routes], kind="stable")]


def _size_flaws(frame: pd.DataFrame, settings: BuffersSettings) -> Iterator[Flaw]:
    for count, most, things in (
        (len(frame), MOST_STATIONS, "stations"),
        (frame["machines"].sum(), MOST_MACHINES, "machines"),
        ((frame["buffer_max"] > frame["buffer_min"].fillna(0)).sum(), MOST_FACTORS, "buffers to size"),
    ):
        if count > most:
            yield Flaw(f"{count:,.0f} {things}; a line may have at most {most}", STATIONS.name)
            return
    largest = frame[["buffer_max", "buffer_now"]].fillna(0).max(axis=None)
    ring = 2 ** int(largest).bit_length() + 2 * frame["machines"].max()
    numbers = len(frame) * ring * (settings.front_points + 2) + 10_000 * frame["machines"].sum()
    if (megabytes := 8e-6 * numbers * settings.replications) > _MOST_MEGABYTES:
        cause = f"would need {megabytes:,.0f} MB to simulate, and {_MOST_MEGABYTES} are allowed"
        yield Flaw(f"{cause}; lower buffers.replications, buffers.front_points or buffer_max", STATIONS.name)


def _route_flaws(frame: pd.DataFrame) -> Iterator[Flaw]:
    yield from unknown_names(frame, STATIONS.name, "next_station", set(frame["station"]), STATIONS.name)
    if route := next((route for route in _routes(frame) if len(set(route)) < len(route)), None):
        loop = route[route.index(route[-1]) :]
        typed = frame[frame["station"].isin(loop)]["next_station"].dropna()
        cause = f"a loop: {' → '.join(loop)}; a blank means the next row, and the last row ends the line"
        yield Flaw(cause, STATIONS.name, typed.index[-1], "next_station", typed.iloc[-1])
    fed = frame["station"].isin(_next_stations(frame))
    for row, law in frame.loc[fed, "arrival_minutes"].dropna().items():
        yield Flaw("only a station that no other feeds can have arrivals", STATIONS.name, row, "arrival_minutes", law)


def _buffer_flaws(frame: pd.DataFrame) -> Iterator[Flaw]:
    inner = frame[:-1]
    for row in inner.index[inner["buffer_max"].isna()]:
        yield Flaw("blank, but only the last station has no buffer after it", STATIONS.name, row, "buffer_max")
    if inner["buffer_now"].notna().any():
        for row in inner.index[inner["buffer_now"].isna() & (inner["buffer_max"] > inner["buffer_min"].fillna(0))]:
            yield Flaw("blank, though other stations give it", STATIONS.name, row, "buffer_now")
    for column in ("buffer_min", "buffer_max", "buffer_now"):
        if (places := frame[column].iloc[-1]) > 0:
            cause = "should be blank: the last station has no buffer after it"
            yield Flaw(cause, STATIONS.name, frame.index[-1], column, int(places))


def _failure_flaws(frame: pd.DataFrame, reliability: Reliability) -> Iterator[Flaw]:
    yield from reliability.undescribed(frame, STATIONS.name)
    for row in frame.itertuples():
        fails, is_repaired = pd.notna(row.minutes_to_failure), pd.notna(row.repair_minutes)
        known = reliability.of(row.machine) if pd.notna(row.machine) else None
        if pd.notna(row.machine) and (fails or is_repaired):
            cause = "give either a machine, or minutes_to_failure and repair_minutes"
            yield Flaw(cause, STATIONS.name, row.Index, "machine", row.machine)
        elif fails != is_repaired:
            blank, given = ("repair_minutes", "minutes_to_failure")[:: 1 if fails else -1]
            yield Flaw(f"blank, but {given} needs it", STATIONS.name, row.Index, blank)
        elif known and known.rate and known.mttr_hours is None:
            cause = "its repair time is unknown; give mttr_hours in machines"
            yield Flaw(cause, STATIONS.name, row.Index, "machine", row.machine)


def _pace_flaws(frame: pd.DataFrame, stations: Sequence[Station]) -> Iterator[Flaw]:
    means = [law.mean for station in stations for law in (station.process, station.arrival) if law]
    if not 1e-6 <= max(means) <= 1e9:
        cause = f"the slowest of {listed(frame['station'], 3)} must take from 0.000001 to 1,000,000,000 minutes a part"
        yield Flaw(cause, STATIONS.name, column="process_minutes")
    for row, station in zip(frame.itertuples(), stations, strict=True):
        if station.up and station.up.mean * MOST_FAILURES_A_PART <= station.process.mean:
            cause = f"would fail {MOST_FAILURES_A_PART} times or more on each part; check the units"
            yield Flaw(cause, STATIONS.name, row.Index, "minutes_to_failure" if pd.isna(row.machine) else "machine")
