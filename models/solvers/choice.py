"""Which solver gets the problem, and how `auto` shares the time among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic

from models.contract.formulation import Expr, Model
from models.contract.options import Solver
from models.contract.stop import Deadline
from models.contract.study import Details, Evidence, Outcome, Plan, Problem, Request, Solvers, Study
from models.errors import SolverFailed, SolverRefused, listed
from models.solvers.mip.backends import gurobi_refusal, open_backend
from models.solvers.mip.trace import trace

# Runs the work that replaces Gurobi's, given the reason. A flow uses it to show the fallback as a task.
FallbackRunner = Callable[[str, Callable[[], list[Outcome[Any]]]], list[Outcome[Any]]]

TAKEN_OVER = "The metaheuristic went on from the best plan so far."

_MOST_VARIABLES = 1_000_000  # building more would take the whole time limit, and gigabytes
_GUROBI_REACH = 10  # times HiGHS's
_SEARCH_SHARE = 1 / 3  # of the time, when a formulation follows
_TODAY_SHARE = 0.15
_LISTING_SHARE = 0.3
_FRESH_SHARE = 0.5  # of a search's time, when an earlier run's plans are searched from as well


def optimise(
    study: Study[Problem, Plan], problem: Problem, request: Request[Plan], run_fallback: FallbackRunner
) -> list[Outcome[Plan]]:
    """The work of each solver that took a turn, in order."""
    solvers = study.solvers
    if not isinstance(solvers, Solvers):
        return [solvers(problem, request)]
    if (part := study.pacing.narrowed(problem, request.deadline.share(_LISTING_SHARE))) is not None:
        found = _Portfolio(study, solvers, part, run_fallback).run(request)
        return [replace(one, stopped_by="time_limit", evidence=Evidence()) for one in found]
    outcomes = _today(study, solvers, problem, request)
    outcomes += _Portfolio(study, solvers, problem, run_fallback).run(_from(outcomes, request))
    has_plan = request.starts or any(outcome.plans for outcome in outcomes)
    if not has_plan and (reason := study.diagnosis.explain(problem, request)):
        last = outcomes[-1]
        return [replace(impossible(reason), solver=last.solver, fallback_reason=last.fallback_reason)]
    return outcomes


def impossible(reason: str) -> Outcome[Any]:
    """For a study that has shown by its own means that there is no plan."""
    return Outcome([], "proof", "exact", Evidence(exhausted=True), details=Details(notes=(reason,)))


def _today(
    study: Study[Problem, Plan], solvers: Solvers[Problem, Plan], problem: Problem, request: Request[Plan]
) -> list[Outcome[Plan]]:
    """The best that can be made of today's plan. What is proven of that says nothing of the whole problem."""
    if (restricted := study.baselines.as_today(problem)) is None or study.diagnosis.find_conflict(restricted):
        return []
    own = replace(request, deadline=request.deadline.share(_TODAY_SHARE), starts=(), stale=0)
    outcomes = _Portfolio(study, solvers, restricted, lambda reason, work: work()).run(own)
    lead = study.objectives[0]
    plans = [plan for outcome in outcomes for plan in outcome.plans]
    best = min(plans, key=lambda plan: study.evaluate(problem, plan).figures[lead.name] * lead.sign, default=None)
    return [] if best is None else [Outcome([best], "no_improvement", outcomes[-1].solver, today=best)]


def _from(outcomes: list[Outcome[Plan]], request: Request[Plan]) -> Request[Plan]:
    return replace(request, starts=[*request.starts, *(plan for outcome in outcomes for plan in outcome.plans)])


def _within(share: float, request: Request[Plan]) -> Request[Plan]:
    return replace(request, deadline=request.deadline.share(share))


