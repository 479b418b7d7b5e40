"""Describes a finished plan's jobs that have needs: when they work, and which need held each up."""

import numpy as np

from lagdb.solver.core.jit import inlined, kernel
from lagdb.solver.core.timing import NEVER
from lagdb.solver.general.decoder import Schedule, begins_of, bid_on, in_order, order_of, place, remove
from lagdb.solver.general.earliest import in_mode, on_machine, ready_after
from lagdb.solver.general.graph import Graph, slot_of
from lagdb.solver.general.needs import RUN, SETUP
from lagdb.solver.general.timetable import has_needs, works_in
from lagdb.solver.model import UNPLANNED, Ints, Plan, Staffing


def staffing_of(graph: Graph, plan: Plan) -> Staffing | None:
    """The plan must be feasible."""
    if not len(graph.needs.resources):
        return None
    begins, jobs = begins_of(graph, plan), len(plan.start)
    order = order_of(graph, plan, begins.astype(float))
    schedule = in_order(graph, order, plan.machine, plan.resources, begins, may_reassign=False)
    work = np.zeros((_list_work(graph, schedule, np.zeros((0, 4), np.int64)), 4), np.int64)
    _list_work(graph, schedule, work)
    staffing = Staffing(work, np.full(jobs, UNPLANNED), np.column_stack((begins, schedule.finishes)))
    schedule.machines[:] = 0
    _find_causes(graph, schedule, order, staffing.held_by, staffing.unhindered)
    return staffing


@kernel
def _list_work(graph: Graph, schedule: Schedule, rows: Ints) -> int:
    """Count the rows of `Staffing.work`, and write as many as there is room for."""
    count = 0
    for job in range(len(schedule.jobs)):
        booking, start, last = schedule.table.bookings[job], schedule.jobs[job].start, -1
        for position in range(booking.first, booking.end if booking.is_booked else 0):
            slot, part = slot_of(graph, booking.pool, position), (position >= start) + (position >= booking.resume)
            if _works(graph, schedule, job, position, slot):
                count += slot != last or position == start or position == booking.resume
                if count <= len(rows):
                    row = rows[count - 1]
                    row[0], row[1], row[2], row[3] = job, part, row[2] if row[3] else slot, slot + 1
                last = slot + 1
    return count


@inlined
def _works(graph: Graph, schedule: Schedule, job: int, position: int, slot: int) -> bool:
    booking = schedule.table.bookings[job]
    if booking.split <= position < booking.resume:
        return False
    return works_in(graph, schedule.table, graph.needs.jobs[job], SETUP if position < booking.split else RUN, slot)


@kernel
def _find_causes(graph: Graph, schedule: Schedule, order: Ints, held_by: Ints, unhindered: Ints) -> None:
    """Take each job out, try it with each of its needs alone, and put it back."""
    for job in order:
        placed = schedule.jobs[job]
        machine, begin, finish = placed.machine, placed.begin, placed.finish
        if machine < 0:
            continue
        remove(graph, schedule, job)
        if has_needs(graph, job):
            ready, own = ready_after(graph, schedule.jobs, job)[0], graph.needs.jobs[job]
            bid, mode = (
                bid_on(schedule, job, machine, graph.options[placed.option].duration, ready),
                schedule.table.bookings[job].mode,
            )
            found = on_machine(graph, bid, 0)
            unhindered[job, 0], unhindered[job, 1], worst = found.begin, found.finish, found.finish
            for row in range(own.first, own.last if finish > found.finish else 0):
                alone = in_mode(graph, schedule.table, bid, mode, 1 << (row - own.first), NEVER).finish
                if alone > worst:
                    held_by[job], worst = graph.needs.rows[row].given_row, alone
            schedule.table.bookings[job].wanted = mode
        place(graph, schedule, job, begin, machine)
