"""A rolling horizon (Ovacik and Uzsoy, 1994): anneals a plan one window of jobs at a time, from the first to the last.

Where crews are short, a small move shifts who meets whom at a crew for the rest of the plan. That takes long to work
out, and its noise drowns the move's own effect. So the jobs after the window stand in only as their orders' lead times,
and as a price on the machines' idle time. They are dispatched afresh behind each window.
"""

import time
from typing import NamedTuple

import numpy as np

from lagdb.solver.core.shop import Records
from lagdb.solver.general.annealing import Cooling, Focus, NetworkAnnealer
from lagdb.solver.general.decoder import Schedule, begins_of, in_order, order_of
from lagdb.solver.general.dispatching import dispatch
from lagdb.solver.general.graph import Graph
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.lists import Recipe, priorities_near
from lagdb.solver.general.network import IDLE_PRICE
from lagdb.solver.general.parameters import ROLLING
from lagdb.solver.model import FOREVER, UNPLANNED, Floats, Ints, Plan
from lagdb.solver.run.stability import Baseline
from lagdb.solver.run.threads import Stop


class RollingEffort(NamedTuple):
    """A pass takes so many `steps`, or so many `seconds` if those are finite."""

    steps: float
    seconds: float
    seed: int


def roll(layout: Layout, schedule: Schedule, effort: RollingEffort, must_stop: Stop) -> Plan:
    """Make one pass. The plan that it gives may be worse than the first."""
    graph, jobs, random = layout.graph, np.flatnonzero(~layout.is_milestone), np.random.default_rng(effort.seed)
    begins, finishes = (schedule.jobs[name].astype(float) for name in ("begin", "finish"))
    recipe, ends_at = Recipe(ROLLING.urgency, idle_price=ROLLING.idle_price), time.monotonic() + effort.seconds
    priorities, machines = (
        priorities_near(layout, begins, finishes, recipe),
        int(np.count_nonzero(graph.shop.machines["closes"])),
    )
    most = min(max(effort.steps / ROLLING.least_steps / len(jobs), 1), ROLLING.most_windows)
    width = int(max(ROLLING.jobs_per_machine * machines, ROLLING.least_jobs, 2 * len(jobs) / most))
    firsts = range(0, max(len(jobs) - width // 2, 1), width // 2)
    for done, first in enumerate(firsts):
        line = jobs[np.argsort(schedule.jobs["begin"][jobs], kind="stable")]
        window, rest = line[first : first + width], line[first + width :]
        seconds = (ends_at - time.monotonic()) / (len(firsts) - done)
        steps = np.inf if seconds < np.inf else effort.steps / len(firsts)
        plan, floors = _annealed(
            layout, schedule, window, rest, RollingEffort(steps, seconds, int(random.integers(2**60))), must_stop
        )
        order = order_of(graph, plan, np.where(plan.machine == UNPLANNED, FOREVER * ~layout.is_milestone, floors))
        is_kept = layout.latest_starts(-1.0 * (plan.machine != UNPLANNED), 0.0) < 0
        begun = in_order(graph, order[is_kept[order]], plan.machine, plan.resources, floors)
        following = dispatch(graph, priorities, recipe.rule(layout), begun)
        if following.left_out:
            break
        schedule = following
        if must_stop():
            break
    return schedule.plan


def _annealed(
    layout: Layout, schedule: Schedule, window: Ints, rest: Ints, effort: RollingEffort, must_stop: Stop
) -> tuple[Plan, Ints]:
    """Give a plan in which the rest have no machine, and its jobs' begins."""
    graph, plan, begins = _with_lead_times(layout, schedule, window, rest), schedule.plan, schedule.jobs["begin"].copy()
    order = order_of(layout.graph, plan, begins.astype(float))
    plan.machine[rest] = UNPLANNED
    focus = Focus(window.copy(), idle_prices(layout, schedule, window, rest))
    annealer = NetworkAnnealer(layout._replace(graph=graph), Baseline(graph.shop, None), focus)
    cooling = Cooling(ROLLING.heat * annealer.slope * annealer.duration, effort.steps, effort.seconds, is_biased=False)
    plan = annealer.anneal(
        in_order(graph, order, plan.machine, plan.resources, begins), cooling, effort.seed, must_stop
    )
    return plan, begins_of(graph, plan)


def _with_lead_times(layout: Layout, schedule: Schedule, window: Ints, rest: Ints) -> Graph:
    """Turn the rest into milestones, each followed by a wait of its length. They may start a little sooner."""
    graph, begins, spans = layout.graph, schedule.jobs["begin"], np.zeros(len(layout.order), np.int32)
    nodes, arcs_in, arcs_out, needs = (
        each.copy() for each in (graph.nodes, graph.arcs_in, graph.arcs_out, graph.needs.jobs)
    )
    spans[rest] = schedule.jobs["finish"][rest] - begins[rest]
    nodes["last_option"][rest], needs["last"][rest] = nodes["first_option"][rest], needs["first"][rest]
    nodes["ready"][rest] = np.maximum(begins[rest] - ROLLING.head_start * layout.duration, nodes["ready"][rest])
    nodes["ready"][window] = np.maximum(nodes["ready"][window], begins[window[0]])
    arcs_in["wait"] += spans[arcs_in["job"]]
    arcs_out["wait"] += np.repeat(spans, nodes["last_out"] - nodes["first_out"])
    return graph._replace(nodes=nodes, arcs_in=arcs_in, arcs_out=arcs_out, needs=graph.needs._replace(jobs=needs))


def idle_prices(layout: Layout, schedule: Schedule, window: Ints, rest: Ints) -> Records:
    """The cost of delaying all late orders is shared among the machines, most to those with the most work left."""
    graph, jobs, pools = layout.graph, schedule.jobs, layout.graph.shop.machines["pool"]
    first, last = jobs["begin"][window[[0, -1]]]
    left, sizes = np.append(window, rest), np.maximum(np.bincount(pools, minlength=len(graph.shop.pools)), 1)
    loads = (
        np.bincount(pools[jobs["machine"][left]], graph.options["duration"][jobs["option"][left]], len(sizes)) / sizes
    )
    shares = (loads / loads.max()) ** ROLLING.load_power + ROLLING.least_share
    origins, ends = np.array([pool.position(np.array([first, last + 1])) for pool in layout.problem.pools]).T
    prices = np.zeros(len(pools), IDLE_PRICE)
    by_pool = ROLLING.idle_weight * _slopes(graph, jobs)[jobs["finish"] > first].sum() * shares / (shares @ sizes)
    prices["price"], prices["origin"] = (by_pool / (ends - origins + layout.duration))[pools], origins[pools]
    return prices


def _slopes(graph: Graph, jobs: Records) -> Floats:
    costs, late = graph.shop.jobs, np.maximum(jobs["finish"] - graph.shop.jobs["due"], 0.0)
    return np.asarray((costs["slope"] + 2 * costs["curvature"] * late) * (late > 0))
