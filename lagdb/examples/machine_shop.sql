-- A made-up machine shop, with two weeks of orders from next Monday, which is day 1. Gearboxes are assembled from a
-- housing, a shaft and a gear, each made on an order of its own. The one grinder has more work than it can do in time.

INSERT INTO lagdb.plant (plant, slot, cost_unit, time_limit) VALUES ('machine_shop', '15 min', '1 hour', '3 s');

WITH made AS (
    INSERT INTO lagdb.calendar VALUES ('machine_shop days'), ('machine_shop two shifts')
    ON CONFLICT DO NOTHING RETURNING calendar
)
INSERT INTO lagdb.shift (calendar, weekday, starts, ends)
SELECT calendar, generate_series(1, 5), '06:00', CASE WHEN calendar LIKE '%days' THEN time '14:00' ELSE '22:00' END
FROM made;

WITH day_1 (at) AS (
    SELECT date_trunc('week', now() AT TIME ZONE 'UTC') + interval '7 days'
), center (work_center, calendar, machines) AS (VALUES
    ('Sawing', 'machine_shop two shifts', ARRAY['Band saw']),
    ('Turning', 'machine_shop two shifts', ARRAY['Lathe 1', 'Lathe 2', 'Lathe 3']),
    ('Milling', 'machine_shop two shifts', ARRAY['Mill 1', 'Mill 2', 'Mill 3']),
    ('Hardening', NULL, ARRAY['Furnace 1', 'Furnace 2']),
    ('Grinding', 'machine_shop two shifts', ARRAY['Grinder']),
    ('Painting', 'machine_shop days', ARRAY['Booth']),
    ('Assembly', 'machine_shop days', ARRAY['Bench 1', 'Bench 2']),
    ('Inspection', 'machine_shop two shifts', ARRAY['CMM'])
), made AS (
    INSERT INTO lagdb.work_center (plant, work_center, calendar) SELECT 'machine_shop', work_center, calendar FROM center
)
INSERT INTO lagdb.machine (work_center, machine, available_from)
SELECT work_center, unnest(machines), (at + '6 hours') AT TIME ZONE 'UTC' FROM center, day_1;

-- A mill changes its fixture, and the booth its colour. Grey shows what is left of any other.
INSERT INTO lagdb.changeover (work_center, from_family, to_family, duration) VALUES
    ('Milling', NULL, 'vice', '30 min'),
    ('Milling', NULL, 'rotary table', '45 min'),
    ('Milling', NULL, 'tombstone', '1 hour'),
    ('Painting', NULL, NULL, '30 min'),
    ('Painting', NULL, 'grey', '1 hour');

-- One setter works each shift, with a second on days. The three mills share one rotary table.
INSERT INTO lagdb.resource (plant, resource, kind, calendar) VALUES
    ('machine_shop', 'Setters', 'crew', 'machine_shop two shifts'),
    ('machine_shop', 'Rotary table', 'tool', NULL);
INSERT INTO lagdb.resource_capacity (plant, resource, change, calendar) VALUES ('machine_shop', 'Setters', 1, 'machine_shop days');
INSERT INTO lagdb.resource_need (work_center, family, resource, during) VALUES
    ('Turning', NULL, 'Setters', 'setup'),
    ('Milling', NULL, 'Setters', 'setup'),
    ('Grinding', NULL, 'Setters', 'setup'),
    ('Milling', 'rotary table', 'Rotary table', 'all');

