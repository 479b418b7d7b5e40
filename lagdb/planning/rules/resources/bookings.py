"""Sharing crews and tools among fixed jobs, firmest first: work in progress, then pins, then frozen jobs."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence

from lagdb.planning.outcome import Trouble
from lagdb.planning.rules.base import Settlement
from lagdb.planning.rules.resources.needs import NeedsRule
from lagdb.planning.shop.demands import Ruling
from lagdb.planning.shop.fixed import Fixed, bad_pin, thawing
from lagdb.planning.shop.roster import Roster, Rows
from lagdb.planning.shop.routing_graph import RoutingGraph
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import FOREVER

_Uses = list[tuple[int, int, Rows]]
"""For each need, its resource, its amount and its slots."""

_FIRMNESS = ("started", "pinned", "frozen")


def uses_of(grid: Grid, roster: Roster, fixed: Fixed, changeover: int) -> _Uses:
    """A fixed job uses every slot that its work touches, past ones too, and so many for its changeover."""
    team, worked = fixed.team, grid.touched(fixed.segments)
    assert team
    if fixed.changeover_under_way is None:
        before = team.changeover_slots(fixed.start_slot, changeover)
    else:
        before = spans.clip(grid.touched(fixed.changeover_under_way), -FOREVER, grid.floor(fixed.start_at))
    setup = before.tolist() + spans.clip(worked, -FOREVER, team.split).tolist()
    run = spans.clip(worked, team.split, FOREVER).tolist()
    pairs = ((want, member) for want, member in zip(team.wants, team.members, strict=True) if member is not None)
    return [(member, want.amount, want.used(roster.is_tool[member], setup, run)) for want, member in pairs]


class _Ledger:
    """What is left of each resource, from a slot on."""

    def __init__(self, roster: Roster, first: int) -> None:
        self._roster, self._first = roster, first
        self._steps: dict[int, tuple[list[int], list[int]]] = {}

    def enter(self, uses: _Uses, sign: int = 1) -> tuple[int, int] | None:
        """Give the first slot of these uses in which too little is left, if any, and its resource."""
        lacking = []
        for member, amount, rows in uses:
            if member not in self._steps:
                slots, units = self._roster.supplies[member].steps(self._first)
                self._steps[member] = slots.tolist(), units.tolist()
            starts, left = self._steps[member]
            for start, end in rows:
                for step in range(self._cut(member, start), self._cut(member, end)):
                    left[step] -= sign * amount
                    if left[step] < 0:
                        lacking.append((starts[step], member))
        return min(lacking, default=None)

    def shortage(self, uses: _Uses) -> tuple[int, int] | None:
        found = self.enter(uses)
        self.enter(uses, -1)
        return found

    def _cut(self, member: int, slot: int) -> int:
        (starts, left), slot = self._steps[member], max(slot, self._first)
        step = bisect_right(starts, slot)
        if starts[step - 1] == slot:
            return step - 1
        starts.insert(step, slot)
        left.insert(step, left[step - 1])
        return step


class Bookings:
    """A job may change its resources only if `rules` has that of its work center."""

    def __init__(
        self,
        grid: Grid,
        roster: Roster,
        graph: RoutingGraph,
        fixed: Mapping[int, Fixed],
        rules: Sequence[NeedsRule | None],
    ) -> None:
        self._grid, self._roster, self._graph, self._rules = grid, roster, graph, rules
        self._fixed = {number: each for number, each in fixed.items() if each.team}
        self._ledger = _Ledger(roster, grid.floor(grid.now))
        self._booked: dict[int, _Uses] = {}
        self._users: dict[int, dict[int, None]] = defaultdict(dict)
        self._rulings: dict[int, Ruling] = {}
        self._losers: dict[int, Trouble] = {}
        self.overbooked: dict[int, Trouble] = {}
        """The rows for started jobs."""

        gone: set[int] = set()
        for number in sorted(self._fixed, key=lambda n: (_FIRMNESS.index(fixed[n].state), fixed[n].start_at, n)):
            if number not in gone or fixed[number].state == "started":
                self._place(number)
            if number in self._losers and fixed[number].state == "pinned":
                graph.descendants(number, gone)

    def settlement(self) -> Settlement:
        """New resources may change a job's times. So no job loses its place until those are known."""
        if self._rulings or self._losers:
            return Settlement(self._rulings, {} if self._rulings else self._losers)
        limits = {}
        for number, uses in self._booked.items():
            fixed, team = self._fixed[number], self._fixed[number].team
            if team and team.longest_changeover > team.changeover:
                self._ledger.enter(uses, -1)
                counts = range(team.changeover + 1, team.longest_changeover + 1)
                fitting = bisect_right(counts, False, key=lambda count: bool(self._shortage(fixed, count)))
                self._ledger.enter(uses_of(self._grid, self._roster, fixed, team.changeover + fitting))
                if fitting < len(counts):
                    limits[number] = Ruling(team.members, team.changeover + fitting)
        return Settlement(limits, {})

    def _place(self, number: int) -> None:
        fixed = self._fixed[number]
        assert fixed.team
        shortage = self._shortage(fixed, fixed.team.changeover)
        if shortage is None or not fixed.team.is_there:
            self._book(number, fixed)
        elif found := self._other_team(number):
            self._book(number, found)
        elif not any(self._takes_over(number, other) for other in self._holders(*shortage)):
            self._refuse(number, *shortage)

    def _shortage(self, fixed: Fixed, changeover: int) -> tuple[int, int] | None:
        return self._ledger.shortage(uses_of(self._grid, self._roster, fixed, changeover))

    def _other_team(self, number: int) -> Fixed | None:
        fixed, rule = self._fixed[number], self._rules[self._graph.nodes[number].member]
        assert fixed.team
        changeover = fixed.team.changeover
        if not self._shortage(fixed, changeover):
            return fixed

        def will_do(other: Fixed) -> bool:
            assert other.team
            has_time = spans.length(other.team.changeover_slots(other.start_slot, changeover)) == changeover
            return has_time and not self._shortage(other, changeover)

        if rule is None:
            return None
        return next(rule.search(fixed.demand, fixed.team.time, fixed.start_at).teams(will_do), None)

    def _takes_over(self, number: int, other: int) -> bool:
        """Give a job the resource of another, if someone else can do that one."""
        uses = self._booked[other]
        self._ledger.enter(uses, -1)
        if found := self._other_team(number):
            self._book(number, found)
            if replacement := self._other_team(other):
                self._book(other, replacement)
                return True
            self._ledger.enter(self._booked.pop(number), -1)
            self._rulings.pop(number, None)
        self._ledger.enter(uses)
        return False

    def _book(self, number: int, fixed: Fixed) -> None:
        given = self._fixed[number].team
        assert given and fixed.team
        self._booked[number] = uses_of(self._grid, self._roster, fixed, given.changeover)
        self._ledger.enter(self._booked[number])
        for member in fixed.team.members:
            self._users[member][number] = None
        self._rulings.pop(number, None)
        if fixed.team.members != given.members:
            self._rulings[number] = Ruling(fixed.team.members)

    def _holders(self, slot: int, resource: int) -> list[int]:
        return [
            number
            for number in self._users[resource]
            if any(m == resource and a <= slot < b for m, _, rows in self._booked.get(number, ()) for a, b in rows)
        ]

    def _refuse(self, number: int, slot: int, resource: int) -> None:
        grid, fixed, record = self._grid, self._fixed[number], self._roster.records[resource]
        job, holders = fixed.demand.job, self._holders(slot, resource)
        cause = "there is too little of it"
        if holders:
            cause = f"{self._graph.describe(holders[0])}, which is {self._fixed[holders[0]].state}, has it"
        lack = (
            f"needs {record.kind} {record.name} at {grid.zone.text(max(grid.now, grid.instant(slot)))}, when {cause}."
        )
        if fixed.state == "started":
            remedy = "Set finished_at on the jobs that are done, or add a row to lagdb.resource_capacity."
            self.overbooked[number] = Trouble(
                job.name, True, f"It {lack} But it has started, and that is believed.", remedy
            )
            self._book(number, fixed)
        elif fixed.state == "pinned":
            remedy = "Move or clear pinned_at, or add a row to lagdb.resource_capacity."
            self._losers[number] = bad_pin(grid, job, lack, remedy)
        else:
            self._losers[number] = thawing(grid, job.name, fixed.machine, fixed.start_at)
