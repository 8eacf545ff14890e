from models.contract.study import Baselines, Diagnosis, Pacing, Study, Uncertainty
from models.studies.buffers import evaluate, present, problem, solver, trial

STUDY = Study(
    name="buffers",
    question="How large should each buffer between stations be?",
    tables=(problem.STATIONS,),
    settings=problem.BuffersSettings,
    objectives=problem.OBJECTIVES,
    build=problem.build,
    uncertainty=Uncertainty(lambda problem: problem.is_uncertain, trial.carry_over),
    evaluate=evaluate.evaluate,
    solvers=solver.solve,
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=present.from_tables,
    decisions=present.decisions,
    levels={"search.population": (50, 100, 200), "search.crossover": (0.6, 0.9), "search.mutation": (0.01, 0.05)},
    baselines=Baselines(today=present.today),
    diagnosis=Diagnosis(problem.find_conflict),
    pacing=Pacing(aftermath=lambda problem: 5e-3 * len(problem.stations) + 4e-5 * problem.failures_a_part),
)
