"""A worker goes on under what an administrator may set, and says so when a part of its work cannot."""

import time
from functools import partial

from lagdb.db.health import read_health
from tests.processes import call_lagdb, eventually
from tests.shop import Shop
from tests.worker.shops import rewind


def test_a_failing_chore_shows_in_status_and_stops_nothing_else(exposed_shop):
    shop = exposed_shop.job("A", 1).insert("timetable", cron="@yearly").set(keep_runs=1)
    shop.execute("SET client_min_messages = error; CREATE PUBLICATION everything FOR ALL TABLES")
    runs = [shop.solve().run_id for _ in range(3)]
    shop.execute("""ALTER TABLE lagdb_private.input_change REPLICA IDENTITY NOTHING;
                    UPDATE lagdb_private.run SET finished_at = finished_at - interval '1 hour'""")
    eventually(lambda: read_health(shop.connection)["alerts"])
    done = call_lagdb("status", "--dsn", shop.dsn)
    assert done.returncode == 1 and 'edits: cannot delete from table "input_change"' in done.stderr

    rewind(shop, "400 days")
    eventually(lambda: [run.source for run in shop.view("runs") if run.is_current] == ["timetable"])
    eventually(lambda: shop.view("runs")[0].run_id != runs[0])
    shop.execute("ALTER TABLE lagdb_private.input_change REPLICA IDENTITY DEFAULT")
    eventually(lambda: read_health(shop.connection)["status"] == "ok")
    shop.execute("DROP PUBLICATION everything")


def test_runs_wait_for_locks_whatever_the_lock_timeout(exposed_shop, worker):
    shop = exposed_shop.job("A", 1)
    role = f"ROLE postgres IN DATABASE {shop.connection.info.dbname}"
    with Shop(shop.dsn) as loader, Shop(shop.dsn) as indexer:
        shop.execute(f"ALTER {role} SET lock_timeout = '10 ms'")
        with worker.frozen():
            # It connects again, and so gets the new setting.
            ours = [each.connection.info.backend_pid for each in (shop, loader, indexer)]
            others = "pg_stat_activity WHERE datname = current_database() AND pid <> ALL (%s)"
            shop.execute(f"SELECT pg_terminate_backend(pid, 10000) FROM {others}", ours)
            run_id = shop.request()
            indexer.execute("BEGIN; LOCK lagdb_private.run_job IN SHARE MODE")
            loader.execute("BEGIN; TRUNCATE lagdb.machine CASCADE")
        for holder, table in ((loader.machine("M2").job("B", 1), "lagdb.machine"), (indexer, "lagdb_private.run_job")):
            query = f"SELECT FROM pg_locks WHERE NOT granted AND relation = '{table}'::regclass"
            eventually(partial(shop.rows, query))
            time.sleep(1)  # time enough to lose three tries
            holder.execute("COMMIT")
    run = shop.wait(run_id)
    shop.execute(f"ALTER {role} RESET lock_timeout")
    assert (run.status, run.lost_tries, shop.plan()) == ("succeeded", 0, {"B": ("M2", 0, 1)})
