import numpy as np
import pytest

from lagdb.solver.core.jit import kernel
from lagdb.solver.core.timing import left_shifted
from lagdb.solver.model import FOREVER, PriceCurve
from lagdb.solver.parallel.parameters import BEAM
from lagdb.solver.parallel.search import sequences
from lagdb.solver.parallel.search.annealing import Annealer, CoolingSchedule
from lagdb.solver.parallel.search.beam.beam_search import beam_search, random_guide, team_of
from lagdb.solver.parallel.search.beam.reduced_costs import Bias, fill, outline
from lagdb.solver.parallel.search.moves import cross_exchange, reorder
from lagdb.solver.run.stability import Baseline
from tests.solver.search.shops import (
    cheapest_by_subset,
    check,
    first_plan,
    lines_of,
    plain_shop,
    random_shop,
    slow_cost,
    slow_line_cost,
    slow_resequenced,
)
from tests.solver.shops import laid_out, never


@kernel
def call_move(shop, plan, work, machines, rows, allowance):
    if machines[0] == machines[1]:
        return reorder(shop, plan, work, machines[0], rows, allowance)
    return cross_exchange(shop, plan, work, machines, (rows[0], rows[1]), (1, 5), allowance)


class Floor:
    """A first plan as the local search holds it, which is also the previous plan."""

    def __init__(self, problem, resequence_cost=0.0):
        self.problem, self.shop, self.previous = problem, laid_out(problem), first_plan(problem)
        self.sequences = sequences.load(self.shop, self.previous, Baseline(self.shop, self.previous))
        self.work = sequences.workspace(self.sequences, resequence_cost)

    @property
    def plan(self):
        return sequences.plan_of(self.sequences)

    @property
    def lines(self):
        return lines_of(self.problem, self.plan)

    def move(self, machines, places, allowance):
        first = self.sequences.lines["first"][list(machines)]
        rows = first[0] + places if machines[0] == machines[1] else np.tile(first + places, 2)
        return call_move(
            self.shop, self.sequences, self.work, tuple(map(int, machines)), tuple(rows.tolist()), allowance
        )


def slow_total(problem, lines):
    return sum(slow_line_cost(problem, jobs, machine) for machine, jobs in enumerate(lines))


