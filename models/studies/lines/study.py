from models.contract.study import Baselines, Diagnosis, Study, Uncertainty
from models.solvers.groups.solvers import proofs_of, solvers_of
from models.solvers.nsga2 import LEVELS
from models.studies.lines import conflict, evaluate, menu, present, problem, tables, two_passes

STUDY = Study(
    name="lines",
    question="How many parallel lines should each product get?",
    tables=(tables.PRODUCTS, tables.LINE_STEPS),
    settings=tables.LinesSettings,
    objectives=tables.OBJECTIVES,
    build=problem.build,
    uncertainty=Uncertainty(problem.is_uncertain),
    evaluate=evaluate.evaluate,
    solvers=solvers_of(menu.menu_of, lambda problem: problem.settings.search),
    describe=present.describe,
    to_tables=present.to_tables,
    from_tables=present.from_tables,
    decisions=present.decisions,
    levels=LEVELS,
    proofs=proofs_of(menu.menu_of, two_passes.merge_twice),
    baselines=Baselines(today=problem.today),
    diagnosis=Diagnosis(conflict.find_conflict),
)
