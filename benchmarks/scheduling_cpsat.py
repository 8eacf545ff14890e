"""A plain CP-SAT interval model. A process of its own, since OR-Tools and highspy each bring a copy of HiGHS.

Reads rows of duration, due, earliness cost and tardiness cost as JSON, and prints the cost reached in the time given.
"""

import json
import os
import sys

from ortools.sat.python import cp_model


def least_cost(jobs: list[list[int]], seconds: float) -> int:
    model, intervals, costs = cp_model.CpModel(), [], []
    horizon = max(job[1] for job in jobs) + sum(job[0] for job in jobs)
    for duration, due, earliness_cost, tardiness_cost in jobs:
        start, early, late = (model.new_int_var(0, horizon, "") for _ in range(3))
        intervals.append(model.new_fixed_size_interval_var(start, duration, ""))
        model.add(start + duration + early - late == due)
        costs.append(earliness_cost * early + tardiness_cost * late)
    model.add_no_overlap(intervals)
    model.minimize(sum(costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = os.cpu_count() or 1
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        sys.exit("CP-SAT found no plan.")
    return round(solver.objective_value)


if __name__ == "__main__":
    print(least_cost(json.load(sys.stdin), float(sys.argv[1])))
