"""The commands, against a named database."""

import json
from types import SimpleNamespace

from psycopg.conninfo import conninfo_to_dict

from lagdb.cli.solve import follow_run
from lagdb.planning.explain.advice import _caveats
from tests.processes import call_lagdb, run_lagdb
from tests.report.shops import broken_plant


def test_solve_serves_its_own_run_and_leaves_no_worker(idle_shop):
    idle_shop.set(time_zone="Asia/Tokyo").job("A", 2, due_at=1).job(
        "\x1b[31m[bold]", "2 days", machine="M1", pinned_at=-9
    )
    done = run_lagdb("solve", "shop", "--as-of", "2027-01-04 17:00", "--time-limit", "5", LAGDB_DSN=idle_shop.dsn)
    assert done.returncode == 0, done.stderr
    assert "Cost 1, lower bound 1, gap 0.00%, proven optimal" in done.stdout
    assert "\\x1b[31m[bold]" in done.stdout and "\x1b" not in done.stdout
    assert idle_shop.rows("SELECT * FROM lagdb_report.workers") == []


def test_every_summary_begins_with_the_orders_that_cannot_be_finished(plant, shop, tmp_path):
    def said(*arguments):
        done = call_lagdb(*arguments, "--dsn", plant.dsn, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    alarm, as_of = "3 orders cannot be finished, and 3 jobs could not be planned.", ("--as-of", "2027-01-04 08:00")
    broken_plant(plant)
    _, first, names, cost, late, *_ = said("solve", "works", *as_of).splitlines()
    assert first.startswith(alarm) and names.endswith(": Y, X, Z")
    assert cost.endswith("for what is planned") and late == "Late orders: 1 of 1 that can be finished"
    for command in (("solve", "--all", *as_of), ("report", "works"), ("report", "--all")):
        assert alarm in said(*command)
    assert said("status").split("\n\n")[1].split()[-3:] == ["works", "3", "3"]

    plant.insert("scenario_change", work_center="Saw", scenario="s", action="add_machine", machine="M2")
    assert "A lower cost is then no saving" in said("solve", "works", "--scenario", "s", *as_of)


def test_a_solver_that_is_still_compiling_needs_no_attention(shop, capsys):
    run = shop.job("A", 1).solve()
    [note] = _caveats(SimpleNamespace(caveats=["still_compiling"], is_optimal=True))
    shop.execute(
        "INSERT INTO lagdb_private.run_problem (run_id, problem, remedy) VALUES (%s, %s, %s)",
        *(run.run_id, note.problem, note.remedy),
    )
    follow_run(shop.connection, shop.dsn, run.run_id)
    said = capsys.readouterr().out
    assert "goes on compiling in the background" in said and "Needs attention" not in said


def test_a_name_that_the_terminal_cannot_show_is_escaped(dsn, tmp_path):
    (tmp_path / "jobs.csv").write_text("job,hours\nWelle Ø20,2\n", encoding="utf-8")
    arguments = ("import", "jobs.csv", "--work-center", "Fräse", "--machines", "1", "--dsn", dsn)
    done = run_lagdb(*arguments, cwd=tmp_path, PYTHONIOENCODING="ascii")
    assert done.returncode == 0 and "Fr\\xe4se" in done.stdout, done.stderr


def test_errors_are_one_clear_message(shop, empty_dsn):
    for arguments, message in [
        (("solve", "nowhere", "--dsn", shop.dsn), "there is no work center 'nowhere'. Insert it"),
        (("solve", "shop", "--as-of", "03/04/2027", "--dsn", shop.dsn), "not an ISO time"),
        (("worker", "--dsn", empty_dsn), "Run `lagdb install`"),
    ]:
        done = call_lagdb(*arguments)
        assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr


def test_status_exit_codes(shop, idle_dsn, empty_dsn):
    def status(dsn):
        done = call_lagdb("status", "--json", "--dsn", dsn)
        return done.returncode, json.loads(done.stdout)

    shop.solve()
    code, health = status(shop.job("A", "90 days").dsn)
    assert (code, health["status"], len(health["workers"]), len(health["stale_plans"])) == (0, "ok", 1, 1)

    shop.execute("INSERT INTO lagdb.job SELECT 'shop', n, '30000 days' FROM generate_series(1, 2) AS n")
    shop.wait(shop.request())
    code, health = status(shop.dsn)
    assert code == 1 and "years of work" in health["failures"][0]["error"]
    assert "years of work" in call_lagdb("status", "--dsn", shop.dsn).stdout
    assert (status(idle_dsn)[0], status(empty_dsn)[0]) == (2, 2)


def test_libpq_variables_name_the_database(shop, tmp_path):
    target = conninfo_to_dict(shop.dsn)
    variables = {"PGHOST": target["host"], "PGUSER": target["user"], "PGDATABASE": target["dbname"]}
    done = run_lagdb("psql", "-Atc", "SELECT work_center FROM lagdb.work_center", LAGDB_HOME=str(tmp_path), **variables)
    assert (done.stdout, list(tmp_path.iterdir())) == ("shop\n", [])
