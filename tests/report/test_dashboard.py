"""The dashboard's queries. `make superset` checks the rest."""

from bi.bundle import SOURCE
from tests.report.shops import as_reader, broken_plant
from tests.shop import Shop


def test_a_reader_sees_the_orders_that_cannot_be_finished_first(plant):
    broken_plant(plant).solve()

    def shown(name, *columns):
        chart = SOURCE["charts"][name]
        order = [f"{column} {'ASC' if is_ascending else 'DESC'}" for column, is_ascending in chart.get("order", [])]
        query = SOURCE["datasets"][chart["dataset"]]["sql"]
        with Shop(as_reader(plant.dsn)) as reader:
            return reader.rows(f"SELECT {', '.join(columns)} FROM ({query}) AS d ORDER BY {', '.join([*order, '1'])}")

    assert set(shown("health", *SOURCE["charts"]["health"]["groupby"][:3])) == {("works", 3, 3)}
    lost = "Cannot be finished"
    assert shown("late", "order_or_job", "outlook") == [("X", lost), ("Y", lost), ("Z", lost), ("W", "Late")]
    assert shown("schedule", "job", "lateness") == [("W/10", "Late"), ("X/10", lost), ("Z/10", lost)]
