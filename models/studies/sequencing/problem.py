"""Tables and settings in, a frozen problem out."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from models.contract.front import FrontSettings, Objective
from models.contract.options import Variant
from models.contract.study import NothingToPlan
from models.errors import Flaw, did_you_mean, listed, reject
from models.plant.data import PlantData
from models.plant.settings import Settings
from models.plant.tables import Column, Table, unknown_names

MOST_UNITS = 10_000
MOST_UNIT_STATIONS = 1_000_000

OBJECTIVES = (Objective("stoppage_minutes"),)

STATIONS = Table(
    "assembly_stations",
    "The stations of the assembly line, in line order.",
    (Column("station", "name", "The station's name."), Column("length", "number", "Length in metres.", above=0)),
    key=("station",),
)
TIMES = Table(
    "assembly_times",
    "The work on each model at each station. A grid of stations by models is accepted too.",
    (
        Column("station", "name", "A station of assembly_stations."),
        Column("model", "name", "The model's name."),
        Column("minutes", "number", "Minutes of work on one unit.", unit="minutes", adds_up=True, at_least=0),
        Column(
            "minutes_high",
            "number",
            "The same on a bad day.",
            unit="minutes",
            adds_up=True,
            optional=True,
            not_below="minutes",
        ),
    ),
    key=("station", "model"),
    matrix=("station", "model", "minutes"),
)
MIX = Table(
    "model_mix",
    "What is to be built.",
    (
        Column("model", "name", "A model of assembly_times."),
        Column("quantity", "integer", "Units to build.", adds_up=True, at_least=0),
    ),
    key=("model",),
)


class AnnealingSettings(Settings):
    start_temperature: float = Field(
        0.14, gt=0, le=100, description="As a share of the spread of the models' times at a station."
    )
    end_temperature: float = Field(0.05, gt=0, le=100, description="In the same unit.")
    reach: int = Field(
        6, ge=1, le=10_000, description="Mean distance, in positions, that a move spans; the longest is 63."
    )
    moves: Literal["mixed", "swap", "insert", "inversion"] = Field("mixed", description="The kinds of move tried.")


class SequencingSettings(FrontSettings):
    launch_minutes: float = Field(gt=0, le=1e9, description="Minutes between two units entering the line.")
    conveyor_speed: float = Field(1, ge=1e-6, description="Metres a minute.")
    stoppage_cost: float = Field(1, ge=0, le=1e15, description="Cost of a minute's stop.")
    minimal_part_set: bool = Field(False, description="Plan one pattern, repeated over the whole mix.")
    frozen: tuple[str, ...] = Field((), description="Models already launched, in order; they count in the mix.")
    count_runout: bool = Field(True, description="Whether stops after the last launch count.")
    search: AnnealingSettings = AnnealingSettings()


Order = tuple[int, ...]  # the model at each position, over the whole mix


@dataclass(frozen=True)
class Problem:
    stations: tuple[str, ...]
    models: tuple[str, ...]
    quantities: tuple[int, ...]
    window_minutes: NDArray[np.float64]  # by station
    minutes: NDArray[np.float64]  # by model and station, in this variant
    frozen: Order
    is_uncertain: bool
    settings: SequencingSettings

    @property
    def units(self) -> int:
        return sum(self.quantities)

    @property
    def cycles(self) -> int:
        """Those whose stops count."""
        return self.units + (len(self.stations) - 1 if self.settings.count_runout else 0)

    @property
    def repeats(self) -> int:
        return math.gcd(*self.quantities) if self.settings.minimal_part_set else 1

    @property
    def pattern_length(self) -> int:
        return self.units // self.repeats


def build(plant: PlantData, settings: SequencingSettings) -> dict[Variant, Problem]:
    reject(_flaws(plant, settings))
    if not plant.tables[MIX.name]["quantity"].any():
        raise NothingToPlan("every quantity in model_mix is 0")
    stations, times, mix = (plant.tables[table.name] for table in (STATIONS, TIMES, MIX))
    mix = mix[mix["quantity"] > 0]
    models, names = tuple(mix["model"]), tuple(stations["station"])
    times = times[times["model"].isin(models)].assign(minutes_high=times["minutes_high"].fillna(times["minutes"]))
    nominal, high = (
        times.pivot(index="model", columns="station", values=column).loc[list(models), list(names)].to_numpy(float)
        for column in ("minutes", "minutes_high")
    )
    windows = stations["length"].to_numpy() / settings.conveyor_speed
    frozen = tuple(map(models.index, settings.frozen))
    quantities, uncertain = tuple(mix["quantity"].tolist()), bool((high > nominal).any())
    return {
        variant: Problem(names, models, quantities, windows, minutes, frozen, uncertain, settings)
        for variant, minutes in ((Variant.NOMINAL, nominal), (Variant.ROBUST, high))
    }


def _flaws(plant: PlantData, settings: SequencingSettings) -> Iterator[Flaw]:
    stations, times, mix = (plant.tables[table.name] for table in (STATIONS, TIMES, MIX))
    wanted, units = mix[mix["quantity"] > 0], sum(mix["quantity"].tolist())
    if units > MOST_UNITS or (units + len(stations)) * len(stations) > MOST_UNIT_STATIONS:
        limit = f"units may be at most {MOST_UNITS:,}, and (units + stations) × stations at most {MOST_UNIT_STATIONS:,}"
        yield Flaw(f"{units:,} units on {len(stations):,} stations; {limit}", MIX.name)
        return
    yield from unknown_names(times, TIMES.name, "station", set(stations["station"]), STATIONS.name)
    yield from unknown_names(wanted, MIX.name, "model", set(times["model"]), TIMES.name)
    timed = times.groupby("model")["station"].agg(set)
    for row, model in wanted["model"].items():
        if model in timed and (missing := [name for name in stations["station"] if name not in timed[model]]):
            cause = f"{TIMES.name} gives it no minutes at {listed(missing)}; write 0 where there is no work"
            yield Flaw(cause, MIX.name, row, "model", model)
    yield from _frozen_flaws(dict(zip(mix["model"], mix["quantity"], strict=True)), settings)


def _frozen_flaws(quantities: dict[str, int], settings: SequencingSettings) -> Iterator[Flaw]:
    place = "sequencing.frozen"
    if settings.frozen and settings.minimal_part_set:
        yield Flaw("cannot be combined with minimal_part_set", place)
    for model, count in Counter(settings.frozen).items():
        if model not in quantities:
            yield Flaw(f"not in {MIX.name}{did_you_mean(model, quantities)}", place, value=model)
        elif count > quantities[model]:
            yield Flaw(f"launched {count} times, but its quantity is {quantities[model]}", place, value=model)
