"""The evaluator rejects a plan that breaks a rule of people, tools, materials or machines."""

import pytest

from models.contract.options import Variant
from models.studies.shop.evaluate import evaluate
from models.studies.shop.problem import Booking, Stint, Task
from tests.plants import problems_of

CHANGEOVER, SETUP, RUN = Task
ANN, BO, CY = range(3)


def judge(**tables):
    """A function from each step's machine, start and the rest, to the rules that this plan breaks."""
    problem = problems_of("shop", {"orders": "order\nX\nY\n"} | tables, start="2027-01-04 08:00")[Variant.NOMINAL]
    machines = {machine.name: number for number, machine in enumerate(problem.machines)}

    def broken(*steps):
        plan = [
            Booking(
                number, machines[machine], start, units=rest[0] if rest and not isinstance(rest[0], tuple) else None
            )._replace(stints=tuple(Stint(*one) for one in rest if isinstance(one, tuple)))
            for number, (machine, start, *rest) in enumerate(steps)
        ]
        return "; ".join(evaluate(problem, tuple(sorted(plan, key=lambda one: one.start))).violations)

    return broken


@pytest.fixture(scope="module")
def staffed():
    return judge(
        routings="part,step,machine,minutes,setup_minutes,setter,operator,attention\n"
        "X,1,A,60,10,Setting,Running,0.5\nY,1,B,60,0,,Running,0.5\n",
        people="person,skill\nAnn,Setting\nAnn,Running\nBo,Running\nCy,Running\n",
        shifts="person,days,start,end\nBo,all,06:00,08:30\n",
        closures="machine,start,end\nB,2027-01-04 12:00,2027-01-04 13:00\n",
    )


X = "A", 0, (ANN, SETUP, 0, 10), (ANN, RUN, 10, 70)


@pytest.mark.parametrize(
    ("x", "y", "words"),
    [
        (X, ("B", 10, (ANN, RUN, 10, 70)), ""),
        (X, ("B", 0, (BO, RUN, 0, 30), (CY, RUN, 45, 75)), ""),
        (X, ("B", 0, (ANN, RUN, 0, 60)), "Ann has no attention left"),
        (X, ("B", 0), "the run of Y step 1 is not staffed"),
        (X, ("B", 0, (CY, RUN, 0, 59)), "the run of Y step 1 is not staffed"),
        (X, ("B", 0, (BO, RUN, 0, 60)), "Bo works on Y step 1 outside their shift"),
        (X, ("B", 0, (BO, RUN, 0, 20), (CY, RUN, 20, 60)), "Bo leaves Y step 1 before"),
        (X, ("B", 200, (CY, RUN, 200, 260)), "Cy works on Y step 1 while its machine is closed"),
        (X, ("B", 0, (CY, RUN, 5, 65)), "do not follow each other from its start"),
        (("A", 0, (CY, SETUP, 0, 10), (CY, RUN, 10, 70)), ("B", 0, (ANN, RUN, 0, 60)), "the setup of X step 1 is not"),
        (("A", 0, (ANN, SETUP, 0, 10), (CY, RUN, 9, 69)), ("B", 10, (ANN, RUN, 10, 70)), "do not follow each other"),
    ],
)
def test_people(staffed, x, y, words):
    assert words in staffed(x, y) if words else not staffed(x, y)


def test_a_changeover_needs_its_setter_and_a_lift_two_people():
    broken = judge(
        routings="part,step,machine,minutes,family,operator,attention\nX,1,A,10,a,,\nY,1,A,10,b,Lifting,2\n",
        people="person,skill\nAnn,Lifting\nBo,Lifting\n",
        changeovers="from_family,to_family,minutes\na,b,5\n",
    )
    lift = (ANN, RUN, 15, 25), (BO, RUN, 15, 25)
    assert not broken(("A", 0), ("A", 15, (ANN, CHANGEOVER, 10, 15), *lift))
    assert "the changeover of Y step 1 is not staffed" in broken(("A", 0), ("A", 15, *lift))
    assert "do not follow each other" in broken(("A", 0), ("A", 15, (ANN, CHANGEOVER, 9, 14), *lift))
    assert "the run of Y step 1 is not staffed" in broken(("A", 0), ("A", 15, (ANN, CHANGEOVER, 10, 15), lift[0]))


