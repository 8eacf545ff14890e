"""All that is assumed where the tables are in doubt, in the order in which it is settled.

Nobody is there at night to ask. So each rule takes the likeliest reading, and lists what should be corrected.
"""

from models.studies.shop.build.assumptions import counts, means, orders, sittings
from models.studies.shop.build.floor import Floor

ASSUMPTIONS = (
    orders.a_placeholder_for_a_date_is_blank,
    orders.a_link_to_an_order_that_is_gone_is_dropped,
    orders.an_order_with_no_routing_is_left_out,
    orders.an_unlisted_machine_is_one_of_its_own,
    orders.an_old_open_ticket_was_forgotten,
    counts.times_that_run_backward_are_ignored,
    counts.work_finished_outside_the_routing_is_history,
    counts.earlier_steps_have_made_what_later_ones_counted,
    counts.steps_before_one_that_ran_are_done,
    counts.later_steps_plan_the_good_units,
    counts.a_step_that_was_never_booked_is_listed,
    sittings.a_sitting_left_open_for_days_was_forgotten,
    sittings.a_running_step_that_the_routing_lacks_holds_its_machine,
    sittings.a_step_goes_on_where_it_runs,
    sittings.the_step_last_begun_on_a_machine_runs,
    sittings.an_oven_or_a_supplier_has_a_whole_lot,
    means.an_order_that_nobody_can_make_is_left_out,
    sittings.a_pin_that_cannot_hold_gives_way,
    sittings.a_step_that_blocks_its_own_supply_was_set_aside,
)


def assume(floor: Floor) -> Floor:
    for assumption in ASSUMPTIONS:
        assumption(floor)
    return floor
