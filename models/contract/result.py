"""A solved study, as plain data."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel

from models.contract.schedule import BY_POINT

Status = Literal["optimal", "feasible", "infeasible", "no_plan_found", "nothing_to_plan"]


class Summary(BaseModel):
    """The content of `summary.json`."""

    study: str
    variant: str
    status: Status
    solver: str
    fallback_reason: str | None = None
    wants_licence: bool = False  # whether a full Gurobi licence might have improved or proven it
    bound: float | None = None
    gap: float | None = None
    front_complete: bool = False
    stopped_by: str
    seconds: float
    seed: int
    message: str  # the recommendation, or why there is none
    objectives: list[str] = []
    points: int = 0
    metrics: dict[str, float] = {}
    under: dict[str, dict[str, Any]] = {}  # variant → the recommended plan's figures there, and `feasible`
    today: dict[str, Any] | None = None  # the same for the plan that the plant follows now
    notes: list[str] = []
    adopted_point: int | None = None  # the point that does not differ from the adopted plan, if one stood
    reused_from: str | None = None  # the run that proved this result

    @property
    def has_plan(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def lacks_plan(self) -> bool:
        """Though there is something to plan."""
        return self.status in ("infeasible", "no_plan_found")


@dataclass(frozen=True)
class Result:
    summary: Summary
    tables: Mapping[str, pd.DataFrame]  # `front`, `plan`, and the study's own

    @property
    def recommended_point(self) -> int:
        front = self.tables["front"]
        return int(front.loc[front["recommended"], "point"].iloc[0])

    def recommended(self, table: str = "plan") -> pd.DataFrame:
        """The recommended point's rows of a table that is keyed by `point`."""
        return self.rows(self.recommended_point, table)

    def rows(self, point: int, table: str = "plan") -> pd.DataFrame:
        frame = self.tables[table]
        return frame[frame["point"] == point].drop(columns="point").reset_index(drop=True)

    def at(self, points: Collection[int], table: str) -> pd.DataFrame:
        """The rows of these points, with their column `point`."""
        return self.tables[table][self.tables[table]["point"].isin(points)].reset_index(drop=True)

    def only(self, point: int) -> "Result":
        """A result whose one point is this one, without the tables and words that describe the recommended plan."""
        tables = {name: self.rows(point, name) for name, frame in self.tables.items() if "point" in frame}
        for frame in tables.values():
            frame.insert(0, "point", 0)
        tables |= {name: frame for name, frame in self.tables.items() if name == "closed"}  # all points share it
        figures = tables["front"].drop(columns=["point", "recommended"]).iloc[0].dropna()
        tables["front"]["recommended"] = True
        kept = {"study", "variant", "solver", "stopped_by", "seconds", "seed", "objectives"}
        told = {
            "status": "feasible",
            "message": f"Point {point} of a front.",
            "points": 1,
            "metrics": figures.to_dict(),
        }
        return Result(Summary.model_validate(self.summary.model_dump(include=kept) | told), tables)

    @property
    def decision_tables(self) -> list[str]:
        others = [name for name, frame in self.tables.items() if name not in ("front", "plan") and "point" in frame]
        return ["plan", *(name for name in others if not name.endswith(BY_POINT))]

    @property
    def detail_tables(self) -> list[str]:
        """Those that describe the recommended plan."""
        return [name for name, frame in self.tables.items() if "point" not in frame and name != "search"]


def by_point(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table from each point's own."""
    return pd.concat(frames, keys=range(len(frames)), names=["point", None]).reset_index(0).reset_index(drop=True)
