"""The study's tables and settings."""

from collections.abc import Collection
from typing import Any, Literal

from pydantic import Field

from models.contract.front import FrontSettings, Objective
from models.plant.people import staffing_columns
from models.plant.settings import Settings, TimeOrNow
from models.plant.tables import Column, Table

OBJECTIVES = (Objective("cost"), Objective("makespan", unit="minutes"), Objective("expected_cost", is_estimate=True))

_MINUTES: dict[str, Any] = {"at_least": 0, "at_most": 1e7, "unit": "minutes"}
_DAYS: dict[str, Any] = {"at_least": 0, "at_most": 3650, "unit": "days"}
_LOT: dict[str, Any] = {"optional": True, "lenient": True, "at_least": 0}
_WHEN: dict[str, Any] = {"optional": True, "tells_placeholder": True}
_END: dict[str, Any] = _WHEN | {"not_below": "started_at", "may_be_below": True}
ORDERS = Table(
    "orders",
    "What the shop has to make.",
    (
        Column("order", "name", "The order's name."),
        Column("part", "name", "A part of routings; by default the order's name.", optional=True),
        Column("quantity", "number", "Units to make.", default=1, at_least=0, adds_up=True),
        Column(
            "due",
            "time",
            "When it should be complete; a date alone is that day's end.",
            ends_day=True,
            tells_date=True,
            **_WHEN,
        ),
        Column("release", "time", "Its earliest start.", **_WHEN),
        Column("tardiness_cost", "number", "For each hour late.", default=1, at_least=0),
        Column("for_order", "name", "The order that can start only once this one is complete.", optional=True),
        Column("customer", "name", "Whom it is for.", optional=True, lenient=True),
        Column("ships", "flag", "Whether its units leave, and so feed no other order.", optional=True, needs="bom"),
    ),
    key=("order",),
    lenient=True,
    partner="routings",
)
_STEP = (
    Column("step", "integer", "Steps are done in rising order."),
    Column(
        "machine",
        "name",
        "A machine, or a work centre for any of its machines; blank only for a step of no time.",
        may_be_blank=True,
    ),
)
_WAY = (
    Column("setup_minutes", "number", "Once for each order, whatever came before.", default=0, **_MINUTES),
    Column("family", "name", "What decides the changeover.", optional=True),
    Column("wait_minutes", "number", "Clock time after the step, as for drying.", default=0, **_MINUTES),
    Column("minutes_high", "number", "For one unit on a bad day.", optional=True, not_below="minutes", **_MINUTES),
    *staffing_columns("; by default the machine's"),
    Column("transfer_quantity", "number", "The next step may start once so many are made.", **_LOT),
    Column("max_machines", "integer", "The lot may be split over so many machines.", **_LOT),
    Column(
        "size",
        "number",
        "What a unit takes of an oven's `batch_capacity`.",
        default=1,
        at_least=0,
        needs="machines.batch_capacity",
    ),
    Column("lead_days", "number", "The supplier's open days.", optional=True, needs="machines.outside", **_DAYS),
)
ROUTINGS = Table(
    "routings",
    "The steps of each part. Several rows for one step are alternatives.",
    (
        Column("part", "name", "The part's name."),
        *_STEP,
        Column("minutes", "number", "For one unit; in an oven, for a load.", **_MINUTES),
        *_WAY,
    ),
    key=("part", "step", "machine", "operator"),
    lenient=True,
    partner="orders",
)
ORDER_STEPS = Table(
    "order_steps",
    "An order's own steps. They replace its part's steps of the same number, and add to the others.",
    (
        Column("order", "name", "An order of orders."),
        *_STEP,
        Column("minutes", "number", "For one unit.", optional=True, **_MINUTES),
        Column("total_minutes", "number", "For the whole lot, where minutes is blank.", optional=True, **_MINUTES),
        *_WAY,
    ),
    key=("order", "step", "machine", "operator"),
    optional=True,
    lenient=True,
    partner="orders",
    stands_in_for="routings",
)
CHANGEOVERS = Table(
    "changeovers",
    "The time between steps of two families. A pair that is not listed takes none, and `*` is any other family.",
    (
        Column("machine", "name", "A machine or a work centre; blank for every machine.", optional=True),
        Column("from_family", "name", "Of the step before."),
        Column("to_family", "name", "Of the step after."),
        Column("minutes", "number", "Open minutes.", **_MINUTES),
    ),
    key=("machine", "from_family", "to_family"),
    matrix=("from_family", "to_family", "minutes"),
    optional=True,
    lenient=True,
    partner="routings",
)
PROGRESS = Table(
    "progress",
    "What is done, under way or promised.",
    (
        Column("order", "name", "An order of orders."),
        Column("step", "integer", "A step of its part."),
        Column("machine", "name", "Where the step runs, or must run.", optional=True),
        Column("started_at", "time", "With no finished_at, the step is running.", **_WHEN),
        Column("finished_at", "time", "The step is done, as are those before it.", tells_date=True, **_END),
        Column(
            "quantity_done",
            "number",
            "Units that have passed the step.",
            default=0,
            at_least=0,
            adds_up=True,
            tells_blank=True,
        ),
        Column("pinned_at", "time", "The step starts exactly then.", **_WHEN),
    ),
    key=("order", "step"),
    optional=True,
    lenient=True,
    partner="routings",
)
BOOKINGS = Table(
    "bookings",
    "What the floor clocked: a row for each sitting at a step.",
    (
        Column("order", "name", "Rows of orders that are no longer open are history.", may_be_blank=True),
        Column("step", "integer", "A step of the order. A row that lacks either is passed over.", may_be_blank=True),
        Column("part", "name", "Needed only for history.", optional=True),
        Column("machine", "name", "Where the work was done.", optional=True),
        Column("person", "name", "Who did it.", optional=True),
        Column(
            "started_at", "time", "With no finished_at and no minutes, the sitting goes on.", tells_date=True, **_WHEN
        ),
        Column("finished_at", "time", "The end of the sitting, not of the step.", tells_date=True, **_END),
        Column("minutes", "number", "Time worked, in place of the two times.", optional=True, unit="minutes"),
        Column("quantity", "number", "Good units; below 0 takes an earlier count back.", optional=True),
        Column("scrap", "number", "Units that were lost.", optional=True),
        Column("setup", "flag", "Whether the sitting is the step's setup.", optional=True, lenient=True),
        Column("complete", "flag", "Whether the step is done, whatever the count.", optional=True, lenient=True),
        Column("reference", "name", "By which you find the row in your own system.", optional=True),
    ),
    optional=True,
    lenient=True,
    partner="orders",
)
TOOLS = Table(
    "tools",
    "The fixtures, moulds and gauges that steps share.",
    (
        Column("tool", "name", "The tool's name."),
        Column("count", "integer", "How many the plant has.", default=1, at_least=0, at_most=1e6, adds_up=True),
    ),
    key=("tool",),
    optional=True,
    lenient=True,
    partner="tool_needs",
)
TOOL_NEEDS = Table(
    "tool_needs",
    "The tools that a step holds from its start to its end.",
    (
        Column("part", "name", "A part of routings."),
        Column("step", "integer", "A step of that part."),
        Column("tool", "name", "A tool of tools."),
        Column("count", "integer", "How many at once.", default=1, at_least=0, at_most=1e6, adds_up=True),
    ),
    key=("part", "step", "tool"),
    optional=True,
    lenient=True,
    partner="tools",
)
BOM = Table(
    "bom",
    "The bill of materials: what each part is made of. Rows of one component and step add up.",
    (
        Column("part", "name", "What is made. A row that leaves it blank is passed over.", may_be_blank=True),
        Column("component", "name", "What goes into it."),
        Column("quantity", "number", "For each unit of the part.", default=1, above=0, at_most=1e12, adds_up=True),
        Column("step", "integer", "The step that takes it; by default the first.", optional=True),
    ),
    optional=True,
    lenient=True,
    partner="orders",
)
STOCK = Table(
    "stock",
    "What is at hand at the plan's start. Rows of one part add up.",
    (
        Column("part", "name", "A component of bom."),
        Column("quantity", "number", "Units at hand; blank is none.", may_be_blank=True),
        Column("lead_days", "number", "Calendar days in which more can be bought.", optional=True, **_DAYS),
    ),
    optional=True,
    lenient=True,
    partner="bom",
)
PURCHASES = Table(
    "purchases",
    "What is on order.",
    (
        Column("part", "name", "A component of bom."),
        Column("quantity", "number", "Units that are still to come."),
        Column(
            "arrives_at",
            "time",
            "When; a date alone is that day's end.",
            ends_day=True,
            may_be_blank=True,
            tells_date=True,
            tells_placeholder=True,
        ),
        Column("reference", "name", "The purchase order's number.", optional=True),
    ),
    optional=True,
    lenient=True,
    partner="bom",
)
MAINTENANCE = Table(
    "maintenance",
    "Work on a machine that the plan is to find a time for.",
    (
        Column("machine", "name", "A machine, or a work centre for each of its machines."),
        Column("minutes", "number", "With no closed minute among them.", above=0, at_most=1e6, unit="minutes"),
        Column("earliest", "time", "Its earliest start."),
        Column(
            "latest",
            "time",
            "Its latest end; a date alone is that day's end.",
            not_below="earliest",
            ends_day=True,
            tells_date=True,
        ),
        Column("name", "name", "What is to be done.", optional=True),
        Column("setter", "name", "The skill or the person that it needs throughout.", optional=True, needs="people"),
    ),
    optional=True,
    lenient=True,
    partner="routings",
)
TABLES = (
    *(ORDERS, ROUTINGS, ORDER_STEPS, CHANGEOVERS, PROGRESS, BOOKINGS),
    *(TOOLS, TOOL_NEEDS, BOM, STOCK, PURCHASES, MAINTENANCE),
)


