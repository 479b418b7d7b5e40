-- Equal keys are stored once, so one work center's rows are quick to find, although member_no comes last.
DROP INDEX lagdb_private.run_job_run_id_machine_idx, lagdb_private.run_job_member;
CREATE INDEX run_job_machine ON lagdb_private.run_job (run_id, machine, member_no);
