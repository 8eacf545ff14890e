"""Today's plan, the standing plan, and nights with nothing to plan."""

import itertools

import pytest

from models.errors import BadInput
from models.studies.registry import STUDIES
from tests.models.tiny_plants import tiny_plant
from tests.plants import problems_of, solved

# A and B share a part, as do C and D. E has no work that depends on its place.
CELLS = {
    "cells": "cell,min_machines,max_machines\nX,1,3\nY,1,3\n",
    "parts": "part,move_cost\nP,9\nQ,5\nR,1\n",
    "operations": "part,step,tool,machine,minutes,tool_cost\n"
    "P,1,a,A,1,1\nP,2,b,B,1,1\nQ,1,c,C,1,1\nQ,2,d,D,1,1\nR,1,e,E,1,1\n",
    "part_demand": "part,period,quantity\n" + "".join(f"{p},{t},10\n" for p, t in itertools.product("PQR", (1, 2))),
}


def cells(now, solver, pinned="", **options):
    rows = [f"{name},{cell.strip()},{name in pinned}" for name, cell in zip("ABCDE", now, strict=True)]
    problems = problems_of("cells", CELLS | {"machines": "\n".join(["machine,cell_now,pinned", *rows])})
    return solved("cells", problems, solver, iterations=3000, **options)


def layout(result):
    return "".join(result.recommended("layout")["cell"])


@pytest.mark.parametrize(
    ("now", "pinned", "planned", "today"),
    [
        ("YYXXY", "", "YYXXY", 140),
        ("YXXXY", "", "YYXXY", 300),
        ("YXXXY", "B", "XXYYY", 300),
        ("YXXXY", "AB", "YXXXY", 300),
    ],
)
def test_cells_moves_no_machine_for_nothing_and_none_that_is_pinned(solver, now, pinned, planned, today):
    result = cells(now, solver, pinned)
    assert (layout(result), result.summary.today["cost"]) == (planned * 2, today)


def test_pins_that_do_not_fit_their_cell_are_named():
    summary = cells("XXXXY", "auto", "ABCD").summary
    assert summary.status == "infeasible"
    assert "A, B, C, D are pinned to X, whose max_machines is 3" in summary.message
    with pytest.raises(BadInput, match="row 2, column cell_now: blank, but a pinned machine needs it"):
        cells(" XXXY", "auto", "A")


def test_changes_are_counted_and_listed():
    standing = cells("YXXXY", "highs", "AB")
    result = cells("     ", "highs", standing=standing)
    assert result.summary.metrics["changes"] == 2
    assert result.tables["changes"].to_numpy().tolist() == [["B in period 1", "X", "Y"], ["B in period 2", "X", "Y"]]


@pytest.mark.parametrize("study", sorted(set(STUDIES) - {"buffers"}))
def test_a_tie_goes_to_the_standing_plan(study, solver):
    tables, settings = tiny_plant(study, 0)
    problems = problems_of(study, tables, **settings)
    standing = solved(study, problems, "highs")
    result = solved(study, problems, solver, standing=standing, seed=3, iterations=30)
    assert ("changes" in standing.summary.metrics, result.summary.metrics["changes"]) == (False, 0)
    assert result.recommended().equals(standing.recommended())


@pytest.mark.parametrize("study", STUDIES)
def test_a_table_with_no_rows_is_a_quiet_night(study):
    tables, settings = tiny_plant(study, 0)
    empty = next(table.name for table in reversed(STUDIES[study].tables) if not table.optional)
    result = solved(study, problems_of(study, tables | {empty: tables[empty][:0]}, **settings), variant="robust")
    assert (result.summary.status, result.summary.lacks_plan) == ("nothing_to_plan", False)
    assert empty in result.summary.message
    assert result.tables["front"].empty
