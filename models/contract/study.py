"""What a study is: the contract between one folder of `models/` and everything else."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, Protocol, TypeVar

import pandas as pd
from pydantic import BaseModel

from models.contract.formulation import Formulation, Model, Size
from models.contract.front import FrontSettings, Objective
from models.contract.options import Solver, Variant
from models.contract.result import Result
from models.contract.schedule import Schedule
from models.contract.stop import Deadline
from models.contract.trail import Trail
from models.plant.data import PlantData
from models.plant.tables import Table


class HasSettings(Protocol):
    @property
    def settings(self) -> FrontSettings: ...


Problem = TypeVar("Problem", bound=HasSettings)
Plan = TypeVar("Plan")
StoppedBy = Literal["proof", "no_improvement", "iterations", "front_points", "time_limit"]

# One plan as tables, by name and then by column. There is always a table `plan`.
PlanTables = Mapping[str, Mapping[str, Sequence[Any]]]
# What is decided, in words, and how. Two plans differ in the decisions that both have and that are not equal.
Decisions = Mapping[str, object]


class NothingToPlan(Exception):
    """Raised by a study's `build` on a quiet night, with the reason, and any tables that say more of it."""

    def __init__(self, reason: str, tables: Mapping[str, pd.DataFrame] | None = None) -> None:
        super().__init__(reason)
        self.tables = tables or {}


@dataclass(frozen=True)
class QuietNight:
    """Stands in for the problem of a study that has nothing to plan."""

    reason: str
    settings: FrontSettings
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Score:
    """The evaluator's verdict on one plan."""

    figures: Mapping[str, float]  # every column of the front, the objectives first
    violations: tuple[str, ...] = ()


@dataclass(frozen=True)
class Details:
    """What a study tells beyond its front and plans."""

    metrics: Mapping[str, float] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Request(Generic[Plan]):
    """What a solver is given beside the problem."""

    deadline: Deadline
    solver: Solver = Solver.AUTO
    seed: int = 0
    iterations: int | None = None
    threads: int = 1  # may change the speed, never the result
    starts: Sequence[Plan] = ()  # feasible plans, best first
    stale: int = 0  # how many of the first starts are an earlier run's
    trail: Trail = field(default_factory=Trail)  # where a search notes its progress


@dataclass(frozen=True)
class Evidence:
    """What a solver established on its way. `models.proof` alone decides what follows from it."""

    finished: bool = False  # every optimisation behind its plans ran to its end
    exhausted: bool = False  # it has looked wherever another point could lie
    thinned: bool = False  # it left points out, or could not tell close ones apart
    doubtful: bool = False  # a solution failed its check, by the solver's tolerances
    bound: float | None = None  # on the objective, where there is only one


@dataclass(frozen=True)
class Outcome(Generic[Plan]):
    """What a solver found. Its plans are yet to be checked, and need not all be non-dominated."""

    plans: Sequence[Plan]
    stopped_by: StoppedBy
    solver: Literal["gurobi", "highs", "heuristic", "exact"] = "heuristic"
    evidence: Evidence = Evidence()
    fallback_reason: str | None = None
    wants_licence: bool = False  # whether a full Gurobi licence might have done better
    failure: str | None = None  # why the solver broke off; its plans so far stand
    details: Details = Details()
    today: Plan | None = None  # replaces `Baselines.today`'s plan, where its figures must come from this solve


@dataclass(frozen=True)
class Arranged(Generic[Problem, Plan]):
    """What a study has decided before its solvers run, such as when machines are serviced."""

    apply: Callable[[Problem], Problem]  # the problem that is left, of any variant
    start: Plan  # for that problem; it may break a rule
    is_forced: bool  # unless there was no other choice, what a solver proves says nothing of the whole problem


@dataclass(frozen=True)
class Solvers(Generic[Problem, Plan]):
    """The methods among which `models.solvers.choice` chooses."""

    search: Callable[[Problem, Request[Plan]], Outcome[Plan]]
    formulate: Callable[[Problem, Model], Formulation[Plan]]
    model_size: Callable[[Problem], Size]  # an upper estimate, without building the model
    highs_reach: int  # variables, beyond which HiGHS does less with the time than the metaheuristic
    # What the problem has and the formulation does not state, in the user's words. It is then left to the search.
    unstated: Callable[[Problem], Sequence[str]] = lambda problem: ()


@dataclass(frozen=True)
class Proofs(Generic[Problem, Plan]):
    """A study's own ways to prove how good a plan is, beside its formulation."""

    exact: Callable[[Problem, Request[Plan]], Outcome[Plan]] | None = None  # if not proven, its plans are starts
    # A value of the lead objective that no plan is below, whichever solver ran. It is given the best plan in it.
    lower_bound: Callable[[Problem, Plan, Deadline], float] | None = None


@dataclass(frozen=True)
class Uncertainty(Generic[Problem, Plan]):
    """How a study's variants relate."""

    # Whether they differ, so that a run should solve them all.
    is_uncertain: Callable[[Problem], bool]
    # A plan of another variant, as it would be carried out in this problem.
    carry_over: Callable[[Problem, Plan], Plan] = lambda problem, plan: plan


