from models.contract.study import Solvers, Study, Uncertainty
from models.studies.sequencing import evaluate, formulation, heuristic, present, problem

STUDY = Study(
    name="sequencing",
    question="In what order should models enter the assembly line?",
    tables=(problem.STATIONS, problem.TIMES, problem.MIX),
    settings=problem.SequencingSettings,
    objectives=problem.OBJECTIVES,
    build=problem.build,
    uncertainty=Uncertainty(lambda problem: problem.is_uncertain),
    evaluate=evaluate.evaluate,
    solvers=Solvers(heuristic.search, formulation.formulate, formulation.model_size, highs_reach=400),
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=present.from_tables,
    decisions=present.decisions,
    levels={
        "search.start_temperature": (0.08, 0.14, 0.3),
        "search.end_temperature": (0.02, 0.05),
        "search.reach": (6, 20),
        "search.moves": ("swap", "inversion", "mixed"),
    },
)
