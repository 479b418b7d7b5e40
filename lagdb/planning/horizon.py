"""Each machine's time in slots, laid out far enough to hold all the work."""

from dataclasses import dataclass, field
from functools import cached_property

from lagdb.planning import limits, spans
from lagdb.planning.demands import Demand
from lagdb.planning.grid import Grid
from lagdb.planning.shop import DAY, Calendar, Machine, Shop
from lagdb.solver.model import FOREVER, Ints, Pool

MARGIN = 400 * DAY
"""Calendars reach this far past the plan, so that quotes and what-if answers can look beyond it."""

_YEAR = 365.25 * DAY


@dataclass
class Timeline:
    """One machine's time."""

    machine: Machine
    calendar: Calendar | None
    axis: Pool
    """The open slots and their positions, shared by the machines on one calendar."""

    down: Ints
    """Instants."""

    up: Ints
    """Slots that no downtime touches, open or closed."""

    lost: list[tuple[int, int]] = field(default_factory=list)
    """Slots held by started jobs that can never finish."""

    @cached_property
    def working(self) -> Ints:
        """Slots that are open and up."""
        return spans.subtract(self.axis.open, spans.complement(self.up))

    @property
    def available(self) -> Ints:
        return spans.subtract(self.up, spans.merge(self.lost))


def lay_out(shop: Shop, grid: Grid, demands: list[Demand]) -> dict[str, Timeline]:
    downs = {machine.name: spans.merge(machine.down) for machine in shop.machines}
    ups = {name: grid.up_slots(down, shop.as_of) for name, down in downs.items()}
    load = _checked_load(shop, grid, demands)

    # Once nothing more is released or breaks down, any one machine could do all the work without a pause.
    longest = [grid.slots(max(map(grid.work, demand.durations()))) for demand in demands]
    work = sum(longest)
    settled = max([_last_start(shop, grid, demands), *(int(up[up < FOREVER].max(initial=0)) for up in ups.values())])
    # Where the planning range might be reached it ends the axis, so that only the jobs that pass it are left out.
    end = FOREVER if settled + load + max(longest, default=0) < grid.last_slot else grid.last_slot - 1
    axes: dict[str | None, Pool] = {None: Pool(spans.merge([(0, end)]), ())}
    for name in {machine.calendar for machine in shop.machines if machine.calendar is not None}:
        axes[name] = Pool(_open_slots(grid, shop.calendars[name], settled, work), ())
        limits.STRETCHES.check(sum(len(axis.open) for axis in axes.values()))
    return {
        machine.name: Timeline(
            machine,
            None if machine.calendar is None else shop.calendars[machine.calendar],
            axes[machine.calendar],
            downs[machine.name],
            ups[machine.name],
        )
        for machine in shop.machines
    }


def _checked_load(shop: Shop, grid: Grid, demands: list[Demand]) -> float:
    """Give the slots of work for each machine."""
    if not shop.machines:
        return 0.0
    load = sum(grid.slots(min(map(grid.work, demand.durations()))) for demand in demands) / len(shop.machines)
    limits.SLOTS.check(load)
    limits.YEARS.check(load * grid.slot / _YEAR)
    return load


def _last_start(shop: Shop, grid: Grid, demands: list[Demand]) -> int:
    starts = [at for demand in demands for at in (demand.job.pinned_at, demand.job.started_at) if at is not None]
    if shop.last_run:
        starts += [start_at for _, start_at in shop.last_run.places.values()]
    return max([0, grid.ceil(max(starts, default=grid.now)), *(demand.release for demand in demands)])


def _open_slots(grid: Grid, calendar: Calendar, settled: int, work: int) -> Ints:
    margin = MARGIN // grid.slot
    reach = 4 * work + 2 * margin
    while True:
        end = min(settled + reach, grid.last_slot)
        slots = grid.open_slots(calendar, 0, end)
        if end == grid.last_slot or spans.length(spans.clip(slots, settled, end - margin)) >= work:
            return slots
        reach *= 4
