from models.nsga2 import LEVELS
from models.redundancy import evaluate, exact, formulation, heuristic, present, problem
from models.study import Solvers, Study

STUDY = Study(
    name="redundancy",
    question="Which parallel components should each subsystem have?",
    tables=(problem.COMPONENTS, problem.SUBSYSTEMS),
    settings=problem.RedundancySettings,
    objectives=problem.OBJECTIVES,
    build=problem.build,
    is_uncertain=problem.is_uncertain,
    evaluate=evaluate.evaluate,
    solvers=Solvers(
        heuristic.search,
        formulation.formulate,
        formulation.model_size,
        highs_reach=10_000,
        exact=exact.exact_front,
        explain=exact.explain,
    ),
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=present.from_tables,
    find_conflict=exact.find_conflict,
    levels=LEVELS,
)
