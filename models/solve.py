"""Solve one variant of one study, and publish only what its evaluator confirms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic

from models.contract.front import Losses, losses_of, thinned
from models.contract.garbage import collecting_seldom
from models.contract.options import Options, Variant, available_cores
from models.contract.recommend import Recommendation, next_steps, recommend
from models.contract.result import Result, Summary
from models.contract.stop import Deadline, clock
from models.contract.study import (
    Arranged,
    Details,
    Evidence,
    Outcome,
    Plan,
    PlanTables,
    Problem,
    QuietNight,
    Request,
    Score,
    Study,
)
from models.contract.trail import Trail
from models.errors import BadInput, Flaw, listed
from models.plans import changes, changes_table, empty_tables, front_table, plan_tables, stored_plans
from models.proof import Verdict, judge
from models.solvers.choice import TAKEN_OVER, FallbackRunner, impossible, optimise

_ARRANGING = 0.25  # of the time
_SETTLING = 0.05  # of the time limit
_BOUNDING = 0.07, 0.25  # of it: the least, and the most where the solvers have left time
_MOST_AFTERMATH = 0.5  # of it, or a short limit would leave the solvers nothing
_LATE = 0.5  # seconds past the solvers' deadline and the bound's share, after which nothing is settled
_VOID = "A solver's proof was set aside, since a checked plan contradicts it. The figures may span too wide a range."


@collecting_seldom()
def solve(
    study: Study[Problem, Plan],
    problems: Mapping[Variant, Problem],
    variant: Variant = Variant.NOMINAL,
    options: Options | None = None,
    *,
    earlier: Result | None = None,
    standing: Result | None = None,
    is_adopted: bool = False,
    threads: int | None = None,
    run_fallback: FallbackRunner = lambda reason, work: work(),
) -> Result:
    """The plans of `earlier` that still fit are among the starts, and stay unless strictly better ones are found.

    The recommended plan of `standing` is the standing plan. One that `is_adopted` stays on the front until beaten.
    """
    options, started = options or Options(), clock()
    if isinstance(quiet := problems[Variant.NOMINAL], QuietNight):
        fields: dict[str, Any] = {
            "study": study.name,
            "variant": variant,
            "seed": options.seed,
            "message": quiet.reason,
        }
        summary = Summary(**fields, status="nothing_to_plan", solver="exact", stopped_by="proof", seconds=0)
        return Result(summary, {**empty_tables(study), **quiet.tables})
    time_limit = min(options.time_limit, problems[Variant.NOMINAL].settings.max_seconds or math.inf)
    deadline = Deadline.after(time_limit - _kept_back(study, problems[Variant.NOMINAL], time_limit))
    request: Request[Plan] = Request(
        deadline, options.solver, options.seed, options.iterations, threads or available_cores()
    )
    solving = _Solving(study, problems, variant, next(stored_plans(standing), None), is_adopted)
    request = solving.with_starts(solving.arrange(request), earlier or standing)
    result = solving.run(request, run_fallback, time_limit)
    past = study.nights.look_back(solving.problem, standing) if standing and solving.standing else Details()
    tables = {**study.findings(solving.problem), **past.tables, **result.tables}
    if standing and solving.standing and result.summary.has_plan:
        tables |= study.nights.compare(solving.problem, standing, result)
    told = {"seconds": clock() - started, "metrics": {**result.summary.metrics, **past.metrics}}
    return Result(result.summary.model_copy(update=told), tables)


def result_of(study: Study[Problem, Plan], problem: Problem, plan: Plan, standing: Result | None, seed: int) -> Result:
    """For a plan that was made elsewhere, of a problem that knows the standing plan already."""
    solving = _Solving(study, {Variant.NOMINAL: problem}, Variant.NOMINAL, None, False)
    solving.standing = next(stored_plans(standing), None)
    result = solving.publish_alone(plan, seed)
    compared = study.nights.compare(problem, standing, result) if standing else {}
    return Result(result.summary, {**study.findings(problem), **result.tables, **compared})


def problem_for(variant: Variant, problems: Mapping[Variant, Problem]) -> Problem:
    if variant not in problems and not isinstance(problems[Variant.NOMINAL], QuietNight):
        raise BadInput(Flaw(f"this study has only the variants {listed(problems)}", "--variant", value=variant))
    return problems.get(variant, problems[Variant.NOMINAL])


def _kept_back(study: Study[Problem, Plan], problem: Problem, time_limit: float) -> float:
    """The seconds that the solvers must leave for the study's bound, and for checking and describing the plans."""
    bounding = _BOUNDING[0] * time_limit if study.proofs.lower_bound and problem.settings.lead else 0
    return bounding + min(study.pacing.aftermath(problem), _MOST_AFTERMATH * time_limit)


