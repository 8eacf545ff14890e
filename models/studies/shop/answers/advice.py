"""Which offers are worth taking. The best is taken, and the others are tried again on top of it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.contract.stop import clock
from models.contract.study import Request
from models.errors import BadInput
from models.studies.shop.answers.desk import Desk, Edited, NoPlan
from models.studies.shop.answers.offers import Offer, offers_for, together
from models.studies.shop.answers.repair import Planned, within
from models.studies.shop.problem import Plan, Problem
from models.words import significant

_MOST_ROWS, _MOST_OFFERS, _MOST_TOGETHER = 6, 40, 8
_FIRST_ROUND, _LATER_ROUND = 0.5, 0.35  # of the time that is left, for screening the offers
_BRIEFLY, _AT_LENGTH = 0.15, 5  # of a repair's moves
_FINALISTS = 2  # that get a whole repair
_TRIFLE = 0.005  # of the plan's cost, which is worth no advice unless it saves an order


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
    places, may_suggest = dict[str, int](), True
    for taken in range(_MOST_ROWS):
        if desk.standing is None or not desk.standing.late:
            return
        offers = offers_for(desk.standing, desk.shop.data_with(desk.taken), desk.shop.now, may_suggest)
        may_suggest &= all(np.isnan(offer.price) for offer in offers)
        offers = sorted(offers, key=lambda offer: places.get(offer.words, len(places)))[:_MOST_OFFERS]
        found = _screened(desk, offers, within(request, _LATER_ROUND if taken else _FIRST_ROUND))
        if not (found := found or list(filter(None, (_combined(desk, own, request) for own in _by_action(offers))))):
            return
        yield (best := _best_of(found, request, may_go_deep=not taken))
        if request.deadline.passed:
            return
        places = {one.offer.words: place for place, one in enumerate(found)}  # what paid before is tried first
        desk = best.edited.taken(best.planned, request)


def _screened(desk: Desk, offers: Sequence[Offer], request: Request[Plan]) -> list[Advice]:
    """By a brief repair of each in turn, as long as there is time: those that are worth taking."""
    found = []
    for offer in offers:
        with suppress(BadInput):  # as for an offer of a machine that the plant has not
            found.append(_tried(offer, desk.edit(offer.rows, request), request, _BRIEFLY))
        if request.deadline.passed:
            break
    return [advice for advice in found if advice and advice.gain >= 0]


def _best_of(found: Sequence[Advice], request: Request[Plan], may_go_deep: bool) -> Advice:
    """The likeliest get a whole repair, and the best of them a long one if there is time to spare."""
    found, took = sorted(found, key=lambda advice: -advice.gain), np.inf
    best = found[0]
    for one in (one for one in found[:_FINALISTS] if not request.deadline.passed):
        began = clock()
        best, took = _better(best, _tried(one.offer, one.edited, request, 1)), clock() - began
    if may_go_deep and request.deadline.seconds_left > (_AT_LENGTH + 1) * took:
        best = _better(best, _tried(best.offer, best.edited, request, _AT_LENGTH))
    return best


def _better(one: Advice, other: Advice | None) -> Advice:
    return other if other and other.gain >= one.gain else one


def _by_action(offers: Sequence[Offer]) -> Iterator[list[Offer]]:
    for action in dict.fromkeys(offer.action for offer in offers):
        own = sorted((offer for offer in offers if offer.action == action), key=lambda offer: -offer.hope)
        if len(own) > 1:
            yield own[:_MOST_TOGETHER]


def _combined(desk: Desk, offers: list[Offer], request: Request[Plan]) -> Advice | None:
    """For an order that needs two machines' Saturdays, or two purchases: all are taken, and the needless given up."""

    def tried(some: list[Offer]) -> Advice | None:
        return _tried(offer := together(some), desk.edit(offer.rows, request), request, _BRIEFLY)

    with suppress(BadInput):
        if request.deadline.passed or not (best := tried(offers)):
            return None
        for offer in sorted(offers, key=lambda offer: (-np.nan_to_num(offer.price), offer.hope)):
            if request.deadline.passed:
                return None
            others = [one for one in offers if one != offer]
            if others and (fewer := tried(others)) and fewer.gain >= best.gain:
                best, offers = fewer, others
        return best if best.gain >= 0 else None
    return None


def _tried(offer: Offer, edited: Edited, request: Request[Plan], effort: float) -> Advice | None:
    """None if it saves next to nothing."""
    standing = edited.desk.standing
    assert standing
    try:
        planned, unaided = edited.repaired(request, effort)
    except NoPlan:
        return None
    saved = [name for name in standing.late if name not in planned.late]
    lost = [name for name in planned.late if name not in standing.late]
    advice = Advice(offer, edited, planned, saved, lost, significant(standing.cost - unaided - planned.cost))
    is_trifle = advice.cost_saved <= (0 if len(saved) > len(lost) else _TRIFLE * standing.cost)
    return None if is_trifle else advice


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
