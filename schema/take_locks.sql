-- Locks all of lagdb's tables and views, or none. Other sessions queue behind a try, so each is short: shorter than
-- deadlock_timeout, so that it is always this session that gives way.
DO $$
DECLARE
    give_up_at timestamptz := clock_timestamp() + current_setting('lagdb.lock_wait')::interval;
    try_for interval := least('500 ms', current_setting('deadlock_timeout')::interval / 2);
    outwait_vacuum interval := 2 * current_setting('deadlock_timeout')::interval;
    pause double precision := 0.25;
    try_until timestamptz;
    wanted regclass;
    holders text;
    -- In the order in which queries take them: a view before what it reads, inputs before bookkeeping.
    relations regclass[] := ARRAY(
        SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace,
            array_position('{lagdb_report,lagdb,lagdb_private,lagdb_queue}', n.nspname::text) AS place
        WHERE place IS NOT NULL AND c.relkind IN ('r', 'v') AND c.relowner = n.nspowner
        ORDER BY c.relkind DESC, place, c.oid DESC);
BEGIN
    LOOP
        BEGIN
            -- PostgreSQL cancels an autovacuum only for a session that has waited deadlock_timeout, which is longer than a
            -- try. So first take the lock that keeps vacuums away. Waiting for it holds up no reader or writer.
            FOR wanted IN SELECT oid FROM pg_class WHERE oid = ANY (relations) AND relkind = 'r' LOOP
                PERFORM set_config('lock_timeout', ceil(1000 * date_part('epoch', CASE
                    WHEN EXISTS (SELECT FROM pg_locks WHERE relation = wanted AND mode = 'ShareUpdateExclusiveLock' AND granted)
                    THEN least(outwait_vacuum, greatest(try_for, give_up_at - clock_timestamp())) ELSE try_for END))::text, true);
                EXECUTE format('LOCK ONLY %s IN SHARE UPDATE EXCLUSIVE MODE', wanted);
            END LOOP;
            -- It does hold up a TRUNCATE, whose session would be the one to lose a deadlock by now.
            SELECT relation INTO wanted FROM pg_locks
            WHERE NOT granted AND relation = ANY (relations) AND pg_backend_pid() = ANY (pg_blocking_pids(pid));
            IF FOUND THEN
                RAISE lock_not_available;
            END IF;

            try_until := clock_timestamp() + try_for;
            FOREACH wanted IN ARRAY relations LOOP
                PERFORM set_config(
                    'lock_timeout', greatest(1, ceil(1000 * date_part('epoch', try_until - clock_timestamp())))::text, true);
                -- LOCK on a view would take its tables too, out of order. Giving it to its owner only locks it.
                EXECUTE (SELECT format(CASE relkind WHEN 'v' THEN 'ALTER VIEW %s OWNER TO %s' ELSE 'LOCK ONLY %s' END,
                                       wanted, relowner::regrole) FROM pg_class WHERE oid = wanted);
            END LOOP;
            EXIT;
        EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
            -- Asking for it first next time holds up no one else meanwhile.
            relations := wanted || array_remove(relations, wanted);
        END;

        PERFORM pg_stat_clear_snapshot();
        SELECT string_agg(DISTINCT CASE WHEN l.pid IS NULL THEN 'a prepared transaction (see pg_prepared_xacts)' ELSE
            format('process %s (%s)', l.pid, concat_ws(', ', 'user ' || a.usename, nullif(a.application_name, ''), a.state))
        END, ' and ') INTO holders
        FROM pg_locks l JOIN pg_database d ON d.oid = l.database LEFT JOIN pg_stat_activity a USING (pid)
        WHERE l.relation = wanted AND d.datname = current_database() AND l.granted
          AND l.pid IS DISTINCT FROM pg_backend_pid();
        holders := format('%s is in use by %s', wanted, coalesce(holders, 'a stream of short transactions'));
        IF clock_timestamp() >= give_up_at THEN
            RAISE lock_not_available USING MESSAGE = 'Nothing was changed: ' || holders,
                HINT = 'Let that work end, or stop it, and try again. --wait sets how long to keep trying.';
        END IF;
        RAISE WARNING '%. Trying again.', holders;
        PERFORM pg_sleep(least(pause, date_part('epoch', give_up_at - clock_timestamp())));
        pause := least(2 * pause, 4);
    END LOOP;
    PERFORM set_config('lock_timeout', ceil(1000 * date_part('epoch', try_for))::text, true);
END $$;
