"""Simulated annealing on the network, and the pass that breaks ties."""

import time
from typing import NamedTuple

import numpy as np

from lagdb.solver.core.jit import repeated
from lagdb.solver.core.shop import Records
from lagdb.solver.general.decoder import Schedule
from lagdb.solver.general.graph import Graph
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.metropolis import MarkovChain, Mix, metropolis
from lagdb.solver.general.network import IDLE_PRICE, Network, backward_pass, load, plan_of
from lagdb.solver.general.parameters import SEARCH
from lagdb.solver.general.trial import trial_for
from lagdb.solver.model import FOREVER, Floats, Ints, Plan
from lagdb.solver.run.incumbent import NOISE
from lagdb.solver.run.stability import Baseline
from lagdb.solver.run.threads import Stop

ALL_TIME = (-8 * FOREVER, 8 * FOREVER)


class Cooling(NamedTuple):
    """Cool from `temperature` over `steps`, or within `seconds` if that is sooner."""

    temperature: float
    steps: float
    seconds: float = np.inf
    resequence_cost: float = 0.0
    changeover_price: float = 0.0
    is_settling: bool = False
    """Whether every job is tried alike, and not only those on critical paths."""

    is_biased: bool = True
    """Whether work, changeovers and delay have a price while it is hot. That hides some plans at every temperature."""

    keys: tuple[int, int] = ALL_TIME
    phase: tuple[float, float] = (0.0, 1.0)
    """The jobs that may move, by their keys, and the part of the cooling that is to be done."""


class Focus(NamedTuple):
    """If there are any, only these jobs are drawn for moves, and idle time has these prices."""

    jobs: Ints = np.zeros(0, np.int64)
    idle_prices: Records = np.zeros(0, IDLE_PRICE)


