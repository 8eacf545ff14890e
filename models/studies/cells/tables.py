"""The study's tables and settings."""

from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, field_validator

from models.contract.front import FrontSettings, Objective
from models.plant.settings import Settings
from models.plant.tables import Column, Table

OBJECTIVES = (Objective("cost"),)
TERMS = ("inter_cell", "intra_cell", "machine_moves", "tool_use", "tool_moves", "breakdown")
UNIT_TERMS = ("inter_cell", "intra_cell", "tool_use", "breakdown")  # those that grow with demand

CELLS = Table(
    "cells",
    "The places where groups of machines stand.",
    (
        Column("cell", "name", "The cell's name."),
        Column("min_machines", "integer", "Fewest machines.", at_least=0),
        Column("max_machines", "integer", "Most machines.", at_least=0, not_below="min_machines"),
    ),
    key=("cell",),
)
CELL_DISTANCES = Table(
    "cell_distances",
    "One direction serves both, unless both are given. A pair that is left out is 1 apart.",
    (
        Column("from_cell", "name", "A cell of cells."),
        Column("to_cell", "name", "Another."),
        Column("distance", "number", "In the unit of move_cost and machine_move_cost.", at_least=0),
    ),
    key=("from_cell", "to_cell"),
    optional=True,
    matrix=("from_cell", "to_cell", "distance"),
)
PARTS = Table(
    "parts",
    "What it costs to carry each part between machines.",
    (
        Column("part", "name", "The part's name."),
        Column("move_cost", "number", "For a unit and a distance of 1, between cells.", at_least=0),
        Column("intra_move_cost", "number", "For a unit, between machines of one cell.", default=1, at_least=0),
    ),
    key=("part",),
)
OPERATIONS = Table(
    "operations",
    "One row for each allowed way to do a step.",
    (
        Column("part", "name", "A part of parts."),
        Column("step", "integer", "Steps are done in rising order."),
        Column("tool", "name", "One physical item, which is on one machine at a time."),
        Column("machine", "name", "The machine that holds the tool."),
        Column("minutes", "number", "Minutes for one unit.", unit="minutes", at_least=0),
        Column("tool_cost", "number", "Cost for one unit.", at_least=0),
        Column("period", "integer", "The row holds only in this period; blank for all.", optional=True),
    ),
    key=("part", "step", "tool", "machine", "period"),
)
PART_DEMAND = Table(
    "part_demand",
    "The forecast of each part in each period.",
    (
        Column("part", "name", "A part of parts."),
        Column("period", "integer", "Periods follow one another in rising order."),
        Column("quantity", "number", "Units forecast.", adds_up=True, at_least=0),
        Column(
            "deviation",
            "number",
            "Most units by which demand may exceed the forecast.",
            adds_up=True,
            default=0,
            at_least=0,
        ),
    ),
    key=("part", "period"),
)

Amount = Annotated[float, Field(ge=0, le=1e15, allow_inf_nan=False)]
GammaByTerm = dict[Literal["inter_cell", "intra_cell", "tool_use", "breakdown", "capacity"], Amount]


class AnnealingSettings(Settings):
    start_temperature: float = Field(0.5, ge=1e-9, le=100, description="In proportion to a move's typical cost.")
    end_temperature: float = Field(0.03, ge=1e-9, le=100, description="As a share of a small move's typical cost.")
    layout_share: float = Field(
        0.15, gt=0, lt=1, description="Share of the effort spent on shifting machines, once the layout has set."
    )


class CellsSettings(FrontSettings):
    machine_move_cost: Amount = Field(0, description="Cost of moving a machine over a distance of 1.")
    tool_move_cost: Amount = Field(0, description="Cost of a tool's changing machines between two periods.")
    balance: float = Field(0, ge=0, le=1, description="Each cell works at least this share of the mean cell's hours.")
    gamma: Amount | GammaByTerm | None = Field(
        None,
        description="How many demands may rise at once: one number, or one each for inter_cell, intra_cell, tool_use, "
        "breakdown and capacity. By default the square root of the number of uncertain demands.",
    )
    demand_add: float = Field(0, ge=-1e15, le=1e15, description="Added to every quantity, which stays at least 0.")
    move_cost_scale: Amount = Field(1, description="Multiplies every part's move_cost.")
    tool_cost_scale: Amount = Field(1, description="Multiplies every tool_cost.")
    minutes_scale: Amount | dict[str, Amount] = Field(1, description="Multiplies minutes: one number, or by machine.")
    search: AnnealingSettings = AnnealingSettings()

    @field_validator("gamma", "minutes_scale", mode="before")
    @classmethod
    def _in_the_form_meant(cls, value: Any, info: Any) -> Any:
        """A union would report a mistake once for each of its forms."""
        mapping = GammaByTerm if info.field_name == "gamma" else dict[str, Amount]
        adapter: TypeAdapter[Any] = TypeAdapter(mapping if isinstance(value, dict) else Amount)
        return value if value is None else adapter.validate_python(value)


LEVELS = {
    "search.start_temperature": (0.15, 0.5, 1.0),
    "search.end_temperature": (0.01, 0.03, 0.1),
    "search.layout_share": (0.05, 0.15, 0.3),
}
