"""Random plants with crews and tools, an audit of their plans, and their optimum by HiGHS. No solver code is shared."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import product

import highspy
import numpy as np
from pytest import approx

from lagdb.solver import NO_FAMILY, NO_MACHINE, UNPLANNED, Need, Resource
from tests.solver.changeover_shops import slow_changeover
from tests.solver.general.oracles import planned, random_plant, with_unbroken
from tests.solver.oracles import job_cost, machines_of, slots_of


def staffed_plant(seed, jobs, *, has_fixed_jobs=True):
    """Draw every kind of need: shifts, absences, skills, fractions, phases, tools, and needs in one pool."""
    problem, random = random_plant(seed, jobs), np.random.default_rng([seed, 1])
    problem = with_unbroken(problem, seed) if random.random() < 0.25 else problem
    resources = [_random_resource(random, 14 * jobs) for _ in range(random.integers(1, 4))]
    resources += resources[:1] * (random.random() < 0.3)
    needs = [
        Need(
            job,
            tuple(random.permutation(len(resources))[: random.choice([1, 1, 2])].tolist()),
            random.choice([1, 1, 1, 0.5, 0.34]),
            random.choice(["all", "all", "setup", "run"]),
            None if random.random() < 0.8 else int(random.integers(len(problem.pools))),
        )
        for job in np.flatnonzero(~problem.milestones).tolist()
        for _ in range(random.choice([0, 1, 1, 1, 2]))
    ]
    pools = problem.pools
    if not has_fixed_jobs:
        pools = tuple(replace(pool, changeovers=pool.changeovers._replace(fixed=None)) for pool in pools)
    setups = random.choice([0, 0, 1, 2], jobs)
    return replace(problem, pools=pools, resources=tuple(resources), needs=needs, setups=setups)


def _random_resource(random, slots):
    size, kind = random.choice([1, 1, 2]), random.integers(3)
    edges = np.cumsum(np.tile([random.integers(4, 9), random.integers(1, 4)], slots // 5 + 1))[: [0, 2, None][kind]]
    capacity = np.column_stack((np.append(0, edges), np.resize([size, size - 1], len(edges) + 1)))
    first = random.integers(6)
    return Resource(capacity, random.random() < 0.3, [[first, first + 2, 1]] * (random.random() < 0.2))


def capacity(resource, slot):
    return [0, *(round(100 * units) for first, units in resource.capacity if first <= slot)][-1]


def free(resource, slot):
    taken = sum(round(100 * amount) for first, last, amount in resource.taken if first <= slot < last)
    return max(capacity(resource, slot) - taken, 0)


def timed(problem, job, pool, start, changeover, needs):
    """Give the positions of a job's changeover, setup and run, and its use by resource and slot; or None.

    `needs` pairs each need that applies with its resource.
    """
    slots, duration = slots_of(problem.pools[pool]), problem.durations[job, pool]
    setup = min(problem.setups[job], duration)

    def working(phase, positions, count):
        wanted = Counter()
        for need, resource in needs:
            if need.during in (phase, "all") and not problem.resources[resource].is_tool:
                wanted[resource] += round(100 * need.amount)
        found = []
        for position in positions:
            if len(found) == count:
                break
            if all(capacity(problem.resources[each], slots[position]) >= wanted[each] for each in wanted):
                found.append(position)
        return found

    before = working("setup", range(start - 1, -1, -1), changeover)[::-1]
    own = working("setup", range(start, len(slots)), setup)
    run = working("run", range(own[-1] + 1 if own else start, len(slots)), duration - setup)
    if len(before + own + run) < changeover + duration or (own + run)[0] != start:
        return None
    if problem.unbroken is not None and problem.unbroken[job] and slots[(own + run)[-1]] - slots[start] >= duration:
        return None
    use = Counter()
    for need, resource in needs:
        held = slots[{"setup": before + own, "run": run, "all": before + own + run}[need.during]].tolist()
        for slot in range(held[0], held[-1] + 1) if held and problem.resources[resource].is_tool else held:
            use[resource, slot] += round(100 * need.amount)
    return (before, own, run), use


def checked_staffed_cost(problem, solution):
    """Assert that a plan is feasible and that its report is right, and return its cost."""
    plan, machines, use, work = solution.plan, machines_of(problem), Counter(), []
    begins = {job: plan.start[job] for job in planned(solution) if plan.machine[job] == NO_MACHINE}
    finishes = dict(begins)
    for machine, (pool, windows) in enumerate(machines):
        changeovers, slots = problem.pools[pool].changeovers, slots_of(problem.pools[pool])
        number = machine - [each for each, _ in machines].index(pool)
        family, reached = changeovers.set_for[number], 0
        fixed = [] if changeovers.fixed is None else changeovers.fixed[number].tolist()
        line = [(plan.start[job], job) for job in np.flatnonzero(plan.machine == machine)]
        for start, job in sorted(line + [(row[0], -1 - row[1]) for row in fixed]):
            new = problem.families[job] if job >= 0 else -1 - job
            changeover = slow_changeover(changeovers.times, family, new)
            family = family if new == NO_FAMILY else new
            if job < 0:
                assert not reached or reached + changeover <= start
                continue
            needs = [(need, plan.resources[row]) for row, need in _needs_in(problem, job, pool)]
            assert problem.durations[job, pool] and all(resource in need.resources for need, resource in needs)
            parts, own_use = timed(problem, job, pool, start, changeover, needs)
            first, *_, last = [position for part in parts for position in part * 2]
            assert reached <= first and any(opens <= first and last < closes for opens, closes in windows)
            reached, begins[job], finishes[job], use = last + 1, slots[start], slots[last] + 1, use + own_use
            if any(need.job == job for need in problem.needs):
                work += [(job, part, slot) for part in range(3) for slot in slots[parts[part]].tolist()]
    assert all(amount <= free(problem.resources[resource], slot) for (resource, slot), amount in use.items())
    assert all(begins[job] >= problem.releases[job] for job in begins)
    assert all(b not in begins or begins[b] >= finishes[a] + wait for a, b, wait in problem.links.tolist())
    assert solution.finishes.tolist() == [finishes.get(job, UNPLANNED) for job in range(len(plan.start))]
    assert [(job, part, slot) for job, part, *span in solution.staffing.work for slot in range(*span)] == sorted(work)
    return problem.fixed_cost + sum(job_cost(problem, job, finish) for job, finish in finishes.items())


def _needs_in(problem, job, pool):
    return [(row, need) for row, need in enumerate(problem.needs) if need.job == job and need.pool in (None, pool)]


def assert_sound(problem, solution):
    assert solution.cost == approx(checked_staffed_cost(problem, solution), rel=1e-12)
    assert solution.dual_bound <= solution.lower_bound <= solution.cost and not solution.caveats


def optimum(problem, jobs, ceiling):
    """Give the least cost of some jobs, which must be no more than `ceiling`. There must be no fixed jobs.

    Each machine is a path through positions and families. A column is a job's place, or an idle position.
    """
    columns, horizon = [], max(slots_of(pool)[-1] for pool in problem.pools) + 4 * len(jobs) + 2
    limits = {("once", job): (1, 1) for job in jobs}
    links = [(row, *link) for row, link in enumerate(problem.links.tolist()) if link[1] in jobs]
    limits |= {("link", row): (wait, np.inf) for row, *_, wait in links}

    def add(job, begin, finish, entries):
        if (
            begin >= problem.releases[job]
            and problem.fixed_cost + (cost := job_cost(problem, job, finish)) <= ceiling + 1e-6
        ):
            waits = {
                ("link", row): begin if after == job else -finish
                for row, *ends, _ in links
                if job in ends
                for after in ends[1:]
            }
            columns.append((cost, entries | waits | {("once", job): 1}))

    for job, slot in product([job for job in jobs if problem.milestones[job]], range(horizon)):
        add(job, slot, slot, {})
    for machine, (pool, windows) in enumerate(machines_of(problem)):
        changeovers, slots = problem.pools[pool].changeovers, slots_of(problem.pools[pool])
        set_for = changeovers.set_for[machine - [each for each, _ in machines_of(problem)].index(pool)]
        own = [job for job in jobs if problem.durations[job, pool]]
        has_families = changeovers.times.any()
        families = {set_for, *(problem.families[job] for job in own if has_families)} - {NO_FAMILY}
        for position, family in product(range(len(slots) + 1), families):
            limits[machine, position, family] = (-np.inf, int(position == 0 and family == set_for))
            columns += [(0, {(machine, position - 1, family): 1, (machine, position, family): -1})] * (position > 0)
        for job, family, start in product(own, families, range(len(slots))):
            needs, new = [need for _, need in _needs_in(problem, job, pool)], problem.families[job]
            changeover = slow_changeover(changeovers.times, family, new)
            for mode in product(*(need.resources for need in needs)):
                if found := timed(problem, job, pool, start, changeover, list(zip(needs, mode, strict=True))):
                    first, *_, last = [position for part in found[0] for position in part * 2]
                    if any(opens <= first and last < closes for opens, closes in windows):
                        limits |= {
                            key: (0, free(problem.resources[key[0]], key[1])) for key in found[1].keys() - limits.keys()
                        }
                        after = new if has_families and new != NO_FAMILY else family
                        path = {(machine, first, family): 1, (machine, last + 1, after): -1}
                        add(job, slots[start], slots[last] + 1, dict(found[1]) | path)
    return problem.fixed_cost + _least(columns, limits)


def _least(columns, limits):
    model, rows = highspy.Highs(), defaultdict(dict)
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1, "presolve": "off"}.items():
        model.setOptionValue(name, value)
    for number, (cost, entries) in enumerate(columns):
        model.addCol(cost, 0, 1, 0, [], [])
        model.changeColIntegrality(number, highspy.HighsVarType.kInteger)
        for key, value in entries.items():
            rows[key][number] = value
    for key, (lower, upper) in limits.items():
        model.addRow(lower, upper, len(rows[key]), list(rows[key]), list(rows[key].values()))
    model.run()
    assert not columns or model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()
