from models.contract.study import Solvers, Study
from models.studies.shop import (
    build,
    conflict,
    evaluate,
    formulation,
    heuristic,
    present,
    rules,
    settle,
    standing,
    state,
    tables,
)

STUDY = Study(
    name="shop",
    question="What should each machine do next, so that the orders ship on time?",
    tables=(tables.ORDERS, tables.ROUTINGS, tables.CHANGEOVERS, tables.PROGRESS),
    settings=tables.ShopSettings,
    objectives=tables.OBJECTIVES,
    build=build.build,
    is_uncertain=lambda problem: problem.is_uncertain,
    evaluate=evaluate.evaluate,
    solvers=Solvers(
        heuristic.search, formulation.formulate, formulation.model_size, highs_reach=1_000, mixes_starts=True
    ),
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=standing.from_tables,
    decisions=standing.decisions,
    find_conflict=conflict.find_conflict,
    obstacle=conflict.obstacle,
    plain_rule=lambda problem: ("the order of due time", rules.by_due(problem)),
    with_standing=standing.with_standing,
    settle=settle.settle,
    carry_over=state.timed,
    aftermath=lambda problem: 5e-5 * len(problem.steps),
    levels={
        "search.start_temperature": (0.1, 0.25, 0.6),
        "search.end_temperature": (0.005, 0.02),
        "search.haste": (0.0, 0.01, 0.1),
    },
)
