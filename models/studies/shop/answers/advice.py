"""Which offers are worth taking. The best is taken, and the others are tried again on top of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.contract.stop import Deadline
from models.contract.study import Request
from models.errors import BadInput
from models.studies.shop.answers.desk import Desk, Edited, NoPlan
from models.studies.shop.answers.offers import Offer, offers_for
from models.studies.shop.answers.repair import Planned
from models.studies.shop.problem import Plan, Problem
from models.words import significant

_MOST_ROWS, _MOST_OFFERS = 6, 40
_FIRST_ROUND, _LATER_ROUND = 0.7, 0.5  # of the time that is left
_LEAST_TRIALS = 8  # that the time must leave room for
_TRIFLE = 0.002  # of the plan's cost, which is worth no advice unless it saves an order


class Advice(NamedTuple):
    offer: Offer
    edited: Edited
    planned: Planned
    saved: list[str]
    lost: list[str]
    cost_saved: float

    @property
    def gain(self) -> float:
        return self.cost_saved - float(np.nan_to_num(self.offer.price))


def advice_for(desk: Desk, request: Request[Plan]) -> Iterator[Advice]:
    if desk.standing is None or not desk.standing.late:
        return
    seconds = request.deadline.seconds_left / _LEAST_TRIALS
    offers = offers_for(desk.standing, desk.shop.data_with(desk.taken), desk.shop.now)[:_MOST_OFFERS]
    gains = dict[int, float]()  # when each was last tried
    waiting = list(range(len(offers)))
    for taken in range(_MOST_ROWS):
        until, best = request.deadline.share(_LATER_ROUND if taken else _FIRST_ROUND), None
        # An offer seldom gains more once another is taken. One that gained nothing may, and is tried if none does.
        for number in sorted(waiting, key=lambda one: -gains.get(one, 0)):
            if best and (until.passed or best[1].gain >= gains.get(number, np.inf)):
                break
            own = replace(request, deadline=Deadline.after(min(seconds, request.deadline.seconds_left)))
            advice = _tried(desk, offers[number], own)
            gains[number] = advice.gain if advice else -1
            best = (number, advice) if advice and (best is None or advice.gain > best[1].gain) else best
            if request.deadline.passed:
                break
        if best is None:
            return
        waiting.remove(best[0])
        yield best[1]
        if request.deadline.passed:
            return
        desk = best[1].edited.taken(best[1].planned, request)


def _tried(desk: Desk, offer: Offer, request: Request[Plan]) -> Advice | None:
    """None unless it is worth taking."""
    standing = desk.standing
    assert standing
    try:
        planned, unaided = (edited := desk.edit(offer.rows, request)).repaired(request)
    except (BadInput, NoPlan):  # as for an offer of a machine that the plant has not
        return None
    saved, lost = (
        [name for name in one.late if name not in other.late]
        for one, other in [(standing, planned), (planned, standing)]
    )
    advice = Advice(offer, edited, planned, saved, lost, significant(standing.cost - unaided - planned.cost))
    is_trifle = advice.cost_saved <= (0 if len(saved) > len(lost) else _TRIFLE * standing.cost)
    return None if is_trifle or advice.gain < 0 else advice


def advice_table(problem: Problem, advice: Sequence[Advice]) -> pd.DataFrame:
    offers = [one.offer for one in advice]
    texts = {
        "saves": [", ".join(one.saved) for one in advice],
        "rows": ["\n".join(map(str, offer.rows)) for offer in offers],
    }
    return pd.DataFrame(
        {
            "action": pd.array([offer.action for offer in offers], "str"),
            "subject": pd.array([offer.subject for offer in offers], "str"),
            "start": problem.times(np.array([offer.start for offer in offers], float)),
            "end": problem.times(np.array([offer.end for offer in offers], float)),
            "orders_saved": np.array([len(one.saved) for one in advice], np.int64),
            "orders_lost": np.array([len(one.lost) for one in advice], np.int64),
            "cost_saved": np.array([one.cost_saved for one in advice], float),
            "price": np.array([offer.price for offer in offers], float),
            "words": pd.array([offer.words for offer in offers], "str"),
            **{name: pd.array(cells, "str") for name, cells in texts.items()},
        }
    )
