"""The changed shop's optimum lies between `cost_at_least` and `cost_at_most`, and neither is weaker than it need be."""

import random
from itertools import permutations, product

import pytest

from tests.shop import hours
from tests.sql.asking import ask


def optimum(jobs, down, exponent):
    """Try every order on every machine. Jobs are (hours, weight, due, release); `down` is hours by machine."""

    def sequence_cost(order, lost):
        cost = end = 0
        for duration, weight, due, release in order:
            start = max(end, release)
            while lost.intersection(range(start, start + duration)):
                start += 1
            end = start + duration
            cost += weight * max(0, end - due) ** exponent
        return cost

    def machine_cost(machine, homes):
        mine = [job for job, home in zip(jobs, homes, strict=True) if home == machine]
        return min(sequence_cost(order, down[machine]) for order in permutations(mine))

    machines = range(len(down))
    return min(sum(machine_cost(m, homes) for m in machines) for homes in product(machines, repeat=len(jobs)))


def assert_brackets(answer, optimum):
    assert answer.cost_at_least - 1e-9 <= optimum <= answer.cost_at_most + 1e-9
    assert answer.cost_at_least <= answer.cost_estimate <= answer.cost_at_most


@pytest.mark.parametrize("seed", range(12))
def test_the_guarantee_holds_against_brute_force(shop, seed):
    draw, exponent = random.Random(seed).randint, 1 + seed % 2
    *jobs, new = [(draw(1, 4), draw(1, 5), draw(-2, 12) / 2, draw(0, 2)) for _ in range(6)]
    shop.set(objective=("linear", "squared")[exponent - 1]).machine("M2").down("M2", 3, 5)
    for name, (duration, weight, due, release) in enumerate(jobs):
        shop.job(str(name), duration, weight=weight, due_at=due, release_at=release)
    shop.solve(**({"iterations": 3} if seed % 3 == 0 else {}))  # any prices must do

    (duration, weight, due, release), first, rest = new, jobs[0], jobs[1:]
    down, start = [set(), {3, 4}], draw(0, 4)
    lost, times = set(range(start, start + 2)), {"starts_at": start, "ends_at": start + 2}
    for answer, changed_jobs, changed_down in [
        (ask(shop, "capacity", machine="M2", **times), jobs, [set(), {3, 4} | lost]),
        (ask(shop, "capacity", machines=-1, **times), jobs, [lost, {3, 4}]),
        (ask(shop, "capacity", machines=1, starts_at=start), jobs, [*down, set(range(start))]),
        (ask(shop, "duration", job="0", duration=duration), [(duration, *first[1:]), *rest], down),
        (ask(shop, "priority", job="0", weight=weight, due_at=due), [(first[0], weight, due, first[3]), *rest], down),
        (ask(shop, "drop", job="0"), rest, down),
        (ask(shop, "new_job", duration=duration, weight=weight, due_at=due, release_at=release), [*jobs, new], down),
    ]:
        assert_brackets(answer, optimum(changed_jobs, changed_down, exponent))

    # A pinned job is downtime for the others, on the machine that suits best.
    def pinned(job, others, at):
        hours, weight, due, _ = job
        held = set(range(at, at + hours))
        shops = [
            [lost | held if m == on else lost for m, lost in enumerate(down)] for on in (0, 1) if not down[on] & held
        ]
        return weight * max(0, at + hours - due) ** exponent + min(optimum(others, shop, exponent) for shop in shops)

    assert_brackets(ask(shop, "move", job="0", start_at=start + 2), pinned(first, rest, start + 2))
    answer = ask(shop, "new_job", duration=duration, weight=weight, due_at=due, start_at=start)
    assert_brackets(answer, pinned(new, jobs, start))
    both = [lost, {3, 4} | lost]
    assert_brackets(ask(shop, "capacity", machines=-2, **times), optimum(jobs, both, exponent))


@pytest.mark.parametrize("objective", ["linear", "squared"])
def test_a_new_job_adds_the_least_that_a_scan_of_every_slot_finds(shop, objective):
    draw, exponent = random.Random(objective).randint, 2 if objective == "squared" else 1
    shop.calendar("days", ("08:00", "16:00")).set(objective=objective, slot="15 min", cost_unit="1 hour")
    shop.machine("M2", calendar="days")
    for job in range(14):
        shop.job(str(job), draw(4, 30) / 4, weight=draw(1, 9), due_at=draw(0, 30))
    run = shop.solve(iterations=60)
    prices = {(row.pool, hours(row.start_at) * 4): row.price for row in shop.view("shadow_prices")}
    open_slots = {"M1": range(1500), "M2": [slot for slot in range(1500) if slot % 96 < 32]}

    for _ in range(25):
        slots, weight, due, release = draw(1, 50), draw(1, 90) / 30, draw(-20, 500) / 10, draw(0, 60)
        least = min(
            weight * max(0, (taken[-1] + 1) / 4 - due) ** exponent + sum(prices.get((pool, at), 0) for at in taken)
            for pool, opened in open_slots.items()
            for taken in (opened[first : first + slots] for first in range(400) if opened[first] >= release)
        )
        answer = ask(shop, "new_job", duration=slots / 4, weight=weight, due_at=due, release_at=release / 4)
        assert answer.cost_at_least == pytest.approx(run.dual_bound + least, rel=1e-9)
        by_price = min(run.cost + least, answer.cost_at_most) if least else answer.cost_at_most
        assert answer.cost_estimate == pytest.approx(by_price, abs=1e-6)
