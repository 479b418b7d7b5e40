"""The commands, against a named database."""

import json

from psycopg.conninfo import conninfo_to_dict

from tests.processes import run_lagdb


def test_solve_serves_its_own_run_and_leaves_no_worker(idle_shop):
    idle_shop.set(time_zone="Asia/Tokyo").job("A", 2, due_at=1).job(
        "\x1b[31m[bold]", "2 days", machine="M1", pinned_at=-9
    )
    done = run_lagdb("solve", "shop", "--as-of", "2027-01-04 17:00", "--time-limit", "5", LAGDB_DSN=idle_shop.dsn)
    assert done.returncode == 0, done.stderr
    assert "Cost 1, lower bound 1, gap 0.00%, proven optimal" in done.stdout
    assert "\\x1b[31m[bold]" in done.stdout and "\x1b" not in done.stdout
    assert idle_shop.rows("SELECT * FROM lagdb_report.workers") == []


def test_errors_are_one_clear_message(shop, empty_dsn):
    for arguments, message in [
        (("solve", "nowhere", "--dsn", shop.dsn), "there is no work center 'nowhere'. Insert it"),
        (("solve", "shop", "--as-of", "03/04/2027", "--dsn", shop.dsn), "not an ISO time"),
        (("worker", "--dsn", empty_dsn), "Run `lagdb install`"),
    ]:
        done = run_lagdb(*arguments)
        assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr


def test_status_exit_codes(shop, idle_dsn, empty_dsn):
    def status(dsn):
        done = run_lagdb("status", "--json", "--dsn", dsn)
        return done.returncode, json.loads(done.stdout)

    shop.solve()
    code, health = status(shop.job("A", "90 days").dsn)
    assert (code, health["status"], len(health["workers"]), len(health["stale_plans"])) == (0, "ok", 1, 1)

    shop.execute("INSERT INTO lagdb.job SELECT 'shop', n, '30000 days' FROM generate_series(1, 2) AS n")
    shop.wait(shop.request())
    code, health = status(shop.dsn)
    assert code == 1 and "years of work" in health["failures"][0]["error"]
    assert "years of work" in run_lagdb("status", "--dsn", shop.dsn).stdout
    assert (status(idle_dsn)[0], status(empty_dsn)[0]) == (2, 2)


def test_libpq_variables_name_the_database(shop, tmp_path):
    target = conninfo_to_dict(shop.dsn)
    variables = {"PGHOST": target["host"], "PGUSER": target["user"], "PGDATABASE": target["dbname"]}
    done = run_lagdb("psql", "-Atc", "SELECT work_center FROM lagdb.work_center", LAGDB_HOME=str(tmp_path), **variables)
    assert (done.stdout, list(tmp_path.iterdir())) == ("shop\n", [])
