"""The orders that need more of a part than there will be, where that can be neither made nor bought.

Orders are served in order of due time, each with all that it needs on every level or with nothing. So one that is
blocked holds back no units from another.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from models.studies.shop.build.floor import Lot
from models.studies.shop.build.materials.netting import Lack, makers_of, reserved, urgencies
from models.studies.shop.build.materials.stores import Demand, Stores
from models.studies.shop.stock import Action, noise_in
from models.words import amount

_NOISE = noise_in(0) / 8  # less than netting lets pass, so that it finds nothing missing for the orders that are left


class Blocked(NamedTuple):
    reasons: dict[str, str]  # by order
    shortages: list[Lack]


def blocked_orders(stores: Stores, lots: Sequence[Lot], dead_ends: set[str]) -> Blocked:
    """For lack of those parts. Once an order that gives or is given units is blocked, all are served again."""
    parts, due = stores.bill.above(dead_ends), urgencies(lots)
    lost, begun = Blocked({}, []), {lot.name for lot in lots if lot.has_begun}
    while dead_ends:
        left = sorted((lot for lot in lots if lot.name not in lost.reasons), key=lambda lot: due[lot.name])
        lacks = list(_lacks(stores, left, parts))
        fed, givers = {lot.for_order for lot in left}, (one for one in lacks if _gives(stores, one.lot))
        feeding = list(givers) or [one for one in lacks if one.lot.name in fed]
        for lack in feeding or lacks:
            lost.shortages.append(lack)
            lost.reasons.setdefault(lack.lot.name, _why(stores, lack))
        for lot in lots:
            if lot.name in lost.reasons and lot.for_order is not None and lot.for_order not in begun:
                lost.reasons.setdefault(lot.for_order, f"It waits for {lot.name}, which is left out.")
        if not feeding:
            break
    return lost


def _gives(stores: Stores, lot: Lot) -> bool:
    return bool(lot.for_order or (lot.row.part in stores.bill.parents and not lot.row.ships))


def _lacks(stores: Stores, lots: Sequence[Lot], parts: set[str]) -> Iterator[Lack]:
    demands: dict[str, list[Demand]] = defaultdict(list)
    for part, demand in (take for lot in lots for take in stores.takes(lot) if take[0] in parts):
        demands[part].append(demand)
    wants: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    units, makers = {}, makers_of(lots)
    for part in parts:
        _, made, left = reserved(stores, part, makers.get(part, ()), demands[part])
        units[part] = math.fsum(supply.quantity for supply in (*stores.bought.get(part, ()), *made))
        for demand in left:
            wants[demand.lot.name][part] += demand.quantity
    for lot in (lot for lot in lots if lot.name in wants):
        after, missing = _serve(stores, wants[lot.name], units)
        units |= {} if missing else after
        yield from (Lack(part, round(quantity, 9), lot, Action.BLOCKED, None) for part, quantity in missing.items())


def _serve(
    stores: Stores, wants: dict[str, float], units: dict[str, float]
) -> tuple[dict[str, float], dict[str, float]]:
    """The units that would be left of the parts that an order draws on, and those that cannot be had."""
    levels, after, missing = stores.bill.levels, {}, {}
    queue = sorted((levels[part], part) for part in wants)
    while queue:
        _, part = heapq.heappop(queue)
        short, after[part] = wants[part] - units[part], max(-_NOISE, units[part] - wants[part])
        if short <= _NOISE or part not in stores.mentioned:
            continue
        after[part] = 0.0
        if stores.can_make(part):
            for need in (need for need in stores.bill.needs.get(part, ()) if need.component in units):
                if need.component not in wants:
                    heapq.heappush(queue, (levels[need.component], need.component))
                wants[need.component] += short * need.quantity
        elif part not in stores.lead_days:
            missing[part] = short
    return after, missing


def _why(stores: Stores, lack: Lack) -> str:
    routing = "whose routing cannot be done" if lack.part in stores.routings else "which has no routing"
    return f"It lacks {amount(lack.quantity)} of {lack.part}, {routing}, and no lead_days in stock."
