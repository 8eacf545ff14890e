from models.lines import conflict, evaluate, exact, formulation, heuristic, present, problem, tables
from models.nsga2 import LEVELS
from models.study import Solvers, Study

STUDY = Study(
    name="lines",
    question="How many parallel lines should each product get?",
    tables=(tables.PRODUCTS, tables.LINE_STEPS),
    settings=tables.LinesSettings,
    objectives=tables.OBJECTIVES,
    build=problem.build,
    is_uncertain=problem.is_uncertain,
    evaluate=evaluate.evaluate,
    solvers=Solvers(
        heuristic.search, formulation.formulate, formulation.model_size, highs_reach=10_000, exact=exact.exact_front
    ),
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=present.from_tables,
    find_conflict=conflict.find_conflict,
    today=problem.today,
    levels=LEVELS,
)
