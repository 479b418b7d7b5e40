"""What the tests of workers share."""

from tests.processes import eventually

JOBS = 400


def shorten_patience(shop):
    """Give up on a silent worker sooner than in production, so that no test sits that out."""
    shop.execute("""
        CREATE OR REPLACE VIEW lagdb_private.timing AS
        SELECT interval '4 s' AS worker_patience, interval '2 s' AS replan_pause, interval '30 s' AS replan_delay""")
    return shop


def add_hard_jobs(shop):
    """Their odd weights and due times keep a proof out of reach, so that a solve takes its time."""
    shop.machine("M2").machine("M3").execute(
        """INSERT INTO lagdb.job (work_center, job, duration, weight, due_at)
           SELECT 'shop', n, interval '1 hour' * (1 + n * 37 %% 61), 1 + sqrt(n * 7 %% 90),
                  timestamptz '2027-01-14Z' + interval '1 hour' * sqrt(2) * (n * 101 %% 1800)
           FROM generate_series(1, %s) AS n""",
        JOBS,
    )
    return shop


def wait_until_solving(shop, run_id):
    eventually(lambda: shop.rows("SELECT 1 FROM lagdb_report.convergence WHERE run_id = %s", run_id))
    assert shop.run(run_id).status == "running"
    return run_id


def assert_published_once(shop, run_id, lost_tries):
    eventually(lambda: shop.run(run_id).status not in ("queued", "running"))
    run = shop.run(run_id)
    assert (run.status, run.is_current, run.lost_tries) == ("succeeded", True, lost_tries), run.error
    assert len(shop.view("schedule")) == len(shop.plan()) == JOBS
    eventually(lambda: shop.value("SELECT count(*) FROM lagdb_queue.procrastinate_jobs") == 0)


def rewind(shop, age):
    """Make it look as if no worker had read the timetables for a while."""
    shop.execute("UPDATE lagdb_private.timetable_state SET settled_until = now() - %s::interval, next_at = NULL", age)
