"""Drop Procrastinate's tables and functions, which only carried the ids of jobs to the workers.

Workers now read the table `job` itself, so whatever was queued stays queued.
"""

from alembic import op

revision = "0007"
down_revision = "0006"

# By their schema: a backup is migrated in one of its own, beside the archive's.
DROP = r"""
DO $$
DECLARE
    here text := quote_ident(current_schema());
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY['events', 'periodic_defers', 'jobs', 'workers'] LOOP
        EXECUTE format('DROP TABLE %s.procrastinate_%s CASCADE', here, name);
    END LOOP;
    FOR name IN SELECT oid::regprocedure::text FROM pg_proc
        WHERE pronamespace = here::regnamespace AND proname LIKE 'procrastinate\_%'
    LOOP
        EXECUTE 'DROP FUNCTION ' || name;
    END LOOP;
    FOREACH name IN ARRAY ARRAY['job_to_defer_v1', 'job_event_type', 'job_status'] LOOP
        EXECUTE format('DROP TYPE %s.procrastinate_%s', here, name);
    END LOOP;
END $$
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(DROP, execution_options={"no_parameters": True})
