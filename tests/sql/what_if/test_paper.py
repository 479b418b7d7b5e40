"""Examples 4 to 8 of Luh et al. (1990): changes to Example 3, squared. The optima were proven with HiGHS."""

from datetime import timedelta

import pytest

from tests.shop import AS_OF

DAY_1 = AS_OF.replace(hour=0)


def day(number):
    return DAY_1 + timedelta(days=number - 1)


FIRST_DAY = {"starts_at": day(1), "ends_at": day(2)}
RUSH = {"duration": "7 days", "weight": 9, "due_on": day(9).date()}
CALMER = {"weight": 6, "due_on": day(2).date()}

# Machine 1 is there from day 1, and machine 9 from day 2.
EXAMPLES = {
    "4a": ("capacity", {"machines": -1, **FIRST_DAY}, ("machine", "1", {"available_from": day(2)}), 1617),
    "4a by name": ("capacity", {"machine": "1", **FIRST_DAY}, ("machine", "1", {"available_from": day(2)}), 1617),
    "4b": ("capacity", {"machines": 1, **FIRST_DAY}, ("machine", "9", {"available_from": day(1)}), 1588),
    "5a": ("duration", {"job": "55", "duration": "3 days"}, ("job", "55", {"duration": "3 days"}), 1554),
    "5b": ("duration", {"job": "55", "duration": "5 days"}, ("job", "55", {"duration": "5 days"}), 1665),
    "6": ("priority", {"job": "55", **CALMER}, ("job", "55", CALMER), 1545),
    "7": ("new_job", RUSH, None, 1612),
}


@pytest.fixture
def toolroom(shop):
    assert shop.example(3, "squared").solve().cost == 1602
    return shop


@pytest.mark.parametrize(("question", "arguments", "edit", "optimum"), EXAMPLES.values(), ids=EXAMPLES)
def test_the_estimate_is_near_the_optimum_that_solving_again_gives(toolroom, question, arguments, edit, optimum):
    [answer] = toolroom.call(f"SELECT * FROM lagdb.what_if_{question}({{}})", **arguments)
    assert (answer.cost_now, answer.is_stale) == (1602, False)
    assert answer.cost_estimate == pytest.approx(optimum, rel=0.002)
    assert answer.cost_change == pytest.approx(answer.cost_estimate - 1602)
    assert 0.998 * optimum <= answer.cost_at_least <= optimum <= answer.cost_at_most

    if edit:
        table, key, columns = edit
        toolroom.update(table, key, **columns)
    else:
        toolroom.job("90", **arguments)
    run = toolroom.solve()
    assert (run.cost, run.is_optimal) == (optimum, True)


def test_a_shortened_job_chooses_its_start_again(toolroom):
    """The prices are all but exact here, so no estimate should stray far from its guarantee."""
    for job in toolroom.view("schedule", "job")[::3]:
        [answer] = toolroom.call("SELECT * FROM lagdb.what_if_duration({})", job=job.job, duration="1 day")
        assert answer.cost_estimate == pytest.approx(answer.cost_at_least, rel=0.001), job.job


def test_forty_iterations_from_the_old_prices_solve_example_8(toolroom):
    toolroom.job("90", **RUSH).solve(mode="repair")
    toolroom.job("91", "12 days", weight=1, due_on=day(14).date())
    run = toolroom.solve(mode="partial")
    assert run.iterations <= 40
    assert run.cost == pytest.approx(1616, rel=0.002)
    run = toolroom.solve()
    assert (run.cost, run.is_optimal) == (1616, True)
