"""Simulated annealing on a plant's network, and the pass that breaks ties."""

import time
from typing import NamedTuple

import numpy as np

from lagdb.solver.jit import repeated
from lagdb.solver.model import FOREVER, Floats, Plan
from lagdb.solver.plant.layout import Layout
from lagdb.solver.plant.metropolis import Mix, Stage, metropolis
from lagdb.solver.plant.network import Network, load, plan_of
from lagdb.solver.plant.parameters import SEARCH
from lagdb.solver.plant.placing import Schedule
from lagdb.solver.plant.trial import trial_for
from lagdb.solver.search.incumbent import NOISE
from lagdb.solver.search.stability import Baseline
from lagdb.solver.threads import Stop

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

    keys: tuple[int, int] = ALL_TIME


class Annealer:
    """Holds what all anneals of one plant share."""

    def __init__(self, layout: Layout, baseline: Baseline) -> None:
        self._layout, self._plant, self._baseline, jobs = layout, layout.plant, baseline, layout.plant.shop.jobs
        self.duration, self._metropolis = layout.duration, repeated(metropolis)
        slopes = (jobs["slope"] + jobs["curvature"] * self.duration)[np.isfinite(jobs["due"])]
        self.slope = float(np.exp(np.log(slopes).mean())) if len(slopes) else 1.0
        """What a slot's delay typically costs a job that is late."""

        self._overrun_price = 100 * float(slopes.sum() if len(slopes) else 1.0)
        self._least_slope = float(slopes.min(initial=self.slope))

    def noise(self, cost: float) -> float:
        """Give how far rounding error may put two equal costs apart."""
        return NOISE * (cost + self._least_slope)

    def anneal(self, schedule: Schedule, cooling: Cooling, seed: int, must_stop: Stop) -> Plan:
        """Return the best plan on the way, or the last. It may be worse than the first."""
        network = self._load(schedule, cooling.resequence_cost)
        tally, trial, best, noise = network.tally[0], trial_for(network), plan_of(network), self.noise(schedule.cost)
        stage = self._stage(noise, seed, self._mix(cooling))._replace(
            first_key=cooling.keys[0], last_key=cooling.keys[1]
        )
        steps = int(min(cooling.steps / SEARCH.least_stages + 1, SEARCH.stage_steps))
        began, progress, tally["record"] = time.monotonic(), 0.0, np.inf
        while progress < 1 and not must_stop():
            temperature = cooling.temperature * SEARCH.cooling**progress * (progress < SEARCH.descend_from)
            bias = temperature / self.duration * (not cooling.is_settling)
            tally["work_price"] = SEARCH.work_price * bias
            tally["changeover_price"] = cooling.changeover_price + SEARCH.changeover_price * bias
            stage = stage._replace(temperature=float(temperature), steps=int(tally["steps"]) + steps)
            self._metropolis(self._plant, network, trial, stage, best)
            progress = max(tally["steps"] / cooling.steps, (time.monotonic() - began) / max(cooling.seconds, 1e-9))
        self.tally = tally
        return best if tally["record"] + noise < tally["objective"] and not cooling.is_settling else plan_of(network)

    def break_ties(self, schedule: Schedule, urgency: Floats, cooling: Cooling, must_stop: Stop) -> Plan:
        """Sweep through the jobs in order of time, until two sweeps in a row have moved none."""
        network, jobs = self._load(schedule, cooling.resequence_cost), len(urgency)
        tally, trial, best = network.tally[0], trial_for(network), plan_of(network)
        tally["changeover_price"], tally["record"] = cooling.changeover_price, -np.inf
        stage = self._stage(self.noise(schedule.cost), 0, self._mix(cooling))
        stage = stage._replace(urgency=urgency, sweep=np.argsort(schedule.jobs["begin"], kind="stable"))
        while tally["turn"] < tally["accepted_at"] + 2 * jobs and tally["steps"] < cooling.steps and not must_stop():
            steps = int(tally["steps"]) + min(20 * jobs, SEARCH.stage_steps)
            self._metropolis(self._plant, network, trial, stage._replace(steps=steps), best)
        self.tally = tally
        return plan_of(network)

    def _load(self, schedule: Schedule, resequence_cost: float) -> Network:
        network = load(self._plant, schedule, self._baseline, self._overrun_price)
        network.tally["resequence_cost"] = resequence_cost * bool(self._baseline.old_jobs)
        return network

    def _stage(self, noise: float, seed: int, mix: Mix) -> Stage:
        most_stale = int(SEARCH.staleness * len(self._plant.nodes))
        return Stage(0.0, noise, 0, most_stale, seed, *ALL_TIME, mix, np.zeros(0), np.zeros(0, np.int64))

    def _mix(self, cooling: Cooling) -> Mix:
        pools, options = self._plant.shop.pools, self._plant.options
        choices = (pools["last_machine"] - pools["first_machine"])[options["pool"]].sum()
        shares = {name: getattr(SEARCH, name) for name in Mix._fields}
        shares["transfers"] *= min(choices / max(np.count_nonzero(self._layout.shortest), 1) - 1, 1.0)
        shares["homeward"] *= bool(cooling.resequence_cost and self._baseline.old_jobs)
        if cooling.is_settling or shares["homeward"]:
            shares["anywhere"] = 1.0 if cooling.is_settling else 0.2
        return Mix(**{name: int(256 * share) for name, share in shares.items()})