def convex_shop(seed, jobs, machines):
    random = np.random.default_rng(seed)
    releases = random.integers(0, 2 * jobs // machines, jobs) * (seed % 3 == 0)
    dues = random.integers(0, 4 * jobs // machines, jobs)
    return plain_shop(random.integers(1, 9, jobs), random.integers(0, 6, jobs), dues, machines, releases, seed % 2 == 1)


def test_a_reorder_is_made_exactly_when_its_true_cost_is_allowed():
    outcomes = set()
    for seed in range(12):
        problem, random = convex_shop(seed, 10, 1), np.random.default_rng(seed)
        floor = Floor(problem)
        for _ in range(25):
            (jobs,), allowance = floor.lines, random.integers(30) + 0.5
            first, middle, second, last = places = np.sort(random.integers(0, 11, 4))
            moved = jobs[:first] + jobs[second:last] + jobs[middle:second] + jobs[first:middle] + jobs[last:]
            is_allowed = slow_total(problem, [moved]) <= slow_total(problem, [jobs]) + allowance
            assert floor.move((0, 0), places, allowance) == is_allowed
            assert floor.lines == [moved if is_allowed else jobs]
            outcomes.add(is_allowed)
    assert outcomes == {True, False}


@pytest.mark.parametrize("resequence_cost", [0.0, 0.7])
def test_moves_keep_the_plan_feasible_and_their_running_objective_true(resequence_cost):
    made = 0
    for seed in range(40):
        problem, random = random_shop(seed, 14), np.random.default_rng(seed)
        floor = Floor(problem, resequence_cost)
        objective = first = slow_cost(problem, floor.plan)
        for _ in range(40):
            machines = random.integers(len(floor.lines), size=2)
            sizes = np.array([len(floor.lines[machine]) + 1 for machine in machines])
            places = (
                np.sort(random.integers(sizes[0], size=4)) if machines[0] == machines[1] else random.integers(sizes)
            )
            if floor.move(machines, places, 2.0):
                check(problem, floor.plan)
                lines, rows = floor.sequences.lines, floor.sequences.places
                ranks = [rows["rank"][line["first"] :][: line["count"]] for line in lines]
                moved = sum(np.count_nonzero(line < 0) for line in ranks)
                assert moved >= slow_resequenced(problem, floor.plan, floor.previous)
                before, objective = objective, slow_cost(problem, floor.plan) + resequence_cost * moved
                assert objective <= before + 2 + 1e-9
                assert floor.work.tally["objective"][0] == pytest.approx(objective - first, abs=1e-9)
                made += 1
    assert made > 200


def test_an_anneal_gives_a_feasible_plan_alone_and_in_parts():
    for seed in range(40):
        problem, schedule = random_shop(seed, 20), CoolingSchedule(3.0, 3000, is_biased=seed % 2 == 0)
        annealer = Annealer(laid_out(problem), Baseline(laid_out(problem), None))
        check(problem, annealer.anneal(first_plan(problem), schedule, seed, never))
        if len(laid_out(problem).machines) > 1:
            check(problem, annealer.anneal_in_parts(first_plan(problem), schedule, seed, never, 2, None))


def falling_prices(seed):
    return PriceCurve(np.arange(0, 21, 2), np.sort(np.random.default_rng(seed).random(10))[::-1] * 6)


def test_regret_is_the_least_reduced_cost_from_then_on():
    for seed in range(6):
        problem, curve, jobs = convex_shop(seed, 8, 2), falling_prices(seed), np.arange(8)
        guide = outline(laid_out(problem), 0, curve, jobs, 0 * jobs, 40, 0, Bias(1.0, 0.0, 0.0))
        assert fill(guide, never)
        prices = np.append(np.repeat(curve.values, 2), np.zeros(20))
        for job, regrets in zip(guide.jobs, guide.regrets, strict=True):
            ends = np.arange(job["release"] + job["duration"], 41)
            late = np.maximum(ends - problem.dues[job["number"]], 0) ** (1 + problem.squared)
            values = problem.weights[job["number"]] * late + [prices[end - job["duration"] : end].sum() for end in ends]
            expected = [
                values[index:].min() - values.min() for index in range(job["onset"] - job["release"], len(ends))
            ]
            assert expected[0] == pytest.approx(0)
            assert regrets[: len(expected)] == pytest.approx(expected, abs=1e-3)


def swept(problem, curve, width, seed):
    shop, random = laid_out(problem), np.random.default_rng(seed)
    team = team_of(shop, first_plan(problem), 0)
    return left_shifted(shop, beam_search(team, random_guide(shop, team, curve, 1.0, random), width, never))


def test_a_beam_that_drops_nothing_finds_the_optimum_at_any_prices(monkeypatch):
    monkeypatch.setattr(BEAM, "bold_jobs", 0)
    for seed in range(12):
        problem = convex_shop(seed, 5, 1 + seed % 2)
        optimum = cheapest_by_subset(problem)[frozenset(range(5))]
        assert slow_cost(problem, swept(problem, falling_prices(seed), 500, seed)) == optimum


def test_a_narrow_beam_places_every_job_of_a_shop_with_many():
    problem = convex_shop(0, 300, 7)
    plan = swept(problem, falling_prices(0), 3, 0)
    check(problem, plan)


def test_a_machine_with_downtime_is_left_out_of_the_team():
    problem = plain_shop([3] * 9, [1] * 9, [0] * 9, machines=[[[0, FOREVER]], [[0, 4], [6, FOREVER]], [[2, FOREVER]]])
    team = team_of(laid_out(problem), first_plan(problem), 0)
    assert (team.machines.tolist(), team.free.tolist()) == ([0, 2], [0, 2])
