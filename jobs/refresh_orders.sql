-- Refreshes a plant's orders and their jobs from a table or view of open operations, all or nothing.
--   psql -v plant=works -v source=erp.open_operations -f jobs/refresh_orders.sql
-- The source has a row for each operation: work_center, job, work_order, step, duration, wait_after and family, and the
-- order's weight, release_at, due_at and due_on. MERGE keeps job_machine, pins, floor state and order_link.

\set ON_ERROR_STOP on
BEGIN;

CREATE TEMPORARY TABLE incoming ON COMMIT DROP AS
SELECT :'plant'::text AS plant, work_center, job, work_order, step, duration, wait_after, family,
       coalesce(weight, 1) AS weight, release_at, due_at, due_on
FROM :source;
ANALYZE incoming;

DO $$
DECLARE
    stranger text := (SELECT min(work_center) FROM incoming
                      WHERE NOT EXISTS (SELECT FROM lagdb.work_center w
                                        WHERE (w.plant, w.work_center) = (incoming.plant, incoming.work_center)));
BEGIN
    IF NOT EXISTS (SELECT FROM incoming) THEN
        RAISE 'the source has no rows, and refreshing from it would delete every waiting job of every order'
            USING HINT = 'If the plant really is empty, delete its orders yourself.';
    ELSIF stranger IS NOT NULL THEN
        RAISE 'work center % is not in the plant', quote_literal(stranger)
            USING HINT = 'Set its plant in lagdb.work_center, or leave its rows out of the source.';
    END IF;
END $$;

CREATE TEMPORARY TABLE incoming_orders (
    work_order text CONSTRAINT "the rows of an order must agree on weight, release and due time" PRIMARY KEY,
    weight double precision, release_at timestamptz, due_at timestamptz, due_on date
) ON COMMIT DROP;
INSERT INTO incoming_orders SELECT DISTINCT work_order, weight, release_at, due_at, due_on FROM incoming;

MERGE INTO lagdb.work_order AS old USING incoming_orders AS new ON old.plant = :'plant' AND old.work_order = new.work_order
WHEN MATCHED THEN
    UPDATE SET weight = new.weight, release_at = new.release_at, due_at = new.due_at, due_on = new.due_on
WHEN NOT MATCHED THEN
    INSERT (plant, work_order, weight, release_at, due_at, due_on)
    VALUES (:'plant', new.work_order, new.weight, new.release_at, new.due_at, new.due_on);

MERGE INTO lagdb.job AS old USING incoming AS new ON (old.work_center, old.job) = (new.work_center, new.job)
WHEN MATCHED THEN
    UPDATE SET work_order = new.work_order, step = new.step, duration = new.duration, wait_after = new.wait_after,
               family = new.family
WHEN NOT MATCHED THEN
    INSERT (work_center, job, work_order, step, duration, wait_after, family)
    VALUES (new.work_center, new.job, new.work_order, new.step, new.duration, new.wait_after, new.family);

-- A started job stays, since it is still on its machine, and so does a finished one, whose wait may not be over.
DELETE FROM lagdb.job AS old USING lagdb.work_center w
WHERE w.plant = :'plant' AND old.work_center = w.work_center AND old.work_order IS NOT NULL
  AND started_at IS NULL AND finished_at IS NULL
  AND NOT EXISTS (SELECT FROM incoming WHERE (incoming.work_center, incoming.job) = (old.work_center, old.job));

-- An order with no jobs stays if another needs it: it may stand for bought parts, which arrive at its release.
DELETE FROM lagdb.work_order AS old
WHERE plant = :'plant'
  AND NOT EXISTS (SELECT FROM lagdb.job JOIN lagdb.work_center w USING (work_center)
                  WHERE (w.plant, job.work_order) = (old.plant, old.work_order))
  AND NOT EXISTS (SELECT FROM lagdb.order_link l WHERE (l.plant, l.needs_order) = (old.plant, old.work_order));

COMMIT;
