import itertools

import numpy as np
import pytest

from lagdb.solver.jit import kernel
from lagdb.solver.model import FOREVER, Plan, PriceCurve
from lagdb.solver.search import first_plan, sweep
from lagdb.solver.search.anneal import anneal
from lagdb.solver.search.cuts import Lines
from lagdb.solver.search.guide import Bias, fill, outline
from lagdb.solver.search.moves import exchange, reorder
from lagdb.solver.search.piece import Record, lay_out
from lagdb.solver.search.shop import finish_table, flatten, plan_cost, settled
from tests.solver.search.shops import cheapest_by_subset, check, plain_shop, random_shop, slow_cost, slow_line_cost


@kernel
def call_reorder(piece, line, first, middle, second, last, allowance):
    return reorder(piece, line, first, middle, second, last, allowance)


@kernel
def call_exchange(piece, line, first, other, other_first, allowance):
    return exchange(piece, line, first, other, other_first, allowance)


def whole_piece(problem):
    lines = Lines(flatten(problem), first_plan(problem))
    cut = lines.whole(np.arange(len(lines.shop.pool_of)))
    # A short table makes late finishes take the other way to the clock.
    return cut, lay_out(lines.shop, np.array([finish_table(pool, 12) for pool in problem.pools]), cut)


def sequences(cut, piece):
    return [
        cut.jobs[places["job"][:count]].tolist()
        for places, count in zip(piece.places, piece.lines["count"], strict=True)
    ]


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
        cut, piece = whole_piece(problem)
        for _ in range(25):
            (jobs,), allowance = sequences(cut, piece), random.integers(30) + 0.5
            first, middle, second, last = np.sort(random.integers(0, 11, 4))
            moved = jobs[:first] + jobs[second:last] + jobs[middle:second] + jobs[first:middle] + jobs[last:]
            is_allowed = slow_total(problem, [moved]) <= slow_total(problem, [jobs]) + allowance
            call_reorder(piece, 0, first, middle, second, last, allowance)
            assert sequences(cut, piece) == [moved if is_allowed else jobs]
            outcomes.add(is_allowed)
    assert outcomes == {True, False}


def test_an_exchange_never_costs_more_than_is_allowed():
    made = 0
    for seed in range(40):
        problem, random = random_shop(seed, 14), np.random.default_rng(seed)
        cut, piece = whole_piece(problem)
        before = sequences(cut, piece)
        for _ in range(30 if len(before) > 1 else 0):
            line, other = random.choice(len(before), 2, replace=False)
            call_exchange(
                piece, line, random.integers(len(before[line]) + 1), other, random.integers(len(before[other]) + 1), 2.0
            )
            after = sequences(cut, piece)
            if after != before:
                assert sorted(itertools.chain(*after)) == list(range(14))
                assert slow_total(problem, after) <= slow_total(problem, before) + 2 + 1e-9
                before, made = after, made + 1
    assert made > 100


def test_an_anneal_records_a_feasible_plan_and_its_true_cost():
    for seed in range(40):
        problem = random_shop(seed, 20)
        cut, piece = whole_piece(problem)
        record = Record(np.full(1, np.inf), np.zeros(20, np.int64), np.zeros(20, np.int64))
        anneal(piece, record, 3.0, 3000, seed)
        plan = Plan(record.line[np.argsort(cut.jobs)], record.start[np.argsort(cut.jobs)])
        check(problem, plan)
        assert record.cost[0] == pytest.approx(slow_cost(problem, plan))
        assert piece.places["tail_cost"][:, 0].sum() == pytest.approx(slow_total(problem, sequences(cut, piece)))


def falling_prices(seed):
    return PriceCurve(np.arange(0, 21, 2), np.sort(np.random.default_rng(seed).random(10))[::-1] * 6)


def test_regret_is_the_least_excess_from_then_on():
    for seed in range(6):
        problem, curve, jobs = convex_shop(seed, 8, 2), falling_prices(seed), np.arange(8)
        guide = outline(
            flatten(problem), problem.pools[0], curve, jobs, problem.durations[:, 0], 0 * jobs, 40, Bias(1.0, 0.0, 0.0)
        )
        list(fill(guide))
        prices = np.append(np.repeat(curve.values, 2), np.zeros(20))
        for job, regrets in zip(guide.jobs, guide.regrets, strict=True):
            ends = np.arange(job["ready"] + job["duration"], 41)
            late = np.maximum(ends - job["due"], 0) ** (1 + problem.squared)
            values = job["weight"] * late + [prices[end - job["duration"] : end].sum() for end in ends]
            expected = [values[index:].min() - values.min() for index in range(job["onset"] - job["ready"], len(ends))]
            assert expected[0] == pytest.approx(0)
            assert regrets[: len(expected)] == pytest.approx(expected, abs=1e-3)


def swept(problem, curve, width, seed, is_bold):
    lines = Lines(flatten(problem), first_plan(problem))
    team = sweep.team_of(lines, problem.pools[0], curve, 0)
    attempt = sweep.sweep(lines, team, width, seed, is_bold)
    while True:
        try:
            next(attempt)
        except StopIteration as end:
            order = np.argsort(team.cut.jobs)
            return settled(lines.shop, Plan(end.value.machine[order], end.value.start[order]))


def test_a_beam_that_drops_nothing_finds_the_optimum_at_any_prices():
    for seed in range(12):
        problem = convex_shop(seed, 5, 1 + seed % 2)
        optimum = cheapest_by_subset(problem)[frozenset(range(5))]
        assert slow_cost(problem, swept(problem, falling_prices(seed), 500, seed, is_bold=False)) == optimum


def test_one_machine_swept_backwards_has_the_same_optimum(monkeypatch):
    monkeypatch.setattr(sweep, "_BACKWARDS", 1.0)
    monkeypatch.setattr(sweep, "_KICKS", (1.0,))
    for seed in (1, 2, 4, 5, 7, 8):
        problem = convex_shop(seed, 9, 1)
        forwards, backwards = (swept(problem, falling_prices(seed), 200, seed, is_bold) for is_bold in (False, True))
        assert slow_cost(problem, backwards) == slow_cost(problem, forwards)


def test_a_narrow_beam_places_every_job_of_a_shop_with_many():
    problem = convex_shop(0, 300, 7)
    plan = swept(problem, falling_prices(0), 3, 0, is_bold=False)
    check(problem, plan)
    assert plan_cost(flatten(problem), plan) == slow_cost(problem, plan)


def test_a_machine_with_downtime_is_left_out_of_the_team():
    problem = plain_shop([3] * 9, [1] * 9, [0] * 9, machines=[[[0, FOREVER]], [[0, 4], [6, FOREVER]], [[2, FOREVER]]])
    team = sweep.team_of(Lines(flatten(problem), first_plan(problem)), problem.pools[0], falling_prices(0), 0)
    assert (team.cut.machines.tolist(), team.free.tolist()) == ([0, 2], [0, 2])
