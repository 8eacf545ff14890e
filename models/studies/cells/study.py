from models.contract.study import Solvers, Study
from models.studies.cells import build, conflict, evaluate, formulation, heuristic, present, problem, tables

STUDY = Study(
    name="cells",
    question="Which machine stands in which cell, with which tools, period by period?",
    tables=(tables.CELLS, tables.CELL_DISTANCES, tables.PARTS, tables.OPERATIONS, tables.PART_DEMAND),
    settings=tables.CellsSettings,
    objectives=tables.OBJECTIVES,
    build=build.build,
    is_uncertain=problem.is_uncertain,
    evaluate=evaluate.evaluate,
    solvers=Solvers(
        heuristic.search,
        formulation.formulate,
        formulation.model_size,
        highs_reach=2_500,
        explain=conflict.explain,
        as_today=problem.as_today,
    ),
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=present.from_tables,
    decisions=present.decisions,
    find_conflict=conflict.find_conflict,
    with_standing=present.with_standing,
    settle=heuristic.settle,
    aftermath=lambda problem: 2e-5 * sum(len(lot.steps) for lot in problem.lots),
    levels=tables.LEVELS,
)