def test_a_tool_is_held_through_a_pause():
    broken = judge(
        routings="part,step,machine,minutes\nX,1,A,60\nY,1,B,10\n",
        closures="machine,start,end\nA,2027-01-04 08:30,2027-01-04 09:30\n",
        tools="tool\nJig\n",
        tool_needs="part,step,tool\nX,1,Jig\nY,1,Jig\n",
    )
    assert not broken(("A", 0), ("B", 120))
    assert "Y step 1 starts before Jig is free" in broken(("A", 0), ("B", 40))


def test_stock_is_never_below_zero():
    broken = judge(
        routings="part,step,machine,minutes\nX,1,A,10\nY,1,B,10\n",
        bom="part,component\nX,Bar\nY,Bar\n",
        stock="part,quantity\nBar,1\n",
        purchases="part,quantity,arrives_at\nBar,1,2027-01-04 09:00\n",
    )
    assert not broken(("A", 60), ("B", 0))
    assert "X step 1 starts before there is enough Bar" in broken(("A", 59), ("B", 0))


def test_a_transfer_waits_for_the_first_lot_and_for_the_last():
    broken = judge(
        orders="order,quantity\nX,10\n",
        routings="part,step,machine,minutes,transfer_quantity,operator\nX,1,A,3,4,\nX,2,B,1,,Ann\n",
        people="person\nAnn\n",
    )
    assert not broken(("A", 0), ("B", 22, (ANN, RUN, 22, 32)))
    assert "begins its last lot before that has come" in broken(("A", 0), ("B", 21, (ANN, RUN, 21, 31)))
    assert "starts before its order is ready" in broken(("A", 0), ("B", 11, (ANN, RUN, 11, 21)))


def test_shares_are_whole_and_add_up_on_machines_of_their_own():
    broken = judge(
        orders="order,quantity\nX,10\n", routings="part,step,machine,minutes,max_machines\nX,1,A,3,2\nX,1,B,3,2\n"
    )
    assert not broken(("A", 0, 4), ("B", 0, 6), ("", 18))
    assert "do not add up" in broken(("A", 0, 4), ("B", 0, 5), ("", 18))
    assert "not split in whole units" in broken(("A", 0, 4.5), ("B", 0, 5.5), ("", 18))
    assert "not each on a machine of its own" in broken(("A", 0, 4), ("A", 12, 6), ("", 30))


@pytest.mark.parametrize(
    ("y", "words"),
    [("50,a,1", ""), ("50,b,1", "another family"), ("70,a,1", "takes longer than its load"), ("50,a,2", "overfills")],
)
def test_loads(y, words):
    broken = judge(
        routings=f"part,step,machine,minutes,family,size\nX,1,A,60,a,1\nY,1,A,{y}\n",
        machines="machine,batch_capacity\nA,2\n",
    )
    assert words in broken(("A", 0), ("A", 0)) if words else not broken(("A", 0), ("A", 0))
    assert "starts before A is free" in broken(("A", 0), ("A", 1))


def test_machines_that_must_not_pause_or_run_on_and_suppliers():
    broken = judge(
        routings="part,step,machine,minutes,lead_days\nX,1,A,90,\nX,2,Plater,0,1\nX,3,B,90,\nY,1,B,5,\n",
        machines="machine,when_closed,outside\nA,never,\nB,run_on,\nPlater,,yes\n",
        shifts="days,start,end\nall,08:00,10:00\n",
    )
    day = 24 * 60
    assert not broken(("A", 0), ("Plater", 90), ("B", day + 90), ("B", 2 * day))
    assert "X step 1 pauses on A" in broken(("A", 31), ("Plater", day + 1), ("B", 2 * day + 1), ("B", 0))
    assert "needs Plater while it is closed" in broken(("A", 0), ("Plater", 120), ("B", 2 * day), ("B", 0))
    assert "X step 3 starts before its order is ready" in broken(("A", 0), ("Plater", 90), ("B", day + 89), ("B", 0))
    assert "Y step 1 needs B while it is closed" in broken(("A", 0), ("Plater", 90), ("B", day + 90), ("B", day + 180))
