from models.contract.study import Baselines, Diagnosis, Nights, Pacing, Solvers, Study, Uncertainty
from models.studies.cells import build, conflict, evaluate, formulation, heuristic, present, problem, tables

STUDY = Study(
    name="cells",
    question="Which machine stands in which cell, with which tools, period by period?",
    tables=(tables.CELLS, tables.CELL_DISTANCES, tables.PARTS, tables.OPERATIONS, tables.PART_DEMAND),
    settings=tables.CellsSettings,
    objectives=tables.OBJECTIVES,
    build=build.build,
    uncertainty=Uncertainty(problem.is_uncertain),
    evaluate=evaluate.evaluate,
    solvers=Solvers(heuristic.search, formulation.formulate, formulation.model_size, highs_reach=2_500),
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=present.from_tables,
    decisions=present.decisions,
    levels=tables.LEVELS,
    nights=Nights(present.with_standing, heuristic.settle),
    baselines=Baselines(as_today=problem.as_today),
    diagnosis=Diagnosis(conflict.find_conflict, conflict.explain),
    pacing=Pacing(aftermath=lambda problem: 2e-5 * sum(len(lot.steps) for lot in problem.lots)),
)
