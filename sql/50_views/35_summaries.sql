-- Summaries of the current plans. `lagdb views` translates this file for warehouses, so it reads only `schedule` and
-- `shadow_prices`, and keeps to SQL that they all have.

CREATE OR REPLACE VIEW lagdb_report.tardiness_by_weight AS
SELECT run_id, work_center, weight,
       count(*) AS jobs,
       count(CASE WHEN tardiness_hours > 0 THEN 1 END) AS jobs_late,
       sum(tardiness_hours) AS total_tardiness_hours,
       avg(nullif(tardiness_hours, 0)) AS average_tardiness_hours,
       avg(nullif(tardiness_hours, 0)) / 24 AS average_tardiness_days,
       max(tardiness_hours) AS worst_tardiness_hours,
       sum(cost) AS cost,
       plant
FROM lagdb_report.schedule
GROUP BY run_id, plant, work_center, weight;

CREATE OR REPLACE VIEW lagdb_report.tardiness_by_day AS
SELECT run_id, work_center, due_on,
       count(*) AS jobs,
       count(CASE WHEN tardiness_hours > 0 THEN 1 END) AS jobs_late,
       sum(tardiness_hours) AS total_tardiness_hours,
       avg(nullif(tardiness_hours, 0)) AS average_tardiness_hours,
       avg(nullif(tardiness_hours, 0)) / 24 AS average_tardiness_days,
       max(tardiness_hours) AS worst_tardiness_hours,
       sum(cost) AS cost,
       plant
FROM lagdb_report.schedule
WHERE due_on IS NOT NULL
GROUP BY run_id, plant, work_center, due_on;

CREATE OR REPLACE VIEW lagdb_report.utilisation AS
SELECT run_id, work_center, pool, CAST(start_local AS date) AS work_on,
       sum(machines_available * slot_hours) AS available_hours,
       sum(machines_busy * slot_hours) AS busy_hours,
       sum(machines_busy * slot_hours) / nullif(sum(machines_available * slot_hours), 0) AS busy_fraction,
       avg(price_per_hour) AS average_price_per_hour,
       max(price_per_hour) AS peak_price_per_hour,
       pool_key,
       sum(machines_changing_over * slot_hours) AS changeover_hours,
       plant
FROM lagdb_report.shadow_prices
GROUP BY run_id, plant, work_center, pool_key, pool, CAST(start_local AS date);

CREATE OR REPLACE VIEW lagdb_report.work_center_load AS
SELECT run_id, plant, work_center, CAST(start_local AS date) AS work_on,
       sum(machines_available * slot_hours) AS available_hours,
       sum(machines_busy * slot_hours) AS busy_hours,
       sum(machines_changing_over * slot_hours) AS changeover_hours,
       sum(machines_busy * slot_hours) / nullif(sum(machines_available * slot_hours), 0) AS busy_fraction,
       sum(jobs_waiting * slot_hours) AS queue_hours,
       sum(machines_available * price) / nullif(sum(machines_available * slot_hours), 0) AS average_price_per_hour,
       max(price_per_hour) AS peak_price_per_hour
FROM lagdb_report.shadow_prices
GROUP BY run_id, plant, work_center, CAST(start_local AS date);

-- A backlog prices months without a break, so stretches are also cut at midnight. Prices can be 0 where late jobs queue
-- all the same; such stretches rank after the priced ones.
CREATE OR REPLACE VIEW lagdb_report.bottlenecks AS
SELECT run_id, work_center, pool,
       rank() OVER (
           PARTITION BY run_id, plant, work_center
           ORDER BY avg(price_per_hour) DESC, sum(CASE WHEN price > 0 THEN 0 ELSE late_jobs_waiting * slot_hours END) DESC
       ) AS price_rank,
       min(start_at) AS start_at,
       max(end_at) AS end_at,
       sum(slot_hours) AS open_hours,
       nullif(sum(price), 0) AS machine_value,
       avg(price_per_hour) AS average_price_per_hour,
       max(price_per_hour) AS peak_price_per_hour,
       min(start_local) AS start_local,
       max(end_local) AS end_local,
       pool_key,
       sum(late_jobs_waiting * slot_hours) AS late_job_wait_hours,
       max(late_jobs_waiting) AS peak_late_jobs_waiting,
       plant
FROM (
    SELECT marked.*,
           sum(opens) OVER (PARTITION BY run_id, plant, work_center, pool_key ORDER BY start_at ROWS UNBOUNDED PRECEDING)
               AS stretch
    FROM (
        SELECT run_id, plant, work_center, pool, pool_key, start_at, end_at, start_local, end_local, slot_hours, price,
               price_per_hour, late_jobs_waiting, CAST(start_local AS date) AS work_on,
               CASE WHEN lag(end_at) OVER (PARTITION BY run_id, plant, work_center, pool_key ORDER BY start_at) = start_at
                         AND sign(lag(price) OVER (PARTITION BY run_id, plant, work_center, pool_key ORDER BY start_at))
                             = sign(price)
                    THEN 0 ELSE 1 END AS opens
        FROM lagdb_report.shadow_prices
        WHERE price > 0 OR late_jobs_waiting > 0
    ) AS marked
) AS numbered
GROUP BY run_id, plant, work_center, pool_key, pool, stretch, work_on;
