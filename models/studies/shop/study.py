from models.contract.study import Baselines, Diagnosis, Nights, Pacing, Schedules, Solvers, Study, Uncertainty
from models.studies.shop import formulation, heuristic, present, schedule, tables, windows
from models.studies.shop.build import assemble, corrections
from models.studies.shop.explain import conflict, odds
from models.studies.shop.nights import changes, kept, settle, standing
from models.studies.shop.search import rules, state

STUDY = Study(
    name="shop",
    question="What should each machine do next, so that the orders ship on time?",
    tables=tables.TABLES,
    settings=tables.ShopSettings,
    objectives=tables.OBJECTIVES,
    build=assemble.build,
    uncertainty=Uncertainty(lambda problem: problem.is_uncertain, state.carried_over),
    evaluate=odds.score,
    solvers=Solvers(
        heuristic.search,
        formulation.formulate,
        formulation.model_size,
        highs_reach=1_000,
        unstated=formulation.unstated,
    ),
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=standing.from_tables,
    decisions=standing.decisions,
    levels={
        "search.start_temperature": (0.1, 0.25, 0.6),
        "search.end_temperature": (0.005, 0.02),
        "search.haste": (0.0, 0.01, 0.1),
    },
    nights=Nights(
        standing.with_standing, settle.settle, mixes_starts=True, look_back=kept.look_back, compare=changes.compare
    ),
    baselines=Baselines(plain_rule=lambda problem: ("the order of due time", rules.by_due(problem))),
    diagnosis=Diagnosis(
        conflict.find_conflict,
        obstacle=conflict.obstacle,
        findings=lambda problem: corrections.findings(
            problem.start, problem.corrections, problem.left_out, problem.shortages
        ),
    ),
    pacing=Pacing(aftermath=lambda problem: 5e-5 * len(problem.steps) + odds.seconds_for(problem)),
    schedules=Schedules(schedule.tabulate, schedule.read),
    arrange=windows.arrange,
)
