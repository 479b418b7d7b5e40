-- How long the database waits for things.

CREATE OR REPLACE VIEW lagdb_private.timing AS
SELECT interval '7 seconds' AS worker_patience,  -- a worker silent for longer is presumed dead
       interval '2 seconds' AS replan_pause,  -- the quiet that ends a burst of edits
       interval '30 seconds' AS replan_delay;  -- the longest that a stream of edits holds a replan back
