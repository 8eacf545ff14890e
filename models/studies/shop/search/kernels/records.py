"""The problem and one plan as arrays of records. A record names another by its position, or by NONE.

A plan gives each step a way and a slot. Slots are one order of all the steps, with gaps, in which each comes after
those that it waits for. A machine does its steps in the order of their slots, so no plan can hold a cycle, and times
are worked out in one pass. A machine's queue is a linked list, between two records that stand for no step.

People and tools are things, on which a step takes seats. Of two steps that want a seat or scarce stock, the one with
the lower slot has it. All that only some steps need is kept apart in `Extra`, so that the others do not pay for it.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from models.solvers.compiled import Record, Records

NONE = -1
GONE = -2  # a machine of the standing plan that is no longer there
NEVER = 2**30
BARRED = 10**5  # the breach of a step that cannot be done in its place at all
CHANGEOVER, SETUP, RUN, TOOL = range(4)  # what a seat is for
WHOLE, TRANSFER, OVERLAP = range(3)  # the flow along an arc
PERSON = 10**6  # the room of one person


class Step(Record):
    # Its time, which follows from the plan. `done` is in clock minutes, and includes the wait.
    open_start: int32
    open_end: int32
    done: int32
    breach: int32  # open minutes beyond `limit`
    is_touched: int32  # by the present move, before which its time was:
    open_start_before: int32
    open_end_before: int32
    done_before: int32
    breach_before: int32
    # Its place in the plan.
    slot: int32
    previous: int32
    next: int32
    changeover: int32  # before it
    # Its way, and what it copies from that.
    way: int32
    machine: int32
    calendar: int32
    is_shared: int32  # whether its machine takes any number at once
    minutes: int32
    wait: int32
    limit: int32
    row: int32
    column: int32
    # What it is.
    is_special: int32  # whether its `Extra` counts
    release: int32
    first_in: int32  # its arcs in `arcs_in`
    end_in: int32
    first_out: int32  # and in `arcs_out`
    end_out: int32
    due: int32
    is_last: int32  # of its order
    weight: float  # of a minute late; 0 but for an order's last step
    pull: float  # what the search pays for each minute until it is done
    first_way: int32
    end_way: int32
    first: int32  # of its order
    twin: int32  # for an order's first step: that of another order with the same ways
    is_running: int32
    standing_machine: int32  # NONE for a new step
    standing_previous: int32
    # As of the last review.
    start: int32
    rank: int32  # a clock minute, by which the slots are put in order
    price: float  # of a minute's delay, averaged over reviews
    flow: float  # the same in the last one alone


class Extra(Record):
    """Of a step with people, tools, stock, overlaps or shares, or on an oven, a supplier or the like."""

    # Its time, in clock minutes.
    way: int32  # of those that are like the step's own, the one that it takes
    start: int32
    end: int32
    first_lot: int32  # when that has been made and has waited
    is_barred: int32
    crowds_out: int32  # whether it took someone who was wanted elsewhere
    blocker: int32  # the last step for whose seat or units it waited, or NONE
    # The last load that it is in, if any.
    recipe: int32
    joins: int32  # whether that is the load of the step before it, which then waits for it
    load_start: int32
    load_minutes: int32
    room: float  # that is left for the steps after it
    # Its seats. While it is not seated, they are those that it had, which it takes again if it can.
    seat: int32  # the latest, which links to the others
    is_seated: int32
    # What the search chooses beside its way and its slot.
    units: float
    hold: int32  # the clock minute before which it does not start
    run_hold: int32  # and before which its run does not
    turn: int32  # the member of a crew who is asked first
    keeps_way: int32  # whether `way` stays, though another would end sooner
    claim: float32  # while a plan is dispatched, scarce stock is kept for the steps with higher ones
    # What it is. The ranges of tools and takes are in `numbers`.
    first_units: float  # of its first lot
    last_units: float
    is_pinned: int32
    first_tool: int32  # pairs of a thing and a count
    end_tool: int32
    first_take: int32  # rows of `lots`
    end_take: int32
    gives: int32  # the row of `lots` that it completes, or NONE
    first_share: int32  # steps, if its lot may be split
    end_share: int32
    first_way: int32  # of all its ways, since a share can use only some of them
    end_way: int32


class Way(Record):
    step: int32
    machine: int32
    calendar: int32
    is_shared: int32  # whether its machine takes any number at once
    minutes: int32
    wait: int32
    limit: int32  # the open minute by which it must end: by its pin, or by the calendar's end
    row: int32  # in `changeovers`, as the step before; `column` is that as the step after
    column: int32
    extra: int32  # minutes, over the quickest way of its step
    near: int32  # a step that it last stood beside, from which its place in the queue is soon found
    # As in the problem's way. The crews are ranges of `numbers`.
    first_alike: int32  # the ways that differ from it only in their people and minutes
    end_alike: int32
    setup: int32
    first_setter: int32
    end_setter: int32
    first_operator: int32
    end_operator: int32
    heads: int32
    share: int32  # of each operator's room
    recipe: int32  # above 0 in an oven, and equal for ways that may share a load
    loads: int32
    lead_days: int32
    back_at: int32  # or NONE
    lost: int32  # minutes, to failures in a replay
    fill: float  # as a share of the oven
    fixed: float
    per_unit: float


class Arc(Record):
    before: int32
    after: int32
    lag: int32  # clock minutes from `done` of the one to the start of the other
    flow: int32


class Thing(Record):
    """A person or a tool."""

    room: int32
    calendar: int32
    leaves_at: int32  # for good
    first: int32  # of its `sittings`, which are in the order of their starts
    end: int32
    limit: int32  # of `end`
    longest: int32  # none of them lasts longer


class Seat(Record):
    """A stretch of clock minutes for which a step has a share of a thing."""

    thing: int32
    task: int32
    start: int32
    end: int32
    share: int32
    next: int32  # the step's seat before it, or NONE


class Sitting(Record):
    """A seat, as its thing has it."""

    start: int32
    end: int32
    share: int32
    step: int32


class Lot(Record):
    """Units of a scarce component that come or are taken. Each row has the ranges of all the component's rows."""

    step: int32  # that makes or takes them
    at: int32  # when they come, if no step makes them
    quantity: float
    first_bought: int32  # by their time, the stock first
    first_made: int32
    first_taken: int32
    end: int32


