"""Past a limit, a run fails with the remedy and the last plan stays."""

import pytest

MACHINES = "INSERT INTO lagdb.machine SELECT 'shop', 'N' || n FROM generate_series(1, {}) AS n;"
JOBS = """INSERT INTO lagdb.job (work_center, job, duration, machine)
          SELECT 'shop', n, '{}', {} FROM generate_series(1, {}) AS n;"""


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (MACHINES.format(5000), "Too many machines: 5,001, and the limit is 5,000. Split"),
        (MACHINES.format(501) + JOBS.format("1 h", "'N' || n", 501), "Too many pools"),
        ("UPDATE lagdb.work_center SET slot = '1 min';" + JOBS.format("9000 h", "NULL", 10), "Use a longer slot"),
        (JOBS.format("90000 h", "NULL", 10), "Too many years of work"),
    ],
    ids=["machines", "pools", "slots", "years"],
)
def test_a_run_past_a_limit_fails(shop, statements, message):
    good = shop.job("A", 1).solve()
    shop.execute(statements)
    run = shop.wait(shop.request())
    assert run.status == "failed" and message in run.error
    assert shop.run(good.run_id).is_current and shop.plan() == {"A": ("M1", 0, 1)}
