"""Lays out the `Rates` of a plant, posts prices to them, and reads the use of each resource back."""

from collections import Counter, defaultdict
from itertools import product
from math import prod

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.dual.blocks import PriceGrid
from lagdb.solver.general.decoder import Schedule
from lagdb.solver.general.graph import NOBODY, Graph
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.needs import ANY_POOL, RUN, SETUP
from lagdb.solver.general.parameters import PRICES
from lagdb.solver.general.rates import MODE, USE, Rates
from lagdb.solver.model import FOREVER, Floats, Ints

_TIMES = {SETUP: (0, 1), RUN: (2, 3), SETUP | RUN: (0, 3)}

_Wish = tuple[tuple[int, ...], int, int]
"""A need's resources, its amount in hundredths, and its phases."""


def kinds_of(graph: Graph) -> Ints:
    """Give each resource the first that is like it, and that meets the same needs."""
    needs, meets, firsts = graph.needs, defaultdict(list), dict[object, int]()
    for first, count in set(needs.rows[["first_choice", "choices"]].tolist()):
        for resource in needs.choices[first : first + count].tolist():
            meets[resource].append(first)
    keys = enumerate(needs.resources.tolist())
    return np.array([firsts.setdefault((key, *meets[number]), number) for number, key in keys], np.int64)


def scarce_resources(graph: Graph, schedule: Schedule) -> NDArray[np.bool_]:
    """Mark those that get prices: each that could meet a need for which a plan has waited, or has used a whole crew."""
    needs, table, is_scarce = graph.needs, schedule.table, np.zeros(len(graph.needs.resources), bool)
    rows, held, until = needs.rows, table.holds["resource"], schedule.finishes.max(initial=0)
    spare = [
        FOREVER
        if is_tool
        else np.min(needs.levels[limit, :until] - load[:until], where=load[:until] > 0, initial=FOREVER)
        for load, (is_tool, _, limit, _) in zip(table.load, needs.resources.tolist(), strict=True)
    ]
    is_short = (table.bookings["waited_for"][rows["job"]] == held) | (np.array(spare)[held] < rows["amount"])
    for first, count in set(rows[is_short][["first_choice", "choices"]].tolist()):
        is_scarce[needs.choices[first : first + count]] = True
    return is_scarce