@dataclass(frozen=True)
class Nights(Generic[Problem, Plan]):
    """How a study stays close to the standing plan."""

    # The problem, once it knows the standing plan.
    with_standing: Callable[[Problem, PlanTables], Problem] = lambda problem, standing: problem
    # A plan that is as good, with fewer needless changes. It is asked of the recommended plan, and has little time.
    settle: Callable[[Problem, Plan, Request[Plan]], Plan] | None = None
    # Whether the search always tries starts of its own too, so that last night's plan cannot trap it.
    mixes_starts: bool = False
    # How much of the standing plan came true. It is given the result whose recommended plan that is.
    look_back: Callable[[Problem, Result], Details] = lambda problem, standing: Details()
    # What differs between two results' recommended plans, beyond their decisions. The standing one comes first.
    compare: Callable[[Problem, Result, Result], Mapping[str, pd.DataFrame]] = lambda problem, standing, result: {}


@dataclass(frozen=True)
class Baselines(Generic[Problem, Plan]):
    """The plans that the recommended one is held against."""

    # The plan that the plant follows now, where the input gives it.
    today: Callable[[Problem], Plan | None] = lambda problem: None
    # Where today's plan leaves something to be decided: the problem that is left, which is solved first.
    as_today: Callable[[Problem], Problem | None] = lambda problem: None
    # What the plant would do without us, such as working in order of due time, and its name.
    plain_rule: Callable[[Problem], tuple[str, Plan] | None] = lambda problem: None


@dataclass(frozen=True)
class Diagnosis(Generic[Problem, Plan]):
    """How a study says, in the user's terms, what is wrong with its input and why there is no plan."""

    # Asked first: a quick proof that there is none, naming the input that conflicts and by how much.
    find_conflict: Callable[[Problem], str | None] = lambda problem: None
    # Asked when no plan was found: a proof that may take a solver.
    explain: Callable[[Problem, Request[Plan]], str | None] = lambda problem, request: None
    # Where to look when no proof says why.
    obstacle: Callable[[Problem], str] = lambda problem: ""
    # Tables on the input, such as what had to be assumed. A result has them with or without a plan.
    findings: Callable[[Problem], Mapping[str, pd.DataFrame]] = lambda problem: {}


@dataclass(frozen=True)
class Pacing(Generic[Problem]):
    """How a study keeps the time limit on a large problem."""

    # About how many seconds it takes to check and describe a solver's plans, which therefore ends so much sooner.
    aftermath: Callable[[Problem], float] = lambda problem: 0.0
    # Where even listing the choices can outlast the time: a problem with only some of them, or None if there was time.
    narrowed: Callable[[Problem, Deadline], Problem | None] = lambda problem, deadline: None


@dataclass(frozen=True)
class Schedules(Generic[Problem, Plan]):
    """For a study whose plans put work on machines."""

    # What follows from the plans of a front, as tables to store with the result.
    tabulate: Callable[[Problem, Sequence[Plan]], Mapping[str, pd.DataFrame]]
    # Some points of a stored result. The last argument is the study's settings.
    read: Callable[[Result, Collection[int], Mapping[str, Any]], Schedule]


@dataclass(frozen=True)
class Study(Generic[Problem, Plan]):
    name: str
    question: str
    tables: tuple[Table, ...]
    settings: type[BaseModel]
    objectives: tuple[Objective, ...]

    # The problem of each variant that the study has. Raises BadInput, or NothingToPlan.
    build: Callable[[PlantData, Any], Mapping[Variant, Problem]]
    uncertainty: Uncertainty[Problem, Plan]
    # The plain evaluator, which shares no code with any solver.
    evaluate: Callable[[Problem, Plan], Score]
    # The usual solvers, or a procedure of the study's own that honours `Request.solver`.
    solvers: Solvers[Problem, Plan] | Callable[[Problem, Request[Plan]], Outcome[Plan]]
    # For `plantplan tune`: settings of the metaheuristic, as dotted keys, and the values to try.
    levels: Mapping[str, tuple[Any, ...]]
    # The recommended plan in a sentence, with its details. The last argument is the seed.
    describe: Callable[[Problem, Plan, int], tuple[str, Details]]
    to_tables: Callable[[Problem, Plan], PlanTables]
    # The inverse, for a plan of an earlier run; None if it no longer fits. The evaluator checks it afterwards.
    from_tables: Callable[[Problem, PlanTables], Plan | None]
    # A plan's decisions by name. It is also given another plan, since some decisions are relative to what both hold.
    decisions: Callable[[Problem, PlanTables, PlanTables], Decisions]

    # What only some studies can do.
    proofs: Proofs[Problem, Plan] = field(default_factory=Proofs)
    nights: Nights[Problem, Plan] = field(default_factory=Nights)
    baselines: Baselines[Problem, Plan] = field(default_factory=Baselines)
    diagnosis: Diagnosis[Problem, Plan] = field(default_factory=Diagnosis)
    pacing: Pacing[Problem] = field(default_factory=Pacing)
    schedules: Schedules[Problem, Plan] | None = None
    arrange: Callable[[Problem, Request[Plan]], Arranged[Problem, Plan] | None] = lambda problem, request: None

    def findings(self, problem: Problem | QuietNight) -> Mapping[str, pd.DataFrame]:
        return problem.tables if isinstance(problem, QuietNight) else self.diagnosis.findings(problem)

    def schedule(self, result: Result, points: Collection[int], settings: Mapping[str, Any]) -> Schedule | None:
        """None unless the study makes schedules."""
        return self.schedules.read(result, points, settings) if self.schedules else None