class NetworkAnnealer:
    """Holds what all anneals of one plant share."""

    def __init__(self, layout: Layout, baseline: Baseline, focus: Focus | None = None) -> None:
        self._focus = focus or Focus()
        self._layout, self._graph, self._baseline, jobs = layout, layout.graph, baseline, layout.graph.shop.jobs
        self.duration, self._metropolis = layout.duration, repeated(metropolis)
        slopes = (jobs["slope"] + jobs["curvature"] * self.duration)[np.isfinite(jobs["due"])]
        self.slope = float(np.exp(np.log(slopes).mean())) if len(slopes) else 1.0
        """What a slot's delay typically costs a job that is late."""

        self._is_staffed = bool(layout.problem.resources)
        self.is_large = len(jobs) >= SEARCH.large_jobs
        self.overrun_price = 100 * float(slopes.sum() if len(slopes) else 1.0)
        self._least_slope = float(slopes.min(initial=self.slope))

    def noise(self, cost: float) -> float:
        """Give how far rounding error may put two equal costs apart."""
        return NOISE * (cost + self._least_slope)

    def anneal(self, schedule: Schedule, cooling: Cooling, seed: int, must_stop: Stop) -> Plan:
        """Return the best plan on the way, or the last. It may be worse than the first."""
        graph, network = _fenced(self._graph, schedule, cooling.keys), self._load(schedule, cooling.resequence_cost)
        tally, trial, best, noise = (
            network.tally[0],
            trial_for(network),
            plan_of(self._graph, network),
            self.noise(schedule.cost),
        )
        chain = self._chain(noise, seed, cooling)
        steps = int(min(cooling.steps / SEARCH.least_chains + 1, SEARCH.chain_steps))
        began, progress, tally["record"] = time.monotonic(), 0.0, np.inf
        while progress < 1 and not must_stop():
            temperature = self._temperature(cooling, float(np.interp(progress, (0, 1), cooling.phase)))
            bias = cooling.is_biased * temperature / self.duration
            tally["work_price"], tally["delay_price"] = (
                SEARCH.work_price * bias,
                SEARCH.delay_price[self.is_large] * bias,
            )
            tally["changeover_price"] = cooling.changeover_price + SEARCH.changeover_price * bias
            chain = chain._replace(temperature=temperature, steps=int(tally["steps"]) + steps)
            self._metropolis(graph, network, trial, chain, best, np.asarray(best.resources))
            progress = max(tally["steps"] / cooling.steps, (time.monotonic() - began) / max(cooling.seconds, 1e-9))
            if not (cooling.is_settling or cooling.resequence_cost or network.states["cost"].any()):
                break
        is_last_best = cooling.is_settling or cooling.phase[1] < 1 or tally["objective"] <= tally["record"] + noise
        return plan_of(self._graph, network) if is_last_best else best

    def critical_keys(self, schedule: Schedule) -> Ints:
        """Give the keys of the jobs on critical paths, or of all if there are none."""
        network = self._load(schedule, 0.0)
        backward_pass(self._graph, network, False)
        jobs = network.critical[: network.tally["critical"][0]]
        return np.asarray(network.states["key"][jobs if len(jobs) else self._layout.order])

    def break_ties(self, schedule: Schedule, urgency: Floats, cooling: Cooling, must_stop: Stop) -> Plan:
        """Sweep through the jobs in order of time, until two sweeps in a row have moved none."""
        network, jobs = self._load(schedule, cooling.resequence_cost), len(urgency)
        tally, trial, best = network.tally[0], trial_for(network), plan_of(self._graph, network)
        tally["changeover_price"], tally["record"] = cooling.changeover_price, -np.inf
        chain = self._chain(self.noise(schedule.cost), 0, cooling)
        chain = chain._replace(urgency=urgency, sweep=np.argsort(schedule.jobs["begin"], kind="stable"))
        while tally["swept"] < tally["accepted_at"] + 2 * jobs and tally["steps"] < cooling.steps and not must_stop():
            steps = int(tally["steps"]) + min(20 * jobs, SEARCH.chain_steps)
            self._metropolis(self._graph, network, trial, chain._replace(steps=steps), best, np.asarray(best.resources))
        return plan_of(self._graph, network)

    def _temperature(self, cooling: Cooling, progress: float) -> float:
        if progress >= SEARCH.descend_from or not cooling.temperature:
            return 0.0
        last = min(SEARCH.cooling * cooling.temperature, SEARCH.last_heat * self.slope * self.duration)
        return float(cooling.temperature * (last / cooling.temperature) ** progress)

    def _load(self, schedule: Schedule, resequence_cost: float) -> Network:
        network = load(self._graph, schedule, self._baseline, self.overrun_price, self._focus.idle_prices)
        network.tally["resequence_cost"] = resequence_cost * bool(self._baseline.old_jobs)
        return network

    def _chain(self, noise: float, seed: int, cooling: Cooling) -> MarkovChain:
        most_stale = int(
            SEARCH.staleness[self._is_staffed]
            * (SEARCH.focus_staleness * len(self._focus.jobs) or len(self._graph.nodes))
        )
        return MarkovChain(
            0.0, noise, 0, most_stale, seed, *cooling.keys, self._mix(cooling), np.zeros(0), self._focus.jobs
        )

    def _mix(self, cooling: Cooling) -> Mix:
        pools, options = self._graph.shop.pools, self._graph.options
        choices = (pools["last_machine"] - pools["first_machine"])[options["pool"]].sum()
        shares = {name: getattr(SEARCH, name) for name in Mix._fields}
        shares["transfers"] *= min(choices / max(np.count_nonzero(self._layout.shortest), 1) - 1, 1.0)
        shares["homeward"] *= bool(cooling.resequence_cost and self._baseline.old_jobs)
        shares["anywhere"] = max(SEARCH.anywhere[self.is_large or shares["homeward"] > 0], cooling.is_settling)
        shares["anywhere"] = max(shares["anywhere"], SEARCH.staffed_anywhere * self._is_staffed)
        shares["slides"] = SEARCH.slides[self.is_large]
        return Mix(**{name: int(256 * share) for name, share in shares.items()})


def _fenced(graph: Graph, schedule: Schedule, keys: tuple[int, int]) -> Graph:
    """Keep the jobs of a span of time inside it, and let them delay none after it. Spans can then be joined."""
    if keys == ALL_TIME:
        return graph
    nodes, (begins, finishes) = graph.nodes.copy(), (schedule.jobs[name] for name in ("begin", "finish"))
    first, last = ((key + 2) // 4 for key in keys)
    nodes["ready"] = np.where(begins >= first, np.maximum(nodes["ready"], first), nodes["ready"])
    nodes["latest"] = np.minimum(nodes["latest"], np.maximum(finishes, last))
    return graph._replace(nodes=nodes)