def takes_first_ready(following: str | None, objectives: Collection[str]) -> bool:
    return following == "first_ready" if following else "expected_cost" in objectives


class SearchSettings(Settings):
    start_temperature: float = Field(
        0.25, gt=0, le=1000, description="As a share of the cost of delaying a typical order by a typical step."
    )
    end_temperature: float = Field(0.02, gt=0, le=1000, description="In the same unit.")
    haste: float = Field(0.01, ge=0, le=10, description="Worth of ending an order early, as a share of its lateness.")
    tabu_tenure: int = Field(6, ge=1, le=1000, description="Least moves before the makespan search may undo one.")


class ShopSettings(FrontSettings):
    start: TimeOrNow = Field("now", description="When the plan begins: a time, or `now`.")  # type: ignore[assignment]
    objectives: tuple[Literal["cost", "makespan", "expected_cost"], ...] = Field(
        ("cost",), min_length=1, description="The objectives that count. Where times are learned, `expected_cost`."
    )
    following: Literal["in_order", "first_ready"] | None = Field(
        None, description="How the floor works its lists; by default `first_ready` only for `expected_cost`."
    )
    learn: bool = Field(True, description="Whether times are learned from the bookings.")
    changeover_cost: float = Field(0, ge=0, le=1e15, description="For each hour of changeover.")
    change_cost: float = Field(
        0, ge=0, le=1e15, description="For each step with another machine or predecessor than in the standing plan."
    )
    freeze_hours: float = Field(0, ge=0, le=1e5, description="Steps that stood to start so soon keep their place.")
    strict: bool = Field(False, description="Whether what the corrections list is bad input, and stops the plan.")
    unknown_step_minutes: int = Field(
        60, ge=1, le=10**6, description="For how long a running step that the routing lacks holds its machine."
    )
    search: SearchSettings = SearchSettings()

    @property
    def lead(self) -> str | None:
        return next((name for name in ("expected_cost", "cost") if name in self.objectives), None)

    @property
    def takes_first_ready(self) -> bool:
        return takes_first_ready(self.following, self.objectives)

    @property
    def follows_standing(self) -> bool:
        return bool(self.change_cost or self.freeze_hours)

    def optimised(self, objectives: tuple[Objective, ...]) -> tuple[Objective, ...]:
        return tuple(objective for objective in objectives if objective.name in self.objectives)
