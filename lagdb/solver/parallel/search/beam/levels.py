"""The beam's levels: partial plans in which interchangeable machines have taken up so many jobs.

A plan's cost is the dual value, plus its jobs' reduced costs, plus the price of its idle time. So partial plans compare
fairly by their *rank*: their reduced cost so far, plus the regret of the jobs that are still waiting. Of two with the
same jobs and the same free times, only the cheaper goes on.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.jit import inlined, inner, kernel, trailing_zeros
from lagdb.solver.core.rng import random_bits
from lagdb.solver.core.shop import Records
from lagdb.solver.model import Ints
from lagdb.solver.parallel.search.beam.reduced_costs import WORD, Guide, end_of, entry_at, reduced_cost, regret_of

_PLAN = np.dtype([("key", "u8"), ("reduced", "f8"), ("rank", "f8"), ("parent", "i4"), ("job", "i4")])
_STATE = np.dtype(
    [("level", "i8"), ("plans", "i8"), ("children", "i8"), ("cutoff", "f8"), ("work", "i8"), ("word", "i8")]
)
_BINS = 256
_WORK_PER_MOVE = 26
_WORK_PER_PLAN = 2_000
"""In a large shop, thousands of jobs may be equally good. Those with the first onsets have to do."""

_UNCUT = 1e300
"""A cutoff that lets all ranks pass but those that have overflowed."""


class Beam(NamedTuple):
    """The partial plans of one level, their children, and how each came about."""

    state: Records
    plans: Records
    waiting: NDArray[np.uint64]
    """By the level's parity and plan: a bit for each job that is still to be placed."""
    free: Ints
    """By the level's parity and plan: when each machine is free, in rising order."""
    children: Records
    slots: NDArray[np.int32]
    """A hash table of the children, by key."""
    steps: NDArray[np.int32]
    """By level and plan: its parent and its last job."""
    bins: Ints


def start_beam(guide: Guide, free: Ints, width: int) -> Beam:
    """Make a beam that holds the empty plan, on machines that are free from the given times."""
    jobs, words = len(guide.jobs), len(guide.least_by_word)
    beam = Beam(
        np.zeros(1, _STATE),
        np.zeros(width, _PLAN),
        np.empty((2, width, words), np.uint64),
        np.empty((2, width, len(free)), np.int64),
        np.empty(2 * width + 8, _PLAN),
        np.empty(1 << (4 * width + 16).bit_length(), np.int32),
        np.empty((jobs, width, 2), np.int32),
        np.empty(_BINS, np.int64),
    )
    beam.state["plans"], beam.state["cutoff"] = 1, _UNCUT
    beam.waiting[0] = np.packbits(np.arange(WORD * words) < jobs, bitorder="little").view("<u8")
    beam.free[0, 0] = np.sort(free)
    return beam


def is_done(beam: Beam) -> bool:
    """Say whether the beam has placed every job, or has died out."""
    return bool(beam.state["level"][0] == len(beam.steps) or beam.state["plans"][0] == 0)


@kernel
def advance(guide: Guide, beam: Beam, effort: int) -> int:
    """Add a job to the partial plans, level after level, until `effort` is spent. Give the effort spent."""
    state = beam.state[0]
    state.work = 0
    while state.work < effort * _WORK_PER_MOVE and state.level < len(beam.steps) and state.plans > 0:
        # A good guess at the cutoff spares most of the children; a bad one costs a second try.
        best = np.inf
        for parent in range(state.plans):
            best = min(best, beam.plans[parent].rank)
        for cutoff in (2 * state.cutoff - best, _UNCUT):
            _branch(guide, beam, cutoff)
            if state.children >= len(beam.plans) or cutoff >= _UNCUT:
                break
        if state.children >= len(beam.plans):
            _prune(beam)
        for child in range(state.children):
            _keep_child(guide, beam, child)
        state.level, state.plans = state.level + 1, state.children
        _skip_spent_word(beam)
    return 1 + int(state.work) // _WORK_PER_MOVE


@kernel
def trace(guide: Guide, beam: Beam, order: Ints) -> bool:
    """Write the jobs of the cheapest complete plan into `order`, and say whether there is one."""
    best, least, levels = -1, np.inf, len(order)
    for plan in range(beam.state[0].plans):
        cost = beam.plans[plan].reduced
        for free in beam.free[levels & 1, plan]:
            cost -= guide.paid[min(free, len(guide.paid) - 1)]
        if cost < least:
            best, least = plan, cost
    for level in range(levels - 1 if least < np.inf else -1, -1, -1):
        order[level], best = guide.jobs[beam.steps[level, best, 1]].number, beam.steps[level, best, 0]
    return bool(least < np.inf)


@inlined
def _skip_spent_word(beam: Beam) -> None:
    """Keep `word` near the first word of the bit sets in which any plan has a job waiting."""
    state = beam.state[0]
    for plan in range(state.plans):
        if state.word == beam.waiting.shape[2] or beam.waiting[state.level & 1, plan, state.word]:
            return
    state.word += state.word < beam.waiting.shape[2]


@inner
def _branch(guide: Guide, beam: Beam, cutoff: float) -> None:
    state = beam.state[0]
    state.children, state.cutoff = 0, cutoff
    _index_children(beam)
    for parent in range(state.plans):
        if beam.plans[parent].rank <= state.cutoff:
            _expand(guide, beam, parent)


