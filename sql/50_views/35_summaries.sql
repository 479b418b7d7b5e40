-- Summaries of the current plans. `lagdb views` translates this file for warehouses, so it keeps to SQL that they all
-- have. It reads only `schedule` and `current_prices`, for which a warehouse has a copy of `shadow_prices`.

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
       sum(slots * slot_hours * machines_available) AS available_hours,
       sum(slots * slot_hours * machines_busy) AS busy_hours,
       sum(slots * slot_hours * machines_busy) / nullif(sum(slots * slot_hours * machines_available), 0) AS busy_fraction,
       sum(slots * price_per_hour) / sum(CASE WHEN price >= 0 THEN slots END) AS average_price_per_hour,
       max(price_per_hour) AS peak_price_per_hour,
       pool_key,
       sum(slots * slot_hours * machines_changing_over) AS changeover_hours,
       plant
FROM lagdb_private.current_prices
GROUP BY run_id, plant, work_center, pool_key, pool, CAST(start_local AS date);

-- Prices may trail on after a plan's last job. Those days are left out, or they would thin out every average.
CREATE OR REPLACE VIEW lagdb_report.work_center_load AS
SELECT run_id, plant, work_center, work_on, available_hours, busy_hours, changeover_hours,
       busy_hours / nullif(available_hours, 0) AS busy_fraction,
       queue_hours,
       worth / nullif(available_hours, 0) AS average_price_per_hour,
       peak_price_per_hour
FROM (
    SELECT by_day.*, max(CASE WHEN busy_hours > 0 THEN work_on END) OVER (PARTITION BY run_id, plant) AS last_on
    FROM (
        SELECT run_id, plant, work_center, CAST(start_local AS date) AS work_on,
               sum(slots * slot_hours * machines_available) AS available_hours,
               sum(slots * slot_hours * machines_busy) AS busy_hours,
               sum(slots * slot_hours * machines_changing_over) AS changeover_hours,
               sum(slots * slot_hours * jobs_waiting) AS queue_hours,
               sum(slots * price * machines_available) AS worth,
               max(price_per_hour) AS peak_price_per_hour
        FROM lagdb_private.current_prices
        GROUP BY run_id, plant, work_center, CAST(start_local AS date)
    ) AS by_day
) AS with_last_day
WHERE work_on <= last_on;

-- A backlog prices months without a break, so stretches are also cut at midnight. Prices can be 0 where late jobs queue
-- all the same; such stretches rank after the priced ones.
CREATE OR REPLACE VIEW lagdb_report.bottlenecks AS
SELECT run_id, work_center, pool,
       rank() OVER (
           PARTITION BY run_id, plant, work_center
           ORDER BY average_price_per_hour DESC, CASE WHEN machine_value > 0 THEN 0 ELSE late_job_wait_hours END DESC
       ) AS price_rank,
       start_at, end_at, open_hours, machine_value, average_price_per_hour, peak_price_per_hour, start_local, end_local,
       pool_key, late_job_wait_hours, peak_late_jobs_waiting, plant
FROM (
    SELECT run_id, plant, work_center, pool_key, pool,
           min(start_at) AS start_at,
           max(end_at) AS end_at,
           sum(slots * slot_hours) AS open_hours,
           nullif(sum(slots * price), 0) AS machine_value,
           -- Rounding must not break a tie between two stretches of one level price.
           CASE WHEN min(price_per_hour) = max(price_per_hour) THEN max(price_per_hour)
                ELSE sum(slots * price_per_hour) / sum(slots) END AS average_price_per_hour,
           max(price_per_hour) AS peak_price_per_hour,
           min(start_local) AS start_local,
           max(end_local) AS end_local,
           sum(slots * slot_hours * late_jobs_waiting) AS late_job_wait_hours,
           max(late_jobs_waiting) AS peak_late_jobs_waiting
    FROM (
        SELECT marked.*,
               sum(opens) OVER (PARTITION BY pool_key, run_id, plant, work_center ORDER BY start_at ROWS UNBOUNDED PRECEDING)
                   AS stretch
        FROM (
            SELECT run_id, plant, work_center, pool, pool_key, start_at, end_at, start_local, end_local, slots, slot_hours,
                   price, price_per_hour, late_jobs_waiting, CAST(start_local AS date) AS work_on,
                   CASE WHEN lag(end_at) OVER (PARTITION BY pool_key, run_id, plant, work_center ORDER BY start_at) = start_at
                             AND sign(lag(price) OVER (PARTITION BY pool_key, run_id, plant, work_center ORDER BY start_at))
                                 = sign(price)
                        THEN 0 ELSE 1 END AS opens
            FROM lagdb_private.current_prices
            WHERE price > 0 OR late_jobs_waiting > 0
        ) AS marked
    ) AS numbered
    GROUP BY run_id, plant, work_center, pool_key, pool, stretch, work_on
) AS stretches;