@dataclass(frozen=True)
class _Portfolio(Generic[Problem, Plan]):
    study: Study[Problem, Plan]
    solvers: Solvers[Problem, Plan]
    problem: Problem
    run_fallback: FallbackRunner

    def run(self, request: Request[Plan]) -> list[Outcome[Plan]]:
        if request.solver == Solver.HEURISTIC:
            return self._search(request)
        if request.solver != Solver.AUTO:
            return self._formulation(request)
        if self.study.proofs.exact is None:
            return self._best_effort(request)
        exact = [self.study.proofs.exact(self.problem, _within(0.6, request))]
        return exact if exact[0].stopped_by == "proof" else exact + self._best_effort(_from(exact, request))

    def _best_effort(self, request: Request[Plan]) -> list[Outcome[Plan]]:
        if unstated := self._unstated():
            return self._fall_back(f"{unstated} The metaheuristic took its place.", lambda: self._search(request))
        size = self.solvers.model_size(self.problem)
        reason = gurobi_refusal(size, request.deadline.seconds_left)
        is_in_reach = size.variables <= _GUROBI_REACH * self.solvers.highs_reach
        if reason is None and not is_in_reach:
            reason = f"The model ({size}) is too large for Gurobi to help within a time limit."
        if reason is None:
            try:
                return self._search_then(Solver.GUROBI, request)
            except SolverRefused as refusal:  # a shared licence can be taken at any moment
                reason = str(refusal)
        if size.variables <= self.solvers.highs_reach:
            reason += " The metaheuristic and HiGHS took its place."
            return self._fall_back(reason, lambda: self._search_then(Solver.HIGHS, request), wants_licence=True)
        return self._fall_back(
            f"{reason} The metaheuristic took its place.", lambda: self._search(request), is_in_reach
        )

    def _unstated(self) -> str | None:
        unstated = self.solvers.unstated(self.problem)
        return f"The formulation does not state {listed(unstated)}." if unstated else None

    def _fall_back(
        self, reason: str, work: Callable[[], list[Outcome[Plan]]], wants_licence: bool = False
    ) -> list[Outcome[Plan]]:
        *before, last = self.run_fallback(reason, work)
        reason = " ".join(filter(None, [reason, last.fallback_reason]))
        return [*before, replace(last, fallback_reason=reason, wants_licence=wants_licence)]

    def _search(self, request: Request[Plan]) -> list[Outcome[Plan]]:
        """First as a fresh run would, since a stale start can trap a search. Then from the best of all plans."""
        if not request.stale or self.study.nights.mixes_starts:
            return [self.solvers.search(self.problem, request)]
        without_stale = replace(request, starts=request.starts[request.stale :], stale=0)
        fresh = [self.solvers.search(self.problem, _within(_FRESH_SHARE, without_stale))]
        if fresh[0].stopped_by == "proof" or request.deadline.passed:
            return fresh
        return [*fresh, self.solvers.search(self.problem, _from(fresh, request))]

    def _search_then(self, solver: Solver, request: Request[Plan]) -> list[Outcome[Plan]]:
        found = self._search(_within(_SEARCH_SHARE, request))
        if found[-1].stopped_by == "proof":
            return found
        return found + self._formulation(replace(_from(found, request), solver=solver))

    def _formulation(self, request: Request[Plan]) -> list[Outcome[Plan]]:
        """If the solver breaks off, the metaheuristic gets the rest of the time."""
        try:
            traced = [self._traced(request)]
        except SolverFailed as failure:
            traced = [Outcome([], "time_limit", failure=str(failure))]
        if traced[0].failure is None:
            return traced
        reason = f"{traced[0].failure} {TAKEN_OVER}"
        return traced + self._fall_back(reason, lambda: self._search(_from(traced, request)))

    def _traced(self, request: Request[Plan]) -> Outcome[Plan]:
        if unstated := self._unstated():
            raise SolverRefused(f"{unstated} Use --solver auto or heuristic.")
        study, problem, size = self.study, self.problem, self.solvers.model_size(self.problem)
        if size.variables > _MOST_VARIABLES:
            raise SolverRefused(f"The model ({size}) is too large to build. Use --solver auto or heuristic.")
        with open_backend(request.solver, request.seed, request.threads, request.deadline.seconds_left) as backend:
            timed: Any = _TimedModel(backend.model, request.deadline)
            try:
                formulation = self.solvers.formulate(problem, timed)
            except TimeoutError:
                return Outcome([], "time_limit", backend.name)
            objectives, most_points = problem.settings.optimised(study.objectives), problem.settings.front_points
            return trace(
                backend, formulation, objectives, lambda plan: study.evaluate(problem, plan), request, most_points
            )


class _TimedModel:
    """A model that gives up being built when the time is over."""

    def __init__(self, model: Model, deadline: Deadline) -> None:
        self._model, self._deadline = model, deadline

    def addConstr(self, constraint: Expr, /) -> Any:
        if self._deadline.passed:
            raise TimeoutError
        return self._model.addConstr(constraint)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)
