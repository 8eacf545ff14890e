"""A shop of many machines, whose model is too large to be of use."""

import cProfile
import pstats

from benchmarks.shop_problems import random_shop
from models.contract.options import Variant
from models.studies.registry import STUDIES
from tests.plants import problems_of


def test_a_model_that_is_out_of_reach_is_sized_without_visiting_each_machine_for_each_step():
    """Calls are counted, since a time would depend on what else the computer does."""
    tables, settings = random_shop(150, 200)
    problem, solvers = problems_of("shop", tables, **settings)[Variant.NOMINAL], STUDIES["shop"].solvers
    with cProfile.Profile() as profile:
        size = solvers.model_size(problem)
    assert size.variables > 10 * solvers.highs_reach
    assert pstats.Stats(profile).total_calls < 20 * len(problem.steps)