@inlined
def _expand(guide: Guide, beam: Beam, parent: int) -> None:
    """Give each waiting job in turn to the machine that is free first."""
    state, plan = beam.state[0], beam.plans[parent]
    waiting, free = beam.waiting[state.level & 1, parent], beam.free[state.level & 1, parent]
    now, horizon = free[0], len(guide.paid) - 1
    second = free[1] if len(free) > 1 else horizon
    first = state.word
    regret_then, work = -1.0, 0
    for word in range(first, len(waiting)):
        bits = waiting[word]
        if work > _WORK_PER_PLAN:
            break
        if not bits or plan.rank + guide.least_by_word[word, entry_at(guide, now)] > state.cutoff:
            continue
        while bits:
            index = WORD * word + _lowest_bit(bits)
            bits &= bits - np.uint64(1)
            work += 1
            end = end_of(guide.jobs[np.uint64(index)], now)
            if end > horizon:
                continue
            reduced = reduced_cost(guide, guide.jobs[np.uint64(index)], now, end)
            if plan.rank + reduced - regret_of(guide, index, now) > state.cutoff:
                continue
            work += 12
            if end < second:
                regret = _total_regret(guide, waiting, first, end) - regret_of(guide, index, end)
            else:
                regret_then = _total_regret(guide, waiting, first, second) if regret_then < 0 else regret_then
                regret = regret_then - regret_of(guide, index, second)
            if plan.reduced + reduced + regret <= state.cutoff:
                change = np.uint64(random_bits(end) - random_bits(now)) + np.uint64(random_bits(-1 - index))
                _add_child(beam, plan.key + change, plan.reduced + reduced, regret, parent, index)
    state.work += work + len(waiting) // 2


@inlined
def _lowest_bit(bits: Any) -> int:
    return np.int64(trailing_zeros(bits))  # type: ignore[return-value]


@inlined
def _total_regret(guide: Guide, waiting: NDArray[np.uint64], first: int, now: int) -> float:
    total = 0.0
    for word in range(first, len(waiting)):
        bits = waiting[word]
        while bits:
            index = WORD * word + _lowest_bit(bits)
            if guide.jobs[np.uint64(index)].onset >= now:
                return total
            total += regret_of(guide, index, now)
            bits &= bits - np.uint64(1)
    return total


@inlined
def _add_child(beam: Beam, key: int, reduced: float, regret: float, parent: int, job: int) -> None:
    state, slot = beam.state[0], _slot(beam, key)
    if beam.slots[slot] < 0:
        beam.slots[slot] = state.children
        state.children += 1
    elif beam.children[beam.slots[slot]].reduced <= reduced:
        return
    child = beam.children[beam.slots[slot]]
    child.key, child.reduced, child.rank, child.parent, child.job = key, reduced, reduced + regret, parent, job
    if state.children == len(beam.children):
        _prune(beam)
        _index_children(beam)


@inlined
def _slot(beam: Beam, key: int) -> int:
    mask = len(beam.slots) - 1
    slot = np.int64(key) & mask
    while beam.slots[slot] >= 0 and beam.children[beam.slots[slot]].key != key:
        slot = (slot + 1) & mask
    return int(slot)


@inner
def _index_children(beam: Beam) -> None:
    for slot in range(len(beam.slots)):
        beam.slots[slot] = -1
    for child in range(beam.state[0].children):
        beam.slots[_slot(beam, beam.children[child].key)] = child


@inner
def _prune(beam: Beam) -> None:
    """Keep as many children as the beam is wide, about the best by rank, and lower the cutoff to match."""
    state, children, bins = beam.state[0], beam.children, beam.bins
    low, high = np.inf, -np.inf
    for child in range(state.children):
        low, high = min(low, children[child].rank), max(high, children[child].rank)
    scale = (_BINS - 1) / max(high - low, 1e-30)
    for own in range(_BINS):
        bins[own] = 0
    for child in range(state.children):
        bins[int((children[child].rank - low) * scale)] += 1
    last, room = 0, len(beam.plans)
    while bins[last] < room:
        room, last = room - bins[last], last + 1
    kept, worst = 0, low
    for child in range(state.children):
        own = int((children[child].rank - low) * scale)
        if own < last or (own == last and room > 0):
            room -= own == last
            worst = max(worst, children[child].rank)
            children[kept] = children[child]
            kept += 1
    state.work += 4 * state.children + _BINS // 4
    state.children, state.cutoff = kept, worst


@inlined
def _keep_child(guide: Guide, beam: Beam, index: int) -> None:
    child, level = beam.children[index], beam.state[0].level
    parent, job, old, new = child.parent, child.job, level & 1, 1 - (level & 1)
    beam.plans[index] = child
    beam.steps[level, index, 0], beam.steps[level, index, 1] = parent, job
    for word in range(beam.waiting.shape[2]):
        beam.waiting[new, index, word] = beam.waiting[old, parent, word]
    beam.waiting[new, index, job // WORD] ^= np.uint64(1) << np.uint64(job % WORD)
    before, after = beam.free[old, parent], beam.free[new, index]
    end = end_of(guide.jobs[job], before[0])
    for machine in range(1, len(before)):
        after[machine - 1] = min(max(end, before[machine - 1]), before[machine])
    after[len(before) - 1] = max(end, before[len(before) - 1])
    beam.state[0].work += 12 + (len(before) + beam.waiting.shape[2]) // 4
