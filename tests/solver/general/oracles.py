"""Random plants, and plain, slow answers for them that share no code with the solver. Their calendars end."""

from dataclasses import replace
from functools import cache
from graphlib import TopologicalSorter

import numpy as np
from pytest import approx

from lagdb.solver import FOREVER, NO_FAMILY, NO_MACHINE, UNKNOWN_FAMILY, UNPLANNED, Changeovers, Plan, Pool, Problem
from tests.solver.changeover_shops import checked_changeover_time, slow_changeover
from tests.solver.oracles import checked_cost, job_cost, machines_of, prices_by_position, slots_of


def random_plant(seed, jobs, *, has_room=True):
    """Draw links in any pattern, with milestones, waits, calendars, downtime, changeovers and fixed jobs."""
    random = np.random.default_rng(seed)
    slots, has_changeovers = 14 * jobs if has_room else 3 * jobs, random.random() < 0.4
    pools = tuple(_random_pool(random, slots, has_changeovers) for _ in range(random.integers(1, 4)))
    durations = random.integers(1, 5, (jobs, len(pools))) * (random.random((jobs, len(pools))) < 0.25)
    durations[np.arange(jobs), random.integers(len(pools), size=jobs)] = random.integers(1, 5, jobs)
    milestones, labels = random.random(jobs) < 0.2, random.permutation(jobs)
    before = random.integers(jobs - 1, size=random.integers(jobs // 2, jobs + 1))
    after = np.minimum(before + random.geometric(0.6, len(before)), jobs - 1)
    return Problem(
        durations * ~milestones[:, None],
        random.choice([0, 0.5, 1, 1, 3], jobs),
        np.where(random.random(jobs) < 0.25, np.inf, random.integers(-4, 4 * jobs, jobs) / 2),
        random.integers(jobs, size=jobs) * (random.random(jobs) < 0.3),
        pools,
        squared=bool(random.random() < 0.3),
        fixed_cost=float(random.integers(3)),
        families=random.integers(NO_FAMILY, 3, jobs),
        links=np.column_stack((labels[before], labels[after], random.choice([0, 0, 0, 1, 4], len(before)))),
        milestones=milestones,
    )


def _random_pool(random, slots, has_changeovers):
    shift, pause = random.integers(3, 9), random.integers(4)
    opens = np.arange(random.integers(3), slots, shift + pause)
    stretches, positions = np.column_stack((opens, opens + shift)), len(opens) * shift
    size = random.integers(1, 4)
    times, machines, fixed = random.choice([0, 1, 1, 3], (size, size)) * has_changeovers, [], []
    for _ in range(random.choice([1, 1, 2])):
        down = random.integers(3, 9)
        is_down = bool(random.random() < 0.4 and down + 3 < positions)
        machines.append(np.array([[0, down], [down + 2, positions]] if is_down else [[0, positions]]))
        fixed.append(
            np.array([[down, random.integers(3), down]] * (is_down and random.random() < 0.5), int).reshape(-1, 3)
        )
    return Pool(
        stretches, tuple(machines), Changeovers(times, random.choice([0, UNKNOWN_FAMILY], len(machines)), fixed)
    )


def planned(solution):
    return np.flatnonzero(solution.plan.machine != UNPLANNED).tolist()


def checked_plant_cost(problem, solution):
    """Assert that a plan is feasible and that its finishes are right, and return its cost."""
    (machine, start), machines, begins, finishes = solution.plan, machines_of(problem), {}, {}
    for job in planned(solution):
        assert (machine[job] == NO_MACHINE) == problem.milestones[job]
        begins[job] = finishes[job] = start[job]
        if machine[job] != NO_MACHINE:
            slots = slots_of(problem.pools[machines[machine[job]][0]])
            end = start[job] + problem.durations[job, machines[machine[job]][0]]
            begins[job], finishes[job] = slots[start[job]], slots[end - 1] + 1
            assert not _is_broken(problem, job, slots[start[job] : end])
        assert begins[job] >= problem.releases[job]
    for before, after, wait in problem.links.tolist():
        assert after not in begins or begins[after] >= finishes[before] + wait
    assert solution.finishes.tolist() == [finishes.get(job, UNPLANNED) for job in range(len(machine))]
    on_machines = Plan(np.maximum(machine, UNPLANNED), start)
    if "changeovers" in problem.features:
        checked_changeover_time(problem, on_machines)
    at_milestones = sum(job_cost(problem, job, finishes[job]) for job in finishes if problem.milestones[job])
    return checked_cost(problem, on_machines) + at_milestones


def _is_broken(problem, job, slots):
    return problem.unbroken is not None and problem.unbroken[job] and (np.diff(slots) > 1).any()


def _links_into(problem, jobs):
    return {job: [(before, wait) for before, after, wait in problem.links.tolist() if after == job] for job in jobs}


def dual_value(problem, solution):
    """Work the order subproblems out on every clock slot, keeping the first link out of each job."""
    jobs, first_out, tables = planned(solution), {}, {}
    into, slots = (
        _links_into(problem, jobs),
        np.arange(max(pool.open.max() for pool in problem.pools) + 5 * len(jobs) + 20),
    )
    for before, after, wait in problem.links.tolist():
        if after in into:
            first_out.setdefault(before, (after, wait))
    for job in TopologicalSorter({job: [before for before, _ in into[job]] for job in jobs}).static_order():
        paid = np.where(slots >= problem.releases[job], 0.0, np.inf)
        for before, wait in set(into[job]):
            earlier = np.append(np.full(wait, np.inf), tables[before])[: len(slots)]
            paid += earlier if first_out[before] == (job, wait) else np.where(earlier < np.inf, 0.0, np.inf)
        tables[job] = np.minimum.accumulate(_by_finish(problem, solution, job, paid) + job_cost(problem, job, slots))
    rent = sum(
        prices_by_position(problem.pools[number], solution.prices[number])[first:last].sum()
        for number, windows in machines_of(problem)
        for first, last in windows
    )
    return problem.fixed_cost + sum(tables[job][-1] for job in jobs if job not in first_out) - rent


def _by_finish(problem, solution, job, paid):
    values = paid if problem.milestones[job] else np.full(len(paid), np.inf)
    for number in np.flatnonzero(problem.durations[job]):
        pool, duration = problem.pools[number], problem.durations[job, number]
        slots, prices = slots_of(pool), prices_by_position(pool, solution.prices[number])
        way_in = 0 if solution.ways_in is None else solution.ways_in[job, number]
        for start in range(way_in, len(slots) - duration + 1):
            finish = slots[start + duration - 1] + 1
            values[finish] = min(values[finish], paid[slots[start]] + prices[start - way_in : start + duration].sum())
    return values


def missed(problem, job, finish):
    """Give a job's overrun of its latest finish, or with weights the weight that it loses."""
    overrun = 0 if problem.latest is None else max(finish - problem.latest[job], 0)
    return overrun if problem.latest_weights is None else problem.latest_weights[job] * (overrun > 0)


def brute_force(problem, jobs):
    """Give the least missed and then cost over every order of the jobs, with each on any machine, in any window."""
    steps = _steps(problem, jobs)

    @cache
    def rest(finishes, fronts):
        results = [(np.inf, np.inf)]
        for job, finish, after in steps(finishes, fronts):
            lost, cost = rest(finishes | {(job, finish)}, after)
            results.append((lost + missed(problem, job, finish), cost + job_cost(problem, job, finish)))
        return min(results) if len(finishes) < len(jobs) else (0, problem.fixed_cost)

    return rest(frozenset(), _first_fronts(problem))


def slow_finishes(problem, order, machines=None):
    """Time jobs one by one, each on its machine; or without `machines`, each on its best one in an empty shop."""
    finishes, fronts = frozenset(), _first_fronts(problem)
    for job in order:
        steps = _steps(problem, [job], machines and machines[job])(finishes, fronts)
        if step := min(steps, default=None):
            finishes, fronts = finishes | {step[:2]}, step[2] if machines else fronts
    return [dict(finishes).get(job, UNPLANNED) for job in range(len(order))]


def _first_fronts(problem):
    return tuple((0, set_for) for *_, set_for, _ in _with_changeovers(problem))


def _steps(problem, jobs, only_machine=None):
    """Give a function that lists each job that can go next: with its finish, and the machines' fronts after it."""
    into, machines = _links_into(problem, jobs), list(enumerate(_with_changeovers(problem)))
    machines = [each for each in machines if only_machine in (None, each[0])]

    def steps(finishes, fronts):
        done = dict(finishes)
        for job in (job for job in jobs if job not in done and all(before in done for before, _ in into[job])):
            ready = max([problem.releases[job], *(done[before] + wait for before, wait in into[job])])
            places = [(ready, fronts)] if problem.milestones[job] else _places(problem, machines, job, ready, fronts)
            yield from ((job, *place) for place in places)

    return steps


def _with_changeovers(problem):
    return [
        (number, slots_of(pool), windows.tolist(), set_for, fixed.tolist())
        for number, pool in enumerate(problem.pools)
        for windows, set_for, fixed in zip(pool.machines, *pool.changeovers[1:], strict=True)
    ]


def _places(problem, machines, job, ready, fronts):
    """Each job leaves room for the changeover of the fixed job that ends its window, if there is one."""
    for machine, (number, slots, windows, _, fixed) in machines:
        (free, family), duration = fronts[machine], problem.durations[job, number]
        times, new = problem.pools[number].changeovers.times, problem.families[job]
        for opens, closes in windows if duration else ():
            before = [family, *(row[1] for row in fixed if free <= row[0] < opens)][-1]
            start = max(max(free, opens) + slow_changeover(times, before, new), np.searchsorted(slots, ready))
            while _is_broken(problem, job, slots[start : start + duration]):
                start += 1
            after = before if new == NO_FAMILY else new
            room = sum(slow_changeover(times, after, row[1]) for row in fixed if row[0] == closes)
            if start + duration + room <= closes:
                yield (
                    slots[start + duration - 1] + 1,
                    (*fronts[:machine], (start + duration, after), *fronts[machine + 1 :]),
                )


def assert_certified(problem, solution):
    """The plan is feasible, and the figures are what they claim to be."""
    assert solution.cost == approx(checked_plant_cost(problem, solution), rel=1e-12)
    assert solution.dual_bound == approx(dual_value(problem, solution), rel=1e-7, abs=1e-8)
    assert max(solution.dual_bound, problem.fixed_cost) <= solution.lower_bound <= solution.cost
    assert solution.history[-1][2:] == (solution.cost, solution.lower_bound)
    assert not solution.caveats


def retiring_plant(seed, jobs):
    """Every machine retires soon, so that about half of these plants cannot hold all their jobs."""
    problem, random = random_plant(seed, jobs, has_room=False), np.random.default_rng(seed)
    pools = [
        Pool(
            pool.open,
            tuple(np.minimum(windows, random.integers(5, 14)) for windows in pool.machines),
            pool.changeovers._replace(fixed=[rows[:0] for rows in pool.changeovers.fixed]),
        )
        for pool in problem.pools
    ]
    return replace(problem, pools=tuple(pools))


def with_unbroken(problem, seed):
    return replace(problem, unbroken=np.random.default_rng(seed).random(len(problem.weights)) < 0.6)


def with_latest(problem, seed, share=0.3):
    random = np.random.default_rng(seed)
    jobs = len(problem.weights)
    return replace(problem, latest=np.where(random.random(jobs) < share, random.integers(3 * jobs, size=jobs), FOREVER))
