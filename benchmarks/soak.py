"""Many runs over many work centers, on four workers. The peer is the same load with no worker killed."""

import argparse
import random
import time
from contextlib import ExitStack

from benchmarks.database import scratch_database
from tests.processes import WorkerProcess, has_ended
from tests.shop import Shop

WORK_CENTERS, WORKERS, JOBS = 50, 4, 12
LONGEST_SECONDS = 900

# Each publication is counted as it commits, whatever the run's row says in the end.
COUNT_PUBLICATIONS = """
    CREATE TABLE published (run_id bigint);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN INSERT INTO public.published VALUES (NEW.run_id); RETURN NULL; END';
    CREATE TRIGGER note AFTER UPDATE OF status ON lagdb_private.run
        FOR EACH ROW WHEN (NEW.status = 'succeeded') EXECUTE FUNCTION note()"""


def soak(runs, seconds_between_kills):
    draw = random.Random(0)
    with scratch_database(WORKERS) as (dsn, workers), Shop(dsn) as shop, ExitStack() as replacements:
        shop.execute(COUNT_PUBLICATIONS)
        for number in range(WORK_CENTERS):
            shop.name = f"shop {number}"
            shop.example(1)
        began, kills, orphans = time.monotonic(), 0, []
        shop.execute(
            "SELECT lagdb.solve('shop ' || n %% %s, as_of => '2027-01-04') FROM generate_series(1, %s) n",
            WORK_CENTERS,
            runs,
        )
        next_kill = began + draw.uniform(0, seconds_between_kills or 0)
        while unfinished := shop.value("SELECT count(*) FROM lagdb_report.runs WHERE status IN ('queued', 'running')"):
            assert time.monotonic() - began < LONGEST_SECONDS, f"{unfinished} runs never ended"
            if seconds_between_kills and time.monotonic() > next_kill and unfinished > runs / 10:
                victim = workers.pop(draw.randrange(WORKERS))
                orphans += victim.children()
                victim.process.kill()
                workers.append(replacements.enter_context(WorkerProcess(dsn, shows_log=False)))
                kills, next_kill = kills + 1, time.monotonic() + draw.uniform(0, 2 * seconds_between_kills)
            time.sleep(0.1)
        seconds = time.monotonic() - began
        lost = runs - shop.value("SELECT count(*) FROM lagdb_report.runs WHERE status = 'succeeded' AND cost = 32")
        doubled = shop.value("SELECT count(*) - count(DISTINCT run_id) FROM published")
        assert shop.value("SELECT count(*) FROM lagdb_report.schedule_history") == (runs - lost) * JOBS
        retried = shop.value("SELECT sum(lost_tries) FROM lagdb_report.runs")
        strays = sum(not has_ended(child) for child in orphans)
    print(f"| {runs:,} | {kills} | {retried} | {runs / seconds:.1f} | {lost} | {doubled} | {strays} |", flush=True)


def recovery():
    """Time a killed worker's run from the kill until another worker has it."""
    with scratch_database(2) as (dsn, workers), Shop(dsn) as shop, Shop(dsn) as holder:
        shop.example(1)
        with holder.connection.transaction():
            holder.execute("LOCK lagdb.downtime")  # keeps the run going until the kill
            run_id = shop.request()
            while not (busy := shop.rows("SELECT pid FROM lagdb_report.workers WHERE state = 'solving'")):
                time.sleep(0.01)
            next(worker for worker in workers if worker.pid == busy[0].pid).process.kill()
        began = time.monotonic()
        assert shop.wait(run_id).status == "succeeded"
    print(f"\nA killed worker's run was finished by another after {time.monotonic() - began:.1f} s.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    runs = 200 if parser.parse_args().quick else 1000
    print(
        "| Runs | Workers killed | Runs taken over | Runs a second | Lost | Doubled | Stray processes |\n"
        + "|---" * 7
        + "|"
    )
    soak(runs, None)
    soak(runs, 1)
    recovery()


if __name__ == "__main__":
    main()
