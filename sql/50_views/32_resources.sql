-- The crews and tools of the current plans: who does what, and their load and prices.

-- A resource has no workday of its own, so its day slot has the longest of the plant's.
CREATE OR REPLACE VIEW lagdb_private.current_resources AS
SELECT r.run_id, r.plant, r.time_zone, r.slot, r.order_prefix, s.resource_no, s.resource, s.kind,
       r.order_prefix || s.resource AS resource_key, date_part('epoch', CASE WHEN r.slot <> '1 day' THEN r.slot ELSE (
           SELECT coalesce(max(workday), r.slot) FROM lagdb_private.run_member WHERE run_id = r.run_id) END) / 3600 AS slot_hours
FROM lagdb_private.run_totals r,
LATERAL (SELECT resource_no, resource, kind FROM lagdb_private.run_resource WHERE run_id = r.run_id OFFSET 0) AS s
WHERE r.is_current OFFSET 0;

CREATE OR REPLACE VIEW lagdb_report.resource_use AS
SELECT r.run_id, r.plant, s.resource, s.kind, r.work_center, j.machine, j.job, j.work_order, j.step, n.skill, n.amount, n.during,
       lower(n.segments) AS start_at, upper(n.segments) AS end_at,
       n.amount * s.slot_hours * (SELECT sum(upper(part) - lower(part)) FROM unnest(n.used_slots) AS part) AS used_hours,
       lower(n.segments) AT TIME ZONE r.time_zone AS start_local, upper(n.segments) AT TIME ZONE r.time_zone AS end_local,
       s.resource_key, r.key_prefix || j.job AS job_key, r.key_prefix || j.machine AS machine_key,
       r.order_prefix || j.work_order AS order_key
FROM lagdb_private.current_plans r
CROSS JOIN LATERAL (SELECT * FROM lagdb_private.run_need
                    WHERE (run_id, member_no) = (r.run_id, r.member_no) AND NOT isempty(used_slots) OFFSET 0) AS n
CROSS JOIN LATERAL (SELECT * FROM lagdb_private.run_job WHERE (run_id, job) = (n.run_id, n.job) OFFSET 0) AS j
JOIN lagdb_private.current_resources s ON (s.run_id, s.resource_no) = (n.run_id, n.resource_no)
WHERE j.member_no = n.member_no;

-- Slots are counted out as in shadow_price_history.
CREATE OR REPLACE VIEW lagdb_report.resource_prices AS
SELECT s.run_id, s.plant, s.resource, s.kind, one.start_at, one.end_at, p.capacity, p.used, p.jobs_waiting, known.price,
       s.slot_hours, known.price / s.slot_hours AS price_per_hour,
       one.start_at AT TIME ZONE s.time_zone AS start_local, one.end_at AT TIME ZONE s.time_zone AS end_local, s.resource_key
FROM lagdb_private.current_resources s,
LATERAL (SELECT * FROM lagdb_private.run_resource_price WHERE (run_id, resource_no) = (s.run_id, s.resource_no) OFFSET 0) AS p,
LATERAL (SELECT CASE WHEN p.price < 1e-200 THEN 0 WHEN p.price < 'Infinity' THEN p.price END) AS known (price),
unnest(array_fill(true, ARRAY[p.slots])) WITH ORDINALITY AS slots (filler, n),
LATERAL (SELECT p.start_at + s.slot * (n - 1),
                CASE WHEN n = p.slots THEN p.end_at ELSE p.start_at + s.slot * n END) AS one (start_at, end_at);

-- As in work_center_load, the days after the last use are left out.
CREATE OR REPLACE VIEW lagdb_report.resource_load AS
SELECT run_id, plant, resource, kind, work_on, available_hours, used_hours,
       used_hours / nullif(available_hours, 0) AS used_fraction, queue_hours,
       worth / nullif(available_hours, 0) AS average_price_per_hour, peak_price_per_hour, resource_key
FROM (
    SELECT run_id, plant, resource, kind, resource_key, start_local::date AS work_on,
           sum(slot_hours * capacity) AS available_hours, sum(slot_hours * used) AS used_hours,
           sum(slot_hours * jobs_waiting) AS queue_hours, sum(price * capacity) AS worth,
           max(price_per_hour) AS peak_price_per_hour,
           max(max(start_local::date) FILTER (WHERE used > 0)) OVER (PARTITION BY run_id, plant) AS last_on
    FROM lagdb_report.resource_prices GROUP BY 1, 2, 3, 4, 5, 6
) AS by_day
WHERE work_on <= last_on;