WITH day_0 (day) AS (
    SELECT (min(available_from) AT TIME ZONE 'UTC')::date - 1 FROM lagdb.machine WHERE work_center = 'Grinding'
), routing (part, step, work_center, operation, fixed_minutes, minutes_each, fixture, wait_after) AS (VALUES
    ('Shaft', 10, 'Sawing', 'Cut to length', 15, 1.5, NULL, NULL),
    ('Shaft', 20, 'Turning', 'Turn', 30, 12, NULL, NULL),
    ('Shaft', 30, 'Milling', 'Mill keyway', 15, 4, 'vice', NULL),
    ('Shaft', 40, 'Hardening', 'Harden and temper', 180, 0, NULL, interval '3 hours'),
    ('Shaft', 50, 'Grinding', 'Grind bearing seats', 30, 13, NULL, NULL),
    ('Gear', 10, 'Sawing', 'Cut blank', 15, 1.5, NULL, NULL),
    ('Gear', 20, 'Turning', 'Turn blank', 30, 10, NULL, NULL),
    ('Gear', 30, 'Milling', 'Cut teeth', 30, 18, 'rotary table', NULL),
    ('Gear', 40, 'Hardening', 'Case-harden', 240, 0, NULL, '3 hours'),
    ('Gear', 50, 'Grinding', 'Grind bore', 30, 8, NULL, NULL),
    ('Housing', 10, 'Milling', 'Mill and bore', 30, 28, 'tombstone', NULL),
    ('Housing', 20, 'Painting', 'Paint', 30, 6, NULL, '8 hours'),
    ('Gearbox', 10, 'Assembly', 'Assemble', 30, 20, NULL, NULL),
    ('Gearbox', 20, 'Inspection', 'Test', 15, 6, NULL, NULL),
    ('Roller', 10, 'Sawing', 'Cut to length', 15, 2, NULL, NULL),
    ('Roller', 20, 'Turning', 'Turn', 30, 16, NULL, NULL),
    ('Roller', 30, 'Grinding', 'Grind, then send out for plating', 30, 11, NULL, '2 days'),
    ('Roller', 40, 'Inspection', 'Inspect', 15, 3, NULL, NULL),
    ('Flange', 10, 'Sawing', 'Cut blank', 15, 1, NULL, NULL),
    ('Flange', 20, 'Turning', 'Face and bore', 30, 7, NULL, NULL),
    ('Flange', 30, 'Milling', 'Drill bolt circle', 15, 4, 'rotary table', NULL),
    ('Flange', 40, 'Inspection', 'Inspect', 15, 1.5, NULL, NULL),
    ('Bracket', 10, 'Sawing', 'Cut to length', 15, 1, NULL, NULL),
    ('Bracket', 20, 'Milling', 'Mill and drill', 15, 8, 'vice', NULL),
    ('Bracket', 30, 'Painting', 'Paint', 30, 2, NULL, '8 hours'),
    ('Bracket', 40, 'Inspection', 'Inspect', 15, 1, NULL, NULL)
), sold (work_order, part, quantity, colour, release_day, due_day, weight, customer, next_step) AS (VALUES
    ('4101', 'Shaft', 40, NULL, 1, 3, 1, 'Printing works', 50),
    ('4102', 'Shaft', 30, NULL, 1, 3, 2, 'Conveyor works', 40),
    ('4103', 'Flange', 60, NULL, 1, 3, 1, 'Crane service', 20),
    ('4104', 'Bracket', 30, 'blue', 1, 3, 1, 'Pump works', 10),
    ('4105', 'Gearbox', 16, 'blue', 1, 4, 3, 'Printing works', 10),
    ('4106', 'Shaft', 40, NULL, 1, 4, 1, 'Pump works', 20),
    ('4107', 'Roller', 40, NULL, 1, 4, 1, 'Printing works', 30),
    ('4108', 'Flange', 80, NULL, 1, 4, 1, 'Printing works', 10),
    ('4109', 'Bracket', 50, 'red', 1, 4, 1, 'Printing works', 10),
    ('4110', 'Gearbox', 12, 'grey', 1, 5, 3, 'Packaging lines', 10),
    ('4111', 'Shaft', 25, NULL, 1, 5, 1, 'Packaging lines', 10),
    ('4112', 'Roller', 40, NULL, 1, 5, 1, 'Farm machinery', 10),
    ('4113', 'Roller', 40, NULL, 1, 5, 2, 'Pump works', 10),
    ('4114', 'Flange', 80, NULL, 2, 5, 1, 'Pump works', 10),
    ('4115', 'Bracket', 30, 'grey', 2, 5, 1, 'Conveyor works', 10),
    ('4116', 'Gearbox', 24, 'red', 1, 8, 5, 'Farm machinery', 10),
    ('4117', 'Shaft', 40, NULL, 1, 8, 1, 'Printing works', 10),
    ('4118', 'Roller', 20, NULL, 1, 8, 1, 'Pump works', 10),
    ('4119', 'Flange', 60, NULL, 3, 8, 1, 'Farm machinery', 10),
    ('4120', 'Bracket', 30, 'blue', 3, 8, 1, 'Farm machinery', 10),
    ('4121', 'Gearbox', 16, 'blue', 1, 9, 3, 'Conveyor works', 10),
    ('4122', 'Roller', 30, NULL, 1, 9, 1, 'Printing works', 10),
    ('4123', 'Shaft', 30, NULL, 2, 9, 2, 'Pump works', 10),
    ('4124', 'Bracket', 60, 'red', 4, 9, 1, 'Printing works', 10),
    ('4125', 'Gearbox', 12, 'grey', 2, 10, 3, 'Conveyor works', 10),
    ('4126', 'Shaft', 40, NULL, 4, 10, 1, 'Printing works', 10),
    ('4127', 'Flange', 80, NULL, 5, 10, 1, 'Printing works', 10),
    ('4128', 'Gearbox', 24, 'red', 3, 11, 3, 'Crane service', 10),
    ('4129', 'Roller', 20, NULL, 3, 11, 1, 'Crane service', 10),
    ('4130', 'Shaft', 40, NULL, 5, 11, 1, 'Conveyor works', 10),
    ('4131', 'Bracket', 60, 'grey', 8, 11, 1, 'Crane service', 10),
    ('4132', 'Gearbox', 20, 'blue', 4, 12, 5, 'Conveyor works', 10),
    ('4133', 'Roller', 30, NULL, 4, 12, 1, 'Conveyor works', 10),
    ('4134', 'Gearbox', 16, 'grey', 5, 12, 3, 'Crane service', 10),
    ('4135', 'Flange', 60, NULL, 8, 12, 1, 'Farm machinery', 10),
    ('4136', 'Bracket', 60, 'blue', 9, 12, 1, 'Farm machinery', 10)
), parts AS (
    SELECT work_order || '-' || lower(piece) AS work_order, piece AS part, quantity, colour, release_day,
           NULL::integer AS due_day, weight, customer, next_step, work_order AS parent
    FROM sold, unnest(ARRAY['Housing', 'Shaft', 'Gear']) AS piece WHERE part = 'Gearbox'
), orders AS (
    SELECT *, NULL AS parent FROM sold UNION ALL SELECT * FROM parts
), made AS (
    INSERT INTO lagdb.work_order (plant, work_order, weight, release_at, due_on, attributes)
    SELECT 'machine_shop', work_order, weight, (day + release_day)::timestamp AT TIME ZONE 'UTC', day + due_day,
           jsonb_build_object('part', part, 'quantity', quantity, 'customer', customer)
    FROM orders, day_0
), linked AS (
    INSERT INTO lagdb.order_link (plant, work_order, needs_order) SELECT 'machine_shop', parent, work_order FROM parts
)
INSERT INTO lagdb.job (work_center, job, work_order, step, duration, setup, wait_after, family, attributes)
SELECT work_center, work_order || '-' || step, work_order, step,
       ceil((fixed_minutes + minutes_each * quantity) / 15) * interval '15 min',
       CASE WHEN minutes_each > 0 THEN fixed_minutes * interval '1 min' END, wait_after,
       CASE WHEN work_center = 'Painting' THEN colour ELSE fixture END,
       jsonb_build_object('part', part, 'operation', operation)
FROM orders JOIN routing USING (part) WHERE step >= next_step;
