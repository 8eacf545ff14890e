"""What the orders take from stock, what must be made or bought for them, and which of them cannot be served."""

from dataclasses import replace

from models.errors import listed, reject
from models.studies.shop.build.corrections import Row
from models.studies.shop.build.floor import Floor, in_supply_order, size_flaws
from models.studies.shop.build.materials.blocking import blocked_orders
from models.studies.shop.build.materials.netting import Netting, net
from models.studies.shop.build.materials.stores import Stores
from models.studies.shop.stock import Action, proposed_part


def plan_materials(floor: Floor) -> Netting | None:
    """Adds the proposed orders to the floor, and leaves out the blocked. None without a bill. Raises BadInput."""
    if "bom" not in floor.plant.tables:
        return None
    stores, dead_ends = Stores(floor), set[str]()
    netting, blocked = net(stores, floor.lots), blocked_orders(stores, floor.lots, dead_ends)
    while lacking := {one.part for one in netting.shortages if one.action == Action.BLOCKED} - dead_ends:
        blocked = blocked_orders(stores, floor.lots, dead_ends := dead_ends | lacking)
        netting = net(stores, [lot for lot in floor.lots if lot.name not in blocked.reasons])
    floor.leave_out(blocked.reasons, is_mistake=False)
    floor.lots = in_supply_order([*floor.lots, *netting.proposed], netting.makers_and_takers())
    reject(size_flaws([stage.ways for lot in floor.lots for stage in lot.stages]))
    for part in (*(pool.part for pool in netting.pools), *(lack.part for lack in blocked.shortages)):
        stores.list_doubts(part)
    for pool in netting.pools:
        for demand in pool.demands:
            demand.stage.takes_stock = True
    _list_work_on_proposals(floor, stores)
    if netting.at_hand:
        floor.notes.append(
            f"No table but bom mentions {listed(netting.at_hand, 5)}, so they are taken to be at hand."
            if len(netting.at_hand) > 1
            else f"No table but bom mentions {netting.at_hand[0]}, so it is taken to be at hand."
        )
    return replace(netting, shortages=[*netting.shortages, *blocked.shortages])


def _list_work_on_proposals(floor: Floor, stores: Stores) -> None:
    """A proposal is made afresh each night, so nothing that is booked on its name can count."""
    tables = floor.plant.tables
    for table in filter(tables.__contains__, ("progress", "bookings")):
        names = tables[table]["order"].dropna().drop_duplicates()
        for row, name in names[names.str.startswith("Make ") & ~names.isin(tables["orders"]["order"])].items():
            if proposed_part(name) in stores.bill.parents:
                problem = "Work is booked on it, but it was only proposed. Enter it among the orders."
                floor.correct(name, None, Row(table, row), problem, "The work is ignored.")
