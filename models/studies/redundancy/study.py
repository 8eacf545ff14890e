from models.contract.study import Diagnosis, Pacing, Study, Uncertainty
from models.solvers.groups.solvers import proofs_of, solvers_of
from models.solvers.nsga2 import LEVELS
from models.studies.redundancy import conflict, evaluate, menu, options, present, problem

STUDY = Study(
    name="redundancy",
    question="Which parallel components should each subsystem have?",
    tables=(problem.COMPONENTS, problem.SUBSYSTEMS),
    settings=problem.RedundancySettings,
    objectives=problem.OBJECTIVES,
    build=problem.build,
    uncertainty=Uncertainty(problem.is_uncertain),
    evaluate=evaluate.evaluate,
    solvers=solvers_of(menu.menu_of, lambda problem: problem.settings.search),
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=present.from_tables,
    decisions=present.decisions,
    levels=LEVELS,
    proofs=proofs_of(menu.menu_of),
    diagnosis=Diagnosis(conflict.find_conflict, conflict.explain),
    pacing=Pacing(narrowed=options.narrowed),
)
