"""The Metropolis algorithm on the network, with moves along the critical paths of late orders.

The simplest move reverses one critical arc (van Laarhoven, Aarts and Lenstra, 1992). The others take a job further
along its machine, to another machine, past a job whose crew or tool it waits for, or along with its order.
"""

from typing import NamedTuple

from lagdb.solver.core.jit import inlined, kernel
from lagdb.solver.core.references import by_reference
from lagdb.solver.core.rng import exponential, random_bits
from lagdb.solver.general.graph import NOBODY, Graph, at
from lagdb.solver.general.moves import (
    advance,
    go_home,
    has_waited,
    overtake,
    reassign,
    shift,
    slide,
    swap,
    take_along,
    transfer,
)
from lagdb.solver.general.network import RESEQUENCED, Network, backward_pass, write_plan
from lagdb.solver.general.timetable import has_needs
from lagdb.solver.general.trial import Trial, attempt
from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan


class Mix(NamedTuple):
    """How often each kind of move is drawn, out of 256."""

    anywhere: int
    """The move starts at any job, and not at a critical one."""

    homeward: int
    slides: int
    trades: int
    entire: int
    """Of the slides: those in which two orders pass each other, and those that move all of an order."""

    overtakes: int
    reassignments: int
    """For a job that has waited for a crew or a tool, and for one that has a choice of them."""

    transfers: int
    exchanges: int
    """Of the transfers."""

    swaps: int
    runs: int
    whole_orders: int
    far: int
    """Of the moves along a machine: those that may pass more than one job."""


@by_reference
class MarkovChain(NamedTuple):
    """A stretch of the search at one temperature."""

    temperature: float
    noise: float
    """A change of up to this much counts as none."""

    steps: int
    """It ends once the tally has counted so many."""

    most_stale: int
    """A new backward pass is made once so many jobs have changed."""

    seed: int
    first_key: int
    last_key: int
    """Only the jobs in this range are moved."""

    mix: Mix

    urgency: Floats
    sweep: Ints
    """If jobs are given an urgency, ties are broken: those of the sweep try in turn to pass less urgent ones.

    Otherwise moves start at the jobs of the sweep, if it has any.
    """


MOVE_STEPS = 6
"""Drafting, making and undoing a move takes about as long as timing so many jobs."""


@inlined
def _draw_slide(graph: Graph, network: Network, trial: Trial, mix: Mix, job: int, bits: int) -> bool:
    """Where a job waits for another, its order goes earlier, or the one that holds it goes later, or both."""
    state, before = at(network.states, job), at(network.states, job).cause + 0
    if before == NOBODY or not (before == state.before or has_waited(graph, network, job)):
        return False
    slots = int(
        (state.finish - at(network.states, before).key // 4) * (0.5 + exponential(bits) * (1 << (bits >> 10) % 3) / 2)
    )
    is_trade, is_earlier, is_entire = (
        (bits >> 16) & 255 < mix.trades,
        (bits >> 24) & 1 == 1,
        (bits >> 32) & 255 < mix.entire,
    )
    for side in range(2):
        if is_trade or is_earlier == side:
            slide(graph, network, trial, job if side else before, -slots if side else slots, is_entire)
    network.tally[0].is_whole = 1
    return True


@inlined
def _draw(graph: Graph, network: Network, trial: Trial, mix: Mix, job: int, bits: int) -> bool:
    state, more, tally = at(network.states, job), random_bits(bits), network.tally[0]
    tally.is_whole = 0
    if bits & 255 < mix.homeward and state.rank == RESEQUENCED:
        return go_home(graph, network, trial, job, more)
    if (bits >> 42) & 255 < mix.slides:
        return _draw_slide(graph, network, trial, mix, job, more)
    if has_needs(graph, job):
        most = random_bits(more)
        if most & 255 < mix.reassignments and at(graph.needs.jobs, job).modes > 1:
            return reassign(graph, network, trial, job, more)
        if (most >> 8) & 255 < mix.overtakes and has_waited(graph, network, job):
            tally.is_whole = (bits >> 8) & 255 < mix.whole_orders
            places = 1 + int(exponential(more) * (1 << ((more >> 10) & 3)) * ((bits >> 16) & 255 < mix.far))
            return overtake(graph, network, trial, job, most >> 16, places)
    if (bits >> 24) & 255 < mix.transfers:
        return transfer(graph, network, trial, job, more, (bits >> 32) & 255 < mix.exchanges)
    tally.is_whole = (bits >> 8) & 255 < mix.whole_orders
    is_far = (bits >> 16) & 255 < mix.far or tally.is_whole == 1
    places = 1 + int(exponential(more) * (1 << ((more >> 10) & 3)) * is_far)
    after = at(network.states, state.after)
    is_held, holds = state.cause == state.before, after.cause == job and after.delay_cost > 0
    if state.delay_cost and not is_held and not holds and not has_waited(graph, network, job):
        return False
    places *= -1 if (is_held if is_held != holds and state.delay_cost else (more >> 12) & 1 == 1) else 1
    if (bits >> 32) & 255 < mix.swaps and abs(places) > 1:
        return swap(network, trial, job, places)
    return shift(network, trial, job, places, 1 + int(exponential(more >> 20)) if (more >> 40) & 255 < mix.runs else 0)


@inlined
def _draft_next(graph: Graph, network: Network, trial: Trial, chain: MarkovChain, bits: int) -> bool:
    tally, jobs, more = network.tally[0], len(graph.nodes), random_bits(bits + 1)
    if len(chain.urgency):
        job, tally.swept = chain.sweep[tally.swept % jobs], tally.swept + 1
        return advance(graph, network, trial, chain.urgency, job, (tally.swept - 1) // jobs % 2 == 1)
    is_anywhere = more & 255 < chain.mix.anywhere or not tally.critical
    job = (more >> 8) % jobs if is_anywhere else network.critical[(more >> 8) % tally.critical]
    if len(chain.sweep):
        job = chain.sweep[(more >> 8) % len(chain.sweep)]
    state = at(network.states, job)
    is_movable = state.machine != UNPLANNED and chain.first_key <= state.key < chain.last_key
    return is_movable and _draw(graph, network, trial, chain.mix, job, bits)


@kernel
def metropolis(graph: Graph, network: Network, trial: Trial, chain: MarkovChain, best: Plan, resources: Ints) -> None:
    """Write each plan that beats the tally's record to `best` and `resources`, if that is not too often."""
    tally, jobs = network.tally[0], len(graph.nodes)
    while tally.steps < chain.steps:
        if tally.stale > chain.most_stale:
            backward_pass(graph, network, False)
            tally.steps += jobs
        tally.steps, tally.moved = tally.steps + 1, 0
        bits = random_bits(chain.seed + tally.steps)
        if not _draft_next(graph, network, trial, chain, bits):
            continue
        is_whole = tally.is_whole == 1
        if not take_along(graph, network, trial, is_whole):
            continue
        tally.steps, tally.stale = tally.steps + MOVE_STEPS, tally.stale + (tally.stale > 0)
        if attempt(graph, network, trial, chain.temperature * exponential(bits >> 50) + chain.noise):
            tally.accepted_at = tally.swept
            if tally.objective < tally.record - chain.noise and 16 * (tally.steps - tally.written_at) > jobs:
                tally.record, tally.written_at = tally.objective, tally.steps
                write_plan(graph, network, best, resources)