class ResourceRates:
    """Resources of one kind charge their lowest price."""

    def __init__(self, layout: Layout, schedule: Schedule) -> None:
        self._layout, self._graph, graph = layout, layout.graph, layout.graph
        self._kinds, self.is_scarce = kinds_of(graph).tolist(), scarce_resources(graph, schedule)
        self._modes, self._uses = list[tuple[int, int, int, int]](), list[tuple[int, int, int, float]]()
        self._calendars: dict[tuple[int, frozenset[tuple[int, int]]], int] = {(NOBODY, frozenset()): 0}
        self._lanes: dict[tuple[int, int], int] = {}
        self._known: dict[tuple[int, tuple[_Wish, ...]], dict[tuple[int, ...], int]] = {}
        self._levels, self._grid = graph.needs.resources["capacity"].tolist(), PriceGrid._make([None] * 5)
        self._least = graph.needs.levels.min(axis=1, initial=FOREVER)
        ranges, self.first_modes = self._lay_out(schedule)
        """By job, its mode in the schedule."""

        rows = len(self._lanes) + len(self._calendars) + int(self.is_scarce.sum())
        last = int(schedule.jobs["finish"][np.isfinite(graph.shop.jobs["due"])].max(initial=0))
        self._horizon = min(2 * last + 4 * layout.duration, graph.needs.levels.shape[1], PRICES.most_cells // rows)
        works = np.array([self._works(*key) for key in self._calendars])
        worked, finishes = np.zeros((2, len(works), self._horizon + 1), np.int32)
        worked[:, 1:], finishes[:, 1:] = works.cumsum(axis=1), np.argsort(~works, axis=1, kind="stable") + 1
        self._lane_works = works[[calendar for _, calendar in self._lanes]]
        totals, times = np.zeros((len(self._lanes), self._horizon + 1)), np.zeros((len(graph.needs.jobs), 4), np.int64)
        self.tables = Rates(
            ranges, np.array(self._modes, MODE), np.array(self._uses, USE), worked, finishes, totals, times
        )

    @property
    def summed_terms(self) -> float:
        """How many roundings of a resource's total price the jobs' charges may be wrong by."""
        most = np.diff(self.tables.modes[["first_use", "last_use"]].tolist() or [(0, 0)]).max()
        return float(len(self.tables.times) * most * self.tables.uses["amount"].max(initial=0) * (self._horizon + 4))

    def post(self, grid: PriceGrid, prices: Floats) -> None:
        if self._lanes:
            self._map_blocks(grid)
            lowest = np.minimum.reduceat(np.append(prices, 0.0)[self._blocks], self._first_of_kind)
            np.cumsum(lowest[self._lane_kinds] * self._lane_works, axis=1, out=self.tables.totals[:, 1:])

    def add_use(self, modes: Ints, subgradient: Floats) -> None:
        """`modes` are the jobs' choices. Resources of one kind share their use equally."""
        if not self._lanes:
            return
        tables, jobs, width = self.tables, np.flatnonzero(modes != NOBODY), self._horizon + 1
        firsts, lasts = (tables.modes[name][modes[jobs]] for name in ("first_use", "last_use"))
        counts = lasts - firsts
        uses, jobs = (
            tables.uses[np.repeat(lasts - counts.cumsum(), counts) + np.arange(counts.sum())],
            np.repeat(jobs, counts),
        )
        begun, ended = (
            np.bincount(
                uses["lane"] * width + np.minimum(tables.times[jobs, uses[end]], width - 1),
                uses["amount"],
                tables.totals.size,
            )
            for end in ("first", "last")
        )
        by_lane = (begun - ended).reshape(-1, width)[:, :-1].cumsum(axis=1) * self._lane_works
        by_kind = np.zeros((len(self._first_of_kind), width - 1))
        for kind, use in zip(self._lane_kinds, by_lane, strict=True):
            by_kind[kind] += use
        shares = np.repeat(by_kind / self._kind_sizes[:, None], self._kind_sizes, axis=0)
        subgradient += np.bincount(self._blocks.ravel(), shares.ravel(), len(subgradient) + 1)[:-1]

    def _map_blocks(self, grid: PriceGrid) -> None:
        """Give each priced resource's block in each clock slot. Where it has none, that is one past the last."""
        if grid is self._grid:
            return
        problem, kinds, slots = self._layout.problem, np.array(self._kinds), np.arange(self._horizon + 1)
        priced, self._lane_kinds = np.unique([kind for kind, _ in self._lanes], return_inverse=True)
        members = [np.flatnonzero(kinds == kind) for kind in priced]
        self._grid, self._kind_sizes, blocks = grid, np.array([len(each) for each in members]), []
        self._first_of_kind = self._kind_sizes.cumsum() - self._kind_sizes
        for resource in np.concatenate(members).tolist():
            span, positions = (
                grid.span(len(problem.pools) + resource),
                problem.resources[resource].calendar.position(slots),
            )
            block = span.start + np.searchsorted(grid.edges[span], positions[:-1], side="right") - 1
            blocks.append(np.where((np.diff(positions) > 0) & (grid.sizes[block] > 0), block, len(grid.edges)))
        self._blocks = np.array(blocks)

    def _lay_out(self, schedule: Schedule) -> tuple[Ints, Ints]:
        graph, needs = self._graph, self._graph.needs
        ranges, modes = (
            np.zeros((len(graph.options) * bool(len(needs.jobs)), 2), np.int64),
            np.full(len(graph.nodes), NOBODY),
        )
        choices = {
            key: tuple(needs.choices[key[0] : sum(key)].tolist())
            for key in set(needs.rows[["first_choice", "choices"]].tolist())
        }
        rows, held = (
            needs.rows[["pool", "first_choice", "choices", "amount", "phases"]].tolist(),
            schedule.table.holds["resource"].tolist(),
        )
        spans, planned, calendars = (
            needs.jobs[["first", "last"]].tolist(),
            schedule.jobs["option"].tolist(),
            graph.calendars.tolist(),
        )
        for option, (job, pool) in enumerate(
            zip(self._layout.owners[: len(ranges)].tolist(), graph.options["pool"].tolist(), strict=False)
        ):
            own = [row for row in range(*spans[job]) if rows[row][0] in (ANY_POOL, pool)]
            wishes = tuple((choices[rows[row][1:3]], rows[row][3], rows[row][4]) for row in own)
            if (key := (calendars[pool], wishes)) not in self._known:
                self._known[key] = self._add_modes(*key)
            if known := self._known[key]:
                first = next(iter(known.values()))
                ranges[option] = first, first + len(known)
                if planned[job] == option:
                    choice = tuple(held[row] for row in own)
                    modes[job] = known[
                        tuple(
                            self._kinds[each] if alone else each
                            for each, alone in zip(choice, _are_apart(wishes), strict=True)
                        )
                    ]
        return ranges, modes

    def _add_modes(self, calendar: int, wishes: tuple[_Wish, ...]) -> dict[tuple[int, ...], int]:
        """Number the ways to meet some needs. One resource stands for its kind, unless two needs could share it."""
        choices = [
            list(dict.fromkeys(self._kinds[each] for each in resources)) if is_apart else resources
            for (resources, _, _), is_apart in zip(wishes, _are_apart(wishes), strict=True)
        ]
        if not wishes or prod(map(len, choices)) > PRICES.most_modes:
            return {}
        known = {choice: len(self._modes) + number for number, choice in enumerate(product(*choices))}
        for choice in known:
            self._add_mode(calendar, [(resource, *wish[1:]) for resource, wish in zip(choice, wishes, strict=True)])
        return known

    def _add_mode(self, calendar: int, needs: list[tuple[int, int, int]]) -> None:
        is_tool, first, working = self._graph.needs.resources["is_tool"], len(self._uses), {}
        for phase in (SETUP, RUN):
            crews = Counter[int]()
            for resource, amount, phases in needs:
                crews[resource] += amount * bool(phases & phase) * (not is_tool[resource])
            limits = frozenset(
                (self._levels[each], amount)
                for each, amount in crews.items()
                if amount > self._least[self._levels[each]]
            )
            working[phase] = self._calendars.setdefault((calendar, limits), len(self._calendars))
        for resource, amount, phases in needs:
            parts = {phases: 0} if is_tool[resource] else {phase: working[phase] for phase in working if phases & phase}
            for part, slots in parts.items() if self.is_scarce[resource] else ():
                lane = self._lanes.setdefault((self._kinds[resource], slots), len(self._lanes))
                self._uses.append((lane, *_TIMES[part], amount / 100))
        self._modes.append((working[SETUP], working[RUN], first, len(self._uses)))

    def _works(self, calendar: int, limits: frozenset[tuple[int, int]]) -> NDArray[np.bool_]:
        works = np.ones(self._horizon, bool)
        if calendar != NOBODY:
            pool = self._layout.problem.pools[int(np.argmax(self._graph.calendars == calendar))]
            works = np.diff(pool.position(np.arange(self._horizon + 1))) > 0
        for row, amount in limits:
            works &= self._graph.needs.levels[row, : self._horizon] >= amount
        return works


def _are_apart(wishes: tuple[_Wish, ...]) -> list[bool]:
    """Tell for each need whether none of its resources could meet another."""
    counts = Counter(resource for resources, _, _ in wishes for resource in resources)
    return [all(counts[resource] == 1 for resource in resources) for resources, _, _ in wishes]
