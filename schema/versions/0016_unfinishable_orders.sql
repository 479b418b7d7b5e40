-- `runs` counts each run's orders that cannot be finished, without reading the others.
CREATE INDEX run_order_unplanned ON lagdb_private.run_order (run_id) WHERE NOT is_planned;