class Wish(Record):
    """What it takes, beside its way and its slot, to give a step the same time again."""

    start: int32
    first_seat: int32
    end_seat: int32
    units: float


class Machine(Record):
    calendar: int32
    open_total: int32
    head: int32  # the record before its queue; the one after it is the next in `steps`
    running_on: int32  # the calendar of work that has begun and needs nobody
    never_pauses: int32
    first_day: int32  # a supplier's open days, in `numbers`
    end_day: int32


class Span(Record):
    """Of open time. Each calendar's last is a stand-in that never closes, so that every plan has times."""

    opens: int32
    closes: int32
    open_before: int32
    open_after: int32


class Relocation(Record):
    """Where a step was before the present move."""

    step: int32
    way: int32
    slot: int32
    previous: int32


class Whole(Record):
    steps: int
    spacing: int  # of slots, after a review
    bucket_bits: int  # of minutes in each entry of `span_at`
    # The present move.
    relocated: int
    touched: int
    pending: int  # steps to be timed
    first_pending: int  # slot
    timing: int  # the slot of the step that is being timed
    accepted: int  # moves since the last review
    # Seats.
    free_seat: int  # the first of those not in use, which links to the others
    is_steady: int  # whether steps keep to the times of the seats that they had
    waits_for_part: int  # whether a changeover begins only once the part is there
    # The plan's books.
    breach: int
    overrun: int  # minutes by which orders pass `cap`
    lateness_cost: float
    changeover: int
    changes: int
    ends: int  # the sum of `done`
    # What is sought.
    cap: int  # on the makespan
    is_cap_falling: int  # whether each plan within the cap lowers it
    cost_weight: float  # 0 where the cost does not count
    changeover_cost: float  # of a minute
    change_cost: float
    # What the search pays beyond the cost.
    breach_price: float
    overrun_price: float
    changeover_price: float
    change_price: float
    ripple: int  # steps that a move may retime at a loss
    longest_ripple: int
    typical_price: float
    typical_minutes: float
    typical_changeover: float


class State(NamedTuple):
    steps: Records
    ways: Records
    arcs_in: Records  # by their later step
    arcs_out: Records  # the same, by their earlier step
    extras: Records  # of the steps; then the same before the present move; then a draft. Empty if none is special
    things: Records
    sittings: Records
    seats: Records
    lots: Records
    numbers: NDArray[int32]  # lists, in which other records have ranges
    machines: Records
    spans: Records
    span_at: NDArray[int32]  # for each calendar, two rows: a span at or before each bucket of clock and of open minutes
    changeovers: NDArray[int32]
    slots: NDArray[int32]  # the step in each
    is_pending: NDArray[np.uint64]  # a bit for each slot
    by_start: NDArray[int32]  # the steps, as of the last review
    relocations: Records
    touched: NDArray[int32]
    whole: Records  # a single record


class Best(NamedTuple):
    """The best plan that a walk has met."""

    rank: NDArray[np.float64]  # by which plans are compared, the first figure first
    slots: NDArray[int32]
    ways: NDArray[int32]
    wishes: Records  # of each step, if any step is special
    seats: Records  # each step's, the latest first
