"""The priorities from which plans are built: due times, an earlier plan, or the relaxed solution."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lagdb.solver.general.decoder import Schedule, begins_of, in_order, order_of, shifted_left
from lagdb.solver.general.dispatching import Rule, dispatch
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.parameters import LISTS
from lagdb.solver.model import FOREVER, UNPLANNED, Floats, Plan

_RETRIES = 3


class Recipe(NamedTuple):
    """How to turn a relaxed solution into a plan. The entries are from 0 to 1."""

    urgency: float = 0.3
    """A job's priority lies so far from its relaxed start towards its latest start."""

    lead: float = 0.0
    look_ahead: float = 0.0
    idle_price: float = 0.8
    changeover_price: float = 0.5
    work_penalty: float = 0.3

    wspt_weight: float = 0.0
    """Above 0, short steps of heavy orders go sooner, which keeps a crowded plant flowing. It has no upper limit."""

    def rule(self, layout: Layout) -> Rule:
        idle_price, changeover_price = 300.0**self.idle_price, 400.0**self.changeover_price / 2
        return Rule(2 * self.look_ahead**2 * layout.duration, idle_price, changeover_price, 4 * self.work_penalty)

    def varied(self, random: np.random.Generator) -> "Recipe":
        return Recipe._make([*np.clip(self[:-1] + random.normal(0, 0.2, len(self) - 1), 0, 1).tolist(), self[-1]])


def first_schedule(layout: Layout) -> Schedule:
    """Dispatch by due times. Where that leaves jobs out or misses latest finishes, those jobs then go first."""
    graph, rule, dues = (
        layout.graph,
        Recipe().rule(layout),
        _deadlines(layout, layout.graph.shop.jobs["due"]),
    )
    schedules = [dispatch(graph, layout.latest_starts(dues, lead), rule) for lead in (0.01, 2.0)]
    for retry in range(1, _RETRIES + 1):
        has_failed = schedules[-1].jobs["finish"] > graph.nodes["latest"]
        if not has_failed.any():
            break
        dues = np.where(has_failed, dues - 4.0 * FOREVER * retry, dues)
        schedules.append(dispatch(graph, layout.latest_starts(dues), Rule(FOREVER * (retry > 1), 0.0, 0.0, 0.0)))
    return min(schedules, key=lambda schedule: (schedule.left_out, schedule.overrun, schedule.cost))


def from_relaxation(layout: Layout, starts: Floats, finishes: Floats, recipe: Recipe) -> Schedule:
    return dispatch(layout.graph, priorities_near(layout, starts, finishes, recipe), recipe.rule(layout))


def priorities_near(layout: Layout, starts: Floats, finishes: Floats, recipe: Recipe) -> Floats:
    deadlines = _deadlines(layout, np.maximum(layout.graph.shop.jobs["due"], finishes))
    latest = layout.latest_starts(deadlines, 2 * recipe.lead**2)
    priorities = (
        starts
        + recipe.urgency * (latest - starts)
        + (recipe.wspt_weight and recipe.wspt_weight * _smith_ratios(layout))
    )
    if (layout.graph.nodes["latest"] < FOREVER).any():
        priorities = np.minimum(priorities, layout.latest_starts(layout.graph.nodes["latest"].astype(float), 3.0))
    return np.asarray(priorities)


def repairs(layout: Layout, previous: Plan) -> Iterator[Schedule]:
    """Keep the old jobs' machines and order where they can be. New jobs go in when they are due, at once, or last."""
    graph, is_old, starts = layout.graph, previous.machine != UNPLANNED, begins_of(layout.graph, previous)
    due = layout.latest_starts(_deadlines(layout, graph.shop.jobs["due"]), 2.0)
    for keys in (due, graph.nodes["ready"] - 0.5, due + FOREVER)[: 3 if (~is_old & ~layout.is_milestone).any() else 1]:
        keys = np.where(layout.is_milestone, -1.0, np.where(is_old, starts, keys))
        order = order_of(graph, previous, keys)
        yield in_order(graph, order, previous.machine, previous.resources)
    if len(graph.needs.resources):
        yield shifted_left(graph, order, previous, starts)


def urgencies(layout: Layout) -> Floats:
    """Rank each job by the due time and then the weight of the most urgent job that waits for it, or its own."""
    return -layout.latest_starts(layout.graph.shop.jobs["priority"].astype(float), 0.0)


def _smith_ratios(layout: Layout) -> Floats:
    """Give each job's span over the greatest weight that waits for it, as a multiple of the mean (Smith, 1956)."""
    own = np.where(np.isfinite(layout.problem.dues), layout.problem.weights, 0.0)
    if not own.any():
        return np.zeros(len(own))
    weights = -layout.latest_starts(-own / own.max(), 0.0)
    return np.asarray(layout.spans / np.maximum(weights / weights.mean(), LISTS.least_weight))


def _deadlines(layout: Layout, finishes: Floats) -> Floats:
    """Jobs that are never late come after all others."""
    is_due = np.isfinite(finishes)
    last = max(finishes[is_due].max(initial=0.0), layout.soonest.max(initial=0)) + layout.spans.sum()
    return np.asarray(np.minimum(np.minimum(finishes, min(last, FOREVER)), layout.graph.nodes["latest"]))
