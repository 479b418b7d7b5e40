"""Past a limit, a run fails with the remedy and the last plan stays."""

import pytest

from lagdb.errors import LagdbError
from tests.planning.memory import MemoryShop


@pytest.mark.in_sql
def test_a_run_past_a_limit_fails(shop):
    good = shop.job("A", 1).solve()
    shop.execute("INSERT INTO lagdb.machine SELECT 'shop', 'N' || n FROM generate_series(1, 5000) AS n")
    run = shop.wait(shop.request())
    assert run.status == "failed" and "Too many machines: 5,001, and the limit is 5,000. Split" in run.error
    assert shop.run(good.run_id).is_current and shop.plan() == {"A": ("M1", 0, 1)}


def test_too_many_pools():
    shop = MemoryShop()
    for name in map(str, range(501)):
        shop.machine(name).job(name, 1, machine=name)
    with pytest.raises(LagdbError, match="Too many pools"):
        shop.solve()


@pytest.mark.parametrize(
    ("slot", "hours", "message"), [("1 min", 9000, "Use a longer slot"), ("1 hour", 90000, "Too many years of work")]
)
def test_too_much_work(slot, hours, message):
    shop = MemoryShop().set(slot=slot)
    for number in range(10):
        shop.job(str(number), hours)
    with pytest.raises(LagdbError, match=message):
        shop.solve()