class _Solving(Generic[Problem, Plan]):
    def __init__(
        self,
        study: Study[Problem, Plan],
        problems: Mapping[Variant, Problem],
        variant: Variant,
        standing: PlanTables | None,
        is_adopted: bool,
    ) -> None:
        self.study, self.problems, self.variant, self.standing = study, problems, variant, standing
        self.problem = self._knowing_standing(problem_for(variant, problems))
        self.settings = self.problem.settings
        self.objectives = self.settings.optimised(study.objectives)
        self.today = study.baselines.today(self.problem)
        self.is_adopted, self.whole = is_adopted, self.problem
        self.arranged: Arranged[Problem, Plan] | None = None
        self.adopted: Plan | None = None
        self._scores: dict[int, tuple[Plan, Score]] = {}  # holding the plan keeps its id from being used again
        followed = next((one for one in self.objectives if one.name == self.settings.lead), self.objectives[0])
        self.trail = Trail(followed, self._figures_if_feasible)

    def arrange(self, request: Request[Plan]) -> Request[Plan]:
        """Leaves the problem that the solvers are to have. Returns the request with the plan that came of it."""
        self.arranged = self.study.arrange(self.problem, replace(request, deadline=request.deadline.share(_ARRANGING)))
        if self.arranged is None:
            return request
        self.problem = self.arranged.apply(self.problem)
        return replace(request, starts=self._feasible(self.arranged.start))

    def with_starts(self, request: Request[Plan], earlier: Result | None) -> Request[Plan]:
        stood = None if self.standing is None else self.study.from_tables(self.problem, self.standing)
        self.adopted = stood if self.is_adopted else None
        stale, reading = self._feasible(stood), request.deadline.share(0.1)
        for tables in stored_plans(None if stale and reading.passed else earlier):
            if tables != self.standing:
                stale += self._feasible(self.study.from_tables(self.problem, tables))
            if reading.passed:
                break
        starts = [*stale, *request.starts, *self._feasible(self.today)]
        return replace(request, starts=starts, stale=len(stale), trail=self.trail)

    def publish_alone(self, plan: Plan, seed: int) -> Result:
        outcomes = [Outcome([plan], "iterations")]
        verdict = judge(outcomes, [], self._score, self.objectives)
        return self._published(self._summary(outcomes, verdict, seed), Details(), verdict, Recommendation(0, ""))

    def run(self, request: Request[Plan], run_fallback: FallbackRunner, time_limit: float) -> Result:
        conflict = self.study.diagnosis.find_conflict(self.whole)
        outcomes = [impossible(conflict)] if conflict else optimise(self.study, self.problem, request, run_fallback)
        if self.arranged and not self.arranged.is_forced and not conflict:
            outcomes = list(map(_unproven, outcomes))
        self.today = next((one.today for one in outcomes if one.today is not None), self.today)
        verdict, recommendation = self._decide(outcomes, request.starts)
        bound = self._lower_bound(verdict, request.deadline, time_limit)
        if bound is not None and len(self.objectives) == 1 and not verdict.complete:
            outcomes = [Outcome([], "no_improvement", "exact", Evidence(bound=bound)), *outcomes]
            verdict, recommendation = self._decide(outcomes, request.starts)
        is_late = Deadline(request.deadline.at + _BOUNDING[0] * time_limit + _LATE).passed
        if recommendation and self.study.nights.settle and not is_late:
            settling = replace(request, deadline=Deadline.after(_SETTLING * time_limit + 0.1))
            settled = self.study.nights.settle(self.problem, verdict.plans[recommendation.row], settling)
            verdict, recommendation = self._decide(outcomes, [*request.starts, *self._feasible(settled)], settled)
        summary = self._summary(outcomes, verdict, request.seed)
        if recommendation is None:
            return Result(summary, empty_tables(self.study))
        return self._published(summary, self._with_bound(outcomes[-1].details, bound, verdict), verdict, recommendation)

    def _lower_bound(self, verdict: Verdict[Plan], deadline: Deadline, time_limit: float) -> float | None:
        """The study's own bound on the lead objective, if it has one."""
        lead, (least, most) = self.settings.lead, _BOUNDING
        if not (self.study.proofs.lower_bound and lead and verdict.plans):
            return None
        best = min(verdict.plans, key=lambda plan: self._score(plan).figures[lead])
        if verdict.complete:
            return self._score(best).figures[lead]
        seconds = min(max(deadline.seconds_left, least * time_limit), most * time_limit)
        return self.study.proofs.lower_bound(self.problem, best, Deadline.after(seconds))

    def _with_bound(self, found: Details, bound: float | None, verdict: Verdict[Plan]) -> Details:
        """`bound` is for a lone objective. Beside a front it is a metric, and just as void if a plan beats it."""
        lead = self.settings.lead or ""
        if bound is None or len(self.objectives) == 1 or any(score.figures[lead] < bound for score in verdict.scores):
            return found
        return replace(found, metrics={**found.metrics, f"{lead}_bound": bound})

    def _knowing_standing(self, problem: Problem) -> Problem:
        return problem if self.standing is None else self.study.nights.with_standing(problem, self.standing)

    def _score(self, plan: Plan) -> Score:
        if id(plan) not in self._scores:
            self._scores[id(plan)] = plan, self.study.evaluate(self.problem, plan)
        return self._scores[id(plan)][1]

    def _feasible(self, plan: Plan | None) -> list[Plan]:
        return [] if plan is None or self._score(plan).violations else [plan]

    def _figures_if_feasible(self, plan: Plan) -> Mapping[str, float]:
        score = self.study.evaluate(self.problem, plan)
        return {} if score.violations else score.figures

    def _decide(
        self, outcomes: Sequence[Outcome[Plan]], starts: Sequence[Plan], settled: Plan | None = None
    ) -> tuple[Verdict[Plan], Recommendation | None]:
        """A tie goes to today's plan, and then to fewer changes from the standing plan, or else from today's."""
        study, problem = self.study, self.problem
        before = self.standing or (self.today and study.to_tables(problem, self.today))

        def upheaval(plan: Plan) -> tuple[bool, int, int]:
            count, is_unsettled = len(changes(study, problem, before, plan)) if before else 0, plan is not settled
            return (
                (plan != self.today, count, is_unsettled)
                if self.standing
                else (plan != self.today, is_unsettled, count)
            )

        tie_break = upheaval if before or settled else None
        verdict = judge(outcomes, starts, self._score, self.objectives, tie_break, self.adopted)
        if not verdict.plans:
            return verdict, None
        named = [("today's plan", self.today), study.baselines.plain_rule(problem) or ("", None)]
        rivals = {name: self._score(own).figures for name, plan in named for own in self._feasible(plan)}
        wanted = tuple(  # an estimate takes time
            one
            for one in study.objectives
            if not one.is_estimate or one in self.objectives or one.name in self.settings.aim
        )
        losses = losses_of((score.figures for score in verdict.scores), wanted)
        return verdict, recommend(losses, wanted, self.settings, rivals, lambda row: upheaval(verdict.plans[row]))

    def _summary(self, outcomes: Sequence[Outcome[Plan]], verdict: Verdict[Plan], seed: int) -> Summary:
        """The summary without what only a plan can tell."""
        last = outcomes[-1]
        message = "No plan was found, though none is proven impossible. Raise --time-limit or loosen the limits."
        if verdict.status == "infeasible":
            message = "No plan meets all the rules at once."
        if verdict.status == "infeasible" and last.details.notes:
            message = " ".join(last.details.notes)
        elif not verdict.plans:
            message = f"{message} {self.study.diagnosis.obstacle(self.problem)}".strip()
        return Summary(
            study=self.study.name,
            variant=self.variant.value,
            status=verdict.status,
            solver=next((one.solver for one in reversed(outcomes) if one.plans), last.solver),
            fallback_reason=last.fallback_reason,
            wants_licence=last.wants_licence and verdict.status in ("feasible", "no_plan_found"),
            bound=verdict.bound,
            gap=verdict.gap,
            stopped_by="no_improvement" if verdict.is_void and last.stopped_by == "proof" else last.stopped_by,
            seconds=0,
            seed=seed,
            message=message,
            objectives=[objective.name for objective in self.objectives],
            notes=[f"{one.failure} {TAKEN_OVER}" for one in outcomes if one.failure],
        )

    def _published(self, summary: Summary, found: Details, verdict: Verdict[Plan], choice: Recommendation) -> Result:
        study, problem, plan = self.study, self.problem, verdict.plans[choice.row]
        losses = losses_of((score.figures for score in verdict.scores), self.objectives)
        kept = thinned(losses, self.settings.max_points, [choice.row, *self._rows_of_adopted(losses)])
        plans, searched = [verdict.plans[row] for row in kept], self.trail.tables(one.figures for one in verdict.scores)
        point, (sentence, details) = kept.index(choice.row), study.describe(problem, plan, summary.seed)
        tables = {
            "front": front_table([verdict.scores[row] for row in kept], point),
            **plan_tables([study.to_tables(problem, one) for one in plans]),
            **found.tables,
            **details.tables,
            **(study.schedules.tabulate(problem, plans) if study.schedules else {}),
            **searched,
        }
        metrics = {**self._score(plan).figures, **found.metrics, **details.metrics}
        if self.standing is not None:
            tables["changes"] = changes_table(changes(study, problem, self.standing, plan))
            metrics["changes"] = len(tables["changes"])
        around = next_steps(losses[kept], self.objectives, self.settings.lead, point)
        told = {
            "front_complete": verdict.complete and len(kept) == len(verdict.plans),
            "message": " ".join(filter(None, [sentence, choice.reason, around])),
            "points": len(kept),
            "metrics": {name: value for name, value in metrics.items() if math.isfinite(value)},
            "under": self._under_other_variants(plan),
            "today": None if self.today is None else _with_feasibility(self._score(self.today)),
            "notes": [*summary.notes, *found.notes, *details.notes, *[_VOID] * verdict.is_void],
        }
        return Result(Summary.model_validate(dict(summary) | told), tables)

    def _rows_of_adopted(self, losses: Losses) -> list[int]:
        own = losses_of((self._score(plan).figures for plan in self._feasible(self.adopted)), self.objectives)
        return [row for point in own for row in (losses == point).all(axis=1).nonzero()[0].tolist()]

    def _under_other_variants(self, plan: Plan) -> dict[str, dict[str, Any]]:
        others = [variant for variant in self.problems if variant != self.variant]
        problems = {one.value: self._knowing_standing(self.problems[one]) for one in others}
        if self.arranged:
            problems = {name: self.arranged.apply(other) for name, other in problems.items()}
        return {
            name: _with_feasibility(self.study.evaluate(other, self.study.uncertainty.carry_over(other, plan)))
            for name, other in problems.items()
            if self.study.uncertainty.is_uncertain(self.problem)
        }


def _unproven(outcome: Outcome[Plan]) -> Outcome[Plan]:
    stopped_by = "no_improvement" if outcome.stopped_by == "proof" else outcome.stopped_by
    return replace(outcome, stopped_by=stopped_by, evidence=Evidence())


def _with_feasibility(score: Score) -> dict[str, Any]:
    return {**score.figures, "feasible": not score.violations}
