"""The views of the current plan, before and after 10,000 old runs are added: python -m benchmarks.views"""

import argparse
import statistics
import time

from benchmarks.database import load_problem, scratch_database
from benchmarks.instances import SHOPS, generated
from lagdb.report.html import render
from lagdb.report.plan import read_plan

VIEWS = """schedule schedule_segments machines unavailable_time shadow_prices tardiness_by_weight tardiness_by_day
    utilisation bottlenecks problems changes scenario_comparison""".split()  # noqa: SIM905
QUERIES = {view: f"SELECT * FROM lagdb_report.{view}" for view in VIEWS} | {
    "runs (current)": "SELECT * FROM lagdb_report.runs WHERE is_current"
}
RESULT_TABLES = ("run_pool", "run_machine", "run_job", "run_price", "run_problem", "run_progress")


def solved_shop(dsn, name):
    """Give a shop with a current plan, a plan before it, a problem and a scenario."""
    shop = load_problem(dsn, name, generated(name)).set(time_limit="1 s")
    shop.solve()
    shop.down("M1", 0, 8).job("missed pin", 1, machine="M2", pinned_at=-1).solve()
    shop.insert("scenario_change", scenario="one more", action="add_machine", machine="new").solve(scenario="one more")
    return shop


def add_old_runs(shop, count):
    """Copy the first run, results and all."""
    first, last = shop.rows("SELECT min(run_id), max(run_id) FROM lagdb_private.run")[0]
    columns = _columns(shop, "run")
    shop.execute(
        f"""INSERT INTO lagdb_private.run ({columns})
            SELECT {columns} FROM lagdb_private.run, generate_series(1, %s) WHERE run_id = %s""",
        *(count, first),
    )
    for table in RESULT_TABLES:
        shop.execute(
            f"""INSERT INTO lagdb_private.{table} SELECT copy.run_id, {_columns(shop, table)}
                FROM (SELECT run_id FROM lagdb_private.run WHERE run_id > %s ORDER BY 1) AS copy,
                     (SELECT * FROM lagdb_private.{table} WHERE run_id = %s) AS original""",
            *(last, first),
        )


def _columns(shop, table):
    columns = shop.execute(f"SELECT * FROM lagdb_private.{table} LIMIT 0").description
    return ", ".join(column.name for column in columns if column.name != "run_id")


def milliseconds(work):
    def once():
        began = time.perf_counter()
        work()
        return 1000 * (time.perf_counter() - began)

    return statistics.median(once() for _ in range(7))


def measure(shop):
    times = {name: milliseconds(lambda query=query: shop.execute(query)) for name, query in QUERIES.items()}
    return times | {"HTML report": milliseconds(lambda: render(read_plan(shop.connection, shop.name)))}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shop", choices=SHOPS, default="toolroom")
    parser.add_argument("--old-runs", type=int, default=10_000)
    options = parser.parse_args()
    with scratch_database() as (dsn, [worker]), solved_shop(dsn, options.shop) as shop:
        worker.process.terminate()  # it would remove the old runs
        worker.process.wait()
        shop.execute("ANALYZE")
        before = measure(shop)
        add_old_runs(shop, options.old_runs)
        unanalysed = measure(shop)
        shop.execute("VACUUM ANALYZE")
        after = measure(shop)
        rows = shop.value("SELECT count(*) FROM lagdb_report.schedule_history")
    print(f"{options.shop}: {options.old_runs:,} old runs, {rows:,} rows in schedule_history. Median ms of 7.\n")
    print("| View | No old runs | With them, before ANALYZE | With them |\n|---|---|---|---|")
    for name in before:
        print(f"| {name} | {before[name]:.1f} | {unanalysed[name]:.1f} | {after[name]:.1f} |")


if __name__ == "__main__":
    main()
