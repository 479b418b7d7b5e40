"""The views of the current plan, before and after old runs are added: python -m benchmarks.views [--plant]"""

import argparse
import time

from benchmarks.database import load_problem, scratch_database
from benchmarks.instances import SHOPS, generated
from benchmarks.plants import everyday
from benchmarks.tables import print_table, with_worst
from bi.bundle import SOURCE
from lagdb.report.html import render
from lagdb.report.plan import read_plan

VIEWS = """schedule schedule_segments changeovers orders machines unavailable_time shadow_prices lateness_causes
    tardiness_by_weight tardiness_by_day utilisation work_center_load bottlenecks problems changes scenario_comparison
    runs""".split()  # noqa: SIM905
QUERIES = {
    **{view: f"SELECT * FROM lagdb_report.{view}" for view in VIEWS},
    "runs (current)": "SELECT * FROM lagdb_report.runs WHERE is_current",
    **{f"dashboard: {name}": dataset["sql"] for name, dataset in SOURCE["datasets"].items()},
}
RESULT_TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'lagdb_private' AND tablename ~ '^run_'"


def solved_shop(dsn, name):
    """Give a shop with a current plan, a plan before it, a problem and a scenario."""
    shop = load_problem(dsn, name, generated(name)).set(time_limit="1 s")
    shop.solve()
    shop.down("M1", 0, 8).job("missed pin", 1, machine="M2", pinned_at=-1).solve()
    shop.insert("scenario_change", scenario="one more", action="add_machine", machine="new").solve(scenario="one more")
    return shop


def solved_plant(dsn):
    """Give a plant of over 20,000 operations, far enough behind to have prices, with two plans."""
    plant = everyday.load(dsn, everyday.draw("twofold", 0))
    for _ in range(2):
        plant.solve(time_limit="10 s")
    return plant


def add_old_runs(shop, count):
    """Copy the first run, results and all."""
    first, last = shop.rows("SELECT min(run_id), max(run_id) FROM lagdb_private.run")[0]
    columns = _columns(shop, "run")
    shop.execute(
        f"""INSERT INTO lagdb_private.run ({columns})
            SELECT {columns} FROM lagdb_private.run, generate_series(1, %s) WHERE run_id = %s""",
        *(count, first),
    )
    copies = shop.rows("SELECT run_id FROM lagdb_private.run WHERE run_id > %s ORDER BY 1", last)
    shop.execute("SET session_replication_role = replica")  # checking each row's run would take most of the time
    for (table,) in shop.rows(RESULT_TABLES):
        columns = _columns(shop, table)
        shop.execute(f"CREATE TEMP TABLE original AS SELECT * FROM lagdb_private.{table} WHERE run_id = {first}")
        copying = f"INSERT INTO lagdb_private.{table} (run_id, {columns}) SELECT %s, {columns} FROM original"
        shop.connection.cursor().executemany(copying, copies)
        shop.execute("DROP TABLE original")
    shop.execute("RESET session_replication_role")


def _columns(shop, table):
    return shop.value(
        """SELECT string_agg(column_name, ', ') FROM information_schema.columns
           WHERE (table_schema, table_name, is_generated) = ('lagdb_private', %s, 'NEVER')
             AND column_name <> 'run_id'""",
        table,
    )


def milliseconds(work, repeats):
    def once():
        began = time.perf_counter()
        work()
        return 1000 * (time.perf_counter() - began)

    return with_worst([once() for _ in range(repeats)], ",.1f")


def measure(shop, repeats):
    works = {name: lambda query=query: shop.execute(query) for name, query in QUERIES.items()}
    works["HTML report"] = lambda: render(read_plan(shop.connection, shop.name))
    return {name: milliseconds(work, repeats) for name, work in works.items()}


def measure_tables(shop, repeats):
    """The peer: reading the same rows from a plain table."""
    times = {}
    for name, query in QUERIES.items():
        shop.execute(f"CREATE TABLE stored AS {query}")
        times[name] = milliseconds(lambda: shop.execute("TABLE stored"), repeats)
        shop.execute("DROP TABLE stored")
    return times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shop", choices=SHOPS, default="toolroom")
    parser.add_argument("--plant", action="store_true", help="Take a plant of over 20,000 operations instead.")
    parser.add_argument("--old-runs", type=int, help="Default: 10,000 for a shop, and 200 for the plant.")
    parser.add_argument("--stock", action="store_true", help="Use PostgreSQL's own defaults for work_mem and jit.")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    old_runs = options.old_runs or (200 if options.plant else 10_000)
    with (
        scratch_database() as (dsn, [worker]),
        solved_plant(dsn) if options.plant else solved_shop(dsn, options.shop) as shop,
    ):
        worker.process.terminate()  # it would remove the old runs
        worker.process.wait()
        shop.execute("ANALYZE")
        if options.stock:
            shop.execute("SET work_mem = '4MB'; SET jit = on")
        before = measure(shop, options.repeats)
        add_old_runs(shop, old_runs)
        unanalysed = measure(shop, options.repeats)
        shop.execute("VACUUM ANALYZE")
        after = measure(shop, options.repeats)
        stored = measure_tables(shop, options.repeats)
        jobs = shop.value("SELECT count(*) FROM lagdb_report.schedule")
    print(f"{shop.name}: {jobs:,} jobs, {old_runs:,} old runs. Median (worst) ms of {options.repeats}.\n")
    print_table(
        ("View", "No old runs", "With them, before ANALYZE", "With them", "Its rows as a table"),
        ((name, before[name], unanalysed[name], after[name], stored.get(name, "-")) for name in before),
    )


if __name__ == "__main__":
    main()
