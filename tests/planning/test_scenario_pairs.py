"""A scenario and its baseline are equally well solved."""

import random

import pytest

from tests.planning.memory import MemoryShop


def rough_plan(shop, seed):
    """Give a shop whose current plan keeps an order that was made for other durations. Any search would improve it."""
    draw, durations = random.Random(seed).randint, {}
    shop.machine("M2").machine("M3").set(frozen_for=f"{3 * (seed % 2)} hours")
    for job in map(str, range(40)):
        durations[job] = draw(1, 6)
        shop.job(job, durations[job], weight=draw(1, 9), release_at=draw(0, 20), due_at=draw(5, 45))
    shop.solve(iterations=0)
    for job, hours in durations.items():
        shop.update("job", job, duration=7 - hours)
    run = shop.set(resequence_cost=1e9).solve(mode="repair", iterations=0)
    shop.set(resequence_cost=None)
    return run


@pytest.mark.parametrize("is_more", [False, True])
@pytest.mark.parametrize(("seed", "start"), list(enumerate([1, 1, 20, 40, 48, 60])))
def test_less_capacity_never_shows_a_saving_and_more_never_a_loss(seed, start, is_more):
    rough_plan(shop := MemoryShop(), seed)
    live = shop.inputs()
    if is_more:
        shop.machine("M4", available_from=start, available_until=start + 2)
    else:
        shop.down("M1", start, start + 1, jobs_resume=seed == 2)
    change = shop.solve(live=live, iterations=2 * seed).cost - shop.outcome.baseline.solution.cost
    assert change <= 0 if is_more else change >= 0
